"""The solver against closed forms, SciPy's solvers and plain loops."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import mesa_behavior as mb

CLOCKS = ["discrete", "continuous"]
MATRIX, SIZES = np.array([[9.0, 3.0], [1.0, 5.0]]), {"young": 2.5e8, "old": 7.5e8}
EVERYONE = mb.WellMixed(10**9, contact_rate=8)


def solved(disease, steps=None, contacts=EVERYONE, flows=False, by=None, **more):
    model = mb.EpidemicModel(disease=disease, contacts=contacts, **more)
    curves = model.mean_field(steps, flows=flows, by=by)
    assert "current_run" not in vars(model) or model.n < 10**6
    return curves


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("period", [4.5, mb.Duration(4.5, 2), mb.Duration(4.5, 0)])
def test_final_sizes_by_group(clock, period):
    fatality, spared, seed = np.array([0.01, 0.2]), np.array([0.0, 0.3]), 1e-3
    disease = mb.SEIR(
        infection_probability=0.05,
        latent_period=mb.Duration(3, sd=1, family="weibull"),
        infectious_period=period,
        fatality=mb.By("group", fatality),
        death_delay=mb.Duration(9, sd=3),
    )
    more = {"immunity": mb.By("group", spared), "initial_infected": seed, "clock": clock}
    table = solved(disease, 400, mb.ContactMatrix(MATRIX, SIZES), by="group", **more)
    generations = 0.05 * 4.5 * MATRIX * (1 - spared[:, None])
    sizes = optimize.fixed_point(lambda z: 1 - (1 - seed) * np.exp(-generations @ z), [0.9, 0.9])
    last = table[table["time"] == 400]
    assert last["group"].tolist() == ["young", "old"]
    np.testing.assert_allclose(last["attack_rate"], sizes, rtol=2e-4)
    np.testing.assert_allclose(last["D"], fatality * sizes, rtol=2e-4)
    np.testing.assert_allclose(table[list(disease.states)].sum(axis=1), 1, rtol=1e-12)


def test_a_country_solves_without_agents():
    n = 1_400_000_000
    contacts = mb.Layers(
        {"home": mb.WellMixed(n), "out": mb.ActivityDriven(n, links_per_activation=9)}
    )
    rules = mb.Mixture({mb.ForwardLooking(discount=stats.beta(9, 1)): 0.5, None: 0.5})
    curves = solved(mb.SIR(r0=0.5), 3, contacts, behavior=rules, initial_infected=1e-10)
    assert curves["I"][0] == pytest.approx(1e-10)
    assert curves["I"].is_monotonic_decreasing


def test_the_discrete_clock_is_the_exact_map():
    more = {"awareness": mb.Awareness(delay=2, reporting=0.5, distortion=2), "policy": {5: 0.2}}
    more |= {"behavior": mb.ForwardLooking(), "transmission_factor": {8: 1.5}}
    curves = solved(mb.SIR(), 40, **more)
    s, i, activity, news = 0.99, 0.01, 1.0, [(0.0, 0.0)] * 2
    for time in range(40):
        factor = 1.5 if time >= 8 else 1
        news.append((0.5 * i, activity))
        risk = 8 * 0.05 * factor * math.sqrt(news[time][0]) * news[time][1]
        activity = 1 / (1 + 9 * risk + 0.2 * (time >= 5))
        new = s * -math.expm1(-8 * 0.05 * factor * activity**2 * i)
        s, i = s - new, 0.9 * i + new
        row = curves.loc[time + 1, ["S", "I", "incidence", "activity"]]
        np.testing.assert_allclose(row, [s, i, new, activity], rtol=1e-12)


@pytest.mark.parametrize(("beta", "gamma"), [(0.3, 0.1), (1.735, 0.542), (12, 3)])
def test_the_continuous_clock_solves_the_differential_equations(beta, gamma):
    disease = mb.SIRS(transmission_rate=beta / 8, recovery_rate=gamma, waning_rate=0.05)

    def slopes(time, y):
        s, i, r, never = y
        return (
            -beta * s * i + 0.05 * r,
            (beta * s - gamma) * i,
            gamma * i - 0.05 * r,
            -beta * never * i,
        )

    exact = integrate.solve_ivp(
        slopes, (0, 60), [0.99, 0.01, 0, 0.99], t_eval=range(61), rtol=1e-11, atol=1e-14
    ).y
    curves = solved(disease, 60, clock="continuous")
    np.testing.assert_allclose(curves[["S", "I", "R"]].T, exact[:3], atol=3e-5)
    np.testing.assert_allclose(1 - curves["attack_rate"], exact[3], atol=3e-5)


def test_a_gamma_period_is_a_chain_of_stages():
    disease = mb.SIR(infection_probability=0.06, infectious_period=mb.Duration(6, shape=3))

    def slopes(time, y):
        new, onward = 0.48 * y[0] * y[1:].sum(), 0.5 * y[1:]
        return [-new, *(np.array([new, *onward[:-1]]) - onward)]

    exact = integrate.solve_ivp(slopes, (0, 60), [0.99, 0.01, 0, 0], t_eval=range(61), rtol=1e-10)
    curves = solved(disease, 60, clock="continuous")
    np.testing.assert_allclose(curves["I"], exact.y[1:].sum(axis=0), atol=3e-4)


def test_a_rule_that_speeds_things_up_gets_shorter_steps():
    class Crowding(mb.Behavior):
        def decide(self, seen):
            self.activity = 10.0

    fast = solved(mb.SIR(infectious_period=2), 5, behavior=Crowding(), clock="continuous")
    same = solved(mb.SIR(transmission_rate=5, infectious_period=2), 5, clock="continuous")
    np.testing.assert_allclose(fast["I"], same["I"], atol=1e-3)


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_growth_rate_solves_euler_and_lotka(clock):
    latent = mb.Duration(4, shape=4)
    disease = mb.SEIR(r0=2, latent_period=latent, infectious_period=3)
    cases = solved(disease, 100, clock=clock, initial_infected=1e-15)["incidence"]
    rate = math.log(cases[100] / cases[99])
    if clock == "continuous":
        expected = 2 * (1 + rate) ** -4 / (1 + 3 * rate)
    else:
        chances, z = latent.steps_pmf(), math.exp(-rate)
        expected = 2 * chances @ z ** np.arange(1, len(chances) + 1) * z / (3 - 2 * z)
    assert expected == pytest.approx(1, abs=5e-4)


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_time_to_death_keeps_its_mean_and_spread(clock):
    stays = {"infectious_period": mb.Duration(3, 1), "death_delay": mb.Duration(12.5, 5)}
    disease = mb.SIR(infection_probability=0, fatality=0.5, **stays)
    deaths = solved(disease, 150, flows=True, clock=clock, initial_infected=1)["D"]
    days = stats.rv_discrete(values=(deaths.index, deaths / deaths.sum()))
    rounding = clock == "continuous"  # a death counts at the end of its day
    assert deaths.sum() == pytest.approx(0.5)
    assert days.mean() == pytest.approx(15.5 + rounding / 2, abs=1e-3)
    assert days.var() == pytest.approx(26 + rounding / 12, abs=0.02)


def test_a_chance_per_contact_stops_at_1():
    few = mb.WellMixed(10**9, contact_rate=0.3)
    capped = solved(mb.SIR(infection_probability=0.5), 30, few, transmission_factor=4)
    np.testing.assert_allclose(capped, solved(mb.SIR(infection_probability=1), 30, few))


def test_links_come_in_bursts_and_a_weight_repeats_each():
    contacts = mb.ActivityDriven(10**6, links_per_activation=10, activation=0.2)
    weighted = mb.Layers({"out": contacts}, weights={"out": 3})
    curves = solved(mb.SIR(infection_probability=0.3), 1, weighted, initial_infected=0.4)
    link = 0.4 * (1 - 0.7**3)
    escape = (0.8 + 0.2 * (1 - link) ** 10) * math.exp(-10 * 0.2 * link)
    assert curves["S"][1] == pytest.approx(0.6 * escape)


def test_under_proportional_mixing_a_common_activity_counts_once():
    class Half(mb.Behavior):
        def decide(self, seen):
            self.activity = 0.5

    mixing = mb.WellMixed(10**9, contact_rate=16, mixing="proportional")
    np.testing.assert_allclose(
        solved(mb.SIR(), 30, mixing, behavior=Half())["I"], solved(mb.SIR(), 30)["I"]
    )


def test_a_fixed_network_is_an_annealed_one_less_the_edge_of_arrival():
    model = mb.EpidemicModel(disease=mb.SIR(), contacts=mb.RandomNetwork(500), rng=1)
    degrees, curves = model.agents_frame()["degree"], model.mean_field(30)
    annealed = solved(mb.SIR(), 30, mb.AnnealedNetwork(degrees, excess_degree=True))
    np.testing.assert_allclose(curves, annealed)
    assert curves.attrs["approximation"] == "degree-based approximation"
    assert "approximation" not in annealed.attrs


@pytest.mark.parametrize("clock", CLOCKS)
def test_imports_count_real_people_and_keep_it_going(clock):
    sample = mb.ContactMatrix(MATRIX, SIZES, n=1000)
    more = {"processes": mb.Importation({50: 2000, 60: 0}), "initial_infected": 0, "clock": clock}
    curves = solved(mb.SIR(infection_probability=0, infectious_period=3), None, sample, **more)
    assert curves["attack_rate"].iloc[-1] == pytest.approx(20_000 / 1e9)
    assert curves.index[curves["incidence"] > 0].tolist() == list(range(51, 61))
    assert 60 < len(curves) < 200


def test_doses_go_by_priority_and_are_leaky():
    campaign = mb.Vaccination(5e8, efficacy=0.6, priority=["old"])
    matrix, more = mb.ContactMatrix(MATRIX, SIZES), {"processes": [campaign], "by": "group"}
    table = solved(mb.SIR(), 2, matrix, **more)
    np.testing.assert_allclose(table["vaccinated"], [0, 0, 0, 2 / 3, 1, 1])
    hazard = 6 * 0.05 * 0.01
    infected = -0.99 * (math.expm1(-hazard) + 2 * math.expm1(-0.4 * hazard)) / 3
    assert table["incidence"][3] == pytest.approx(infected)


def test_the_herd_immunity_threshold():
    for immune, grows in (0.59, True), (0.61, False):
        more = {"initial_states": {"R": immune}, "initial_infected": 1e-9}
        ill = solved(mb.SIR(r0=2.5), 5, **more)["I"]
        assert (ill[5] > ill[0]) == grows


def test_news_of_deaths():
    class Watching(mb.Behavior):
        signal, believed, risk = (mb.State(0) for _ in range(3))

        def decide(self, seen):
            self.signal, self.believed, self.risk = seen.signal, seen.prevalence, seen.risk

    disease, awareness = mb.SIR(fatality=0.1), mb.Awareness(signal="D", delay=2, reporting=0.5)
    more = {"behavior": Watching(), "awareness": awareness}
    curves, deaths = solved(disease, 30, **more), solved(disease, 30, flows=True, **more)["D"]
    np.testing.assert_allclose(curves["signal"], 0.5 * deaths.shift(3, fill_value=0))
    np.testing.assert_allclose(curves["believed"], curves["signal"] / 0.1 * 10)
    np.testing.assert_allclose(curves["risk"], curves["believed"] * 8 * 0.05)


def test_a_lockdown_follows_the_mean_fields_own_prevalence():
    more = {"behavior": mb.ForwardLooking(infection_cost=0)}
    curves = solved(mb.SIR(), 40, policy=mb.Lockdown(trigger=0.05, duration=9, rearm=False), **more)
    began = int(np.argmax(solved(mb.SIR(), 40)["prevalence"] >= 0.05))
    assert np.flatnonzero(curves["policy"]).tolist() == list(range(began, began + 9))
    at_once = mb.ContactMatrix(MATRIX, [1e8 / 3, 1e8])
    assert solved(mb.SIR(), 0, at_once, policy=mb.Lockdown(trigger=0.01), **more)["policy"][0] > 0
    with pytest.raises(ValueError, match="can read steps, prevalence and n, but not curves"):
        solved(mb.SIR(), 5, policy=lambda model: model.curves["I"].max(), **more)


def test_a_distribution_is_split_by_quantile():
    immunity = stats.beta(2, 3)
    curves = solved(mb.SIR(), immunity=immunity)
    escaping = immunity.expect(lambda x: math.exp(-4 * (1 - x) * curves["attack_rate"].iloc[-1]))
    assert curves["S"].iloc[-1] == pytest.approx(0.99 * escaping, rel=2e-4)


def test_first_cases_by_group_or_by_label():
    matrix = mb.ContactMatrix(MATRIX, SIZES, n=100)
    more = {"initial_infected": mb.By("group", [0.2, 0]), "initial_states": {"R": 0.19}}
    first = solved(mb.SIR(), 0, matrix, by="group", **more)
    np.testing.assert_allclose(first[["I", "R"]], [[0.2, 0.16], [0, 0.2]])
    named = solved(mb.SIR(), 0, matrix, by="group", initial_infected=[0, 1, 99])
    np.testing.assert_allclose(named["attack_rate"], [2 / 25, 1 / 75])
