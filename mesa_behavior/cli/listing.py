"""The `list` command."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Annotated, Any

import typer

from mesa_behavior.cli import options

_IN_FILES = {
    "ContactMatrix": {
        "matrix": "A file, or a list of rows: the people of each group whom one person meets",
        "sizes": "The people in each group: a file, a list, or a table by group",
        "n": "The number of agents, if they are a sample in proportion",
        "bands": "Gathers sizes by single years of age: a width, lower edges or labels",
    },
    "By": {
        "by": "An attribute of people, such as group",
        "values": "A table by the attribute's value, or a list in the order of the groups",
    },
}


def listing(
    model: Annotated[
        str | None,
        typer.Argument(
            metavar="[MODEL]",
            help="A model, or a part such as Lockdown, whose parameters to show.",
            show_default=False,
        ),
    ] = None,
    plugins: options.Plugins = None,
) -> None:
    """List the models, or one model's presets and parameters."""
    from mesa_behavior.base.messages import unknown
    from mesa_behavior.scenarios import catalog, values

    options.load_plugins(plugins)
    roles = {name: role for role in catalog.BASES for name in catalog.type_names(role)}
    if model is None:
        _overview()
    elif model in roles:
        _parameters(model, catalog.part_class(roles[model], model))
    elif model in values.TYPES:
        _parameters(model, values.TYPES[model])
    elif get_close_matches(model, [*roles, *values.TYPES]) and model not in catalog.model_names():
        raise ValueError(unknown("name", model, [*catalog.model_names(), *roles, *values.TYPES]))
    else:
        _parameters(model, catalog.model_class(model))


def _overview() -> None:
    from mesa_behavior.scenarios import building, catalog, values

    models = [
        (
            name,
            ", ".join(kind.__name__ for kind in catalog.behaviors_of(name)),
            _headline(catalog.model_class(name)),
        )
        for name in catalog.model_names()
    ]
    _table(["Model", "Behavior", "What it is"], models)
    parts = [(role, ", ".join(catalog.type_names(role))) for role in catalog.BASES]
    _table(["Part", "Types, for composed models"], [*parts, ("values", ", ".join(values.TYPES))])
    _table(["Setting", "Meaning, in a composed model"], building.SETTINGS.items())
    typer.echo("`mesa-behavior list NAME` shows the parameters of a model or a type.")


def _parameters(name: str, kind: Any) -> None:
    declared, presets = getattr(kind, "declared", {}), getattr(kind, "presets", None)
    if name in _IN_FILES:
        typer.echo(f"{name}: {_headline(kind)}\n")
        _table(["Parameter", "Meaning"], _IN_FILES[name].items())
        return
    if not declared:
        typer.echo(inspect.cleandoc(kind.__doc__ or f"{name} declares no parameters."))
        return
    typer.echo(f"{name}: {_headline(kind)}\n")
    rows = [(key, _shown(own.default), _meaning(own)) for key, own in declared.items()]
    if presets is not None:
        rows.append(("policy", "none", "Cost per step of unprotected behavior, or a Lockdown (u)"))
    _table(["Parameter", "Default", "Meaning"], rows)
    if presets:
        settings = [
            (preset, ", ".join(f"{key}={_shown(value)}" for key, value in values.items()))
            for preset, values in presets.items()
        ]
        _table(["Preset", "Sets"], [(preset, text or "the defaults") for preset, text in settings])


def _headline(kind: type) -> str:
    from mesa_behavior.base.display import headline

    return headline(kind)


def _meaning(parameter: Any) -> str:
    from mesa_behavior.base.inputs import as_input

    symbol = f" ({parameter.symbol})" if parameter.symbol else ""
    in_time = "a number, a table by time or date, a file, or a Seasonal"
    allowed = in_time if parameter.convert is as_input else parameter.allowed
    return "; ".join(filter(None, [parameter.meaning + symbol, allowed]))


def _shown(value: Any) -> str:
    """A value as `--set` takes it."""
    if value is inspect.Parameter.empty:
        return "required"
    if isinstance(value, tuple):
        return ",".join(map(_shown, value))
    if isinstance(value, float):
        return f"{value:.6g}"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for header in headers:
        table.add_column(header, no_wrap=header != headers[-1], overflow="fold")
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(table)
    console.print()
