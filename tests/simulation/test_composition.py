"""Any behavior, on any disease and contacts, under any awareness and policy."""

import itertools
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mesa_behavior as mb
from tests.sampling import assert_lower

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect", "ignore:.*lost for good")

RULES = [
    *(mb.ForwardLooking, mb.PlanningHorizon, mb.ContactPlanning),
    *(mb.LogitLearning, mb.ProspectImitation),
]
BEHAVIORS = {kind.__name__: kind() for kind in RULES}
BEHAVIORS["Mixture"] = mb.Mixture([(rule, 1 / 6) for rule in [*BEHAVIORS.values(), None]])
DEADLY = mb.Disease(
    states=["S", "I", "W", "D"],
    infectiousness={"I": 1},
    susceptibility={"S": 1, "W": 0.3},
    transmission_rate=0.06,
    transition_rates={"I": {"W": 0.1, "D": 0.02}},
)
DISEASES = [mb.SIS(), mb.SIR(), mb.SIRS(), mb.SEIR(), mb.SEAIR(), DEADLY]
AWARENESS = [
    mb.Awareness(),
    mb.Awareness(scope="local"),
    mb.Awareness(scope="local", delay=2, reporting=0.5, distortion=stats.uniform(0.5, 2)),
    mb.Awareness(delay=1, reporting=0.5, distortion=2, symptomatic_only=True),
]
POLICIES = [None, 0.3, mb.Lockdown(duration=3, fade=2), lambda model: 5 * model.prevalence]


def contact_kinds(n):
    """Every kind, with about eight contacts per person and step."""
    rng = np.random.default_rng(1)
    weighted = nx.gnm_random_graph(n, 2 * n, seed=1)
    nx.set_edge_attributes(weighted, {e: rng.uniform(0, 4) for e in weighted.edges}, "weight")
    source, target, time = rng.integers([n, n, 5], size=(20 * n, 3)).T
    rows = pd.DataFrame({"time": time, "source": source, "target": target})
    home = mb.RegularNetwork(n, degree=2)
    return {
        "mixed": mb.WellMixed(n, contact_rate=8),
        "proportional": mb.WellMixed(n, contact_rate=8, mixing="proportional"),
        "annealed": mb.AnnealedNetwork([4, 12] * (n // 2)),
        "static": mb.RandomNetwork(n, mean_degree=8),
        "weighted": mb.StaticNetwork(weighted),
        "activity": mb.ActivityDriven(n, links_per_activation=14),
        "recorded": mb.RecordedContacts(rows[source != target], step_length=1, cycle=True),
        "layers": mb.Layers({"home": home, "town": mb.WellMixed(n)}, {"home": 2, "town": 4}),
    }


SMALL, LARGE = contact_kinds(60), contact_kinds(1000)
SETTINGS = [(kind, "discrete") for kind in SMALL]
SETTINGS += [(kind, "continuous") for kind in ("mixed", "proportional", "static", "weighted")]


@pytest.mark.parametrize(("contacts", "clock"), SETTINGS)
@pytest.mark.parametrize("behavior", BEHAVIORS)
def test_every_pairing_keeps_the_invariants(behavior, contacts, clock):
    for seed, (disease, awareness) in enumerate(itertools.product(DISEASES, AWARENESS)):
        parts = {
            **{"disease": disease, "contacts": SMALL[contacts], "behavior": BEHAVIORS[behavior]},
            **{"awareness": awareness, "policy": POLICIES[(seed + seed // 4) % 4], "clock": clock},
        }
        model = mb.EpidemicModel(**parts, initial_infected=0.2, rng=seed)
        curves = model.run(6)
        assert curves[list(disease.states)].sum(axis=1).to_numpy() == pytest.approx(1)
        shares = curves.drop(columns="policy").to_numpy()
        assert ((shares >= 0) & (shares <= 1)).all(), parts
        assert curves["attack_rate"].is_monotonic_increasing
        json.dumps(model.agent(model.labels[seed]).explain(), allow_nan=False)
        if seed % 5 == 0:
            assert mb.EpidemicModel(**parts, initial_infected=0.2, rng=seed).run(6).equals(curves)


@pytest.mark.parametrize("kind", RULES)
def test_every_parameter_may_differ_between_agents(kind):
    def run(**parameters):
        model = mb.EpidemicModel(
            disease=mb.SIR(), contacts=SMALL["static"], behavior=kind(**parameters), rng=1
        )
        model.set_state(range(20), "I")
        return model.run(10).to_numpy()

    each = {
        name: np.tile(declared.default, (60, 1))
        if declared.kind == "numbers"
        else np.full(60, declared.default)
        for name, declared in kind.declared.items()
        if declared.default is not None and name != "exact"  # the method, and nobody's trait
    }
    assert run(**each) == pytest.approx(run(), abs=1e-6)


CAUTIOUS = {
    "ForwardLooking": mb.ForwardLooking(infection_cost=100),
    "PlanningHorizon": mb.PlanningHorizon(horizon=30, decision_rate=1, payoffs=(1, 0.95, -2, 1)),
    "ContactPlanning": mb.ContactPlanning(utility_shape=0.02),
    "LogitLearning": mb.LogitLearning(risk_scale=15),
    "ProspectImitation": mb.ProspectImitation(infection_payoff=-100, exploration=0.02),
}


def runs(behavior, contacts="mixed", steps=30, **more):
    parts = {"disease": mb.SIR(infection_probability=0.06), "contacts": LARGE[contacts]} | more
    models = (
        mb.EpidemicModel(**parts, behavior=behavior, initial_infected=0.02, rng=seed)
        for seed in range(6)
    )
    return [model.run(steps) for model in models]


def peaks(*arguments, **more):
    return [curves["prevalence"].max() for curves in runs(*arguments, **more)]


@pytest.mark.parametrize(("contacts", "clock"), SETTINGS)
@pytest.mark.parametrize("behavior", CAUTIOUS)
def test_caution_lowers_the_peak(behavior, contacts, clock):
    assert_lower(
        peaks(CAUTIOUS[behavior], contacts, clock=clock), peaks(None, contacts, clock=clock)
    )


def exposure(behavior, **more):
    """How open people are to infection over the first steps, before the epidemics diverge."""
    factors = {"activity", "susceptibility", "protected"}
    means = [
        curves[[c for c in curves if c in factors]].mean()
        for curves in runs(behavior, steps=8, **more)
    ]
    return [1 - mean["protected"] if "protected" in mean else mean.prod() for mean in means]


@pytest.mark.parametrize("behavior", CAUTIOUS)
def test_policy_raises_protection(behavior):
    faint = mb.SIR(infection_probability=0.001)
    rule = CAUTIOUS[behavior]
    assert_lower(exposure(rule, disease=faint, policy=2), exposure(rule, disease=faint))


@pytest.mark.parametrize(
    "awareness", [mb.Awareness(delay=10), mb.Awareness(reporting=0.05)], ids=str
)
@pytest.mark.parametrize("behavior", CAUTIOUS)
def test_late_or_missing_news_weakens_the_response(behavior, awareness):
    assert_lower(peaks(CAUTIOUS[behavior]), peaks(CAUTIOUS[behavior], awareness=awareness))


class Hoarding(mb.Behavior):
    """It keeps a column from outside its decisions, and takes another only later."""

    note = mb.State(0, dtype=complex, curve=False)

    def curves(self):
        self._activity = self.activity
        return {}

    def decide(self, seen):
        self._activity[:], self.note = 0.5, 1j
        if seen.time == 2:
            self.infectivity = 0.25


def test_a_mixture_confines_a_rule_however_it_came_by_a_column():
    behavior = mb.Mixture({Hoarding(): 0.5, None: 0.5})
    model = mb.EpidemicModel(disease=mb.SIR(), contacts=mb.WellMixed(100), behavior=behavior, rng=1)
    model.run(4)
    follows = model.behavior.rule == 0
    for name, theirs, others in ("activity", 0.5, 1), ("infectivity", 0.25, 1), ("note", 1j, 0):
        np.testing.assert_array_equal(model.people.column(name), np.where(follows, theirs, others))
