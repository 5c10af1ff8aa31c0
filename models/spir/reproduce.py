"""Redraw Figs. 2 to 7, S1 and S2 of Nardin et al., and print the values behind their findings."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from mesa_behavior import SPIRModel
from mesa_behavior.papers.spir import expected_times
from mesa_behavior.plots.figures import PALETTE, state_colors, tidy
from mesa_behavior.viz.reproduction import (
    agents_against_ode,
    print_table,
    save_small,
    script_flags,
    wave_peaks,
)

# Axes, and the cases that the text leaves out, follow the authors' plotting scripts:
# github.com/bertybaums/SPIR.
DISEASES = {"disease1": 2100, "disease2": 250}  # and the days to draw
HORIZONS = np.arange(1, 366)
EXAMPLES = {  # protection and horizon with no switching point, one and two
    "disease1": {"A": (0.5, 3), "B": (0.5, 100), "C": (0.5, 364)},
    "disease2": {"A": (0.2, 3), "B": (0.5, 10), "C": (0.75, 33)},  # A and C are ours
}
VARIED = {
    "horizon": (1, 30, 45, 90),
    "decision_rate": (0, 0.01, 0.02),
    "distortion": (1, 1.2, 1.5),
}
RECOVERED_PAYOFFS = 1, 0.97, 0.95, 0.9

SYMBOLS = {"horizon": "H", "decision_rate": "δ", "distortion": "κ"}
HORIZON_LABEL, PREVALENCE_LABEL = "Planning horizon H (days)", "Infectious (%)"
PROMINENCE = 0.001  # of a wave: as many people as start the outbreak


def theory(disease: str, **changes: Any) -> SPIRModel:
    return SPIRModel.preset(disease, n=1, **changes)  # the equations do not depend on n


def name_of(disease: str) -> str:
    return f"Disease {disease[-1]}"


def panels(title: str, mosaic: str, size: tuple[float, float]) -> tuple[Figure, dict[str, Axes]]:
    figure = Figure(size, dpi=90, layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplot_mosaic(mosaic)


@cache
def switching_map(disease: str, cells: int, **changes: Any) -> pd.DataFrame:
    return theory(disease, **changes).switching_map(np.linspace(0, 1, cells + 1), HORIZONS)


def with_payoff(disease: str, state: str, payoff: float) -> dict[str, Any]:
    payoffs = dict(zip("SPIR", theory(disease).payoffs, strict=True)) | {state: payoff}
    return {"payoffs": tuple(payoffs.values())}


def draw_map(axes: Axes, table: pd.DataFrame, title: str) -> Any:
    """The first switching point in color, the second as contours, and blank where there is none."""
    first, second = (100 * table[name].unstack() for name in ("first", "second"))
    grid = HORIZONS, 100 * first.index
    colors = axes.pcolormesh(*grid, first, norm=PowerNorm(0.5, 0, 100), cmap="viridis")
    if second.notna().any(axis=None):
        axes.contour(*grid, second, [30, 50, 70, 90], colors="white", linewidths=0.7)
    axes.set(xlim=(0, 365), ylim=(0, 100), xlabel=HORIZON_LABEL, ylabel="Protection (%)")
    axes.set_title(title, fontsize=10)
    return colors


def add_key(figure: Figure, colors: Any, axes: Any) -> None:
    label = "First switching point (%)\nLines: the second, at 30 to 90%"
    figure.colorbar(colors, ax=axes, label=label, ticks=[0, 5, 25, 50, 75, 100])


def draw_epidemics(axes: Axes, disease: str, name: str, top: float) -> None:
    # Curves can coincide, so each is thinner than the one under it.
    for value, color, width in zip(VARIED[name], PALETTE, (4, 2.8, 1.8, 1.1), strict=False):
        model = theory(disease, **{name: value})
        prevalence = 100 * model.mean_field(DISEASES[disease])["prevalence"]
        axes.plot(prevalence, color=color, linewidth=width, label=f"{SYMBOLS[name]} = {value}")
        for point in model.switching_points()[:1]:
            shared = name == "decision_rate"
            axes.axhline(100 * point, color="0.4" if shared else color, linestyle="--", linewidth=1)
    axes.plot([], color="0.4", linestyle="--", linewidth=1, label="Switching point")
    axes.set(xlabel="Time (days)", ylabel=PREVALENCE_LABEL)
    axes.set(ylim=(0, top), xlim=(0, DISEASES[disease]))
    axes.set_title(name_of(disease), fontsize=10)
    axes.legend(fontsize=8, loc="upper right", framealpha=1)
    tidy(axes)


def figure_of_switching_points(number: str, disease: str, cells: int) -> Figure:
    title = f"Fig. {number}. Switching points of {name_of(disease)}"
    figure, axes = panels(title, "ABC;DDD", (9, 6))
    colors = draw_map(axes["D"], switching_map(disease, cells), "D. All cases (blank: no point)")
    add_key(figure, colors, axes["D"])
    for letter, (protection, horizon) in EXAMPLES[disease].items():
        model = theory(disease, protection=protection, horizon=horizon)
        utilities = model.utilities(np.linspace(0, 1, 201))
        for column, color in zip(utilities, PALETTE[1::-1], strict=True):
            label = column.capitalize()
            axes[letter].plot(100 * utilities.index, utilities[column], color=color, label=label)
        for point in model.switching_points():
            axes[letter].axvline(100 * point, color="0.4", linestyle=":")
        axes[letter].set(xlabel=PREVALENCE_LABEL, ylabel="Expected utility")
        axes[letter].set_title(f"{letter}. Protection {protection:.0%}, H = {horizon}", fontsize=10)
        tidy(axes[letter])
        box = {"boxstyle": "circle", "facecolor": "white", "pad": 0.15}
        axes["D"].text(horizon, 100 * protection, letter, ha="center", va="center", bbox=box)
    axes["A"].legend(fontsize=8)
    return figure


def figure_3() -> Figure:
    prevalence, model = 0.5, theory("disease1", protection=0.5)
    title = "Fig. 3. How a planner expects to spend the horizon (Disease 1, i = ρ = 0.5)"
    figure, axes = panels(title, "SP", (9, 3.4))
    b, g = -np.expm1([-model.transmission_rate, -model.recovery_rate])
    for state, rho, choice in ("S", 1, "Unprotected"), ("P", 1 - model.protection, "Protected"):
        shares = 100 * np.array(expected_times(rho * b * prevalence, g, HORIZONS)) / HORIZONS
        colors = state_colors([state, "I", "R"])
        axes[state].stackplot(HORIZONS, shares, labels=list(colors), colors=colors.values())
        axes[state].set(xlim=(0, 365), ylim=(0, 100), title=choice)
        axes[state].set(xlabel=HORIZON_LABEL, ylabel="Share of the horizon (%)")
        axes[state].legend(loc="lower left", framealpha=1)
    return figure


def figure_4(cells: int) -> Figure:
    title = "Fig. 4. Switching points as the payoff after recovery falls (blank: no point)"
    figure, axes = panels(title, "ABCD;EFGH", (11, 5.2))
    cases = [(disease, u_r) for disease in DISEASES for u_r in RECOVERED_PAYOFFS]
    for letter, (disease, u_r) in zip(axes, cases, strict=True):
        table = switching_map(disease, cells, **with_payoff(disease, "R", u_r))
        colors = draw_map(axes[letter], table, f"{letter}. {name_of(disease)}, $u_R$ = {u_r}")
        axes[letter].label_outer()
    add_key(figure, colors, list(axes.values()))
    return figure


def figure_of_epidemics(title: str, name: str, top: float) -> Figure:
    figure, axes = panels(title, "AB", (9, 3.5))
    for panel, disease in zip(axes.values(), DISEASES, strict=True):
        draw_epidemics(panel, disease, name, top)
    return figure


def figure_of_distortion(number: str, disease: str, cells: int, top: float) -> Figure:
    title = f"Fig. {number}. Distorted prevalence, {name_of(disease)}"
    figure, axes = panels(title, "AB;CC", (9, 6))
    draw_map(axes["A"], switching_map(disease, cells), "A. κ = 1")
    colors = draw_map(axes["B"], switching_map(disease, cells, distortion=1.5), "B. κ = 1.5")
    add_key(figure, colors, axes["B"])
    draw_epidemics(axes["C"], disease, "distortion", top)
    axes["C"].set_title("C. The epidemic", fontsize=10)
    return figure


def outcome(disease: str, label: str, changes: dict[str, Any]) -> tuple[Any, ...]:
    model = theory(disease, **changes)
    model.step_limit = 100_000  # prevalence can linger at a low switching point
    curves = model.mean_field()
    prevalence = curves["prevalence"]
    return (
        f"{name_of(disease)}, {label}",
        ", ".join(f"{point:.3g}" for point in model.switching_points()) or "none",
        f"{prevalence.max():.4f}",
        f"{curves['attack_rate'].iloc[-1]:.4f}",
        len(wave_peaks(prevalence, PROMINENCE)),
        f"{(prevalence > 0.001).sum():,}",
    )


def report(cells: int) -> None:
    rows = []
    for disease in DISEASES:
        for name, values in VARIED.items():
            rows += [outcome(disease, f"{SYMBOLS[name]} = {v}", {name: v}) for v in values]
        rows += [outcome(disease, f"u_P = {u}", with_payoff(disease, "P", u)) for u in (0.97, 0.99)]
    protection, horizon = EXAMPLES["disease1"]["C"]  # with two points, fear can be overdone
    for kappa in 1, 2, 20:
        changes = {"protection": protection, "horizon": horizon, "distortion": kappa}
        rows.append(outcome("disease1", f"Fig. 2C, κ = {kappa}", changes))
    header = ["Case", "Switching points", "Peak", "Attack rate", "Waves", "Days above 0.1%"]
    print_table("From the ODE", header, rows)

    rows = []
    for disease in DISEASES:
        payoffs = (with_payoff(disease, "R", u_r) for u_r in RECOVERED_PAYOFFS)
        maps = (switching_map(disease, cells, **changes)["first"] for changes in payoffs)
        rows.append((name_of(disease), *(f"{first.notna().mean():.0%}" for first in maps)))
    header = ["", *(f"u_R = {u_r}" for u_r in RECOVERED_PAYOFFS)]
    print_table("Fig. 4: the share of each map that has a switching point", header, rows)


def main() -> None:
    arguments = script_flags(__file__, __doc__, full="finer maps, and 20 agent runs, not 5")
    cells, runs = (200, 20) if arguments.full else (50, 5)

    figures = {
        "2": figure_of_switching_points("2", "disease1", cells),
        "3": figure_3(),
        "4": figure_4(cells),
        "5": figure_of_epidemics("Fig. 5. The planning horizon", "horizon", 20),
        "6": figure_of_epidemics("Fig. 6. The decision rate", "decision_rate", 17),
        "7": figure_of_distortion("7", "disease1", cells, 9),
        "S1": figure_of_switching_points("S1", "disease2", cells),
        "S2": figure_of_distortion("S2", "disease2", cells, 17),
    }
    for number, figure in figures.items():
        save_small(figure, arguments.out / f"fig{number}.png")

    report(cells)
    for disease in DISEASES:
        print(f"\n{runs} runs of 100,000 agents, {disease} (the paper: the same as the ODE)")
        print(agents_against_ode(SPIRModel, runs, **SPIRModel.presets[disease]).round(4))
    print(f"\nFigures are in {arguments.out}")


if __name__ == "__main__":
    main()
