"""Solara components. Each is a function of the model, as Mesa's `SolaraViz` expects."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.viz.app.compat import component, force_update, solara, template, watch
from mesa_behavior.viz.app.panels import people, plots
from mesa_behavior.viz.app.panels.chart import Picture

_STYLE = (Path(__file__).parent / "templates" / "panels.css").read_text(encoding="utf-8")

# The index of the agent under inspection. Solara keeps one value for each browser tab.
chosen = solara.reactive(None)


@template("plot")
def _Plot(title: str, remark: str, picture: Any, message: str, side: list[Any]) -> None: ...


@template("population")
def _Population(scene: Any, frame: Any, event_choose: Callable[[int], None]) -> None: ...


@template("inspector")
def _Inspector(
    agent: Any,
    problem: str,
    event_choose: Callable[[int], None],
    event_find: Callable[[str], None],
    event_infect: Callable[[int], None],
) -> None: ...


def styled(*elements: Any) -> Any:
    return solara.Div(children=[solara.Style(_STYLE), *elements], classes=["mb-panel"])


def notice(title: str, message: str) -> Any:
    return styled(_Plot(title=title, remark="", picture=None, message=message, side=[]))


def plot(title: str, draw: Callable[[], Picture], remark: str = "", side: Any = None) -> Any:
    """A picture under a title, with any element at its `side`, or else why there is none."""
    try:
        picture = draw()
    except ValueError as error:
        return notice(title, f"Not drawn: {error}.")
    beside = [] if side is None else [side]
    return styled(_Plot(title=title, remark=remark, picture=picture, message="", side=beside))


@component
def Curves(model: EpidemicModel) -> Any:
    """Health and behavior over time, with the companion dashed and periods of policy shaded."""
    watch()
    return plot("Curves", lambda: plots.live_curves(model))


@component
def Population(model: EpidemicModel) -> Any:
    """The people, on their network where they have one. A click chooses one for `Inspector`.

    Color is health, size is activity, and a square is someone who protects. Of more than 500
    people it shows a sample, and says which.
    """
    watch()
    frame = people.frame(model, people.chosen_index(model, chosen.value))
    return styled(_Population(scene=people.scene(model), frame=frame, event_choose=chosen.set))


@component
def Inspector(model: EpidemicModel) -> Any:
    """One agent's health, neighbors and `explain()`, with a button to infect it."""
    watch()
    problem, set_problem = solara.use_state("")
    solara.use_effect(lambda: set_problem(""), [chosen.value, model.seed, id(model)])

    def find(label: str) -> None:
        try:
            chosen.set(people.index_of(model, str(label)))
            set_problem("")
        except ValueError as error:
            set_problem(str(error))

    def infect(index: int) -> None:
        people.infect(model, people.chosen_index(model, index))
        force_update()

    return styled(
        _Inspector(
            agent=people.dossier(model, people.chosen_index(model, chosen.value)),
            problem=problem,
            event_choose=chosen.set,
            event_find=find,
            event_infect=infect,
        )
    )
