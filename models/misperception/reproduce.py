"""Redraw Figs. 1 to 5 of Espinoza et al., and print our values beside what the paper reports."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import brentq

from mesa_behavior import MisperceptionModel
from mesa_behavior.plots.figures import BLACK, PALETTE, state_colors, tidy
from mesa_behavior.viz.reproduction import agents_against_ode, print_table, save_small, script_flags

LABELS = {
    "sigma": "Asymptomatic fraction σ",
    "epsilon": "Their infectiousness ε",
    "horizon": "Planning horizon τ (days)",
}
SYMBOLS = {"sigma": "σ", "epsilon": "ε"}
HORIZONS, LEVELS = range(1, 61), (0.3, 0.5, 0.7)
STARTS = 1, 0  # of `terminal_value`; the figures use the first


def curves(days: int | None = None, sigma: float = 0.5, epsilon: float = 0.4, **more: Any) -> Any:
    shares = {"asymptomatic_fraction": sigma, "asymptomatic_infectiousness": epsilon}
    if more.get("adaptive", True):
        more.setdefault("terminal_value", STARTS[0])
    model = MisperceptionModel(n=1, **shares, **more)  # the equations do not depend on n
    model.step_limit = 100_000  # an outbreak with R0 near 1 fades very slowly
    return model.mean_field(days)


@cache
def attack_rate(**parameters: Any) -> float:
    return curves(**parameters)["attack_rate"].iloc[-1]


def by_horizon(**parameters: Any) -> pd.Series:
    return pd.Series({days: attack_rate(**parameters, horizon=days) for days in HORIZONS})


def panels(title: str, rows: int, columns: int) -> tuple[Figure, Any]:
    figure = Figure((9.5, 0.5 + 3 * rows), dpi=90, layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns)


def figure_1() -> Figure:
    figure, both = panels("Fig. 1. Adaptive behavior (solid) and constant contacts (dashed)", 1, 2)
    for axes, sigma in zip(both, (0.3, 0.6), strict=True):
        adaptive, constant = curves(220, sigma), curves(220, sigma, adaptive=False)
        for state, color in state_colors(["S", "E", "A", "I_C", "R"]).items():
            axes.plot(adaptive[state], color=color, label=f"${state}$")
            axes.plot(constant[state], color=color, linestyle="--", linewidth=1)
        axes.plot(adaptive["activity"], color=BLACK, label="$C^S / C^*$")
        axes.set(title=f"σ = {sigma}", xlabel="Time (days)", ylabel="Share")
        tidy(axes)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    return figure


def figure_2() -> Figure:
    figure, both = panels("Fig. 2. The recovered, under adaptive behavior", 1, 2)
    for axes, epsilon in zip(both, (0.3, 0.6), strict=True):
        for sigma, color in zip((0, 0.3, 0.6), PALETTE, strict=False):
            axes.plot(curves(250, sigma, epsilon)["R"], color=color, label=f"σ = {sigma}")
        axes.set(title=f"ε = {epsilon}", xlabel="Time (days)", ylabel="Share recovered")
        axes.set_ylim(0, 0.9)
        axes.legend()
        tidy(axes)
    return figure


def figure_of_surfaces(title: str, cases: dict[str, dict[str, Any]], shares: Any) -> Figure:
    """The paper's surfaces with their plane at σ = 0, and under each the same seen from above."""
    figure = Figure((9.5, 7.2), dpi=90, layout="constrained")
    figure.suptitle(title)
    grid, (sigmas, epsilons) = figure.add_gridspec(2, len(cases)), np.meshgrid(shares, shares)
    for column, (name, fixed) in enumerate(cases.items()):
        rates = np.array(
            [[attack_rate(sigma=s, epsilon=e, **fixed) for s in shares] for e in shares]
        )
        baseline = rates[0, 0]
        surface: Any = figure.add_subplot(grid[0, column], projection="3d", computed_zorder=False)
        style = {"cmap": "viridis", "vmin": 0, "vmax": 1, "rstride": 1, "cstride": 1}
        surface.plot_surface(sigmas, epsilons, np.minimum(rates, baseline), **style)
        plane = np.full_like(rates, baseline)
        surface.plot_surface(sigmas, epsilons, plane, color="0.5", alpha=0.4, linewidth=0)
        higher = np.where(rates >= baseline, rates, np.nan)
        surface.plot_surface(sigmas, epsilons, higher, **style)
        surface.view_init(20, -35)
        surface.set(xlabel="σ", ylabel="ε", zlim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
        surface.set_box_aspect(None, zoom=0.9)
        surface.set_title(f"{name}\n{baseline:.3f} at σ = 0 (gray plane)", fontsize=10)

        axes = figure.add_subplot(grid[1, column])
        colors = axes.contourf(shares, shares, rates, np.linspace(0, 1, 41), cmap="viridis")
        axes.set(xlabel=LABELS["sigma"], ylabel=LABELS["epsilon"])
        # With σ = 0 the attack rate is the baseline itself, and its contour would be noise.
        if (above := rates[:, 1:] - baseline).max() > 1e-4:
            levels = {"levels": [0, 1], "colors": "none", "hatches": ["//"]}
            hatched = axes.contourf(shares[1:], shares, above, **levels)
            axes.contour(shares[1:], shares, above, [0], colors=BLACK, linewidths=1)
    key = hatched.legend_elements()[0]
    figure.legend(key, ["Higher than without asymptomatic cases"], loc="outside lower center")
    figure.colorbar(colors, ax=figure.axes, label="Attack rate", ticks=np.linspace(0, 1, 6))
    return figure


def figure_5(cells: int) -> Figure:
    figure, (top, bottom) = panels("Fig. 5. The planning horizon", 2, 2)
    shares = np.linspace(0.3, 0.7, cells // 2 + 1)
    for lines, surface, name, held in zip(
        top, bottom, SYMBOLS, ("ε = 0.4", "σ = 0.5"), strict=True
    ):
        for share, color in zip(LEVELS, PALETTE, strict=False):
            rates = by_horizon(**{name: share})
            lines.plot(rates, color=color, label=f"{SYMBOLS[name]} = {share}")
            lines.plot(rates.idxmin(), rates.min(), "o", color=color)
        lines.axvspan(20, 25, color="0.88", label="Best in the paper")
        lines.set(title=held, xlabel=LABELS["horizon"], ylabel="Attack rate")
        lines.legend(fontsize=8, loc="upper right", ncols=2, framealpha=1)
        lines.set_ylim(top=1)
        tidy(lines)
        rates = np.array([by_horizon(**{name: share}) for share in shares])
        colors = surface.contourf(HORIZONS, shares, rates, 16, cmap="viridis")
        best = np.take(HORIZONS, rates.argmin(axis=1))
        surface.plot(best, shares, color=PALETTE[1], label="Best horizon")
        surface.set(xlabel=LABELS["horizon"], ylabel=LABELS[name])
        surface.legend(fontsize=8, loc="lower right", framealpha=1)
        figure.colorbar(colors, ax=surface, label="Attack rate")
    return figure


def border(sigma: float, **fixed: Any) -> float:
    """The ε above which asymptomatic cases raise the attack rate."""
    baseline = attack_rate(sigma=0, **fixed)
    return brentq(
        lambda e: attack_rate(sigma=sigma, epsilon=e, **fixed) - baseline, 0, 1, xtol=1e-4
    )


def findings(start: float) -> dict[str, str]:
    def listed(values: Any, form: str) -> str:
        return ", ".join(format(value, form) for value in values)

    own: dict[str, Any] = {"terminal_value": start}
    lowest = (curves(sigma=sigma, **own)["activity"].min() for sigma in (0.3, 0.6))
    found = {"Fewest contacts at σ = 0.3, 0.6": listed(lowest, ".0%")}
    for epsilon in 0.3, 0.6:
        rates = (attack_rate(sigma=sigma, epsilon=epsilon, **own) for sigma in (0, 0.3, 0.6))
        found[f"Attack rate at σ = 0, 0.3, 0.6, with ε = {epsilon}"] = listed(rates, ".3f")
    kept = [own | {"symptomatic_contacts": share} for share in (1, 0.75, 0.5)]
    borders = [border(sigma, **own) for sigma in np.arange(1, 11) / 10]
    found["Border in ε, over σ = 0.1 to 1"] = f"{min(borders):.2f} to {max(borders):.2f}"
    baselines = np.array([attack_rate(sigma=0, **fixed) for fixed in kept])
    found["Attack rate at σ = 0, with C_I = 100%, 75%, 50%"] = listed(baselines, ".3f")
    rises = [attack_rate(sigma=0.6, epsilon=0.6, **fixed) for fixed in kept] - baselines
    found["Its rise at σ = ε = 0.6, with the same C_I"] = listed(rises, ".3f")
    for sigma in 0.25, 0.5, 0.75:
        borders = [border(sigma, **fixed) for fixed in kept]
        found[f"Border at σ = {sigma}, with the same C_I"] = listed(borders, ".3f")
    losses = []
    for name, symbol in SYMBOLS.items():
        lines = [by_horizon(**{name: share}, **own) for share in LEVELS]
        found[f"Best horizon at {symbol} = 0.3, 0.5, 0.7"] = listed(
            map(pd.Series.idxmin, lines), ""
        )
        losses += [line[25] - line.min() for line in lines]
    found["Attack rate at 25 days above its minimum, at most"] = f"{max(losses):.3f}"
    return found


def report(shares: Any) -> None:
    columns = [findings(start) for start in STARTS]
    print_table(
        "From the ODE",
        ["", *(f"`terminal_value={start}`" for start in STARTS)],
        [(name, *(column[name] for column in columns)) for name in columns[0]],
    )
    baseline = attack_rate(sigma=0, adaptive=False)
    highest = max(attack_rate(sigma=s, epsilon=e, adaptive=False) for s in shares for e in shares)
    print(f"\nR0: {MisperceptionModel(n=1).basic_reproduction_number():.3f}")
    print(f"Constant contacts: attack rate {baseline:.3f} at σ = 0, and at most {highest:.3f}")


def main() -> None:
    arguments = script_flags(__file__, __doc__, full="finer grids, and 20 agent runs, not 5")
    cells, runs = (50, 20) if arguments.full else (20, 5)

    shares = np.linspace(0, 1, cells + 1)
    models = {"Constant contacts": {"adaptive": False}, "Adaptive behavior": {}}
    kept = {f"$C^I$ = {c:.0%} of $C^*$": {"symptomatic_contacts": c} for c in (1, 0.75, 0.5)}
    figures = [
        figure_1(),
        figure_2(),
        figure_of_surfaces("Fig. 3. Asymptomatic cases and the attack rate", models, shares),
        figure_of_surfaces("Fig. 4. When the symptomatic keep fewer contacts", kept, shares),
        figure_5(cells),
    ]
    for number, figure in enumerate(figures, 1):
        save_small(figure, arguments.out / f"fig{number}.png")

    report(shares)
    print(f"\n{runs} runs of 100,000 agents (the paper has the ODE only)")
    print(agents_against_ode(MisperceptionModel, runs).round(4))
    print(f"\nFigures are in {arguments.out}")


if __name__ == "__main__":
    main()
