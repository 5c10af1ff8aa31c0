"""A scenario's `[fit]` table: its data, its priors, and the rules to fit."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.messages import brief, unknown, within
from mesa_behavior.fitting.data import Counts, Data, Levels
from mesa_behavior.fitting.priors import DECLARED, is_prior
from mesa_behavior.parts.diseases.compartments import SIR
from mesa_behavior.scenarios import Scenario, building, catalog
from mesa_behavior.scenarios.values import read_with
from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.simulation.paper import PaperModel

SCHOOL = Path(__file__).with_name("school.toml")
LEAD = pd.Timedelta(days=28)  # from the start to the first count, so that infections become deaths

_KEYS = ("data", "priors", "behaviors", "mean_field", "live_points")
_KINDS = {"entering": Counts, "in_state": Counts, "of": Levels}
_DESCRIBING = sorted(
    {key for kind in (Counts, Levels) for key in inspect.signature(kind).parameters} - {"series"}
)
_FOR_DECIDERS = ("behavior", "awareness", "policy", "influence")
_LONG = 42  # daily values, from which on they are summed to weeks
_REPORTING = {"distribution": "loguniform", "a": 0.005, "b": 2}
# Deaths are mostly counted. A wider prior lets herd immunity, unseen, explain any wave.
_REPORTING_OF_DEATHS = {"distribution": "uniform", "loc": 0.5, "scale": 1}


def own_priors(model: Any, priors: Any) -> Any:
    """The caller's priors, or else a scenario's for its own behavior."""
    if priors is not None or not isinstance(model, Scenario):
        return priors
    rule, own = model.keywords().get("behavior"), _priors(model)
    if _is_paper(model):
        return own or None
    own = _priors_for(own, type(rule).__name__, rule, list(_rules(model)))
    return (own or _usual_priors(model.keywords())) | {"behavior": DECLARED}


def sampler_settings(model: Any) -> dict[str, Any]:
    table = _table(model) if isinstance(model, Scenario) else {}
    return {key: table[key] for key in ("mean_field", "live_points") if key in table}


def fits_by_rule(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """For `fit_many`: the scenario under each rule, with the priors that the rule declares."""
    rules, priors = _rules(scenario), _priors(scenario)
    model: Any = scenario
    fixed = {}
    if not (_is_paper(scenario) and priors):
        model = EpidemicModel if _is_paper(scenario) else scenario.model_class
        fixed = _composed(scenario)
        priors = priors or _usual_priors(fixed)
    shared = sampler_settings(scenario)
    shared |= {"model": model, "data": data_of(scenario), "rng": scenario.seed}
    for name in priors:
        role, _, rest = name.partition(".")
        declared = {key for rule in rules.values() for key in getattr(rule, "declared", ())}
        if role == "behavior" and declared and rest and rest.partition(".")[0] not in declared:
            raise ValueError(f"fit.priors: {unknown('parameter', rest, sorted(declared))}")
    fits = {}
    for name, rule in rules.items():
        kept = {k: [v] for k, v in fixed.items() if rule is not None or k not in _FOR_DECIDERS}
        own = _priors_for(priors, name, rule, list(rules)) | {"behavior": DECLARED}
        fits[name] = shared | {"parameters": kept | {"behavior": rule}, "priors": own}
    return fits


def _is_paper(scenario: Scenario) -> bool:
    return issubclass(scenario.model_class, PaperModel)


def _table(scenario: Scenario) -> dict[str, Any]:
    table = scenario.data.get("fit", {})
    if not isinstance(table, Mapping):
        raise TypeError(f"fit must be a table, not {brief(table)}")
    for key in table.keys() - set(_KEYS):
        raise ValueError(f"fit: {unknown('key', key, _KEYS)}")
    if not isinstance(table.get("mean_field", True), bool):
        raise TypeError(f"fit.mean_field must be true or false, not {brief(table['mean_field'])}")
    return dict(table)


def _composed(scenario: Scenario) -> dict[str, Any]:
    """A paper's model lends its parts."""
    keywords = scenario.keywords()
    if not _is_paper(scenario):
        return keywords
    paper: Any = scenario.build(0)
    return paper.parts() | {key: keywords[key] for key in keywords.keys() & {"policy"}}


# Data


def data_tables(scenario: Scenario) -> list[dict[str, Any]]:
    tables = _table(scenario).get("data", [])
    tables = [tables] if isinstance(tables, Mapping) else tables
    if not (isinstance(tables, list) and all(isinstance(each, Mapping) for each in tables)):
        raise TypeError(f"fit.data must be tables, each under [[fit.data]], not {brief(tables)}")
    return [dict(each) for each in tables]


def with_usual_settings(table: dict[str, Any], times: pd.Index) -> dict[str, Any]:
    """What the command and the app assume of counts, unless the table says otherwise."""
    deaths = "D" in (table.get("entering"), table.get("in_state"))
    usual: dict[str, Any] = {"reporting": _REPORTING_OF_DEATHS if deaths else _REPORTING}
    long = "entering" in table and isinstance(times, pd.DatetimeIndex) and len(times) >= _LONG
    if long and times.diff().min() == pd.Timedelta(days=1):
        usual["every"] = 7
    return table | {key: value for key, value in usual.items() if key not in table}


def data_of(scenario: Scenario) -> list[Data]:
    if not (tables := data_tables(scenario)):
        raise ValueError("there are no data to fit; give them, or add [[fit.data]] to the scenario")
    data = []
    for position, table in enumerate(tables):
        with within("fit.data" + f"[{position}]" * (len(tables) > 1)):
            if len(kinds := [_KINDS[key] for key in table if key in _KINDS]) != 1:
                raise ValueError(f"say what the series is, with one of {', '.join(_KINDS)}")
            own = table.keys() & inspect.signature(kinds[0]).parameters.keys() & set(_DESCRIBING)
            for key in (table.keys() & set(_DESCRIBING)) - own:
                raise ValueError(f"{key} does not apply to {kinds[0].__name__}")
            series = series_of(table, scenario.folder)
            data.append(kinds[0](series, **{key: table[key] for key in own}))
    return data


def series_of(table: Mapping[str, Any], folder: Path) -> pd.Series:
    """From `values`, or from a `file` with the reader's options, between `first` and `last`."""
    from mesa_behavior.files import read_series

    options = {
        key: value for key, value in table.items() if key not in (*_DESCRIBING, "first", "last")
    }
    if "file" in options and "values" not in options:
        series = read_with(read_series, options, folder, *_DESCRIBING, "first", "last")
    elif list(options) == ["values"] and isinstance(values := options["values"], Mapping):
        series = pd.Series(list(values.values()), [_moment(key) for key in values])
    else:
        raise ValueError(
            "give either a file, or values by time or date like { 1 = 3, 2 = 8 }, "
            f"not {' and '.join(options) or 'neither'}"
        )
    whole = series.dropna().index
    for key, keep in ("first", np.greater_equal), ("last", np.less_equal):
        if key in table:
            with within(key):
                limit = _moment(table[key])
            if isinstance(limit, int) == (series.index.dtype.kind == "M"):
                raise ValueError(f"{key} must be a {'date' if isinstance(limit, int) else 'time'}")
            series = series[keep(series.index, limit)]
    if len(whole) and not series.count():
        span = " to ".join(whole.sort_values().astype(str)[[0, -1]])
        raise ValueError(f"first and last leave no value; the series runs from {span}")
    return series


def _moment(value: Any) -> Any:
    if str(value).removeprefix("-").isdecimal():
        return int(value)
    try:
        return pd.to_datetime(str(value), format="ISO8601")
    except ValueError:
        raise ValueError(f"{brief(value)} is neither a time nor a date like 2020-03-31") from None


# Rules and priors


def _rules(scenario: Scenario) -> dict[str, Any]:
    """By default no rule and every rule. The scenario's own keeps the values that it gives."""
    own = scenario.keywords().get("behavior") if not _is_paper(scenario) else None
    with catalog.using(scenario.plugins):
        everyone = [building.NONE, *catalog.behavior_classes()]
    if own is not None and type(own).__name__ not in everyone:
        everyone.append(type(own).__name__)
    wanted = _table(scenario).get("behaviors", everyone)
    if isinstance(wanted, list) and all(isinstance(name, str) for name in wanted):
        wanted = {name: name for name in wanted}
    if not (isinstance(wanted, Mapping) and wanted):
        raise TypeError(
            f"fit.behaviors must list types, or hold a table for each name, not {brief(wanted)}"
        )
    rules = {}
    for name, given in wanted.items():
        with within(f"fit.behaviors: {name}"), catalog.using(scenario.plugins):
            is_own = own is not None and given == type(own).__name__
            rules[name] = own if is_own else building.part("behavior", given, scenario.folder)
    return rules


def _priors(scenario: Scenario) -> dict[str, Any]:
    return _flattened(_table(scenario).get("priors", {}), "")


def _flattened(table: Any, place: str) -> dict[str, Any]:
    """TOML reads a dotted name without quotes as tables within tables."""
    if place and (is_prior(table) or table == DECLARED):
        return {place: table}
    if not isinstance(table, Mapping):
        raise TypeError(
            f"fit.priors: {place or 'it'} must be a table like "
            f'{{ distribution = "uniform", loc = 1, scale = 2 }}, not {brief(table)}'
        )
    inner = (_flattened(entry, f"{place}.{key}".lstrip(".")) for key, entry in table.items())
    return {name: prior for each in inner for name, prior in each.items()}


def _priors_for(
    priors: Mapping[str, Any], name: str, rule: Any, names: list[str]
) -> dict[str, Any]:
    """A prior under "behavior" is for each rule with that parameter, or under a rule's name."""
    shared, own = {}, {}
    for key, prior in priors.items():
        head, _, rest = key.partition(".")
        if head == name:
            own[f"behavior.{rest}"] = prior
        elif head == "behavior" and rest:
            if rest.partition(".")[0] in getattr(rule, "declared", ()):
                shared[key] = prior
        elif head not in (*names, *catalog.behavior_classes()) and (
            rule is not None or head not in _FOR_DECIDERS
        ):
            shared[key] = prior
    return shared | own


def _usual_priors(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """What no series can do without: how fast the disease spreads, and from how many."""
    if not keywords.keys() >= {"disease", "contacts"}:  # a plugin's model makes its own
        raise ValueError("give the parameters to fit, each with its prior, under [fit.priors]")
    disease = keywords["disease"]
    given = disease.given_parameters
    if given.get("r0") is not None:
        name, low, high = "r0", 1.0, max(10.0, 2 * given["r0"])
    elif given.get("transmission_rate") is not None:
        rate = given["transmission_rate"]
        name, low, high = "transmission_rate", rate / 10, rate * 10
    else:
        chance = disease.infection_probability
        name, low, high = "infection_probability", chance / 10, min(chance * 10, 1.0)
    people = EpidemicModel(disease=SIR(), contacts=keywords["contacts"], rng=0).population_size
    return {
        f"disease.{name}": {"distribution": "loguniform", "a": low, "b": high},
        "initial_infected": {"distribution": "loguniform", "a": 0.05 / max(people, 10), "b": 0.05},
    }
