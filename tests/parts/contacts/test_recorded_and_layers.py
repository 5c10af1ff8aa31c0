import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mesa_behavior as mb
from tests.sampling import assert_share

ROWS = pd.DataFrame({"time": [100, 115, 135], "source": ["c", "b", "a"], "target": ["d", "c", "b"]})


def infection_times(contacts, first, steps=12, p=1):
    disease = mb.SIR(infection_probability=p, recovery_probability=0)
    model = mb.EpidemicModel(disease=disease, contacts=contacts, initial_infected=0, rng=1)
    model.set_state([list(model.labels).index(label) for label in first], "I")
    model.run(steps)
    return model.agents_frame()["infected_at"].dropna().to_dict()


def test_infection_follows_the_order_of_recorded_contacts():
    recording = mb.RecordedContacts(ROWS, step_length=10)
    assert infection_times(recording, "d", steps=4) == {"d": 0, "c": 1, "b": 2, "a": 4}
    with pytest.warns(UserWarning, match="ends after 4 steps"):
        assert infection_times(recording, "a") == {"a": 0, "b": 4}


def test_a_cycling_recording_starts_again():
    recording = mb.RecordedContacts(ROWS, step_length=10, cycle=True)
    assert infection_times(recording, "a") == {"a": 0, "b": 4, "c": 6, "d": 9}


def test_repeated_rows_in_a_step_are_independent_contacts():
    cases = np.arange(5000)
    rows = pd.DataFrame({"time": 0, "source": cases, "target": cases + 5000})
    disease = mb.SIR(infection_probability=0.2)
    contacts = mb.RecordedContacts(pd.concat([rows] * 3), step_length=1)
    model = mb.EpidemicModel(disease=disease, contacts=contacts, initial_infected=0, rng=1)
    is_case = np.array(model.labels, int) < 5000
    model.set_state(is_case, "I")
    model.step()
    assert_share(model.in_state("I")[~is_case], 1 - 0.8**3)


def test_layers_match_people_by_label():
    layers = {
        "home": nx.Graph([("z", "d")]),
        "ward": mb.RecordedContacts(ROWS, step_length=10, cycle=True),
        "closed": nx.Graph([("z", "y")]),
    }
    times = infection_times(mb.Layers(layers, {"closed": 0}), "z")
    assert times == {"z": 0, "d": 1, "c": 5, "b": 6, "a": 8}


def test_identical_layers_infect_independently():
    star = nx.star_graph(10_000)
    times = infection_times(mb.Layers({"a": star, "b": star}), [0], steps=1, p=0.3)
    assert_share(np.arange(10_000) < len(times) - 1, 1 - 0.7**2)


def test_layers_of_different_sizes_are_refused():
    with pytest.raises(ValueError, match="layer 'home' has n = 10"):
        mb.Layers({"home": mb.WellMixed(10), "work": mb.WellMixed(12)})


@pytest.mark.parametrize(
    "pairs", [([0], [5]), ([-1], [0]), ([0.5], [1]), ([0], [1], [-1]), ([0], [])]
)
def test_a_users_pairs_are_checked_before_a_kernel_sees_them(pairs):
    class Broken(mb.Contacts):
        n = 5

        def pairs(self, time, rng):
            return pairs

    with pytest.raises(ValueError, match=r"Broken\.pairs"):
        infection_times(Broken(), [0])
