"""What behavior costs, in CPU time, on SIR among 100,000 people on a random network."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import stats

import mesa_behavior as mb
from benchmarks import peers
from benchmarks.timing import Row, cpu_seconds, slowdown

N = 100_000
RULES = (
    mb.ForwardLooking,
    mb.LogitLearning,
    mb.ProspectImitation,
    mb.PlanningHorizon,
    mb.ContactPlanning,
)


@cache
def _network() -> mb.Contacts:
    return mb.RandomNetwork(N, mean_degree=peers.MEAN_DEGREE).draw(1)


def seconds(behavior: mb.Behavior | None, repeats: int = 3, **more: Any) -> float:
    def prepare(seed: int) -> Any:
        disease = mb.SIR(infection_probability=peers.INFECTION, recovery_probability=peers.RECOVERY)
        parts = {"disease": disease, "contacts": _network(), "behavior": behavior}
        return partial(mb.EpidemicModel(**parts, **more, rng=seed).run, peers.DAYS)

    return cpu_seconds(prepare, repeats)


def differing(rule: type[mb.Behavior]) -> Iterator[tuple[str, Any]]:
    """Each parameter that may differ between people, spread over half to all of its default."""
    shares = stats.uniform(0.5, 0.5).rvs(N, random_state=1)
    for name, declared in rule.declared.items():
        default = declared.default
        if not declared.per_agent or default is None:
            continue
        if isinstance(default, bool):
            yield name, shares > 0.6
        elif declared.integer:
            yield name, np.rint(default * shares).astype(int)
        else:
            yield name, np.multiply.outer(shares, default if np.any(default) else 0.01)


def rows() -> Iterator[Row]:
    warnings.filterwarnings("ignore", ".* (has no effect|was lost for good)")
    plain = seconds(None, 5)
    alone = {rule: seconds(rule(), 5) for rule in RULES}
    for rule, own in alone.items():
        yield slowdown(f"`{rule.__name__}`, against no behavior", own, plain, 5)
    mixtures = {"all five rules": RULES} | {
        f"`{one.__name__}` and `{other.__name__}`": (one, other)
        for one, other in [RULES[:2], RULES[1:3], RULES[3:], RULES[::4]]
    }
    for name, rules in mixtures.items():
        mixed = seconds(mb.Mixture([(rule(), 1 / len(rules)) for rule in rules]))
        apart = sum(alone[rule] for rule in rules)
        yield slowdown(f"A `Mixture` of {name}, against their sum apart", mixed, apart, 1.5)
    for rule, own in alone.items():
        variants = {name: rule(**{name: value}) for name, value in differing(rule)}
        times = {name: seconds(one, 1) for name, one in variants.items()}
        # A first run may have compiled a kernel, so the slowest is always timed again.
        checked = set()
        while (worst := max(times, key=times.__getitem__)) not in checked:
            times[worst] = min(times[worst], seconds(variants[worst], 2))
            checked.add(worst)
        what = f"`{rule.__name__}` where `{worst}` differs, the slowest of {len(times)} parameters"
        yield slowdown(what, times[worst], own, 10)
