"""Rows whose dates are out by whole hours or days, as when a week's number changes late or a clock to summer time.

From one line to the next the date then leaps, while the positions go on as if it had not.
"""

import numpy as np

from orbit.earth.time import SECOND_NS
from orbit.formats.states import StateTable
from orbit.numerics.arrays import Integers
from orbit.propagation.neighbours import LEAST_STRAY_M, Track

_HOUR_NS = 3600 * SECOND_NS
_LEAST_SPEED_M_S = 50.0  # what stands still above the Earth is in the same place at any hour


def hours_misdated(table: StateTable) -> Integers:
    """Return by how many hours each row's date is late, against those of most of the rows."""
    order = np.argsort(table.lines, kind="stable")
    leaps_h = _false_leaps_h(table.where(order))
    offsets_h = np.empty(len(order), np.int64)
    offsets_h[order] = np.cumsum(np.append(0, leaps_h))[: len(order)]
    offsets, counts = np.unique(offsets_h, return_counts=True)
    return offsets_h - offsets[counts.argmax()] if len(order) else offsets_h


def _false_leaps_h(table: StateTable) -> Integers:
    """Return the whole hours of each step from line to line that the positions belie; zero for the other steps."""
    steps_ns = np.diff(table.gps_ns)
    leaps_h: Integers = np.rint(steps_ns / _HOUR_NS).astype(np.int64)
    steps_s = (steps_ns - leaps_h * _HOUR_NS) / SECOND_NS
    if not leaps_h.any():
        return leaps_h
    track = Track.of(np.cumsum(np.append(0.0, steps_s)), table.states, table.frame == "ITRF")

    # Take the hours out. Does the row between a leap and a plain step then lie on the path through its neighbours?
    is_leap = leaps_h != 0
    middles = 1 + np.flatnonzero((is_leap[:-1] != is_leap[1:]) & (steps_s[:-1] * steps_s[1:] > 0))
    leaps = np.where(is_leap[middles], middles, middles - 1)
    share_of_far_end = 1 - steps_s[leaps] / (steps_s[middles - 1] + steps_s[middles])
    is_on_path = track.misses_m(middles - 1, middles + 1, middles) < LEAST_STRAY_M * share_of_far_end
    chords_m = np.linalg.norm(table.states[leaps + 1, :3] - table.states[leaps, :3], axis=1)
    is_moving = chords_m > _LEAST_SPEED_M_S * np.abs(steps_s[leaps])
    is_false = np.isin(np.arange(len(leaps_h)), leaps[is_on_path & is_moving])
    return np.where(is_false, leaps_h, 0)


def how_misdated(hours: int) -> str:
    amount = f"{abs(hours):,} h" if hours % 24 else f"{abs(hours) // 24:,} d"
    return f"by its position, its date is {amount} too {'late' if hours > 0 else 'early'} beside those of most rows"
