"""The path that fitting takes gives what a model built anew does."""

import pickle

import numpy as np
import pytest

import mesa_behavior as mb
from benchmarks import mean_field_accuracy as accuracy
from mesa_behavior.base.dotted import with_dotted
from mesa_behavior.cli import execute
from mesa_behavior.papers.misperception import bellman
from mesa_behavior.simulation.solving import solver_for

COMMON = {
    "disease.r0": 2.0,
    "disease.death_delay.mean": 9.0,
    "awareness.delay": 2,
    "awareness.reporting": 0.5,
    "policy.scale": 0.7,
    "initial_infected": 1e-4,
}


class Reading(mb.Behavior):
    """It reads what the quick path does not rebuild, and has a curve of its own."""

    def decide(self, seen):
        disease = self.model.disease
        self.activity = 1 / (1 + disease.per_contact + disease.death_delay.mean * seen.risk)

    def curves(self):
        return {"lowest": self.activity[self.people.alive].min()}


@pytest.mark.parametrize(
    ("behavior", "row"),
    [
        (mb.ForwardLooking(), COMMON | {"behavior.infection_cost": 50.0}),
        (mb.PlanningHorizon(), COMMON | {"behavior.payoffs.2": -30.0, "behavior.horizon": 20}),
        (
            mb.ContactPlanning(),
            {"behavior.utility_shape": 0.02, "disease.infectious_period.mean": 4},
        ),
        (mb.LogitLearning(), {"behavior.fatigue": 0.2, "awareness.distortion": 1.5}),
        (mb.ProspectImitation(), {"behavior.payoff_scale": 2.0, "disease.fatality.old": 0.1}),
        (accuracy.Caution(), COMMON | {"transmission_factor": 0.9, "processes.0.rate": 5.0}),
        (accuracy.Fear(), {"immunity": 0.1, "disease.r0": 2.0}),
        (Reading(), COMMON),
        (mb.Mixture({None: 0.5, mb.ForwardLooking(): 0.5}), {"behavior.rules.1.discount": 0.3}),
    ],
)
def test_each_row_gives_the_models_own_mean_field(behavior, row):
    more = {"policy": mb.Schedule({9: 0.2}), "processes": [mb.Importation(1)]}
    keywords = accuracy.city(10**6, behavior, initial_states={"R": 0.1}, **more)
    solve = pickle.loads(pickle.dumps(solver_for(keywords, list(row), 25)))
    for turn in 1, 2, 3, 0, 4:
        values = {k: v + turn if isinstance(v, int) else v * 1.1**turn for k, v in row.items()}
        solution = solve(values)
    model = mb.EpidemicModel(**with_dotted(keywords, values))
    for name, expected in model.mean_field(25).items():
        np.testing.assert_allclose(solution.curve(name), expected, rtol=1e-9, err_msg=name)
    np.testing.assert_allclose(solution.entries("D"), model.mean_field(25, flows=True)["D"])


def test_a_row_out_of_range_is_refused():
    solve = solver_for(accuracy.city(10**6, mb.ForwardLooking()), ["behavior.discount"], 5)
    solve({"behavior.discount": 0.5})
    with pytest.raises(ValueError, match="discount must be a number from 0 to 1"):
        solve({"behavior.discount": 1.5})


@pytest.mark.parametrize(("shape", "horizon"), [(0.1, 14), (1e-4, 14), (1, 3), (0.01, 200)])
@pytest.mark.parametrize(("solved", "error"), [(False, 1e-4), (True, 1e-8)])
def test_the_planners_table_is_within_a_ten_thousandth(shape, horizon, solved, error):
    disease, contacts = mb.SIR(r0=6, fatality=0.05), mb.WellMixed(10**9, contact_rate=10)
    rule = mb.ContactPlanning(utility_shape=shape, horizon=horizon, exact=solved)
    model = mb.EpidemicModel(
        disease=disease, contacts=contacts, behavior=rule, policy={30: 0.1}, initial_infected=1e-6
    )
    curves = model.mean_field(100)
    outlook, risks = bellman.Outlook.of(model.disease), 0.6 * curves["I"].to_numpy()
    values = np.empty((2, 4))
    exact = [
        bellman.today(outlook, 48.0, float(shape), 0.99986, horizon, 0.0, risk, policy, values)[1]
        for risk, policy in zip(risks, curves["policy"], strict=True)
    ]
    np.testing.assert_allclose(curves["activity"][1:], exact[:-1], atol=error, rtol=0)


@pytest.mark.parametrize("paper", [mb.SPIRModel, mb.MisperceptionModel])
def test_the_solver_agrees_with_the_papers_that_give_equations_in_time(paper):
    model = paper.preset("disease2") if paper is mb.SPIRModel else paper()
    published, ours = model.mean_field(200), mb.EpidemicModel(**model.parts()).mean_field(200)
    for name in {"I", "R", "prevalence", "protected", "activity"} & set(published):
        np.testing.assert_allclose(ours[name], published[name], atol=2e-3, err_msg=name)
    flows = mb.EpidemicModel(**model.parts()).mean_field(200, flows=True)
    np.testing.assert_allclose(model.mean_field(200, flows=True), flows, atol=2e-4)


def test_comparisons_and_commands_solve_composed_models(capsys):
    outbreak = {"disease": mb.SIR(r0=2), "contacts": mb.WellMixed(10**9, contact_rate=8)}
    rules = {"none": None, "careful": mb.ForwardLooking()}
    table = mb.compare(
        mb.EpidemicModel, outbreak, behaviors=rules, mean_field=True, workers=1
    ).table
    model = mb.EpidemicModel(**outbreak, behavior=rules["careful"])
    found = table.set_index(["behavior", "outcome"])["mean"]["careful"]
    assert found.to_dict() == model.summary(model.mean_field())
    assert execute(["compare", "--mean-field", "--workers", "1", "--steps", "30"]) == 0
    assert "ProspectImitation" in capsys.readouterr().out
