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
from mesa_behavior.viz.reproduction import add_legend, print_table, save_small, script_flags

COST_LABEL = "Cost of infection $α$"
OUTCOMES = {"peak_prevalence": "Peak prevalence", "attack_rate": "Attack rate"}

AS_PUBLISHED: dict[str, dict[str, Any]] = {
    "Homogeneous mean field": {"network": "mixed", "discount": 1},
    "Degree mean field": {"network": "annealed"},
    "Random network": {"network": "random"},
    "Scale-free network": dict(mb.ForwardLookingModel.presets["scale_free_published"]),
}
# The text's settings, where they differ: (the published curve to compare with, the settings).
AS_IN_THE_TEXT: dict[str, tuple[str, dict[str, Any]]] = {
    "Homogeneous mean field, δ = 0.9": ("Homogeneous mean field", {"network": "mixed"}),
    "Scale-free, discrete law up to 316": ("Scale-free network", {"network": "scale_free"}),
    "Scale-free, discrete law up to 100": (
        "Scale-free network",
        {"network": "scale_free", "max_degree": 100},
    ),
}
# Read from the authors' vector figure, at github.com/lorenzoamir/EpiNetworkPaper (commit 3c20e77).
# By α: the peak ratio and the attack ratio of each curve, in the order of AS_PUBLISHED.
_FIG_4 = {
    0.1: (0.9843, 0.9974, 0.9584, 0.9849, 0.9840, 0.9967, 0.9735, 0.9918),
    0.14: (0.9782, 0.9964, 0.9437, 0.9796, 0.9777, 0.9955, 0.9636, 0.9889),
    0.21: (0.9678, 0.9946, 0.9198, 0.9711, 0.9675, 0.9933, 0.9475, 0.9839),
    0.3: (0.9547, 0.9923, 0.8930, 0.9613, 0.9541, 0.9906, 0.9279, 0.9776),
    0.43: (0.9367, 0.9891, 0.8610, 0.9489, 0.9360, 0.9867, 0.9013, 0.9689),
    0.62: (0.9132, 0.9846, 0.8197, 0.9332, 0.9112, 0.9811, 0.8672, 0.9576),
    0.89: (0.8822, 0.9783, 0.7742, 0.9146, 0.8779, 0.9735, 0.8258, 0.9430),
    1.27: (0.8426, 0.9700, 0.7222, 0.8931, 0.8372, 0.9632, 0.7762, 0.9249),
    1.83: (0.7924, 0.9585, 0.6630, 0.8678, 0.7843, 0.9490, 0.7161, 0.9016),
    2.64: (0.7324, 0.9435, 0.5989, 0.8393, 0.7203, 0.9300, 0.6485, 0.8734),
    3.79: (0.6647, 0.9246, 0.5321, 0.8085, 0.6470, 0.9056, 0.5756, 0.8396),
    5.46: (0.5898, 0.9012, 0.4639, 0.7755, 0.5658, 0.8736, 0.4980, 0.7999),
    7.85: (0.5119, 0.8741, 0.3965, 0.7419, 0.4795, 0.8335, 0.4199, 0.7539),
    11.29: (0.4338, 0.8442, 0.3320, 0.7089, 0.3912, 0.7829, 0.3448, 0.7014),
    16.24: (0.3593, 0.8133, 0.2721, 0.6784, 0.3049, 0.7201, 0.2714, 0.6408),
    23.36: (0.2908, 0.7844, 0.2185, 0.6526, 0.2233, 0.6403, 0.2063, 0.5734),
    33.6: (0.2303, 0.7602, 0.1721, 0.6331, 0.1488, 0.5380, 0.1496, 0.4971),
    48.33: (0.1788, 0.7423, 0.1330, 0.6198, 0.0854, 0.4029, 0.1024, 0.4127),
    69.52: (0.1364, 0.7297, 0.1011, 0.6109, 0.0437, 0.2262, 0.0646, 0.3203),
    100: (0.1024, 0.7184, 0.0757, 0.6034, 0.0365, 0.0819, 0.0370, 0.2223),
}
COSTS = list(_FIG_4)
PUBLISHED = pd.DataFrame(
    _FIG_4.values(), COSTS, pd.MultiIndex.from_product([AS_PUBLISHED, OUTCOMES])
)


def mean_outcomes(setting: dict[str, Any], replicates: int) -> pd.DataFrame:
    """By α, from 0: the equations' outcomes, or the means of runs on a network."""
    equations = setting["network"] in ("mixed", "annealed")
    runs = mb.sweep(
        mb.ForwardLookingModel,
        setting | {"infection_cost": [0, *COSTS]},
        replicates=1 if equations else replicates,
        mean_field=equations,
        workers=None if replicates > 100 else 1,
        rng=1,
    )
    return runs.groupby("infection_cost")[[*OUTCOMES, "peak_time"]].mean()


def ratios(means: pd.DataFrame) -> pd.DataFrame:
    return (means.loc[COSTS] / means.loc[0])[list(OUTCOMES)]


def figure_2() -> Figure:
    figure, theta = Figure(figsize=(5.5, 3.8)), np.linspace(0, 1, 400)
    axes = figure.subplots()
    for cost, color in zip((0.1, 1, 10, 100), PALETTE, strict=False):
        axes.plot(theta, optimal_activity(0.3 * theta, cost), color=color, label=f"$α$ = {cost}")
    axes.set(xlabel="Weighted density of infected neighbors $θ$", ylabel="Best activity $a$")
    axes.set(xlim=(0, 1), ylim=(0, 1.02))
    figure.suptitle("Fig. 2. Activity falls as the risk rises")
    return figure


def figure_3() -> Figure:
    figure, costs = Figure(figsize=(5.5, 3.8)), np.logspace(-4, 2, 200)
    axes = figure.subplots()
    axes.semilogx(costs, equivalent_activity(costs), "--", color=BLACK, label="Root of Eq. 10")
    axes.axvspan(COSTS[0], COSTS[-1], color="0.92", zorder=0, label="Range of Fig. 4")
    axes.set(xlabel=COST_LABEL, ylabel="Equivalent activity $a_{eq}$")
    axes.set(xlim=costs[[0, -1]], ylim=(0, 1.02))
    figure.suptitle("Fig. 3. The activity that feels as bad as illness")
    return figure


def figure_4(results: dict[str, pd.DataFrame], replicates: int) -> Figure:
    figure = Figure(figsize=(9, 4.2))
    for axes, (column, title) in zip(figure.subplots(1, 2), OUTCOMES.items(), strict=True):
        for name, color in zip(AS_PUBLISHED, PALETTE, strict=False):
            style = "--" if "mean field" in name else "-"
            axes.semilogx(ratios(results[name])[column], style, color=color, label=name)
            axes.plot(PUBLISHED[name, column], "o", color=color, markersize=4, fillstyle="none")
        axes.plot([], "o", color=BLACK, markersize=4, fillstyle="none", label="Published")
        axes.set(title=title, xlabel=COST_LABEL, ylabel="Ratio to $α$ = 0", ylim=(0, 1.02))
    figure.suptitle(f"Fig. 4. Global (dashed) and local awareness (means of {replicates:,} runs)")
    return figure


def write(figure: Figure, path: Path, columns: int) -> None:
    for axes in figure.axes:
        tidy(axes)
    figure.set_layout_engine("constrained")
    add_legend(figure, columns)
    save_small(figure, path, dpi=90)


def largest_gaps(means: pd.DataFrame, curve: str) -> list[str]:
    gaps = ratios(means) - PUBLISHED[curve]
    return [f"{gap[gap.abs().idxmax()]:+.4f}" for _, gap in gaps.items()]


def report(results: dict[str, pd.DataFrame]) -> None:
    curves = {name: name for name in AS_PUBLISHED}
    curves |= {name: curve for name, (curve, _) in AS_IN_THE_TEXT.items()}
    print_table(
        "Fig. 4: the largest gap over 20 costs, ours minus published",
        ["Curve", "Peak ratio", "Attack ratio"],
        [(name, *largest_gaps(results[name], curve)) for name, curve in curves.items()],
    )
    costs = 0, 11.29, 100
    shown = "{peak_prevalence:.3f} on day {peak_time:.0f}; {attack_rate:.3f}"
    print_table(
        "The peak and its day; the attack rate",
        ["Curve", *(f"α = {cost}" for cost in costs)],
        [
            (name, *(shown.format(**results[name].loc[cost]) for cost in costs))
            for name in AS_PUBLISHED
        ],
    )
    print_table(
        "Fig. 3",
        ["α", "Equivalent activity"],
        [(cost, f"{equivalent_activity(cost):.3f}") for cost in (0.01, 0.1, 1, 10)],
    )


def main() -> None:
    arguments = script_flags(__file__, __doc__, full="the paper's 1,000 runs a point, not 20")
    replicates = 1000 if arguments.full else 20

    results = {name: mean_outcomes(setting, replicates) for name, setting in AS_PUBLISHED.items()}
    for name, (_, setting) in AS_IN_THE_TEXT.items():
        results[name] = mean_outcomes(setting, replicates // 5)
    write(figure_2(), arguments.out / "fig2.png", 4)
    write(figure_3(), arguments.out / "fig3.png", 2)
    write(figure_4(results, replicates), arguments.out / "fig4.png", 3)
    report(results)
    print(f"\nFigures are in {arguments.out}")


if __name__ == "__main__":
    main()
