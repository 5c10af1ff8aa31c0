import numpy as np
import pytest
from scipy import stats

from mesa_behavior.engine.random import Streams, as_seed, philox
from tests.sampling import LEVEL


@pytest.mark.parametrize(
    ("key", "counter", "words"),
    [  # the known-answer vectors of Random123
        (0, [0] * 4, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        (2**64 - 1, [2**32 - 1] * 4, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            0x299F31D0_A4093822,
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_the_generator_is_philox(key, counter, words):
    assert list(philox(np.uint64(key), *counter)) == words


def test_draws_are_uniform_and_independent_across_seed_purpose_and_time():
    n = 20_000
    draws = [
        Streams(seed).uniform(purpose, time, n)
        for seed, purpose, time in [(1, "a", 0), (2, "a", 0), (1, "b", 0), (1, "a", 1)]
    ]
    assert all(stats.kstest(column, "uniform").pvalue > LEVEL for column in draws)
    assert np.abs(np.corrcoef(draws) - np.eye(4)).max() < 4 / np.sqrt(n)


def test_an_agents_draw_does_not_depend_on_the_population():
    assert list(Streams(1).uniform("a", 3, 7)) == list(Streams(1).uniform("a", 3, 100)[:7])


@pytest.mark.parametrize("seed", [7, np.int64(7), 7.0, "7", " 7 "])
def test_seeds_become_plain_integers(seed):
    assert (type(as_seed(seed)), as_seed(seed)) == (int, 7)


@pytest.mark.parametrize("seed", [-1, 1.5, "seven", True])
def test_other_seeds_are_refused(seed):
    with pytest.raises(ValueError, match="rng"):
        as_seed(seed)
