import numpy as np
import pytest
from scipy import stats

from orbit.random import normals, philox, stream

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
