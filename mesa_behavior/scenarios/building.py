"""From a scenario's tables to the parts that models take."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mesa_behavior.base.edits import is_ours
from mesa_behavior.base.messages import brief, within
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.scenarios import catalog, values
from mesa_behavior.scenarios.values import NONE, path_in, plain_value, require_keys

__all__ = ["NONE", "plain_value"]  # passed on from `values`

ROLES = {
    "disease": "disease",
    "contacts": "contacts",
    "influence": "contacts",
    "behavior": "behavior",
    "awareness": "awareness",
    "policy": "policy",
}
SETTINGS = {
    "initial_infected": "Fraction infected at first, a By of fractions, or people's labels",
    "initial_states": "Who starts in other states, such as { R = 0.2 }",
    "immunity": "Share of infections that one is spared; it may differ between people",
    "transmission_factor": "Multiplies transmission; it may vary in time",
    "processes": "Such as imports and vaccination, each under [[processes]]",
    "attributes": "A file with a row for each person",
    "group_by": "Attributes to record curves by, besides group",
    "start": "The date of time 0",
    "clock": "discrete or continuous",
}
"""A composed model's other keywords, and what each means."""

_INNER_PARTS = {
    r"processes\.\d+": "process",
    r"behavior\.rules\.\d+": "behavior",
    r"contacts\.layers\.[^.]+": "contacts",
}
_INPUTS = r"transmission_factor|policy\.levels|processes\.\d+\.(rate|doses)|contacts\.weights\..*"
_MOMENT = re.compile(r"-?\d[\d:T -]*")


def keyword_value(name: str, value: Any, folder: Path) -> Any:
    """The value of one of `EpidemicModel`'s keywords, or of a dotted name within one."""
    inner = (role for pattern, role in _INNER_PARTS.items() if re.fullmatch(pattern, name))
    with within(name):
        if role := ROLES.get(name) or next(inner, None):
            return part(role, value, folder)
        if name == "processes":
            return _processes(value, folder)
        if name == "attributes":
            return _attributes(value, folder)
        if name == "initial_states":
            return values.each_value(value, folder, values.PER_AGENT)
        if name == "contacts.sizes":
            return _sizes(value, folder)
        if re.fullmatch(_INPUTS, name):
            return plain_value(value, folder, values.IN_TIME)
        return plain_value(value, folder, values.PER_AGENT if name in SETTINGS else None)


def parameter_value(name: str, declared: Parameter | None, value: Any, folder: Path) -> Any:
    """The value of one of a paper's or a part's parameters."""
    takes_network = declared is not None and hasattr(declared.convert, "takes_files")
    if declared is None or not takes_network or value in (NONE, None, *declared.choices):
        with within(name):
            return plain_value(value, folder, declared)
    if isinstance(value, str):
        # A bare word that names no file is left for the parameter to refuse as a misspelling.
        path = path_in(folder, value)
        return path if path.exists() or not value.replace("-", "_").isidentifier() else value
    with within(name):
        return part("contacts", value, folder)


def part(role: str, value: Any, folder: Path) -> Any:
    """A part in one of the catalog's roles, from its table or its type's name."""
    if isinstance(value, str):
        if value == NONE:
            return None
        is_file = role in ("contacts", "policy") and values.is_file_name(value)
        value = {"file": value} if is_file else {"type": value}
    if not isinstance(value, Mapping):
        return value  # the model takes it, or says why not
    if role == "policy" and _is_levels(value):
        levels = {key: entry for key, entry in value.items() if key != "scale"}
        if "scale" not in value:
            return plain_value(levels, folder, values.IN_TIME)
        value = {"levels": levels, "scale": value["scale"]}
    table = dict(value)
    if (name := table.pop("type", _implied_type(role, table))) is None:
        raise ValueError(f"type is missing; choose from {', '.join(catalog.type_names(role))}")
    kind = catalog.part_class(role, name)
    # A plugin's class that keeps the constructor of one of ours is written as that one is.
    maker = next(base for base in kind.__mro__ if "__init__" in vars(base))
    return _BUILDERS.get(maker.__name__ if is_ours(maker) else "", _from_keywords)(
        kind, table, folder
    )


def _is_levels(table: Mapping[Any, Any]) -> bool:
    """Whether a policy's table is itself values in time, with or without a `scale`."""
    if "type" in table:
        return isinstance(table["type"], str) and table["type"] == "Seasonal"
    times = [str(key) for key in table if key != "scale"]
    by_time = bool(times) and all(map(_MOMENT.fullmatch, times))
    return by_time or values.names_file(table) or values.is_seasonal(table)


def _implied_type(role: str, table: Mapping[str, Any]) -> str | None:
    if role == "contacts" and table.keys() & {"matrix", "sizes"}:
        return "ContactMatrix"
    if role == "contacts" and "file" in table:
        return "StaticNetwork"
    if role == "policy" and "levels" in table:
        return "Schedule"
    return "Awareness" if role == "awareness" else None


def keywords_of(kind: Any) -> dict[str, inspect.Parameter]:
    """What a class's constructor names, with what it passes on to its bases as `**keywords`."""
    named: dict[str, inspect.Parameter] = {}
    for base in (base for base in kind.__mro__[:-1] if "__init__" in vars(base)):
        own = list(inspect.signature(base.__init__).parameters.values())[1:]
        for keyword in own:
            if keyword.kind in (keyword.POSITIONAL_OR_KEYWORD, keyword.KEYWORD_ONLY):
                named.setdefault(keyword.name, keyword)
        if not any(keyword.kind is keyword.VAR_KEYWORD for keyword in own):
            break
    return named


def _from_keywords(kind: Any, table: dict[str, Any], folder: Path) -> Any:
    require_keys(table, {**kind.declared, **keywords_of(kind)})
    keywords = {
        key: parameter_value(key, kind.declared.get(key), entry, folder)
        for key, entry in table.items()
    }
    if "file" in table and "file" not in kind.declared:  # of a plugin's part
        keywords["file"] = path_in(folder, table["file"])
    return kind(**keywords)


def _from_file(kind: Any, table: dict[str, Any], folder: Path) -> Any:
    from mesa_behavior.files.options import Options

    require_keys(table, ["file", *kind.declared, *inspect.signature(Options).parameters], "file")
    return kind(path_in(folder, table.pop("file")), **table)


def _matrix(kind: Any, table: dict[str, Any], folder: Path) -> Any:
    from mesa_behavior.files.options import TABLE_OPTIONS

    if "file" in table and "matrix" in table:
        raise ValueError("file and matrix both give the matrix; keep one")
    matrix = table.pop("file", table.pop("matrix", None))
    if values.names_file(matrix):
        require_keys(matrix, ["file", *TABLE_OPTIONS])
        table |= matrix
        matrix = table.pop("file")
    if matrix is None:
        raise TypeError("matrix is missing; give a file, or a list of rows")
    require_keys(table, ["matrix", "sizes", "n", "bands", *TABLE_OPTIONS], "sizes")
    with within("sizes"):
        sizes = _sizes(table.pop("sizes"), folder)
    table |= {key: plain_value(table[key]) for key in table.keys() & {"n", "bands"}}
    is_file = isinstance(matrix, str | Path)
    return kind(path_in(folder, matrix) if is_file else matrix, sizes, **table)


def _sizes(value: Any, folder: Path) -> Any:
    from mesa_behavior.files import read_sizes

    value = {"file": value} if isinstance(value, str | Path) else value
    return values.read_with(read_sizes, value, folder) if values.names_file(value) else value


def _attributes(value: Any, folder: Path) -> Any:
    from mesa_behavior.files import read_attributes

    if isinstance(value, str | Path):
        value = None if value == NONE else {"file": value}
    if not values.names_file(value):
        return value
    table = values.read_with(read_attributes, value, folder, "missing")
    return table.rename_axis(table.index.name or "label")  # so that no column is taken for labels


def _processes(tables: Any, folder: Path) -> Any:
    if tables is None or (isinstance(tables, str) and tables == NONE):
        return None
    processes = []
    for position, table in enumerate(tables if isinstance(tables, list | tuple) else [tables]):
        with within(f"position {position}"):
            processes.append(part("process", table, folder))
    return [process for process in processes if process is not None]


def _layers(kind: Any, table: dict[str, Any], folder: Path) -> Any:
    require_keys(table, ["layers", "weights"], "layers")
    layers = table["layers"]
    if isinstance(layers, Mapping):
        layers = dict(layers)
        for name, layer in layers.items():
            with within(f"layer {name!r}"):
                layers[name] = part("contacts", layer, folder)
    with within("weights"):
        weights = values.each_value(table.get("weights"), folder, values.IN_TIME)
    return kind(layers, weights)


def _mixture(kind: Any, table: dict[str, Any], folder: Path) -> Any:
    require_keys(table, ["rules"], "rules")
    rules = table["rules"]
    if not isinstance(rules, list) or not all(
        isinstance(r, Mapping) and "share" in r for r in rules
    ):
        raise TypeError("rules must be a list of tables, each with a share and a type")
    shares = []
    for position, rule in enumerate(rules, 1):
        behavior = {key: value for key, value in rule.items() if key != "share"}
        with within(f"rule {position}"):
            nobody = behavior in ({"type": NONE}, {"type": None})
            shares.append((None if nobody else part("behavior", behavior, folder), rule["share"]))
    return kind(shares)


def _disease(kind: Any, table: dict[str, Any], folder: Path) -> Any:
    require_keys(table, keywords_of(kind), "states", "infectiousness")
    for key in table.keys() & {"r0", "infection_probability", "transmission_rate"}:
        table[key] = plain_value(table[key])
    with within("durations"):
        table["durations"] = values.each_value(table.get("durations"), folder)
    if not isinstance(outcomes := table.get("outcomes", {}), Mapping):
        raise TypeError(f"outcomes must be a table by state, not {brief(outcomes)}")
    for state, shares in outcomes.items():
        with within(f"outcomes: {state}"):
            build = plain_value if values.is_by(shares) else values.each_value
            table["outcomes"] = {
                **table["outcomes"],
                state: build(shares, folder, values.PER_AGENT),
            }
    return kind(**table)


_BUILDERS: dict[str, Callable[[Any, dict[str, Any], Path], Any]] = {
    "StaticNetwork": _from_file,
    "RecordedContacts": _from_file,
    "ContactMatrix": _matrix,
    "Layers": _layers,
    "Mixture": _mixture,
    "Disease": _disease,
}
