"""The app's pages, as the `routes` that Solara's server looks for."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from mesa_behavior.viz.app.compat import component, solara
from mesa_behavior.viz.app.fit.page import HEADING, fit_page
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


def _route(path: str, title: str, page: Callable[[], Any]) -> Any:
    @component
    def Exhibit() -> Any:
        return page()

    return solara.Route(path, component=Exhibit, label=title, layout=Tab if path == "/" else None)


routes = [
    *(
        _route(name if position else "/", exhibit.title, partial(page_of, name))
        for position, (name, exhibit) in enumerate(EXHIBITS.items())
    ),
    _route("fit", HEADING.title, fit_page),
]
