"""Users' rules get the right mean field, or an error that says what to write."""

import math
import random

import numpy as np
import pytest
from scipy import stats

import mesa_behavior as mb
from mesa_behavior.extending import MeanFieldForm, kernel

MATRIX = mb.ContactMatrix([[9.0, 3.0], [1.0, 5.0]], {"young": 2.5e8, "old": 7.5e8})
GENERATOR = np.random.default_rng(1)


def solved(behavior, steps=30, contacts=MATRIX, disease=None, **more):
    disease = disease or mb.SIR(infectious_period=mb.Duration(8, 3))
    model = mb.EpidemicModel(disease=disease, contacts=contacts, behavior=behavior, **more)
    return model.mean_field(steps)


def rule(decide, **attributes):
    return type("Own", (mb.Behavior,), {"decide": decide, **attributes})()


def setting(activity, **attributes):
    def decide(self, seen):
        self.activity = activity(self, seen)

    return rule(decide, **attributes)


def test_a_plain_rule_gives_what_its_compiled_twin_does():
    cost = mb.Parameter(stats.gamma(2, scale=10), low=0)
    own = setting(lambda self, seen: 1 / (1 + 0.9 * self.cost * seen.risk + seen.policy), cost=cost)
    ours = mb.ForwardLooking(infection_cost=stats.gamma(2, scale=10))
    expected = solved(ours, policy={9: 0.3})
    np.testing.assert_allclose(solved(own, policy={9: 0.3})[expected.columns], expected)


def test_beliefs_that_all_share_are_numbers_and_may_be_kept():
    def decide(self, seen):
        self.past.append(seen)
        self.activity = math.exp(-5 * self.past[-3].risk) if seen.time >= 2 else 1.0

    everyone, at_once = mb.WellMixed(10**9, contact_rate=8), lambda _, seen: np.exp(-5 * seen.risk)
    own = rule(decide)
    own.past = []
    delayed = solved(setting(at_once), contacts=everyone, awareness=mb.Awareness(delay=2))
    np.testing.assert_allclose(solved(own, contacts=everyone), delayed)
    assert own.past == []


def test_a_rule_may_read_health():
    def decide(self, seen):
        self.infectivity = np.where(self.model.in_state("I"), 0.5, 1)

    halved = mb.SIR(infection_probability=0.025, infectious_period=mb.Duration(8, 3))
    np.testing.assert_allclose(solved(rule(decide))["I"], solved(None, disease=halved)["I"])


def test_state_travels_with_people():
    class Scarred(mb.Behavior):
        was_ill = mb.State(False)

        def decide(self, seen):
            self.susceptibility = np.where(self.was_ill, 0, 1)

        def after_step(self):
            self.was_ill |= self.people.in_state("I")

    curves, immune = solved(Scarred(), disease=mb.SIS()), solved(None, disease=mb.SIR())
    np.testing.assert_allclose(curves["I"][1:], immune["I"][1:], rtol=0.03)
    assert curves["was_ill"][30] == pytest.approx(curves["attack_rate"][30], abs=2e-3)


def test_a_rules_own_curves_weigh_the_classes():
    def curves(self):
        return {"at_home": np.mean(self.activity < 0.7)}

    level = mb.Parameter(mb.By("group", [0.5, 1]), low=0)
    found = solved(setting(lambda self, seen: self.level, level=level, curves=curves), 3)
    assert found["at_home"].tolist() == [0, 0.25, 0.25, 0.25]
    with pytest.raises(ValueError, match="counts people in its curve 'total'"):
        solved(setting(lambda *_: 1.0, curves=lambda self: {"total": self.activity.sum()}))


def own_generator(self):
    self.generator = np.random.default_rng(1)


def first_thousands(self, seen):
    self.activity[:100_000] = 0


@pytest.mark.parametrize(
    ("behavior", "message"),
    [
        (setting(lambda self, seen: self.uniform()), "draws random.*mean_field_decide"),
        (setting(lambda self, seen: self.model.rng.random()), "draws random"),
        (setting(lambda self, seen: np.random.random(self.n)), "draws random"),  # noqa: NPY002
        (setting(lambda self, seen: 1.0 * (random.random() < 2)), "draws random"),
        (setting(lambda self, seen: GENERATOR.random()), "list of people|draws random"),
        (setting(lambda self, seen: self.generator.random(), setup=own_generator), "draws random"),
        (setting(lambda self, seen: np.random.default_rng(seen.time).random(self.n)), "list of"),
        (setting(lambda self, seen: self.neighbor_mean(self.activity)), "reads its neighbors"),
        (setting(lambda self, seen: 1 - seen.risk.mean()), "list of people.*people.mean"),
        (setting(lambda self, seen: 1 - self.model.in_state("I").mean()), "list of people"),
        (setting(lambda self, seen: 1 / (1 + seen.prevalence * self.n)), "self.model.n"),
        (setting(lambda self, seen: np.arange(self.n) % 2), "list of people"),
        (rule(first_thousands), "list of people"),
        (setting(lambda self, seen: self.people.infected_at), "reads infected_at"),
        (setting(lambda self, seen: -1.0), "activity must be a finite number.*-1"),
        (setting(lambda self, seen: seen.signal), "needs an awareness with one"),
    ],
)
def test_what_has_no_mean_field_is_refused(behavior, message):
    with pytest.raises(ValueError, match=message):
        solved(behavior)
    with pytest.raises(ValueError, match=message):
        solved(mb.Mixture({behavior: 0.5, mb.ForwardLooking(): 0.5}))


def test_a_memory_of_health_must_be_declared():
    def decide(self, seen):
        self.was_ill = getattr(self, "was_ill", False) | self.people.in_state("I")

    with pytest.raises(ValueError, match="was_ill = State"):
        solved(rule(decide))


def test_a_subclass_does_not_inherit_a_form_that_it_has_outgrown():
    class Milder(mb.ForwardLooking):
        def decide(self, seen):
            super().decide(seen)
            self.activity = np.sqrt(self.activity)

    class Fearless(mb.LogitLearning):
        def _fear(self, seen):
            return 0.0

    class Dearer(mb.ForwardLooking):
        infection_cost = mb.ForwardLooking.infection_cost.but(default=50)

    same = solved(setting(lambda self, seen: (1 + 9 * seen.risk) ** -0.5))
    np.testing.assert_allclose(solved(Milder())["I"], same["I"], rtol=1e-5)
    np.testing.assert_allclose(solved(Dearer()), solved(mb.ForwardLooking(infection_cost=50)))
    with pytest.raises(ValueError, match=r"Fearless .* no mean field"):
        solved(Fearless())


class Masks(mb.Behavior):
    """A third wear masks, for good."""

    def setup(self):
        self.susceptibility = np.where(self.uniform() < 1 / 3, 0.2, 1)

    def mean_field_setup(self):
        return [(1 / 3, {"susceptibility": 0.2}), (2 / 3, {})]

    def decide(self, seen):
        pass


def test_outcomes_are_followed_apart_and_not_averaged():
    immunity = stats.rv_discrete(values=([0, 1], [2 / 3, 1 / 3]))
    immunity.ppf = lambda levels: 0.8 * (levels > 2 / 3)
    expected = solved(None, immunity=immunity)
    np.testing.assert_allclose(solved(Masks())["I"], expected["I"], rtol=2e-4)

    class Other(Masks):
        def setup(self):
            self.susceptibility = self.uniform()

    with pytest.raises(ValueError, match="draws random numbers"):
        solved(Other())


@pytest.mark.parametrize(
    ("outcomes", "message"),
    [
        (lambda self, seen: [(0.5, {"activity": 0})], "add up to 1, not 0.5"),
        (lambda self, seen: [(1, {"activty": 0})], "did you mean 'activity'"),
        (lambda self, seen: {"activity": 0}, r"must return \[\(chance"),
        (
            lambda self, seen: [(1 / 3, {"activity": self.activity * k}) for k in (0.3, 0.7, 0.89)],
            "more than 256 values",
        ),
    ],
)
def test_a_mistaken_hook_is_named(outcomes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solved(rule(None, mean_field_decide=outcomes))


@kernel
def _tiring(classes):
    for row in range(0, len(classes.risk), 2):
        classes.chances[row + 1, 0] = classes.table[row, 0]


def test_a_compiled_form_on_public_names():
    class Tiring(mb.Behavior):
        careful = mb.State(True)

        def mean_field_form(self):
            return MeanFieldForm(_tiring, [0.1], shares=(0, 1), columns={"careful": [[0], [1]]})

    np.testing.assert_allclose(solved(Tiring(), 5)["careful"], 0.9 ** np.arange(6))


def test_agents_processes_and_models_with_their_own_code_are_refused():
    class Isolating(mb.EpidemicAgent):
        def step(self):
            self.infectivity = 0.5

    class Screening(mb.Process):
        def act(self):
            pass

    with pytest.raises(ValueError, match=r"Isolating .* decide\(self, seen\) of a Behavior"):
        solved(None, agent_class=Isolating)
    with pytest.raises(ValueError, match="Screening acts on single people"):
        solved(None, processes=Screening())


def test_what_was_changed_on_the_model_counts_or_is_named():
    def town(**parameters):
        contacts, behavior = mb.WellMixed(100, contact_rate=8), mb.ForwardLooking(**parameters)
        return mb.EpidemicModel(disease=mb.SIR(), contacts=contacts, behavior=behavior, rng=1)

    model = town()
    model.behavior.discount, model.agent(0).infection_cost = 0.5, 1000
    expected = town(discount=0.5, infection_cost=[1000] + [10] * 99).mean_field(20)
    np.testing.assert_allclose(model.mean_field(20), expected)
    model.set_state(range(50), "R")
    with pytest.warns(UserWarning, match="by hand"):
        model.mean_field(20)


def test_local_awareness_is_an_approximation_that_says_so():
    more = {"contacts": mb.ActivityDriven(100), "awareness": mb.Awareness(scope="local")}
    with pytest.warns(UserWarning, match="has no neighbors"):
        assert solved(mb.ForwardLooking(), **more).attrs["approximation"]
