"""The least-squares fix of position and clock. It sees only what a receiver would know."""

import math
from typing import NamedTuple

import numpy as np

from gpssim.gnss import MAX_PRN
from gpssim.receiver.closed_form import closed_form
from gpssim.receiver.geometry_test import spread_sine
from gpssim.receiver.normal_equations import Solution, gdop, no_rows, pdop, solved, with_row
from orbit.formats.variables import Status
from orbit.numerics.arrays import Array, Floats, Integers
from orbit.numerics.compiled import inline, loop
from orbit.numerics.vectors import Vector, add, load, norm, scale, store, subtract

_TOLERANCE_M = 1e-3  # of the last correction; what remains after it is far smaller
_MOST_ITERATIONS = 20


class Signals(NamedTuple):
    """Each step's follow those of the step before."""

    counts: Array  # by step
    positions: Floats  # of the transmitters
    ranges: Floats  # corrected pseudoranges; NaN if not usable
    variances: Floats  # as stated
    used: Array  # filled in by the fix


class Rules(NamedTuple):
    min_sine: float  # of the geometry test
    weighted: bool  # by the variances; otherwise they only enter the covariance
    alarm_levels: Floats  # the χ² that means a fault, by degrees of freedom; empty for no detection


class Fixes(NamedTuple):
    """One row for each time step, named as in the observation file."""

    status: Array
    n_used: Array
    position: Floats
    clock_bias: Floats
    position_covariance: Floats
    gdop: Floats
    pdop: Floats
    clock_variance: Floats


class _Room(NamedTuple):
    """The signals in use at one step, side by side."""

    rows: Integers
    positions: Floats
    ranges: Floats
    weights: Floats


@inline
def _gather(room: _Room, signals: Signals, weighted: bool, first: int, stop: int) -> tuple[int, float]:
    """Returns their number, and the variance of one with unit weight."""
    count, variance = 0, 0.0
    for k in range(first, stop):
        if signals.used[k]:
            room.rows[count], room.ranges[count] = k, signals.ranges[k]
            room.weights[count] = 1 / signals.variances[k] if weighted else 1.0
            store(room.positions, count, load(signals.positions, k))
            count, variance = count + 1, variance + signals.variances[k]
    return count, 1.0 if weighted else variance / count


@loop
def _correction(room: _Room, count: int, receiver: Vector, clock: float, weighted: bool) -> Solution:
    sums = no_rows()
    for k in range(count):
        line = subtract(receiver, load(room.positions, k))
        distance, weight = norm(line), room.weights[k] if weighted else 1.0
        sums = with_row(sums, scale(1 / distance, line), room.ranges[k] - clock - distance, weight)
    return solved(sums)


@loop
def _iterated(room: _Room, count: int) -> tuple[int, Vector, float, Solution]:
    receiver, clock = closed_form(room.positions, room.ranges, 0, count)
    status = Status.NOT_CONVERGED.value if np.isfinite(clock) else Status.POOR_GEOMETRY.value
    for _ in range(_MOST_ITERATIONS):
        step = _correction(room, count, receiver, clock, True)
        receiver, clock = add(receiver, step.offset), clock + step.clock
        if norm(step.offset) < _TOLERANCE_M:
            return Status.FIX.value, receiver, clock, step
    return status, receiver, clock, step


@loop
def _misfit(room: _Room, signals: Signals, count: int) -> float:
    """χ², or infinity without a solution."""
    (status, receiver, clock, _), total = _iterated(room, count), 0.0
    for k in range(count):
        residual = room.ranges[k] - clock - norm(subtract(receiver, load(room.positions, k)))
        total += residual**2 / signals.variances[room.rows[k]]
    return total if status == Status.FIX.value else math.inf


@loop
def _exclude_faults(room: _Room, signals: Signals, rules: Rules, first: int, stop: int) -> bool:
    """Five satellites can show a fault, and six can tell whose it is. False if one remains."""
    count = _gather(room, signals, rules.weighted, first, stop)[0]
    misfit = _misfit(room, signals, count) if count > 4 else 0.0
    while count > 4 and misfit > rules.alarm_levels[count - 4]:
        misfit, culprit = math.inf, -1
        for k in range(first, stop if count > 5 else first):
            if signals.used[k]:
                signals.used[k] = 0
                without = _misfit(room, signals, _gather(room, signals, rules.weighted, first, stop)[0])
                signals.used[k] = 1
                if without < misfit:
                    misfit, culprit = without, k
        if culprit < 0:
            return False
        signals.used[culprit], count = 0, count - 1
    return True


@inline
def record(fixes: Fixes, row: int, receiver: Vector, clock: float, solution: Solution, variance: float) -> None:
    fixes.status[row], fixes.clock_bias[row] = Status.FIX, clock
    store(fixes.position, row, receiver)
    for axis in range(3):
        store(fixes.position_covariance[row], axis, scale(variance, solution.cofactor[axis]))
    fixes.clock_variance[row] = variance * solution.clock_cofactor


@loop
def _solve(fixes: Fixes, signals: Signals, rules: Rules, room: _Room) -> None:
    stop = 0
    for row in range(len(signals.counts)):
        first, stop = stop, stop + signals.counts[row]
        if len(rules.alarm_levels) and not _exclude_faults(room, signals, rules, first, stop):
            fixes.status[row] = Status.FAULT_DETECTED
            continue
        count, variance = _gather(room, signals, rules.weighted, first, stop)
        if count < 4:
            fixes.status[row] = Status.TOO_FEW_SATELLITES
        elif rules.min_sine > 0 and not spread_sine(room.positions, 0, count) >= rules.min_sine:
            fixes.status[row] = Status.POOR_GEOMETRY
        else:
            fixes.status[row], receiver, clock, solution = _iterated(room, count)
            if fixes.status[row] == Status.FIX:
                record(fixes, row, receiver, clock, solution, variance)
                geometry = _correction(room, count, receiver, clock, False) if rules.weighted else solution
                fixes.n_used[row], fixes.pdop[row], fixes.gdop[row] = count, pdop(geometry), gdop(geometry)


def solve_fixes(signals: Signals, rules: Rules) -> Fixes:
    """Each step on its own."""
    steps, most = len(signals.counts), MAX_PRN + 1
    unknown = (np.full((steps, *shape), np.nan) for shape in ((3,), (), (3, 3), (), (), ()))
    fixes = Fixes(np.empty(steps, np.int8), np.zeros(steps, np.int16), *unknown)
    _solve(fixes, signals, rules, _Room(np.empty(most, np.int64), np.empty((most, 3)), np.empty(most), np.empty(most)))
    return fixes
