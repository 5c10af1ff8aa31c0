import numpy as np
import pandas as pd
import pytest

import mesa_behavior as mb
from tests.sampling import assert_mean, assert_share

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
both_clocks = pytest.mark.parametrize("clock", ["discrete", "continuous"])
TOWN = mb.ContactMatrix(np.eye(3), {"young": 300, "adult": 500, "old": 200})


def quiet(*processes, **changes):
    """Nobody infects anybody."""
    parts = {"disease": mb.SIR(infection_probability=0), "contacts": TOWN, "initial_infected": 0}
    return mb.EpidemicModel(**parts | changes, processes=processes, rng=1)


@both_clocks
@pytest.mark.parametrize("sample", [1, 0.1])
def test_imports_are_poisson_in_real_people_whoever_is_left(clock, sample):
    contacts = mb.ContactMatrix([[1]], [10_000 / sample], n=10_000)
    model = quiet(
        mb.Importation(4 / sample), contacts=contacts, clock=clock, initial_states={"R": 0.8}
    )
    counts = np.rint(model.run(300)["incidence"][1:] * model.n)
    assert_mean(counts, 4)
    assert_mean((counts - 4) ** 2, 4)
    assert model.transmissions()["source"].isna().all()


def test_imports_spare_the_immune_in_proportion():
    contacts = mb.ContactMatrix(np.eye(3), [20_000] * 3)
    model = quiet(mb.Importation(100), contacts=contacts, immunity=mb.By("group", [0, 0.75, 1]))
    model.run(6)
    groups = model.agents_frame().query("times_infected > 0")["group"]
    assert set(groups) == {0, 1}
    assert_share(groups == 1, 0.2)


@both_clocks
def test_a_run_waits_for_imports_that_are_still_to_come(clock):
    model = quiet(mb.Importation({40: 10, 42: 0}), clock=clock)
    curves = model.run()
    assert curves.index[curves["incidence"] > 0].tolist() == [41, 42]
    assert model.extinct
    model.processes[0].rate = {200: 10, 201: 0}
    assert model.run()["incidence"][201] > 0


def vaccinated(model):
    return model.agents_frame().groupby("group", observed=True)["vaccinated"].sum().tolist()


@both_clocks
def test_doses_are_given_once_each_and_fractions_add_up(clock):
    model = quiet(mb.Vaccination({2: 2.5, 6: 600}, 0.8), immunity=0.5, clock=clock)
    given = np.rint(model.run(9)["vaccinated"] * 1000).tolist()
    assert given == [0, 0, 0, 2, 5, 7, 10, 610, 1000, 1000]
    np.testing.assert_allclose(model.people.immunity, 1 - 0.5 * 0.2, rtol=1e-6)


def test_doses_count_real_people():
    sample = mb.ContactMatrix([[1]], [1_000_000], n=1000)
    assert quiet(mb.Vaccination(20_000), contacts=sample).run(5)["vaccinated"][5] == 0.1


@pytest.mark.parametrize(
    "priority", [["old", "young"], mb.By("group", {"young": 1, "adult": 0, "old": 2}), "age"]
)
def test_priority(priority):
    ages = pd.DataFrame({"age": np.repeat([50, 30, 70], [300, 500, 200])})
    model = quiet(mb.Vaccination(150, priority=priority), attributes=ages)
    seen = [vaccinated(model) for _ in model.stepping(4)]
    assert seen == [[0, 0, 150], [100, 0, 200], [250, 0, 200], [300, 100, 200]]


def test_groups_that_have_numbers_for_names_can_have_priority():
    model = quiet(
        mb.Vaccination(15, priority=[2, 0]), contacts=mb.ContactMatrix(np.eye(3), [10] * 3)
    )
    model.step()
    assert vaccinated(model) == [5, 0, 10]


def test_a_priority_that_is_lifted_leaves_no_trace():
    model = quiet(mb.Vaccination(300, priority=["old"]))
    model.processes[0].priority = None
    model.step()
    assert_share(np.arange(300) < vaccinated(model)[2], 0.2)


@both_clocks
def test_with_demand_only_the_cautious_accept(clock):
    careful = mb.ForwardLooking(infection_cost=mb.By("group", [0, 0, 50]))
    campaign = mb.Vaccination(150, demand="protected")
    model = quiet(
        campaign,
        behavior=careful,
        disease=mb.SIR(),
        clock=clock,
        initial_infected=mb.By("group", [0.1] * 3),
    )
    assert [vaccinated(model) for _ in model.stepping(2)] == [[0, 0, 150], [0, 0, 200]]


def test_the_dead_get_no_dose():
    model = quiet(mb.Vaccination(100), disease=mb.SIR(fatality=0.1), initial_states={"D": 0.5})
    assert model.run(5)["vaccinated"].tolist() == pytest.approx([0, 0.2, 0.4, 0.6, 0.8, 1])
    assert not model.people.immunity[model.people.dead].any()
