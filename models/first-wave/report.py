"""The study's results as tables, and those tables as they stand in the README."""

import numpy as np
import pandas as pd
from candidates import PROTECTING, RULES

import mesa_behavior as mb

LEVELS = ["5%", "50%", "95%"]


def rankings(places, fits):
    tables = {}
    for variant, by_place in fits.items():
        for place in places:
            own = dict(by_place[place.key])
            if variant == "watching deaths":  # the baselines are as they were
                own = fits["deaths"][place.key] | own
            if variant == "with mobility":  # it is given the very data that it would be judged on
                del own["mobility"]
            tables[variant, place.name] = mb.rank(own)
    return pd.concat(tables, names=["variant", "place"]).reset_index()


def best_rule(rankings, place):
    ranked = rankings.query("variant == 'deaths' and place == @place.name")
    return ranked[ranked["model"].isin(list(RULES))]["model"].iloc[0]


def details(places, fits):
    """Every fit's posterior, and its warnings."""
    each = {
        (variant, place.name, name): fit
        for variant, by_place in fits.items()
        for place in places
        for name, fit in by_place[place.key].items()
    }
    keys = ["variant", "place", "model"]
    summaries = pd.concat({key: fit.summary() for key, fit in each.items()}, names=keys)
    notes = [[*key, note] for key, fit in each.items() for note in fit.warnings]
    return {
        "parameters": summaries.reset_index(),
        "notes": pd.DataFrame(notes, columns=[*keys, "note"]),
    }


def inferred_activity(fit, name):
    """Quantiles by date. For a rule that protects, it is the share who do not."""
    curves = fit.curves().set_index("date")
    if name in PROTECTING:
        return 1 - curves[curves["curve"] == "protected"][LEVELS]
    return curves[curves["curve"] == "activity"][LEVELS]


def correlation_with_mobility(place, fit, name):
    """Of weekly means, within the window."""
    both = pd.concat(
        [inferred_activity(fit, name)["50%"], place.activity_in_window], axis=1, join="inner"
    )
    weekly = both.groupby(np.arange(len(both)) // 7).mean()
    return weekly.corr().iloc[0, 1]


def error_of_best(place, fit):
    """Σ|error| / Σ deaths at the values with the highest likelihood, as for a point fit."""
    weeks = fit.fitted()
    dead = fit.build().mean_field(weeks["time"].max())["D"].to_numpy()
    share = dead[weeks["time"]] - dead[weeks["time"] - 7]
    expected = fit.best["reporting"] * place.contacts.sizes.sum() * share
    return (weeks["observed"] - expected).abs().sum() / weeks["observed"].sum()


def attack_rate_of_best(place, fit):
    return fit.build().mean_field((place.deaths.index[-1] - place.start).days)["attack_rate"].max()


def forecast_scores(forecasts):
    """By place and model: the score against the baseline's, and the 90% intervals' coverage."""
    covered = forecasts["observed"].between(forecasts["5%"], forecasts["95%"])
    groups = forecasts.assign(covered=covered).groupby(["model", "place"], sort=False)
    totals = groups[["wis", "baseline_wis"]].sum()
    relative = (totals["wis"] / totals["baseline_wis"]).unstack(sort=False)
    relative["all"] = np.exp(np.log(relative).mean(axis=1))
    coverage = groups["covered"].mean().unstack(sort=False)
    coverage["all"] = covered.groupby(forecasts["model"].to_numpy()).mean()
    return relative, coverage


def _markdown(title, table, style="{}"):
    def cell(value):
        return value if isinstance(value, str) else "" if pd.isna(value) else style.format(value)

    rows = [["", *table.columns], ["---"] * (table.shape[1] + 1)]
    rows += [
        [name, *map(cell, values)] for name, values in zip(table.index, table.values, strict=True)
    ]
    lines = ("| " + " | ".join(row) + " |" for row in rows)
    return f"### {title}\n\n" + "\n".join(lines) + "\n"


def as_markdown(places, fits, rankings, forecasts, earlier, agents, indices):
    names, models = [place.name for place in places], list(fits["deaths"][places[0].key])

    def by_place(table, values):
        wide = table.pivot(index="model", columns="place", values=values)
        return wide.reindex([model for model in models if model in wide.index], columns=names)

    def of_each_fit(measure, variant):
        return pd.DataFrame(
            {
                place.name: {k: measure(place, fit) for k, fit in fits[variant][place.key].items()}
                for place in places
            }
        )

    sections = []
    for variant, own in rankings.groupby("variant", sort=False):
        title = f"Log evidence against the best: {variant}"
        sections.append(_markdown(title, by_place(own, "difference"), "{:.1f}"))
    on_deaths = rankings[rankings["variant"] == "deaths"]
    sections.append(_markdown("Error of the fit to deaths", by_place(on_deaths, "error"), "{:.2f}"))
    errors = of_each_fit(error_of_best, "deaths")
    sections.append(_markdown("The same error at the best values", errors, "{:.2f}"))
    for variant in "deaths", "with mobility":
        title = f"Attack rate at the best values: {variant}"
        sections.append(_markdown(title, of_each_fit(attack_rate_of_best, variant), "{:.0%}"))
    evidence = rankings.set_index(["model", "place", "variant"])["log_evidence"].unstack()
    for variant in evidence.columns.drop(["deaths", "with mobility"]):
        gain = (evidence[variant] - evidence["deaths"]).rename("gain").reset_index()
        gain = gain[gain["model"].isin(list(fits[variant][places[0].key]))]
        title = f"Log evidence gained: {variant}"
        sections.append(_markdown(title, by_place(gain, "gain"), "{:+.1f}"))
    correlations = {
        place.name: {
            name: correlation_with_mobility(place, fit, name)
            for name, fit in fits["deaths"][place.key].items()
            if name in RULES or name == "death feedback"
        }
        for place in places
    }
    title = "Correlation of the inferred activity with mobility"
    sections.append(_markdown(title, pd.DataFrame(correlations), "{:.2f}"))
    relative, coverage = forecast_scores(forecasts)
    sections.append(_markdown("Forecast score against the baseline's", relative, "{:.2f}"))
    sections.append(_markdown("Coverage of the 90% intervals", coverage, "{:.0%}"))
    for variant, own in earlier.groupby("variant", sort=False):
        text = [f"{mid:+.0%} ({low:+.0%}, {high:+.0%})" for low, mid, high in own[LEVELS].values]
        title = f"Change in deaths with measures a week earlier: {variant}"
        sections.append(_markdown(title, by_place(own.assign(text=text), "text")))
    sections.append(_markdown("Sobol indices of that change", indices.table, "{:.2f}"))
    sections.append(_markdown("Agents against the mean field", _agents_summary(agents)))
    sampler = rankings["log_evidence_error"]
    sections.append(
        f"The sampler's stated errors of the log evidence run from {sampler.min():.1f} to "
        f"{sampler.max():.1f}. There are {forecasts.groupby('place')['origin'].nunique().sum()} "
        "origins of forecasts.\n"
    )
    return "\n".join(sections)


def _agents_summary(agents):
    def outcomes(run):
        weekly = run["D"].diff(7)
        peak = {"Worst week's deaths per 100,000": 1e5 * weekly.max()}
        peak["Its last day"] = run.loc[weekly.idxmax(), "time"]
        last = run.iloc[-1]
        return pd.Series(
            {"Infected, %": 100 * last["attack_rate"], "Deaths per 100,000": 1e5 * last["D"]} | peak
        )

    runs = agents.groupby(["contacts", "seed"], sort=False).apply(outcomes, include_groups=False)
    took_off = runs["Infected, %"] > 0.1
    by_contacts = runs[took_off].groupby("contacts", sort=False)
    low, high = by_contacts.min().round(), by_contacts.max().round()
    ranges = low.map("{:.0f}".format) + high.map(" to {:.0f}".format).where(high > low, "")
    died_out = (~took_off).groupby("contacts", sort=False).sum()
    return ranges.reindex(died_out.index).assign(**{"Runs that died out": died_out.astype(str)})
