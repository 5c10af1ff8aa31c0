import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mesa_behavior as mb
from tests.fitting.cases import Line, town


class Ishigami(Line):
    x, y, z = (mb.Parameter(0.0) for _ in range(3))
    height = mb.Parameter(7.0)

    def mean_field(self, steps=None):
        return CURVES

    def summary(self, curves=None):
        wave = np.sin(self.x) * (1 + 0.1 * self.z**4)
        return {"value": wave + self.height * np.sin(self.y) ** 2}


CURVES = pd.DataFrame({"prevalence": [0.0]})
PRIORS = dict.fromkeys("xyz", stats.uniform(-np.pi, 2 * np.pi))


def ishigami(**options):
    return mb.sensitivity(
        Ishigami, priors=PRIORS, **{"of": "value", "rng": 1, "workers": 1} | options
    )


def test_the_indices_of_ishigamis_function():
    alone = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
    together = 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    variance = alone.sum() + together
    result = ishigami(samples=512)
    table = result.table
    for kind, parts in ("first_order", alone), ("total", alone + together * np.array([1, 0, 1])):
        assert (table[f"{kind}_low"] < parts / variance).all()
        assert (table[f"{kind}_high"] > parts / variance).all()
        assert table[kind].tolist() == pytest.approx(parts / variance, abs=0.04)
    assert (table["total_high"] - table["total_low"]).between(0.02, 0.25).all()
    assert [text.get_text() for text in result.plot().axes[0].get_yticklabels()] == ["z", "y", "x"]


def test_the_effect_of_a_change_and_a_store(tmp_path):
    result = ishigami(samples=64, changes={"height": 8}, store=tmp_path)
    assert np.allclose(result.runs["outcome"], np.sin(result.runs["y"]) ** 2)
    assert result.table["total"].tolist() == pytest.approx([0, 1, 0], abs=0.2)
    again = ishigami(samples=64, changes={"height": 8}, store=tmp_path, rng=None)
    assert again.table.equals(result.table)


def test_agents_share_their_seeds_so_an_idle_parameter_explains_nothing():
    place = town(
        contacts=mb.WellMixed(200, contact_rate=6), behavior=mb.ForwardLooking(infection_cost=0)
    )
    priors = {
        "disease.infection_probability": stats.uniform(0.02, 0.1),
        "behavior.discount": stats.uniform(),
    }
    options = {"samples": 8, "mean_field": False, "replicates": 2, "steps": 15, "workers": 1}
    table = mb.sensitivity(mb.EpidemicModel, place, priors=priors, rng=1, **options).table
    assert table["total"].iloc[1] == 0 < table["total"].iloc[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samples": 100}, "such as 128"),
        ({"of": "valu"}, "did you mean"),
        ({"replicates": 2}, "no effect"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ishigami(**options)
