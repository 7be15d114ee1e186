"""Which measurements count, and how much."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from orbit.estimation.problem import Rows
from orbit.numerics.arrays import Floats

_MEDIAN_SIZE = {1: 0.6745, 2: 0.8326, 3: 0.8880}  # of the RMS of so many standard normal draws
_ALWAYS_KEPT = 3.0  # stated deviations
_HUBER = 2.0
_FEWEST_TO_EDIT = 12
_LEAST_SCALE = 1e-6


def whitened(rows: Rows) -> Floats:
    residual: Floats = np.einsum("nij,nj->ni", rows.whitening, rows.residual)
    return residual


def sizes_of(rows: Rows) -> Floats:
    residual = whitened(rows)
    sizes: Floats = np.sqrt(np.einsum("ni,ni->n", residual, residual) / residual.shape[1])
    return sizes


class Screen(NamedTuple):
    """The rule for one kind of measurement, set by a sample of its residuals."""

    limit: float  # of a whitened residual's size
    soft: bool  # beyond the limit the weight falls off (Huber 1964), instead of being zero
    rms: float  # of the sizes, with those weights
    scale: float  # what the stated deviations are multiplied by

    def weights(self, sizes: Floats) -> Floats:
        """From 0 to 1. A hard limit has a short ramp, so that no measurement flips in and out for ever."""
        if math.isinf(self.limit):
            return np.ones(len(sizes))
        if self.soft:
            return self.limit / np.maximum(sizes, self.limit)
        weights: Floats = np.clip(0.5 + 4 * (1 - sizes / self.limit), 0, 1)
        return weights


def screen_of(sample: Iterable[Rows], edit_sigma: float, soft: bool, stated: bool, unknown_count: int) -> Screen:
    batches = list(sample)
    sizes = np.concatenate([np.empty(0), *map(sizes_of, batches)])
    if not len(sizes):
        return Screen(math.inf, soft, 0.0, 1.0)
    components, limit = batches[0].residual.shape[1], math.inf
    if edit_sigma and len(sizes) >= _FEWEST_TO_EDIT:
        robust = float(np.median(sizes)) / _MEDIAN_SIZE[components]
        limit = max((_HUBER if soft else edit_sigma) * robust, _ALWAYS_KEPT)
    rms = math.sqrt(np.average(sizes**2, weights=Screen(limit, soft, 0.0, 1.0).weights(sizes)))
    count = components * len(sizes)
    unbiased = rms * math.sqrt(count / max(count - unknown_count, 1))
    return Screen(limit, soft, rms, 1.0 if stated else max(unbiased, _LEAST_SCALE))
