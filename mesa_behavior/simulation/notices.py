"""Settings that are each fine alone, but have no effect, or another one, in this model."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from mesa_behavior.base.edits import warn_unused
from mesa_behavior.base.part import Part
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.diseases.progression import to_probability
from mesa_behavior.simulation.assembly import Composition

NOBODY_DECIDES = "has no effect without a behavior, since it acts only through decisions"
NOBODY_ACCEPTS = "nobody accepts a vaccine: with demand, only a behavior makes people willing"
NOBODY_IMITATES = "influence has no effect, since no rule here looks at its neighbors"
NOBODY_READS = "has no effect, since no rule here reads"
NOBODY_WITHDRAWS = "mixing has no effect, since nobody here changes their activity"


def check(model: Any) -> None:
    parts = model.composition
    for message in _changed_sojourns(parts.disease, parts.clock):
        warnings.warn(message, stacklevel=3)
    for part in parts.disease, *parts.rules, *parts.processes:
        check_part(model, part)
    if not model.has_own_code:
        for message in _unused(parts):
            warn_unused(message)
    if parts.behavior is not None:
        check_part(model, parts.awareness)


def check_part(model: Any, part: Part, only: str | None = None) -> None:
    parts = model.composition._replace(policy=model.policy)
    for name, reason in part.unused_in(parts).items():
        idle = name not in model.used_by_other_parts and not part.is_at_default(name)
        if idle and only in (None, name):
            warn_unused(f"{name} has no effect {reason}")


def has_settings(part: Part) -> bool:
    return not all(map(part.is_at_default, part.declared))


def _unused(parts: Composition) -> Iterator[str]:
    disease, awareness = parts.disease, parts.awareness
    if not parts.rules:
        if parts.policy is not None:
            yield f"policy {NOBODY_DECIDES}"
        if has_settings(awareness):
            yield f"awareness {NOBODY_DECIDES}"
        if any(getattr(process, "demand", None) for process in parts.processes):
            yield NOBODY_ACCEPTS
    elif awareness.symptomatic_only and not disease.infectiousness[disease.symptomatic].any():
        yield (
            "with symptomatic_only, people see no risk, since no symptomatic state is infectious; "
            "rules that act on risk will do nothing"
        )
    if (influence := parts.influence) is not None:
        if all(rule.reads_neighbors is False for rule in parts.rules):
            yield NOBODY_IMITATES
        elif not influence.has_neighbors and set(influence.given_parameters) - {"n"}:
            yield "as influence, strangers stand for everyone, so only their number has an effect"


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
