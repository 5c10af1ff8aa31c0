"""Listing the agents whose bit or flag is set, without a mispredicted branch for each."""

from __future__ import annotations

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.jit import in_place, kernel

_GATHER = np.uint64(0x0102040810204080)  # multiplying by it moves bit 8k to bit 56 + k


@in_place
def list_set_bits(words: Array, agents: Array) -> int:
    """Write the positions of the set bits into `agents`, in order, and return their number."""
    found = np.uint32(0)
    for position in range(len(words)):
        word = words[position]
        while word:
            agents[found] = 64 * position + np.int64(trailing_zeros(word))
            found += np.uint32(1)
            word &= word - np.uint64(1)
    return int(found)


@kernel
def clear_flags(n: int) -> Array:
    """n flags that are not set, padded for `flagged`."""
    return np.zeros((n + 63) // 64 * 64, np.uint8)


@kernel
def flagged(flags: Array) -> Array:
    eights = flags.view(np.uint64)
    packed = np.empty(len(eights), np.uint8)
    for position in range(len(eights)):
        packed[position] = (eights[position] * _GATHER) >> np.uint64(56)
    agents = np.empty(len(flags), np.int32)
    return agents[: list_set_bits(packed.view(np.uint64), agents)]
