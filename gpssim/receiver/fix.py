"""The least-squares fix of position and clock. It sees only what a receiver would know."""

import math
from typing import NamedTuple

import numpy as np

from gpssim.formats.variables import Status
from gpssim.receiver.closed_form import closed_form
from gpssim.receiver.geometry_test import spread_sine
from gpssim.receiver.normal_equations import Solution, no_rows, solved, with_row
from orbit.arrays import Array, Floats
from orbit.compiled import inline, loop
from orbit.vectors import Matrix, Vector, add, load, norm, scale, store, subtract

_TOLERANCE_M = 1e-3  # of the last correction; what remains after it is far smaller
_MOST_ITERATIONS = 20


class Fixes(NamedTuple):
    """One row for each time step, named as in the observation file."""

    status: Array
    position: Floats
    clock_bias: Floats
    position_covariance: Floats
    gdop: Floats
    pdop: Floats


@inline
def _correction(positions: Floats, ranges: Floats, first: int, stop: int, receiver: Vector, clock: float) -> Solution:
    sums = no_rows()
    for k in range(first, stop):
        line = subtract(receiver, load(positions, k))
        distance = norm(line)
        sums = with_row(sums, scale(1 / distance, line), ranges[k] - clock - distance, 1.0)
    return solved(sums)


@inline
def _trace(m: Matrix) -> float:
    return m[0][0] + m[1][1] + m[2][2]


@loop
def _solve(fixes: Fixes, counts: Array, positions: Floats, ranges: Floats, min_sine: float, sigma_m: float) -> None:
    stop = 0
    for row in range(len(counts)):
        first, stop = stop, stop + counts[row]
        if counts[row] < 4:
            fixes.status[row] = Status.TOO_FEW_SATELLITES
            continue
        fixes.status[row] = Status.POOR_GEOMETRY
        if min_sine > 0 and not spread_sine(positions, first, stop) >= min_sine:
            continue
        receiver, clock = closed_form(positions, ranges, first, stop)
        if not np.isfinite(clock):
            continue
        fixes.status[row] = Status.NOT_CONVERGED
        for _ in range(_MOST_ITERATIONS):
            step = _correction(positions, ranges, first, stop, receiver, clock)
            receiver, clock = add(receiver, step.offset), clock + step.clock
            if norm(step.offset) < _TOLERANCE_M:
                fixes.status[row], fixes.clock_bias[row] = Status.FIX, clock
                store(fixes.position, row, receiver)
                for axis in range(3):
                    store(fixes.position_covariance[row], axis, scale(sigma_m**2, step.cofactor[axis]))
                fixes.pdop[row] = math.sqrt(_trace(step.cofactor))
                fixes.gdop[row] = math.sqrt(_trace(step.cofactor) + step.clock_cofactor)
                break


def solve_fixes(counts: Array, positions: Floats, ranges: Floats, min_geometry_rad: float, sigma_m: float) -> Fixes:
    """Solve each step on its own, from `counts[step]` transmitter positions and corrected pseudoranges."""
    shapes = ((3,), (), (3, 3), (), ())
    fixes = Fixes(np.empty(len(counts), np.int8), *(np.full((len(counts), *shape), np.nan) for shape in shapes))
    _solve(fixes, counts, positions, ranges, math.sin(min_geometry_rad), sigma_m)
    return fixes
