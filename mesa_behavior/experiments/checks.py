"""Finding a mistake before a sweep starts, and not once in every run."""

from __future__ import annotations

import inspect
import traceback
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mesa_behavior.base.messages import unknown
from mesa_behavior.experiments.plan import ROWS, Grid, Plan
from mesa_behavior.experiments.substitution import configured, is_paper

_TRIAL_MODELS = 6


def check(plan: Plan, parameters: Mapping[str, Any]) -> None:
    """Check every value against its declaration, and build a few models on trial."""
    check_names(plan.build, [*plan.fixed, *plan.values, *plan.values.get(ROWS, [()])[0]])
    points = _covering_points(plan.grid)
    for point in points:
        try:
            keywords = plan.keywords(point)
            if is_paper(plan.build):
                configured(plan.build, keywords)
        except (TypeError, ValueError) as error:
            raise _explained(error, plan, parameters, point) from None

    # Ranges fail at their ends, so the first and the last value are among those tried.
    chosen = np.unique(np.linspace(0, len(points) - 1, _TRIAL_MODELS).round().astype(int))
    trials = [(points[position], 0) for position in chosen]
    trials += [(points[0], 1)] * (len(trials) == 1 < len(plan.grid.seeds))
    crashes = []
    for point, replicate in trials:
        try:
            _check_model(plan.model(point, replicate), plan, parameters)
        except Exception as error:
            if isinstance(error.__cause__, KeyboardInterrupt):  # as numba wraps it
                raise KeyboardInterrupt from None
            if _is_refusal(error):
                raise _explained(error, plan, parameters, point) from None
            crashes.append(error)  # in the user's own code, which fails only its own runs
    if len(crashes) == len(trials):
        raise crashes[0]


def check_names(build: Any, names: Iterable[str]) -> None:
    accepted = inspect.signature(build).parameters
    if any(keyword.kind is keyword.VAR_KEYWORD for keyword in accepted.values()):
        return
    if "rng" not in accepted:
        raise TypeError("the function must take rng, and pass it on to the model as rng=rng")
    given = [name.partition(".")[0] for name in names if name != ROWS]
    for name in given:
        if name not in accepted:
            raise TypeError(unknown("parameter", name, [key for key in accepted if key != "rng"]))
    for name, keyword in accepted.items():
        needed = keyword.default is keyword.empty and keyword.kind is not keyword.VAR_POSITIONAL
        if needed and name not in (*given, "rng"):
            raise TypeError(f"{name} is missing; add it to the parameters")


def _covering_points(grid: Grid) -> list[int]:
    """As few points as give every parameter each of its values."""
    sizes = [len(labels) for labels in grid.labels.values()]
    points = []
    for position in range(max(sizes, default=1)):
        point = 0
        for size in sizes:
            point = point * size + min(position, size - 1)
        points.append(point)
    return points


def _check_model(model: Any, plan: Plan, parameters: Mapping[str, Any]) -> None:
    if plan.mean_field:
        model.mean_field(1)
    for name, given in parameters.items():
        if isinstance(given, np.ndarray) and given.shape == (model.n,):
            raise ValueError(
                f"{name} is an array as long as the population; write [array] to give each agent "
                "its own value, or list(array) to sweep the values"
            )


def _is_refusal(error: Exception) -> bool:
    """Whether this package turned a value down."""
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    ours = frame.f_globals.get("__name__", "").startswith("mesa_behavior.")
    return ours and isinstance(error, TypeError | ValueError | OSError)


def _explained(
    error: Exception, plan: Plan, parameters: Mapping[str, Any], point: int
) -> Exception:
    message = str(error)
    for name, given in parameters.items():
        if not message.removeprefix(f"{name.partition('.')[0]}: ").startswith(
            f"{name.rpartition('.')[2]} "
        ):
            continue
        if isinstance(given, tuple) and "agent" in message:
            message += "; a tuple is one value, so use a list to sweep"
        elif isinstance(given, list) and " numbers" in message and np.isscalar(given[0]):
            message += "; a list is swept, so use a tuple for one value"
        break
    else:
        if place := plan.grid.describe(point):
            message += f" (at {place})"
    kind = next(kind for kind in (TypeError, ValueError, OSError) if isinstance(error, kind))
    return kind(message)
