import numpy as np
import pytest

import mesa_behavior as mb
from mesa_behavior.papers.misperception import bellman, grid, plans

N = 12_000
OUTLOOKS = [bellman.Outlook.of(mb.SIR()), bellman.Outlook.of(mb.SIR(recovery_probability=0.3))]
USUAL = {"b": 48.0, "shape": 0.1, "discount": 0.99986, "end": 0.0, "risk": 0.02, "horizon": 14}
DRAWS = np.random.default_rng(1).random((3, N))
DIFFERING = {
    "risk": {"risk": 0.3 * DRAWS[0] ** 3},
    "risks with two peaks": {"risk": 6 * DRAWS[0]},
    "shape": {"shape": 10 ** (-4 * DRAWS[0])},
    "risk and shape": {"risk": 0.1 * DRAWS[0], "shape": 0.05 + 0.1 * DRAWS[1]},
    "risk and horizon": {"risk": 0.1 * DRAWS[0], "horizon": (1 + 20 * DRAWS[1]).astype(int)},
    "three": {"b": 20 + 40 * DRAWS[0], "discount": 0.9 + 0.1 * DRAWS[1], "end": DRAWS[2]},
}


def planned(values, policy, exact, variant=None):
    *problem, horizon = (USUAL | values).values()
    outlooks = OUTLOOKS[: 1 if variant is None else 2]
    return plans.best_activities(outlooks, variant, problem, horizon, policy, exact)


@pytest.mark.parametrize("policy", [0.0, 0.3])
@pytest.mark.parametrize("name", DIFFERING)
def test_the_grid_errs_by_no_more_than_it_says(name, policy):
    variant = np.arange(N) % 2 if name == "risk" else None
    rough, exact = (planned(DIFFERING[name], policy, exact, variant) for exact in (False, True))
    assert abs(rough - exact).max() <= grid.TOLERANCE
    assert (rough != exact).mean() > 0.5


@pytest.mark.parametrize("policy", [0.0, 0.3])
def test_those_who_share_a_recursion_get_what_each_would_alone(policy):
    risks, horizons = (DRAWS[0] * 9).round() / 50, (1 + 30 * DRAWS[1]).astype(int)
    variant = np.arange(N) % 2
    together = planned({"risk": risks, "horizon": horizons}, policy, False, variant)
    for k in range(200):
        problem = 48.0, 0.1, 0.99986, horizons[k], 0.0, risks[k], policy
        assert together[k] == bellman.today(OUTLOOKS[variant[k]], *problem, np.empty((2, 3)))[1]


@pytest.mark.parametrize(("n", "exact"), [(plans.FEW_PEOPLE, False), (N, True)])
def test_plans_are_exact_among_few_and_on_request(n, exact):
    rule = mb.ContactPlanning(utility_shape=0.05 + DRAWS[0, :n] / 10, exact=exact)
    contacts = mb.WellMixed(n, contact_rate=10)
    model = mb.EpidemicModel(disease=mb.SIR(), contacts=contacts, behavior=rule, rng=1)
    model.run(1)
    seen = model.current_run.seen
    for k in range(20):
        best = model.behavior.explain(k, seen)["options"]["best"]["activity"]
        assert model.behavior.planned_activity[k] == best < 1
