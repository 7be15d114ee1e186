"""Counter-based random numbers: a draw depends on its address alone, never on what was drawn before."""

import hashlib
import math

import numpy as np

from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.compiled import inline, kernel, loop
from orbit.numerics.trigonometry import cos_sin_of_turns

Stream = tuple[int, int]  # a 64-bit key, in halves

_LOW = 0xFFFFFFFF
_ONE_BITS, _ROOT_HALF_BITS, _TWO_52_BITS = np.array([1, 0.5**0.5, 2.0**52]).view(np.int64).tolist()
_ARTANH = tuple(1 / (2 * k + 1) for k in range(10, -1, -1))


def stream(seed: int, source: str) -> Stream:
    """The key of one source of randomness."""
    digest = hashlib.sha256(f"{seed} {source}".encode()).digest()
    return int.from_bytes(digest[:4]), int.from_bytes(digest[4:8])


@inline
def philox(key: Stream, counter: tuple[int, int, int, int]) -> tuple[int, int, int, int]:
    """Philox-4x32-10 (Salmon, Moraes, Dror and Shaw 2011). Products may wrap; the masks keep the right bits."""
    k0, k1 = key
    c0, c1, c2, c3 = counter
    for _ in range(10):
        p0, p1 = 0xD2511F53 * c0, 0xCD9E8D57 * c2
        c0, c1, c2, c3 = ((p1 >> 32) & _LOW) ^ c1 ^ k0, p1 & _LOW, ((p0 >> 32) & _LOW) ^ c3 ^ k1, p0 & _LOW
        k0, k1 = (k0 + 0x9E3779B9) & _LOW, (k1 + 0xBB67AE85) & _LOW
    return c0, c1, c2, c3


@inline
def _from_bits(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))


@inline
def _uniform(high: int, low: int) -> float:
    """Inside (0, 1), from 52 bits."""
    return _from_bits(_ONE_BITS | high << 20 | low >> 12) - (1 - 2.0**-53)


@inline
def _log(x: float) -> float:
    """Without a library call, so that a loop over it is vectorised: x = 2ᵏ·m, with m within a factor √2 of 1."""
    bits = int(np.float64(x).view(np.int64))
    exponent = (bits + (_ONE_BITS - _ROOT_HALF_BITS)) >> 52
    m, series = _from_bits(bits - (exponent << 52) + _ONE_BITS), 0.0
    s = (m - 1) / (m + 1)
    for coefficient in _ARTANH:
        series = series * (s * s) + coefficient
    return 2 * s * series + math.log(2) * (_from_bits(_TWO_52_BITS | exponent) - (2.0**52 + 1023))


@loop
def _fill(first: Floats, second: Floats, key: Stream, members: Integers, indices: Integers, part: int) -> None:
    """Box and Muller (1958), in short loops that the compiler vectorises."""
    for k in range(len(first)):
        counter = indices[k] & _LOW, (indices[k] >> 32) & _LOW, members[k] & _LOW, part & _LOW
        w0, w1, w2, w3 = philox((key[0] & _LOW, key[1] & _LOW), counter)
        first[k], second[k] = _uniform(w0, w1), _uniform(w2, w3)
    for k in range(len(first)):
        first[k] = math.sqrt(-2 * _log(first[k]))
    for k in range(len(first)):
        cos, sin = cos_sin_of_turns(second[k])
        first[k], second[k] = first[k] * cos, first[k] * sin


@kernel
def normals(key: Stream, members: Integers, indices: Integers, count: int) -> Floats:
    """A row of `count` standard normal draws for each member (such as a satellite) and index (such as a time)."""
    draws = np.empty((count + count % 2, len(members)))
    for part in range(len(draws) // 2):
        _fill(draws[2 * part], draws[2 * part + 1], key, members, indices, part)
    return draws[:count].T
