"""The app's pages, as the `routes` that Solara's server looks for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from mesa_behavior.viz.app.compat import component, solara
from mesa_behavior.viz.app.gallery import EXHIBITS
from mesa_behavior.viz.app.page import Heading, Tab, View, run_page
from mesa_behavior.viz.app.panels import paper_plots
from mesa_behavior.viz.app.panels.components import plot
from mesa_behavior.viz.app.panels.inducement import SteadyState


def _view(title: str, draw: Callable[[Any], Any]) -> View:
    return lambda model: plot(title, lambda: draw(model))


_VIEWS: dict[str, list[View]] = {
    "forward-looking": [_view("Activity against degree", paper_plots.activity_by_degree)],
    "spir": [_view("Utilities and switching points", paper_plots.utilities)],
    "misperception": [_view("Contact rate over time", paper_plots.contact_rate)],
    "collective": [_view("Phase plane", paper_plots.phase_plane)],
    "prospect": [SteadyState],
}


def page_of(name: str) -> Any:
    title, description, paper, form, pace = EXHIBITS[name]
    return run_page(form, Heading(title, description, paper), _VIEWS.get(name, []), pace).key(name)


def _route(name: str, first: bool) -> Any:
    @component
    def Exhibit() -> Any:
        return page_of(name)

    path, layout = ("/", Tab) if first else (name, None)
    return solara.Route(path, component=Exhibit, label=EXHIBITS[name].title, layout=layout)


routes = [_route(name, first=not position) for position, name in enumerate(EXHIBITS)]
