"""The `fit` command."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mesa_behavior.cli import network as reading
from mesa_behavior.cli import options
from mesa_behavior.cli import sweep as shared
from mesa_behavior.cli.options import option

if TYPE_CHECKING:
    from mesa_behavior.scenarios import Scenario


def fit(
    model: Annotated[
        str | None,
        typer.Argument(
            metavar="[SCENARIO]",
            help="A scenario file (.toml), which may hold the data and the priors. By default, "
            "influenza in a boarding school in 1978.",
            show_default=False,
        ),
    ] = None,
    data: Annotated[Path | None, option("--data", "FILE", "A table of counts over time.")] = None,
    column: Annotated[str | None, option("--column", "COLUMN", "Column of the counts.")] = None,
    where: Annotated[
        list[str] | None, option("--where", "NAME=VALUE", "Keep these rows. Repeat it for more.")
    ] = None,
    cumulative: Annotated[
        bool | None,
        typer.Option("--cumulative/--no-cumulative", help="Whether these are running totals."),
    ] = None,
    sum_rows: Annotated[bool, typer.Option("--sum-rows", help="Add up each date's rows.")] = False,
    first: Annotated[str | None, option("--first", "DATE", "Leave out earlier values.")] = None,
    last: Annotated[str | None, option("--last", "DATE", "Leave out later values.")] = None,
    entering: Annotated[
        str | None,
        option(
            "--entering",
            "STATE",
            "The counts are entries into this state. By default D for a column named after "
            "deaths, and otherwise the first state with symptoms.",
        ),
    ] = None,
    in_state: Annotated[
        str | None, option("--in-state", "STATE", "Instead: they count those in this state.")
    ] = None,
    every: Annotated[
        int | None,
        option("--every", "N", "Sum over N steps. By default 7 for six weeks or more of days."),
    ] = None,
    reporting: Annotated[
        float | None,
        option("--reporting", "SHARE", "The share that is counted. By default it is fitted."),
    ] = None,
    behaviors: Annotated[
        list[str] | None,
        option(
            "--behavior",
            "[NAME=]RULE",
            "Fit only this rule, beside no behavior. Repeat it for more.",
        ),
    ] = None,
    settings: options.Settings = None,
    agents: Annotated[
        bool, typer.Option("--agents", help="Fit the agents in place of the mean field.")
    ] = False,
    live_points: Annotated[
        int | None,
        option(
            "--live-points",
            "N",
            "The sampler's effort. By default 100, or 400 for up to three parameters.",
        ),
    ] = None,
    ahead: Annotated[
        int | None,
        option("--forecast", "STEPS", "How far to forecast. By default, four observations."),
    ] = None,
    seed: options.Seed = None,
    workers: shared.Workers = None,
    scheduler: shared.Scheduler = None,
    store: shared.StoreFolder = None,
    out: Annotated[
        Path, option("--out", "FOLDER", "Where the tables and plots go. By default, fit-results.")
    ] = Path("fit-results"),
    as_json: options.AsJson = False,
    plugins: options.Plugins = None,
    time: Annotated[
        list[str] | None,
        option("--time", "COLUMN", "Column of dates or times. Repeat it for a year and a week."),
    ] = None,
    dates: reading.DatesFlag = None,
    missing: reading.MissingFlag = None,
    header: reading.HeaderFlag = None,
    separator: reading.SeparatorFlag = None,
    decimal: reading.DecimalFlag = None,
    encoding: reading.EncodingFlag = None,
    sheet: reading.SheetFlag = None,
    skip: reading.SkipFlag = 0,
    member: reading.MemberFlag = None,
) -> int:
    """Fit every decision rule to a series, rank them, and forecast."""
    from mesa_behavior import fitting
    from mesa_behavior.base.parameters import count
    from mesa_behavior.cli import fit_results
    from mesa_behavior.fitting.from_scenario import SCHOOL, fits_by_rule

    if model is None and data is not None:
        raise ValueError(
            "--data needs a scenario that describes the place: fit FILE.toml --data ..."
        )
    options.load_plugins(plugins)
    scenario = options.chosen_scenario(model or str(SCHOOL), None, settings, seed=seed)
    source: dict[str, Any] = {"file": data and str(data.expanduser().absolute()), "column": column}
    source |= {"where": _conditions(where), "cumulative": cumulative, "sum_rows": sum_rows or None}
    source |= {"time": time[0] if time and len(time) == 1 else time or None, "dates": dates}
    source |= {"missing": missing or None, "header": header, "separator": separator}
    source |= {"decimal": decimal, "encoding": encoding, "sheet": sheet, "skip": skip or None}
    source |= {"member": member, "first": first, "last": last}
    meaning = {"entering": entering, "in_state": in_state, "every": every, "reporting": reporting}
    how = {"behaviors": _rules(behaviors), "live_points": live_points}
    how |= {"mean_field": False if agents else None}
    scenario = _with_flags(scenario, _given(source), _given(meaning), _given(how))
    ahead = None if ahead is None else count("--forecast", ahead, low=1)
    fit_results.check_folder(out, scenario)
    if reporting is not None and reporting > 2:
        message = f"--reporting {reporting:g} means {reporting:g} times the model's count"
        warnings.warn(f"{message}; for a percentage, give {reporting / 100:g}", stacklevel=1)

    with shared.running(scenario, workers, scheduler, None) as place:
        wanted = fits_by_rule(scenario)
        _warn_of_fitted(settings, wanted)
        rng = _stored_seed(store, wanted) if scenario.seed is None else None
        rng = place["rng"] if rng is None else rng
        fits = fitting.fit_many(
            {name: own | {"rng": rng} for name, own in wanted.items()},
            workers=place["workers"],
            client=place["client"],
            store=store,
        )
    results = fit_results.Results(fits, ahead)
    written = results.write(out)
    if as_json:
        shared.echo_json(results.ranking.reset_index(), None if scenario.seed is not None else rng)
    else:
        typer.echo(f"{results.report(rng)}\n\n{written}")
    return 0 if len(fits) == len(wanted) else shared.SOME_RUNS_FAILED


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _conditions(texts: list[str] | None) -> dict[str, Any] | None:
    """Values stay text, since a code such as NA or 01 is not a number."""
    found: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not (name and equals):
            raise ValueError(f"--where takes NAME=VALUE, not {text!r}")
        found.setdefault(name, []).append(value)
    return {name: each if each[1:] else each[0] for name, each in found.items()} or None


def _rules(texts: list[str] | None) -> dict[str, Any] | None:
    from mesa_behavior.cli.compare import named_parts

    return {"none": "none"} | named_parts("behavior", texts) if texts else None


def _with_flags(
    scenario: Scenario, source: dict[str, Any], meaning: dict[str, Any], how: dict[str, Any]
) -> Scenario:
    """The flags describe the first series. What neither they nor the scenario say is assumed."""
    import pandas as pd

    from mesa_behavior.fitting.from_scenario import (
        LEAD,
        data_tables,
        series_of,
        with_usual_settings,
    )
    from mesa_behavior.scenarios import Scenario

    own, *others = data_tables(scenario) or [{}]
    if not own and "file" not in source:
        raise ValueError("there are no data to fit; give --data FILE, or add [[fit.data]]")
    replaced = {"values"} if "file" in source else set()
    if meaning.keys() & {"entering", "in_state"}:
        replaced |= {"entering", "in_state"}
    table = {key: value for key, value in own.items() if key not in replaced} | source | meaning
    content = scenario.data
    lacks_start = scenario.model is None and "start" not in content
    if not own or lacks_start:
        with warnings.catch_warnings(action="ignore"):  # it is read again, and warns then
            series = series_of(table, scenario.folder).dropna()
        dated = isinstance(series.index, pd.DatetimeIndex) and len(series) > 0
        if dated and lacks_start:
            content["start"] = f"{series.index.min() - LEAD:%Y-%m-%d}"
            message = f"the model starts on {content['start']}, four weeks before the data"
            warnings.warn(f"{message}; --set start=DATE chooses another day", stacklevel=1)
        if not own:
            if not table.keys() & {"entering", "in_state"}:
                name = f"{series.name} {Path(table['file']).stem * ('column' not in table)}"
                table["entering"] = _counted_state(scenario, content, name)
            table = with_usual_settings(table, series.index)
    content["fit"] = content.get("fit", {}) | how | {"data": [table, *others]}
    return Scenario(content, scenario.folder)


def _counted_state(scenario: Scenario, content: dict[str, Any], name: str) -> str:
    disease = type(scenario)(content, scenario.folder).build(0).disease
    if not re.search("death|dead|died|fatal", name, re.IGNORECASE):
        return disease.states[int(disease.symptomatic.argmax())]
    if "D" not in disease.states:
        raise ValueError(
            "the data look like deaths, and in this disease nobody dies; "
            "give the disease a fatality and a death_delay, or name another state with --entering"
        )
    return "D"


def _warn_of_fitted(settings: list[str] | None, wanted: dict[str, dict[str, Any]]) -> None:
    fitted = {name for own in wanted.values() for name in own["priors"]} - {"behavior"}
    for name in sorted(fitted & {text.partition("=")[0].strip() for text in settings or ()}):
        warnings.warn(
            f"--set does not fix {name}, which is fitted; to fix it, list only the other "
            "parameters under [fit.priors] in the scenario",
            stacklevel=1,
        )


def _stored_seed(store: Path | None, names: Any) -> int | None:
    from mesa_behavior.fitting.store import FitStore, subfolder

    seeds = (FitStore(subfolder(store, name)).seed for name in names) if store else ()
    return next((seed for seed in seeds if seed is not None), None)
