"""The `induce` command."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mesa_behavior.cli import options

if TYPE_CHECKING:
    from mesa_behavior.papers.prospect import Inducement, ProspectModel


def _target(help: str) -> Any:
    return typer.Option(metavar="FRACTION", help=help, show_default=False)


def induce(
    max_prevalence: Annotated[float, _target("The most that may be infected, from 0 to 1.")],
    min_risky: Annotated[
        float, _target("The least share of the susceptible who should go on as usual.")
    ],
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="prospect, or a scenario file (.toml) for it.")
    ] = "prospect",
    cost_weight: Annotated[
        float,
        typer.Option(metavar="NUMBER", help="Weight of the cost, where the targets conflict."),
    ] = 1,
    preset: options.Preset = None,
    settings: options.Settings = None,
    as_json: options.AsJson = False,
) -> None:
    """Find the cheapest change of payoffs and perception that meets two long-run targets."""
    from mesa_behavior.papers.prospect import ProspectModel

    scenario = options.chosen_scenario(model, preset, settings)
    if not issubclass(scenario.model_class, ProspectModel):
        raise ValueError(f"induce is for the prospect model, and {model} is another")
    built: Any = scenario.build(scenario.seed or 0)  # a drawn network's mean degree needs a seed
    plan = built.induce(max_prevalence=max_prevalence, min_risky=min_risky, cost_weight=cost_weight)
    if as_json:
        names = "feasible", "changes", "cost", "prevalence", "risky", "parameters"
        report = {name: getattr(plan, name) for name in names}
        typer.echo(json.dumps(report | {"changes": plan.changes._asdict()}, indent=2))
    else:
        typer.echo(_readable(built, plan, max_prevalence, min_risky, cost_weight))


def _readable(
    model: ProspectModel, plan: Inducement, ceiling: float, floor: float, cost_weight: float
) -> str:
    from mesa_behavior.papers.prospect.inducement import feasible_risky

    risky = model.infection_probabilities.index(max(model.infection_probabilities))
    state = model.steady_state()
    lines = [
        f"Targets: at most {_percent(ceiling)} infected, and at least {_percent(floor)} of the "
        "susceptible taking the risky action.",
        f"Left alone, the epidemic settles at {_state(state.prevalence, state.shares[risky])}.",
    ]
    if not plan.feasible:
        most = float(feasible_risky(model.equations(), ceiling))
        lines += [
            f"The targets conflict: with at most {_percent(ceiling)} infected, at most "
            f"{_percent(most)} can be risky.",
            f"What follows balances closeness against cost (--cost-weight {cost_weight:g}); "
            "a lower weight comes closer.",
        ]
    lines.append("")
    if not any(plan.changes):
        reason = "the targets are already met" if plan.feasible else "no change is worth its cost"
        return "\n".join([*lines, f"Change nothing: {reason}."])

    weighting, infection, bold, cautious = plan.changes
    levers = [
        (model.probability_weighting, weighting, "probability weighting α",
         "Make small risks loom larger", "Help people see risks as they are"),
        (model.infection_payoff, infection, "payoff of infection",
         "Make infection seem worse", "Make infection seem milder"),
        (model.payoffs[risky], bold, "its payoff",
         "Penalize the risky action", "Reward the risky action"),
        (model.payoffs[1 - risky], cautious, "its payoff",
         "Penalize the cautious action", "Reward the cautious action"),
    ]  # fmt: skip
    lines.append("The cheapest way to meet both:" if plan.feasible else "The best compromise:")
    lines += [
        f"  {lowering if change < 0 else raising}: {name} from {was:.4g} to {was + change:.4g} "
        f"({change:+.3g})"
        for was, change, name, lowering, raising in levers
        if change
    ]
    flags = [
        f"--set {name}={','.join(f'{entry:.10g}' for entry in _entries(value))}"
        for name, value in plan.parameters.items()
    ]
    lines += [
        f"It costs {plan.cost:.4g}, the sum of the squared changes.",
        f"It reaches {_state(plan.prevalence, plan.risky)}, in a large, well-mixed population.",
        "",
        "To try it on agents, give `mesa-behavior run` the same model with:",
        "  " + " ".join(flags),
    ]
    return "\n".join(lines)


def _entries(value: Any) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,)


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.4g}%"


def _state(prevalence: float, risky: float) -> str:
    return f"{_percent(prevalence)} infected and {_percent(risky)} risky"
