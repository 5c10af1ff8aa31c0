"""The study's figures."""

import matplotlib.dates as mdates
import numpy as np
import report
from candidates import BASELINES, RULES
from matplotlib.figure import Figure

# Okabe and Ito's palette for the rules, and grays for the baselines.
COLORS = dict(zip(RULES, ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7"], strict=True))
COLORS |= dict(zip(BASELINES, ["#BBBBBB", "#777777", "#333333"], strict=True))
DASHES = dict(zip(BASELINES, ["-", "--", ":"], strict=True))


def draw(folder, places, fits, rankings, forecasts, earlier, agents, indices):
    figures = {
        "fits": _by_place(places, "Deaths per week", _fits, fits["deaths"], rankings),
        "activity": _by_place(places, "Activity, or share unprotected", _activity, fits["deaths"]),
        "forecasts": _by_place(places, "Deaths per week", _forecasts, fits["deaths"], forecasts),
        "a_week_earlier": _earlier(earlier),
        "agents": _agents(agents),
        "sensitivity": indices.plot(),
    }
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.png", dpi=100, bbox_inches="tight")


def _tidy(axes):
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def _months(axes):
    axes.xaxis.set_major_locator(mdates.MonthLocator())
    axes.xaxis.set_major_formatter(mdates.DateFormatter("%b"))
    _tidy(axes)


def _legend(figure):
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    entries = {label: handle for own in pairs for handle, label in own}
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _by_place(places, label, panel, fits, *tables):
    columns = min(len(places), 3)
    rows = -(-len(places) // columns)
    figure = Figure(figsize=(max(4 * columns, 9), 3.2 * rows + 0.7), layout="constrained")
    for position, place in enumerate(places):
        axes = figure.add_subplot(rows, columns, position + 1)
        axes.set(title=place.name, ylabel="" if position % columns else label)
        panel(axes, place, fits[place.key], *tables)
        axes.set_ylim(bottom=0)
        _months(axes)
    return _legend(figure)


def _observed(axes, fits):
    weeks = next(iter(fits.values())).fitted()
    axes.plot(weeks["date"], weeks["observed"], "o", color="black", markersize=3, label="reported")
    axes.set_ylim(top=1.4 * weeks["observed"].max())


def _fits(axes, place, fits, rankings):
    for name, fit in fits.items():
        weeks, style = fit.fitted(), DASHES.get(name, "-")
        axes.plot(weeks["date"], weeks["50%"], style, color=COLORS[name], label=name)
    _observed(axes, fits)
    best = rankings.query("variant == 'deaths' and place == @place.name")["model"].iloc[0]
    axes.set_title(f"{place.name} (best: {best})")


def _activity(axes, place, fits):
    for name, fit in fits.items():
        if name in RULES or name == "death feedback":
            band, color = report.inferred_activity(fit, name), COLORS[name]
            axes.plot(band["50%"], DASHES.get(name, "-"), color=color, label=name)
            axes.fill_between(band.index, band["5%"], band["95%"], color=color, alpha=0.1, lw=0)
    observed = place.activity.rolling(7, center=True).mean()[place.start : place.deaths.index[-1]]
    axes.plot(observed, color="black", linewidth=2.5, label="mobility, which no fit saw")


def _forecasts(axes, place, fits, forecasts):
    own = forecasts.query("place == @place.name and model == 'ensemble'")
    for _, ahead in own.groupby("origin"):
        shared = {"color": "#0072B2", "lw": 0, "alpha": 0.25, "label": "its 90% interval"}
        axes.plot(ahead["date"], ahead["50%"], ".-", color="#0072B2", label="ensemble's forecast")
        axes.fill_between(ahead["date"], ahead["5%"], ahead["95%"], **shared)
    _observed(axes, fits)
    axes.set_ylim(top=1.5 * axes.get_ylim()[1])


def _earlier(earlier):
    places = list(dict.fromkeys(earlier["place"]))
    figure = Figure(figsize=(10, 1.6 + 0.6 * len(places)), layout="constrained")
    titles = {"deaths": "Fitted to deaths", "with mobility": "Fitted to deaths and mobility"}
    for axes, variant in zip(figure.subplots(1, 2, sharex=True, sharey=True), titles, strict=True):
        for row in earlier[earlier["variant"] == variant].to_dict("records"):
            low, middle, high = (100 * row[level] for level in report.LEVELS)
            height = places.index(row["place"]) + 0.15 * (list(RULES).index(row["model"]) - 2)
            axes.plot([low, high], [height] * 2, color=COLORS[row["model"]])
            axes.plot(middle, height, "o", color=COLORS[row["model"]], label=row["model"])
        axes.axvline(0, color="gray", linewidth=1)
        axes.set(title=titles[variant], xlabel="Change in deaths with measures a week earlier, %")
        axes.set_yticks(np.arange(len(places)), places)
        axes.set_ylim(len(places) - 0.5, -0.5)
        _tidy(axes)
    return _legend(figure)


def _agents(agents):
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.add_subplot(ylabel="Deaths in the past week, per 100,000")
    styles = {"mean field": "k--", "well mixed": "C0-", "clustered network": "C1-"}
    for (contacts, _), run in agents.groupby(["contacts", "seed"]):
        axes.plot(run["date"], 1e5 * run["D"].diff(7), styles[contacts], lw=1.2, label=contacts)
    _months(axes)
    return _legend(figure)
