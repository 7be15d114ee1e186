"""Fixes from three satellites, with the clock carried on from the full fixes of a limited time before."""

from typing import NamedTuple

import numpy as np

from gpssim.receiver.fix import Fixes, Signals, record
from gpssim.receiver.normal_equations import gdop, no_rows, pdop, solved, with_row
from gpssim.signal.receiver_clock import JUMP_M
from orbit.formats.variables import Status
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, loop
from orbit.numerics.trilateration import trilaterate
from orbit.numerics.vectors import load, norm, subtract, unit

_FASTEST_M_S = 11_200.0
_APART = 100.0  # the two points that three ranges allow, in standard deviations; nearer, the errors are not linear


class Hold(NamedTuple):
    longest_s: float
    offset_density: float  # of the clock's noise, in m²/s
    drift_density: float  # m²/s³


@inline
def _without_jumps(clock_m: float) -> float:
    return float(clock_m - JUMP_M * np.rint(clock_m / JUMP_M))


@inline
def _carried(fixes: Fixes, hold: Hold, seconds: Floats, oldest: int, latest: int, row: int) -> tuple[float, float]:
    """The line through two fixes' clocks, and its variance."""
    base_s, ahead_s = seconds[latest] - seconds[oldest], seconds[row] - seconds[latest]
    lever, last = ahead_s / base_s, fixes.clock_bias[latest]
    clock = last + lever * _without_jumps(last - fixes.clock_bias[oldest])
    variance = (1 + lever) ** 2 * fixes.clock_variance[latest] + lever**2 * fixes.clock_variance[oldest]
    wander = (1 + lever) * ahead_s * (hold.offset_density + hold.drift_density * ahead_s * base_s / 3)
    return _without_jumps(clock) if abs(last) <= JUMP_M / 2 else clock, variance + wander


@loop
def add_held_fixes(fixes: Fixes, signals: Signals, seconds: Floats, hold: Hold) -> None:
    """It takes two full fixes within the longest hold, to know the drift."""
    stop, oldest, latest = 0, 0, -1
    for row in range(len(seconds)):
        first, stop = stop, stop + signals.counts[row]
        latest = row if fixes.n_used[row] >= 4 else latest
        while oldest < latest and (fixes.n_used[oldest] < 4 or seconds[row] - seconds[oldest] > hold.longest_s + 1e-6):
            oldest += 1
        count, i, j, k = 0, 0, 0, 0
        for signal in range(first, stop):
            if signals.used[signal]:
                count, i, j, k = count + 1, j, k, signal
        if count != 3 or oldest >= latest:
            continue
        clock, variance = _carried(fixes, hold, seconds, oldest, latest, row)
        if abs(abs(clock) - JUMP_M / 2) < 6 * variance**0.5:  # the clock may have jumped, or not yet
            continue
        radii = signals.ranges[i] - clock, signals.ranges[j] - clock, signals.ranges[k] - clock
        one, other = trilaterate(
            load(signals.positions, i), load(signals.positions, j), load(signals.positions, k), radii
        )
        before = load(fixes.position, latest)
        receiver, other = (one, other) if norm(subtract(one, before)) < norm(subtract(other, before)) else (other, one)
        out_of_reach = norm(subtract(other, before)) > _FASTEST_M_S * (seconds[row] - seconds[latest])
        sums = with_row(no_rows(), (0.0, 0.0, 0.0), 0.0, 1 / variance)  # the clock as a fourth measurement
        for signal in (i, j, k):
            sums = with_row(
                sums, unit(subtract(receiver, load(signals.positions, signal))), 0.0, 1 / signals.variances[signal]
            )
        solution, mean_weight = solved(sums), (sums.weight - 1 / variance) / 3
        fixes.status[row] = Status.POOR_GEOMETRY
        if out_of_reach and norm(subtract(receiver, other)) > _APART * pdop(solution):
            record(fixes, row, receiver, clock, solution, 1.0)
            fixes.pdop[row], fixes.gdop[row] = pdop(solution) * mean_weight**0.5, gdop(solution) * mean_weight**0.5
            fixes.n_used[row] = 3
