"""One agent: its health, its neighbors, and its `explain()` in plain words."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from mesa_behavior.base.messages import brief
from mesa_behavior.plots.figures import state_colors
from mesa_behavior.simulation.agent import EpidemicAgent
from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.viz.app.notices import message_of
from mesa_behavior.viz.app.panels.people import infectable, state_name
from mesa_behavior.viz.app.settings.words import counted, in_words, typeset

Options = Mapping[Any, Mapping[str, Any]]

_MOST_NEIGHBORS = 40
_LABELS = {
    "time": "Decision at time",
    "policy": "Policy level",
    "protected": "Protecting now",
    "switch_probability": "Chance to switch",
    "infection_probability": "Chance of infection",
    "probability": "Chance to be chosen",
    "social_utility": "Worth of company",
    "expected_infection_cost": "Likely cost of illness",
    "time_susceptible": "Steps well",
    "time_ill": "Steps ill",
    "time_recovered": "Steps recovered",
    "time_dead": "Steps lost to death",
    "expected_payoff": "Payoff of those steps",
    "social_influence": "Doing as others do",
    "risk_perception": "Fear",
    "cost": "Cost of protecting",
    "frustration": "Fatigue",
    "payoff_value": "Payoff as felt",
    "felt_risk": "Risk as felt",
    "infection_value": "Illness as felt",
    "neighbor_share": "Neighbors who do so",
}
_SYMBOLS = {"Policy level": "u", "Activity": "a", "Believed prevalence": "i", "Worth": "U"}
_SHARES = ("believed_prevalence", "believed_risk", "risk", "felt_risk", "neighbor_share")
# The terms that the published rules add up to a worth, with their signs.
_SUMS = (
    {"social_utility": 1, "expected_infection_cost": -1, "policy_cost": -1},
    {"social_influence": 1, "risk_perception": 1, "cost": -1, "frustration": -1, "policy_cost": -1},
    {"payoff_value": 1, "infection_value": 1},
    {"expected_payoff": 1, "policy_cost": -1},
)


def dossier(model: EpidemicModel, index: int) -> dict[str, Any]:
    """One agent: its health, its neighbors, and `explain()` as a list and a table."""
    agent = model.agent(model.labels[index])
    colors = state_colors(model.state_column().categories)

    def chip(other: EpidemicAgent) -> dict[str, Any]:
        state = other.state
        return {"index": other.index, "label": str(other.label), "state": state} | {
            "color": colors[state]
        }

    neighbors, source = agent.neighbors, agent.infected_by
    noun = "neighbor" if model.people.influence is model.shown_graph else "contact"
    attributes = model.composition.attributes
    tally = Counter(other.state for other in neighbors)
    return {
        **chip(agent),
        "health": state_name(agent.state),
        "infectable": infectable(model, index),
        "history": _history(agent),
        "attributes": ", ".join(
            f"{name} {readable(attributes[name][index])}" for name in attributes.names[:3]
        ),
        "source": None if source is None else chip(model.agent(source)),
        "neighborhood": counted(len(neighbors), noun)
        if model.shown_graph is not None
        else "No fixed neighbors",
        "tally": typeset(", ".join(f"{tally[s]:,} {s}" for s in colors if s in tally)),
        "neighbors": [chip(other) for other in neighbors[:_MOST_NEIGHBORS]],
        "more": max(0, len(neighbors) - _MOST_NEIGHBORS),
        "symbols": _SYMBOLS,
        **_explanation(agent),
    }


def _history(agent: EpidemicAgent) -> str:
    if agent.infected_at is None:
        return "never infected"
    times = (
        f"infected {agent.times_infected} times, last" if agent.times_infected > 1 else "infected"
    )
    ending = " from outside" if agent.infected_by is None else " by"
    return f"{times} at time {round(agent.infected_at, 1):g}{ending}"


def _explanation(agent: EpidemicAgent) -> dict[str, Any]:
    try:
        facts = dict(agent.explain())
    except Exception as error:  # a modeler's own rule may raise anything
        return {"facts": [["explain() failed", message_of(error)]], "options": [], "terms": []}
    facts.pop("state", None)
    options = facts.get("options")
    if isinstance(options, Mapping) and all(isinstance(v, Mapping) for v in options.values()):
        del facts["options"]
    else:
        options = {}
    if "time_susceptible" in options.get("unprotected", ()):
        options = _with_policy_cost(options, facts["policy"])
    for factor in "activity", "susceptibility", "infectivity":
        if (value := getattr(agent, factor)) != 1:
            facts.setdefault(factor, value)
    labels, chosen = dict(_LABELS), facts.get("choice")
    if "protected" in facts:  # it decides only now and then, so the two can differ
        labels |= {"choice": "Would choose", "time": "As seen at time"}
    if "choice" in facts and chosen is None:
        labels["choice"], facts["choice"] = "Choice", "none to make"
    return {
        "facts": [[labels.get(k, in_words(k)), _shown(k, value)] for k, value in facts.items()],
        "options": [{"name": in_words(name), "chosen": bool(name == chosen)} for name in options],
        "terms": list(_rows(options)),
        "hypothetical": "choice" in facts and chosen is None,
    }


def _with_policy_cost(plans: Options, level: float) -> Options:
    """A planner's worth is net of the policy, which it pays in each step well and unprotected."""
    costs = dict.fromkeys(plans, 0) | {
        "unprotected": level * plans["unprotected"]["time_susceptible"]
    }
    return {
        name: {**plan, "expected_payoff": plan["worth"] + costs[name], "policy_cost": costs[name]}
        for name, plan in plans.items()
    }


def _rows(options: Options) -> Iterator[dict[str, Any]]:
    """What each option involves, and then the terms that add up to its worth, with their signs."""
    fullest_first = sorted(options.values(), key=len, reverse=True)
    terms = list(dict.fromkeys(term for option in fullest_first for term in option))
    signs = _summands(options, terms)

    def row(term: str, role: str, cells: list[str]) -> dict[str, Any]:
        return {"label": _LABELS.get(term, in_words(term)), "role": role, "cells": cells}

    for term in terms:
        if term not in (*signs, "worth"):
            yield row(term, "given", [_shown(term, each.get(term)) for each in options.values()])
    if signs:
        parts = {t: [s * each.get(t, 0) for each in options.values()] for t, s in signs.items()}
        # The same decimals throughout, so that the column can be added up by eye.
        largest = max(abs(value) for values in parts.values() for value in values) or 1
        decimals = min(6, max(0, 4 - math.floor(math.log10(largest)) - (largest < 1)))
        for term, values in parts.items():
            yield row(term, "summand", [_fixed(value, decimals, "+") for value in values])
        yield row("worth", "total", [_fixed(o["worth"], decimals) for o in options.values()])
    elif "worth" in terms:
        yield row("worth", "given", [readable(o.get("worth"), 5) for o in options.values()])


def _summands(options: Options, terms: list[str]) -> dict[str, int]:
    """The signed terms whose sum is each option's worth, if there are such."""
    others = [term for term in terms if term != "worth"]
    own = dict.fromkeys(others, 1), {term: -1 if "cost" in str(term) else 1 for term in others}

    def adds_up(signs: Mapping[str, int], option: Mapping[str, Any]) -> bool:
        values = [option.get("worth"), *(option.get(term, 0) for term in signs)]
        if not all(isinstance(value, Real) and math.isfinite(value) for value in values):
            return False
        total = sum(sign * option.get(term, 0) for term, sign in signs.items())
        return math.isclose(total, option["worth"], rel_tol=1e-6, abs_tol=1e-9)

    for signs in *_SUMS, *own:
        if signs.keys() <= set(terms) and all(adds_up(signs, each) for each in options.values()):
            return signs
    return {}


def _fixed(value: float, decimals: int, sign: str = "") -> str:
    return f"{value:{sign}.{decimals}f}".replace("-", "−") if value else "0"


def _shown(name: object, value: Any) -> str:
    if (name in _SHARES or str(name).endswith("probability")) and isinstance(value, Real):
        return f"{readable(100 * float(value))}%"
    return readable(value)


def readable(value: Any, digits: int = 3) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real) and 10**digits <= abs(float(value)) + 0.5 < 1e9:
        return f"{float(value):,.0f}".replace("-", "−")
    if isinstance(value, Real):
        return f"{float(value) + 0.0:.{digits}g}".replace("-", "−")
    return "–" if value is None else value if isinstance(value, str) else brief(value)
