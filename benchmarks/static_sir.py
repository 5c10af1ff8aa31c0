"""Static SIR on a random graph of 100,000 nodes, beside the peers."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from statistics import mean
from typing import Any

import networkx as nx

import mesa_behavior as mb
from benchmarks import peers
from benchmarks.timing import Row, Timing, shown, speedup, timed

N = 100_000
AGREEMENT = 0.01  # single runs differ by about 0.002, and epiworldpy sums odds


def rows() -> Iterator[Row]:
    network = mb.RandomNetwork(N, mean_degree=peers.MEAN_DEGREE).draw(1)

    def ours(disease: mb.Disease, **parts: Any) -> Timing:
        def prepare(seed: int) -> peers.Run:
            model = mb.EpidemicModel(disease=disease, contacts=network, rng=seed, **parts)
            return lambda: model.run(peers.DAYS)["attack_rate"].iloc[-1]

        return timed(prepare)

    plain = ours(mb.SIR(infection_probability=peers.INFECTION, recovery_probability=peers.RECOVERY))
    by_rates = mb.SIR(transmission_rate=peers.TRANSMISSION_RATE, recovery_rate=peers.RECOVERY_RATE)
    exact = ours(by_rates, clock="continuous")
    adaptive = timed(
        lambda seed: partial(mb.ForwardLookingModel(network=network, rng=seed).run, peers.DAYS)
    )
    building = timed(lambda seed: partial(mb.ForwardLookingModel, rng=seed), budget=1).seconds

    chance = peers.MEAN_DEGREE / (N - 1)
    in_networkx = timed(
        lambda seed: lambda: len(nx.fast_gnp_random_graph(N, chance, seed)), warm=False
    )
    graph = network.to_networkx()
    theirs = {name: timed(partial(prepare, graph)) for name, prepare in peers.PEERS.items()}

    everyone = {"mesa-behavior": plain, "mesa-behavior, continuous clock": exact, **theirs}
    for name, timing in everyone.items():
        yield Row(
            f"Static SIR in {name}",
            f"{shown(timing.seconds)}, attack rate {mean(timing.results):.3f}",
        )
    gap = max(abs(mean(timing.results) - mean(plain.results)) for timing in everyone.values())
    yield Row(
        "Largest difference from our attack rate", f"{gap:.3f}", f"{AGREEMENT}", gap <= AGREEMENT
    )
    fastest = min(theirs, key=lambda name: theirs[name].seconds)
    best = theirs[fastest].seconds
    yield speedup(f"Static SIR, against {fastest}", plain.seconds, best, 20)
    yield speedup(
        f"With forward-looking behavior, against {fastest} without", adaptive.seconds, best, 12
    )
    yield speedup(
        "Continuous SIR, against EoN's `fast_SIR`", exact.seconds, theirs["EoN"].seconds, 20
    )
    yield speedup(
        "Building the model, against networkx's graph alone", building, in_networkx.seconds, 20
    )
