import numpy as np
import pytest

from mesa_behavior.engine.bits import clear_flags, flagged


@pytest.mark.parametrize("share", [0, 0.3, 1])
@pytest.mark.parametrize("n", [1, 63, 64, 65, 1001])
def test_flagged_agents_are_listed_in_order(n, share):
    flags = clear_flags(n)
    flags[:n] = np.random.default_rng(n).random(n) < share
    assert flagged(flags).tolist() == np.flatnonzero(flags).tolist()
