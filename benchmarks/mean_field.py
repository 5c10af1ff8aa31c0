"""From a row of parameter values to the deaths that a likelihood needs, against epydemix."""

from __future__ import annotations

import itertools
import statistics
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from time import process_time
from typing import Any

import numpy as np

import mesa_behavior as mb
from benchmarks.timing import Row, peak_bytes, shown, speedup
from mesa_behavior.simulation.solving import solver_for

DAYS, GROUPS = 182, 10


class FromPolicy(mb.Behavior):
    strength = mb.Parameter(1, low=0)

    def decide(self, seen: mb.Observation) -> None:
        self.activity = 1 / (1 + self.strength * seen.policy)


class FromRisk(FromPolicy):
    def decide(self, seen: mb.Observation) -> None:
        self.activity = 1 / (1 + self.strength * seen.risk)


RULES = {  # each with a parameter that varies from row to row
    "ForwardLooking": (mb.ForwardLooking(), "infection_cost", 300.0),
    "PlanningHorizon": (mb.PlanningHorizon(), "decision_rate", 0.1),
    "ContactPlanning": (mb.ContactPlanning(), "utility_shape", 0.01),
    "LogitLearning": (mb.LogitLearning(), "risk_scale", 100.0),
    "ProspectImitation": (mb.ProspectImitation(exploration=0.01), "payoff_scale", 5.0),
    "a user's rule of the policy": (FromPolicy(), "strength", 1.0),
    "a user's rule of the risk": (FromRisk(), "strength", 100.0),
}


def _people(groups: int) -> tuple[np.ndarray, np.ndarray]:
    """A matrix of 12 contacts a day, most of them near one's own age, and equal groups."""
    ages = np.arange(groups) / groups
    matrix = np.exp(-5 * abs(ages - ages[:, None]))
    return matrix * (12 / matrix.sum(axis=1).mean()), np.full(groups, 8_300_000 // groups)


def _solving(rule: str, days: int = DAYS, groups: int = GROUPS) -> Callable[[], Any]:
    behavior, name, value = RULES[rule]
    disease = mb.SEIR(
        r0=3,
        latent_period=4,
        infectious_period=2.5,
        fatality=mb.By("group", np.geomspace(1e-5, 0.08, groups)),
        death_delay=mb.Duration(16, shape=4),
    )
    city = {"disease": disease, "contacts": mb.ContactMatrix(*_people(groups))}
    city |= {"behavior": behavior, "awareness": mb.Awareness(), "policy": mb.Schedule({30: 70})}
    row = {"disease.r0": 3.0, "disease.death_delay.mean": 16.0, "initial_infected": 1e-5}
    row |= {"policy.scale": 0.002, f"behavior.{name}": value}
    solve = solver_for(city, [*row, "awareness.delay"], days)
    factors = np.random.default_rng(1).uniform(0.8, 1.2, (1000, len(row) + 1)).tolist()
    rows = itertools.cycle(  # far more than any cache holds
        [
            {name: row[name] * factor for name, factor in zip(row, own, strict=True)}
            | {"awareness.delay": int(5 * late)}
            for *own, late in factors
        ]
    )

    def solve_a_new_row() -> Any:
        return solve(next(rows)).entries("D")

    for _ in range(4):  # the first solutions check the model and the rule
        solve_a_new_row()
    return solve_a_new_row


def _epydemix() -> Callable[[], Any]:
    """The same groups and days, as a plain SEIR without behavior or deaths."""
    from epydemix import EpiModel, simulate
    from epydemix.population import Population

    matrix, sizes = _people(GROUPS)
    population, model = Population(), EpiModel(compartments=["S", "E", "I", "R"])
    population.add_population(sizes)
    population.add_contact_matrix(matrix)
    model.set_population(population)
    chance = 3 / 2.5 / np.linalg.eigvals(matrix).real.max()
    model.add_transition("S", "E", kind="mediated", params=(chance, "I"))
    model.add_transition("E", "I", kind="spontaneous", params=1 / 4)
    model.add_transition("I", "R", kind="spontaneous", params=1 / 2.5)
    first = np.full(GROUPS, 8)
    states = {"S": sizes - first, "E": 0 * first, "I": first, "R": 0 * first}
    dates = {"start_date": "2020-02-10", "end_date": "2020-08-09"}
    return lambda: simulate(model, initial_conditions_dict=states, **dates)


def _seconds(runs: dict[Any, Callable[[], Any]]) -> dict[Any, float]:
    """The median CPU time of each, taken in turns so that a change of load reaches all."""
    times: dict[Any, list[float]] = {name: [] for name in runs}
    for _ in range(7):
        for name, run in runs.items():
            began, count = process_time(), 0
            while process_time() - began < 0.05:
                run()
                count += 1
            times[name].append((process_time() - began) / count)
    return {name: statistics.median(own) for name, own in times.items()}


def rows() -> Iterator[Row]:
    runs = {rule: _solving(rule) for rule in RULES}
    larger = {"days": _solving("ForwardLooking", days=10 * DAYS)}
    larger["groups"] = _solving("ForwardLooking", groups=10 * GROUPS)
    seconds = _seconds(runs | larger | ({"peer": _epydemix()} if find_spec("epydemix") else {}))
    for rule in RULES:
        what = f"The mean field of ten groups for {DAYS} days, with {rule}"
        if "peer" in seconds:
            target = 80 if rule == "ForwardLooking" else 10
            yield speedup(f"{what}, against epydemix", seconds[rule], seconds["peer"], target)
        else:
            yield Row(what, shown(seconds[rule]))
    for name, run in larger.items():
        time = seconds[name] / seconds["ForwardLooking"]
        memory = peak_bytes(run) / peak_bytes(runs["ForwardLooking"])
        measured = f"{time:.1f} times the time, {memory:.1f} times the memory"
        most = 10 if name == "days" else 100  # the matrix has a hundred times the entries
        yield Row(
            f"The mean field at ten times the {name}", measured, f"{most} times", time <= most
        )
