"""Which rows of a table serve to interpolate each of its intervals."""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from orbit.constants import EARTH_GM_M3_S2
from orbit.numerics.arrays import Booleans, Floats, Integers

ROWS_WITH_VELOCITIES, ROWS_WITHOUT = 6, 12  # polynomials of degree 11
_FEWEST_WITH_VELOCITIES, _FEWEST_WITHOUT = 3, 6
_WIDEST_RAD = 0.75  # of a circular orbit at that height, between two rows
_NEIGHBOURS = 5
_SUSPECT_M = 1e-5


def _gaps(seconds: Floats, states: Floats) -> Booleans:
    """An interval is a gap if it is much longer than those on both sides of it, or too long to interpolate."""
    steps = np.diff(seconds)
    windows = sliding_window_view(np.pad(steps, _NEIGHBOURS, "reflect"), _NEIGHBOURS)
    medians = np.median(windows, axis=1)
    usual = np.maximum(medians[: len(steps)], medians[_NEIGHBOURS + 1 :])
    even = np.isclose(windows, medians[:, None], rtol=1e-3).sum(axis=1) >= 3
    allowed = np.where(even[: len(steps)] & even[_NEIGHBOURS + 1 :], 1.9, 5.0)  # an integrator's steps wander
    radii = np.linalg.norm(states[:, :3], axis=1)
    too_wide = steps * np.sqrt(EARTH_GM_M3_S2 / np.minimum(radii[1:], radii[:-1]) ** 3) > _WIDEST_RAD
    gaps: Booleans = (steps > allowed * usual) | too_wide
    return gaps


def arcs(seconds: Floats, states: Floats, breaks: Booleans, with_velocities: bool) -> list[tuple[int, int]]:
    """The runs of rows, first and one past the last, that have no gap or break and are long enough."""
    cuts = np.flatnonzero(breaks[1:] | _gaps(seconds, states)) + 1 if len(seconds) > 1 else np.empty(0, int)
    edges = [0, *cuts.tolist(), len(seconds)]
    fewest = _FEWEST_WITH_VELOCITIES if with_velocities else _FEWEST_WITHOUT
    return [(first, stop) for first, stop in itertools.pairwise(edges) if stop - first >= fewest]


def _highest_differences(seconds: Floats, states: Floats, rows: int, with_velocities: bool) -> Floats:
    """A bound on the highest divided difference of each run of so many rows.

    The difference itself would not do: it vanishes for a manoeuvre in the very middle of the run.
    """
    repeats = 1 + with_velocities
    nodes = np.repeat(seconds, repeats)
    differences = np.repeat(states[:, 3:], repeats, axis=0)[:-1]
    differences[repeats - 1 :: repeats] = np.diff(states[:, :3], axis=0) / np.diff(seconds)[:, None]
    for order in range(2, repeats * rows - 1):
        differences = np.diff(differences, axis=0) / (nodes[order:] - nodes[:-order])[:, None]
    lengths = np.linalg.norm(differences, axis=1)
    sizes: Floats = (lengths[:-1] + lengths[1:])[::repeats] / (seconds[rows - 1 :] - seconds[: 1 - rows])
    return sizes


def first_rows(seconds: Floats, states: Floats, rows: int, with_velocities: bool) -> Integers:
    """For each interval of one arc, where its stencil starts.

    The centred stencil is best on smooth data. Where its last term is far larger than a shifted one's, it holds
    a manoeuvre or a change of step, and the shifted one is taken (the ENO idea of Harten and others, 1987).
    """
    sizes = _highest_differences(seconds, states, rows, with_velocities)
    intervals, middles = np.arange(len(seconds) - 1), (seconds[1:] + seconds[:-1]) / 2

    def last_terms(starts: Integers, at: Floats) -> Floats:
        terms: Floats = sizes[starts] / (seconds[starts + rows - 1] - seconds[starts])
        for k in range(rows):
            terms *= np.abs(at - seconds[starts + k]) ** (1 + with_velocities)
        return terms

    starts: Integers = np.clip(intervals - rows // 2 + 1, 0, len(sizes) - 1)
    best = last_terms(starts, middles) / 10
    suspect = np.flatnonzero(best > _SUSPECT_M)
    for shift in range(rows - 1):
        shifted = np.clip(suspect - shift, 0, len(sizes) - 1)
        terms = last_terms(shifted, middles[suspect])
        better = terms < best[suspect]
        starts[suspect[better]], best[suspect[better]] = shifted[better], terms[better]
    return starts
