"""From single results to the tables that a sweep returns."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.experiments.plan import BOOKKEEPING, DAYS, ROWS, Grid
from mesa_behavior.experiments.workers import Result


class Chunk(NamedTuple):
    """Finished runs that have the same columns, as one file of a store holds them."""

    runs: pd.DataFrame
    curves: pd.DataFrame | None


def chunks_of(results: Iterable[Result], grid: Grid) -> list[Chunk]:
    alike: dict[Any, list[Result]] = {}
    for result in results:
        columns = tuple(result.summary), result.curves and result.curves[0]
        alike.setdefault(columns, []).append(result)
    return [_chunk(group, grid) for group in alike.values()]


def _chunk(results: Sequence[Result], grid: Grid) -> Chunk:
    replicate, point = np.divmod([result.run for result in results], grid.points)
    seeds = [grid.seeds[position] for position in replicate]
    columns = {"point": point, "replicate": replicate, "seed": seeds}
    columns["at_limit"] = [result.at_limit for result in results]
    columns |= {name: [result.summary[name] for result in results] for name in results[0].summary}
    kept = [result.curves for result in results if result.curves]
    if not kept:
        return Chunk(pd.DataFrame(columns), None)
    lengths = [len(values) for _, values in kept]
    curves = {"point": point.repeat(lengths), "replicate": replicate.repeat(lengths)}
    curves["time"] = np.concatenate([np.arange(length) for length in lengths])
    numbers = np.concatenate([values for _, values in kept]).T
    for name, column in zip(kept[0][0], numbers, strict=True):
        if name == DAYS:
            curves["date"] = (
                column.astype(np.int64).astype("datetime64[D]").astype("datetime64[us]")
            )
        else:
            curves[name] = column
    return Chunk(pd.DataFrame(columns), pd.DataFrame(curves))


def run_numbers(frame: pd.DataFrame, grid: Grid) -> Array:
    return frame["replicate"].to_numpy() * grid.points + frame["point"].to_numpy()


def runs_table(chunks: Sequence[Chunk], failures: dict[int, str], grid: Grid) -> pd.DataFrame:
    frames = [chunk.runs for chunk in chunks]
    frames.sort(key=lambda frame: run_numbers(frame, grid).min())
    if failures:
        replicate, point = np.divmod(list(failures), grid.points)
        errors = {"point": point, "replicate": replicate, "error": list(failures.values())}
        frames.append(pd.DataFrame(errors))
    return _tidy(frames, grid, [])


def curves_table(chunks: Sequence[Chunk], grid: Grid) -> pd.DataFrame:
    frames = [chunk.curves for chunk in chunks if chunk.curves is not None]
    frames.sort(key=lambda frame: run_numbers(frame, grid).min())
    return _tidy(frames, grid, ["time"])


def _tidy(frames: Sequence[pd.DataFrame], grid: Grid, within_run: list[str]) -> pd.DataFrame:
    """Frames come by their earliest run, so the columns' order is not that of finishing."""
    keys = ["point", "replicate", *within_run]
    rows = pd.concat(frames or [pd.DataFrame(columns=keys, dtype=int)], ignore_index=True)
    rows = rows.sort_values(keys, ignore_index=True)
    columns: dict[str, Any] = {}
    for name, positions in grid.positions(rows["point"].to_numpy()).items():
        axis = pd.DataFrame(grid.labels[name] if name == ROWS else {name: grid.labels[name]})
        columns |= axis.take(positions).reset_index(drop=True).items()
    parameters = list(columns)
    columns["replicate"] = rows["replicate"]
    columns["seed"] = np.array(grid.seeds)[rows["replicate"]]
    for name in rows:
        if name not in BOOKKEEPING or name in ("time", "error"):
            columns[result_column(name, parameters)] = rows[name]
    return pd.DataFrame(columns, copy=False)


def result_column(name: str, parameters: Iterable[str]) -> str:
    """A result that shares its name with a parameter, as `policy` can, gives way."""
    return f"{name}_result" if name in parameters else name
