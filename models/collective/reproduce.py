"""Redraw Figs. 2, 3 and S2 to S6 of Ye, Zino, Rizzo and Cao, and compare with their runs."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import expit

import mesa_behavior as mb
from mesa_behavior.plots.figures import BLACK, BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, tidy
from mesa_behavior.viz.reproduction import (
    add_legend,
    print_table,
    script_flags,
    wave_peaks,
)

Ensemble = list[pd.DataFrame]

STEPS = {"sis": 600, "sir": 200, "seir": 300}
PHASE_OUTS = {"sir_long_phase_out": "Long phase-out", "sir_short_phase_out": "Short phase-out"}
PROMINENCE = 0.008  # of a wave; the noise in prevalence is about 0.001

MEASURES: dict[str, Callable[[pd.DataFrame], float]] = {
    "peak": lambda curves: curves["prevalence"].max(),
    "peak of E + I": lambda curves: (curves["E"] + curves["I"]).max(),
    "endemic level": lambda curves: curves["prevalence"][300:].mean(),
    "attack rate": lambda curves: curves["attack_rate"].iloc[-1],
    "waves": lambda curves: len(wave_peaks(curves["prevalence"], PROMINENCE)),
    "waves of E + I": lambda curves: len(wave_peaks(curves["E"] + curves["I"], PROMINENCE)),
    "weeks between waves": lambda curves: np.median(
        np.diff(wave_peaks(curves["prevalence"], PROMINENCE))
    ).round(),
    "most protected": lambda curves: curves["protected"].max(),
}
# The same measures of the single runs that the authors plotted in arXiv v3, from
# github.com/lzino90/behavior (MIT license, commit af8b776). The endemic levels of Figs. S5 and S6
# are from the runs of the journal version, in the same repository.
PUBLISHED: dict[str, dict[str, float]] = {
    "sis_cautious": {"peak": 0.059, "endemic level": 0},
    "sis_proportional": {"peak": 0.235, "waves": 6, "weeks between waves": 99},
    "sis_slow": {"endemic level": 0.390},
    "sis_proportional_no_influence": {"endemic level": 0.077},
    "sis_cautious_no_influence": {"endemic level": 0.008},
    "sis_slow_no_influence": {"endemic level": 0.213},
    "sir_historical": {"peak": 0.085, "attack rate": 0.562, "waves": 3},
    "sir_mild": {"peak": 0.180, "attack rate": 0.645},
    "sir_long_phase_out": {"attack rate": 0.046, "waves": 1},
    "sir_short_phase_out": {"attack rate": 0.142, "waves": 3},
    "seir_covid": {
        "attack rate": 0.705,
        "most protected": 0.535,
        "peak of E + I": 0.116,
        "waves of E + I": 2,
    },
}
# The top of each panel's axis. The authors' figures end at the first tenth above their curves.
TOPS = {
    **{"sis_cautious": 0.1, "sis_proportional": 0.3, "sis_slow": 0.5},
    **{"sis_cautious_no_influence": 0.02, "sis_proportional_no_influence": 0.1},
    **{"sis_slow_no_influence": 0.3, "sir_historical": 0.6, "sir_mild": 0.7},
    **{"sir_long_phase_out": 0.1, "sir_short_phase_out": 0.2, "seir_covid": 0.7},
    **{"lognormal": 0.7, "weibull": 0.7},
}


class CodedInfluence(mb.Behavior):
    """Eqs. 1 and 2, with each neighbor's vote divided by that neighbor's degree."""

    degree = mb.Parameter(8, "Number of neighbors", low=1)
    cost = mb.LogitLearning.cost
    fatigue = mb.LogitLearning.fatigue
    risk_exponent = mb.LogitLearning.risk_exponent
    protected = mb.State(False, "Whether it protects itself")
    frustration = mb.State(0, "Past costs that it still feels", curve=False)

    def decide(self, seen: mb.Observation) -> None:
        self.frustration = self.fatigue * (self.frustration + self.cost * self.protected)
        votes = self.degree * self.neighbor_mean((2 * self.protected - 1) / self.degree)
        fear = mb.LogitLearning.risk_scale.default * seen.prevalence**self.risk_exponent
        gain = votes + fear + seen.policy - self.cost - self.frustration
        self.protected = self.uniform() < expit(mb.LogitLearning.rationality.default * gain)
        self.susceptibility = 1 - self.protected


class AsCoded(mb.CollectiveModel):
    """The model with the social influence of the authors' code."""

    def parts(self) -> dict[str, Any]:
        parts = super().parts()
        network = parts["influence"].draw(self.seed)
        tastes = {name: getattr(self, name) for name in ("cost", "fatigue", "risk_exponent")}
        behavior = CodedInfluence(degree=network.degrees, **tastes)
        return parts | {"influence": network, "behavior": behavior}


def simulate(preset: str, runs: int, as_coded: bool = False, **changes: Any) -> Ensemble:
    kind = AsCoded if as_coded else mb.CollectiveModel
    if as_coded and preset in PHASE_OUTS:  # their code holds the full level for a day longer
        text = kind.presets[preset]["policy"]
        changes["policy"] = mb.Lockdown(level=text.level, duration=22, fade=text.fade)
    models = (kind.preset(preset, rng=seed, **changes) for seed in range(runs))
    return [model.run(STEPS[preset.split("_")[0]]) for model in models]


def draw_course(axes: Any, ensemble: Ensemble, title: str, top: float) -> None:
    """Seed 0 in full, and the prevalence of the next four."""
    first = ensemble[0]
    end, in_days = min(first.index[-1], 200 if "R" in first else 600), "R" in first
    shading = np.array(first["protected"])[None]
    extent = -0.5, len(first) - 0.5, 0, top
    axes.imshow(shading, "Blues", vmin=0, vmax=2, aspect="auto", extent=extent, zorder=0)
    axes.fill_between([], [], color=SKY, alpha=0.6, label="Protected $⟨x⟩$ (darker: more)")
    for curves in ensemble[1:5]:
        axes.plot(curves["prevalence"], color="0.5", linewidth=0.6, label="Prevalence, other seeds")
    axes.plot(first["prevalence"], color=VERMILION, label="Prevalence $z$")
    if "E" in first:
        axes.plot(first["E"] + first["I"], color=PURPLE, label="Exposed or infectious")
    if in_days:
        axes.plot(first["R"], color=ORANGE, label="Recovered")
        if (recovered := first["R"][end]) > top:
            title += f" (recovered: {recovered:.2f})"
    else:
        axes.set_xticks(range(0, end, 104), range(0, 12, 2))
    axes.spines[["top", "right"]].set_visible(False)
    axes.set(title=title, xlabel=f"Time ({'days' if in_days else 'years'})")
    axes.set(ylabel="Share of people", xlim=(0, end), ylim=(0, top))


def draw_orbit(axes: Any, ensemble: Ensemble, top: float) -> None:
    z, x = ensemble[0]["prevalence"], ensemble[0]["protected"]
    axes.plot(z, x, color=BLUE, linewidth=0.8, label="Trajectory")
    axes.plot(z.iloc[-1], x.iloc[-1], "kx", markersize=6, clip_on=False, label="Its end")
    axes.set(xlabel="Prevalence $z$", ylabel="Protected $⟨x⟩$", xlim=(0, top), ylim=(0, 1))
    axes.locator_params(axis="x", nbins=3)
    tidy(axes)


def canvas(title: str, rows: int, columns: int, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(4 + 2.5 * columns, 1.3 + 2.1 * rows), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def courses(title: str, results: dict[str, Ensemble], **labels: str) -> Figure:
    figure, grid = canvas(title, (len(labels) + 1) // 2, min(2, len(labels)))
    for axes, (name, label) in zip(grid.flat, labels.items(), strict=True):
        draw_course(axes, results[name], label, TOPS[name])
    return figure


def courses_and_orbits(title: str, results: dict[str, Ensemble], **labels: str) -> Figure:
    figure, grid = canvas(title, len(labels), 2, width_ratios=[2, 1])
    for (left, right), (name, label) in zip(grid, labels.items(), strict=True):
        draw_course(left, results[name], label, TOPS[name])
        draw_orbit(right, results[name], TOPS[name])
    return figure


def risk_perception() -> Figure:
    figure, ((axes,),) = canvas("Fig. S2. Risk perception", 1, 1)
    z = np.linspace(0, 1, 400)
    for name, color in ("cautious", GREEN), ("proportional", BLUE), ("slow", VERMILION):
        model = mb.CollectiveModel.preset(f"sis_{name}", n=100)
        label = f"{name.capitalize()}, $z^*$ = {model.critical_prevalence():.2f}"
        axes.plot(z, model.risk_scale * z**model.risk_exponent, color=color, label=label)
    axes.set(xlabel="Prevalence $z$", ylabel="Fear $r(z)$", xlim=(0, 1), ylim=(0, 3))
    tidy(axes)
    return figure


def measured(ensemble: Ensemble, measure: str) -> Any:
    return np.array([MEASURES[measure](curves) for curves in ensemble])


def phase_outs(rules: dict[str, dict[str, Ensemble]]) -> Figure:
    count = len(rules["Eq. 2"]["sir_long_phase_out"])
    figure, grid = canvas(f"Phase-outs over {count} seeds", 2, 2, sharex=True, sharey=True)
    for row, (rule, results) in zip(grid, rules.items(), strict=True):
        for axes, (name, title) in zip(row, PHASE_OUTS.items(), strict=True):
            rates = measured(results[name], "attack rate")
            single = measured(results[name], "waves") == 1
            axes.hist(
                [rates[single], rates[~single]],
                np.linspace(0, 0.8, 33),
                stacked=True,
                color=[BLUE, VERMILION],
                label=["One wave", "Several waves"],
            )
            published = PUBLISHED[name]["attack rate"]
            axes.axvline(published, color=BLACK, linestyle="--", label="The published run")
            axes.set(title=f"{title}, {rule}", xlabel="Attack rate by day 200", ylabel="Runs")
            tidy(axes)
    return figure


def figures(results: dict[str, Ensemble]) -> dict[str, Figure]:
    return {
        "fig2": courses_and_orbits(
            "Fig. 2. SIS: eradication, oscillation and endemic disease",
            results,
            sis_cautious=r"Cautious, $r = 3\sqrt{z}$",
            sis_proportional="Proportional, $r = 3z$",
            sis_slow="Slow, $r = 3z^2$",
            sis_proportional_no_influence="Proportional, no social influence",
        ),
        "fig3": courses(
            "Fig. 3. SIR: the influenza of 1918 under four policies",
            results,
            sir_historical="Historical lockdown",
            sir_mild="Mild and constant",
            **PHASE_OUTS,
        ),
        "figS2": risk_perception(),
        "figS3": courses("Fig. S3. SEIR", results, seir_covid="COVID-19"),
        "figS4": courses(
            "Fig. S4. The historical lockdown with other shapes of activation",
            results,
            lognormal="Log-normal",
            weibull="Weibull",
        ),
        "figS5_S6": courses_and_orbits(
            "Figs. S5 and S6. SIS without social influence",
            results,
            sis_cautious_no_influence=r"Cautious, $r = 3\sqrt{z}$",
            sis_slow_no_influence="Slow, $r = 3z^2$",
        ),
    }


def write(figure: Figure, path: Path) -> None:
    add_legend(figure, 3)
    figure.savefig(path, dpi=85)  # a palette would cut the shading into bands


def spread(ensemble: Ensemble, measure: str) -> str:
    middle, lowest, highest = np.quantile(measured(ensemble, measure), [0.5, 0, 1]).round(3)
    return f"{middle:g}" if lowest == highest else f"{middle:g} ({lowest:g} to {highest:g})"


def report(rules: dict[str, dict[str, Ensemble]]) -> None:
    results = rules["Eq. 2"]
    rows = []
    for name, values in PUBLISHED.items():
        for measure, published in values.items():
            ours = [spread(own[name], measure) if name in own else "" for own in rules.values()]
            rows.append((f"`{name}`", measure, f"{published:g}", *ours))
    for name in "lognormal", "weibull":
        rows += [(name, m, "", spread(results[name], m), "") for m in ("attack rate", "waves")]
    print_table("Median and range over seeds", ["Preset", "Measure", "Published", *rules], rows)

    rows = []
    for rule, own in rules.items():
        for name, title in PHASE_OUTS.items():
            single = f"{np.sum(measured(own[name], 'waves') == 1)} of {len(own[name])}"
            levels = own[name][0]["policy"].to_numpy()
            levels = levels[np.argmax(levels > 0) :]
            effort = levels[: np.argmin(levels > 0)].sum()
            mean = measured(own[name], "attack rate").mean()
            rows.append((title, rule, single, f"{mean:.3f}", f"{effort:.1f}"))
    header = ["Policy", "Influence", "Runs with one wave", "Mean attack rate", "Sum of u"]
    print_table("Phase-outs", header, rows)

    model = mb.CollectiveModel(rng=0)
    waves = MEASURES["waves"](model.mean_field(STEPS["sis"]))
    print(f"\nThreshold (Eq. 4): {model.epidemic_threshold():.3f}")
    print(f"Waves in the mean field of sis_proportional: {waves}")


def main() -> None:
    arguments = script_flags(
        __file__, __doc__, full="ten times the runs (the paper shows single runs)"
    )
    runs = 100 if arguments.full else 10
    counts = {name: runs * (4 if name in PHASE_OUTS else 1) for name in PUBLISHED}

    results = {name: simulate(name, count) for name, count in counts.items()}
    for shape in "lognormal", "weibull":
        results[shape] = simulate("sir_historical", runs, activation=shape)
    compared = "sis_proportional", "sir_historical", "sir_mild", *PHASE_OUTS, "seir_covid"
    as_coded = {name: simulate(name, counts[name], as_coded=True) for name in compared}
    rules = {"Eq. 2": results, "authors' code": as_coded}

    for name, figure in (figures(results) | {"phase_outs": phase_outs(rules)}).items():
        write(figure, arguments.out / f"{name}.png")
    report(rules)
    print(f"\nFigures are in {arguments.out}")


if __name__ == "__main__":
    main()
