"""The `sweep` command, and what `compare` shares with it."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mesa_behavior.cli import options, outputs

if TYPE_CHECKING:
    import pandas as pd

    from mesa_behavior.scenarios import Scenario

SOME_RUNS_FAILED = 1

_LONGEST_RANGE = 100_000
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}(?::\\s*(x?){_NUMBER})?")

Vary = Annotated[
    list[str] | None,
    options.option(
        "--vary",
        "NAME=VALUES",
        "Values with commas, or a range with both ends: 0:100:5 in steps of 5, 1:1000:x10 in "
        "factors of 10. Repeat it for a grid.",
    ),
]
Replicates = Annotated[int, typer.Option("--replicates", metavar="N", help="Runs of each setting.")]
Workers = Annotated[
    int | None, options.option("--workers", "N", "Local processes. By default, one per core.")
]
Scheduler = Annotated[
    str | None, options.option("--scheduler", "ADDRESS", "Run on this Dask scheduler's workers.")
]
StoreFolder = Annotated[
    Path | None,
    options.option("--store", "FOLDER", "Keep runs here as they finish, and resume from there."),
]


def sweep(
    model: options.Model,
    vary: Vary = None,
    replicates: Replicates = 1,
    preset: options.Preset = None,
    settings: options.Settings = None,
    network: options.Network = None,
    steps: options.Steps = None,
    seed: options.Seed = None,
    mean_field: options.MeanField = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    store: StoreFolder = None,
    out: options.Out = None,
    curves: Annotated[
        Path | None, options.option("--curves", "FILE", "Write every run's curves as a table.")
    ] = None,
    plot: options.Plot = None,
    as_json: options.AsJson = False,
    plugins: options.Plugins = None,
) -> int:
    """Run a model over a grid of parameters, with replicates."""
    from mesa_behavior import experiments

    outputs.check_outputs([out, curves], plot, store)
    options.load_plugins(plugins)
    varied = _varied(vary, options.parse_settings(settings))
    scenario = options.chosen_scenario(model, preset, settings, network, seed=seed, steps=steps)
    varied = options.as_meant(scenario, varied)
    outputs.spare_inputs(scenario, out, curves, plot)
    # With nothing to plot against, the figure shows the curves.
    plots_curves = plot is not None and all(len(values) == 1 for values in varied.values())
    keeps_curves = curves is not None or plots_curves or _holds_curves(store)
    with running(scenario, workers, scheduler, store) as how:
        result = experiments.sweep(
            scenario,
            varied,
            replicates=replicates,
            curves=keeps_curves,
            mean_field=mean_field,
            **how,
        )
    runs, every_curve = result if keeps_curves else (result, None)

    title = outputs.title_of(scenario)
    title += f": {len(runs):,} run{'s' * (len(runs) > 1)}"
    title += f"{' of the mean field' * mean_field}, seed {how['rng']}"
    figure = None
    if plot is not None:
        from mesa_behavior.viz.experiments import plot_bands, plot_sweep

        figure = (
            plot_bands(every_curve, title=title) if plots_curves else plot_sweep(runs, title=title)
        )
    written = outputs.write_outputs({out: runs, curves: every_curve}, plot, figure)
    if as_json:
        echo_json(runs, None if scenario.seed is not None else how["rng"])
    else:
        means = experiments.intervals(runs)
        note = "Means, with the half-width of the 95% interval:\n" * (replicates > 1)
        typer.echo(f"{title}\n\n{note}{readable(means, 'mean', 'high')}{written}")
    return SOME_RUNS_FAILED if "error" in runs else 0


def _varied(vary: list[str] | None, fixed: dict[str, Any]) -> dict[str, list[Any]]:
    varied = {}
    for name, given in options.parse_settings(vary, "--vary").items():
        if name in fixed:
            raise ValueError(f"--set and --vary both give {name}; keep one")
        values = given if isinstance(given, list) else [given]
        varied[name] = [each for value in values for each in _expanded(name, value)]
    return varied


def _expanded(name: str, value: Any) -> list[Any]:
    """A range's values, in decimal arithmetic so that 0:1:0.1 holds 0.3 and ends at 1."""
    if not isinstance(value, str) or not (match := _RANGE.fullmatch(value)):
        return [value]
    first, last, step = Decimal(match[1]), Decimal(match[2]), Decimal(match[4] or 1)
    by_factor = bool(match[3])
    if by_factor:
        if first == 0:
            raise ValueError(
                f"--vary {name}: factors cannot start from 0; write 0,1:{last}:x{step}"
            )
        possible = first * last > 0 and step > 0 and step != 1
        steps = (last / first).ln() / step.ln() if possible else Decimal(-1)
    else:
        steps = (last - first) / step if step else Decimal(-1)
    if steps < 0 or (steps < 1 and first != last and not match[4]):
        raise ValueError(f"--vary {name}: {value} never reaches its end; write FIRST:LAST:STEP")
    if steps >= _LONGEST_RANGE:
        raise ValueError(f"--vary {name}: {value} has over {_LONGEST_RANGE:,} values")
    count = range(math.floor(steps + Decimal("1e-20")) + 1)
    values = [first * step**k if by_factor else first + k * step for k in count]
    whole = all(abs(number) < 2**53 and number == int(number) for number in values)
    return [int(number) if whole else float(number) for number in values]


def _holds_curves(store: Path | None) -> bool:
    from mesa_behavior.experiments.store import Store

    return store is not None and bool(Store(store).manifest.get("settings", {}).get("curves"))


@contextmanager
def running(
    scenario: Scenario, workers: int | None, scheduler: str | None, store: Path | None
) -> Iterator[dict[str, Any]]:
    """The keywords that say where and how a sweep runs, with the seed settled so it can be told."""
    from mesa_behavior.engine.random import as_seed
    from mesa_behavior.experiments.store import Store

    if workers is not None and scheduler is not None:
        raise ValueError("--workers and --scheduler contradict each other; give one")
    seed = scenario.seed
    if seed is None and store is not None:
        seed = Store(store).manifest.get("rng")
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(_client(scheduler))
        how = {"rng": as_seed(seed), "workers": workers, "client": client, "store": store}
        try:
            yield how
        except KeyboardInterrupt:
            if store is not None:
                typer.echo(f"Stopped. The same command resumes from {store}", err=True)
            raise
        except RuntimeError as error:
            if isinstance(error.__cause__, KeyboardInterrupt):  # as numba wraps it
                raise
            raise ValueError(str(error)) from None  # every run failed, or no worker could start


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            "--scheduler needs Dask: in mesa-behavior's folder, run pip install '.[dask]'"
        ) from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"no Dask scheduler answers at {address} ({error})") from None


def echo_json(table: pd.DataFrame, fresh_seed: int | None) -> None:
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    typer.echo("[\n" + ",\n".join(map(json.dumps, rows)) + "\n]")
    if fresh_seed is not None:
        typer.echo(f"Seed {fresh_seed}", err=True)


def readable(table: pd.DataFrame, center: str, high: str) -> str:
    """Estimates with a row for each point and a column for each outcome."""
    import pandas as pd

    from mesa_behavior.files.options import one_line

    names = list(table.columns[: table.columns.get_loc("outcome")])
    sign = "+" if center == "difference" else ""
    rows: dict[tuple[str, ...], dict[str, str]] = {}
    for row in table.to_dict("records"):
        point = tuple(one_line(str(row[name])) for name in names)
        digits = 1 if row["outcome"] in ("peak_time", "duration") else 4
        cell = "failed" if math.isnan(row[center]) else f"{row[center]:{sign}.{digits}f}"
        if not math.isnan(margin := row[high] - row[center]):
            cell += f" ± {margin:.{digits}f}"
        rows.setdefault(point, dict(zip(names, point, strict=True)))[row["outcome"]] = cell
    shown = pd.DataFrame(rows.values())
    widths = {name: max(len(name), shown[name].str.len().max()) + 1 for name in shown}
    return shown.to_string(index=False, col_space=widths)
