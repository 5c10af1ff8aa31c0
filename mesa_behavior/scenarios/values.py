"""From a scenario's plain values to those that parameters take."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from mesa_behavior.base.by import By
from mesa_behavior.base.inputs import Seasonal, as_input
from mesa_behavior.base.messages import brief, unknown, within
from mesa_behavior.base.parameters import REQUIRED, Parameter
from mesa_behavior.parts.diseases.duration import Duration

NONE = "none"  # TOML has no null
TYPES: dict[str, Any] = {"Duration": Duration, "By": By, "Seasonal": Seasonal}
IN_TIME = Parameter(None, convert=as_input)
PER_AGENT = Parameter(None, per_agent=True)


def plain_value(value: Any, folder: Path = Path(), declared: Parameter | None = None) -> Any:
    """Numbers and words stay as they are. A table becomes what its keys say that it is."""
    if isinstance(value, list):
        return [plain_value(entry, folder, declared) for entry in value]
    if isinstance(value, str) and value == NONE:
        return None
    if declared is not None and declared.convert is as_input and is_file_name(value):
        value = {"file": value}
    if not isinstance(value, Mapping):
        return value
    if "distribution" in value:
        return _distribution(dict(value))
    # The keys of a table per agent are people's labels, which may be any words.
    per_agent = declared is not None and bool(declared.per_agent)
    if names_file(value):
        if per_agent:
            raise TypeError(
                "a file here would be a series in time; for a value per person, give the file as "
                'attributes, and write { by = "COLUMN", values = ... }'
            )
        return series_in(value, folder)
    if is_by(value):
        return _by(dict(value), folder, declared)
    if isinstance(name := value.get("type"), str):
        if name not in TYPES:
            raise ValueError(unknown("type", name, TYPES))
        return _built(TYPES[name], {key: value[key] for key in value if key != "type"})
    if not per_agent and (is_seasonal(value) or value.keys() & Duration.declared.keys()):
        in_time = declared is not None and declared.convert is as_input
        return _built(Seasonal if in_time or is_seasonal(value) else Duration, value)
    return value


def each_value(table: Any, folder: Path, declared: Parameter | None = None) -> Any:
    """A table whose keys are names of the user's choosing, such as states or layers."""
    if not isinstance(table, Mapping):
        return plain_value(table, folder)  # whatever takes it says why not
    built = {}
    for key, entry in table.items():
        with within(str(key)):
            built[key] = plain_value(entry, folder, declared)
    return built


def is_file_name(value: Any) -> bool:
    return isinstance(value, Path) or (isinstance(value, str) and not value.isidentifier())


def names_file(table: Any) -> bool:
    return isinstance(table, Mapping) and isinstance(table.get("file"), str | Path)


def is_by(table: Any) -> bool:
    if not isinstance(table, Mapping):
        return False
    words = (table.get(key) for key in ("by", "attribute"))
    is_named = isinstance(table.get("type"), str) and table["type"] == "By"
    return is_named or any(isinstance(word, str) for word in words)


def is_seasonal(table: Mapping[str, Any]) -> bool:
    return "amplitude" in table or "peak" in table


def require_keys(table: Mapping[str, Any], known: Iterable[str], *required: str) -> None:
    known = list(known)
    for key in table:
        if key not in known:
            raise TypeError(unknown("parameter", key, known))
    for key in required:
        if key not in table:
            raise TypeError(f"{key} is missing")


def path_in(folder: Path, value: Any) -> Path:
    if not isinstance(value, str | Path) or "\0" in str(value):
        raise TypeError(f"file must be a path, not {brief(value)}")
    return folder / value


def read_with(
    reader: Callable[..., Any], table: Mapping[str, Any], folder: Path, *more: str
) -> Any:
    """Read the table's `file`. Its other keys are the reader's options, or among `more`."""
    from mesa_behavior.files.options import TABLE_OPTIONS

    own = list(inspect.signature(reader).parameters)[1:-1]
    require_keys(table, ["file", *own, *TABLE_OPTIONS, *more], "file")
    options = {key: value for key, value in table.items() if key != "file"}
    return reader(path_in(folder, table["file"]), **options)


def series_in(table: Mapping[str, Any], folder: Path) -> Any:
    from mesa_behavior.files import read_series

    return read_with(read_series, table, folder)


def _built(kind: Any, table: Mapping[str, Any]) -> Any:
    required = (name for name, own in kind.declared.items() if own.default is REQUIRED)
    require_keys(table, kind.declared, *required)
    return kind(**{key: plain_value(e) if isinstance(e, str) else e for key, e in table.items()})


def _by(table: dict[str, Any], folder: Path, declared: Parameter | None) -> By:
    word = "attribute" if "attribute" in table else "by"
    require_keys(table, [word, "values", "type"], word, "values")
    if (name := table.get("type", "By")) != "By":
        raise ValueError(f"a table with {word} is a By, not {brief(name)}")
    return By(table[word], table["values"]).mapped(lambda one: plain_value(one, folder, declared))


def _distribution(arguments: dict[str, Any]) -> Any:
    from scipy import stats

    families = {
        name: family
        for name, family in vars(stats).items()
        if isinstance(family, stats.rv_continuous | stats.rv_discrete)
    }
    distribution = arguments.pop("distribution")
    if not isinstance(distribution, str) or distribution not in families:
        raise ValueError(unknown("distribution", distribution, families))
    family = families[distribution]
    shapes = (family.shapes or "").replace(",", " ").split()
    scale = ["scale"] if isinstance(family, stats.rv_continuous) else []
    require_keys(arguments, [*shapes, "loc", *scale], *shapes)
    for name, value in arguments.items():
        Parameter(0.0).but(name=name).check(value)
    frozen = family(**arguments)
    if not frozen.support()[0] <= frozen.support()[1]:
        raise ValueError(f"{distribution} is not defined for {arguments}")
    return frozen
