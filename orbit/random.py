"""Counter-based random numbers: a draw depends on its address alone, never on what was drawn before."""

import hashlib
import math

import numpy as np

from orbit.arrays import Floats, Integers
from orbit.compiled import inline, kernel
from orbit.trigonometry import cos_sin_of_turns

Stream = tuple[int, int]  # a 64-bit key, in halves

_LOW = 0xFFFFFFFF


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
def uniform_pair(key: Stream, member: int, index: int, part: int) -> tuple[float, float]:
    """Two draws inside (0, 1) for a member (such as a satellite), an index (such as a time) and a part."""
    w0, w1, w2, w3 = philox(key, (index & _LOW, (index >> 32) & _LOW, member & _LOW, part & _LOW))
    return ((w0 << 20 | w1 >> 12) + 0.5) * 2.0**-52, ((w2 << 20 | w3 >> 12) + 0.5) * 2.0**-52


@inline
def normal_pair(key: Stream, member: int, index: int, part: int) -> tuple[float, float]:
    """Two independent standard normal draws (Box and Muller 1958)."""
    u, v = uniform_pair(key, member, index, part)
    radius = math.sqrt(-2 * math.log(u))
    cos, sin = cos_sin_of_turns(v)
    return radius * cos, radius * sin


@kernel
def normals(key: Stream, members: Integers, indices: Integers, count: int) -> Floats:
    """A row of `count` standard normal draws for each member and index."""
    draws = np.empty((len(members), count))
    for k in range(len(members)):
        for column in range(0, count, 2):
            first, second = normal_pair(key, members[k], indices[k], column // 2)
            draws[k, column] = first
            if column + 1 < count:
                draws[k, column + 1] = second
    return draws
