"""Interpolation in a table of states, never across a gap or a manoeuvre."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from orbit.earth.frames import Frame, convert
from orbit.earth.time import Instant
from orbit.numerics.arrays import Booleans, Floats, Integers
from orbit.numerics.compiled import inline, loop
from orbit.numerics.vectors import add_scaled, load, scale, store, subtract
from orbit.propagation.ephemeris import REACH_S
from orbit.propagation.stencils import ROWS_WITH_VELOCITIES, ROWS_WITHOUT, arcs, first_rows


def first_gap(spans: Iterable[tuple[float, float]], start_s: float, stop_s: float) -> tuple[float, float] | None:
    """The first part of an interval that none of the spans reaches."""
    reached, reach = start_s, 0.0
    for first, last in sorted(spans):
        if last + REACH_S < start_s:
            continue
        if first - REACH_S > reached + reach:
            return reached, min(first, stop_s)
        reached, reach = max(reached, last), REACH_S * (last >= start_s)
        if last + REACH_S >= stop_s:
            return None
    return reached, stop_s


class Interpolant:
    """Hermite's polynomials where every row has a velocity, and Lagrange's otherwise, in the table's own frame."""

    def __init__(self, seconds: Floats, states: Floats, breaks: Booleans) -> None:
        self._seconds, self._states = np.array(seconds, dtype=float), np.array(states, dtype=float, order="C")
        self._with_velocities = bool(np.isfinite(states).all())
        self.intervals: list[tuple[float, float]] = []
        starts, stencils = [np.empty(0)], [np.empty((0, 2), np.int64)]
        for first, stop in arcs(seconds, states, breaks, self._with_velocities):
            rows = min(ROWS_WITH_VELOCITIES if self._with_velocities else ROWS_WITHOUT, stop - first)
            firsts = first + first_rows(seconds[first:stop], states[first:stop], rows, self._with_velocities)
            stencils.append(np.column_stack([firsts, np.full(len(firsts), rows)]))
            starts.append(np.column_stack([seconds[first : stop - 1], seconds[first + 1 : stop]]).ravel())
            self.intervals.append((float(seconds[first]), float(seconds[stop - 1])))
        self._spans, self._stencils = np.concatenate(starts).reshape(-1, 2), np.concatenate(stencils)

    def states(self, seconds: Floats) -> Floats:
        """NaN where the table does not reach."""
        times, states = np.ascontiguousarray(seconds, dtype=float), np.full((len(seconds), 6), np.nan)
        if len(times) and len(self._spans):
            room = np.empty((ROWS_WITHOUT, 4))
            _fill(
                states, times, self._seconds, self._states, self._spans, self._stencils, 1 + self._with_velocities, room
            )
        return states

    def first_gap(self, start_s: float, stop_s: float) -> tuple[float, float] | None:
        return first_gap(self.intervals, start_s, stop_s)


@dataclass(frozen=True)
class TabulatedEphemeris:
    epoch: Instant
    frame: Frame
    interpolant: Interpolant

    def states(self, seconds: Floats) -> Floats:
        return convert(self.epoch, seconds, self.interpolant.states(seconds), self.frame, "GCRF")


@inline
def _span_of(spans: Floats, t: float, guess: int) -> int:
    """The span that holds a time, or else the nearest if it is within reach, or else -1."""
    if spans[guess, 0] <= t < spans[guess, 1]:
        return guess
    low, high = 0, len(spans)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if spans[middle, 0] <= t else (low, middle)
    if high < len(spans) and spans[high, 0] - t < t - spans[low, 1]:
        low = high
    return low if spans[low, 0] - REACH_S <= t <= spans[low, 1] + REACH_S else -1


@inline
def _newton_form(form: Floats, seconds: Floats, states: Floats, first: int, count: int, repeats: int) -> None:
    """A row for each term: its divided difference and its node. A node that is taken twice brings its velocity."""
    for k in range(count):
        store(form, k, load(states, first + k // repeats))
        form[k, 3] = seconds[first + k // repeats]
    for order in range(1, count):
        for k in range(count - 1, order - 1, -1):
            width = form[k, 3] - form[k - order, 3]
            slope = (
                scale(1 / width, subtract(load(form, k), load(form, k - 1)))
                if width
                else load(states, first + k // 2, 3)
            )
            store(form, k, slope)


@loop
def _fill(
    out: Floats,
    times: Floats,
    seconds: Floats,
    states: Floats,
    spans: Floats,
    stencils: Integers,
    repeats: int,
    form: Floats,
) -> None:
    ready = -1
    for row in range(len(times)):
        span = _span_of(spans, times[row], max(ready, 0))
        if span < 0:
            continue
        count = repeats * stencils[span, 1]
        if span != ready:
            _newton_form(form, seconds, states, stencils[span, 0], count, repeats)
            ready = span
        position, velocity = load(form, count - 1), (0.0, 0.0, 0.0)
        for k in range(count - 2, -1, -1):
            offset = times[row] - form[k, 3]
            position, velocity = add_scaled(load(form, k), offset, position), add_scaled(position, offset, velocity)
        store(out, row, position)
        store(out, row, velocity, 3)
