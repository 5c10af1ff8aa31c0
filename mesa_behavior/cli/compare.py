"""The `compare` command."""

from __future__ import annotations

import ast
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mesa_behavior.cli import options, outputs
from mesa_behavior.cli import sweep as shared

if TYPE_CHECKING:
    from mesa_behavior.scenarios import Scenario

_RULES = (
    "ForwardLooking",
    "PlanningHorizon",
    "ContactPlanning",
    "LogitLearning",
    "ProspectImitation",
)

_OUTBREAK = Path(__file__).parents[1] / "experiments" / "outbreak.toml"
_NONE = "none"
_REPLICATES = 50


def compare(
    model: Annotated[
        str | None,
        typer.Argument(
            metavar="[MODEL]",
            help="The outbreak: a name from `mesa-behavior list`, or a scenario file (.toml). "
            "By default, SIR on a random network.",
            show_default=False,
        ),
    ] = None,
    behaviors: Annotated[
        list[str] | None,
        options.option(
            "--behavior",
            "[NAME=]RULE",
            "Such as LogitLearning or 'wary=ForwardLooking(infection_cost=50)'. Repeat it for "
            "more. By default, the five papers' rules and the plugins'.",
        ),
    ] = None,
    policies: Annotated[
        list[str] | None,
        options.option(
            "--policy",
            "[NAME=]POLICY",
            "A level, or such as 'early=Lockdown(trigger=0.005)'. Repeat it for more.",
        ),
    ] = None,
    baseline: Annotated[
        str | None,
        options.option("--baseline", "NAME", "What to compare with. By default, none."),
    ] = None,
    replicates: shared.Replicates = _REPLICATES,
    mean_field: options.MeanField = False,
    preset: options.Preset = None,
    settings: options.Settings = None,
    network: options.Network = None,
    steps: options.Steps = None,
    seed: options.Seed = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    store: shared.StoreFolder = None,
    out: options.Out = None,
    plot: options.Plot = None,
    as_json: options.AsJson = False,
    plugins: options.Plugins = None,
) -> int:
    """Compare decision rules or policies on one outbreak."""
    from mesa_behavior import experiments

    outputs.check_outputs([out], plot, store)
    options.load_plugins(plugins)
    scenario = options.chosen_scenario(
        model or str(_OUTBREAK), preset, settings, network, seed=seed, steps=steps
    )
    outputs.spare_inputs(scenario, out, plot)
    arms = _arms(scenario, behaviors, policies, list(options.parse_settings(settings)))
    if mean_field and replicates == _REPLICATES:
        replicates = 1
    with shared.running(scenario, workers, scheduler, store) as how:
        result = experiments.compare(
            scenario, **arms, baseline=baseline, replicates=replicates, mean_field=mean_field, **how
        )

    outbreak = _described(scenario, bool(policies))
    figure = None
    if plot is not None:
        from mesa_behavior.viz.experiments import plot_comparison

        rules = len(arms["behaviors"] or ()) - 1
        headline = f"One outbreak, {'five' if rules == len(_RULES) else rules} decision rules"
        if behaviors or policies:
            headline = f"One outbreak, with and without {'policy' if policies else 'behavior'}"
        figure = plot_comparison(result, title=f"{headline}\n{outbreak}")
    written = outputs.write_outputs({out: result.table}, plot, figure)
    if as_json:
        shared.echo_json(result.table, None if scenario.seed is not None else how["rng"])
    else:
        [(role, reference)] = result.baseline.items()
        paired = result.table[result.table[role] != reference]
        lines = [
            outbreak,
            f"{'Mean fields' if mean_field else f'{replicates:,} runs each'}, seed {how['rng']}",
            "" if mean_field else "\nMeans, with the half-width of the 95% interval:",
            shared.readable(result.table, "mean", "high"),
            f"\nPaired differences from {reference}:",
            shared.readable(paired, "difference", "difference_high"),
        ]
        typer.echo("\n".join(lines) + written)
    return shared.SOME_RUNS_FAILED if "error" in result.runs else 0


def _arms(
    scenario: Scenario,
    behaviors: list[str] | None,
    policies: list[str] | None,
    set_names: list[str],
) -> dict[str, Any]:
    """The keywords `behaviors` and `policies`. What is compared starts with none."""
    from mesa_behavior.experiments.substitution import refuse_replaced
    from mesa_behavior.parts.behaviors.base import Behavior
    from mesa_behavior.scenarios import catalog

    arms = {}
    if behaviors or not policies:
        refuse_replaced(scenario.model_class, set_names)
        arms["behavior"] = named_parts(
            "behavior", behaviors or [*_RULES, *catalog.plugged(Behavior)]
        )
        if scenario.model is None and (own := scenario.keywords().get("behavior")) is not None:
            arms["behavior"].setdefault("scenario", own)
    elif scenario.model is None and scenario.keywords().get("behavior") is None:
        raise ValueError("a policy acts on decisions, and nobody here makes any; add --behavior")
    if policies:
        arms["policy"] = named_parts("policy", policies)
    for name in set_names:
        if (role := name.partition(".")[0]) in arms:
            raise ValueError(f"--set {name} would be replaced; write it into --{role}")
    compared = "policy" if policies else "behavior"
    arms[compared] = {_NONE: None} | arms[compared]
    return {"behaviors": arms.get("behavior"), "policies": arms.get("policy")}


def named_parts(role: str, texts: list[str]) -> dict[str, Any]:
    from mesa_behavior.base.messages import within
    from mesa_behavior.scenarios import building

    named = {}
    for text in texts:
        match = re.fullmatch(r"([^=({]+)=(.*)", text, re.DOTALL)
        name, written = (part.strip() for part in (match.groups() if match else (text, text)))
        with within(f"--{role} {name}"):
            if name in named:
                raise ValueError("this name is given twice; keep one")
            part = building.part(role, _as_data(role, written), Path.cwd())
            if name == _NONE and part is not None:
                raise ValueError(f"this name stands for no {role}; choose another")
        named[name] = part
    return named


def _as_data(role: str, text: str) -> Any:
    """`Type(name=value)` as a scenario file would hold it. It is parsed, and never executed."""
    if "(" not in text:
        return _NONE if (value := options.parse_value(text)) is None else value
    try:
        call = ast.parse(text, mode="eval").body
        if not isinstance(call, ast.Call):
            raise SyntaxError
        return _literal(role, call, within_call=False)
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(f"write it as Type(name=value, ...), not {text!r}") from None


def _literal(role: str, node: ast.expr, within_call: bool = True) -> Any:
    from mesa_behavior.scenarios import building, catalog, values

    if isinstance(node, ast.Name):
        return options.parse_value(node.id)
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
        try:
            return ast.literal_eval(node)
        except ValueError:
            raise SyntaxError from None
    name = node.func.id
    if within_call and name not in values.TYPES:
        raise SyntaxError
    given = [_literal(role, argument) for argument in node.args]
    keywords = {str(keyword.arg): _literal(role, keyword.value) for keyword in node.keywords}
    taken = building.keywords_of(values.TYPES.get(name) or catalog.part_class(role, name))
    unnamed = [k for k, own in taken.items() if own.kind != own.KEYWORD_ONLY and k not in keywords]
    if len(given) > len(unnamed):
        raise ValueError(f"{name} takes its parameters by name, as in name=value")
    return {**dict(zip(unnamed, given, strict=False)), **keywords, "type": name}


def _described(scenario: Scenario, policies_vary: bool) -> str:
    """The outbreak in one line."""
    from mesa_behavior.files.options import one_line

    if scenario.model is not None:
        changes = [f"{name}={value}" for name, value in scenario.data["parameters"].items()]
        changes = [change for change in changes if len(change) < 40]
        return one_line(", ".join(filter(None, [scenario.model, scenario.preset, *changes])))
    parts = scenario.keywords()
    share = parts.get("initial_infected", 0.01)
    first = f"{share * 100:g}% infected at first" if isinstance(share, int | float) else ""
    disease = parts["disease"] if parts["disease"].declared else "A custom disease"
    shared_parts = [parts.get("awareness"), None if policies_vary else parts.get("policy")]
    more = [
        f"policy {_named(part)}" if isinstance(part, int | float) else _named(part)
        for part in [*shared_parts, *(parts.get("processes") or ())]
        if part is not None
    ]
    return one_line(
        ", ".join(filter(None, [f"{_named(disease)} on {parts['contacts']}", first, *more]))
    )


def _named(part: Any) -> str:
    """A part in full, or by its type alone if that would be long or cut short."""
    text = str(part)
    if len(text) < 90 and "..." not in text and "\n" not in text:
        return text
    return type(part).__name__ if hasattr(part, "declared") else "a policy that varies in time"
