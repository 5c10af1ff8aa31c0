"""Sweeps over a user's own code. `own_code.json` has the manifests that commit b9f07ce gave them.

The manifests hold digests of bytecode, so the classes and functions here must not change.
To write them, run this file from the repository's root, on Python 3.11 with that commit installed.
"""

import json
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import mesa_behavior as mb

HERE = Path(__file__).parent


class Fear(mb.Behavior):
    contagion = mb.Parameter(0.2, "How readily fear is copied", low=0, high=1)
    memory = mb.ForwardLooking.discount.but(default=0.5)
    afraid = mb.State(False, "Whether it stays home")

    def decide(self, seen):
        self.afraid = self.uniform() < seen.prevalence + self.contagion * self.memory
        self.activity = np.where(self.afraid, 0.3, 1)


class Habit(mb.Behavior):
    def __init__(self, level):
        super().__init__()
        self._level, self.history = level, []

    def decide(self, seen):
        self.activity = self._level


class Gloomy(mb.ForwardLooking):
    infection_cost = mb.ForwardLooking.infection_cost.but(default=50)


class Couples(mb.Contacts):
    def __init__(self, n):
        self.n = n

    def pairs(self, time, rng):
        shuffled = rng.permutation(self.n)
        return shuffled[::2], shuffled[1::2]


class Crowd(mb.WellMixed):
    pass


class Ring(mb.StaticNetwork):
    def __init__(self, n):
        super().__init__(nx.cycle_graph(n))


class Flu(mb.Disease):
    def __init__(self, recovery):
        super().__init__(
            states=["S", "I", "R"],
            infectiousness={"I": 1},
            infection_probability=0.1,
            transition_probabilities={"I": {"R": recovery}},
        )


class Measles(mb.SEIR):
    pass


class Curfew(mb.Lockdown):
    pass


class Isolating(mb.EpidemicAgent):
    def step(self):
        self.infectivity = 0.1


class Town(mb.PaperModel):
    n = mb.Parameter(40, "People", low=2, integer=True)
    contagion = Fear.contagion

    def parts(self):
        behavior = Fear(contagion=self.contagion)
        return {"disease": mb.SIR(), "contacts": mb.WellMixed(self.n), "behavior": behavior}


def building(contacts):
    def build(rng):
        return mb.EpidemicModel(disease=mb.SIR(), contacts=contacts, behavior=Fear(), rng=rng)

    return build


def from_scenario(scenario):
    return lambda rng: scenario.model_class(**scenario.keywords(), rng=rng)


def colored(k):
    graph = nx.cycle_graph(40)
    graph.nodes[0]["color"] = k
    return graph


def recording(k):
    rows = pd.DataFrame({"time": [0, 1 + k, 5], "source": ["a", "a", "b"], "target": "c"})
    return mb.RecordedContacts(rows, step_length=1, cycle=True)


def composed(**parts):
    return mb.EpidemicModel, {"disease": mb.SIR(), "contacts": mb.WellMixed(40)} | parts


def sweeps(k):
    """By name, a model and its parameters. Each differs between k = 0 and k = 1."""
    network = ("tests/scenarios/ward.csv", "tests/experiments/format_1/ages.graphml")[k]
    scenario = mb.Scenario({"model": "forward-looking", "parameters": {"n": 40 + k}}, folder="/")
    activation = pd.Series(0.1 + k / 10, list("abcd"))
    return {
        "behavior": composed(behavior=Fear(contagion=k)),
        "constructor": composed(behavior=Habit(k)),
        "new default": composed(behavior=Gloomy(discount=k / 2)),
        "mixture": composed(behavior=mb.Mixture({Fear(): 0.5, Habit(k): 0.3, Gloomy(): 0.2})),
        "shares": composed(behavior=mb.Mixture({mb.ForwardLooking(): k, None: 1 - k})),
        "contacts": composed(contacts=Couples(40 + 2 * k)),
        "layers": composed(
            contacts=mb.Layers({"a": Couples(40), "b": Crowd(40), "c": Ring(40)}, {"b": k})
        ),
        "ring": composed(contacts=Ring(40 + k)),
        "node data": composed(contacts=colored(k)),
        "file": composed(contacts=mb.StaticNetwork(HERE / "ages.graphml", weight=bool(k) and "w")),
        "path": (mb.ForwardLookingModel, {"network": network}),
        "recording": composed(contacts=recording(k)),
        "degrees": composed(contacts=mb.AnnealedNetwork([2, 3, 4 + k], excess_degree=True)),
        "activation": composed(contacts=mb.ActivityDriven(4, activation=activation)),
        "disease": composed(disease=Flu(0.1 + k / 10)),
        "compartments": composed(disease=Measles(latency_rate=1 + k)),
        "lockdown": composed(behavior=Fear(), policy=Curfew(fade=k)),
        "schedule": composed(behavior=Fear(), policy=mb.Schedule([0, k])),
        "policy": composed(behavior=Fear(), policy=lambda model: k * model.prevalence),
        "agents": composed(agent_class=[Isolating, mb.EpidemicAgent][k]),
        "paper": (Town, {"contagion": [0, 0.5 + k / 2]}),
        "function": (building(mb.RegularNetwork(40, degree=2 + k)), {}),
        "scenario": (from_scenario(scenario), {}),
    }


def swept(name, k, store):
    return mb.sweep(*sweeps(k)[name], steps=1, rng=1, workers=1, store=store)


if __name__ == "__main__":
    lines = []
    for name in sweeps(0):
        with tempfile.TemporaryDirectory() as store:
            swept(name, 0, store)
            manifest = json.loads(Path(store, "manifest.json").read_text())
        lines.append(f"{json.dumps(name)}: {json.dumps(manifest)}")
    (HERE / "own_code.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
