"""Parts and tables as a notebook shows them. Whatever a user wrote stays text."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.by import By
from mesa_behavior.base.dotted import key_text
from mesa_behavior.base.parameters import is_distribution

_MOST = 12  # entries of a value that are shown in full


class Html(str):
    """Text that is already safe."""


def text(value: object) -> str:
    if isinstance(value, Html):
        return value
    # A notebook would set whatever stands between two dollar signs as mathematics.
    return html.escape(str(value)).replace("$", "<span>$</span>")


def table(rows: Iterable[Sequence[object]], header: Sequence[object] = ()) -> Html:
    def line(cells: Sequence[object], tag: str) -> str:
        left = 'style="text-align: left; vertical-align: top; padding-right: 1em"'
        return "<tr>" + "".join(f"<{tag} {left}>{text(cell)}</{tag}>" for cell in cells) + "</tr>"

    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    return Html(f"<table>{head}<tbody>{''.join(line(row, 'td') for row in rows)}</tbody></table>")


def section(name: str, remark: str, *content: str) -> str:
    return f"<p><b>{text(name)}</b>{text(remark and f': {remark}')}</p>{''.join(content)}"


def shown(value: Any) -> str:
    """Any parameter's value, in a line."""
    if isinstance(value, float):
        return f"{value:,.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.4g}"
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    if isinstance(value, By):
        return f"by {value.attribute}: {shown(value.values)}"
    if isinstance(value, np.ndarray) and value.size > _MOST and value.dtype.kind in "iuf":
        return f"{value.size:,} values from {shown(value.min())} to {shown(value.max())}"
    if isinstance(value, np.ndarray | np.generic):
        return shown(value.tolist())
    if isinstance(value, Mapping | pd.Series):
        if len(value) > _MOST:
            keys = list(value.keys())
            return f"{len(value):,} values, for {key_text(keys[0])} to {key_text(keys[-1])}"
        return "{" + ", ".join(f"{key_text(k)}: {shown(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"{len(value):,} values" if value[_MOST:] else f"[{', '.join(map(shown, value))}]"
    if is_distribution(value) and hasattr(value, "dist"):
        arguments = [*map(shown, value.args), *(f"{k}={shown(v)}" for k, v in value.kwds.items())]
        return f"{value.dist.name}({', '.join(arguments)})"
    if hasattr(value, "given_parameters"):
        return in_brief(value)
    return getattr(value, "__name__", None) or " ".join(key_text(value).split())[:200]


def in_brief(part: Any) -> str:
    """A part with what it was given. Its own `repr` is kept where that stands for data."""
    given = getattr(part, "given_parameters", {})
    if "shares" not in given and type(part).__repr__.__qualname__ != "Part.__repr__":
        return repr(part)
    return f"{type(part).__name__}({', '.join(f'{k}={shown(v)}' for k, v in given.items())})"


def headline(kind: type) -> str:
    return " ".join((kind.__doc__ or "").strip().split("\n\n")[0].replace("`", "").split())


def part_html(part: Any) -> str:
    """Each parameter with its value and its meaning. Those that were given are bold."""
    given = getattr(part, "given_parameters", {})
    values = getattr(part, "parameter_values", {})
    rows: list[Sequence[object]] = [
        (name, _in_full(value, given), "")
        for name, value in given.items()
        if name not in part.declared and value is not None
    ]
    unused = part.unused_parameters(values) if values else {}
    for name, declared in part.declared.items():
        if values.get(name) is not None and name not in unused:
            value = text(shown(values[name]))
            rows.append(
                (
                    name,
                    Html(f"<b>{value}</b>" if name in given else value),
                    _meaning(declared.meaning),
                )
            )
    if not part.declared:
        rows = [row[:2] for row in rows]
    return section(type(part).__name__, headline(type(part)), table(rows) if rows else "")


def _meaning(words: str) -> str:
    """Only the way that was taken is shown, so nothing is "instead"."""
    words = words.removeprefix("Instead: ").partition(": a ")[0]
    return words[:1].upper() + words[1:]


def _in_full(value: Any, given: Mapping[str, Any]) -> str:
    """A matrix, a mixture's rules and the layers of contacts get a table of their own."""
    if isinstance(value, np.ndarray) and value.ndim == 2 and len(value) <= 20:
        groups = list(getattr(given.get("sizes"), "index", range(len(value))))
        rows = [
            (group, *(f"{x:.3g}" for x in row)) for group, row in zip(groups, value, strict=True)
        ]
        return table(rows, ["", *groups])
    if isinstance(value, list) and value and all(type(pair) is tuple for pair in value):
        return table([shown(entry) for entry in pair] for pair in value[:50])
    if isinstance(value, Mapping) and any(hasattr(one, "declared") for one in value.values()):
        return table((name, shown(one)) for name, one in value.items())
    return shown(value)
