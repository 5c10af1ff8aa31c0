import numpy as np
import pytest

from mesa_behavior.engine import neighbor_sums, threads
from mesa_behavior.engine.graph import Graph


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("count", ["1", "3"])
@pytest.mark.parametrize("cases", [0, 1, 30_000])
def test_sorting_into_buckets_changes_no_bit(monkeypatch, weighted, count, cases):
    rng, n = np.random.default_rng(1), 2 << neighbor_sums.BUCKET_BITS
    first, second = (n * rng.random((2, 300_000)) ** 3).astype(int)  # with hubs, and loners
    graph = Graph.from_edges(n, first, second, rng.random(len(first)))
    agents, values = rng.permutation(n)[:cases], rng.random(cases)
    direct = graph.sums_from(agents, values, weighted=weighted)

    monkeypatch.setenv(threads.VARIABLE, count)
    monkeypatch.setattr(neighbor_sums, "LARGE", 1)
    monkeypatch.setattr(neighbor_sums, "CHUNK", 10_000)
    np.testing.assert_array_equal(graph.sums_from(agents, values, weighted=weighted), direct)
    reach = graph.strengths if weighted else graph.degrees
    assert direct.sum(dtype=float) == pytest.approx(reach[agents] @ values)
