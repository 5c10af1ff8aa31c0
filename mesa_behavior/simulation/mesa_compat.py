"""Everything that depends on Mesa's version or its private attributes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import mesa

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

Agent = mesa.Agent

_COUNTERS = ("steps", "time", "_time")
_HAS_SCENARIOS = hasattr(mesa.Model, "scenario")  # from Mesa 3.5

if _HAS_SCENARIOS:
    from mesa.experimental.scenarios import Scenario

    class _NoScenario(Scenario):
        """SolaraViz's Reset passes a true one as `scenario=` to any model that takes `**kwargs`."""

        def __bool__(self) -> bool:
            return False


class MesaModel(mesa.Model):
    """A `mesa.Model` that builds its agents on first use, and is freed when dropped."""

    def __init__(self, seed: int) -> None:
        self._agents_built = False
        self._failure: str | None = None
        self._last_id = 0
        self._between_steps: dict[str, Any] = {}
        self._in_order: list[Any] = []
        super().__init__(rng=seed)
        if _HAS_SCENARIOS:
            self.scenario = _NoScenario(rng=seed)

    def build_agents(self) -> None:
        raise NotImplementedError

    def before_stepping(self) -> None:
        """Called while `steps` still counts the finished steps only."""

    @property
    def agents_are_built(self) -> bool:
        return self._agents_built

    def ensure_agents(self) -> None:
        if not self._agents_built:
            self._agents_built = True
            self.build_agents()

    def place_for(self, agent: Any) -> int:
        """The index of an agent that is being built."""
        if len(self._in_order) == self.n or not self._agents_built:
            raise RuntimeError(
                "the model builds its own agents, one for each person; pass agent_class= to it"
            )
        self._in_order.append(agent)
        return len(self._in_order) - 1

    def agents_in_order(self) -> list[Any]:
        self.ensure_agents()
        return self._in_order

    @contextmanager
    def counters_before_step(self) -> Iterator[None]:
        """Mesa's `steps` and `time` run ahead during a step. Within this block they do not."""
        own = self.__dict__
        ahead = {name: own[name] for name in self._between_steps}
        own.update(self._between_steps)
        try:
            yield
        finally:
            own.update(ahead)

    @property
    def agents(self) -> Any:
        """All agents, as a Mesa `AgentSet`."""
        self.ensure_agents()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self.ensure_agents()
        return super().agents_by_type

    @property
    def agent_types(self) -> Any:
        self.ensure_agents()
        return super().agent_types

    def register_agent(self, agent: Any) -> None:
        super().register_agent(agent)
        # Mesa 3.3 counts ids in a class-wide dict, which keeps models alive and restarts in copies.
        if (ids := getattr(mesa.Agent, "_ids", None)) is not None:
            ids.pop(self, None)
            self._last_id += 1
            agent.unique_id = self._last_id

    def remove_all_agents(self) -> None:
        """Drop the agent objects. The people behind them stay in the epidemic."""
        self._agents_built = True
        for agent in list(super().agents):
            mesa.Agent.remove(agent)
        super().remove_all_agents()

    def _guarded(self, advance: Callable[..., None], *arguments: Any) -> None:
        # After an exception Mesa 3.5 skips every later step in silence.
        if self._failure is not None:
            raise RuntimeError(
                f"an earlier step stopped halfway ({self._failure}), so this model cannot go on; "
                "its curves can still be read"
            )
        self.before_stepping()
        own = self.__dict__
        # Not by assignment, which the model checks at some cost.
        own["_between_steps"] = {name: own[name] for name in _COUNTERS if name in own}
        try:
            advance(*arguments)
        except BaseException as error:
            self._failure = repr(error)
            raise
        finally:
            own["_between_steps"] = {}

    def step_finished(self) -> None:
        """The counters are right again, until the next step that this call of Mesa's takes."""
        for name in (counters := self._between_steps):
            counters[name] = self.__dict__[name]

    if hasattr(mesa.Model, "_advance_time"):  # Mesa 3.5: step, run_for and run_until end here

        def _advance_time(self, until: float) -> None:
            self._guarded(super()._advance_time, until)

    else:

        def _wrapped_step(self) -> None:
            self._guarded(super()._wrapped_step)


def network_grid(graph: nx.Graph, agents: Iterable[Any]) -> Any:
    from mesa.space import NetworkGrid

    grid = NetworkGrid(graph)
    for agent in agents:  # they know their `pos` already, which place_agent would warn about
        graph.nodes[agent.pos]["agent"].append(agent)
    return grid


class _CurveCollector(mesa.DataCollector):
    def collect(self, model: Any) -> None:
        """The model has collected its curves already."""


def collector_of(curves: pd.DataFrame) -> Any:
    """The curves as the `DataCollector` that `batch_run` and Mesa's plots read."""
    # batch_run puts parameters and curves into one row, and `policy` is a parameter.
    curves = curves.rename(columns={"policy": "policy_level"})
    collector = _CurveCollector()
    collector.model_reporters = {name: attrgetter(name) for name in curves}
    collector.model_vars = curves.to_dict("list")
    collector._collection_steps = curves.index.tolist()
    return collector
