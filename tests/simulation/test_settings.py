"""A setting takes effect as it was meant, or says that it does not."""

import copy
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mesa_behavior as mb
from mesa_behavior.cli import execute
from mesa_behavior.papers.spir.planning import illness_as_planned

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
both_clocks = pytest.mark.parametrize("clock", ["discrete", "continuous"])
PAPERS = [getattr(mb, name) for name in mb.__all__ if name.endswith("Model")]
PRESETS = [(paper, name) for paper in PAPERS for name in getattr(paper, "presets", ())]


def model_of(kind=mb.EpidemicModel, **changes):
    parts = {"disease": mb.SIR(), "contacts": mb.WellMixed(500, contact_rate=8), "rng": 1}
    return kind(**parts | changes)


def school():
    return mb.Layers({"home": mb.RegularNetwork(500, degree=2), "school": mb.RandomNetwork(500)})


def says(words):
    return pytest.warns(UserWarning, match=words)


class Avoidance(mb.Behavior):
    strength = mb.Parameter(20, low=0)

    def decide(self, seen):
        self.activity = 1 / (1 + self.strength * seen.prevalence + seen.policy)


class Blind(mb.Behavior):
    share = mb.Parameter(0.5, low=0, high=1)
    spare = mb.Parameter(1)

    def setup(self):
        self._home = self.uniform() < self.share

    def decide(self, seen):
        self.activity = np.where(self._home & (self.model.prevalence > 0), 0.5, 1)


# Layers


@both_clocks
@pytest.mark.parametrize("whole", [False, True])
def test_a_weight_of_0_closes_that_layer_in_that_model_only(clock, whole):
    layers = school()
    model = model_of(contacts=layers, clock=clock, initial_infected=0.1)
    if whole:
        model.contacts.weights = {"school": 0}
    else:
        model.contacts.weights["school"] = 0
    model.run(30)
    home = model.contacts.layers["home"].fixed_graph.to_networkx()
    pairs = model.transmissions().dropna()[["source", "target"]].to_numpy()
    assert len(pairs) > 10
    assert all(home.has_edge(*pair) for pair in pairs)
    assert dict(layers.weights) == {"home": 1, "school": 1}


@both_clocks
def test_a_sweep_over_the_weights_of_used_contacts_is_one_over_fresh_ones(clock):
    used = model_of(contacts=school(), clock=clock)
    used.run(5)
    axes = {"disease": mb.SIR(), "clock": clock, "contacts.weights.school": [0.05, 1]}
    runs = [
        mb.sweep(mb.EpidemicModel, axes | {"contacts": one}, replicates=1, rng=1, workers=1)
        for one in (used.contacts, school())
    ]
    pd.testing.assert_frame_equal(*runs)
    assert runs[0]["attack_rate"][0] < 0.3 < 0.9 < runs[0]["attack_rate"][1]


def test_a_files_labels_match_a_graphs_numbers(tmp_path):
    (tmp_path / "homes.csv").write_text("source,target\n1,2\n3,4\n")
    layers = mb.Layers({"home": tmp_path / "homes.csv", "work": nx.Graph([(2, 3), (4, 1)])})
    model = model_of(contacts=layers)
    assert model.agents_frame()["degree"].tolist() == [2, 2, 2, 2]


# Assignments


def own_disease():
    ways = {"transition_probabilities": {"I": {"R": 0.1}}, "infection_probability": 0.05}
    return mb.Disease(states=["S", "I", "R"], infectiousness={"I": 1}, **ways)


@pytest.mark.parametrize("name", ["infection_probability", "r0", "states", "durations"])
@pytest.mark.parametrize("disease", [own_disease(), mb.SEIR()], ids=["own", "SEIR"])
def test_a_disease_is_fixed(disease, name):
    with pytest.raises(AttributeError, match=f"{name} is fixed"):
        setattr(model_of(disease=disease).disease, name, 0.09)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ("model.infection_cost = 5", "set it on model.behavior"),
        ("model.r0 = 5", "belongs to the disease"),
        ("model.delay = 5", "belongs to the awareness"),
        ("model.mean_degree = 5", "belongs to the contacts"),
        ("model.weights = {'school': 0}", "set it on model.contacts"),
        ("model.rate = 5", "model.processes"),
        ("model.initial_infected = 0.5", "initial_infected is fixed"),
        ("model.immunity = 0.5", "immunity is fixed"),
        ("model.processes = []", "processes is fixed"),
        ("model.seed = 4", "reset_rng"),
        ("model.rng = 4", "reset_rng"),
        ("model.agents; model.agent_class = mb.EpidemicAgent", "agents are built"),
        ("model.disease.beta = 0.3", "beta is no setting of a SIR"),
        ("model.awareness.dealy = 3", "did you mean 'delay'"),
        ("model.behavior.cost = 3", "cost is no setting"),
        ("model.behavior.infection_costs = 3", "did you mean 'infection_cost'"),
        ("model.contacts.has_neighbors = False", "has_neighbors is no setting"),
        ("model.agent(3).recovery_probability = 1", "on an agent has no effect"),
        ("model.agent(3).distortion = 2", "belongs to the awareness"),
        ("model.agents.set('activity', 0)", "What lasts is an agent's immunity"),
        ("model.behavior.activity = 0", "writes activity anew"),
        ("rule.infection_cost = 5", "on model.behavior"),
        ("imports.rate = 5", "on model.processes"),
        ("layers.weights['school'] = 0", "on model.contacts.weights"),
        ("policy.levels[0] = 3", "on model.policy.levels"),
    ],
)
def test_an_assignment_without_effect_warns(edit, words):
    rule, imports, layers = mb.ForwardLooking(), mb.Importation(1), school()
    policy = mb.Schedule({0: 0.1})
    model = model_of(behavior=rule, processes=[imports], contacts=layers, policy=policy)
    with says(words):
        exec(edit, {"mb": mb} | locals())
        model.step()


@pytest.mark.parametrize(
    "edit",
    [
        "model.disease.infectiousness[1] = 2",
        "model.disease.susceptible[2] = True",
        "model.disease.branches[1, 0] = 1",
        "model.disease.fatality.values['a'] = 1",
        "model.disease.fatality.attribute = 'age'",
        "model.disease.infectious_period.mean = 3",
        "model.contacts.matrix[0, 0] = 9",
        "model.contacts.sizes.iloc[0] = 9",
        "model.contacts.sizes = [1, 2]",
        "model.behavior.shares[0] = 1",
        "model.behavior.shares = [1, 0]",
        "model.behavior.behaviors[0] = None",
        "model.behavior.infection_cost = 1",
        "model.processes[0].rate[4] = 1",
        "model.transmission_factor[4] = 1",
        "model.policy.scale = 2",
        "model.policy.levels.clear()",
        "model.clock = 'continuous'",
        "model.behavior = None",
        "mb.AnnealedNetwork([1, 2]).degrees[0] = 5",
        "mb.StaticNetwork(nx.path_graph(3)).degrees[0] = 5",
        "model.awareness.distortion[0] = 5",
    ],
)
def test_what_is_fixed_refuses_an_edit(edit):
    model = model_of(
        disease=mb.SIR(infectious_period=4, fatality=mb.By("group", {"a": 0, "b": 0.1})),
        contacts=mb.ContactMatrix([[1, 2], [2, 1]], {"a": 50, "b": 50}),
        behavior=mb.Mixture({mb.ForwardLooking(): 0.5, None: 0.5}),
        processes=[mb.Importation({0: 1})],
        transmission_factor={3: 2},
        awareness=mb.Awareness(distortion=[2] * 100),
        policy={0: 1},
    )
    with pytest.raises((AttributeError, TypeError, ValueError), match=r"fixed|read-only|belongs"):
        exec(edit, {"mb": mb, "nx": nx, "model": model})


def test_remarks_and_edits_that_count_are_silent():
    rule, models = mb.ForwardLooking(), []
    for cost in 0, 100:
        rule.infection_cost = cost
        models.append(model_of(behavior=rule, policy={0: 0}))
    model = models[0]
    model.note, model.counter, model.step_limit, model.disease.name = "first", 0, 99, "flu"
    model.policy.levels[2] = 1
    assert model.run(3)["activity"].tolist() == [1, 1, 1, 0.5]
    assert models[1].run(3)["activity"].iloc[-1] < 0.9


def test_a_mixtures_shares_can_be_edited_until_it_is_in_a_model():
    mixture = mb.Mixture({mb.ForwardLooking(): 0.5, None: 0.5})
    mixture.shares = [0.2, 0.8]
    assert (model_of(behavior=mixture).behavior.rule == 0).sum() == 100
    mixture.shares[0] = 0.9
    with pytest.raises(ValueError, match="add up to 1"):
        model_of(behavior=mixture)


def test_a_series_keeps_its_times_as_a_schedule():
    assert mb.Schedule(pd.Series({10: 0.5, 40: 0})).levels == {10: 0.5, 40: 0}


def test_another_default_counts_as_a_way_of_giving_a_quantity():
    class Flu(mb.SIR):
        recovery_rate = mb.SIR.recovery_rate.but(default=0.5)

    assert Flu().course.leave_rate[1] == 0.5


def test_replacing_r0_by_a_chance_forgets_it():
    disease = mb.Disease(states=["S", "I", "R"], infectiousness={"I": 1}, durations={"I": 4}, r0=2)
    changed = model_of(disease=disease).disease.replace(r0=None, infection_probability=0.5)
    assert model_of(disease=changed).disease.per_contact == 0.5


# Agents' own values


@pytest.mark.parametrize("rule", [mb.PlanningHorizon, mb.LogitLearning, mb.ProspectImitation])
def test_a_factor_that_the_rule_overwrites_names_what_lasts(rule):
    model = model_of(behavior=rule())
    model.agents.set("susceptibility", 0)
    with says("What lasts is an agent's immunity"):
        model.step()
    model.agents.set("immunity", 1)
    assert model.run(2)["incidence"][2:].sum() == 0


class Shielded(mb.EpidemicAgent):
    def step(self):
        self.susceptibility = 0


class Shielding(mb.Process):
    def act(self):
        self.people.column("susceptibility")[:] = 0


@both_clocks
@pytest.mark.parametrize("by", [{"agent_class": Shielded}, {"processes": [Shielding()]}])
def test_a_factor_set_after_the_decision_holds_through_the_step(clock, by):
    model = model_of(behavior=mb.PlanningHorizon(decision_rate=5), clock=clock, **by)
    assert model.run(15)["attack_rate"].iloc[-1] == 0.01


def test_erased_first_cases_do_not_count():
    model = model_of()
    model.set_state(np.ones(500, bool), "R")
    assert model.run(2)["attack_rate"].tolist() == [0, 0, 0]
    assert model.transmissions().empty


@both_clocks
def test_reset_rng_gives_copies_their_own_futures(clock):
    model = model_of(clock=clock)
    model.run(5)
    futures = []
    for seed in 5, 6, 5:
        twin = copy.deepcopy(model)
        twin.reset_rng(seed)
        futures.append(twin.run(15))
    assert futures[0].equals(futures[2])
    assert not futures[0].equals(futures[1])


def test_a_policy_sees_the_time_of_the_state_that_it_is_asked_about():
    class Seeding(mb.EpidemicModel):
        def step(self):
            self.set_state(self.steps, "I")
            super().step()

    model = model_of(Seeding, behavior=mb.ForwardLooking(), policy=lambda m: m.steps >= 3)
    assert model.run(5)["policy"].tolist() == [0, 0, 0, 1, 1, 1]


def test_the_default_collector_can_be_told_to_collect():
    model = model_of()
    for _ in range(3):
        model.step()
        model.datacollector.collect(model)
    assert model.datacollector.get_model_vars_dataframe()["I"].tolist() == [*model.curves["I"]]


# Mixtures and reuse


class Retiring(mb.Behavior):
    def decide(self, seen):
        self.model.set_state(np.ones(self.n, bool), "R")
        self.people.immunity[:] = 1

    def curves(self):
        return {"answer": 42.0}


def test_a_rule_in_a_mixture_reaches_only_its_followers_and_keeps_its_curves():
    model = model_of(behavior=mb.Mixture({Retiring(): 0.1, None: 0.9}), initial_infected=0)
    assert model.run(1)["answer"].tolist() == [42, 42]
    follows = model.behavior.rule == 0
    assert follows.sum() == 50
    assert (model.in_state("R") == follows).all()
    assert (model.people.immunity == follows).all()


def test_a_borrowed_parameter_is_a_copy_under_its_new_name():
    class Borrower(mb.Behavior):
        delay = mb.Awareness.delay
        memory = mb.ForwardLooking.discount

    assert Borrower(memory=0.5, delay=[1, 2]).memory == 0.5
    assert mb.ForwardLooking(discount=0.5).discount == 0.5
    with pytest.raises(TypeError, match="delay must be"):
        mb.Awareness(delay=[1, 2])


def test_a_used_behavior_starts_afresh():
    used = model_of(behavior=mb.ContactPlanning())
    assert used.run(20)["activity"].iloc[-1] < 0.9
    assert model_of(behavior=used.behavior).curves["activity"][0] == 1


def test_a_comparison_lends_a_papers_awareness_and_shares_its_settings_in_silence():
    rules = {"none": None, "forward": mb.ForwardLooking()}
    options = {"behaviors": rules, "replicates": 2, "steps": 60, "rng": 1, "workers": 1}
    rates = [
        mb.compare(mb.SPIRModel, {"n": 500, "distortion": distortion}, **options).runs
        for distortion in (1, 3)
    ]
    assert not rates[0].equals(rates[1])
    mb.compare(mb.MisperceptionModel, {"n": 300, "policy": 0.1}, **options)


# Settings that other parts make idle


def staged(count, rate, **more):
    stages = [f"I{k}" for k in range(count)]
    rates = {state: {to: rate} for state, to in zip(stages, [*stages[1:], "R"], strict=True)}
    keywords = {"infectiousness": dict.fromkeys(stages, 1), "transmission_rate": 0.1}
    return mb.Disease(states=["S", *stages, "R"], transition_rates=rates, **keywords | more)


HOSPITAL = mb.Disease(
    states=["S", "I", "H", "R"],
    infectiousness={"I": 1},
    symptomatic=["H"],
    infection_probability=0.05,
    durations={"I": 4, "H": 4},
)
NETWORK, FORWARD = mb.RandomNetwork(500), mb.ForwardLooking()


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"policy": 0.5}, "policy has no effect without a behavior"),
        ({"policy": 0.5, "behavior": mb.Mixture({None: 1})}, "policy has no effect"),
        ({"awareness": mb.Awareness(delay=3)}, "awareness has no effect without a behavior"),
        ({"influence": NETWORK, "behavior": FORWARD}, "influence has no effect"),
        ({"influence": NETWORK, "behavior": Avoidance()}, "influence has no effect"),
        ({"policy": 0.5, "behavior": Blind()}, "no rule here reads seen.policy"),
        ({"awareness": mb.Awareness(delay=3), "behavior": Blind()}, "reads seen.prevalence"),
        ({"behavior": Blind(spare=2)}, "spare has no effect, since Blind never reads it"),
        ({"behavior": mb.Mixture({Blind(spare=2): 1})}, "spare has no effect"),
        ({"awareness": mb.Awareness(scope="local"), "behavior": FORWARD}, "among strangers"),
        ({"awareness": mb.Awareness(symptomatic_only=True), "behavior": FORWARD}, "have symptoms"),
        ({"behavior": mb.PlanningHorizon(death_payoff=-5)}, "death_payoff has no effect"),
        ({"behavior": mb.ContactPlanning(max_contacts=10)}, "without a policy"),
        ({"behavior": mb.ContactPlanning(adaptive=False, horizon=3)}, "with adaptive=False"),
        ({"behavior": mb.ProspectImitation(loss_aversion=2)}, "no payoff is a gain"),
        ({"disease": mb.SEAIR(compliant_infectiousness=0)}, "noncompliant_fraction=1"),
        ({"contacts": mb.WellMixed(500, mixing="proportional")}, "mixing has no effect"),
        ({"processes": [mb.Vaccination(5, demand="protected")]}, "nobody accepts"),
        ({"disease": staged(6, 6 / 5.5)}, "lasts 1.51 steps on average, and not the 0.917"),
        ({"disease": mb.SIR(recovery_probability=0.5), "clock": "continuous"}, "not the 2 that"),
        (
            {
                "disease": HOSPITAL,
                "awareness": mb.Awareness(symptomatic_only=True),
                "behavior": FORWARD,
            },
            "people see no risk",
        ),
    ],
)
def test_an_idle_setting_warns(keywords, words):
    with says(words):
        model_of(**keywords).step()


def test_an_infection_that_leads_nowhere_warns():
    with says("no infectious state can be reached"):
        mb.Disease(
            states=["S", "V", "I", "R"],
            infectiousness={"I": 1},
            infection_probability=0.1,
            transition_probabilities={"I": {"R": 0.1}},
        )


def test_a_parameter_that_only_acts_in_setup_says_so_when_it_changes():
    model = model_of(behavior=Blind(share=0.2))
    model.run(2)
    model.behavior.share = 0.9
    with says(r"reads share only in setup\(\)"):
        model.step()


def test_settings_that_a_users_code_reads_are_silent():
    def late(rule, seen):
        return rule.strength * seen.prevalence + seen.policy

    class Delegating(Avoidance):
        def decide(self, seen):
            self.activity = 1 / (1 + late(self, seen))

    class Sometimes(mb.Behavior):
        strength = Avoidance.strength

        def decide(self, seen):
            if seen.time > 3:
                self.activity = 1 / (1 + self.strength * seen.risk + seen.policy)

    class Obedient(mb.EpidemicAgent):
        def step(self):
            self.activity = 1 - self.model.policy_level

    for rule in Avoidance, Delegating, Sometimes:
        model = model_of(behavior=rule(strength=3), policy=0.1, awareness=mb.Awareness(delay=1))
        model.run(2)
        model.behavior.strength = 5
        model.run(4)
    model_of(policy=0.5, agent_class=Obedient).run(2)
    model_of(behavior=mb.ForwardLooking(infection_cost=stats.gamma(2))).run(2)


@pytest.mark.parametrize(("paper", "name"), PRESETS)
def test_the_presets_are_silent(paper, name):
    values = paper.preset_values(name)
    paper(**values | {"n": min(values.get("n", 1000), 1000)}, rng=1).step()


# What planners expect


@pytest.mark.parametrize(
    "disease", [staged(15, 15 / 4), staged(3, 3 / 4), mb.SEIR(latent_period=2, infectious_period=4)]
)
def test_planners_expect_the_true_length_of_an_illness(disease):
    model = model_of(disease=disease, clock="continuous", behavior=mb.ContactPlanning())
    assert 1 / illness_as_planned(model.disease)[0] == pytest.approx(4, rel=1e-4)
    assert model.run(12)["activity"].min() < 0.95


def test_planners_expect_the_true_length_of_an_immunity_in_stages():
    stages = [f"R{k}" for k in range(12)]
    rates = {state: {to: 1} for state, to in zip(["I", *stages], [*stages, "S"], strict=True)}
    disease = mb.Disease(
        states=["S", "I", *stages],
        infectiousness={"I": 1},
        transmission_rate=0.1,
        transition_rates=rates | {"I": {"R0": 0.1}},
    )
    _, waning = illness_as_planned(model_of(disease=disease, clock="continuous").disease)
    assert 1 / waning == pytest.approx(12, rel=0.01)


# An action that is lost for good


def test_a_lost_action_is_noted_once_with_its_time():
    model = mb.ProspectModel(rng=1)
    with warnings.catch_warnings(record=True, action="always") as said:
        risky = model.run(1000)["risky"]
    time = risky.index[risky.isin([0, 1])][0]
    (note,) = [str(warning.message) for warning in said]
    assert f"lost for good at time {time}:" in note
    assert "exploration" in note
    assert risky[time:].nunique() == 1
    mb.ProspectModel(exploration=0.001, rng=1).run(1000)


def test_the_command_shows_that_note(capsys):
    warnings.simplefilter("default")
    assert execute(["run", "prospect", "--seed", "1", "--steps", "1000"]) == 0
    assert "lost for good at time" in capsys.readouterr().err
