"""Redraw Figs. 2 to 4 of Nemati Fard, Starnini and Tizzoni, and compare with their values."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import mesa_behavior as mb
from mesa_behavior.papers.forward_looking import equivalent_activity, optimal_activity
from mesa_behavior.plots.figures import BLACK, PALETTE, tidy
from mesa_behavior.viz.reproduction import save_small, script_flags

COSTS = np.logspace(-1, 2, 20).round(2).tolist()
COST_LABEL = "Cost of infection $α$"
OUTCOMES = {"peak_prevalence": "Peak prevalence", "attack_rate": "Attack rate"}

# These follow the published Fig. 4, which departs from the text in `discount` and `max_degree`.
SETTINGS: dict[str, dict[str, Any]] = {
    "Homogeneous mean field": {"network": "mixed", "discount": 1},
    "Degree mean field": {"network": "annealed"},
    "Random network": {"network": "random"},
    "Scale-free network": {"network": "scale_free", "max_degree": 100},
}
# Peak and attack ratios by α, from the authors' figure at github.com/lorenzoamir/EpiNetworkPaper.
PUBLISHED = {
    "Homogeneous mean field": {11.29: (0.4338, 0.8442), 100: (0.1024, 0.7184)},
    "Degree mean field": {11.29: (0.3320, 0.7089), 100: (0.0757, 0.6034)},
    "Random network": {11.29: (0.3912, 0.7829), 100: (0.0365, 0.0819)},
    "Scale-free network": {11.29: (0.3448, 0.7014), 100: (0.0370, 0.2223)},
}


def ratios(setting: dict[str, Any], replicates: int) -> pd.DataFrame:
    """The mean outcomes at each α, over those without behavior."""
    equations = setting["network"] in ("mixed", "annealed")
    runs = mb.sweep(
        mb.ForwardLookingModel,
        setting | {"infection_cost": [0, *COSTS]},
        replicates=1 if equations else replicates,
        mean_field=equations,
        workers=1 if equations else None,
        rng=1,
    )
    means = runs.groupby("infection_cost")[list(OUTCOMES)].mean()
    return means.loc[COSTS] / means.loc[0]


def figure_2() -> Figure:
    figure, theta = Figure(figsize=(5.5, 3.8)), np.linspace(0, 1, 400)
    axes = figure.subplots()
    for cost, color in zip((0.1, 1, 10, 100), PALETTE, strict=False):
        axes.plot(theta, optimal_activity(0.3 * theta, cost), color=color, label=f"$α$ = {cost}")
    axes.set(xlabel="Weighted density of infected neighbors $θ$", ylabel="Best activity $a$")
    figure.suptitle("Fig. 2. Activity falls as the risk rises")
    return figure


def figure_3() -> Figure:
    figure, costs = Figure(figsize=(5.5, 3.8)), np.logspace(-4, 2, 200)
    axes = figure.subplots()
    axes.semilogx(costs, equivalent_activity(costs), color=BLACK, label="Root of Eq. 10")
    axes.axvspan(COSTS[0], COSTS[-1], color="0.92", zorder=0, label="Range of Fig. 4")
    axes.set(xlabel=COST_LABEL, ylabel="Equivalent activity $a_{eq}$")
    figure.suptitle("Fig. 3. The activity that feels as bad as illness")
    return figure


def figure_4(results: dict[str, pd.DataFrame], replicates: int) -> Figure:
    figure = Figure(figsize=(9, 4))
    for axes, (column, title) in zip(figure.subplots(1, 2), OUTCOMES.items(), strict=True):
        for (name, ours), color in zip(results.items(), PALETTE, strict=False):
            style = "--" if "mean field" in name else ".-"
            axes.semilogx(ours[column], style, color=color, label=name)
        axes.set(title=title, xlabel=COST_LABEL, ylabel="Ratio to $α$ = 0", ylim=(0, 1.02))
    figure.suptitle(f"Fig. 4. Global (dashed) and local awareness (means of {replicates:,} runs)")
    return figure


def write(figure: Figure, path: Path) -> None:
    for axes in figure.axes:
        tidy(axes)
    figure.set_layout_engine("constrained")
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=4, frameon=False)
    save_small(figure, path, dpi=90)


def main() -> None:
    arguments = script_flags(__file__, __doc__, full="the paper's 1,000 runs a point, not 3")

    replicates = 1000 if arguments.full else 3
    results = {name: ratios(setting, replicates) for name, setting in SETTINGS.items()}
    for number, figure in enumerate([figure_2(), figure_3(), figure_4(results, replicates)], 2):
        write(figure, arguments.out / f"fig{number}.png")

    print(f"{'':32}{'Peak ratio':>20}{'Attack ratio':>20}")
    print(f"{'Fig. 4':24}{'α':>8}" + f"{'published':>12}{'ours':>8}" * 2)
    for name, points in PUBLISHED.items():
        for cost, published in points.items():
            pairs = zip(published, results[name].loc[cost], strict=True)
            print(f"{name:24}{cost:8}" + "".join(f"{a:12.4f}{b:8.4f}" for a, b in pairs))
    print(f"\nFigures are in {arguments.out}")


if __name__ == "__main__":
    main()
