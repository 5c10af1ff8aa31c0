"""A whole city, a matrix against plain mixing, and growth with the days and the groups."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from time import process_time
from typing import Any

import mesa_behavior as mb
from benchmarks.combinations import contact_matrix, deadly_disease
from benchmarks.timing import Row, cost, cpu_seconds, growth, peak_megabytes, shown, slowdown

NEW_YORK, CONTACTS = 8_300_000, 16


def city(n: int, groups: int, seed: int, **more: Any) -> mb.EpidemicModel:
    return mb.EpidemicModel(
        disease=deadly_disease(groups, r0=3),
        contacts=contact_matrix(n, groups, CONTACTS),
        behavior=mb.ForwardLooking(),
        initial_infected=1e-4,
        rng=seed,
        **more,
    )


def _whole_city() -> Row:
    city(1000, 10, 1, processes=[mb.Importation(2)]).run(3)
    began, model = process_time(), city(NEW_YORK, 10, 1)
    curves = model.run(180)
    model.curves_by("group")
    seconds, peak, last = process_time() - began, peak_megabytes() / 1000, curves.iloc[-1]
    what = "8.3 million people in ten groups, with deaths and `ForwardLooking`, for 180 days"
    text = f"{peak:.2f} GB, {shown(seconds)}, attack rate {last['attack_rate']:.2f}"
    return Row(what, text, "1.5 GB", peak <= 1.5)


def _matrix_against_mixing() -> Iterator[Row]:
    n, disease = 100_000, mb.SIR(infection_probability=0.3 / CONTACTS)
    matrix = mb.ContactMatrix([[CONTACTS / 10] * 10] * 10, [n / 10] * 10)
    for clock, rule in (
        ("discrete", None),
        ("discrete", mb.ForwardLooking()),
        ("continuous", None),
    ):

        def prepare(contacts: Any, seed: int, clock: str = clock, rule: Any = rule) -> Any:
            parts = {"disease": disease, "contacts": contacts, "behavior": rule, "clock": clock}
            return partial(mb.EpidemicModel(**parts, rng=seed).run, 200)

        both = matrix, mb.WellMixed(n, contact_rate=CONTACTS)
        times = [cpu_seconds(partial(prepare, contacts), 7) for contacts in both]
        what = f"`ContactMatrix` against `WellMixed`, {clock} clock"
        yield slowdown(what + (", `ForwardLooking`" if rule else ""), *times, 1.5)


def _growth() -> Iterator[Row]:
    def prepare(days: int, groups: int, seed: int) -> Any:
        # Imports keep the epidemic going.
        model = city(100_000, groups, seed, processes=[mb.Importation(20)])
        return lambda: (model.run(days), model.flows, model.curves_by("group"))

    usual = cost(partial(prepare, 180, 10))
    for name, days, groups in ("1,800 days", 1800, 10), ("100 groups", 180, 100):
        large = cost(partial(prepare, days, groups))
        yield growth(f"That city at 100,000 agents, with {name}", usual, large, 10)


def rows() -> Iterator[Row]:
    yield _whole_city()
    yield from _growth()
    yield from _matrix_against_mixing()
