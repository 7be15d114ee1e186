"""Velocity and clock drift from the Doppler shifts, at each fix."""

import numpy as np

from gpssim.receiver.fix import Fixes, Signals
from gpssim.receiver.normal_equations import no_rows, solved, with_row
from orbit.constants import EARTH_SPIN_RAD_S, LIGHT_SPEED_M_S
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import kernel
from orbit.numerics.vectors import cross, dot, load, scale, store, subtract, unit


@kernel
def solve_velocities(fixes: Fixes, signals: Signals, rates: Floats, velocities: Floats, weighted: bool) -> Floats:
    """A row for each step: the velocity relative to the Earth, and the drift.

    `rates` are range rates with the transmitters' drifts put back, and `velocities` theirs, inertial.
    """
    solutions, stop = np.full((len(signals.counts), 4), np.nan), 0
    for row in range(len(solutions)):
        first, stop = stop, stop + signals.counts[row]
        receiver, sums, count = load(fixes.position, row), no_rows(), 0
        for k in range(first, stop):
            if signals.used[k] and np.isfinite(rates[k]):
                sight = unit(subtract(load(signals.positions, k), receiver))
                receding = dot(sight, load(velocities, k))
                slowing, weight = 1 / (1 + receding / LIGHT_SPEED_M_S), 1 / signals.variances[k] if weighted else 1.0
                sums, count = with_row(sums, scale(-slowing, sight), rates[k] - slowing * receding, weight), count + 1
        if count >= 4:
            solution = solved(sums)
            store(solutions, row, subtract(solution.offset, cross((0.0, 0.0, EARTH_SPIN_RAD_S), receiver)))
            solutions[row, 3] = solution.clock
    return solutions
