"""A run's curves, its flows and its groups as figures."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex

from mesa_behavior.base.curves import columns_of, mean_field_label
from mesa_behavior.base.messages import brief, unknown
from mesa_behavior.plots import figures
from mesa_behavior.plots.figures import BLACK, BLUE, GREEN, PALETTE, PURPLE, as_text, state_colors
from mesa_behavior.plots.showing import new_figure, one_panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DASHED: dict[str, Any] = {"linestyle": "--", "linewidth": 1}
_SIZE = 8, 4.2  # of a figure with one panel, in inches


def plot_curves(
    curves: pd.DataFrame,
    companion: pd.DataFrame | None = None,
    *,
    columns: str | Sequence[str] | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Figure:
    """Draw health and behavior over time, with periods of policy shaded.

    Parameters
    ----------
    curves : DataFrame
        From `run()` or `mean_field()`.
    companion : DataFrame, optional
        A mean field, which is drawn dashed over the curves.
    columns : str or list, optional
        Draws only these curves, in one panel.
    title : str, optional
    ax : Axes, optional
        Where to draw that one panel. By default it then shows the states.
    """
    _require_table(curves, "run() or mean_field()")
    states = columns_of(curves, "state", "flow")
    if columns is not None or ax is not None:
        colors = _colors(_chosen("curve", columns, _numeric(curves), states))
        label = figures.in_words(*colors) if len(colors) == 1 else "Share of people"
        return _one(curves, companion, colors, label, title, ax)
    panels = [("Share of people", state_colors(states)), ("Prevalence", _colors(["prevalence"]))]
    for kind, label in ("behavior", "Behavior, mean"), ("process", "Processes, mean"):
        if own := columns_of(curves, kind):
            palette = itertools.cycle([BLUE, GREEN, PURPLE, BLACK])
            panels.append((label, dict(zip(own, palette, strict=False))))
    _chosen("curve", "prevalence", _numeric(curves), [])
    figure = new_figure(8, 0.8 + 2.1 * len(panels))
    for axes, (label, colors) in zip(
        figure.subplots(len(panels), sharex=True), panels, strict=True
    ):
        _draw(axes, curves, colors, companion)
        # The dashes and the shading mean the same in every panel, so the last explains them.
        _finish(axes, curves, label, None if label == panels[-1][0] else len(colors), companion)
        axes.label_outer()
    figure.align_ylabels()
    if title := _titled(title, curves):
        figure.suptitle(title)
    return figure


def plot_flows(
    flows: pd.DataFrame,
    companion: pd.DataFrame | None = None,
    *,
    states: str | Sequence[str] | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Figure:
    """Draw the entries into each state in each step.

    Parameters
    ----------
    flows : DataFrame
        From `model.flows` or `mean_field(flows=True)`.
    companion : DataFrame, optional
        The mean field's flows, which are drawn dashed.
    states : str or list, optional
        By default, every state that anyone enters. Deaths are easier to see alone.
    title : str, optional
    ax : Axes, optional
    """
    _require_table(flows, "model.flows")
    if "prevalence" in flows:
        raise ValueError("these are curves; give model.flows, or mean_field(flows=True)")
    known = _numeric(flows)
    names = _chosen("state", states, known, [name for name in known if flows[name].any()] or known)
    colors = {name: color for name, color in state_colors(known).items() if name in names}
    return _one(flows, companion, colors, "Entries per step, share of people", title, ax)


def plot_curves_by(
    table: pd.DataFrame,
    companion: pd.DataFrame | None = None,
    *,
    column: str = "prevalence",
    title: str = "",
    ax: Axes | None = None,
) -> Figure:
    """Draw one curve for each group of people.

    Parameters
    ----------
    table : DataFrame
        From `curves_by()` or `mean_field(by=...)`.
    companion : DataFrame, optional
        The mean field by the same groups, which is drawn dashed.
    column : str
        The curve, such as "attack_rate" or "D".
    title : str, optional
    ax : Axes, optional
    """
    attribute, wide = _by_group(table, column)
    groups = [name for name in wide if name not in ("date", "policy")]
    if len(groups) < len(PALETTE):
        shades = list(PALETTE)
    else:  # many groups are mostly ages, which have an order
        shades = [to_hex(shade) for shade in colormaps["viridis"](np.linspace(0, 0.9, len(groups)))]
    colors = dict(zip(groups, shades, strict=False))
    beside = None if companion is None else _by_group(companion, column)[1]
    label = f"{figures.in_words(column)}, within each group"
    return _one(wide, beside, colors, label, title, ax, attribute)


def plot_model(
    model: Any,
    columns: str | Sequence[str] | None,
    by: str | None,
    flows: bool,
    mean_field: bool,
    title: str,
    ax: Axes | None,
) -> Figure:
    if by is not None and flows:
        raise ValueError("flows are not recorded by group; plot incidence with by= instead")
    if by is not None and not isinstance(columns, str | None):
        raise TypeError(f"with by=, each group is a line, so name one curve, not {brief(columns)}")
    table = model.curves_by(by) if by is not None else model.flows if flows else model.curves
    which = {"by": by} if by is not None else {"flows": True} if flows else {}
    steps = len(model.curves) - 1
    companion = model.mean_field(steps, **which) if mean_field else None
    if by is not None:
        return plot_curves_by(
            table, companion, column=str(columns or "prevalence"), title=title, ax=ax
        )
    if flows:
        return plot_flows(table, companion, states=columns, title=title, ax=ax)
    return plot_curves(table, companion, columns=columns, title=title, ax=ax)


def _by_group(table: pd.DataFrame, column: str) -> tuple[str, pd.DataFrame]:
    """The attribute, and a table with a column for each of its values, under a tuple of one."""
    _require_table(table, "curves_by()", indexed=False)
    attribute, *curves = table.columns.drop(["time", "date"], errors="ignore")
    _chosen("curve", [column], curves, [])
    shared = table.drop_duplicates("time").set_index("time")
    wide = {name: shared[name] for name in ("date", "policy") if name in shared}
    groups = table.groupby(attribute, sort=False, observed=True)
    lines: dict[Any, Any] = {(name,): rows.set_index("time")[column] for name, rows in groups}
    frame = pd.DataFrame(wide | lines)
    frame.attrs = table.attrs
    return attribute, frame


def _require_table(table: Any, source: str, indexed: bool = True) -> None:
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise TypeError(f"this takes the table from {source}, not {brief(table)}")
    if indexed and "time" in table and table["time"].duplicated().any():
        raise ValueError("this table has several rows for a time; use plot_curves_by or plot_bands")
    if not indexed and "time" not in table:
        raise ValueError(f"this table has no column time; give the one from {source}")


def _numeric(table: pd.DataFrame) -> list[str]:
    return [name for name in table if table[name].dtype.kind in "biuf" and name != "time"]


def _chosen(kind: str, given: Any, known: Iterable[str], default: list[str]) -> list[str]:
    names = [given] if isinstance(given, str) else list(given or default)
    for name in names:
        if name not in known:
            raise ValueError(unknown(kind, name, known))
    return names


def _colors(names: list[str]) -> dict[str, str]:
    """Prevalence has the color of the ill, unless they are drawn too."""
    ill = {} if "I" in names else {"prevalence": "I"}
    return dict(zip(names, state_colors(ill.get(n, n) for n in names).values(), strict=False))


def _one(
    table: pd.DataFrame,
    companion: pd.DataFrame | None,
    colors: Mapping[Any, str],
    label: str,
    title: str,
    ax: Axes | None,
    heading: str | None = None,
) -> Figure:
    figure, axes = one_panel(ax, *_SIZE)
    _draw(axes, table, colors, companion)
    _finish(axes, table, label, None, companion, heading, beside=ax is None)
    if title := _titled(title, table):
        axes.set_title(title)
    return figure


def _titled(title: str, table: pd.DataFrame) -> str:
    """An approximation says that it is one, whatever the title."""
    note = table.attrs.get("approximation")
    lines = [title, mean_field_label(table) if note and note not in title else ""]
    return as_text("\n".join(filter(None, lines)))


def _draw(
    axes: Axes, table: pd.DataFrame, colors: Mapping[Any, str], companion: pd.DataFrame | None
) -> None:
    times = figures.times_of(table)
    for name, color in colors.items():
        marker = "o" if len(table) == 1 else ""  # a single point draws no line
        label = as_text(name[0] if isinstance(name, tuple) else name)
        axes.plot(times, table[name], color=color, marker=marker, label=label)
        if companion is not None and name in companion:
            axes.plot(figures.times_of(companion, table), companion[name], color=color, **_DASHED)
    if "policy" in table and table["policy"].any():
        axes.fill_between(
            times,
            table["policy"] > 0,
            step="post",
            transform=axes.get_xaxis_transform(),
            color="gray",
            alpha=0.15,
            linewidth=0,
            label="policy in force",
        )
    axes.set_xlim(times[0], max(times[0] + 1, times[-1]))
    axes.set_ylim(bottom=min(0, *(table[name].fillna(0).min() for name in colors)))


def _finish(
    axes: Axes,
    table: pd.DataFrame,
    label: str,
    entries: int | None,
    companion: pd.DataFrame | None,
    heading: str | None = None,
    beside: bool = True,
) -> None:
    if companion is not None and entries is None:
        axes.plot(
            [], [], color="gray", label=figures.wrapped(mean_field_label(companion)), **_DASHED
        )
    figures.legend(axes, entries, heading, beside=beside)
    figures.time_axis(axes, table)
    axes.set_ylabel(as_text(label))
    figures.tidy(axes)
