import threading

import numpy as np
import pytest

import mesa_behavior as mb
from mesa_behavior.engine import population, threads


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(threads, "SMALLEST_PART", 10)
    for module in threads, population:
        monkeypatch.setattr(module, "STRETCH", 700)


@pytest.mark.parametrize(("allowed", "used"), [("1", 1), ("2", 2)])
def test_the_variable_sets_the_number_of_threads(monkeypatch, allowed, used):
    monkeypatch.setenv(threads.VARIABLE, allowed)
    assert len(set(threads.in_parts(lambda _: threading.get_ident(), np.arange(100)))) == used


@pytest.mark.parametrize("network", ["scale_free", "annealed", "mixed"])
def test_threads_do_not_change_a_run(monkeypatch, network):
    models = []
    for count in "1", "3":
        monkeypatch.setenv(threads.VARIABLE, count)
        models.append(mb.ForwardLookingModel(n=3000, network=network, rng=1))
        models[-1].run(60)
    assert models[0].curves.equals(models[1].curves)
    assert models[0].transmissions().equals(models[1].transmissions())
