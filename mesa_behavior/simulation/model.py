"""The model that puts a disease, contacts and a behavior together."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import pandas as pd

from mesa_behavior.base.edits import (
    assigned_by_user,
    assigning_method,
    is_ours,
    warn_unused,
)
from mesa_behavior.base.inputs import as_date
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import count
from mesa_behavior.base.progress import Progress, reporting
from mesa_behavior.engine.random import Streams, as_seed
from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.policy import PolicyLike, fresh_policy, level_of
from mesa_behavior.parts.processes.base import Process
from mesa_behavior.simulation import assembly, assignments, companion, notices, results
from mesa_behavior.simulation.agent import EpidemicAgent
from mesa_behavior.simulation.outputs import WithOutputs


class EpidemicModel(WithOutputs):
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
    seed : int
    disease, contacts, awareness, clock, agent_class
        The model's own, which are fixed once it is built.
    step_limit : int
        Where `run()` gives up waiting for extinction: after 1,000 steps if the disease can
        persist, and 10,000 otherwise.

    Examples
    --------
    >>> model = EpidemicModel(disease=SIR(), contacts=WellMixed(1000, contact_rate=6), rng=1)
    >>> model.run(50).shape
    (51, 6)
    """

    # Up to this size, agents are allocated at once, so that a mistake shows where it is made.
    allocated_at_once = 200_000
    used_by_other_parts: ClassVar[tuple[str, ...]] = ()
    """Parameters of one part from which a subclass derives another, so that they always count."""

    _level_is_current: bool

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
        self.agent_class = _agent_subclass(agent_class or self.agent_class)
        start = None if start is None else as_date("start", start)
        self._policy, self._level, self._level_is_current = fresh_policy(policy, start), 0.0, False
        self.transmission_timeline = assembly.factor_timeline(transmission_factor, start)
        parts = assembly.composed(
            disease=disease,
            contacts=contacts,
            influence=influence,
            behavior=behavior,
            awareness=awareness,
            policy=self._policy,
            initial_infected=initial_infected,
            initial_states=initial_states,
            immunity=immunity,
            processes=processes,
            attributes=attributes,
            group_by=group_by,
            start=start,
            clock=clock,
            streams=Streams(self.seed),
        )
        if parts.disease.r0 is not None:
            transmission = companion.transmission_for_r0(parts)
            parts = parts._replace(disease=parts.disease.transmitting(transmission))
        super().__init__(self.seed)
        self.composition = parts
        self.disease = parts.disease if disease.without_own_names() is disease else disease
        self.contacts, self.awareness, self.clock = parts.contacts, parts.awareness, parts.clock
        endless = any(process.is_endless(start) for process in parts.processes)
        self.step_limit = 1000 if parts.disease.can_persist or endless else 10_000
        self._originals = assignments.Originals(behavior, processes, contacts, policy)
        notices.check(self)
        if self.n <= self.allocated_at_once:
            self.current_run  # noqa: B018
        elif not (parts.initial_infected or parts.initial_states or parts.processes):
            self.running = False

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] == "_" or name in ("steps", "time"):
            object.__setattr__(self, name, value)
        elif not (
            assigned_by_user() and assignments.takes_over(self, name, value, assigning_method(self))
        ):
            super().__setattr__(name, value)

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
        return self.has_own_step or not all(map(is_ours, kinds))

    @property
    def policy(self) -> PolicyLike:
        """The policy. One that is assigned during a run starts afresh with the coming step."""
        return self._policy

    @policy.setter
    def policy(self, policy: PolicyLike) -> None:
        self._policy, self._level_is_current = fresh_policy(policy, self.composition.start), False
        if policy is not None and not self.composition.rules and not self.has_own_code:
            warn_unused(f"policy {notices.NOBODY_DECIDES}")

    @property
    def policy_level(self) -> float:
        """u(t), which holds for the coming step."""
        self.before_stepping()
        return self._level

    # Running

    def step(self) -> None:
        """Advance one time unit."""
        self._originals.warn_of_edits()
        self.current_run.step()
        self.step_finished()
        self.before_stepping()

    def run(self, steps: int | None = None, *, progress: Progress = None) -> pd.DataFrame:
        """Advance exactly `steps` steps, or else to extinction, and return all curves so far.

        Extinction waits for those on their way to a last state, as from hospital to death,
        and for imports that are still to come.
        Without a count it takes at most `step_limit` steps, and warns if that was too few.

        A long run shows a bar in a terminal or a notebook. `progress` is True to show it always,
        False to show none, or a function that takes the steps done and `steps`.
        """
        with reporting(progress, "Steps") as report:
            for done, _ in enumerate(EpidemicModel.stepping(self, steps), 1):
                report(done, steps)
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
        if self._policy is not None:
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


def _agent_subclass(value: Any) -> type[EpidemicAgent]:
    if not (isinstance(value, type) and issubclass(value, EpidemicAgent)):
        raise TypeError(f"agent_class must be a subclass of EpidemicAgent, not {brief(value)}")
    return value
