"""Which decision rule describes the first wave of COVID-19, and does a conclusion hold under all?

Every fit is kept in a store, so a run that was stopped resumes when you repeat the command.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd
import pictures
import questions
import report
from candidates import BASELINES, RULES, candidate
from places import read_place

import mesa_behavior as mb

HERE = Path(__file__).parent
SEED = 1
# The sampler's live points. The checks and the backtests are many, so each gets fewer.
LIVE_POINTS = {"deaths": 50, "with mobility": 40, "wider priors": 30, "watching deaths": 30}
LIVE_POINTS["another seed"] = LIVE_POINTS["deaths"]
REFIT_POINTS = 30
WEEKS_BETWEEN_ORIGINS = 6


def arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("data", type=Path, help="the folder that has a folder for each place")
    add("--tracker", type=Path, help="the stringency index; by default oxcgrt*.csv near the data")
    add("--full", action="store_true", help="all places, and checks of priors, beliefs and seed")
    add("--place", action="append", help="only this place; repeat it for more (default: new_york)")
    add("--places", type=Path, default=HERE / "places.csv", help="the places and their windows")
    add("--rule", action="append", choices=RULES, help="only this rule, beside the baselines")
    add("--effort", type=float, default=1, help="multiplies the sampler's live points")
    add("--agents", type=int, default=1_000_000, help="how many agents stand for the city")
    add("--workers", type=int, help="processes; by default one per core")
    add("--out", type=Path, default=Path("first-wave-results"), help="for results and stores")
    flags = parser.parse_args()
    nearby = [*flags.data.glob("oxcgrt*.csv"), *flags.data.parent.glob("*/oxcgrt*.csv")]
    flags.tracker = flags.tracker or min(nearby, default=None)
    if not flags.data.is_dir() or flags.tracker is None:
        parser.error("give the data's folder and --tracker; README.md says where to get them")
    rows = pd.read_csv(flags.places).set_index("place", drop=False)
    usual = "new_york" if "new_york" in rows.index else rows.index[0]
    chosen = flags.place or (rows.index.tolist() if flags.full else [usual])
    if strange := set(chosen) - set(rows.index):
        parser.error(f"{flags.places} has no place {strange.pop()}")
    flags.rows = list(rows.loc[chosen].itertuples())
    flags.shown = usual if usual in chosen else chosen[0]
    return flags


def points(usual, flags):
    return max(round(usual * flags.effort), 20)


def fit_all(places, variant, flags):
    """By place and then by model."""
    rules = flags.rule or list(RULES)
    names = rules if variant == "watching deaths" else [*BASELINES, *rules]
    print(f"Fitting {len(names)} models in {len(places)} places: {variant}", flush=True)
    wanted = {f"{p.key} {name}": candidate(p, name, variant) for p in places for name in names}
    fits = mb.fit_many(
        wanted,
        model=mb.EpidemicModel,
        live_points=points(LIVE_POINTS[variant], flags),
        rng=SEED + (variant == "another seed"),
        workers=flags.workers,
        store=flags.out / "stores" / variant,
    )
    return {p.key: {name: fits[f"{p.key} {name}"] for name in names} for p in places}


def backtests(place, fits, flags):
    """With both kinds of weights. They share their refits."""
    print(f"Forecasting in {place.name}", flush=True)
    weeks = next(iter(fits.values())).fitted()["date"].tolist()
    origins = weeks[5:-1:WEEKS_BETWEEN_ORIGINS]
    settings = {"live_points": points(REFIT_POINTS, flags), "workers": flags.workers}
    store = flags.out / "stores" / f"backtest {place.key}"
    by_evidence, equal = (
        mb.backtest(fits, 4, origins=origins, weights=weights, store=store, **settings).forecasts
        for weights in ("evidence", "equal")
    )
    equal = equal[equal["model"] == "ensemble"].assign(model="ensemble, equal weights")
    return pd.concat([by_evidence, equal]).assign(place=place.name)


def main():
    flags = arguments()
    places = [read_place(row, flags.data, flags.tracker) for row in flags.rows]
    # Hundreds of fits would bury the terminal in notes. They go into notes.csv.
    warnings.simplefilter("ignore", RuntimeWarning)
    fits = {"deaths": fit_all(places, "deaths", flags)}
    forecasts = pd.concat(backtests(place, fits["deaths"][place.key], flags) for place in places)
    for variant in list(LIVE_POINTS)[1 : None if flags.full else 2]:
        fits[variant] = fit_all(places, variant, flags)

    rankings = report.rankings(places, fits)
    earlier = questions.a_week_earlier(places, fits, rankings)
    shown = next(place for place in places if place.key == flags.shown)
    rule = report.best_rule(rankings, shown)
    indices = questions.what_the_answer_rests_on(shown, rule, flags)
    agents = questions.with_agents(shown, fits["deaths"][shown.key][rule], flags.agents)

    tables = {"rankings": rankings, "forecasts": forecasts, "a_week_earlier": earlier}
    tables |= {"agents": agents, "sensitivity": indices.table.reset_index()}
    for name, table in (tables | report.details(places, fits)).items():
        mb.write_table(table, flags.out / f"{name}.csv")
    pictures.draw(flags.out, places, fits, rankings, forecasts, earlier, agents, indices)
    text = report.as_markdown(places, fits, rankings, forecasts, earlier, agents, indices)
    (flags.out / "tables.md").write_text(text, encoding="utf-8")
    print(f"{text}\nThe tables and figures are in {flags.out}")


if __name__ == "__main__":
    main()
