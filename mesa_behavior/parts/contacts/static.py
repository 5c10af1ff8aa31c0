"""Fixed networks: the user's own, and the usual random ones."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any

from mesa_behavior.base.arrays import Array, read_only
from mesa_behavior.base.memory import free_dropped_models, require_edges
from mesa_behavior.base.messages import unknown
from mesa_behavior.base.parameters import Parameter, probability
from mesa_behavior.engine import generators
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.random import Streams, as_seed
from mesa_behavior.parts.contacts.base import POPULATION_SIZE
from mesa_behavior.parts.contacts.fixed import StaticContacts, as_graph


class StaticNetwork(StaticContacts):
    """The same neighbors in every step. An edge of weight w counts as w contacts.

    Parameters
    ----------
    graph : networkx graph, path or DataFrame
        Directions, self-loops and edges of weight 0 are dropped. An edge list is read without
        networkx, which suits millions of edges. A DataFrame is read as a file is, but its ids
        keep their type.
    weight : str or False, optional
        The edge attribute or the column that holds the weights. By default it is "weight",
        where there is one. False leaves the weights out.
    **options
        For a file or a DataFrame, the other options of `read_network`.

    Examples
    --------
    >>> import networkx as nx
    >>> StaticNetwork(nx.karate_club_graph(), weight=False)
    StaticNetwork(34 nodes, 78 edges)
    """

    def __init__(self, graph: Any, *, weight: Any = None, **options: Any) -> None:
        super().__init__()
        if isinstance(graph, str | os.PathLike) or hasattr(graph, "columns"):
            from mesa_behavior.files import read_graph

            graph = read_graph(graph, weight=weight, **options)
        elif options:
            raise TypeError(f"{next(iter(options))} is an option for files; leave it out")
        elif (
            weight
            and hasattr(graph, "adjacency")
            and not any(weight in data for *_, data in graph.edges(data=True))
        ):
            raise ValueError(f"weight is {weight!r}, but no edge has that attribute")
        attribute = "weight" if weight is None else weight or None
        self.use_graph(as_graph("graph", graph, "a file's path, a DataFrame or ", attribute))
        self.given_parameters = {"graph": self.fixed_graph}

    def __repr__(self) -> str:
        return f"StaticNetwork({self.n:,} nodes, {self.fixed_graph.edge_count:,} edges)"

    @property
    def degrees(self) -> Array:
        """Each node's number of neighbors."""
        return read_only(self.fixed_graph.degrees)

    @property
    def contact_rates(self) -> Array:
        """Each node's contacts per step: its degree, or its total edge weight."""
        return read_only(self.fixed_graph.strengths)

    def to_networkx(self) -> Any:
        """The network as a new networkx graph."""
        return self.fixed_graph.to_networkx()


class GeneratedNetwork(StaticContacts):
    """A recipe for a random network. Each model draws its own from its seed."""

    n = POPULATION_SIZE.but(low=2)

    def draw(self, rng: Any = None) -> StaticNetwork:
        """The network that a model with this seed draws, to keep for other runs."""
        free_dropped_models(self.n)
        return StaticNetwork(self._generate(Streams(as_seed(rng)).within("contacts")))

    def draw_structure(self) -> None:
        self.use_graph(self._generate(self.random_streams))

    def _generate(self, streams: Streams) -> Graph:
        raise NotImplementedError

    def _require_fit(self, name: str, degree: float, mean_degree: float | None = None) -> None:
        if degree > self.n - 1:
            raise ValueError(
                f"{name} is {degree:g}, but among n = {self.n:,} people each has at most "
                f"{self.n - 1:,} neighbors; lower it, or raise n"
            )
        edges = self.n * (degree if mean_degree is None else mean_degree) / 2
        require_edges(edges, f"a network of n = {self.n:,}", bytes_per_edge=24)


class RandomNetwork(GeneratedNetwork):
    """An Erdős–Rényi graph: every pair is linked with the same probability."""

    mean_degree = Parameter(
        10, "Mean number of neighbors", symbol="⟨k⟩", above=0, slider=(1, 40, 0.1)
    )

    def check_parameters(self) -> None:
        self._require_fit("mean_degree", self.mean_degree)

    def _generate(self, streams: Streams) -> Graph:
        return generators.erdos_renyi(self.n, self.mean_degree, streams)


class ScaleFreeNetwork(GeneratedNetwork):
    """A configuration-model graph whose degrees follow a power law."""

    degree_exponent = Parameter(2.1, "p_k falls as k to this power", low=0, slider=(2, 4, 0.1))
    min_degree = Parameter(5, "Smallest degree", low=1, integer=True, slider=(1, 15, 1))
    max_degree = Parameter(None, "Largest degree; by default √n", low=1, integer=True)
    degree_law = Parameter(
        "discrete",
        "A power law on whole degrees, or a continuous one that is rounded",
        choices=("discrete", "rounded"),
    )

    def degree_distribution(self) -> tuple[Array, Array]:
        """The possible degrees k, and the probability p_k of each."""
        law = generators.rounded_power_law if self.degree_law == "rounded" else generators.power_law
        return law(self.degree_exponent, self.min_degree, self._largest)

    @property
    def _largest(self) -> int:
        return self.max_degree or max(math.isqrt(self.n), self.min_degree)

    def check_parameters(self) -> None:
        if self.min_degree > self._largest:
            raise ValueError(
                f"min_degree ({self.min_degree}) is above max_degree ({self._largest}); swap them"
            )
        name = "max_degree" if self.max_degree else "min_degree"
        self._require_fit(name, self._largest, self.min_degree)
        degrees, shares = self.degree_distribution()
        self._require_fit(name, self._largest, float(degrees @ shares))

    def _generate(self, streams: Streams) -> Graph:
        return generators.configuration(self.n, *self.degree_distribution(), streams)


_DEGREE = Parameter(8, "Number of neighbors", symbol="k", low=1, integer=True, slider=(2, 30, 2))


class SmallWorldNetwork(GeneratedNetwork):
    """A Watts–Strogatz graph: a ring of neighbors, with some links moved at random."""

    degree = _DEGREE.but(meaning="Number of neighbors on the ring", low=2)
    rewiring_probability = probability(0.125, "Chance that a link is moved")

    def check_parameters(self) -> None:
        self._require_fit("degree", self.degree)
        if self.degree % 2:
            raise ValueError(f"degree must be even, half on each side, not {self.degree}")

    def _generate(self, streams: Streams) -> Graph:
        return generators.watts_strogatz(self.n, self.degree, self.rewiring_probability, streams)


class RegularNetwork(GeneratedNetwork):
    """A random graph in which everyone has the same degree."""

    degree = _DEGREE.but(default=10)

    def check_parameters(self) -> None:
        self._require_fit("degree", self.degree)
        if self.n * self.degree % 2:
            raise ValueError(
                f"degree is {self.degree} and n is {self.n:,}, but every edge has two ends; "
                "make one of them even"
            )

    def _generate(self, streams: Streams) -> Graph:
        return generators.random_regular(self.n, self.degree, streams)


def as_network(name: str, value: Any) -> StaticNetwork | GeneratedNetwork:
    """Check a model's parameter that takes a graph, a file or a recipe."""
    if isinstance(value, StaticNetwork | GeneratedNetwork):
        return value
    if isinstance(value, str | os.PathLike):
        return StaticNetwork(value)
    return StaticNetwork(as_graph(name, value, "a file's path or "))


def network_parameter(default: str | None, meaning: str, *words: str) -> Parameter:
    """A parameter that takes one of `words`, a graph or a file."""

    def convert(name: str, value: Any) -> Any:
        # A bare word that names no file is more likely a misspelt choice than a missing file.
        bare = isinstance(value, str) and value.replace("-", "_").isidentifier()
        if words and bare and not Path(value).exists():
            raise ValueError(unknown(name, value, words) + " (or give a graph or a file)")
        return as_network(name, value)

    vars(convert)["takes_files"] = True  # so a scenario resolves the path against its own folder
    return Parameter(default, meaning, choices=words, convert=convert)
