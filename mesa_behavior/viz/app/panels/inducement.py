"""The prospect page's own panel: the steady state, two targets, and what would meet them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import probability
from mesa_behavior.papers.prospect.inducement import Inducement
from mesa_behavior.viz.app.compat import batch, component, force_update, solara, template, watch
from mesa_behavior.viz.app.page import page_session
from mesa_behavior.viz.app.panels import paper_plots
from mesa_behavior.viz.app.panels.components import plot
from mesa_behavior.viz.app.settings.fields import Field

_TITLE = "Steady state and inducement"
_TARGETS = {
    name: Field(name, probability(0, ""), label)
    for name, label in [("max_prevalence", "Prevalence ≤"), ("min_risky", "Risky share ≥")]
}
_CHANGES = "Risk weighting α", "Infection payoff", "Risky payoff", "Cautious payoff"


@template("inducement")
def _Inducement(
    targets: Any,
    verdict: str,
    changes: Any,
    event_aim: Callable[[list[str]], None],
    event_adopt: Callable[[Any], None],
) -> None: ...


def plan_for(model: Any, targets: dict[str, float]) -> tuple[Inducement | None, str]:
    """The inducement and a verdict on it, or else why there is none."""
    try:
        plan = model.induce(**targets)
    except ValueError as error:
        return None, f"Not solved: {error}."
    verdict = "Feasible" if plan.feasible else "Infeasible; best compromise"
    return plan, f"{verdict} at cost {plan.cost:.3g}"


@component
def SteadyState(model: Any) -> Any:
    watch()
    targets, set_targets = solara.use_state({"max_prevalence": 0.2, "min_risky": 0.3})
    problem, set_problem = solara.use_state("")
    plan, verdict = solara.use_memo(lambda: plan_for(model, targets), [model, targets])
    session, together = solara.use_context(page_session), batch()

    def aim(typed: list[str]) -> None:
        name, text = typed
        with together:
            try:
                set_targets(targets | {name: _TARGETS[name].parse(text)})
                set_problem("")
            except ValueError:
                set_problem(f"Give a share from 0 to 1, or from 0% to 100%, not {brief(text)}")

    def adopt(_: Any) -> None:
        with together:
            session.change(plan.parameters)
            force_update()

    point = targets["max_prevalence"], targets["min_risky"]
    changes = [] if plan is None or problem else zip(_CHANGES, plan.changes, strict=True)
    controls = _Inducement(
        targets=[
            [name, _TARGETS[name].label, f"{100 * value:.6g}%"] for name, value in targets.items()
        ],
        verdict=problem or verdict,
        changes=[[name, f"{change:+z.3f}".replace("-", "−")] for name, change in changes],
        event_aim=aim,
        event_adopt=adopt,
    )
    return plot(_TITLE, lambda: paper_plots.steady_state(model, point, plan), side=controls)
