"""A model's agents, grid and data collector, which are built on first use."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from mesa_behavior.engine.graph import Graph
from mesa_behavior.simulation.agent import EpidemicAgent
from mesa_behavior.simulation.mesa_compat import collector_of, network_grid
from mesa_behavior.simulation.state import ModelState


class WithMesaObjects(ModelState):
    _datacollector: Any = None
    if TYPE_CHECKING:

        @property
        def curves(self) -> pd.DataFrame: ...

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
