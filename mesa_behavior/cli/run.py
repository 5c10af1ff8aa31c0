"""The `run` command."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mesa_behavior.cli import network as reading
from mesa_behavior.cli import options, outputs

if TYPE_CHECKING:
    import pandas as pd

    from mesa_behavior.scenarios import Scenario

_ROWS_SHOWN = 11


def run(
    model: options.Model,
    preset: options.Preset = None,
    settings: options.Settings = None,
    network: options.Network = None,
    steps: options.Steps = None,
    seed: options.Seed = None,
    mean_field: options.MeanField = False,
    out: options.Out = None,
    plot: options.Plot = None,
    flows: Annotated[
        Path | None, options.option("--flows", "FILE", "Write each step's entries into each state.")
    ] = None,
    groups: Annotated[
        Path | None, options.option("--groups", "FILE", "Write the curves of each group of people.")
    ] = None,
    by: Annotated[
        str | None,
        options.option("--by", "ATTRIBUTE", "What divides people for --groups. By default, group."),
    ] = None,
    as_json: options.AsJson = False,
    plugins: options.Plugins = None,
    source: reading.SourceFlag = None,
    target: reading.TargetFlag = None,
    weight: reading.WeightFlag = None,
    unweighted: reading.UnweightedFlag = False,
    time: reading.TimeFlag = None,
    header: reading.HeaderFlag = None,
    separator: reading.SeparatorFlag = None,
    decimal: reading.DecimalFlag = None,
    encoding: reading.EncodingFlag = None,
    sheet: reading.SheetFlag = None,
    skip: reading.SkipFlag = 0,
    member: reading.MemberFlag = None,
    missing: reading.MissingFlag = None,
    layout: reading.LayoutFlag = None,
    label: reading.LabelFlag = None,
) -> None:
    """Run one epidemic, and print its summary."""
    from mesa_behavior.base.curves import mean_field_label
    from mesa_behavior.simulation.display import size_and_seed

    outputs.check_outputs([out, flows, groups], plot)
    if by is not None and groups is None:
        raise ValueError("--by says how --groups FILE divides people; give that too")
    options.load_plugins(plugins)
    how_to_read = reading.reader_options(
        source=source,
        target=target,
        weight=weight,
        unweighted=unweighted,
        time=time,
        header=header,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        skip=skip,
        member=member,
        missing=missing,
        layout=layout,
        label=label,
    )
    scenario = options.chosen_scenario(
        model, preset, settings, network, seed=seed, steps=steps, reading=how_to_read
    )
    outputs.spare_inputs(scenario, out, plot, flows, groups)
    by = by or "group"
    built: Any = (scenario if groups is None else _recording(scenario, by)).build()
    if groups is not None and not mean_field:
        built.curves_by(by)  # refuses an attribute that nobody has, before the work
    steps = scenario.steps
    curves = built.mean_field(steps) if mean_field else built.run(steps)
    tables = {out: curves}
    if flows is not None:
        tables[flows] = built.mean_field(len(curves) - 1, flows=True) if mean_field else built.flows
    if groups is not None:
        tables[groups] = (
            built.mean_field(len(curves) - 1, by=by) if mean_field else built.curves_by(by)
        )
    summary = built.summary(curves)

    title = outputs.title_of(scenario)
    title += f": {mean_field_label(curves) if mean_field else size_and_seed(built)}"
    figure = None
    if plot is not None:
        from mesa_behavior.plots.curves import plot_curves

        figure = plot_curves(curves, title=title)
    written = outputs.write_outputs(tables, plot, figure)
    if as_json:
        typer.echo(json.dumps(summary, indent=2))
        if scenario.seed is None and not mean_field:
            typer.echo(f"Seed {built.seed}", err=True)
        return
    typer.echo("\n".join([title, *_readable(summary, curves), "", _excerpt(curves)]) + written)


def _recording(scenario: Scenario, attribute: str) -> Scenario:
    """The scenario, with this attribute among those that it records."""
    if scenario.model is not None:
        return scenario
    names = scenario.built_value("group_by", scenario.data.get("group_by")) or []
    names = list(names) if isinstance(names, list) else [names]
    return (
        scenario
        if attribute in ("group", *names)
        else scenario.changed({"group_by": [*names, attribute]})
    )


def _readable(summary: dict[str, Any], curves: pd.DataFrame) -> list[str]:
    from mesa_behavior.base.curves import is_dated

    peak = f"{summary['peak_prevalence']:.2%} at time {summary['peak_time']:,}"
    if is_dated(curves):
        peak += f" ({curves['date'][summary['peak_time']]:%Y-%m-%d})"
    return [
        f"  peak prevalence  {peak}",
        f"  attack rate      {summary['attack_rate']:.2%}",
        *([f"  deaths           {summary['deaths']:.3%}"] if "deaths" in summary else []),
        f"  duration         {summary['duration']:,} steps",
    ]


def _excerpt(curves: pd.DataFrame) -> str:
    """A few evenly spaced rows, and the last."""
    from mesa_behavior.files.options import one_line

    last = len(curves) - 1
    spacings = (digit * 10**power for power in range(10) for digit in (1, 2, 5))
    spacing = next(size for size in spacings if last <= size * _ROWS_SHOWN)
    rows = curves.iloc[[*range(0, last, spacing), last]].drop(columns="incidence")
    if "policy" in rows and not curves["policy"].any():
        rows = rows.drop(columns="policy")
    return rows.rename(columns=one_line).reset_index().to_string(index=False, float_format="%.4f")
