"""What the fitted models are asked: earlier measures, what that answer rests on, and agents."""

import numpy as np
import pandas as pd
from candidates import RULES, candidate
from places import DAY

import mesa_behavior as mb

SUPPORTED = 5  # a rule whose log evidence is this near the best rule's counts as supported
SEEDS = 5


def shifted(place):
    return {"policy.levels": place.stringency.shift(-7, freq=DAY)}


def a_week_earlier(places, fits, rankings):
    """Over each supported rule's posterior, the relative change in the window's deaths."""
    rows = []
    for variant in "deaths", "with mobility":
        for place in places:
            ranked = rankings.query("variant == @variant and place == @place.name")
            evidence = ranked[ranked["model"].isin(list(RULES))].set_index("model")["log_evidence"]
            for rule in evidence.index[evidence > evidence.max() - SUPPORTED]:
                fit = fits[variant][place.key][rule]
                ratio = _deaths(fit, shifted(place)) / _deaths(fit, None)
                quantiles = (ratio - 1).quantile([0.05, 0.5, 0.95])
                rows.append([variant, place.name, rule, *quantiles])
    return pd.DataFrame(rows, columns=["variant", "place", "model", "5%", "50%", "95%"])


def _deaths(fit, changes):
    draws = fit.predict(0, changes=changes, past=True, quantiles=None)
    return draws[draws["series"] == 0].groupby("draw")["expected"].sum()


def what_the_answer_rests_on(place, rule, flags):
    """Sobol indices of the change in deaths, over the priors of one rule."""
    own = candidate(place, rule, "deaths")
    return mb.sensitivity(
        mb.EpidemicModel,
        own["parameters"],
        priors=own["priors"],
        of="deaths",
        changes=shifted(place),
        steps=(place.deaths.index[-1] - place.start).days,
        samples=2 ** max(round(np.log2(flags.effort * (1024 if flags.full else 256))), 3),
        rng=1,
        workers=flags.workers,
        store=flags.out / "stores" / f"sensitivity {place.key} {rule} {flags.full}",
    )


def with_agents(place, fit, n):
    """The best fit's daily deaths: in the mean field, and among agents on two kinds of contacts."""
    steps, matrix = (place.deaths.index[-1] - place.start).days, place.contacts
    # Agents start with whole cases, at least one, so the mean field is given the same start.
    first = {"initial_infected": max(round(fit.best["initial_infected"] * n), 1) / n}
    sample = matrix.replace(n=n)
    groups = np.random.default_rng(1).permutation(sample.sizes.index.repeat(sample.agents_by_group))
    contacts = {
        "well mixed": {"contacts": sample},
        "clustered network": {
            "contacts": mb.SmallWorldNetwork(n, degree=20, rewiring_probability=0.1),
            "attributes": pd.DataFrame({"group": pd.Categorical(groups, sample.sizes.index)}),
        },
    }
    runs = {("mean field", 0): fit.build(first).mean_field(steps)}
    for kind, changes in contacts.items():
        runs |= {
            (kind, seed): fit.build(first | changes, rng=seed).run(steps)
            for seed in range(1, SEEDS + 1)
        }
    tables = {key: curves[["date", "D", "attack_rate"]] for key, curves in runs.items()}
    return pd.concat(tables, names=["contacts", "seed"]).reset_index()
