"""Programs written against commit b9f07ce. They use public names only, and never change."""

import inspect
from importlib import import_module

import networkx as nx
import numpy as np
import pandas as pd
import typer
from scipy import stats

import mesa_behavior as mb

PAPERS = ["collective", "forward_looking", "misperception", "prospect", "spir"]
PUBLIC_MODULES = ["", ".experiments", ".viz", *(f".papers.{paper}" for paper in PAPERS)]


class Isolating(mb.EpidemicAgent):
    def step(self):
        self.infectivity = 0.1 if self.state == "I" and self.index % 3 else 1


class Fear(mb.Behavior):
    contagion = mb.Parameter(0.2, "How readily fear is copied", low=0, high=1)
    afraid = mb.State(False, "Whether it stays home")

    def decide(self, seen):
        catching = seen.prevalence + seen.policy + self.contagion * self.neighbor_mean(self.afraid)
        self.afraid = self.uniform() < np.where(self.afraid, 0.85, catching)
        self.activity = np.where(self.afraid, 0.3, 1)


class Couples(mb.Contacts):
    n = mb.Parameter(600, "Number of people", low=2, integer=True)

    def pairs(self, time, rng):
        shuffled = rng.permutation(self.n)
        return shuffled[::2], shuffled[1::2]


def recording():
    row = np.arange(6000)
    rows = {"time": row // 20, "source": row * 7 % 101, "target": (row * row + 3) % 103}
    return mb.RecordedContacts(pd.DataFrame(rows), step_length=10, cycle=True)


def weighted_ring():
    graph = nx.circulant_graph(600, [1, 2, 50])
    for one, other, data in graph.edges(data=True):
        data["weight"] = 0.5 + (one + other) % 3
    return graph


def hospital():
    return mb.Disease(
        states=["S", "E", "I", "H", "R", "D"],
        infectiousness={"I": 1, "H": 0.1},
        infection_probability=0.08,
        transition_probabilities={"E": {"I": 0.25}, "I": {"R": 0.12, "H": 0.03}},
        transition_rates={"H": {"R": 0.08, "D": 0.02}},
        susceptibility={"S": 1, "R": 0.05},
    )


def rules():
    return {
        "forward": mb.ForwardLooking(infection_cost=stats.gamma(2, scale=15)),
        "horizon": mb.PlanningHorizon(horizon=30, decision_rate=0.3),
        "planning": mb.ContactPlanning(),
        "logit": mb.LogitLearning(fatigue=0.5),
        "prospect": mb.ProspectImitation(exploration=0.01),
        "own": Fear(),
    }


def mixture():
    return mb.Mixture([*((rule, 0.15) for rule in rules().values()), (None, 0.1)])


def models():
    """By name, a function that builds a seeded model."""
    built = {
        "forward_looking": lambda: mb.ForwardLookingModel(n=2000, rng=1),
        "scale_free": lambda: mb.ForwardLookingModel.preset("scale_free", n=2000, rng=1),
        "annealed": lambda: mb.ForwardLookingModel.preset("annealed", n=2000, rng=1),
        "spir": lambda: mb.SPIRModel.preset(
            "disease2", n=2000, initial_infected=0.02, decision_rate=0.2, rng=1
        ),
        "misperception": lambda: mb.MisperceptionModel(n=2000, initial_infected=0.02, rng=1),
        "collective": lambda: mb.CollectiveModel.preset("sir_historical", n=2000, rng=1),
        "prospect": lambda: mb.ProspectModel(rng=1),
    }

    def compose(name, contacts, disease=None, **more):
        def build():
            chosen = disease or mb.SEIR(infection_probability=0.06)
            return mb.EpidemicModel(
                disease=chosen, contacts=contacts(), initial_infected=0.03, rng=7, **more
            )

        built[name] = build

    def network():
        return mb.SmallWorldNetwork(1000)

    def strangers():
        return mb.WellMixed(1000, contact_rate=8)

    def fixed_layers():
        return mb.Layers({"a": weighted_ring(), "b": mb.RandomNetwork(600)}, {"b": 0.3})

    def all_layers():
        layers = {"a": mb.RegularNetwork(600, degree=3), "b": mb.WellMixed(600), "c": Couples()}
        return mb.Layers(layers | {"d": mb.ActivityDriven(600)}, {"b": 4})

    local = mb.Awareness(scope="local", reporting=0.7)
    late = mb.Awareness(delay=2, distortion=1.3)
    for clock in "discrete", "continuous":
        compose(f"{clock}/none", network, clock=clock)
        compose(f"{clock}/hospital", strangers, hospital(), clock=clock, behavior=mixture())
        compose(f"{clock}/mixture", network, clock=clock, behavior=mixture(), awareness=late)
        compose(f"{clock}/layers", fixed_layers, clock=clock, behavior=mixture())
        compose(f"{clock}/agents", network, mb.SIRS(), clock=clock, agent_class=Isolating)
        for name, rule in rules().items():
            policy = mb.Lockdown(level=0.2, trigger=0.05, duration=5, fade=4)
            shared = {"clock": clock, "behavior": rule}
            compose(f"{clock}/{name}/local", network, **shared, awareness=local, policy=policy)
            compose(f"{clock}/{name}/strangers", strangers, **shared, policy={10: 0.1, 20: 0})
    compose("all_layers", all_layers, behavior=mixture(), awareness=local)
    compose("recording", recording, behavior=mb.ForwardLooking(), awareness=local)
    return built


def companions():
    return ["forward_looking", "annealed", "spir", "misperception", "collective", "prospect"]


def sweeps():
    """By name, the model and the parameters of a sweep that has a store."""
    composed = {
        "disease": mb.SEIR(infection_probability=0.06),
        "contacts": mb.Layers(
            {"home": mb.RegularNetwork(300, degree=3), "town": mb.WellMixed(300, contact_rate=6)},
            {"town": 0.5},
        ),
        "behavior": mb.Mixture({mb.ForwardLooking(): 0.5, mb.LogitLearning(): 0.3, None: 0.2}),
        "awareness": mb.Awareness(scope="local", delay=1),
        "policy": [mb.Lockdown(trigger=0.05), mb.Schedule({3: 0.5, 9: 0})],
        "disease.recovery_probability": [0.1, 0.2],
    }
    contacts = [
        mb.StaticNetwork(weighted_ring()),
        weighted_ring(),
        recording(),
        mb.AnnealedNetwork([2] * 90 + [30] * 10),
        mb.ActivityDriven(300),
        mb.ScaleFreeNetwork(300),
        mb.SmallWorldNetwork(300),
        mb.RandomNetwork(300),
    ]
    ours = [rule for name, rule in rules().items() if name != "own"]
    every_part = {"disease": [hospital(), mb.SEAIR()], "contacts": contacts, "behavior": ours}
    scenario = {"disease": "SIRS", "contacts": {"type": "WellMixed", "n": 300}, "policy": 0.2}
    return {
        "composed": (mb.EpidemicModel, composed),
        "every_part": (mb.EpidemicModel, every_part),
        "paper": (mb.CollectiveModel, {"n": 300, "cost": [0.1, 0.3], "policy": mb.Lockdown()}),
        "scenario": (mb.Scenario(scenario), {"behavior": ["ForwardLooking", "LogitLearning"]}),
    }


def swept(name, store):
    small = name == "every_part"
    replicates, steps = (1, 4) if small else (2, 15)
    settings = {"replicates": replicates, "steps": steps, "rng": 3, "curves": True}
    return mb.sweep(*sweeps()[name], **settings, workers=1, store=store)


def _arguments(function):
    """Each argument's kind and default, in order."""
    try:
        arguments = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return {
        argument.name: [argument.kind.name, _plain(argument.default)]
        for argument in arguments
        if argument.name != "self"
    }


def _plain(default):
    if default is inspect.Parameter.empty:
        return "required"
    return repr(default) if isinstance(default, int | float | str | tuple | None) else "object"


def _members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("mesa_behavior")]
    return sorted({name for base in ours for name in vars(base) if not name.startswith("_")})


def interface():
    """Every public name and member, with its arguments."""
    found = {}
    for suffix in PUBLIC_MODULES:
        module = import_module(f"mesa_behavior{suffix}")
        for name in module.__all__:
            value, place = getattr(module, name), f"mesa_behavior{suffix}.{name}"
            found[place] = _arguments(value) if callable(value) else None
            for member in _members(value) if isinstance(value, type) else ():
                entry = getattr(value, member, None)
                routine = inspect.isfunction(entry) or inspect.ismethod(entry)
                found[f"{place}.{member}"] = _arguments(entry) if routine else None
    return found


def flags(app):
    """Every command's flags and arguments, with their defaults."""
    return {
        name: {
            flag: _plain(option.default)
            for option in command.params
            for flag in [*option.opts, *option.secondary_opts]
        }
        for name, command in typer.main.get_command(app).commands.items()
    }
