"""One static SIR in each peer. Each function sets a run up, and the run returns its attack rate."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import mesa
import networkx as nx
import numpy as np

MEAN_DEGREE, RECOVERY, INFECTED, DAYS = 17.4, 0.1, 0.01, 200
INFECTION = 0.3 / MEAN_DEGREE

# The rates at which an edge transmits with the same overall chance as on the discrete clock.
_TRANSMISSIBILITY = INFECTION / (1 - (1 - INFECTION) * (1 - RECOVERY))
RECOVERY_RATE = -math.log1p(-RECOVERY)
TRANSMISSION_RATE = RECOVERY_RATE * _TRANSMISSIBILITY / (1 - _TRANSMISSIBILITY)

Run = Callable[[], float]


def epiworld(graph: nx.Graph, seed: int) -> Run:
    from epiworldpy import epimodels

    model = epimodels.ModelSIR("disease", INFECTED, INFECTION, RECOVERY)
    source, target = np.array(graph.edges).T.tolist()
    model.agents_from_edgelist(source, target, len(graph), False)
    model.verbose_off()

    def run() -> float:
        model.run(DAYS, seed)
        totals = model.get_db().get_today_total()
        return 1 - totals["counts"][0] / len(graph)

    return run


def starsim(graph: nx.Graph, seed: int) -> Run:
    import starsim as ss

    rng = np.random.default_rng(seed)

    class GeometricSIR(ss.SIR):
        def set_progression(self, uids: Any) -> None:
            # Starsim recovers before it transmits, so a stay of k days must end after day k.
            days = rng.geometric(RECOVERY, len(uids))
            self.ti_recovered[uids] = self.ti_infected[uids] + days + 0.5

    disease = GeometricSIR(name="sir", beta=ss.probperday(INFECTION), init_prev=INFECTED)
    network = ss.StaticNet(graph=graph)
    sim = ss.Sim(
        **{"n_agents": len(graph), "diseases": disease, "networks": network},
        **{"dt": ss.days(1), "dur": ss.days(DAYS), "rand_seed": seed, "verbose": 0},
        copy_inputs=False,
    )
    sim.init()
    return lambda: 1 - sim.run().results.sir.n_susceptible[-1] / len(graph)


def eon(graph: nx.Graph, seed: int) -> Run:
    from EoN import fast_SIR

    options = {"rho": INFECTED, "tmax": DAYS, "rng": np.random.default_rng(seed)}
    return lambda: (
        1 - fast_SIR(graph, TRANSMISSION_RATE, RECOVERY_RATE, **options)[1][-1] / len(graph)
    )


def ndlib(graph: nx.Graph, seed: int) -> Run:
    from ndlib.models import ModelConfig, epidemics

    model, settings = epidemics.SIRModel(graph, seed=seed), ModelConfig.Configuration()
    for name, value in ("beta", INFECTION), ("gamma", RECOVERY), ("fraction_infected", INFECTED):
        settings.add_model_parameter(name, value)
    model.set_initial_status(settings)

    def run() -> float:
        days = model.iteration_bunch(DAYS + 1, node_status=False)  # the first does not step
        return 1 - days[-1]["node_count"][0] / len(graph)

    return run


class _Person(mesa.Agent):
    state = "S"

    def step(self) -> None:
        for other in self.model.grid.get_neighbors(self.pos):
            if other.state == "S" and self.random.random() < INFECTION:
                other.state = "I"
        if self.random.random() < RECOVERY:
            self.state = "R"


def plain_mesa(graph: nx.Graph, seed: int) -> Run:
    model = mesa.Model(rng=seed)
    model.grid = mesa.space.NetworkGrid(graph.copy())
    for node in graph:
        model.grid.place_agent(_Person(model), node)
    for agent in model.random.sample(list(model.agents), round(INFECTED * len(graph))):
        agent.state = "I"

    def run() -> float:
        for _ in range(DAYS):
            model.agents.select(lambda agent: agent.state == "I").do("step")
        return sum(agent.state != "S" for agent in model.agents) / len(graph)

    return run


PEERS = {
    "epiworldpy": epiworld,
    "Starsim": starsim,
    "EoN": eon,
    "NDlib": ndlib,
    "plain Mesa": plain_mesa,
}
