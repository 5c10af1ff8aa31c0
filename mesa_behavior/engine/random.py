"""Counter-based randomness: every draw is a pure function of seed, purpose, agent and time.

No draw depends on how many came before it. So a run is the same on any number of threads,
and two scenarios with one seed use common random numbers.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as
easy as 1, 2, 3", SC 2011).
"""

from __future__ import annotations

import copy
import hashlib
import secrets
from numbers import Integral
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.jit import inline, kernel

Key = np.uint64

_LOW = np.uint64(0xFFFFFFFF)
_32 = np.uint64(32)
_BLOCKS = 500
_BITS_OF_ONE = np.uint64(0x3FF << 52)
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)


def as_seed(rng: Any) -> int:
    """The plain integer behind an `rng` argument. None draws a fresh one."""
    if rng is None or (isinstance(rng, str) and not rng.strip()):
        return secrets.randbits(48)
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**48))
    if isinstance(rng, str) and rng.strip().isdecimal():  # as typed into a page
        return int(rng)
    if isinstance(rng, float) and rng.is_integer() and 0 <= rng < 2**53:  # from a table's row
        return int(rng)
    if isinstance(rng, Integral) and not isinstance(rng, bool) and int(rng) >= 0:
        return int(rng)
    raise ValueError(f"rng (the seed) must be a whole number, at least 0, not {rng!r}")


class Streams:
    """The independent random streams of one seed, one for each named purpose."""

    def __init__(self, seed: int, scope: str = "") -> None:
        self._seed, self._scope = [seed], scope  # a list, which all scopes share
        self._keys: dict[str, Key] = {}

    def within(self, name: str) -> Streams:
        """Streams for a part, independent of its siblings' even where purposes coincide."""
        inner = copy.copy(self)
        inner._scope = f"{self._scope}{name}/"
        return inner

    def reseed(self, seed: int) -> None:
        """From now on, draw from another seed, in every scope."""
        self._seed[0] = seed
        self._keys.clear()

    def key(self, purpose: str) -> Key:
        name = self._scope + purpose
        if name not in self._keys:
            digest = hashlib.blake2b(f"{self._seed[0]}/{name}".encode(), digest_size=8).digest()
            self._keys[name] = np.uint64(int.from_bytes(digest, "little"))
        return self._keys[name]

    def generator(self, purpose: str, time: int = 0) -> np.random.Generator:
        """A NumPy generator, for draws that are not one per agent."""
        return np.random.Generator(np.random.Philox(key=int(self.key(purpose)) + (time << 64)))

    def uniform(self, purpose: str, time: int, n: int) -> Array:
        """One draw in (0, 1) per agent, on a grid of 2^32 values."""
        return _uniform_per_agent(self.key(purpose), time, n)


@inline
def philox(key: Key, first: int, second: int, third: int, fourth: int) -> tuple[Any, ...]:
    """Four random 32-bit words from a 64-bit key and a counter of four 32-bit words."""
    a, b = np.uint64(first) & _LOW, np.uint64(second) & _LOW
    c, d = np.uint64(third) & _LOW, np.uint64(fourth) & _LOW
    low_key, high_key = key & _LOW, key >> _32
    for _ in range(10):
        left, right = a * _MULTIPLIERS[0], c * _MULTIPLIERS[1]
        a, b = (right >> _32) ^ b ^ low_key, right & _LOW
        c, d = (left >> _32) ^ d ^ high_key, left & _LOW
        low_key, high_key = (low_key + _KEY_STEPS[0]) & _LOW, (high_key + _KEY_STEPS[1]) & _LOW
    return a, b, c, d


@inline
def _unit(high: Any, low: Any) -> float:
    """(k + 1/2) / 2^52 for 52 random bits k, by way of a float in [1, 2), which vectorizes."""
    bits = _BITS_OF_ONE | (high << np.uint64(20)) | (low >> np.uint64(12))
    return np.uint64(bits).view(np.float64) - (1 - 2.0**-53)


@inline
def uniforms(key: Key, first: int, second: int, third: int, fourth: int) -> tuple[float, float]:
    """Two independent draws, strictly between 0 and 1."""
    # One type of counter, so that philox is compiled once.
    counter: Any = np.int64(first), np.int64(second), np.int64(third), np.int64(fourth)
    a, b, c, d = philox(key, counter[0], counter[1], counter[2], counter[3])
    return _unit(a, b), _unit(c, d)


@kernel
def _uniform_per_agent(key: Key, time: int, n: int) -> Array:
    """Agent 4b + k gets word k of block b. Short loops over a batch of blocks vectorize best."""
    words, draws = np.empty((4, _BLOCKS), np.uint32), np.empty((n + 3) // 4 * 4)
    zero: Any = np.int64(0)
    for start in range(0, len(draws) // 4, _BLOCKS):
        batch = draws[4 * start : 4 * (start + _BLOCKS)]
        for k in range(len(batch) // 4):
            words[0, k], words[1, k], words[2, k], words[3, k] = philox(
                key, start + k, time, zero, zero
            )
        for k in range(len(batch) // 4):
            for word in range(4):
                batch[4 * k + word] = (words[word, k] + 0.5) * 2.0**-32
    return draws[:n]
