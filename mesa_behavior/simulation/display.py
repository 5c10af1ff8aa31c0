"""A model as a notebook shows it: what it is made of, and how its run stands."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from typing import Any

from mesa_behavior.base import display
from mesa_behavior.base.curves import columns_of
from mesa_behavior.base.display import shown


def model_html(model: Any) -> str:
    """It allocates no agents, so a model that is only for its mean field shows too."""
    remark = f"{size_and_seed(model)}, {model.composition.clock} clock"
    rows = [*_made_of(model), *_so_far(model)]
    return display.section(type(model).__name__, remark, display.table(rows))


def size_and_seed(model: Any) -> str:
    people = model.composition.population_size
    agents = "" if people == model.n else f"{model.n:,} agents for "
    return f"{agents}{people:,.0f} people, seed {model.seed}"


def _made_of(model: Any) -> Iterator[tuple[str, str]]:
    parts = model.composition
    settings = {
        "disease": parts.disease,
        "contacts": parts.contacts,
        "influence": parts.influence,
        "behavior": parts.behavior or "none: nobody reacts",
        "awareness": parts.awareness if parts.awareness.given_parameters else None,
        "policy": model.policy,
        **{f"processes.{position}": one for position, one in enumerate(parts.processes)},
        "transmission_factor": model.transmission_timeline.value,
        "initial_infected": parts.initial_infected,
        "initial_states": parts.initial_states or None,
        "immunity": parts.immunity,
        "start": parts.start,
    }
    if "current_run" in vars(model) and parts.behavior is not None:
        settings["behavior"] = model.behavior.before_any_run()  # with any changes since
    if settings["transmission_factor"] == 1:
        del settings["transmission_factor"]
    return ((name, shown(value)) for name, value in settings.items() if value is not None)


def _so_far(model: Any) -> Iterator[tuple[Any, str]]:
    time = model.current_run.population.time if "current_run" in vars(model) else 0
    start = model.composition.start

    def when(time: int) -> str:
        day = "" if start is None else f" ({start + datetime.timedelta(time):%Y-%m-%d})"
        return f"time {time:,}{day}"

    if not time:
        yield display.Html("<b>so far</b>"), "not run"
        return
    curves = model.curves
    shares = ", ".join(
        f"{name} {curves[name].iloc[-1]:.1%}" for name in columns_of(curves, "state")
    )
    peak = f"{curves['prevalence'].max():.1%} at {when(int(curves['prevalence'].idxmax()))}"
    yield display.Html("<b>so far</b>"), f"at {when(time)}: {shares}"
    yield "peak prevalence", peak
    yield "attack rate", f"{curves['attack_rate'].iloc[-1]:.1%}"
