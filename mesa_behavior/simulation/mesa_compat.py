"""Everything that depends on Mesa's version or its private attributes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import mesa

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

Agent = mesa.Agent


class MesaModel(mesa.Model):
    """A `mesa.Model` that builds its agents on first use, and is freed when dropped."""

    def __init__(self, seed: int) -> None:
        self._agents_built = False
        self._failure: str | None = None
        self._last_id = 0
        super().__init__(rng=seed)

    def _build_agents(self) -> None:
        raise NotImplementedError

    def _before_stepping(self) -> None:
        """Called while `steps` still counts the finished steps only."""

    def _ensure_agents(self) -> None:
        if not self._agents_built:
            self._agents_built = True
            self._build_agents()

    @property
    def agents(self) -> Any:
        """All agents, as a Mesa `AgentSet`."""
        self._ensure_agents()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self._ensure_agents()
        return super().agents_by_type

    @property
    def agent_types(self) -> Any:
        self._ensure_agents()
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
        self._before_stepping()
        try:
            advance(*arguments)
        except BaseException as error:
            self._failure = repr(error)
            raise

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


def collector_of(curves: pd.DataFrame) -> Any:
    """The curves as the `DataCollector` that `batch_run` and Mesa's plots read."""
    # batch_run puts parameters and curves into one row, and `policy` is a parameter.
    curves = curves.rename(columns={"policy": "policy_level"})
    collector = mesa.DataCollector()
    collector.model_reporters = {name: attrgetter(name) for name in curves}
    collector.model_vars = curves.to_dict("list")
    collector._collection_steps = curves.index.tolist()
    return collector
