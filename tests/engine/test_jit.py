"""Kernels skip part of numba's work on helpers. They must still do all that `numba.njit` does."""

import gc

import numba
import numpy as np
import pytest

from mesa_behavior.engine import cache
from mesa_behavior.engine.jit import inline, kernel


@pytest.fixture(autouse=True)
def nothing_cached(monkeypatch):
    monkeypatch.setattr(cache, "folders", list)


def test_a_helper_is_compiled_once_for_all_constants_and_python_can_still_call_it():
    double = inline(lambda x: 2 * x)
    assert kernel(lambda: double(1) + double(2) + double(3))() == 12
    assert len(double._twin.overloads) == 1 and not double.overloads
    assert double(4) == 8 and gc.isenabled()


def test_a_constant_stays_one_where_the_helper_needs_it():
    pick = inline(lambda pair, index: pair[index])
    forced = inline(lambda index: numba.literally(index))
    assert kernel(lambda: (pick((1, "a"), 0), forced(5)))() == (1, 5)


def test_a_helper_can_raise_print_and_return_a_list(capsys):
    @kernel
    def helper(x):
        print("saw", x)
        if x < 0:
            raise ValueError("negative")
        return [x]

    outer = kernel(lambda x: helper(x))
    assert outer(1) == [1]
    with pytest.raises(ValueError, match="negative"):
        outer(-1)
    assert capsys.readouterr().out == "saw 1\nsaw -1\n"


def test_kernels_may_call_each_other_in_a_circle():
    @kernel
    def even(n):
        return True if n == 0 else odd(n - 1)

    @kernel
    def odd(n):
        return False if n == 0 else even(n - 1)

    assert (even(10), even(7), odd(7)) == (True, False, True)


def test_numbas_own_functions_can_use_what_a_kernel_compiled():
    zeros = kernel(lambda n: np.zeros(n, np.int16))
    assert kernel(lambda n: len(zeros(n)))(3) == numba.njit(lambda n: len(zeros(n)))(3) == 3
