"""Every rule with every kind of contacts, awareness, clock and place. It lists the slowest."""

from __future__ import annotations

import itertools
import statistics
import sys
import warnings
from collections.abc import Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import mesa_behavior as mb
from benchmarks.rules import RULES
from benchmarks.timing import Row, cpu_seconds, shown

N, STEPS, GROUPS, CONTACTS = 40_000, 60, 10, 16
LISTED = 5

BEHAVIORS: dict[str, Any] = {
    "no behavior": None,
    **{rule.__name__: rule() for rule in RULES},
    "Mixture": mb.Mixture([(rule(), 1 / len(RULES)) for rule in RULES]),
}
AWARENESS: dict[str, dict[str, Any]] = {
    "global": {},
    "local": {"scope": "local"},
    "signal": {"signal": "D", "delay": 3},
}


def contact_matrix(n: int, groups: int, contacts: float) -> mb.ContactMatrix:
    """An invented one: groups of equal size, who meet those of a like age most."""
    ages = np.arange(groups) / groups
    liking = np.exp(-4 * abs(ages[:, None] - ages))
    return mb.ContactMatrix(liking * (contacts * groups / liking.sum()), [n / groups] * groups, n=n)


@cache
def _contacts() -> dict[str, mb.Contacts]:
    homes, matrix = mb.RegularNetwork(N, degree=4).draw(1), contact_matrix(N, GROUPS, CONTACTS - 4)
    closing = {"town": {20: 0.5, 30: 0.7, 40: 1}}
    return {
        "RandomNetwork": mb.RandomNetwork(N, mean_degree=CONTACTS).draw(1),
        "WellMixed": mb.WellMixed(N, contact_rate=CONTACTS),
        "ContactMatrix": contact_matrix(N, GROUPS, CONTACTS),
        "Layers": mb.Layers({"home": homes, "town": matrix}, closing),
        "ActivityDriven": mb.ActivityDriven(N, activation=0.5, links_per_activation=2),
    }


def deadly_disease(groups: int, **transmission: float) -> mb.Disease:
    return mb.SEIR(
        **transmission,
        latent_period=3,
        infectious_period=mb.Duration(6, sd=2),
        fatality=mb.By("group", np.geomspace(1e-4, 0.1, groups).tolist()),
        death_delay=mb.Duration(10, sd=5),
    )


class Combination(NamedTuple):
    behavior: str
    contacts: str
    awareness: str
    clock: str
    place: str  # "SIR", or "city": durations, deaths by group, imports, doses and group_by

    def is_possible(self) -> bool:
        """Whether it can be built, and differs from the others."""
        return not (
            (self.behavior == "no behavior" and self.awareness != "global")
            or (self.awareness == "local" and not _contacts()[self.contacts].has_neighbors)
            or (self.awareness == "signal" and self.place == "SIR")
            or (self.clock == "continuous" and self.contacts == "ActivityDriven")
        )

    def model(self, seed: int) -> mb.EpidemicModel:
        chance = 0.4 / (2 if self.contacts == "ActivityDriven" else CONTACTS)
        parts: dict[str, Any] = {"disease": mb.SIR(infection_probability=chance)}
        if self.place == "city":
            parts = {
                "disease": deadly_disease(GROUPS, infection_probability=1.5 * chance),
                "processes": [mb.Importation(2), mb.Vaccination({20: N / 200}, efficacy=0.9)],
                "group_by": "group",
            }
            if self.contacts not in ("ContactMatrix", "Layers"):
                parts["attributes"] = pd.DataFrame({"group": np.arange(N) * 7 % GROUPS})
        return mb.EpidemicModel(
            contacts=_contacts()[self.contacts],
            behavior=BEHAVIORS[self.behavior],
            awareness=mb.Awareness(**AWARENESS[self.awareness]),
            clock=self.clock,
            rng=seed,
            **parts,
        )

    def seconds(self, repeats: int = 1) -> float:
        return cpu_seconds(lambda seed: partial(self.model(seed).run, STEPS), repeats)


def measure(words: list[str]) -> dict[Combination, float]:
    """CPU seconds, slowest first, of the combinations that have all these words."""
    warnings.filterwarnings("ignore", ".* was lost for good")
    axes = BEHAVIORS, _contacts(), AWARENESS, ("discrete", "continuous"), ("SIR", "city")
    every = itertools.starmap(Combination, itertools.product(*axes))
    times = {one: one.seconds() for one in every if one.is_possible() and {*words} <= {*one}}
    # A first run may have loaded a kernel, so none is listed before it has been timed again.
    checked: set[Combination] = set()
    while True:
        times = dict(sorted(times.items(), key=lambda item: -item[1]))
        if not (doubtful := set(list(times)[: 3 * LISTED]) - checked):
            return times
        times |= {one: min(times[one], one.seconds()) for one in doubtful}
        checked |= doubtful


def rows() -> Iterator[Row]:
    times = measure([])
    median = statistics.median(times.values())
    yield Row(
        f"The median of {len(times)} combinations, {N:,} agents, {STEPS} steps", shown(median)
    )
    for rank, (one, seconds) in enumerate(list(times.items())[:LISTED], 1):
        text = f"{shown(seconds)}: {seconds / median:.1f} times the median"
        yield Row(f"Slowest {rank}: {', '.join(one)}", text)


if __name__ == "__main__":
    for combination, took in measure(sys.argv[1:]).items():
        print(f"{shown(took):>8}  {', '.join(combination)}")
