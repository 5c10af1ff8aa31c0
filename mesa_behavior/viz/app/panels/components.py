"""Solara components. Each is a function of the model, as Mesa's `SolaraViz` expects."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.viz.app.compat import component, force_update, solara, template, watch
from mesa_behavior.viz.app.panels import inspector, people, plots
from mesa_behavior.viz.app.panels.chart import Chart, picture

_STYLE = (Path(__file__).parent / "templates" / "panels.css").read_text(encoding="utf-8")

# The index of the agent under inspection. Solara keeps one value for each browser tab.
chosen = solara.reactive(None)


@template("plot")
def _Plot(
    title: str,
    remark: str,
    picture: Any,
    message: str,
    side: list[Any],
    event_resize: Callable[[list[int]], None],
) -> None: ...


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
    return _Figure(title, "", [], message, [])


def plot(title: str, draw: Callable[[], list[Chart]], remark: str = "", side: Any = None) -> Any:
    """Charts under a title, with any element at their `side`, or else why there are none."""
    try:
        charts = draw()
    except ValueError as error:
        return notice(title, f"Not drawn: {error}.")
    return _Figure(title, remark, charts, "", [] if side is None else [side])


@component
def _Figure(title: str, remark: str, charts: list[Chart], message: str, side: list[Any]) -> Any:
    """The browser says how much room there is, and the charts are drawn to fill it."""
    size, set_size = solara.use_state((500, 280))

    def resize(measured: list[int]) -> None:
        set_size(tuple(min(max(int(pixels), 100), 4000) for pixels in measured[:2]))

    drawn = picture(charts, *size) if charts else None
    return styled(
        _Plot(
            title=title,
            remark=remark,
            picture=drawn,
            message=message,
            side=side,
            event_resize=resize,
        )
    )


@component
def Curves(model: EpidemicModel) -> Any:
    """Health and behavior over time, with the companion dashed and periods of policy shaded."""
    watch()
    return plot("Curves", lambda: plots.live_curves(model), plots.companion_remark(model))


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
            agent=inspector.dossier(model, people.chosen_index(model, chosen.value)),
            problem=problem,
            event_choose=chosen.set,
            event_find=find,
            event_infect=infect,
        )
    )
