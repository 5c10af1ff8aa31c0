"""The `list` command."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import typer

_ROLES = "disease", "contacts", "behavior", "awareness", "policy"


def listing(
    model: Annotated[
        str | None,
        typer.Argument(
            metavar="[MODEL]",
            help="A model, or a part such as Lockdown, whose parameters to show.",
            show_default=False,
        ),
    ] = None,
) -> None:
    """List the models, or one model's presets and parameters."""
    from mesa_behavior.scenarios import catalog

    if model is None:
        models = [
            (
                name,
                ", ".join(kind.__name__ for kind in catalog.behaviors_of(name)),
                _headline(catalog.model_class(name)),
            )
            for name in catalog.model_names()
        ]
        _table(["Model", "Behavior", "What it is"], models)
        parts = [(role, ", ".join(catalog.type_names(role))) for role in _ROLES]
        _table(["Part", "Types, for composed models"], parts)
        typer.echo("`mesa-behavior list NAME` shows a model's presets and parameters.")
        return
    role = next((role for role in _ROLES if model in catalog.type_names(role)), None)
    kind = catalog.model_class(model) if role is None else catalog.part_class(role, model)
    if not kind.declared:
        typer.echo(inspect.getdoc(kind))
        return
    typer.echo(f"{model}: {_headline(kind)}\n")
    rows = [(name, _shown(p.default), _meaning(p)) for name, p in kind.declared.items()]
    if role is None:
        rows.append(("policy", "none", "Cost per step of unprotected behavior, or a Lockdown (u)"))
    _table(["Parameter", "Default", "Meaning"], rows)
    if role is None:
        presets = [
            (name, ", ".join(f"{key}={_shown(value)}" for key, value in values.items()))
            for name, values in kind.presets.items()
        ]
        _table(["Preset", "Sets"], [(name, text or "the defaults") for name, text in presets])


def _headline(kind: type) -> str:
    return " ".join((inspect.getdoc(kind) or "").split("\n\n")[0].split())


def _meaning(parameter: Any) -> str:
    symbol = f" ({parameter.symbol})" if parameter.symbol else ""
    return "; ".join(filter(None, [parameter.meaning + symbol, parameter.allowed]))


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
