"""SIR on four substrates, with forward-looking people."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from mesa_behavior import (
    SIR,
    AnnealedNetwork,
    Awareness,
    EpidemicAgent,
    PaperModel,
    Parameter,
    RandomNetwork,
    ScaleFreeNetwork,
    StaticNetwork,
    WellMixed,
)
from mesa_behavior.extending import INITIAL_INFECTED, POPULATION_SIZE, Array, network_parameter
from mesa_behavior.papers.forward_looking.behavior import ForwardLooking
from mesa_behavior.papers.forward_looking.theory import degree_mean_field

_POWER_LAW = "min_degree", "max_degree", "degree_exponent", "degree_law"


class ForwardLookingAgent(EpidemicAgent):
    """A person who sets `activity` by the risk they see, and their own `infection_cost`."""


class ForwardLookingModel(PaperModel):
    """People cut their social activity as far as the risk of infection is worth to them.

    On a fixed network (`"random"`, `"scale_free"`, a graph or a file) they know which neighbors
    are infected. With `"annealed"` or `"mixed"` they know only the state of the population.

    `mean_field()` is Eq. 9 for `"mixed"` and `"random"`, and otherwise Eq. 8 on the degree
    distribution. Beside a fixed network it shows global awareness: a comparison, not a limit.

    References
    ----------
    L. A. Nemati Fard, M. Starnini and M. Tizzoni, "Modeling adaptive forward-looking behavior in
    epidemics on networks".

    Examples
    --------
    >>> model = ForwardLookingModel(n=1000, network="mixed", rng=1)
    >>> round(model.summary(model.mean_field())["attack_rate"], 3)
    0.818
    """

    n = POPULATION_SIZE.but(default=100_000, positional=False)
    network = network_parameter(
        "random",
        "Who meets whom: a kind of network, a graph or a file",
        *("random", "scale_free", "annealed", "mixed"),
    )
    mean_degree = RandomNetwork.mean_degree.but(default=17.4)
    min_degree = ScaleFreeNetwork.min_degree
    max_degree = ScaleFreeNetwork.max_degree
    degree_exponent = ScaleFreeNetwork.degree_exponent
    degree_law = ScaleFreeNetwork.degree_law
    transmission_rate = Parameter(
        0.3,
        "Infections per step by a case among the susceptible",
        symbol="β⟨k⟩",
        low=0,
        slider=(0, 1, 0.01),
    )
    recovery_probability = SIR.recovery_probability.but(symbol="μ")
    infection_cost = ForwardLooking.infection_cost
    discount = ForwardLooking.discount
    awareness_delay = Awareness.delay.but()
    initial_infected = INITIAL_INFECTED

    agent_class = ForwardLookingAgent
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "random": {},
        "scale_free": {"network": "scale_free"},
        "scale_free_published": {
            "network": "scale_free",
            "max_degree": 100,
            "degree_law": "rounded",
        },
        "annealed": {"network": "annealed"},
        "mixed": {"network": "mixed"},
    }
    network_keyword = "network"

    @classmethod
    def unused_parameters(cls, values: Mapping[str, Any]) -> dict[str, str]:
        network = values["network"]
        if network in ("random", "mixed"):
            return dict.fromkeys(_POWER_LAW, f"with network={network!r}")
        if network in ("scale_free", "annealed"):
            return {"mean_degree": f"with network={network!r}"}
        replaced = dict.fromkeys(["mean_degree", *_POWER_LAW], "with your own network")
        return cls.size_unused(values, network) | replaced

    def parts(self) -> dict[str, Any]:
        contacts, mean_degree = self._substrate()
        if self.transmission_rate > mean_degree:
            raise ValueError(
                f"transmission_rate is {self.transmission_rate:g}, but people have only "
                f"{mean_degree:g} contacts on average, so each would infect with a probability "
                "above 1; lower it"
            )
        scope = "local" if contacts.has_neighbors else "global"
        return {
            "disease": SIR(
                infection_probability=self.transmission_rate / (mean_degree or 1),
                recovery_probability=self.recovery_probability,
            ),
            "contacts": contacts,
            "behavior": self.build_part(ForwardLooking),
            "awareness": Awareness(scope=scope, delay=self.awareness_delay),
            "initial_infected": self.initial_infected,
        }

    def _substrate(self) -> tuple[Any, float]:
        """The contacts, and their real mean degree."""
        network = self.network
        if network in ("random", "mixed"):
            if network == "mixed":
                return WellMixed(self.n, contact_rate=self.mean_degree), self.mean_degree
            network = self.build_part(RandomNetwork)
        elif network in ("scale_free", "annealed"):
            network, annealed = self.build_part(ScaleFreeNetwork), network == "annealed"
            if annealed:  # each degree in its exact share, as in Eq. 8
                values, shares = network.degree_distribution()
                degrees = values[
                    np.searchsorted(shares.cumsum(), (np.arange(self.n) + 0.5) / self.n)
                ]
                return AnnealedNetwork(degrees, excess_degree=True), float(degrees.mean())
        if not isinstance(network, StaticNetwork):
            network = network.draw(self.seed)
        return network, float(network.contact_rates.mean())

    def _degree_classes(self) -> tuple[Array, Array, Array]:
        """Each class's contacts, those of them that a case can infect, and its share."""
        if self.network in ("random", "mixed"):
            return np.ones(1), np.ones(1), np.ones(1)
        if self.network in ("scale_free", "annealed"):
            degrees, shares = self.build_part(ScaleFreeNetwork).degree_distribution()
            return degrees, degrees - 1, shares
        network: Any = self.contacts
        onward = network.contact_rates * (1 - 1 / np.maximum(network.degrees, 1))
        classes, counts = np.unique([network.contact_rates, onward], axis=1, return_counts=True)
        return classes[0], classes[1], counts / self.n

    def companion(self, steps: int, floor: float) -> Mapping[str, Array]:
        values = self.shared_values(
            *("transmission_rate", "recovery_probability", "infection_cost", "discount"),
            *("awareness_delay", "initial_infected"),
        )
        return degree_mean_field(
            *self._degree_classes(),
            **values,
            policy=self.companion_policy(),
            steps=steps,
            floor=floor,
        )
