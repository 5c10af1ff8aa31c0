"""What is drawn, checked as the data that the browser gets."""

import json
import re

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import mesa_behavior as mb
from mesa_behavior.viz import plot_curves
from mesa_behavior.viz.app.panels import inspector, layout, paper_plots, people, plots
from mesa_behavior.viz.app.panels.chart import Axis, Chart, picture
from mesa_behavior.viz.app.settings.words import RULES


def texts(drawn):
    return ["".join(run for _, run in text["runs"]) for text in drawn["texts"]]


def corners(path):
    return np.array(re.findall(r"[ML]([\d.]+) ([\d.]+)", path["d"]), float)


def place_of(drawn, label):
    text = drawn["texts"][texts(drawn).index(label)]
    return np.array(re.match(r"translate\((.+) (.+)\) ", text["at"]["transform"]).groups(), float)


def numbers(term):
    return [float(cell.replace("−", "-")) for cell in term["cells"]]


def on(graph, **more):
    return mb.EpidemicModel(disease=mb.SIR(), contacts=graph, rng=1, **more)


def test_a_value_is_drawn_level_with_its_tick():
    chart = Chart(Axis("x", high=300), Axis("y", high=0.4, percent=True))
    chart.line([50, 200], [0.1, 0.3], "red")
    drawn = picture([chart])
    assert corners(drawn["paths"][-1]).tolist() == [
        [place_of(drawn, x)[0], place_of(drawn, y)[1]] for x, y in [("50", "10%"), ("200", "30%")]
    ]


@pytest.mark.parametrize(
    "values", [[0, 0], [-3, -1], [np.nan, np.nan], [1, np.inf], [1e-310, 0], [1e30, 1e30], [5]]
)
def test_odd_curves_stay_within_the_picture(values):
    chart = Chart(Axis("x"), Axis("y"))
    chart.line(range(len(values)), values, "red")
    drawn = picture([chart])
    assert not re.search("nan|inf", json.dumps(drawn))
    points = corners(drawn["paths"][-1]).reshape(-1, 2)
    assert (points <= (drawn["width"], drawn["height"])).all()


def test_policy_is_shaded_for_the_steps_that_it_governs():
    model = on(mb.WellMixed(100), behavior=mb.ForwardLooking(), policy={20: 1, 40: 0, 60: 2, 80: 0})
    model.run(90)
    drawn = picture(plots.live_curves(model))
    band = next(path for path in drawn["paths"] if "opacity" in path)
    ticks = [place_of(drawn, time)[0] for time in ("20", "40", "60", "80")]
    assert sorted(set(corners(band)[:, 0])) == ticks
    assert "policy in force" in texts(drawn)


def test_the_companion_covers_a_growing_run_and_goes_where_there_is_none():
    model = mb.SPIRModel.preset("disease2", n=200, rng=1)
    first, _ = plots.companion_of(model)
    model.run(first + 1)
    span, companion = plots.companion_of(model)
    assert span > first
    assert companion.equals(model.mean_field(span))
    assert "mean field" in texts(picture(plots.live_curves(model)))
    assert "mean field" not in texts(
        picture(plots.live_curves(mb.SPIRModel(n=200, policy=0.1, rng=1)))
    )


@pytest.mark.parametrize(
    ("settings", "legend"),
    [
        ({}, ["protecting pays", "switch at 7.09%"]),
        ({"horizon": 1}, ["no switching point"]),
        (
            {"protection": 0.7, "horizon": 500},
            ["protecting pays", "switch at 5.33%", "switch at 91.4%"],
        ),
    ],
)
def test_utilities_name_every_switching_point(settings, legend):
    drawn = picture(paper_plots.utilities(mb.SPIRModel(n=100, rng=1, **settings)))
    assert [text for text in texts(drawn) if "switch" in text or "pays" in text] == legend


@pytest.mark.parametrize("network", ["random", "scale_free", "annealed", "mixed"])
def test_activity_has_a_point_for_each_degree(network):
    model = mb.ForwardLookingModel(n=400, network=network, rng=1)
    model.run(10)
    dots = next(
        p for p in picture(paper_plots.activity_by_degree(model))["paths"] if "a3.5" in p["d"]
    )
    assert len(corners(dots)) == len(np.unique(model.contacts.contacts_per_step(0)))


def test_three_actions_have_a_steady_state_without_a_region():
    model = mb.ProspectModel.preset("three_actions", rng=1)
    drawn = picture(paper_plots.steady_state(model, (0, 0), None))
    assert "settles here" in texts(drawn)
    assert "can be reached" not in texts(drawn)


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(2),
        nx.disjoint_union(nx.path_graph(2), nx.empty_graph(30)),
        nx.karate_club_graph(),
        nx.star_graph(2000),
        nx.disjoint_union_all([nx.path_graph(3)] * 400),
    ],
)
def test_nobody_overlaps_and_every_link_shown_is_real(graph):
    model = on(graph)
    scene, laid_out = people.scene(model), layout.lay_out(model.n, model.shown_graph)
    assert len(set(scene["agents"])) == min(model.n, 500)
    assert pdist(scene["places"]).min() > 1.9 * scene["radius"]
    links = {frozenset(pair) for pair in laid_out.agents[laid_out.edges].tolist()}
    assert links == set(map(frozenset, graph.subgraph(scene["agents"]).edges))
    assert (f"500 of {model.n:,}" in scene["caption"]) == (model.n > 500)


def test_neighbors_stand_close_and_the_layout_is_computed_once():
    model = on(nx.connected_caveman_graph(8, 10))
    scene = people.scene(model)
    places = np.array(scene["places"])
    ends = places[layout.lay_out(model.n, model.shown_graph).edges]
    assert np.hypot(*(ends[:, 0] - ends[:, 1]).T).mean() < pdist(places).mean() / 3
    model.run(3)
    assert people.scene(model) is scene


def test_the_picture_agrees_with_the_agents():
    model = mb.SPIRModel.preset("disease2", n=2000, initial_infected=0.3, decision_rate=1, rng=1)
    model.run(2)
    agents = [model.agent(index) for index in people.scene(model)["agents"]]
    frame = people.frame(model, agents[7].index)
    assert [frame["legend"][code]["name"][0][1][0] for code in frame["states"]] == [
        agent.state for agent in agents
    ]
    assert frame["guarded"] == [agent.state == "P" for agent in agents]
    assert any(frame["guarded"])
    assert frame["chosen"] == 7
    assert people.frame(model, 1)["chosen"] is None


def test_the_dossier_shows_the_explanation_and_the_source():
    model = mb.ForwardLookingModel(n=300, initial_infected=0.1, rng=1)
    model.run(10)
    case = model.transmissions().iloc[-1]
    dossier, agent = inspector.dossier(model, int(case.target)), model.agent(int(case.target))
    assert dossier["source"]["index"] == case.source
    assert [other["index"] for other in dossier["neighbors"]] == [a.index for a in agent.neighbors]
    assert dossier["options"] == [
        {"name": "Best", "chosen": True},
        {"name": "Usual", "chosen": False},
    ]
    assert dossier["terms"][-1]["label"] == "Worth"
    assert numbers(dossier["terms"][-1]) == pytest.approx(
        [option["worth"] for option in agent.explain()["options"].values()], abs=1e-4
    )


@pytest.mark.parametrize("rule", RULES)
def test_the_inspectors_terms_add_up_and_show_the_policy(rule):
    behavior = getattr(mb, rule)()
    model = on(
        mb.WellMixed(200, contact_rate=6), behavior=behavior, policy=0.3, initial_infected=0.1
    )
    model.run(3)
    dossier = inspector.dossier(model, int(model.in_state("S").argmax()))
    *terms, total = dossier["terms"]
    summands = np.array([numbers(term) for term in terms if term["role"] == "summand"])
    rounding = 3e-4 * max(1, abs(summands).max())
    assert summands.sum(axis=0) == pytest.approx(numbers(total), abs=rounding)
    assert any(numbers(next(term for term in terms if term["label"] == "Policy cost")))
    assert not {"Protected", "Choice"} <= dict(dossier["facts"]).keys()


def test_a_planners_policy_cost_is_what_the_policy_takes_from_its_worth():
    free, taxed = (
        inspector.dossier(on(mb.WellMixed(200), behavior=mb.PlanningHorizon(), policy=u), 0)[
            "terms"
        ]
        for u in (0, 0.3)
    )
    assert numbers(taxed[-3]) == numbers(free[-1])


def test_terms_that_do_not_add_up_are_not_drawn_as_a_sum():
    class Odd(mb.Behavior):
        def decide(self, seen):
            pass

        def explain(self, index, seen):
            return {"options": {"go": {"gain": 2, "cost": index, "worth": 1}}}

    model = on(mb.WellMixed(5), behavior=Odd())
    assert [t["role"] for t in inspector.dossier(model, 1)["terms"]] == ["summand"] * 2 + ["total"]
    assert [t["role"] for t in inspector.dossier(model, 3)["terms"]] == ["given"] * 3


def test_a_returning_lockdown_does_not_stretch_the_time_axis():
    model = mb.ForwardLookingModel(n=500, initial_infected=0.02, policy=mb.Lockdown(), rng=1)
    assert plots.companion_of(model)[0] <= 200


def test_any_explanation_can_be_shown():
    class Terse(mb.Behavior):
        def decide(self, seen):
            pass

        def explain(self, index, seen):
            return {"options": [1, 2], "mood": np.float32(0.5), "odds": 1 / index}

    model = on(mb.WellMixed(5), behavior=Terse())
    facts = dict(inspector.dossier(model, 1)["facts"])
    assert (facts["Options"], facts["Mood"]) == ("[1, 2]", "0.5")
    assert "ZeroDivisionError" in inspector.dossier(model, 0)["facts"][0][1]


def test_plot_curves_is_exported():
    figure = plot_curves(on(mb.WellMixed(50)).run(5))
    assert [axes.get_ylabel() for axes in figure.axes] == ["Share of people", "Prevalence"]
