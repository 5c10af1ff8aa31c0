"""Settings that are each fine alone, but have no effect, or another one, in this model."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from mesa_behavior.base.messages import UnusedSettingWarning
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.diseases.progression import to_probability
from mesa_behavior.simulation.assembly import Composition

NOBODY_DECIDES = "has no effect without a behavior, since it acts only through decisions"
NOBODY_ACCEPTS = "nobody accepts a vaccine: with demand, only a behavior makes people willing"
NOBODY_IMITATES = "influence has no effect, since no rule here looks at its neighbors"


def warn_unused(message: str) -> None:
    warnings.warn(message, UnusedSettingWarning, stacklevel=4)


def check(parts: Composition, policy: Any, has_own_code: bool) -> None:
    """`has_own_code` says that a user's agents, model or process may read any setting."""
    for message in _changed_sojourns(parts.disease, parts.clock):
        warnings.warn(message, stacklevel=3)
    for message in () if has_own_code else _unused(parts, policy):
        warn_unused(message)


def _unused(parts: Composition, policy: Any) -> Iterator[str]:
    disease, awareness, behavior = parts.disease, parts.awareness, parts.behavior
    if behavior is None:
        if policy is not None:
            yield f"policy {NOBODY_DECIDES}"
        if any(value != awareness.declared[k].default for k, value in _scalars(awareness)):
            yield f"awareness {NOBODY_DECIDES}"
        if any(getattr(process, "demand", None) for process in parts.processes):
            yield NOBODY_ACCEPTS
    elif awareness.symptomatic_only and not disease.infectiousness[disease.symptomatic].any():
        yield (
            "with symptomatic_only, people see no risk, since no symptomatic state is infectious; "
            "rules that act on risk will do nothing"
        )
    if parts.influence is not None and (behavior is None or behavior.reads_neighbors is False):
        yield NOBODY_IMITATES


def _scalars(part: Any) -> Iterator[tuple[str, Any]]:
    for name, value in part.parameters.items():
        yield name, value if isinstance(value, int | float | str | None) else "differs"


def _changed_sojourns(disease: Disease, clock: str) -> Iterator[str]:
    """A rate on the discrete clock, or a probability on the continuous one, is converted."""
    stages, worst = disease.stages, (0.2, "")
    for state, rate in stages.rates.items():
        if 0 < rate < np.inf and (state in stages.per_step) == (clock == "continuous"):
            in_steps, in_time = 1 / to_probability(rate), 1 / rate
            given, run = (in_steps, in_time) if clock == "continuous" else (in_time, in_steps)
            message = (
                f"on the {clock} clock, state {state} lasts {run:.3g} steps on average, and not "
                f"the {given:.3g} that its {'probability' if clock == 'continuous' else 'rate'} "
                "suggests; give it a duration, whose mean holds on both clocks"
            )
            worst = max(worst, (abs(run / given - 1), message))
    if worst[1]:
        yield worst[1]
