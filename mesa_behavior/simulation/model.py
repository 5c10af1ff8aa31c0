"""The model that puts a disease, contacts and a behavior together."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.parameters import Parameter, count
from mesa_behavior.engine.discrete import DiscreteClock
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.population import Population, record_imports
from mesa_behavior.engine.random import Streams, as_seed
from mesa_behavior.parts.awareness import Awareness, Observation, Observer
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.contacts.base import Contacts
from mesa_behavior.parts.diseases.base import RESERVED_COLUMNS, Disease
from mesa_behavior.parts.policy import PolicyLike, fresh_policy, level_of
from mesa_behavior.simulation import assembly, results
from mesa_behavior.simulation.agent import EpidemicAgent
from mesa_behavior.simulation.mesa_compat import MesaModel, collector_of, network_grid

if TYPE_CHECKING:
    from mesa_behavior.engine.continuous import ContinuousClock


class EpidemicModel(MesaModel):
    """An epidemic in which people decide how to behave.

    In each step agents observe, the policy sets u(t), the behavior decides, the agents' own
    `step` methods run, and then the disease spreads and progresses.

    Parameters
    ----------
    disease : Disease
    contacts : Contacts or networkx graph
        Who can infect whom.
    behavior : Behavior, optional
        With None, nobody reacts.
    awareness : Awareness, optional
        By default, everyone knows the true prevalence at once.
    policy : number, Lockdown, Schedule or function of the model, optional
    influence : StaticNetwork, WellMixed or networkx graph, optional
        Who imitates whom. By default the contact network, or everyone where there is none.
    initial_infected : float
        The fraction infected at first, rounded to whole people but to at least one.
    clock : {"discrete", "continuous"}
    agent_class : subclass of EpidemicAgent, optional
    rng : int, optional
        Fixes the whole run. The seed in use is `model.seed`.

    Attributes
    ----------
    step_limit : int
        Where `run()` gives up waiting for extinction: after 1,000 steps if the disease can
        persist, and 10,000 otherwise.

    Examples
    --------
    >>> model = EpidemicModel(disease=SIR(), contacts=WellMixed(1000, contact_rate=6), rng=1)
    >>> model.run(50).shape
    (51, 6)
    """

    agent_class: type[EpidemicAgent] = EpidemicAgent
    if not TYPE_CHECKING:
        disease, contacts, behavior, awareness, clock = (assembly.Fixed() for _ in range(5))

    def __init__(
        self,
        *,
        disease: Disease,
        contacts: Any,
        behavior: Behavior | None = None,
        awareness: Awareness | None = None,
        policy: PolicyLike = None,
        influence: Any = None,
        initial_infected: float = 0.01,
        clock: str = "discrete",
        agent_class: type[EpidemicAgent] | None = None,
        rng: Any = None,
    ) -> None:
        self.seed = as_seed(rng)
        self.disease: Disease = assembly.instance("disease", disease, Disease, "SIR()")
        self.awareness: Awareness = assembly.instance(
            "awareness", Awareness() if awareness is None else awareness, Awareness, "Awareness()"
        )
        if behavior is not None:
            assembly.instance("behavior", behavior, Behavior, "ForwardLooking()")
        self.policy = policy
        self.clock: str = assembly.CLOCK.check(clock)
        self.agent_class = assembly.agent_subclass(agent_class or self.agent_class)
        self._initial_infected: float = assembly.INITIAL_INFECTED.check(initial_infected)
        self.step_limit = 1000 if disease.can_persist else 10_000
        super().__init__(self.seed)

        streams = Streams(self.seed)
        self.contacts: Contacts
        self.contacts, self._chosen_influence = assembly.layers(contacts, influence, streams)
        self._labels = self.contacts.labels
        self._population = Population(self.contacts.n, disease)
        self._observer = Observer(self.awareness, self._population, self.contacts, streams)
        self._clock: DiscreteClock | ContinuousClock
        if self.clock == "continuous":
            from mesa_behavior.engine.continuous import ContinuousClock

            self._clock = ContinuousClock(self._population, self.contacts, streams)
        else:
            self._clock = DiscreteClock(self._population, self.contacts, streams)

        self._now = 0  # steps finished; Mesa's own counters run ahead during a step
        self._rows: list[list[float]] = []  # of earlier times; the present one can still change
        self._counted_infections = 0
        self._level = 0.0
        self._seen: Observation | None = None
        self._people: list[EpidemicAgent] = []
        self._datacollector: Any = None

        if disease.course.watched[0]:
            self._clock.place(np.arange(self.n, dtype=np.int32), 0, 0)
        self.behavior = behavior and behavior._bound(self, streams.within("behavior"))
        for code, agents in assembly.first_cases(disease, self.n, self._initial_infected, streams):
            self._move(agents, code)
        self._update_running()
        if self.behavior is not None:
            self.behavior.setup()

    # Running

    def step(self) -> None:
        """Advance one time unit."""
        self._rows.append(list(self._present_row().values()))
        self._counted_infections = int(self._population.log.tally[0])
        behavior, scripted = self.behavior, self.agent_class.step is not EpidemicAgent.step
        if behavior is not None or scripted or self._observer.delay:
            self._seen = self._observer.observe(self._now, self._level)
        if behavior is not None and self._seen is not None:
            behavior.decide(self._seen)
        if scripted:
            self._ensure_agents()
            for agent in self._people:
                agent.step()
        if isinstance(self._clock, DiscreteClock):
            self._clock.advance(self._now)
        else:
            self._clock.advance(self._now, behavior, self._observer, self._seen)
        self._now += 1
        if behavior is not None:
            behavior.after_step()
        self._update_running()
        self._level_is_current = False
        self._before_stepping()

    def run(self, steps: int | None = None) -> pd.DataFrame:
        """Advance exactly `steps` steps, or else to extinction, and return all curves so far.

        Extinction waits for those on their way to a last state, as from hospital to death.
        Without a count it takes at most `step_limit` steps, and warns if that was too few.
        """
        for _ in self._steps(steps):
            pass
        return self.curves

    def _steps(self, steps: int | None) -> Iterator[None]:
        """`run`, pausing after each step."""
        for _ in range(self.step_limit if steps is None else count("steps", steps)):
            if steps is None and not self.running:
                return
            self.step()
            yield
        if steps is None and self.running:
            self._warn_of_limit()

    def _update_running(self) -> None:
        self.running = self._population.count(self.disease.unsettled) > 0

    def _warn_of_limit(self) -> None:
        warnings.warn(
            f"stopped at the limit of {self.step_limit:,} steps with people still infected; "
            "give a number of steps to choose the length",
            results.StepLimitWarning,
            stacklevel=4,
        )

    def _before_stepping(self) -> None:
        if not self._level_is_current:
            self._level_is_current = True  # first, since a policy may read the curves
            try:
                self._level = level_of(self._policy, self, self._now)
            except BaseException:
                self._level_is_current = False
                raise

    # The present state

    @property
    def n(self) -> int:
        """The number of people."""
        return self._population.n

    @property
    def labels(self) -> Sequence[Hashable]:
        """Everyone's name in the contact data, in the order of per-agent arrays."""
        return range(self.n) if self._labels is None else self._labels

    @property
    def prevalence(self) -> float:
        """The share of people in a symptomatic state."""
        return self._population.count(self.disease.symptomatic) / self.n

    @property
    def policy(self) -> PolicyLike:
        """The policy. One that is assigned during a run starts afresh with the coming step."""
        return self._policy

    @policy.setter
    def policy(self, policy: PolicyLike) -> None:
        self._policy, self._level_is_current = fresh_policy(policy), False

    @property
    def policy_level(self) -> float:
        """u(t), which holds for the coming step."""
        self._before_stepping()
        return self._level

    @property
    def extinct(self) -> bool:
        """Whether nobody is infected."""
        return self._population.count(self.disease.infected) == 0

    def in_state(self, *states: str) -> Array:
        """One flag per agent: whether it is in any of these states of the disease."""
        wanted = np.zeros(len(self.disease.states), bool)
        wanted[[self.disease.code(state) for state in states]] = True
        return wanted[self._population.health.state]

    def set_state(self, agents: Any, state: str) -> None:
        """Put agents, given by index or by one flag each, into a state.

        In a disease without a state of that name, "I" is the state of a first case.
        """
        disease = self.disease
        if state == "I" and state not in disease.states:
            state = disease.states[int(disease.first_cases.argmax())]
        self._move(assembly.agent_indices(agents, self.n), disease.code(state))
        self._update_running()
        if len(self._rows) == self._now:  # between steps, so the policy has yet to act
            self._level_is_current = False

    def _move(self, agents: Array, code: int) -> None:
        population, infected = self._population, self.disease.infected
        before = population.health.state[agents]
        if infected[code] and len(imported := agents[~infected[before]]):
            population.reserve_log(len(imported))
            record_imports(population.health, population.log, imported, float(self._now))
        self._clock.place(agents[before != code], code, self._now)

    def _behavior_changed(self, parameter: Parameter, value: Any) -> None:
        """Called when one of the behavior's parameters is set during the run."""

    def _state_of(self, index: int) -> str:
        return self.disease.states[self._population.health.state[index]]

    def _state_column(self) -> pd.Categorical:
        codes = self._population.health.state.astype(np.int16)
        return pd.Categorical.from_codes(codes, self.disease.states)

    def _latest_observation(self) -> Observation:
        as_events = (
            self.clock == "continuous" and self.behavior and self.behavior._decision_events()
        )
        if self._seen is None or as_events:
            return self._observer.preview(self._now, self.policy_level)
        return self._seen

    # Results

    def _compartments(self) -> dict[str, float]:
        n, counts = self.n, self._population.counts
        return {state: count / n for state, count in zip(self.disease.states, counts, strict=True)}

    def _present_row(self) -> dict[str, float]:
        infections, ever_infected = self._population.log.tally.tolist()
        row = self._compartments()
        row["prevalence"] = self.prevalence
        row["incidence"] = (infections - self._counted_infections) / self.n if self._now else 0.0
        row["attack_rate"] = ever_infected / self.n
        if self.behavior is not None:
            own = self.behavior.curves()
            if not self._rows and (taken := own.keys() & {*row, *RESERVED_COLUMNS}):
                raise ValueError(f"the behavior's curve {taken.pop()!r} needs another name")
            row |= own
        row["policy"] = self.policy_level
        return row

    @property
    def curves(self) -> pd.DataFrame:
        """The run so far, indexed by time from 0, in fractions of the population."""
        present = self._present_row()
        rows = [*self._rows[: self._now], list(present.values())]
        if any(len(row) != len(present) for row in rows):
            raise ValueError("the behavior's curves() must return the same columns at every step")
        columns = dict(zip(present, np.array(rows, float).T, strict=True))
        if self.behavior is None and self._policy is None and not columns["policy"].any():
            del columns["policy"]
        return results.as_curves(columns)

    def summary(self, curves: pd.DataFrame | None = None) -> dict[str, Any]:
        """`peak_prevalence`, `peak_time`, `attack_rate` and `duration` of the run so far.

        The duration is the time of extinction, or the latest time if people are still infected.
        Pass the result of `mean_field()` to summarize that instead.
        """
        curves = self.curves if curves is None else curves
        infected = np.array(self.disease.states)[self.disease.infected].tolist()
        return results.summarize(curves, infected, curves.attrs.get("extinction_floor", 0.0))

    def agents_frame(self) -> pd.DataFrame:
        """One row per agent, indexed by label. It builds no agent objects."""
        population = self._population
        columns = {"state": self._state_column(), **population.factors._asdict()}
        columns["infected_at"] = population.health.infected_at
        columns["infected_by"] = results.labelled(population.health.infected_by, self._labels)
        columns["times_infected"] = population.health.times_infected
        if self._network is not None:
            columns["degree"] = self._network.degrees
        columns |= population.traits
        if self.behavior is not None:
            for name, value in self.behavior.parameters.items():
                if self.behavior.declared[name].kind != "numbers" and np.shape(value) == (self.n,):
                    columns[name] = value
        index = pd.Index(self.labels, name="label", tupleize_cols=False)
        return pd.DataFrame(columns, index, copy=True)

    def transmissions(self) -> pd.DataFrame:
        """Every infection: `time`, and the labels of `source` and `target`.

        First cases and cases set by hand have no source.
        """
        return results.transmission_table(self._population, self._labels)

    # Mesa's objects, built on first use

    def _build_agents(self) -> None:
        for _ in range(self.n):
            self.agent_class(self)

    def agent(self, label: Hashable) -> EpidemicAgent:
        """The agent with this label."""
        self._ensure_agents()
        if label not in self._index_of:
            raise ValueError(
                f"no agent has the label {label!r}; labels look like {self.labels[0]!r}"
            )
        return self._people[self._index_of[label]]

    @cached_property
    def _index_of(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self.labels)}

    @property
    def _influence(self) -> Graph | None:
        """Who imitates whom. None means that anyone may imitate anyone."""
        return (self._chosen_influence or self.contacts)._graph

    @property
    def _network(self) -> Graph | None:
        return self.contacts._graph or self._influence

    @cached_property
    def grid(self) -> Any:
        """A `NetworkGrid` of the contact network, or else of the influence network.

        It is for looking: changing its graph does not change who meets whom.
        """
        if self._network is None:
            raise AttributeError(f"{type(self.contacts).__name__} has no fixed network, so no grid")
        self._ensure_agents()
        return network_grid(self._network.to_networkx(), self._people)

    @property
    def datacollector(self) -> Any:
        """The curves as a Mesa `DataCollector`, unless you assign your own and call `collect`."""
        if self._datacollector is not None:
            return self._datacollector
        present = list(self._present_row().values())
        if getattr(self, "_collected", (None,))[0] != (self._now, present):
            self._collected = (self._now, present), collector_of(self.curves)
        return self._collected[1]

    @datacollector.setter
    def datacollector(self, collector: Any) -> None:
        self._datacollector = collector
