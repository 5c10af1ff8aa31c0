"""The Fit page, from its session and its panels."""

from __future__ import annotations

from typing import Any

from mesa_behavior.viz.app.compat import template
from mesa_behavior.viz.app.fit import panels
from mesa_behavior.viz.app.fit.session import FitSession
from mesa_behavior.viz.app.page import Heading, Page
from mesa_behavior.viz.app.panels.components import notice, plot, styled

HEADING = Heading(
    "Fit",
    "Each rule is fitted to one series, and ranked by how well the data support it. Fit the "
    "boarding school's influenza, or upload cases or deaths of your own.",
    "School data: British Medical Journal, 4 March 1978; model and priors: Grinsztajn et al.",
)
_TO_COME = {
    "Fits": "Each rule's fit will be drawn over the data.",
    "Ranking": "The rules will be listed, with the best supported first.",
    "Forecast": "What each rule expects next will be drawn here.",
}


@template("ranking")
def _Ranking(table: Any) -> None: ...


def _panels(session: FitSession) -> list[Any]:
    plan, job = session.plan, session.job
    if plan is None:
        return []
    data = plot("Data", lambda: panels.data_as_read(plan), panels.data_remark(plan))
    if job is None or not job.fits:
        return [data, *(notice(title, text) for title, text in _TO_COME.items())]
    return [
        data,
        plot("Fits", lambda: panels.fits(job), "The median of each rule"),
        styled(_Ranking(table=panels.ranking(job))),
        plot("Forecast", lambda: panels.forecast(job), "If nothing else changes"),
    ]


def fit_page() -> Any:
    return Page(FitSession, HEADING, "fit", _panels).key("fit")
