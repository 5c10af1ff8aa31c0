"""From a scenario's plain values to the objects that models take."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mesa_behavior.base.messages import brief, unknown, within
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.scenarios import catalog

NONE = "none"  # TOML has no null
ROLES = {
    "disease": "disease",
    "contacts": "contacts",
    "influence": "contacts",
    "behavior": "behavior",
    "awareness": "awareness",
    "policy": "policy",
}


def parameter_value(name: str, declared: Parameter | None, value: Any, folder: Path) -> Any:
    """The value of one of a paper's parameters."""
    takes_network = declared is not None and hasattr(declared.convert, "takes_files")
    if declared is None or not takes_network or value in (NONE, None, *declared.choices):
        with within(name):
            return plain_value(value)
    if isinstance(value, str):
        # A bare word that names no file is left for the parameter to refuse as a misspelling.
        path = _path(value, folder)
        return path if path.exists() or not value.replace("-", "_").isidentifier() else value
    with within(name):
        return part("contacts", value, folder)


def plain_value(value: Any) -> Any:
    """Numbers and words stay as they are, and a table with `distribution` becomes one."""
    if isinstance(value, Mapping) and "distribution" in value:
        return _distribution(**value)
    if isinstance(value, list):
        return [plain_value(entry) for entry in value]
    return None if isinstance(value, str) and value == NONE else value


def part(role: str, value: Any, folder: Path) -> Any:
    """A disease, contacts, behavior, awareness or policy, from its table or its type's name."""
    if isinstance(value, str):
        if value == NONE:
            return None
        is_file = role == "contacts" and not value.isidentifier()
        value = {"file": value} if is_file else {"type": value}
    if not isinstance(value, Mapping) or (role == "policy" and _is_schedule(value)):
        return value  # the model takes it, or says why not
    table = dict(value)
    implied = {"awareness": "Awareness", "contacts": "StaticNetwork" if "file" in table else None}
    if (name := table.pop("type", implied.get(role))) is None:
        raise ValueError(f"type is missing; choose from {', '.join(catalog.type_names(role))}")
    kind = catalog.part_class(role, name)
    if name in ("StaticNetwork", "RecordedContacts"):
        return _from_file(kind, table, folder)
    if name == "Layers":
        return _layers(kind, table, folder)
    if name == "Mixture":
        return _mixture(kind, table, folder)
    if name == "Disease":
        _require_keys(table, list(inspect.signature(kind).parameters), "states", "infectiousness")
        return kind(**table)
    _require_keys(table, list(kind.declared))
    return kind(**{key: parameter_value(key, None, entry, folder) for key, entry in table.items()})


def _is_schedule(table: Mapping[Any, Any]) -> bool:
    return bool(table) and all(str(key).isdecimal() for key in table)


def _require_keys(table: Mapping[str, Any], known: list[str], *required: str) -> None:
    for key in table:
        if key not in known:
            raise TypeError(unknown("parameter", key, known))
    for key in required:
        if key not in table:
            raise TypeError(f"{key} is missing")


def _path(value: Any, folder: Path) -> Path:
    if not isinstance(value, str | Path) or "\0" in str(value):
        raise TypeError(f"file must be a path, not {brief(value)}")
    return folder / value


def _from_file(kind: Any, table: dict[str, Any], folder: Path) -> Any:
    from mesa_behavior.files.options import Options

    _require_keys(table, ["file", *kind.declared, *inspect.signature(Options).parameters], "file")
    return kind(_path(table.pop("file"), folder), **table)


def _layers(kind: Any, table: dict[str, Any], folder: Path) -> Any:
    _require_keys(table, ["layers", "weights"], "layers")
    layers = table["layers"]
    if isinstance(layers, Mapping):
        layers = dict(layers)
        for name, layer in layers.items():
            with within(f"layer {name!r}"):
                layers[name] = part("contacts", layer, folder)
    return kind(layers, table.get("weights"))


def _mixture(kind: Any, table: dict[str, Any], folder: Path) -> Any:
    _require_keys(table, ["rules"], "rules")
    rules = table["rules"]
    if not isinstance(rules, list) or not all(
        isinstance(r, Mapping) and "share" in r for r in rules
    ):
        raise TypeError("rules must be a list of tables, each with a share and a type")
    shares = []
    for position, rule in enumerate(rules, 1):
        behavior = {key: value for key, value in rule.items() if key != "share"}
        with within(f"rule {position}"):
            nobody = behavior == {"type": NONE}
            shares.append((None if nobody else part("behavior", behavior, folder), rule["share"]))
    return kind(shares)


def _distribution(distribution: Any, **arguments: Any) -> Any:
    from scipy import stats

    families = {
        name: family
        for name, family in vars(stats).items()
        if isinstance(family, stats.rv_continuous | stats.rv_discrete)
    }
    if not isinstance(distribution, str) or distribution not in families:
        raise ValueError(unknown("distribution", distribution, families))
    family = families[distribution]
    shapes = (family.shapes or "").replace(",", " ").split()
    scale = ["scale"] if isinstance(family, stats.rv_continuous) else []
    _require_keys(arguments, [*shapes, "loc", *scale], *shapes)
    for name, value in arguments.items():
        Parameter(0.0).but(name=name).check(value)
    frozen = family(**arguments)
    if not frozen.support()[0] <= frozen.support()[1]:
        raise ValueError(f"{distribution} is not defined for {arguments}")
    return frozen
