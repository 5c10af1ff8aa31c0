"""Groups, immunity and the tables of results, against closed forms."""

import copy
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mesa_behavior as mb
from tests.sampling import assert_mean, assert_share

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*far from reciprocal")
both_clocks = pytest.mark.parametrize("clock", ["discrete", "continuous"])

SIZES = {"young": 2000, "adult": 5000, "old": 3000}
SHARES = np.array([*SIZES.values()]) / 10_000
RECIPROCAL = np.array([[9, 5, 0.6], [2, 6, 1.2], [0.4, 2, 2]])
ONE_SIDED = np.array([[2, 9, 0], [0.5, 6, 4], [3, 0, 1]])
CHANCE, DAYS, FIRST = 0.05, 4, 0.01


def final_sizes(next_generation, spared=0.0, by_network=lambda sizes: 1):
    """z_i = 1 − (1 − first cases) · exp(−Σ_j K_ij z_j), where K_ij is row i's exposure to j."""
    sizes = np.ones(len(next_generation))
    for _ in range(500):
        escape = np.exp(-(1 - spared) * (next_generation @ sizes)) * by_network(sizes)
        sizes = 1 - (1 - FIRST) * escape
    return sizes


def attack_rates(contacts, clock, runs=10, **more):
    disease = mb.SIR(infection_probability=CHANCE, infectious_period=mb.Duration(DAYS, sd=0))
    rates = []
    for seed in range(runs):
        model = mb.EpidemicModel(disease=disease, contacts=contacts, clock=clock, rng=seed, **more)
        model.run()
        rates.append(model.curves_by()["attack_rate"].to_numpy()[-3:])
    return np.transpose(rates)


@both_clocks
@pytest.mark.parametrize("matrix", [RECIPROCAL, ONE_SIDED], ids=["reciprocal", "one-sided"])
def test_final_sizes_by_group(matrix, clock):
    expected = final_sizes(CHANCE * DAYS * matrix)
    for rates, size in zip(attack_rates(mb.ContactMatrix(matrix, SIZES), clock), expected):  # noqa: B905
        assert_mean(rates, size)


@both_clocks
def test_final_sizes_with_leaky_immunity_and_a_factor_on_transmission(clock):
    spared = np.array([0, 0.2, 0.6])
    more = {"immunity": mb.By("group", spared), "transmission_factor": 1.5}
    observed = attack_rates(mb.ContactMatrix(RECIPROCAL, SIZES), clock, **more)
    expected = final_sizes(1.5 * CHANCE * DAYS * RECIPROCAL, spared)
    for rates, size in zip(observed, expected, strict=True):
        assert_mean(rates, size)


@both_clocks
def test_final_sizes_in_layers_of_a_matrix_a_network_and_strangers(clock):
    """A random network's degrees are Poisson, so its edges act as one more kind of stranger."""
    layers = {
        "groups": mb.ContactMatrix(ONE_SIDED, SIZES),
        "friends": mb.RandomNetwork(10_000, mean_degree=3),
        "town": mb.WellMixed(10_000, contact_rate=4),
    }
    contacts = mb.Layers(layers, {"groups": 0.5, "friends": 2, "town": 0.25})
    escape = 1 - CHANCE if clock == "discrete" else np.exp(-CHANCE)
    along_edges = 3 * (1 - escape ** (2 * DAYS))
    exposure = CHANCE * DAYS * (0.5 * ONE_SIDED + 0.25 * 4 * SHARES) + along_edges * SHARES
    for rates, size in zip(attack_rates(contacts, clock), final_sizes(exposure), strict=True):
        assert_mean(rates, size)


@both_clocks
@pytest.mark.parametrize("immune", [0.4, 0.7])
def test_herd_immunity(clock, immune):
    """At R0 = 2.5 the threshold is 0.6. Above it, a case leads to 1 / (1 − R) cases in all."""
    disease, first, sizes = mb.SIR(r0=2.5, infectious_period=3), 0.002, []
    for seed in range(10):
        model = mb.EpidemicModel(
            disease=disease,
            contacts=mb.WellMixed(20_000, contact_rate=10),
            initial_states={"R": immune},
            initial_infected=first,
            clock=clock,
            rng=seed,
        )
        sizes.append(model.run()["attack_rate"].iloc[-1])
    size = 1.0
    for _ in range(500):
        size = first + (1 - immune - first) * -np.expm1(-2.5 * size)
    assert_mean(sizes, size)
    assert size < first / (1 - 2.5 * 0.3) if immune > 0.6 else size > 0.3


@both_clocks
def test_reproduction_numbers_start_at_r0_and_account_for_every_infection(clock):
    disease = mb.SIRS(r0=2, infectious_period=mb.Duration(2, sd=0), immune_period=5)
    firsts = []
    for seed in range(10):
        contacts = mb.WellMixed(100_000, contact_rate=10)
        model = mb.EpidemicModel(
            disease=disease, contacts=contacts, initial_infected=0.002, clock=clock, rng=seed
        )
        susceptible = model.run(2)["S"]
        firsts.append(model.reproduction_numbers()[0] / susceptible.mean())
    assert_mean(firsts, 2)

    model = mb.EpidemicModel(disease=disease, contacts=mb.WellMixed(300, contact_rate=9), rng=1)
    model.run(40)
    latest, caused = {}, []
    for time, source, target in model.transmissions().itertuples(index=False):
        caused += [] if source is pd.NA else [latest[source]]
        latest[target] = time
    assert model.agents_frame()["times_infected"].max() > 1
    cases = model.transmissions()["time"].value_counts()
    expected = pd.Series(caused).value_counts().reindex(cases.index, fill_value=0) / cases
    assert model.reproduction_numbers().dropna().to_dict() == pytest.approx(expected.to_dict())


def city(**changes):
    return {
        "disease": mb.SEIR(
            r0=3,
            latent_period=2,
            infectious_period=mb.Duration(3, sd=1),
            fatality=mb.By("group", [0.01, 0.05, 0.3]),
            death_delay=mb.Duration(4, sd=2),
        ),
        "contacts": mb.ContactMatrix(RECIPROCAL, SIZES, n=2000),
        "behavior": mb.Mixture({mb.ForwardLooking(): 0.5, mb.LogitLearning(): 0.3, None: 0.2}),
        "awareness": mb.Awareness(signal="D", delay=2),
        "policy": {"2020-03-20": 0.2},
        "transmission_factor": mb.Seasonal(0.2, "2020-01-15"),
        "processes": [mb.Importation({0: 20, 20: 0}), mb.Vaccination({10: 100}, 0.9)],
        "initial_states": {"R": 0.02},
        "start": "2020-03-01",
        "rng": 1,
    } | changes


@both_clocks
def test_flows_and_groups_add_up_to_the_curves(clock):
    sexes = pd.DataFrame({"sex": ["f", "m", "m", "f"] * 500})
    model = mb.EpidemicModel(**city(clock=clock, attributes=sexes, group_by="sex"))
    model.run(10)
    model.set_state(np.flatnonzero(model.in_state("S"))[:5], "E")
    curves, flows = model.run(30), model.flows
    change = curves.drop(columns="date").diff().fillna(0)
    np.testing.assert_allclose(flows["E"], curves["incidence"], atol=1e-12)
    np.testing.assert_allclose(flows["E"], -change["S"], atol=1e-12)
    np.testing.assert_allclose(flows["E"] - flows["I"], change["E"], atol=1e-12)
    np.testing.assert_allclose(flows["I"] - flows["R"] - flows["dying"], change["I"], atol=1e-12)
    np.testing.assert_allclose(flows["D"], change["D"], atol=1e-12)
    assert curves["date"][31] == flows["date"][31] == pd.Timestamp("2020-04-01")
    for attribute, shares in ("group", SHARES), ("sex", np.array([0.5, 0.5])):
        table = model.curves_by(attribute)
        wide = {name: table[name].to_numpy().reshape(41, -1) for name in table}
        for name in *model.disease.states, "prevalence", "incidence", "attack_rate":
            np.testing.assert_allclose(wide[name] @ shares, curves[name], atol=1e-12)
        living = (1 - wide["D"]) * shares
        for name in "activity", "protected", "vaccinated":
            mean = (wide[name] * living).sum(axis=1) / living.sum(axis=1)
            np.testing.assert_allclose(mean, curves[name], atol=1e-6)


@both_clocks
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_goes_on_as_the_original_does(clock, duplicate):
    model = mb.EpidemicModel(**city(clock=clock))
    model.run(14)
    twin = duplicate(model)
    pd.testing.assert_frame_equal(twin.run(10), model.run(10))
    pd.testing.assert_frame_equal(twin.curves_by(), model.curves_by())
    pd.testing.assert_frame_equal(twin.agents_frame(), model.agents_frame())


class Eager(mb.EpidemicModel):
    allocated_at_once = 10**9


@pytest.mark.parametrize(
    "first_use",
    [
        "pass",
        "model = pickle.loads(pickle.dumps(model))",
        "model.set_state(7, 'I')",
        "model.behavior.infection_cost = 500",
        "model.processes[0].rate = 9",
        "model.policy = 1",
        "model.transmission_factor = 2",
        "model.reset_rng(3)",
        "model.mean_field(2)",
    ],
)
def test_a_large_model_allocates_on_first_need_and_runs_alike(first_use):
    contacts, results = mb.ContactMatrix(RECIPROCAL, SIZES, n=200_001), []
    for kind in mb.EpidemicModel, Eager:
        rule = mb.ForwardLooking()
        names = {"model": kind(**city(contacts=contacts, behavior=rule, awareness=None))}
        assert ("current_run" in vars(names["model"])) == (kind is Eager)
        rule.infection_cost = 0  # too late for this model
        mb.EpidemicModel(**city(behavior=rule))
        exec(first_use, {"pickle": pickle}, names)
        results.append(names["model"].run(2))
    pd.testing.assert_frame_equal(*results)


def test_a_large_model_without_cases_is_not_running():
    model = mb.EpidemicModel(disease=mb.SIR(), contacts=mb.WellMixed(200_001), initial_infected=0)
    assert not model.running


def test_first_states_by_label_and_by_group():
    graph = nx.Graph(zip("abcdefg", "bcdefgh", strict=True))
    nx.set_node_attributes(graph, dict(zip(graph, "xxxxyyyy", strict=True)), "ward")
    model = mb.EpidemicModel(
        disease=mb.SIR(),
        contacts=graph,
        initial_infected=["b", "h"],
        initial_states={"R": mb.By("ward", {"x": 0.75, "y": 0})},
    )
    assert "".join(model.agents_frame()["state"]) == "RIRRSSSI"
    assert model.agent("e").ward == "y"


@both_clocks
def test_inputs_hold_from_their_date_until_the_next(clock):
    closed = pd.Series([0, np.nan, 1], pd.to_datetime(["2020-03-04", "2020-03-05", "2020-03-07"]))
    town = mb.WellMixed(5000, contact_rate=9)
    for keywords in (
        {"contacts": town, "transmission_factor": closed},
        {"contacts": mb.Layers({"town": town}, {"town": closed})},
    ):
        model = mb.EpidemicModel(disease=mb.SIR(), start="2020-03-01", clock=clock, **keywords)
        assert (model.run(8)["incidence"] > 0).tolist() == [0, 1, 1, 1, 0, 0, 0, 1, 1]


def test_seasons_peak_on_their_date():
    model = mb.EpidemicModel(**city(policy=mb.Seasonal(0.5, "2020-03-03", period=8, mean=2)))
    assert model.run(6)["policy"][[0, 2, 4, 6]].tolist() == pytest.approx([2, 3, 2, 1])


@both_clocks
@pytest.mark.parametrize("kind", [mb.SIS, mb.SEIR, mb.SEAIR])
def test_deaths_are_fatality_times_infections(kind, clock):
    fatality = [0.02, 0.1, 0.3]
    disease = kind(r0=2, infectious_period=3, fatality=mb.By("group", fatality), death_delay=4)
    contacts = mb.ContactMatrix(RECIPROCAL, SIZES)
    model = mb.EpidemicModel(disease=disease, contacts=contacts, clock=clock, rng=4)
    model.run(30 if kind is mb.SIS else 150)
    model.transmission_factor = 0
    model.run()
    assert not model.in_state("dying").any()
    later = model.agents_frame().query("infected_at > 0").groupby("group", observed=True)
    for (_, group), share in zip(later, fatality, strict=True):
        assert_share(
            np.arange(group["times_infected"].sum()) < (group["state"] == "D").sum(), share
        )


def disease_with(**changes):
    keywords = {"states": ["S", "I", "R", "D"], "infectiousness": {"I": 1}, "r0": 2}
    return mb.Disease(**keywords | {"durations": {"I": 3}} | changes)


def built(**changes):
    return mb.EpidemicModel(**city(**changes))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: mb.SIR(r0=2, infection_probability=0.1), "infection_probability or r0, not both"),
        (lambda: mb.SIR(infectious_period=2, recovery_rate=1), "recovery_rate or infectious_p"),
        (lambda: mb.Duration(3, sd=1, shape=2), "sd or shape, not both"),
        (lambda: mb.Duration(-3), "mean must be"),
        (lambda: mb.Duration(3, family="weibull"), "family has no effect without an sd"),
        (lambda: mb.SIR(death_delay=4), "death_delay has no effect without fatality"),
        (lambda: mb.SIR(fatality=1.5), "fatality must be"),
        (lambda: mb.SEAIR(fatality=0.6), "only 0.5 of cases have symptoms"),
        (lambda: disease_with(transition_rates={"I": {"R": 1}}), "both a duration and transitions"),
        (lambda: disease_with(outcomes={"I": {"R": 0.9, "D": 0.2}}), "add up to 1, not 1.1"),
        (lambda: disease_with(outcomes={"I": {"X": 1}}), "unknown state 'X'"),
        (lambda: disease_with(dead=["I"]), "'I' is dead"),
        (
            lambda: built(disease=disease_with(outcomes={"I": {"R": mb.By("group", [1, 1, 0.5])}})),
            "add up to 1, not 0.5",
        ),
        (lambda: built(disease=mb.SIR(infectious_period=0.5)), "less than one step"),
        (lambda: mb.ContactMatrix([[1, 2, 3], [1, 2, 3]], [5, 5]), "square"),
        (lambda: mb.ContactMatrix(np.eye(2), [5, 5, 5]), "2 groups, and sizes has 3"),
        (lambda: mb.ContactMatrix([[1, -2], [2, 1]], [5, 5]), "negative|at least 0"),
        (lambda: mb.ContactMatrix(np.eye(2), [1, 10**6], n=10), "leaves group 0 empty"),
        (
            lambda: mb.ContactMatrix(pd.DataFrame(np.eye(2), [*"ab"], [*"ab"]), {"a": 1, "c": 1}),
            "no value for the matrix's group 'b'",
        ),
        (lambda: built(immunity=mb.By("group", {"young": 0, "old": 1})), "for group 'adult'"),
        (lambda: built(immunity=mb.By("group", [0, 1])), "2 values, and group has 3"),
        (lambda: built(immunity=mb.By("age", [0, 1])), "unknown attribute 'age'"),
        (lambda: built(immunity=1.5), "immunity must be"),
        (lambda: built(attributes=pd.DataFrame({"age": [3]})), "no row for the person labelled 1"),
        (
            lambda: built(attributes=pd.DataFrame({"age": [3, None] * 1000}), group_by="age"),
            "person labelled 1 has no age",
        ),
        (lambda: built(start=None), "has the date 2020-03-20, .* give it start="),
        (lambda: built(start=None, policy=None), "transmission_factor has the date"),
        (lambda: built(start="01/03/2020"), "start must be a date such as"),
        (lambda: built(transmission_factor={3: -1}), r"transmission_factor\[3\] must be"),
        (lambda: built(initial_states={"R": 0.995}), "add up to 1.005"),
        (lambda: built(initial_states={"X": 0.1}), "unknown state 'X'"),
        (lambda: built(initial_infected=["ann"]), "names 'ann', but nobody has that label"),
        (lambda: built(initial_infected=[True, False]), "labels, not one flag"),
        (lambda: built(awareness=mb.Awareness(signal="H")), "signal: unknown state 'H'"),
        (lambda: built(processes=[mb.Importation]), "must be a Process"),
        (lambda: built(processes=[mb.Vaccination(1, priority=["olf"])]), "did you mean 'old'"),
        (lambda: built(processes=[mb.Vaccination(1, demand="keen")]), "unknown demand 'keen'"),
        (lambda: built(attributes=pd.DataFrame({"a": [1] * 2000})).curves_by("a"), "group_by"),
    ],
)
def test_bad_input_names_its_cause(build, words):
    with pytest.raises((TypeError, ValueError), match=words):
        build()


def test_a_one_sided_matrix_says_how_far_it_is_from_reciprocal():
    with pytest.warns(UserWarning, match="50% of contacts .* row i, column j is"):
        mb.ContactMatrix([[0, 3], [1, 0]], [100, 100])
