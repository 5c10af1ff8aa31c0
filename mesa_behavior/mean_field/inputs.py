"""The contacts, the first states, the processes and the policy, as the solver's tables."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.by import By
from mesa_behavior.base.inputs import Timeline
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.engine.graph import Graph
from mesa_behavior.mean_field import moves
from mesa_behavior.mean_field.channels import Network
from mesa_behavior.mean_field.courses import starting_compartment
from mesa_behavior.mean_field.followers import replaces
from mesa_behavior.mean_field.rows import Rows
from mesa_behavior.mean_field.sorting import Parts, Sorting
from mesa_behavior.mean_field.stand_ins import NoMeanFieldError
from mesa_behavior.mean_field.strata import ByPerson
from mesa_behavior.mean_field.tables import Compartments, Mixing, Processes
from mesa_behavior.parts.attributes import rows_for
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.policy import Lockdown, fresh_policy, level_of
from mesa_behavior.parts.processes.importation import Importation
from mesa_behavior.parts.processes.vaccination import Vaccination, ranks_of

_RANK = Parameter(0.0, per_agent=True).but(name="priority")
_MOST_CAMPAIGNS = 6


def mixing_of(sorting: Sorting, disease: Disease, steps: int) -> tuple[Mixing, Array]:
    """The channels, and for each what turns its exposure into a person's own contact rate."""
    strata, weights = sorting.strata, [sorting.weights(layer, steps) for layer in sorting.layers]
    by_layer = [layer.channels(strata) for layer in sorting.layers]
    # A case cannot infect the neighbor who infected it, unless recovery leaves people susceptible.
    spared = not (disease.branches[disease.infected] @ disease.susceptible).any()
    rates = [
        weight.mean() * sum(own.exposure * own.usual for own in channels) * np.ones(len(strata))
        for weight, channels in zip(weights, by_layer, strict=True)
    ]
    total = np.sum(rates, axis=0)
    for position, layer in enumerate(sorting.layers):
        if isinstance(layer, Network):
            arriving = spared * rates[position] / np.where(total > 0, total, 1)
            by_layer[position] = layer.channels(strata, arriving)
    channels = [channel for own in by_layer for channel in own]

    def by_stratum(field: str) -> Array:
        return np.array([getattr(own, field) * np.ones(len(strata)) for own in channels])

    mixing = Mixing(
        np.ascontiguousarray(by_stratum("exposure").T),
        by_stratum("spread"),
        by_stratum("seen_spread"),
        np.ascontiguousarray(np.repeat(weights, [len(own) for own in by_layer], axis=0).T),
        np.array([own.proportional for own in channels], bool),
        np.array([own.by_link for own in channels], bool),
        np.array([own.burst for own in channels], np.int64),
    )
    return mixing, np.array([own.usual for own in channels], float)


def watched_graph(parts: Parts) -> Graph | None:
    """The network along which people look at each other, if they do."""
    if parts.behavior is None or parts.behavior.reads_neighbors is False:
        return None
    return (parts.influence or parts.contacts).fixed_graph


def first_states(parts: Parts) -> dict[str | None, Any]:
    """Who starts where, in the order in which they are placed. None stands for the first cases."""
    wanted: dict[str | None, Any] = {None: parts.initial_infected, **parts.initial_states}
    return dict(sorted(wanted.items(), key=lambda item: not isinstance(item[1], tuple)))


def tell_first_states_apart(parts: Parts, sorting: Sorting) -> None:
    for state, who in first_states(parts).items():
        if isinstance(who, By):
            sorting.tell_apart([who.attribute])
        elif isinstance(who, tuple):
            contacts = parts.contacts
            labels = pd.Index(contacts.labels or range(contacts.n), tupleize_cols=False)
            named, agents = np.zeros(contacts.n, bool), rows_for(pd.DataFrame(index=labels), who)
            if (agents < 0).any():
                raise ValueError(f"nobody has the label {who[agents.argmin()]!r} to start with")
            named[agents] = True
            sorting.add({("starts in", state): ByPerson(named, exact=True)})


def starting_shares(
    parts: Parts, sorting: Sorting, compartments: Compartments
) -> tuple[Array, Array]:
    """By stratum, its people's shares in the compartments at time 0; and what a first case adds."""
    disease, strata, attributes = parts.disease, sorting.strata, parts.attributes
    size, free = len(compartments.state), np.ones(len(strata))
    start, cases = np.zeros((len(strata), size)), np.zeros(size)
    cases[: len(disease.states)] = disease.first_cases
    for state, who in first_states(parts).items():
        if isinstance(who, tuple):
            placed = sorting.values(("starts in", state))
        else:
            codes, fractions = np.zeros(len(strata), int), np.array([who])
            if isinstance(who, By):
                codes = sorting.codes(who.attribute)
                fractions = np.array(who.for_groups("initial", attributes.groups(who.attribute)))
            everyone, left = (
                np.bincount(codes, strata.shares * w, len(fractions)) for w in (1, free)
            )
            if (fractions * everyone > left + 1e-9).any():
                raise ValueError(
                    "initial_states and initial_infected ask for more people than there are"
                )
            placed = free * (fractions * everyone / np.where(left > 0, left, 1))[codes]
        free = np.maximum(free - placed, 0)
        if state is None:
            start += np.outer(placed, cases)
        else:
            start[:, starting_compartment(compartments, disease, disease.code(state))] += placed
    susceptible = starting_compartment(compartments, disease, 0)
    start[:, susceptible] += free
    cases[susceptible] -= 1
    return start, cases


def process_traits(parts: Parts, sorting: Sorting) -> dict[Hashable, Any]:
    traits: dict[Hashable, Any] = {}
    for position, process in enumerate(parts.processes):
        kind = Vaccination if isinstance(process, Vaccination) else Importation
        if not isinstance(process, kind) or any(
            replaces(type(process), kind, method) for method in ("setup", "act", "in_agents")
        ):
            raise NoMeanFieldError(
                f"{type(process).__name__} acts on single people, so it has no mean field; of the "
                "processes, Importation and Vaccination do. Write its effect as a rule, as a "
                "transition of the disease or as transmission_factor, or run the agents"
            )
        if isinstance(process, Vaccination):
            ranks = ranks_of(process.priority, parts.attributes)
            traits["efficacy", position] = sorting.trait_of(Vaccination.efficacy, process.efficacy)
            traits["rank", position] = sorting.trait_of(_RANK, ranks)
    if len(traits) > 2 * _MOST_CAMPAIGNS:
        raise NoMeanFieldError(
            f"the mean field follows at most {_MOST_CAMPAIGNS} campaigns of vaccination; "
            "join those that differ only in time"
        )
    return traits


def processes_of(
    parts: Parts, processes: Sequence[Any], sorting: Sorting, rows: Rows, steps: int
) -> tuple[Processes, Array]:
    """The table, and by doses had and row, the share of infections that still get through."""
    count, unprotected = len(processes), (1 - sorting.values("immunity"))[None, rows.stratum]
    table = Processes(
        np.zeros((count, steps + 1)),
        np.zeros(count, np.int64),
        np.zeros((count, rows.count), np.int64),
        np.zeros(count, np.int64),
        np.full((count, rows.count), -1),
    )
    for position, process in enumerate(processes):
        people = process.doses if isinstance(process, Vaccination) else process.rate
        people = Timeline(people, parts.start, 0.0).over(steps + 1)
        table.amount[position] = people / parts.population_size
        if not isinstance(process, Vaccination):
            continue
        table.dose_bit[position], efficacy = len(unprotected), process.efficacy
        if not isinstance(efficacy, float):
            efficacy = sorting.values(("efficacy", position))[rows.stratum]
        unprotected = np.concatenate([unprotected, unprotected * (1 - efficacy)])
        ranks = np.unique(-sorting.values(("rank", position)), return_inverse=True)[1]
        table.rank[position] = ranks[rows.stratum]
        if process.demand is not None:
            cautious = process.demand == "protected"
            if not cautious and process.demand not in rows.names:
                raise NoMeanFieldError(f"demand is {process.demand!r}, and no rule has that column")
            table.demand[position] = moves.CAUTIOUS if cautious else moves.FLAGGED
            for own, names in zip(rows.slices, rows.own_names, strict=True):
                if process.demand in names:
                    table.flag[position, own] = names.index(process.demand)
    return table, unprotected.ravel()


def following(policy: Any, facts: Mapping[str, Any]) -> Callable[[int, float], float]:
    """u as a function of the time and the prevalence."""
    policy, people = fresh_policy(policy, facts["start"]), facts["population_size"]

    def level(time: int, prevalence: float) -> float:
        # A sum over classes is off in its last bit, which must not decide a trigger.
        prevalence = float(f"{prevalence:.13g}")
        if isinstance(policy, Lockdown):  # to which less than half a person is no case
            clear = policy.until_clear and prevalence < min(0.5 / people, policy.trigger)
            return policy.level_at(time, 0.0 if clear else prevalence)
        model = SimpleNamespace(**facts, steps=time, time=time, prevalence=prevalence)
        try:
            return level_of(policy, model, time)
        except AttributeError as error:
            if error.obj is not model:
                raise
            raise NoMeanFieldError(
                f"in mean_field(), a policy function can read steps, prevalence and n, but not "
                f"{error.name}; write it in those, or as a Schedule or Lockdown"
            ) from None

    return level


def last_import(processes: Sequence[Any], start: Any, steps: int) -> int:
    """The time after which no more cases come from outside."""
    rates = [Timeline(own.rate, start, 0.0) for own in processes if isinstance(own, Importation)]
    times = np.flatnonzero(sum(rate.over(steps) for rate in rates))
    return int(times[-1]) + 1 if len(times) else 0
