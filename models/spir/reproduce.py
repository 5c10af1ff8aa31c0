"""Redraw Figs. 2 to 7 of Nardin et al., and print our values beside what the paper reports."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.signal import find_peaks

from mesa_behavior import SPIRModel
from mesa_behavior.papers.spir import expected_times
from mesa_behavior.plots.figures import PALETTE, state_colors, tidy
from mesa_behavior.viz.reproduction import agents_against_ode, save_small, script_flags

DISEASES = {"disease1": 1500, "disease2": 130}  # and the days to draw
SYMBOLS = {"horizon": "H", "decision_rate": "δ", "distortion": "κ"}
HORIZON_LABEL = "Planning horizon H (days)"

# The paper's text gives these findings without numbers.
PUBLISHED = [
    ("disease1", {"horizon": 1}, "no switching point"),
    ("disease1", {"horizon": 30}, "point not reached"),
    ("disease1", {"horizon": 45}, "lower peak, longer"),
    ("disease1", {"horizon": 90}, "lower peak, longer"),
    ("disease1", {"decision_rate": 0.02}, "lower peak, further waves"),
    ("disease1", {"distortion": 1.5}, "lower point and peak, further waves"),
    ("disease2", {"horizon": 1}, "no switching point"),
    ("disease2", {"horizon": 30}, "small effect"),
    ("disease2", {"horizon": 45}, "point not reached"),
    ("disease2", {"horizon": 90}, "no switching point"),
]


def theory(disease: str, **changes: Any) -> SPIRModel:
    return SPIRModel.preset(disease, n=1, **changes)  # the equations do not depend on n


def name_of(disease: str) -> str:
    return f"Disease {disease[-1]}"


def panels(title: str, mosaic: str, size: tuple[float, float]) -> tuple[Figure, dict[str, Axes]]:
    figure = Figure(size, dpi=90, layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplot_mosaic(mosaic)


def draw_map(axes: Axes, model: SPIRModel, title: str, cells: int) -> Any:
    """The first switching point in color, the second as contours, and blank where there is none."""
    protection = np.linspace(0, 1, cells + 1)
    horizon = np.unique(np.geomspace(1, 10_000, 2 * cells).round().astype(int))
    table = model.switching_map(protection, horizon)
    first, second = (table[name].unstack().to_numpy() for name in ("first", "second"))
    colors = axes.pcolormesh(horizon, 100 * protection, first, vmin=0, vmax=1, cmap="viridis")
    if np.isfinite(second).any():
        lines = axes.contour(
            horizon, 100 * protection, second, [0.25, 0.5, 0.9], colors="white", linewidths=0.7
        )
        axes.clabel(lines, fontsize=7)
    axes.set(xscale="log", xlim=(1, 10_000), ylim=(0, 100))
    axes.set(xlabel=HORIZON_LABEL, ylabel="Protection (%)")
    axes.set_title(title, fontsize=10)
    return colors


def add_key(figure: Figure, colors: Any, axes: Any) -> None:
    label = "First switching point\n(lines: the second; blank: none)"
    figure.colorbar(colors, ax=axes, label=label)


def draw_epidemics(axes: Axes, disease: str, name: str, values: Iterable[float], days: int) -> None:
    # Curves can coincide, so each is thinner than the one under it.
    for value, color, width in zip(values, PALETTE, (4, 2.8, 1.8, 1.1), strict=False):
        model = theory(disease, **{name: value})
        prevalence = model.mean_field(days)["prevalence"]
        axes.plot(prevalence, color=color, linewidth=width, label=f"{SYMBOLS[name]} = {value}")
        for point in model.switching_points()[:1]:
            shared = name == "decision_rate"
            axes.axhline(point, color="0.4" if shared else color, linestyle="--", linewidth=1)
    axes.plot([], color="0.4", linestyle="--", linewidth=1, label="Switching point")
    axes.set(xlabel="Time (days)", ylabel="Share infectious", ylim=(0, 0.2), xlim=(0, days))
    axes.set_title(name_of(disease), fontsize=10)
    axes.legend(fontsize=8, loc="upper right", framealpha=1)
    tidy(axes)


def figure_2(cells: int) -> Figure:
    figure, axes = panels("Fig. 2. Switching points of Disease 1", "ABC;DDD", (9, 6))
    cases = {"A": (0.3, 1000), "B": (0.9, 90), "C": (0.7, 500)}
    add_key(figure, draw_map(axes["D"], theory("disease1"), "D. All cases", cells), axes["D"])
    for letter, (protection, horizon) in cases.items():
        model = theory("disease1", protection=protection, horizon=horizon)
        utilities = model.utilities(np.linspace(0, 1, 201))
        for column, color in zip(utilities, PALETTE[1::-1], strict=True):
            axes[letter].plot(utilities[column], color=color, label=column.capitalize())
        for point in model.switching_points():
            axes[letter].axvline(point, color="0.4", linestyle=":")
        axes[letter].set(xlabel="Share infectious", ylabel="Expected utility")
        axes[letter].set_title(f"{letter}. Protection {protection:.0%}, H = {horizon}", fontsize=10)
        tidy(axes[letter])
        box = {"boxstyle": "circle", "facecolor": "white"}
        axes["D"].text(horizon, 100 * protection, letter, ha="center", va="center", bbox=box)
    axes["A"].legend(fontsize=8)
    return figure


def figure_3(prevalence: float = 0.1) -> Figure:
    title = f"Fig. 3. How a planner expects to spend the horizon (Disease 1, i = {prevalence})"
    figure, axes = panels(title, "SP", (9, 3.4))
    model, horizon = theory("disease1"), np.unique(np.geomspace(1, 10_000, 200).astype(int))
    b, g = -np.expm1([-model.transmission_rate, -model.recovery_rate])
    for state, rho, choice in ("S", 1, "Unprotected"), ("P", 1 - model.protection, "Protected"):
        shares = np.array(expected_times(rho * b * prevalence, g, horizon)) / horizon
        colors = state_colors([state, "I", "R"])
        axes[state].stackplot(horizon, shares, labels=list(colors), colors=colors.values())
        axes[state].set(xscale="log", xlim=(1, 10_000), ylim=(0, 1), title=choice)
        axes[state].set(xlabel=HORIZON_LABEL, ylabel="Share of the horizon")
        axes[state].legend(loc="lower left", framealpha=1)
    return figure


def figure_4(cells: int) -> Figure:
    title = "Fig. 4. Switching points as the payoff after recovery falls"
    figure, axes = panels(title, "ABCD;EFGH", (11, 5.2))
    cases = [(disease, u_r) for disease in DISEASES for u_r in (1, 0.97, 0.95, 0.9)]
    for letter, (disease, u_r) in zip(axes, cases, strict=True):
        model = theory(disease, payoffs=(*theory(disease).payoffs[:3], u_r))
        title = f"{letter}. {name_of(disease)}, $u_R$ = {u_r}"
        colors = draw_map(axes[letter], model, title, cells)
        axes[letter].label_outer()
    add_key(figure, colors, list(axes.values()))
    return figure


def figure_of_epidemics(title: str, name: str, values: Iterable[float]) -> Figure:
    figure, axes = panels(title, "AB", (9, 3.5))
    for panel, (disease, days) in zip(axes.values(), DISEASES.items(), strict=True):
        draw_epidemics(panel, disease, name, values, days)
    return figure


def figure_7(cells: int) -> Figure:
    figure, axes = panels("Fig. 7. Distorted prevalence, Disease 1", "AB;CC", (9, 6))
    for letter, kappa in ("A", 1), ("B", 1.5):
        model = theory("disease1", distortion=kappa)
        colors = draw_map(axes[letter], model, f"{letter}. κ = {kappa}", cells)
    add_key(figure, colors, axes["B"])
    draw_epidemics(axes["C"], "disease1", "distortion", (1, 1.5), 3000)
    axes["C"].set_ylim(0, 0.1)
    axes["C"].set_title("C. The epidemic", fontsize=10)
    return figure


def findings() -> pd.DataFrame:
    rows = []
    for disease, changes, published in PUBLISHED:
        model = theory(disease, **changes)
        curves = model.mean_field()
        ((name, value),) = changes.items()
        rows.append(
            {
                "case": f"{disease}, {SYMBOLS[name]} = {value}",
                "switching point": min(model.switching_points(), default=np.nan),
                "peak": curves["prevalence"].max(),
                "attack rate": curves["attack_rate"].iloc[-1],
                "waves": len(find_peaks(curves["prevalence"], prominence=1e-4)[0]),
                "days above 0.1%": (curves["prevalence"] > 0.001).sum(),
                "the paper": published,
            }
        )
    return pd.DataFrame(rows).set_index("case")


def main() -> None:
    arguments = script_flags(__file__, __doc__, full="finer maps, and 20 agent runs, not 3")
    cells, runs = (200, 20) if arguments.full else (60, 3)

    figures = {
        2: figure_2(cells),
        3: figure_3(),
        4: figure_4(cells),
        5: figure_of_epidemics("Fig. 5. The planning horizon", "horizon", (1, 30, 45, 90)),
        6: figure_of_epidemics("Fig. 6. The decision rate", "decision_rate", (0, 0.01, 0.02, 0.1)),
        7: figure_7(cells),
    }
    for number, figure in figures.items():
        save_small(figure, arguments.out / f"fig{number}.png")

    print(findings().round(4).to_string(na_rep="none"))
    for disease in DISEASES:
        print(f"\n{runs} runs of 100,000 agents, {disease} (the paper: the same as the ODE)")
        print(agents_against_ode(SPIRModel, runs, **SPIRModel.presets[disease]).round(4))
    print(f"\nFigures are in {arguments.out}")


if __name__ == "__main__":
    main()
