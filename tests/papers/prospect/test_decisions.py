"""One decision at a time against Eqs. 9, 10 and 15."""

import math

import networkx as nx
import numpy as np
import pytest

import mesa_behavior as mb

N = 40_000
THREE = {"susceptibilities": (1, 0.4, 0), "payoffs": (0.5, -0.2, -2)}


def scene(behavior, *, n=N, contact_rate=20, infected=0.25, **more):
    """A model without recovery, whose people by default believe in a risk of 0.05."""
    return mb.EpidemicModel(
        disease=mb.SIS(infection_probability=0.01, recovery_probability=0),
        contacts=mb.WellMixed(n, contact_rate=contact_rate),
        behavior=behavior,
        initial_infected=infected,
        rng=1,
        **more,
    )


def decide(model):
    """Everyone's action before and after one decision, with nothing else happening."""
    before = model.behavior.action.copy()
    model.behavior.decide(model.current_run.latest_observation())
    return before, model.behavior.action.copy()


def assert_frequency(flags, chance):
    # 4.5 binomial standard errors: one in 150,000 by chance.
    assert abs(flags.mean() - chance) <= 4.5 * math.sqrt(chance * (1 - chance) / len(flags))


def adoption(risk=0.05, policy=0, **given):
    """Eq. 10 at [from, to], in the paper's own symbols."""
    p = dict(mb.ProspectImitation(**given).parameters)

    def u(x):
        size = abs(x) ** p["value_curvature"]
        return size if x >= 0 else -p["loss_aversion"] * size

    def omega(chance):
        return chance and math.exp(-((-math.log(min(chance, 1))) ** p["probability_weighting"]))

    c, cn, s = p["payoffs"], p["infection_payoff"], p["susceptibilities"]
    worth = np.array(
        [
            u(cj - policy * (sj == max(s))) + u(cn) * omega(risk * sj)
            for cj, sj in zip(c, s, strict=True)
        ]
    )
    scale = p["payoff_scale"] or -u(cn) + u(max(c)) - u(min(c))
    return np.clip(0.5 + p["selection_strength"] / 2 * (worth - worth[:, None]) / scale, 0, 1)


@pytest.mark.parametrize(
    ("given", "contact_rate", "policy"),
    [
        ({}, 20, 0),
        ({"probability_weighting": 0.3}, 20, 0),
        ({"probability_weighting": 1, "infection_payoff": -2}, 20, 0),
        ({"payoffs": (4, -1), "loss_aversion": 3, "infection_payoff": -2}, 20, 0),
        ({"payoffs": (9, 3), "value_curvature": 0.4, "infection_payoff": -0.1}, 20, 0),
        ({"selection_strength": 0.4, "revision_fraction": 0.5}, 300, 0),
        ({"susceptibilities": (0.3, 1), "payoffs": (-1, 0)}, 20, 9),
        ({"payoff_scale": 0.05}, 20, 0),  # Eq. 10 is clipped
        ({"susceptibilities": (1, 0.2)}, 1000, 0),  # the risk is capped
        (THREE | {"initial_shares": (0.5, 0.3, 0.2)}, 100, 3),
        (THREE | {"exploration": 0.4, "revision_fraction": 0.6}, 200, 0),
    ],
)
def test_people_switch_as_eq_10_says_and_explain_it(given, contact_rate, policy):
    model = scene(mb.ProspectImitation(**given), contact_rate=contact_rate, policy=policy)
    rule = model.behavior
    before, after = decide(model)
    shares = np.bincount(before[before >= 0]) / np.count_nonzero(before >= 0)
    copying = adoption(contact_rate * 0.01 * 0.25, policy, **given) * shares
    moves = rule.revision_fraction * (
        (1 - rule.exploration) * copying + rule.exploration / len(shares)
    )
    for old in range(len(shares)):
        others = [new for new in range(len(shares)) if new != old]
        for new in others:
            assert_frequency(after[before == old] == new, moves[old, new])
        said = rule.explain(int(np.argmax(before == old)), model.current_run.latest_observation())
        # It leaves itself out of the shares, which moves them by one part in 30,000.
        assert said["switch_probability"] == pytest.approx(moves[old, others].sum(), abs=1e-4)
    assert (after[before < 0] == -1).all()
    assert rule.susceptibility == pytest.approx(np.append(rule.susceptibilities, 1)[after])


@pytest.mark.parametrize(
    ("name", "one", "other"),
    [
        ("probability_weighting", 1, 0.1),
        ("infection_payoff", -1, -200),
        ("value_curvature", 1, 0.1),
        ("loss_aversion", 0.1, 5),
        ("selection_strength", 0, 1),
        ("payoff_scale", 1, 100),
        ("revision_fraction", 0.2, 1),
        ("exploration", 0, 0.8),
        ("payoffs", (2, -1), (0, 9)),
        ("susceptibilities", (1, 0.9), (1, 0)),
    ],
)
def test_each_agent_acts_on_its_own_parameters(name, one, other):
    given = {"payoffs": (2, -1), "infection_payoff": -8, "payoff_scale": 4}
    if name in ("payoffs", "value_curvature"):
        del given["payoff_scale"]  # so that each has its own default
    each = np.array([one, other] * (N // 2))
    model = scene(mb.ProspectImitation(**given | {name: each}))
    before, after = decide(model)
    for parity, own in enumerate((one, other)):
        p = given | {name: own}
        exploring = p.get("exploration", 0)
        chance = p.get("revision_fraction", 1) * ((1 - exploring) * adoption(**p)[0, 1] + exploring)
        assert_frequency(after[parity::2][before[parity::2] == 0] == 1, chance / 2)
    tables = np.broadcast_to(model.behavior.susceptibilities, (N, 2))
    assert model.behavior.susceptibility[after == 1] == pytest.approx(tables[after == 1, 1])


def on_stars(leaves, copies=4000, **given):
    """Risky hubs, whose leaves hold these actions (-1: infected). Hubs come first."""
    graph = nx.empty_graph(copies * (1 + len(leaves)))
    graph.add_edges_from((leaf % copies, leaf) for leaf in range(copies, len(graph)))
    model = scene(mb.ProspectImitation(**given), n=len(graph), infected=0, influence=graph)
    actions = np.repeat([0, *leaves], copies)
    model.set_state(actions < 0, "I")
    model.behavior.action = actions
    return model


@pytest.mark.parametrize(
    ("leaves", "share"),
    [([1, 0, 0, -1, -1, -1], 1 / 3), ([-1, -1, 0, 1], 1 / 2), ([-1, -1], 0), ([1], 1)],
)
def test_people_look_at_one_susceptible_neighbor(leaves, share):
    model = on_stars(leaves, selection_strength=0)
    _, after = decide(model)
    assert_frequency(after[:4000] == 1, share / 2)
    said = model.behavior.explain(0, model.current_run.latest_observation())
    assert said["options"]["cautious"]["neighbor_share"] == pytest.approx(share)
    assert said["switch_probability"] == pytest.approx(share / 2)


def test_everyone_decides_at_once():
    _, after = decide(on_stars([1], selection_strength=0))
    assert_frequency((after[:4000] == 1) & (after[4000:] == 0), 1 / 4)


def test_nobody_copies_itself_and_the_isolated_copy_nobody():
    certain = {"payoffs": (0, 1), "payoff_scale": 1e-6}
    for seed in range(8):
        pair = mb.ProspectModel(
            n=2, network="mixed", influence="mixed", initial_infected=0, rng=seed, **certain
        )
        assert pair.run(1)["risky"].tolist() == [0.5, 0]
    graph = nx.empty_graph(50)
    graph.add_edge(0, 1)
    model = scene(mb.ProspectImitation(**certain), n=50, influence=graph)
    before, after = decide(model)
    assert (before[2:] == after[2:]).all()


def test_local_awareness_gives_each_its_own_risk():
    pairs = nx.Graph((agent, agent + N // 2) for agent in range(N // 2))
    model = mb.EpidemicModel(
        disease=mb.SIS(infection_probability=0.5),
        contacts=pairs,
        influence=mb.WellMixed(N),
        behavior=mb.ProspectImitation(),
        awareness=mb.Awareness(scope="local"),
        initial_infected=0.4,
        rng=1,
    )
    exposed = model.in_state("I")[np.arange(N) ^ 1]
    before, after = decide(model)
    for risk, group in (0.5, exposed), (0, ~exposed):
        assert_frequency(after[group & (before == 0)] == 1, adoption(risk)[0, 1] / 2)


@pytest.mark.parametrize("infected", [0.5, 1])
def test_the_recovered_draw_from_the_shares(infected):
    shares = (0.6, 0.1, 0.3)
    model = mb.EpidemicModel(
        disease=mb.SIS(infection_probability=0, recovery_probability=1),
        contacts=mb.WellMixed(N),
        behavior=mb.ProspectImitation(**THREE, initial_shares=shares, revision_fraction=0),
        initial_infected=infected,
        rng=1,
    )
    if infected < 1:
        shares = (0.2, 0.5, 0.3)  # the present shares count, where there are any
        model.behavior.action[model.in_state("S")] = np.repeat([0, 1, 2], [4000, 10_000, 6000])
    ill = model.in_state("I")
    model.step()
    for action, share in enumerate(shares):
        assert_frequency(model.behavior.action[ill] == action, share)
    assert model.curves["action_1"][1] == (model.behavior.action == 1).mean()


def test_an_illness_within_one_step_also_ends_the_action():
    model = mb.EpidemicModel(
        disease=mb.SIS(infection_probability=1, recovery_rate=20),
        contacts=mb.WellMixed(4000, contact_rate=30),
        behavior=mb.ProspectImitation(revision_fraction=0),
        initial_infected=0.3,
        clock="continuous",
        rng=1,
    )
    before = model.behavior.action.copy()
    model.step()
    after, caught = model.behavior.action, model.agents_frame()["times_infected"].to_numpy() > 0
    back = (before == 0) & caught & (after >= 0)
    assert back.sum() > 100
    assert_frequency(after[back] == 0, (after[(before >= 0) & ~caught] == 0).mean())


def test_explain_gives_every_term():
    model = mb.ProspectModel(policy=2, rng=1)
    agent = next(agent for agent in model.agents if agent.action == 0)
    felt = math.exp(-(math.log(100) ** 0.6))
    said = agent.explain()
    assert said["options"]["risky"] == pytest.approx(
        {
            "payoff": 0,
            "policy_cost": 2,
            "payoff_value": -(2**0.65),
            "risk": 0.01,
            "felt_risk": felt,
            "infection_value": -(20**0.65) * felt,
            "neighbor_share": 1 - said["options"]["cautious"]["neighbor_share"],
            "worth": -(2**0.65) - 20**0.65 * felt,
        }
    )
    assert said["options"]["cautious"]["worth"] == -1
    ill = next(agent for agent in model.agents if agent.state == "I")
    assert (ill.explain()["choice"], ill.explain()["switch_probability"]) == (None, 0)

    earlier = [agent.explain() for agent in model.agents]
    model.step()
    for agent, then in zip(model.agents, earlier, strict=True):
        now = agent.explain()
        assert now["previous_choice"] == then["choice"]
        assert now["switch_probability"] == then["switch_probability"]
        if agent.state == "S" == then["state"]:
            assert now["choice"] == ("cautious" if agent.protected else "risky")


@pytest.mark.parametrize("policy", [None, 0.7])
def test_ruling_out_those_who_would_not_copy_changes_no_run(monkeypatch, policy):
    def curves(few):
        monkeypatch.setattr("mesa_behavior.papers.prospect.behavior._FEW", few)
        rule = mb.ProspectImitation(susceptibilities=(1, 0.4, 0), payoffs=(0, -0.2, -2))
        parts = {"disease": mb.SIR(), "contacts": mb.RandomNetwork(2000), "behavior": rule}
        return mb.EpidemicModel(**parts, policy=policy, rng=1).run(12)

    assert curves(0).equals(curves(10**9))
