"""The test of real ranges for gross faults: a millisecond's slip, a garbled digit, a wrong orbit or clock.

Unlike `fault_detection` it needs no stated deviation, for its limit comes from the data's own residuals. It tries every
way of leaving out one, two or three satellites. A fix is mended only if it keeps as many spare satellites as it loses:
among many subsets, some will fit by chance.
"""

import itertools
from typing import NamedTuple

import numpy as np

from gpssim.receiver.fix import Rules, Signals, solve_fixes
from orbit.numerics.arrays import Booleans, Floats, Integers

_UNKNOWNS = 4
_MOST_EXCLUDED = 3
# The limit on the root sum of squares of a fix's residuals is so many typical residuals, within these bounds.
_LIMIT_FACTOR = 20
_LEAST_LIMIT_M = 30.0  # an uncorrected ionosphere can leave nearly as much
_GREATEST_LIMIT_M = 300.0  # a range that is wrong by a kilometre leaves more
_SIGNALS_AT_ONCE = 1_000_000
_PLAIN = Rules(0.0, False, np.empty(0))


class GrossFaults(NamedTuple):
    excluded: Booleans  # by signal: without it, its fix passes
    unmended: Booleans  # by step: it fails, and no satellite can be blamed
    spare: Integers  # by step: the satellites beyond four that bear out its fix
    typical_residual_m: float  # of the fixes that pass; zero if none could be tested


def gross_faults(counts: Integers, positions: Floats, ranges: Floats, stated_sigma_m: float) -> GrossFaults:
    """Test every step with five or more usable ranges, given each step's number of signals."""
    greatest_m = max(_GREATEST_LIMIT_M, _LIMIT_FACTOR * stated_sigma_m)
    lenient = _tested(counts, positions, ranges, greatest_m)
    limit_m = np.clip(_LIMIT_FACTOR * max(lenient.typical_residual_m, stated_sigma_m), _LEAST_LIMIT_M, greatest_m)
    return _tested(counts, positions, ranges, limit_m) if limit_m < greatest_m else lenient


def _tested(counts: Integers, positions: Floats, ranges: Floats, limit_m: float) -> GrossFaults:
    usable = np.flatnonzero(np.isfinite(ranges))
    usable_counts = np.bincount(np.repeat(np.arange(len(counts)), counts)[usable], minlength=len(counts))
    firsts = np.cumsum(usable_counts) - usable_counts
    excluded = np.zeros(len(ranges), bool)
    unmended = np.zeros(len(counts), bool)
    spare = np.zeros(len(counts), np.int64)
    residuals_m = [np.empty(0)]
    for count in np.unique(usable_counts[usable_counts > _UNKNOWNS]).tolist():
        steps = np.flatnonzero(usable_counts == count)
        for left_out in range(min(_MOST_EXCLUDED, (count - _UNKNOWNS) // 2) + 1):
            signals = usable[firsts[steps, None] + np.arange(count)]
            best, misfits_m = _best_subsets(signals, count - left_out, positions, ranges)
            passes = misfits_m <= limit_m
            excluded[np.setdiff1d(signals[passes], best[passes], assume_unique=True)] = True
            spare[steps[passes]] = count - left_out - _UNKNOWNS
            residuals_m.append(misfits_m[passes] / np.sqrt(count - left_out - _UNKNOWNS))
            steps = steps[~passes]
        unmended[steps] = True
    passed = np.concatenate(residuals_m)
    return GrossFaults(excluded, unmended, spare, float(np.median(passed)) if len(passed) else 0.0)


def _best_subsets(signals: Integers, size: int, positions: Floats, ranges: Floats) -> tuple[Integers, Floats]:
    """Return, for each row of signals, those `size` of them that fit best, and their misfit."""
    choices = np.array(list(itertools.combinations(range(signals.shape[1]), size)))
    best = np.empty((len(signals), size), np.int64)
    least_m = np.empty(len(signals))
    rows_at_once = max(_SIGNALS_AT_ONCE // choices.size, 1)
    for start in range(0, len(signals), rows_at_once):
        rows = slice(start, start + rows_at_once)
        subsets = signals[rows][:, choices]
        misfits_m = _misfits_m(subsets.reshape(-1, size), positions, ranges).reshape(len(subsets), len(choices))
        best[rows] = subsets[np.arange(len(subsets)), misfits_m.argmin(axis=1)]
        least_m[rows] = misfits_m.min(axis=1)
    return best, least_m


def _misfits_m(subsets: Integers, positions: Floats, ranges: Floats) -> Floats:
    """Return the root sum of squares of the residuals of each row's fix; infinity if it has no solution."""
    every = subsets.ravel()
    counts = np.full(len(subsets), subsets.shape[1], np.int16)
    signals = Signals(counts, positions[every], ranges[every], np.ones(len(every)), np.ones(len(every), np.int8))
    fixes = solve_fixes(signals, _PLAIN)
    distances = np.linalg.norm(positions[subsets] - fixes.position[:, None], axis=2)
    misfits_m = np.linalg.norm(ranges[subsets] - fixes.clock_bias[:, None] - distances, axis=1)
    return np.where(np.isnan(misfits_m), np.inf, misfits_m)
