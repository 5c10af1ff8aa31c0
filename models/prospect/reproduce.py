"""Redraw Figs. 2 to 7 of Dong and Zhao, and print our values beside what the paper reports."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import brentq

import mesa_behavior as mb
from mesa_behavior import ProspectModel
from mesa_behavior.papers.prospect import Inducement, SteadyState
from mesa_behavior.papers.prospect.valuation import widest_gap
from mesa_behavior.plots.figures import BLACK, BLUE, GREEN, ORANGE, SKY, VERMILION, tidy
from mesa_behavior.viz.reproduction import add_legend, print_table, save_small, script_flags

RECOVERY, DEGREE = ProspectModel.recovery_probability.default, ProspectModel.contact_degree.default
STEPS = 1000
RATIOS = 0.05, 0.125, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7  # β_1/γ
WEIGHTINGS = {0.6: VERMILION, 0.8: GREEN, 1.0: BLUE}
LABELS = {"prevalence": "Prevalence $i^*$", "risky": "Risky share $x_1^*$"}
RATIO_LABEL = r"Infection over recovery, $\beta_1/\gamma$"
MIXED = {"network": "mixed", "influence": "mixed"}

# The paper's text does not list its targets, so these are ours: (max_prevalence, min_risky).
FEASIBLE = {
    0.01: [(0.2, 0.3), (0.4, 0.4), (0.6, 0.55)],
    0.02: [(0.2, 0.15), (0.4, 0.2), (0.75, 0.45)],
}
INFEASIBLE = {
    0.01: [(0.2, 0.6), (0.1, 0.45), (0.45, 0.8)],
    0.02: [(0.2, 0.4), (0.45, 0.5), (0.6, 0.75)],
}


def model(ratio: float, weighting: float, preset: str = "low_noise", **more: Any) -> ProspectModel:
    probabilities = ratio * RECOVERY, 0
    return ProspectModel.preset(
        preset, infection_probabilities=probabilities, probability_weighting=weighting, **more
    )


def theory(ratio: float, weighting: float, preset: str = "low_noise", **more: Any) -> SteadyState:
    return model(ratio, weighting, preset, n=2, **MIXED, **more).steady_state()


def theory_curves() -> dict[float, pd.DataFrame]:
    curves = {}
    for weighting in WEIGHTINGS:
        ratios = np.linspace(0.0025, 0.7225, 145)
        states = [theory(ratio, weighting) for ratio in ratios]
        rows = [(state.prevalence, state.shares[0]) for state in states]
        curves[weighting] = pd.DataFrame(rows, ratios, list(LABELS))
    return curves


def end_of_case(case: int, weighting: float) -> float:
    """The β_1/γ at which the next case begins."""
    low, high = 0.01, 1.0
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if (theory(middle, weighting).case or 0) <= case else (low, middle)
        )
    return high


def runs_at(ratio: float, weighting: float, runs: int, preset: str, **more: Any) -> pd.DataFrame:
    """One row per run, with its means over the second half."""
    state, rows = theory(ratio, weighting, preset), []
    for seed in range(runs):
        curves = model(ratio, weighting, preset, rng=seed, **more).run(STEPS)
        means, end = curves[STEPS // 2 :].mean(), curves.iloc[-1]
        rows.append(
            {"weighting": weighting, "ratio": ratio, "case": state.case}
            | {name: means[name] for name in LABELS}
            | {"prevalence_gap": means["prevalence"] - state.prevalence}
            | {"risky_gap": means["risky"] - state.shares[0]}
            | {"absorbed": end["prevalence"] == 0 or end["risky"] in (0, 1)}
        )
    return pd.DataFrame(rows)


def simulations(runs: dict[int, int], weightings: Any, preset: str, **more: Any) -> pd.DataFrame:
    """`runs` says, for each case of the theorems, how many runs its points get."""
    return pd.concat(
        runs_at(ratio, weighting, runs[case], preset, **more)
        for weighting in weightings
        for ratio in RATIOS
        if (case := theory(ratio, weighting, preset).case) in runs
    )


def panels(title: str, rows: int = 1, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(9, 1 + 2.9 * rows), dpi=95, layout="constrained")
    figure.suptitle(title)
    grid = figure.subplots(rows, 2, **sharing)
    for axes in grid.flat:
        tidy(axes)
    return figure, grid


def save(figure: Figure, path: Path, columns: int = 3) -> None:
    add_legend(figure, columns)
    save_small(figure, path)


def boundary(axes: Any, ratio: float) -> tuple[Any, Any]:
    """Draw every steady state that an inducement can bring about (Eq. 30)."""
    risky = np.linspace(1 / (DEGREE * ratio), 1, 200)
    prevalence = 1 - 1 / (DEGREE * ratio * risky)
    axes.plot(risky, prevalence, color=BLACK, label="Possible steady states")
    axes.set(xlim=(0, 1.02), ylim=(0, 1), xlabel="Risky share", ylabel="Prevalence")
    return np.append(0, risky), np.append(0, prevalence)


def figure_2(out: Path) -> None:
    figure, grid = panels("Fig. 2. Which targets can be met together")
    for axes, (name, ratio) in zip(grid, {"2/3": 2 / 3, "1/2": 1 / 2}.items(), strict=True):
        risky, prevalence = boundary(axes, ratio)
        axes.fill_between(risky, prevalence, 1, color=GREEN, alpha=0.4, lw=0, label="Feasible")
        axes.fill_between(
            risky, 0, prevalence, color=VERMILION, alpha=0.4, lw=0, label="Infeasible"
        )
        axes.set(xlabel="Least risky share $x_m$", ylabel="Highest prevalence $i_m$")
        axes.set(title=rf"$\beta_1/\gamma$ = {name}", xlim=(0, 1))
    save(figure, out / "fig2.png")


def plot_runs(axes: Any, runs: pd.DataFrame, name: str, **style: Any) -> None:
    by_ratio = runs.groupby("ratio")[name]
    axes.errorbar(RATIOS, by_ratio.mean(), by_ratio.sem(), fmt="o", ms=4, lw=1, **style)


def figure_3(out: Path, curves: Any, runs: pd.DataFrame) -> None:
    figure, grid = panels("Fig. 3. Steady states", 2, sharex=True, sharey="row")
    label = "500 agents (mean ± standard error)"
    titles = {1.0: "Expected utility, α = 1", 0.6: "Prospect theory, α = 0.6"}
    for column, (weighting, title) in zip(grid.T, titles.items(), strict=True):
        edges = 0, end_of_case(1, weighting), end_of_case(2, weighting), 0.725
        for axes, name in zip(column, LABELS, strict=True):
            for case, color in enumerate((VERMILION, GREEN, SKY), 1):
                span = edges[case - 1 : case + 1]
                axes.axvspan(*span, color=color, alpha=0.15, lw=0, label=f"Case {case}")
            axes.plot(curves[weighting][name], color=BLACK, label="Theorems 1 and 2")
            plot_runs(
                axes, runs[runs["weighting"] == weighting], name, color=VERMILION, label=label
            )
            axes.set(ylabel=LABELS[name], xlim=(0, 0.725), ylim=(-0.04, 1.04))
        column[0].set_title(title)
        column[1].set_xlabel(RATIO_LABEL)
    save(figure, out / "fig3.png")


def figure_4(out: Path, curves: Any, runs: pd.DataFrame, points: dict[str, Any]) -> None:
    figure, grid = panels("Fig. 4. Probability weighting makes people cautious sooner")
    for axes, name in zip(grid, LABELS, strict=True):
        for weighting, color in WEIGHTINGS.items():
            axes.plot(curves[weighting][name], color=color, label=f"Theory, α = {weighting:g}")
            label = f"500 agents, α = {weighting:g}"
            plot_runs(axes, runs[runs["weighting"] == weighting], name, color=color, label=label)
        for letter, ratio in points.items():
            height = 1 if name == "risky" else 1 - 1 / (DEGREE * ratio)
            axes.annotate(letter, (ratio, height), (-9, 5), textcoords="offset points")
        axes.set(xlabel=RATIO_LABEL, ylabel=LABELS[name], ylim=(-0.04, 1.1))
    save(figure, out / "fig4.png", 2)


def plans_for(targets: Any, cost_weight: float = 1) -> dict[tuple[float, float, float], Inducement]:
    return {
        (beta, ceiling, floor): ProspectModel.preset(
            "inducement", infection_probabilities=(beta, 0)
        ).induce(max_prevalence=ceiling, min_risky=floor, cost_weight=cost_weight)
        for beta in targets
        for ceiling, floor in targets[beta]
    }


def figure_of_plans(path: Path, title: str, sets: dict[str, Any]) -> None:
    figure, grid = panels(title)
    for axes, beta in zip(grid, FEASIBLE, strict=True):
        boundary(axes, beta / RECOVERY)
        idle = ProspectModel.preset("inducement", infection_probabilities=(beta, 0)).steady_state()
        axes.plot(idle.shares[0], idle.prevalence, "s", color=BLACK, label="Left alone")
        for (label, plans), color in zip(sets.items(), (BLUE, GREEN), strict=False):
            for (own, ceiling, floor), plan in plans.items():
                if own == beta:
                    axes.plot([floor, plan.risky], [ceiling, plan.prevalence], ":", color=color)
                    axes.plot(floor, ceiling, "X", color=VERMILION, label="Targets")
                    axes.plot(plan.risky, plan.prevalence, "o", color=color, label=label)
        axes.set_title(rf"$\beta_1$ = {beta}")
    save(figure, path)


def figure_7(out: Path, feasible: Any, infeasible: Any) -> None:
    figure, grid = panels(r"Fig. 7. The search, from its best start ($\beta_1$ = 0.01)")
    sets = {"Feasible: cost": feasible, "Infeasible: Eq. 34, cost weight 0.01": infeasible}
    colors = iter((BLUE, VERMILION, GREEN, ORANGE, SKY, BLACK))
    for axes, (title, plans) in zip(grid, sets.items(), strict=True):
        for (beta, ceiling, floor), plan in plans.items():
            if beta == 0.01:
                label = f"$i_m$ = {ceiling}, $x_m$ = {floor}"
                axes.plot(plan.losses, ".-", color=next(colors), label=label)
        axes.set(title=title, xlabel="Iteration", ylabel="Lowest loss so far")
        axes.set_ylim(bottom=0)
        axes.xaxis.get_major_locator().set_params(integer=True)
    save(figure, out / "fig7.png", 2)


def report_gaps(ensembles: dict[str, pd.DataFrame]) -> None:
    rows = []
    for name, table in ensembles.items():
        for (weighting, case), runs in table[table["case"] > 1].groupby(["weighting", "case"]):
            by_ratio = runs.groupby("ratio")
            gaps = []
            for column in "prevalence_gap", "risky_gap":
                means = by_ratio[column].mean()
                worst = means.abs().idxmax()
                gaps.append(f"{means[worst]:+.3f} ± {by_ratio[column].sem()[worst]:.3f} at {worst}")
            lost = f"{runs['absorbed'].mean():.0%}" if case == 3 else ""
            rows.append((name, by_ratio.size().min(), f"{weighting:g}", case, *gaps, lost))
    print_table(
        "Figs. 3 and 4: the largest gap of the mean from the theory, and the β_1/γ where it lies",
        ["Agents", "Runs", "α", "Case", "Prevalence", "Risky share", "Lose disease or an action"],
        rows,
    )


def report_theory(points: dict[str, float]) -> None:
    print_table("Fig. 4", ["Point", "β_1/γ"], [(k, f"{v:.3f}") for k, v in points.items()])
    rows = []
    for beta, loss in (0.002, -20), (0.004, -20), (0.01, -20), (0.02, -20), (0.08, -0.2):
        for weighting in 0.6, 1:
            state = theory(beta / RECOVERY, weighting, "prospect_theory", infection_payoff=loss)
            values = state.prevalence, state.shares[0], DEGREE * beta * state.prevalence
            rows.append((beta, loss, weighting, state.case, *(f"{v:.3f}" for v in values)))
    header = ["β_1", "c_n", "α", "Case", "Prevalence", "Risky share", "Risk k β_1 i"]
    print_table("Steady states at the default U_max (Theorem 3)", header, rows)
    three = ProspectModel.preset("three_actions").steady_state()
    print(f"\nThree actions: prevalence {three.prevalence:.3f}, shares {np.round(three.shares, 3)}")


def single_changes(ceiling: float) -> dict[str, float | None]:
    """The cost of reaching a prevalence through one parameter alone, if that can be done."""
    start = ProspectModel.preset("inducement")
    alpha, loss, (risky, safe) = start.probability_weighting, start.infection_payoff, start.payoffs
    scale = float(widest_gap(start.payoffs, loss, start.value_curvature, start.loss_aversion))
    levers: dict[str, tuple[float, Any]] = {  # the largest change to try, and what it sets
        "α": (alpha - 1e-3, lambda change: {"probability_weighting": alpha - change}),
        "c_n": (1000, lambda change: {"infection_payoff": loss - change}),
        "c_1": (1000, lambda change: {"payoffs": (risky - change, safe)}),
        "c_2": (1000, lambda change: {"payoffs": (risky, safe + change)}),
    }

    def excess(change: float, sets: Any) -> float:
        changed = ProspectModel.preset("inducement", payoff_scale=scale, **sets(change))
        return changed.steady_state().prevalence - ceiling

    return {
        name: brentq(excess, 0, most, (sets,)) ** 2 if excess(most, sets) < 0 else None
        for name, (most, sets) in levers.items()
    }


def report_inducement(feasible: Any, infeasible: dict[float, Any]) -> None:
    met = [p.prevalence <= i + 1e-9 and p.risky >= x - 1e-9 for (_, i, x), p in feasible.items()]
    longest = max(len(plan.losses) - 1 for plan in feasible.values())
    rows = [
        ("Feasible targets that are met", f"{sum(met)} of {len(met)}"),
        ("Most iterations for feasible targets", str(longest)),
    ]
    for weight, plans in infeasible.items():
        misses = [np.hypot(p.prevalence - i, p.risky - x) for (_, i, x), p in plans.items()]
        what = f"Distance from infeasible targets, cost weight {weight:g}"
        rows.append((what, f"{min(misses):.2f} to {max(misses):.2f}"))
    rows.append(("Cost of 20% prevalence, by all four", f"{feasible[0.01, 0.2, 0.3].cost:.2f}"))
    for name, cost in single_changes(0.2).items():
        rows.append((f"The same, by {name} alone", "impossible" if cost is None else f"{cost:.2f}"))
    print_table("Inducement", ["What", "Ours"], rows)


def report_other_networks(runs: int) -> None:
    networks = {
        "Random": lambda degree: mb.RandomNetwork(500, mean_degree=degree),
        "Small world": lambda degree: mb.SmallWorldNetwork(500, degree=degree),
    }
    rows = []
    for name, layer in networks.items():
        layers = {"network": layer(10), "influence": layer(20)}
        tables = (runs_at(0.6, weighting, runs, "low_noise", **layers) for weighting in (0.6, 1))
        rows.append((name, *(f"{table['prevalence'].mean():.3f}" for table in tables)))
    rows.append(("Theory", *(f"{theory(0.6, weighting).prevalence:.3f}" for weighting in (0.6, 1))))
    title = f"Prevalence on other networks at β_1/γ = 0.6, mean of {runs} runs"
    print_table(title, ["Networks", "α = 0.6", "α = 1"], rows)


def main() -> None:
    arguments = script_flags(__file__, __doc__, full="the paper's 50 runs at every point")
    out, count = arguments.out, 50 if arguments.full else 10

    curves = theory_curves()
    points = {"A": end_of_case(1, 1)}
    points |= {letter: end_of_case(2, w) for letter, w in zip("BCD", WEIGHTINGS, strict=True)}
    # Runs vary most in case 3, so there Fig. 3 always gets the paper's 50.
    runs = pd.concat(
        [
            simulations({1: count, 2: count, 3: 50}, (0.6, 1.0), "low_noise"),
            simulations({1: count, 2: count, 3: count}, (0.8,), "low_noise"),
        ]
    )
    ensembles = {
        "500, low_noise": runs,
        "500, defaults": simulations({3: count}, (0.6, 1.0), "prospect_theory"),
        "10,000 well mixed, defaults": simulations({3: count // 5}, (0.6, 1.0), "mixed", n=10_000),
    }
    feasible = plans_for(FEASIBLE)
    infeasible = {weight: plans_for(INFEASIBLE, weight) for weight in (0.01, 1)}

    figure_2(out)
    figure_3(out, curves, runs)
    figure_4(out, curves, runs, points)
    figure_of_plans(out / "fig5.png", "Fig. 5. Feasible targets", {"Reached": feasible})
    reached = {f"Reached, cost weight {weight:g}": plans for weight, plans in infeasible.items()}
    figure_of_plans(out / "fig6.png", "Fig. 6. Infeasible targets", reached)
    figure_7(out, feasible, infeasible[0.01])
    report_gaps(ensembles)
    report_theory(points)
    report_other_networks(count)
    report_inducement(feasible, infeasible)
    print(f"\nFigures are in {out}")


if __name__ == "__main__":
    main()
