"""Subclasses written for the first release may use names that have a meaning since."""

import numpy as np
import pandas as pd
import pytest

import mesa_behavior as mb

NAMES = [
    *("people", "start", "flows", "processes", "replace", "immunity", "dead", "r0", "fatality"),
    *("attributes", "group", "group_by", "population_size", "transmission_factor", "stages"),
    *("variants", "compartments", "plot", "date", "durations", "outcomes", "infectious_period"),
    *("death_delay", "initial_states", "scale", "groups", "vaccinated", "stepping", "members"),
    *("snapshot", "signal"),
]
OWN = 0.25
pytestmark = pytest.mark.filterwarnings("ignore:.*attribute of your own")


def pairs(self, time, rng):
    return rng.integers(200, size=600), rng.integers(200, size=600)


def decide(self, seen):
    self.activity = 1 / (1 + 5 * seen.prevalence + seen.policy)


def step(self):
    self.infectivity = 0.5 if self.index % 2 else 1


SICKNESS = {
    "states": ["S", "I", "R"],
    "infectiousness": {"I": 1},
    "infection_probability": 0.05,
    "transition_probabilities": {"I": {"R": 0.1}},
}
# By role: a base class, the keywords of its __init__, and what a subclass must define.
BASES = {
    "model": ("model", mb.EpidemicModel, {}, {}),
    "paper": ("model", mb.SPIRModel, {"n": 200, "rng": 1}, {}),
    "Disease": ("disease", mb.Disease, SICKNESS, {}),
    "SEIR": ("disease", mb.SEIR, {}, {}),
    "rule": ("behavior", mb.Behavior, {}, {"decide": decide}),
    "our rule": ("behavior", mb.LogitLearning, {}, {}),
    "contacts": ("contacts", mb.Contacts, {}, {"pairs": pairs, "n": 200}),
    "schedule": ("policy", mb.Schedule, {"levels": {2: 0.5}}, {}),
    "agent": ("agent_class", mb.EpidemicAgent, {}, {"step": step}),
}


def run(base, names=(), way=None):
    """The curves of a model with such a subclass in it, and the values that the subclass finds."""
    role, parent, keywords, members = BASES[base]

    def __init__(self, *arguments, **more):
        for name in names if way == "before" else ():
            setattr(self, name, OWN)
        parent.__init__(self, *arguments, **keywords, **more)
        for name in names if way == "after" else ():
            setattr(self, name, OWN)

    declared = {"class": OWN, "property": property(lambda self: OWN)}
    own = dict.fromkeys(names, declared[way]) if way in declared else {}
    own |= {name: mb.Parameter(OWN) for name in names if way == "parameter"}
    kind = type("Own", (parent,), {"__init__": __init__, "__module__": "program"} | members | own)
    parts = {"disease": mb.SIR(), "contacts": mb.WellMixed(200, contact_rate=6), "rng": 1}
    parts |= {"behavior": mb.ForwardLooking(), "initial_infected": 0.05}
    if role == "model":
        model = holder = kind() if keywords else kind(**parts)
    else:
        model = mb.EpidemicModel(**parts | {role: kind if role == "agent_class" else kind()})
        holder = model.agent(3) if role == "agent_class" else getattr(model, role)
    curves = model.run(4)
    model.summary(), model.agents_frame(), model.agent(3).explain()
    return curves, {getattr(holder, name) for name in names}


@pytest.mark.parametrize("base", BASES)
def test_a_subclass_keeps_its_own_values_and_its_results(base):
    expected, _ = run(base)
    ways = ["before", "after", "class", "property"]
    ways += ["parameter"] * (base in ("paper", "SEIR", "rule", "our rule", "contacts", "schedule"))
    names = NAMES[base == "our rule" :]  # our own rules use `people` themselves
    for way in ways:
        curves, found = run(base, names, way)
        assert curves.equals(expected), way
        assert found == {OWN}, way


def test_an_agents_own_immunity_is_not_applied_twice():
    class Own(mb.EpidemicAgent):
        def __init__(self, model):
            super().__init__(model)
            self.immunity = 0.5

        def step(self):
            self.susceptibility = 1 - self.immunity

    parts = {"disease": mb.SIR(), "contacts": mb.WellMixed(200, contact_rate=9), "rng": 1}
    with pytest.warns(UserWarning, match="immunity is kept as an attribute of your own"):
        curves = mb.EpidemicModel(**parts, agent_class=Own).run(20)
    pd.testing.assert_frame_equal(curves, mb.EpidemicModel(**parts, immunity=0.5).run(20))


@pytest.mark.parametrize("name", ["immunity", "dead", "vaccinated", "group", "date", "people"])
def test_a_rules_state_may_have_such_a_name(name):
    def count(self, seen):
        setattr(self, name, np.full(self.n, seen.time + 2.0))

    rule = type("Own", (mb.Behavior,), {name: mb.State(0), "decide": count})
    model = mb.EpidemicModel(disease=mb.SIR(), contacts=mb.WellMixed(50), behavior=rule(), rng=1)
    assert model.run(2)[name].tolist() == [0, 2, 3]
    assert getattr(model.agent(0), name) == model.agents_frame()[name][0] == 3
