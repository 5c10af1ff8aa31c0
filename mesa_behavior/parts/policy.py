"""Policies: u(t), a cost per step on unprotected behavior, in the behavior's own payoff units."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, NamedTuple, Self

import pandas as pd

from mesa_behavior.base.edits import note_edit
from mesa_behavior.base.inputs import Seasonal, Timeline, as_input
from mesa_behavior.base.messages import FixedDict, brief
from mesa_behavior.base.parameters import REQUIRED, Parameter, probability
from mesa_behavior.base.part import Part

LEVEL = Parameter(
    0.5, "Cost per step of unprotected behavior", symbol="u", low=0, slider=(0, 2, 0.05)
)
POLICY_MEMORY = {"_time", "_before", "_after", "_timeline", "_dates_from"}  # noted in a run


def checked_level(value: Any, name: str = "policy") -> float:
    level = LEVEL.but(name=name)
    return level.check(value)


class Policy(Part):
    """A rule that needs only the time and the prevalence, so companions can follow it too."""

    def level_at(self, time: int, prevalence: float) -> float:
        """u(t). Times come in order; the latest may come again, after agents were edited."""
        raise NotImplementedError

    def before_any_run(self) -> Self:
        original = copy.copy(self)
        for memory in POLICY_MEMORY:
            vars(original).pop(memory, None)
        return original


class Levels(FixedDict):
    """A schedule's levels by time, which can be set one by one."""

    edited = False

    def __setitem__(self, time: Any, level: Any) -> None:
        checked: Any = as_input("levels", {time: level})
        dict.update(self, checked)
        self.edited = True
        note_edit(self)


def _checked_levels(name: str, value: Any) -> Any:
    levels = as_input(name, value)
    return Levels(levels) if isinstance(levels, dict) else levels


class Schedule(Policy):
    """Levels fixed in advance. Each holds from its time until the next; before the first, u is 0.

    The levels are a dict or a Series by time or by date, a list with one per step, or a
    `Seasonal`. `scale` turns an index, such as a stringency from 0 to 100, into a cost.

    Examples
    --------
    >>> Schedule({10: 0.5, 40: 0.2, 70: 0})
    Schedule(levels={10: 0.5, 40: 0.2, 70: 0.0})
    """

    levels = Parameter(
        REQUIRED,
        "Levels by starting time, or a list with one per step",
        convert=_checked_levels,
        positional=True,
    )
    scale = Parameter(1, "Multiplies every level", low=0)

    later_names = ("scale",)
    _dates_from: pd.Timestamp | None = None
    _timeline: Timeline | None = None

    def use_dates(self, start: pd.Timestamp | None) -> None:
        """Become one model's own, with levels that nobody else can edit."""
        own = {"levels": copy.copy(self.levels)}
        self.parameter_values = self.parameter_values | own
        self.given_parameters = self.given_parameters | own
        self._dates_from, self._timeline = start, Timeline(self.levels, start, 0.0, "policy")

    @property
    def timeline(self) -> Timeline:
        if self._timeline is None or getattr(self.levels, "edited", False):
            self._timeline = Timeline(self.levels, self._dates_from, 0.0, "policy")
        return self._timeline

    def level_at(self, time: int, prevalence: float) -> float:
        scale = self.parameter_values["scale"] if self.is_built_in("scale") else 1.0
        return scale * self.timeline.at(time)


class _Phase(NamedTuple):
    armed: bool = True
    began: int | None = None
    lifted: int | None = None
    clear_steps: int = 0


class Lockdown(Policy):
    """A level that starts when prevalence reaches a trigger, holds, then fades linearly.

    It watches the true prevalence, whatever agents believe. Once it is back at zero it is armed
    again. With `until_clear` it holds until that many steps in a row pass without a case, and
    for at least `duration` steps if that is given too.

    Examples
    --------
    >>> Lockdown(level=0.6, trigger=0.01, duration=21, fade=42)
    Lockdown(level=0.6, trigger=0.01, duration=21, fade=42)
    """

    level = LEVEL
    trigger = probability(0.01, "Prevalence that starts it", slider=(0, 0.2, 0.005))
    duration = Parameter(28, "Steps at the full level", low=1, integer=True, slider=(1, 120, 1))
    fade = Parameter(0, "Steps to fall to zero afterwards", low=0, integer=True, slider=(0, 90, 1))
    until_clear = Parameter(None, "Hold until this many steps without a case", low=1, integer=True)
    rearm = Parameter(True, "Whether it can start again")

    _time = -1
    _before = _after = _Phase()

    def level_at(self, time: int, prevalence: float) -> float:
        if time != self._time:
            self._time, self._before = time, self._after
        level, self._after = self._advanced(self._before, time, prevalence)
        return level

    def _advanced(self, phase: _Phase, time: int, prevalence: float) -> tuple[float, _Phase]:
        if phase.began is None:
            if not (phase.armed and prevalence >= self.trigger):
                return 0.0, phase
            return self.level, _Phase(began=time)
        lifted = phase.lifted
        if lifted is None:
            clear_steps = phase.clear_steps + 1 if prevalence == 0 else 0
            if self._holds(time - phase.began, clear_steps):
                return self.level, phase._replace(clear_steps=clear_steps)
            lifted = time
        remaining = 1 - (time - lifted + 1) / max(self.fade, 1)
        if remaining > 0:
            return self.level * remaining, phase._replace(lifted=lifted)
        return 0.0, _Phase(armed=self.rearm)

    def _holds(self, elapsed: int, clear_steps: int) -> bool:
        if self.until_clear is None:
            return elapsed < self.duration
        return clear_steps < self.until_clear or elapsed < self.given_parameters.get("duration", 0)


PolicyLike = Policy | Callable[[Any], float] | Mapping[int, float] | float | None


def fresh_policy(
    policy: Any, start: pd.Timestamp | None = None
) -> Policy | Callable[[Any], float] | None:
    """Any form of the `policy` argument, as an object that has not run yet."""
    if isinstance(policy, Real):
        policy = Schedule({0: checked_level(policy)})
    elif isinstance(policy, Mapping | list | tuple | pd.Series | Seasonal):
        policy = Schedule(as_input("policy", policy))
    if isinstance(policy, Policy):
        policy = policy.before_any_run()
        if isinstance(policy, Schedule):
            policy.use_dates(start)
        return policy
    if policy is None or (callable(policy) and not isinstance(policy, type)):
        return policy
    raise TypeError(
        "policy must be a number, a Lockdown(...), a Schedule(...) or a function of the model, "
        f"not {brief(policy)}"
    )


def level_of(policy: Policy | Callable[[Any], float] | None, model: Any, time: int) -> float:
    if policy is None:
        return 0.0
    if isinstance(policy, Policy):
        return policy.level_at(time, model.prevalence)
    level = policy(model)
    return checked_level(float(level) if isinstance(level, bool) else level, "the policy's result")
