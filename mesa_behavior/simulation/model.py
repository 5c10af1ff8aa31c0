"""The model that puts a disease, contacts and a behavior together."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.inputs import Timeline, as_date, as_input, with_dates
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import Parameter, count
from mesa_behavior.base.part import set_by_owner
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.random import Streams, as_seed
from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.contacts.base import Contacts
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.people import People
from mesa_behavior.parts.policy import PolicyLike, fresh_policy, level_of
from mesa_behavior.parts.processes.base import Process
from mesa_behavior.simulation import assembly, companion, notices, results, seeding
from mesa_behavior.simulation.agent import EpidemicAgent
from mesa_behavior.simulation.mesa_compat import MesaModel, collector_of, network_grid
from mesa_behavior.simulation.run import Run

_KEYWORDS = frozenset(
    (
        *("influence", "initial_infected", "initial_states", "immunity", "transmission_factor"),
        *("processes", "attributes", "group_by", "start"),
    )
)


class _Recomputed(cached_property[Any]):
    """A property whose name a subclass may use for an attribute of its own."""

    def __get__(self, model: Any, owner: type | None = None) -> Any:
        return self if model is None else self.func(model)


class EpidemicModel(MesaModel):
    """An epidemic in which people decide how to behave.

    In each step agents observe, the policy sets u(t), the behavior decides, the agents' own
    `step` methods run, processes act, and then the disease spreads and progresses.

    Parameters
    ----------
    disease : Disease
    contacts : Contacts or networkx graph
        Who can infect whom.
    behavior : Behavior, optional
        With None, nobody reacts.
    awareness : Awareness, optional
        By default, everyone knows the true prevalence at once.
    policy : number, dict, Series, Lockdown, Schedule or function of the model, optional
    influence : StaticNetwork, WellMixed or networkx graph, optional
        Who imitates whom. By default the contact network, or everyone where there is none.
    initial_infected : float, By or list
        The fraction infected at first, rounded to whole people but to at least one; or the
        fraction of each group; or the labels of the first cases.
    initial_states : dict, optional
        Who starts in other states, such as `{"R": 0.2}`, given in the same ways.
    immunity : float or a value per agent, optional
        The share of infections that a person is spared, for good.
    transmission_factor : number, dict, Series or Seasonal
        Multiplies transmission, as seasons and variants do. It is 1 before its first time.
    processes : list of Process, optional
        Such as `Importation` and `Vaccination`.
    attributes : DataFrame or path, optional
        People's attributes, joined by label.
    group_by : str or list of str, optional
        Attributes to record for `curves_by`, besides `group`.
    start : date, optional
        The date of time 0. A step is then a day, inputs may name dates, and results carry them.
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
    # Up to this size, agents are allocated at once, so that a mistake shows where it is made.
    allocated_at_once = 200_000
    _level_is_current: bool
    if not TYPE_CHECKING:
        disease, contacts, awareness, clock = (assembly.Fixed() for _ in range(4))

    def __init__(
        self,
        *,
        disease: Disease,
        contacts: Any,
        behavior: Behavior | None = None,
        awareness: Awareness | None = None,
        policy: PolicyLike = None,
        influence: Any = None,
        initial_infected: Any = 0.01,
        initial_states: Mapping[str, Any] | None = None,
        immunity: Any = None,
        transmission_factor: Any = 1.0,
        processes: Sequence[Process] | None = None,
        attributes: Any = None,
        group_by: str | Sequence[str] | None = None,
        start: Any = None,
        clock: str = "discrete",
        agent_class: type[EpidemicAgent] | None = None,
        rng: Any = None,
    ) -> None:
        self.seed = as_seed(rng)
        assembly.instance("disease", disease, Disease, "SIR()")
        self.awareness: Awareness = assembly.instance(
            "awareness", Awareness() if awareness is None else awareness, Awareness, "Awareness()"
        )
        if behavior is not None:
            assembly.instance("behavior", behavior, Behavior, "ForwardLooking()")
        self._start = None if start is None else as_date("start", start)
        self._policy, self._level_is_current = fresh_policy(policy, self._start), False
        self._use_transmission_factor(transmission_factor)
        self.clock: str = assembly.CLOCK.check(clock)
        self.agent_class = _agent_subclass(agent_class or self.agent_class)
        initial_infected = seeding.checked_who("initial_infected", initial_infected)
        processes = assembly.checked_processes(processes)
        endless = any(process.is_endless(self._start) for process in processes)
        self.step_limit = 1000 if disease.can_persist or endless else 10_000
        super().__init__(self.seed)

        self._streams = Streams(self.seed)
        contacts, influence = assembly.layers(contacts, influence, self._streams)
        self.contacts: Contacts = contacts
        contacts.use_dates(self._start)
        attributes = assembly.attributes_of(contacts, influence, attributes)
        parts = assembly.Composition(
            disease.resolved(self.clock, attributes),
            contacts,
            influence,
            behavior,
            self.awareness,
            initial_infected,
            self.clock,
            processes,
            attributes,
            assembly.population_size(contacts),
            seeding.checked_states(initial_states, disease, initial_infected),
            None if immunity is None else assembly.IMMUNITY.check(immunity),
            assembly.recorded_attributes(group_by, attributes),
            self._start,
        )
        if disease.r0 is not None:
            transmission = companion.transmission_for_r0(parts)
            parts = parts._replace(disease=parts.disease.transmitting(transmission))
        self.composition = parts
        self.disease: Disease = parts.disease
        notices.check(parts, policy, self.has_own_code)
        self._level = 0.0
        self._datacollector: Any = None
        if self.n <= self.allocated_at_once:
            self.current_run  # noqa: B018

    @cached_property
    def current_run(self) -> Run:
        """The agents' arrays and the parts at work on them, made when first needed."""
        run = self.__dict__["current_run"] = Run(self, self.composition, self._streams)
        try:
            run.begin()
        except BaseException:
            del self.__dict__["current_run"]
            raise
        return run

    @cached_property  # not a property, so that a subclass may use the name
    def people(self) -> People:
        """Everyone, as the parts see them."""
        return self.current_run.people

    @property
    def behavior(self) -> Behavior | None:
        """The model's own copy of the behavior."""
        return self.composition.behavior and self.current_run.behavior

    @behavior.setter
    def behavior(self, behavior: Any) -> None:
        raise assembly.fixed_in_model("behavior")

    @property
    def present_behavior(self) -> Behavior | None:
        """`behavior` if the agents exist, or else the one that was given."""
        return self.behavior if "current_run" in vars(self) else self.composition.behavior

    @cached_property
    def processes(self) -> tuple[Process, ...]:
        """The model's own copies of the processes."""
        return self.current_run.processes

    @cached_property
    def population_size(self) -> float:
        """The real people whom the agents stand for: the sum of a matrix's sizes, or else `n`."""
        return self.composition.population_size

    @cached_property
    def start(self) -> pd.Timestamp | None:
        """The date of time 0."""
        return self._start

    @cached_property
    def transmission_factor(self) -> Any:
        """As it was given. One that is assigned during a run holds from the coming step."""
        return self.transmission_timeline.value

    def _use_transmission_factor(self, value: Any) -> None:
        checked = as_input("transmission_factor", value, high=1e6)
        self.transmission_timeline = Timeline(checked, self._start, 1.0, "transmission_factor")

    def __setattr__(self, name: str, value: Any) -> None:
        # A subclass's own methods may use these names for whatever they like.
        if name in _KEYWORDS and not set_by_owner(self) and not self._is_its_own(name):
            if name != "transmission_factor":
                raise assembly.fixed_in_model(name)
            self._use_transmission_factor(value)
            self.__dict__.pop(name, None)
        else:
            super().__setattr__(name, value)

    def _is_its_own(self, name: str) -> bool:
        """Whether a subclass has declared this name, or has a step that may read it."""
        return self.has_own_step or getattr(type(self), name, None) is not getattr(
            EpidemicModel, name, None
        )

    # Running

    def step(self) -> None:
        """Advance one time unit."""
        self.current_run.step()
        self.step_finished()
        self.before_stepping()

    def run(self, steps: int | None = None) -> pd.DataFrame:
        """Advance exactly `steps` steps, or else to extinction, and return all curves so far.

        Extinction waits for those on their way to a last state, as from hospital to death,
        and for imports that are still to come.
        Without a count it takes at most `step_limit` steps, and warns if that was too few.
        """
        for _ in self.stepping(steps):
            pass
        if steps is None and self.running:
            self.warn_of_limit()
        return self.curves

    def stepping(self, steps: int | None) -> Iterator[None]:
        """`run`, pausing after each step. It gives no warning: `running` says if it is over."""
        self.current_run  # noqa: B018
        for _ in range(self.step_limit if steps is None else count("steps", steps)):
            if steps is None and not self.running:
                return
            self.step()
            yield

    def warn_of_limit(self) -> None:
        warnings.warn(
            f"stopped at the limit of {self.step_limit:,} steps with people still infected, or "
            "imports still to come; "
            "give a number of steps to choose the length",
            results.StepLimitWarning,
            stacklevel=3,
        )

    def before_stepping(self) -> None:
        time = self.current_run.population.time
        if not self._level_is_current:
            self._level_is_current = True  # first, since a policy may read the curves
            try:
                if callable(self._policy):
                    with self.counters_before_step():
                        self._level = level_of(self._policy, self, time)
                else:
                    self._level = level_of(self._policy, self, time)
            except BaseException:
                self._level_is_current = False
                raise

    def renew_policy_level(self) -> None:
        """The state has changed between steps, so the policy must look again."""
        self._level_is_current = False

    def reset_rng(self, rng: Any = None) -> None:
        """Take all later draws from another seed. Sojourns that have begun keep their length."""
        super().reset_rng(rng)
        self.current_run.people.streams.reseed(as_seed(rng))

    def reset_randomizer(self, seed: int | None = None) -> None:
        """As `reset_rng`, for `model.random`. With None, the seed is the model's first."""
        super().reset_randomizer(seed)
        self.current_run.people.streams.reseed(
            self.seed if seed is None else self.random.getrandbits(48)
        )

    # The present state

    @property
    def n(self) -> int:
        """The number of people."""
        return self.contacts.n

    @property
    def labels(self) -> Sequence[Hashable]:
        """Everyone's name in the contact data, in the order of per-agent arrays."""
        return range(self.n) if self.contacts.labels is None else self.contacts.labels

    @property
    def prevalence(self) -> float:
        """The share of people in a symptomatic state."""
        return self.current_run.population.count(self.disease.symptomatic) / self.n

    @property
    def policy(self) -> PolicyLike:
        """The policy. One that is assigned during a run starts afresh with the coming step."""
        return self._policy

    @policy.setter
    def policy(self, policy: PolicyLike) -> None:
        self._policy, self._level_is_current = fresh_policy(policy, self._start), False
        if policy is not None and self.composition.behavior is None and not self.has_own_code:
            notices.warn_unused(f"policy {notices.NOBODY_DECIDES}")

    @property
    def policy_level(self) -> float:
        """u(t), which holds for the coming step."""
        self.before_stepping()
        return self._level

    @property
    def extinct(self) -> bool:
        """Whether nobody is infected."""
        return self.current_run.population.count(self.disease.infected) == 0

    def in_state(self, *states: str) -> Array:
        """One flag per agent: whether it is in any of these states of the disease."""
        return self.current_run.people.in_state(*states)

    def set_state(self, agents: Any, state: str) -> None:
        """Put agents, given by index or by one flag each, into a state.

        In a disease without a state of that name, "I" is the state of a first case.
        """
        self.current_run.people.set_state(agents, state)

    def note_behavior_change(self, parameter: Parameter, value: Any) -> None:
        """Called when one of the behavior's parameters is set during the run."""

    # A model that shows other states than its disease has, as SPIR does, overrides these three.

    def state_of(self, index: int) -> str:
        return self.disease.states[self.current_run.population.health.state[index]]

    def state_column(self) -> pd.Categorical:
        codes = self.current_run.population.health.state.astype(np.int16)
        return pd.Categorical.from_codes(codes, self.disease.states)

    def compartments(self) -> dict[str, float]:
        n, counts = self.n, self.current_run.population.counts
        return {state: count / n for state, count in zip(self.disease.states, counts, strict=True)}

    # Results

    @property
    def curves(self) -> pd.DataFrame:
        """The run so far, indexed by time from 0, in fractions of the population."""
        curves = self.current_run.recorder.curves(self.current_run.population.time)
        if self.behavior is None and self._policy is None and not curves["policy"].any():
            del curves["policy"], curves.attrs["kinds"]["policy"]
        return with_dates(curves, curves.index, self._start)

    @_Recomputed
    def flows(self) -> pd.DataFrame:
        """The entries into each state in the step that ended at each time, as fractions."""
        flows = self.current_run.flows()
        return with_dates(flows, flows.index, self._start)

    def curves_by(self, attribute: str = "group") -> pd.DataFrame:
        """A long table with `time`, the attribute, and the curves as fractions of each group.

        The attribute is `group`, or one that `group_by` names.
        """
        table = self.current_run.strata.curves_by(attribute)
        if "policy" in (curves := self.curves):
            table["policy"] = curves["policy"].to_numpy()[table["time"]]
        table.attrs["kinds"] = {"time": "time", attribute: "group"} | curves.attrs["kinds"]
        return with_dates(table, table["time"], self._start)

    def reproduction_numbers(self) -> pd.Series:
        """By time of infection, the mean number of infections that a case has caused so far.

        It is NaN where nobody was infected, and too low for cases that are not yet over.
        """
        return results.reproduction_numbers(self.current_run.population)

    def basic_reproduction_number(self) -> float:
        """R0: the cases that a typical early case causes, where nobody reacts or is immune.

        It takes `transmission_factor` as 1, and the layers' weights of time 0. On a fixed network,
        the typical case was infected along an edge. See docs/mean-field.md.
        """
        return companion.basic_reproduction_number(self.composition)

    def mean_field(
        self, steps: int | None = None, *, flows: bool = False, by: str | None = None
    ) -> pd.DataFrame:
        """The deterministic limit of a large population, from time 0, in the columns of `run()`.

        It allocates no agents. On a fixed network or a recording it is a degree-based
        approximation, and the result's `attrs["approximation"]` says so.

        Parameters
        ----------
        steps : int, optional
            Without it, it runs until fewer than one in ten million are infected, or to
            `step_limit`, with a warning.
        flows : bool
            Gives the entries into each state in each step, as the attribute `flows` does.
        by : str, optional
            An attribute of people. Gives a long table by its groups, as `curves_by` does.

        Examples
        --------
        >>> model = EpidemicModel(disease=SIR(r0=2), contacts=WellMixed(10**9, contact_rate=8))
        >>> round(model.summary(model.mean_field())["attack_rate"], 2)
        0.8
        """
        return companion.mean_field(self, steps, flows, by)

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
        people, labels = self.current_run.people, self.contacts.labels
        return results.agents_table(
            people, self.state_column(), labels, self.shown_graph, self.behavior
        )

    def transmissions(self) -> pd.DataFrame:
        """Every infection: `time`, and the labels of `source` and `target`.

        First cases and cases set by hand have no source.
        """
        table = results.transmission_table(self.current_run.population, self.contacts.labels)
        return with_dates(table, np.ceil(table["time"]), self._start)

    # Mesa's objects, built on first use

    def build_agents(self) -> None:
        for _ in range(self.current_run.people.n):
            self.agent_class(self)

    def agent(self, label: Hashable) -> EpidemicAgent:
        """The agent with this label."""
        if label not in self._index_of:
            raise ValueError(
                f"no agent has the label {label!r}; labels look like {self.labels[0]!r}"
            )
        return self.agents_in_order()[self._index_of[label]]

    @cached_property
    def _index_of(self) -> dict[Hashable, int]:
        return {label: index for index, label in enumerate(self.labels)}

    @property
    def has_stepping_agents(self) -> bool:
        return self.agent_class.step is not EpidemicAgent.step

    @property
    def has_own_step(self) -> bool:
        return type(self).step is not EpidemicModel.step

    @property
    def has_own_code(self) -> bool:
        """Whether a user's agents, model or process may act on settings that ours do not read."""
        kinds = self.agent_class, *map(type, self.composition.processes)
        return self.has_own_step or any(
            not k.__module__.startswith("mesa_behavior.") for k in kinds
        )

    @property
    def shown_graph(self) -> Graph | None:
        """The contact network, or else the influence network."""
        influence = self.composition.influence
        return self.contacts.fixed_graph or (influence.fixed_graph if influence else None)

    @cached_property
    def grid(self) -> Any:
        """A `NetworkGrid` of the contact network, or else of the influence network.

        It is for looking: changing its graph does not change who meets whom.
        """
        if self.shown_graph is None:
            raise AttributeError(f"{type(self.contacts).__name__} has no fixed network, so no grid")
        return network_grid(self.shown_graph.to_networkx(), self.agents_in_order())

    @property
    def datacollector(self) -> Any:
        """The curves as a Mesa `DataCollector`, unless you assign your own and call `collect`."""
        if self._datacollector is not None:
            return self._datacollector
        present = self.current_run.population.time, self.current_run.recorder.present()
        if getattr(self, "_collected", (None,))[0] != present:
            self._collected = present, collector_of(self.curves)
        return self._collected[1]

    @datacollector.setter
    def datacollector(self, collector: Any) -> None:
        self._datacollector = collector


def _agent_subclass(value: Any) -> type[EpidemicAgent]:
    if not (isinstance(value, type) and issubclass(value, EpidemicAgent)):
        raise TypeError(f"agent_class must be a subclass of EpidemicAgent, not {brief(value)}")
    return value
