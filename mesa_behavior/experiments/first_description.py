"""Settings as release 0.1 described them, so that its stores know their sweeps again.

That release hashed every attribute of a part, private ones included. Here those are worked out
again from public values, under the names and in the order that they had. Nothing new belongs here.
"""

from __future__ import annotations

import copyreg
import json
import re
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.parameters import Parameter
from mesa_behavior.base.part import Part
from mesa_behavior.experiments.fingerprint import (
    Describer,
    course_of,
    declared_by_us,
    digest,
    is_installed,
    is_ours,
    users_attributes,
)
from mesa_behavior.parts.actor import State
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.policy import Policy
from mesa_behavior.scenarios import Scenario

_SIR = "infection_probability transmission_rate recovery_probability recovery_rate"
_SEIR = f"{_SIR} latency_probability latency_rate"
_PARAMETERS = {
    "SIS": _SIR,
    "SIR": _SIR,
    "SIRS": f"{_SIR} waning_probability waning_rate",
    "SEIR": _SEIR,
    "SEAIR": f"{_SEIR} exposed_infectiousness asymptomatic_fraction asymptomatic_infectiousness "
    "noncompliant_fraction compliant_infectiousness",
    "ActivityDriven": "n links_per_activation activation activation_exponent min_activation",
    "AnnealedNetwork": "degrees excess_degree",
    "RandomNetwork": "n mean_degree",
    "RecordedContacts": "step_length cycle",
    "RegularNetwork": "n degree",
    "ScaleFreeNetwork": "n degree_exponent min_degree max_degree",
    "SmallWorldNetwork": "n degree rewiring_probability",
    "WellMixed": "n contact_rate mixing",
    "Awareness": "scope delay reporting distortion symptomatic_only",
    "Lockdown": "level trigger duration fade until_clear rearm",
    "Schedule": "levels",
    "ContactPlanning": "max_contacts utility_shape discount horizon symptomatic_contacts adaptive",
    "ForwardLooking": "infection_cost discount",
    "LogitLearning": "rationality cost fatigue risk_scale risk_exponent social_influence efficacy",
    "PlanningHorizon": "protection decision_rate horizon payoffs",
    "ProspectImitation": "susceptibilities payoffs infection_payoff probability_weighting "
    "value_curvature loss_aversion revision_fraction selection_strength payoff_scale exploration "
    "initial_shares",
}
_FIELDS = {
    Parameter: "default meaning symbol low high above below integer choices length convert slider "
    "per_agent positional keyword name",
    State: "default meaning curve dtype name",
    Scenario: "folder model preset seed steps _values _keywords",
}
_GRAPH = "indptr", "indices", "weights", "labels", "node_data"


class FirstDescriber(Describer):
    def __init__(self, stored: Any) -> None:
        super().__init__()
        self._stored_digests = _digests_in(stored)
        self._with_node_data = True

    def setting(self, value: Any) -> Any:
        """A graph from a file had no node attributes then, and one from networkx had."""
        self._with_node_data = True
        described = super().setting(value)
        if _digests_in(described) <= self._stored_digests:
            return described
        self._with_node_data = False
        return super().setting(value)

    def dates(self, value: Any) -> None:
        return None

    def fields(self, value: Any) -> dict[str, Any]:
        fields = {name: getattr(value, name) for name in _GRAPH}
        return fields if self._with_node_data else fields | {"node_data": None}

    def declaration(self, value: Any) -> Any:
        kind = type(value)
        if kind not in _FIELDS:
            return None
        state = {name: vars(value).get(name) for name in _FIELDS[kind].split()}
        if kind is Parameter:
            state["name"] = value.former_name or value.name
        recipe = [vars(copyreg)["__newobj__"], (kind,), state, None, None]
        return {"type": kind.__name__, "data": digest(self.describe(recipe))}

    def part(self, part: Part) -> Any:
        kind, part = type(part), part.before_any_run()
        names = [base.__name__ for base in kind.__mro__ if is_ours(base)]
        known = next((_PARAMETERS[name].split() for name in names if name in _PARAMETERS), [])
        known += [name for name in kind.declared if not declared_by_us(kind, name)]
        # A parameter that is new since then counts only if it is in use, and then nothing matches.
        given = {
            name: value
            for name, value in getattr(part, "given_parameters", {}).items()
            if name in known
            or not (self.is_default(part, name) or _was_left_out(kind, names, name))
        }
        values = getattr(part, "parameter_values", {})
        defaults = {name: values[name] for name in known if name in values and name not in given}
        described = {"type": self.describe(kind), **self.entries(given | defaults)}
        if isinstance(part, Disease) and is_installed(kind.__module__):
            return described
        rest = _derived(part, names) | ({} if is_ours(kind) else users_attributes(part))
        if isinstance(part, Policy):
            rest["given"] = sorted(given)
        if not is_installed(kind.__module__):
            return described | self.entries(rest)
        data = digest(self.entries(dict(sorted(rest.items()))))
        return described | ({"data": data} if rest else {})


def _digests_in(described: Any) -> set[str]:
    return set(re.findall(r"sha256:\w+", json.dumps(described)))


def _was_left_out(kind: type[Part], names: list[str], keyword: str) -> bool:
    """Keywords that showed only through what was derived from them."""
    if "RecordedContacts" in names:
        return keyword not in kind.declared
    if "StaticNetwork" not in names and "StaticContacts" in names:
        return keyword == "graph"
    return "Mixture" in names and keyword == "shares"


def _derived(part: Any, names: list[str]) -> dict[str, Any]:
    """What our classes of these names had noted on a part once it was built."""
    if "Disease" in names:
        return course_of(part)
    if "Mixture" in names:
        return {"behaviors": part.behaviors, "shares": part.shares}
    if "Schedule" in names:
        return {"_times": list(part.levels)}
    if "WellMixed" in names:
        return {"_proportional": part.mixes_proportionally}
    if "ActivityDriven" in names and isinstance(part.activation, pd.Series):
        return {"labels": part.labels}
    if "AnnealedNetwork" in names:
        onward = np.maximum(part.degrees - part.excess_degree, 0)
        return {"n": part.n, "_onward": onward, "_cumulative": np.cumsum(part.degrees)}
    if "StaticContacts" in names and "GeneratedNetwork" not in names:
        return {"_edges": part.fixed_graph, "labels": part.labels, "n": part.n}
    if "Layers" in names:
        public = {name: getattr(part, name) for name in ("layers", "weights", "n", "labels")}
        flags = {"_proportional": part.mixes_proportionally, "_has_neighbors": part.has_neighbors}
        return public | flags
    if "RecordedContacts" in names:
        return {"labels": part.labels, "n": part.n, "steps": part.steps} | _replayed(part)
    return {}


def _replayed(recording: Any) -> dict[str, Any]:
    steps = [recording.pairs_of_step(time) for time in range(recording.steps)]
    first, second, weights = map(np.concatenate, zip(*steps, strict=True))
    step_of = np.repeat(np.arange(len(steps), dtype=np.int64), [len(step[0]) for step in steps])
    return {"_step_of": step_of, "_first": first, "_second": second, "_weights": weights}
