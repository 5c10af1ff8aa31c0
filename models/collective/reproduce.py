"""Redraw Figs. 2, 3 and S2 to S6 of Ye, Zino, Rizzo and Cao, and compare with their values."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.signal import find_peaks

import mesa_behavior as mb
from mesa_behavior.plots.figures import BLUE, GREEN, ORANGE, SKY, VERMILION, tidy
from mesa_behavior.viz.reproduction import add_legend, save_small, script_flags

Ensemble = list[pd.DataFrame]


def as_published(level: float, fade: int) -> dict[str, Any]:
    """The authors' plotted phase-outs were run with other settings than their text gives."""
    return {"efficacy": 0.95, "policy": mb.Lockdown(level=level, duration=21, fade=fade)}


# Name: (preset, changes to it)
SCENARIOS = {name: (name, {}) for name in mb.CollectiveModel.presets} | {
    "lognormal": ("sir_historical", {"activation": "lognormal"}),
    "weibull": ("sir_historical", {"activation": "weibull"}),
    "long_phase_out_as_run": ("sir_long_phase_out", as_published(0.7, 42)),
    "short_phase_out_as_run": ("sir_short_phase_out", as_published(1.2, 7)),
}
STEPS = {"sis": 600, "sir": 200, "seir": 300}
PHASE_OUTS = {
    "sir_long_phase_out": "Long, as in the text: 0.6, fade 42",
    "sir_short_phase_out": "Short, as in the text: 0.8, fade 21",
    "long_phase_out_as_run": "Long, as the authors ran it: 0.7, fade 42",
    "short_phase_out_as_run": "Short, as the authors ran it: 1.2, fade 7",
}


def waves(curves: pd.DataFrame) -> int:
    """Peaks that stand 0.008 clear of the troughs around them; noise is about 0.001."""
    return len(find_peaks(np.append(curves["prevalence"], 0), prominence=0.008)[0])


MEASURES: dict[str, Callable[[pd.DataFrame], float]] = {
    "peak": lambda curves: curves["prevalence"].max(),
    "late prevalence": lambda curves: curves["prevalence"][300:].mean(),
    "attack rate": lambda curves: curves["attack_rate"].iloc[-1],
    "waves": waves,
    "most protected": lambda curves: curves["protected"].max(),
}
# From the single runs that the authors plotted: github.com/lzino90/behavior (MIT license).
PUBLISHED = {
    "sis_cautious": {"peak": 0.060, "late prevalence": 0},
    "sis_proportional": {"peak": 0.241, "waves": 6},
    "sis_slow": {"late prevalence": 0.381},
    "sis_cautious_no_influence": {"late prevalence": 0.008},
    "sis_proportional_no_influence": {"late prevalence": 0.077},
    "sis_slow_no_influence": {"late prevalence": 0.213},
    "sir_historical": {"attack rate": 0.544, "waves": 3},
    "sir_mild": {"peak": 0.171, "attack rate": 0.645},
    "sir_long_phase_out": {"attack rate": 0.044, "waves": 1},
    "sir_short_phase_out": {"attack rate": 0.068, "waves": 3},
    "long_phase_out_as_run": {"attack rate": 0.044, "waves": 1},
    "short_phase_out_as_run": {"attack rate": 0.068, "waves": 3},
    "seir_covid": {"attack rate": 0.705, "most protected": 0.535},
}


def simulate(name: str, runs: int) -> Ensemble:
    preset, changes = SCENARIOS[name]
    models = (mb.CollectiveModel.preset(preset, rng=seed, **changes) for seed in range(runs))
    return [model.run(STEPS[preset.split("_")[0]]) for model in models]


def draw_course(axes: Any, ensemble: Ensemble, title: str) -> None:
    """Seed 0 in full, and the prevalence of the next four."""
    first = ensemble[0]
    for curves in ensemble[1:5]:
        axes.plot(curves["prevalence"], color="0.6", linewidth=0.6, label="Prevalence, other seeds")
    axes.plot(first["prevalence"], color=VERMILION, label="Prevalence $z$")
    if "R" in first:
        axes.plot(first["R"], color=ORANGE, label="Recovered")
    behind = axes.twinx()
    behind.fill_between(
        first.index, first["protected"], color=SKY, alpha=0.3, linewidth=0, label="Protected $⟨x⟩$"
    )
    behind.set(ylim=(0, 1), yticks=[0, 0.5, 1])
    behind.set_ylabel("Protected", color=BLUE)
    behind.tick_params(labelcolor=BLUE)
    behind.spines[:].set_visible(False)
    behind.set_zorder(-1)
    axes.patch.set_visible(False)
    tidy(axes)
    unit = "days" if "R" in first else "weeks"
    axes.set(title=title, xlabel=f"Time ({unit})", ylabel="Share of people")
    axes.set(xlim=(0, first.index[-1]), ylim=(0, None))


def draw_orbit(axes: Any, ensemble: Ensemble) -> None:
    z, x = ensemble[0]["prevalence"], ensemble[0]["protected"]
    axes.plot(z, x, color=BLUE, linewidth=0.8, label="Trajectory")
    axes.plot(z.iloc[-1], x.iloc[-1], "ko", markersize=4, clip_on=False, label="Its end")
    axes.set(xlabel="Prevalence $z$", ylabel="Protected $⟨x⟩$", xlim=(0, None), ylim=(0, 1.02))
    axes.locator_params(axis="x", nbins=4)
    tidy(axes)


def canvas(title: str, rows: int, columns: int, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(4 + 2.5 * columns, 1.3 + 2.1 * rows), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def courses(title: str, panels: dict[str, Ensemble]) -> Figure:
    figure, grid = canvas(title, (len(panels) + 1) // 2, min(2, len(panels)))
    for axes, (label, ensemble) in zip(grid.flat, panels.items(), strict=True):
        draw_course(axes, ensemble, label)
    return figure


def courses_and_orbits(title: str, panels: dict[str, Ensemble]) -> Figure:
    figure, grid = canvas(title, len(panels), 2, width_ratios=[2, 1])
    for (left, right), (label, ensemble) in zip(grid, panels.items(), strict=True):
        draw_course(left, ensemble, label)
        draw_orbit(right, ensemble)
    return figure


def risk_perception() -> Figure:
    figure, ((axes,),) = canvas("Fig. S2. Risk perception", 1, 1)
    z = np.linspace(0, 1, 400)
    for name, color in ("cautious", GREEN), ("proportional", BLUE), ("slow", VERMILION):
        model = mb.CollectiveModel.preset(f"sis_{name}", n=100)
        label = f"{name.capitalize()}, $z^*$ = {model.critical_prevalence():.2f}"
        axes.plot(z, model.risk_scale * z**model.risk_exponent, color=color, label=label)
    axes.set(xlabel="Prevalence $z$", ylabel="Fear $r(z)$")
    tidy(axes)
    return figure


def phase_outs(results: dict[str, Ensemble]) -> Figure:
    count = len(results["sir_long_phase_out"])
    figure, grid = canvas(f"Phase-outs over {count} seeds", 2, 2, sharex=True, sharey=True)
    for axes, (name, title) in zip(grid.flat, PHASE_OUTS.items(), strict=True):
        rates = np.array([MEASURES["attack rate"](curves) for curves in results[name]])
        single = np.array([waves(curves) == 1 for curves in results[name]])
        axes.hist(
            [rates[single], rates[~single]],
            np.linspace(0, 0.8, 33),
            stacked=True,
            color=[BLUE, VERMILION],
            label=["One wave", "Several waves"],
        )
        published = PUBLISHED[name]["attack rate"]
        axes.axvline(published, color="black", linestyle="--", label="The published run")
        axes.set(title=title, xlabel="Attack rate by day 200", ylabel="Runs")
        tidy(axes)
    return figure


def figures(results: dict[str, Ensemble]) -> dict[str, Figure]:
    return {
        "fig2": courses_and_orbits(
            "Fig. 2. SIS: eradication, oscillation and endemic disease",
            {
                r"Cautious, $r = 3\sqrt{z}$": results["sis_cautious"],
                "Proportional, $r = 3z$": results["sis_proportional"],
                "Slow, $r = 3z^2$": results["sis_slow"],
                "Proportional, no social influence": results["sis_proportional_no_influence"],
            },
        ),
        "fig3": courses(
            "Fig. 3. SIR: the influenza of 1918 under four policies",
            {
                "Historical lockdown": results["sir_historical"],
                "Mild and constant": results["sir_mild"],
                "Long phase-out": results["sir_long_phase_out"],
                "Short phase-out": results["sir_short_phase_out"],
            },
        ),
        "figS2": risk_perception(),
        "figS3": courses("Fig. S3. SEIR", {"COVID-19": results["seir_covid"]}),
        "figS4": courses(
            "Fig. S4. The historical lockdown with other shapes of activation",
            {"Log-normal": results["lognormal"], "Weibull": results["weibull"]},
        ),
        "figS5_S6": courses_and_orbits(
            "Figs. S5 and S6. SIS without social influence",
            {
                r"Cautious, $r = 3\sqrt{z}$": results["sis_cautious_no_influence"],
                "Slow, $r = 3z^2$": results["sis_slow_no_influence"],
            },
        ),
        "phase_outs": phase_outs(results),
    }


def write(figure: Figure, path: Path) -> None:
    add_legend(figure, 2 if path.stem == "phase_outs" else 3)
    save_small(figure, path, dpi=85)


def report(results: dict[str, Ensemble]) -> None:
    print(f"{'':48}{'published':>10}{'median':>9}{'lowest':>9}{'highest':>9}{'runs':>6}")
    for name, values in PUBLISHED.items():
        for measure, published in values.items():
            ours = [MEASURES[measure](curves) for curves in results[name]]
            spread = "".join(f"{round(v, 3):9g}" for v in np.quantile(ours, [0.5, 0, 1]))
            print(f"{name:31}{measure:17}{published:10g}{spread}{len(ours):6}")
    print()
    for name, title in PHASE_OUTS.items():
        single = sum(waves(curves) == 1 for curves in results[name])
        print(f"{title}: one wave in {single} of {len(results[name])} runs")


def main() -> None:
    arguments = script_flags(
        __file__, __doc__, full="ten times the runs (the paper shows single runs)"
    )

    runs = 100 if arguments.full else 10
    results = {name: simulate(name, runs * (4 if name in PHASE_OUTS else 1)) for name in SCENARIOS}
    for name, figure in figures(results).items():
        write(figure, arguments.out / f"{name}.png")
    report(results)
    print(f"\nFigures are in {arguments.out}")


if __name__ == "__main__":
    main()
