"""What single agents see and choose, and PlanningHorizon outside its paper."""

import numpy as np
import pytest

import mesa_behavior as mb
from mesa_behavior.papers.spir import SPIRAgent
from mesa_behavior.papers.spir.planning import advantage
from tests.reference import spir as reference

N = 400
FIRST_HALF = np.arange(N) < N // 2


def frozen(prevalence, **parameters):
    """Disease 1 with its last agents ill, and so many decisions that all make one in a step."""
    model = mb.SPIRModel(**{"n": N, "initial_infected": 0, "decision_rate": 30} | parameters, rng=1)
    model.set_state(np.arange(N - round(prevalence * N), N), "I")
    return model


def composed(disease, clock="discrete", policy=None, **parameters):
    model = mb.EpidemicModel(
        disease=disease,
        contacts=mb.WellMixed(N, contact_rate=2),
        behavior=mb.PlanningHorizon(**parameters),
        policy=policy,
        clock=clock,
        initial_infected=0,
        rng=1,
    )
    model.set_state(np.arange(N - 40, N), "I")
    return model


@pytest.mark.parametrize(("prevalence", "choice"), [(0.015, "unprotected"), (0.02, "protected")])
def test_explain_gives_the_belief_and_both_utilities(prevalence, choice):
    agent = frozen(prevalence, distortion=1.5).agent(0)
    said = agent.explain()
    assert isinstance(agent, SPIRAgent)
    assert (said["choice"], said["protected"]) == (choice, False)
    assert said["believed_prevalence"] == pytest.approx(prevalence ** (2 / 3))
    f, g = said["believed_prevalence"] * -np.expm1(-2 / 65), -np.expm1(-1 / 65)
    worths = reference.utilities(prevalence, distortion=1.5)
    for name, force, worth in zip(["unprotected", "protected"], [f, f / 10], worths, strict=True):
        well, ill, recovered = reference.expected_times(force, g, 90)
        assert said["options"][name] == pytest.approx(
            {
                "infection_probability": force,
                "time_susceptible": well,
                "time_ill": ill,
                "time_recovered": recovered,
                "worth": worth,
            }
        )


@pytest.mark.parametrize(
    ("state", "choice"), [("S", "protected"), ("P", "protected"), ("I", None), ("R", None)]
)
def test_only_the_uninfected_have_a_choice(state, choice):
    agent = frozen(0.2).agent(0)
    agent.state = state
    assert agent.explain()["choice"] == choice


def test_explaining_leaves_the_run_as_it_was():
    asked, unasked = frozen(0.1), frozen(0.1)
    for _ in range(3):
        asked.agent(0).explain()
        asked.step()
    assert asked.curves.equals(unasked.run(3))


def test_state_p_is_one_truth_everywhere():
    model = frozen(0.1)
    agent = model.agent(3)
    agent.state = "P"
    assert (agent.state, agent.protected) == ("P", True)
    assert agent.susceptibility == pytest.approx(0.1)
    assert np.flatnonzero(model.in_state("P")).tolist() == [3]
    assert not model.in_state("S", "I", "R")[3]
    assert model.agents_frame()["state"][3] == "P"
    assert model.curves["P"].iloc[-1] == 1 / N
    for state in "S", "I", "R":
        agent.state = "P"
        agent.state = state
        assert (agent.state, agent.protected, agent.susceptibility) == (state, False, 1)
    with pytest.raises(ValueError, match="'Q'"):
        agent.state = "Q"


@pytest.mark.parametrize("decision_rate", [0, 0.01, FIRST_HALF * 0.01])
def test_protection_ends_with_infection(decision_rate):
    model = frozen(0.2, transmission_rate=2, protection=0.1, decision_rate=decision_rate)
    model.set_state(model.in_state("S"), "P")
    curves = model.run(2)
    assert curves["attack_rate"].iloc[-1] > 0.5
    np.testing.assert_array_equal(curves["protected"], curves["P"])


@pytest.mark.parametrize(
    "parameters",
    [
        {"horizon": np.where(FIRST_HALF, 90, 5)},
        {"distortion": np.where(FIRST_HALF, 1, 0.3)},
        {"payoffs": np.where(FIRST_HALF[:, None], (1, 0.95, 0.1, 0.95), (1, 0.5, 0.1, 0.95))},
        {"protection": np.where(FIRST_HALF, 0.9, 0.05)},
        {"decision_rate": np.where(FIRST_HALF, 30, 0)},
    ],
    ids=lambda parameters: next(iter(parameters)),
)
def test_agents_that_differ_choose_differently(parameters):
    model = frozen(0.2, **parameters)
    model.step()
    np.testing.assert_array_equal(model.in_state("P"), FIRST_HALF & model.in_state("S", "P"))


def test_an_agents_own_horizon_takes_effect():
    model = frozen(0.2)
    model.agent(0).horizon = 5
    assert [model.agent(k).explain()["choice"] for k in (0, 1)] == ["unprotected", "protected"]
    model.step()
    assert [model.agent(k).state for k in (0, 1)] == ["S", "P"]


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_people_decide_at_their_rate(clock):
    harmless = mb.SIR(infection_probability=0, recovery_probability=0)
    model = composed(harmless, clock, decision_rate=0.8, payoffs=(0, 1, 0, 0))
    expected = 1 - np.exp(-0.8)
    error = np.sqrt(expected * (1 - expected) / (N - 40))
    assert model.run(1)["protected"][1] / 0.9 == pytest.approx(expected, abs=4 * error)
    lowered = np.where(model.behavior.protected, 0.1, 1)
    np.testing.assert_allclose(model.behavior.susceptibility, lowered, rtol=1e-6)


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
@pytest.mark.parametrize(("policy", "share"), [(0.04, 0), (0.06, 0.9)])
def test_a_policy_works_once_it_outweighs_the_cost_of_protection(clock, policy, share):
    harmless = mb.SIR(infection_probability=0, recovery_probability=0)
    model = composed(harmless, clock, policy, decision_rate=30)
    assert model.agent(0).explain()["options"]["unprotected"]["worth"] == pytest.approx(
        90 * (1 - policy)
    )
    assert model.run(1)["protected"][1] == share


@pytest.mark.parametrize(
    ("disease", "waning"),
    [(mb.SIS(), 1), (mb.SIRS(waning_probability=0.05), 0.05), (mb.SIR(), 0), (mb.SEIR(), 0)],
)
def test_planners_know_whether_immunity_lasts(disease, waning):
    option = composed(disease, horizon=50).agent(0).explain()["options"]["unprotected"]
    f, g = 2 * 0.05 * 0.1, 0.1
    # As in Eq. 2, a stay can last no time at all, so one step may pass through several stages.
    (x, i, r), totals = (1, 0, 0), np.zeros(3)
    for _ in range(50):
        x, i = x * (1 - f), i + x * f
        i, r = i * (1 - g), r + i * g
        r, x = r * (1 - waning), x + r * waning
        totals += x, i, r
    assert [option[f"time_{stage}"] for stage in ("susceptible", "ill", "recovered")] == (
        pytest.approx(totals, abs=1e-9)
    )


def test_agents_that_differ_choose_differently_on_the_discrete_clock():
    model = composed(
        mb.SIR(), horizon=np.where(FIRST_HALF, 20, 1), decision_rate=30, payoffs=(1, 0.95, -1, 1)
    )
    model.step()
    np.testing.assert_array_equal(model.behavior.protected, FIRST_HALF & model.in_state("S"))


def test_a_risk_above_one_counts_as_certain_infection():
    model = mb.EpidemicModel(
        disease=mb.SIR(infection_probability=1),
        contacts=mb.WellMixed(10, contact_rate=100),
        behavior=mb.PlanningHorizon(horizon=10),
        initial_infected=0,
    )
    model.set_state(np.arange(5, 10), "I")
    said = model.agent(0).explain()
    assert (said["believed_risk"], said["choice"]) == (50, "protected")
    chances = [option["infection_probability"] for option in said["options"].values()]
    assert chances == pytest.approx([1, 0.1])
    # Decisions go through the kernel, which has to cap the risk by itself.
    gain = said["options"]["protected"]["worth"] - said["options"]["unprotected"]["worth"]
    assert advantage(model.behavior._plans()[0], 50.0, 0.0) == pytest.approx(gain)
