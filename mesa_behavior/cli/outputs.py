"""The files that commands write: checked before the work, and written together after it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from mesa_behavior.scenarios import Scenario


def check_outputs(tables: list[Path | None], plot: Path | None, store: Path | None = None) -> None:
    from mesa_behavior import files
    from mesa_behavior.plots import figures

    for path in filter(None, tables):
        files.check_writable(path, files.TABLE_SUFFIXES)
    if plot is not None:
        files.check_writable(plot, figures.SUFFIXES)
    for path in filter(None, [*tables, plot]):
        files.check_unlocked(path)
    places = [path.expanduser().resolve() for path in filter(None, [*tables, plot, store])]
    if len(set(places)) < len(places):
        raise ValueError("two outputs have the same path; give each its own")


def spare_inputs(scenario: Scenario, *outputs: Path | None) -> None:
    """Refuse to write over a file that the scenario names."""
    for output in filter(None, outputs):
        for text in _texts(scenario.data):
            with suppress(OSError):
                if "\0" not in text and output.expanduser().samefile(scenario.folder / text):
                    raise ValueError(f"{output} is an input of this run; write to another file")


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for entry in value.values() if isinstance(value, dict) else value:
            yield from _texts(entry)


def title_of(scenario: Scenario) -> str:
    return ", ".join(filter(None, [scenario.model or "composed model", scenario.preset]))


def write_outputs(
    tables: dict[Path | None, pd.DataFrame], plot: Path | None = None, figure: Figure | None = None
) -> str:
    """Write the files that were asked for, and return the line that says so."""
    from mesa_behavior import files
    from mesa_behavior.plots import figures

    held: list[OSError] = []  # one file that is open elsewhere must not cost the others
    try:
        with ExitStack() as unfinished:  # the figure appears only if the tables do too
            if plot is not None and figure is not None:
                figures.save(figure, unfinished.enter_context(files.atomic_path(plot, rescue=True)))
            for path, table in tables.items():
                try:
                    if path is not None:
                        files.write_table(table, path)
                except files.WrittenElsewhere as error:
                    held.append(error)
    except files.WrittenElsewhere as error:
        held.append(error)
    if held:
        raise files.WrittenElsewhere(". ".join(map(str, held)))
    written = [str(path) for path in (*tables, plot) if path is not None]
    return f"\n\nWrote {' and '.join(written)}" if written else ""
