import numpy as np
import pytest
from scipy import stats

from orbit.numerics.random import normals, philox, stream

ALL = 0xFFFFFFFF


@pytest.mark.parametrize(
    ("key", "counter", "expected"),
    [  # the known answers published with Random123
        ((0, 0), (0, 0, 0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        ((ALL, ALL), (ALL, ALL, ALL, ALL), (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
    ],
)
def test_philox_gives_the_known_answers(key, counter, expected):
    assert philox(key, counter) == expected


def test_draws_are_normal_and_streams_independent():
    indices = np.arange(-20_000, 20_000)
    draws = np.hstack(
        [
            normals(stream(seed, source), np.full(len(indices), member), indices, 3)
            for seed, source, member in [(1, "a", 0), (2, "a", 0), (1, "b", 0), (1, "a", 1)]
        ]
    )
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.01
    assert np.abs(np.corrcoef(draws.T) - np.eye(12)).max() < 4 / np.sqrt(len(indices))


def test_draws_are_box_and_mullers_whatever_their_place():
    key, indices = stream(1, "a"), np.arange(5000)
    words = np.array([philox(key, (index, 0, 7, 0)) for index in indices])
    u, v = ((words[:, ::2] << 20 | words[:, 1::2] >> 12).T + 0.5) / 2**52
    draws = normals(key, 0 * indices + 7, indices, 2)
    assert draws @ [1, 1j] == pytest.approx(np.sqrt(-2 * np.log(u)) * np.exp(2j * np.pi * v), abs=5e-15)
    assert all((normals(key, np.array([7]), np.array([k]), 2) == draws[k]).all() for k in range(100))
