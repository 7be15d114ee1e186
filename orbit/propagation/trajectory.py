"""A numerically integrated orbit: a Legendre series for each step, to be read at any time."""

from dataclasses import dataclass

import numpy as np

from orbit.earth.time import Instant
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.compiled import loop
from orbit.numerics.lanes import WIDTH, multiply_add, put, spread, take
from orbit.numerics.vectors import Vector, add_scaled, load, scale, store
from orbit.propagation.ephemeris import REACH_S

TERM_COUNT = 18

_RISE = np.array([(2 * k + 1) / (k + 1) for k in range(TERM_COUNT)])
_FALL = np.array([k / (k + 1) for k in range(TERM_COUNT)])


@dataclass(frozen=True)
class Trajectory:
    """Its steps are in time order; one that was taken backwards has a negative length."""

    epoch: Instant
    steps: Floats  # a row each: start and length
    edges: Floats  # the times between which the steps lie
    series: Floats  # [step, term, axis] of the position
    partial_series: Floats  # [step, term, axis, column], with no columns unless they were asked for

    def _locate(self, seconds: Floats) -> tuple[Floats, Integers]:
        times = np.ascontiguousarray(seconds, dtype=float)
        known = (times >= self.edges[0] - REACH_S) & (times <= self.edges[-1] + REACH_S)
        return np.where(known, times, np.nan), np.searchsorted(self.edges[1:-1], times, side="right")

    def states(self, seconds: Floats) -> Floats:
        states = np.empty((len(seconds), 6))
        _fill_states(states, self.steps, self.series, *self._locate(seconds))
        return states

    def partials(self, seconds: Floats) -> Floats:
        """[time, component of the state, column]. The columns are the initial state and the force parameters."""
        partials = np.empty((len(seconds), 6, self.partial_series.shape[-1]))
        _fill_partials(partials, self.steps, self.partial_series, *self._locate(seconds))
        return partials


@loop
def series_at(series: Floats, x: float) -> tuple[Vector, Vector]:
    """The sum of a Legendre series at x, from -1 to 1, and its derivative."""
    value, slope = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    p, p_below, dp, dp_below = 1.0, 0.0, 0.0, 0.0
    for k in range(TERM_COUNT):
        value, slope = add_scaled(value, p, load(series, k)), add_scaled(slope, dp, load(series, k))
        p, p_below, dp, dp_below = _RISE[k] * x * p - _FALL[k] * p_below, p, dp_below + (2 * k + 1) * p, dp
    return value, slope


@loop
def _fill_states(states: Floats, steps: Floats, series: Floats, seconds: Floats, places: Integers) -> None:
    for row in range(len(seconds)):
        step = places[row]
        position, slope = series_at(series[step], 2 * (seconds[row] - steps[step, 0]) / steps[step, 1] - 1)
        store(states, row, position)
        store(states, row, scale(2 / steps[step, 1], slope), 3)


@loop
def _fill_partials(partials: Floats, steps: Floats, series: Floats, seconds: Floats, places: Integers) -> None:
    for row in range(len(seconds)):
        step = places[row]
        x = 2 * (seconds[row] - steps[step, 0]) / steps[step, 1] - 1
        for axis in range(3):
            for first in range(0, series.shape[3], WIDTH):
                value, slope = spread(0.0), spread(0.0)
                p, p_below, dp, dp_below = 1.0, 0.0, 0.0, 0.0
                for k in range(TERM_COUNT):
                    term = take(series[step, k, axis], first)
                    value, slope = multiply_add(term, p, value), multiply_add(term, dp, slope)
                    p, p_below, dp, dp_below = _RISE[k] * x * p - _FALL[k] * p_below, p, dp_below + (2 * k + 1) * p, dp
                put(partials[row, axis], first, value)
                put(partials[row, 3 + axis], first, slope * (2 / steps[step, 1]))
