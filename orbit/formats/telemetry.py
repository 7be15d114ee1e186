"""The rows of a table as a log leaves them: without a fix, stale, repeated and out of order."""

from dataclasses import replace

import numpy as np

from orbit.formats.damage import Damage
from orbit.formats.states import StateTable, without_impossible_positions
from orbit.formats.vetting import off_the_orbit, track_of
from orbit.numerics.arrays import Booleans
from orbit.propagation.neighbours import LEAST_STRAY_M, stray_positions

_GEOSTATIONARY_M = (41e6, 43e6)  # the radii at which something can stand still above the Earth
_HIGHEST_GROUND_M = 6.4e6


def tidied(table: StateTable, damage: Damage) -> StateTable:
    """Return the sound rows in time order, one for each instant, or two at an impulse."""
    if not damage.must_be_whole:
        table = _without_zeros(table, damage)
    table = without_impossible_positions(table, damage)
    table = _in_time_order(table, damage)
    table = _without_repeats(table, damage)
    table = _without_stale_rows(table, damage)
    table = _without_conflicts(table, damage)
    return _without_zero_velocities(table, damage)


def _without_zeros(table: StateTable, damage: Damage) -> StateTable:
    """Leave out the zeros that a receiver writes when it has no fix. However many, they cast no doubt on the rest."""
    has_fix = np.asarray(table.states[:, :3].any(axis=1))
    for line_number in table.lines[~has_fix]:
        damage.note(line_number, "a position of zeros is taken as no fix")
    return table.where(has_fix)


def _in_time_order(table: StateTable, damage: Damage) -> StateTable:
    """Sort the rows. A table may list the newest first."""
    steps = np.diff(table.gps_ns)
    if np.sum(steps < 0) > np.sum(steps > 0):
        table = table.where(np.arange(len(table.gps_ns))[::-1])
    for line_number in table.lines[1:][np.diff(table.gps_ns) < 0]:
        if damage.must_be_whole:
            damage.lose(line_number, "this time is not after the one before")
        damage.note(line_number, "the rows go back in time, and are sorted")
    return table.where(np.argsort(table.gps_ns, kind="stable"))


def _without_repeats(table: StateTable, damage: Damage) -> StateTable:
    """Keep one of the rows that have the same time and position. A new velocity on the next line is an impulse."""
    order = np.lexsort((*table.states[:, :3].T, table.gps_ns))
    table = table.where(order)
    repeats = (np.diff(table.gps_ns) == 0) & ~np.diff(table.states[:, :3], axis=0).any(axis=1)
    is_next_line = np.abs(np.diff(table.lines)) == 1
    is_impulse = repeats & is_next_line & (np.abs(np.diff(table.states[:, 3:], axis=0)) > 0).any(axis=1)
    for line_number in table.lines[1:][repeats & ~is_next_line]:
        damage.note(line_number, "a row is repeated, and counts once")
    if not len(order):
        return table
    return replace(table, breaks=np.append(False, is_impulse)).where(np.append(True, ~repeats | is_impulse))


def _can_stand_still(table: StateTable) -> Booleans:
    """Which positions are on the ground or geostationary."""
    radii = np.linalg.norm(table.states[:, :3], axis=1)
    is_geostationary = (radii > _GEOSTATIONARY_M[0]) & (radii < _GEOSTATIONARY_M[1])
    is_on_ground = len(radii) > 0 and np.median(radii) < _HIGHEST_GROUND_M
    still: Booleans = (is_geostationary | is_on_ground) & (table.frame == "ITRF")
    return still


def _without_stale_rows(table: StateTable, damage: Damage) -> StateTable:
    """Leave out the rows in which a logger has put a new time on the last fix that it had."""
    stale = np.zeros(len(table.gps_ns), bool)
    stale[1:] = ~np.diff(table.states[:, :3], axis=0).any(axis=1) & (np.diff(table.gps_ns) > 0)
    stale &= ~_can_stand_still(table)
    for line_number in table.lines[stale]:
        if damage.must_be_whole:
            damage.lose(line_number, "the position has not moved since the row before")
        damage.note(line_number, "the position has not moved since the row before, and is taken as no fix")
    return table.where(~stale)


def _in_conflict(table: StateTable) -> Booleans:
    """Which rows share their time with a row at another position."""
    repeats = np.flatnonzero((np.diff(table.gps_ns) == 0) & ~table.breaks[1:])
    return np.isin(table.gps_ns, table.gps_ns[repeats])


def _without_conflicts(table: StateTable, damage: Damage) -> StateTable:
    """Of several positions for one instant, keep that on the orbit through the neighbours; or none, if none is."""
    if not _in_conflict(table).any():
        return table
    if damage.must_be_whole:
        damage.lose(table.lines[_in_conflict(table)][:2].max(), "this time is not after the one before")
    strays = stray_positions(track_of(table), doubted=_in_conflict(table))
    lost = strays.found & _in_conflict(table)
    for row in np.flatnonzero(lost):
        damage.lose(table.lines[row], f"another row has this time, and {off_the_orbit(strays.miss_m[row])}")
    table = table.where(~lost)

    kept = ~_in_conflict(table)
    for gps_ns in np.unique(table.gps_ns[~kept]):
        rows = np.arange(*np.searchsorted(table.gps_ns, [gps_ns, gps_ns + 1]))
        rows = rows[np.argsort(table.lines[rows])]
        if np.ptp(table.states[rows, :3], axis=0).max() < LEAST_STRAY_M:
            kept[rows[0]] = True
            damage.note(table.lines[rows[1]], "a time is repeated with nearly the same position; the first counts")
        else:
            damage.lose(table.lines[rows[1]], f"line {table.lines[rows[0]]} has this time too, elsewhere", len(rows))
    return table.where(kept)


def _without_zero_velocities(table: StateTable, damage: Damage) -> StateTable:
    """Take a velocity of exactly zero as missing, as receivers mean it."""
    zero = ~table.states[:, 3:].any(axis=1) & ~_can_stand_still(table)
    if zero.any():
        damage.note(table.lines[zero].min(), f"a velocity of zero is taken as missing, on {zero.sum():,} rows in all")
    states = table.states.copy()
    states[zero, 3:] = np.nan
    return replace(table, states=states)
