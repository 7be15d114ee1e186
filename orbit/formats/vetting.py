"""The checks of how a table's states move, which every format gets."""

import enum
from dataclasses import replace
from pathlib import Path

import numpy as np

from orbit.diagnostics import warn
from orbit.formats.damage import Damage
from orbit.formats.misdated import hours_misdated, how_misdated
from orbit.formats.states import StateTable
from orbit.formats.stray_dates import lose_stray_dates, stray_dates
from orbit.numerics.arrays import Booleans
from orbit.propagation.neighbours import Track, jumps_m, stray_positions, stray_velocities, typical_miss_m

_WRONG_FRAME_FACTOR = 5
_LEAST_TELLING_M = 10.0


class Use(enum.Enum):
    """What a table is read for, which decides what its faults cost."""

    TRUTH = enum.auto()  # it must be whole: a fault refuses it
    AS_IT_IS = enum.auto()  # to convert or compare: a row that cannot be read is left out, and a stray one is named
    FIT = enum.auto()  # as measurements: stray rows are left out too


def track_of(table: StateTable) -> Track:
    return Track.of(table.seconds, table.states, table.frame == "ITRF")


def vetted(table: StateTable, damage: Damage, use: Use) -> StateTable:
    """Return the table without the rows and velocities that cannot be right, and report all its damage."""
    if use is Use.FIT:
        table = table.where(lose_stray_dates(table.gps_ns, table.lines, damage, is_sparse=True))
    table = _without_misdated_rows(table, damage, use)
    if use is Use.FIT:
        table = _without_lone_rows_out_of_order(table, damage)
    if len(table.gps_ns) >= 3 and not warn_of_wrong_frame(damage.path, table):
        stray = _stray_rows(table, damage, use)
        table = _without_stray_velocities(table, stray, damage)
        _note_jumps(table.where(~stray), damage)
        if use is Use.FIT:
            table = table.where(~stray)
    damage.report(len(table.gps_ns))
    return table


def warn_of_wrong_frame(path: Path, table: StateTable) -> bool:
    """Warn, and return True, if a table follows gravity far better with the Earth's spin put in or taken out."""
    if len(table.gps_ns) < 3:
        return False
    is_earth_fixed = table.frame == "ITRF"
    as_given_m = typical_miss_m(track_of(table))
    otherwise_m = typical_miss_m(Track.of(table.seconds, table.states, not is_earth_fixed))
    if not as_given_m > max(_WRONG_FRAME_FACTOR * otherwise_m, _LEAST_TELLING_M):
        return False
    seems = "inertial" if is_earth_fixed else "Earth-fixed (ITRF)"
    warn(
        f"{path} is read as {table.frame}, but it moves as if it were {seems}. If so, all that comes of it is wrong: "
        "check the frame that the file names, or orbit.frame."
    )
    return True


def off_the_orbit(miss_m: float) -> str:
    return f"the position is {miss_m / 1e3:,.1f} km from the orbit through its neighbours"


def _without_misdated_rows(table: StateTable, damage: Damage, use: Use) -> StateTable:
    """Record the rows that are whole hours or days out. Return the table without them, unless it is used as it is."""
    hours = hours_misdated(table)
    for offset_h in np.unique(hours[hours != 0]).tolist():
        lines = table.lines[hours == offset_h]
        cause = how_misdated(offset_h)
        if len(lines) > 1:
            cause += f", as are {len(lines) - 1:,} more up to line {lines.max()}"
        if use is Use.AS_IT_IS:
            damage.note(lines.min(), f"{cause}, and is kept as it is")
        else:
            damage.lose(lines.min(), cause, len(lines))
    return table if use is Use.AS_IT_IS else table.where(hours == 0)


def _without_lone_rows_out_of_order(table: StateTable, damage: Damage) -> StateTable:
    """Leave out each row that is alone in time, if its place in the file belies its date. In place it may be sound."""
    is_rising = np.diff(table.lines) > 0
    is_in_order = is_rising if 2 * is_rising.sum() >= len(is_rising) else ~is_rising
    is_lone = stray_dates(table.gps_ns)
    lost = is_lone.copy()
    for row in np.flatnonzero(is_lone):
        is_first_or_last = table.lines[row] in (table.lines.min(), table.lines.max())
        is_inside = 0 < row < len(lost) - 1
        lost[row] = not (is_in_order[max(row - 1, 0) : row + 1].all() and (is_inside or is_first_or_last))
        if lost[row]:
            damage.lose(table.lines[row], "its date is out of order, and far from all the others")
        else:
            damage.note(table.lines[row], "its date is far from all the others, so it is used unchecked")
    return table.where(~lost)


def _note_jumps(table: StateTable, damage: Damage) -> None:
    """Record where the orbit jumps, unless the file marks a break there. Nothing tells which side is right."""
    sizes_m = np.where(table.breaks, 0.0, jumps_m(track_of(table)))
    for row in np.flatnonzero(sizes_m):
        cause = f"the orbit jumps by {sizes_m[row] / 1e3:,.1f} km, so one side is wrong (does the clock step?)"
        damage.note(table.lines[row], f"{cause}; both are kept")


def _stray_rows(table: StateTable, damage: Damage, use: Use) -> Booleans:
    """Record the stray positions, and return which they are."""
    strays = stray_positions(track_of(table))
    for row in np.flatnonzero(strays.found):
        cause = off_the_orbit(strays.miss_m[row])
        if use is Use.FIT or (use is Use.TRUTH and strays.is_between[row]):
            damage.lose(table.lines[row], cause)
        else:
            damage.note(table.lines[row], f"{cause}, and is kept as it is")
    return strays.found


def _without_stray_velocities(table: StateTable, stray: Booleans, damage: Damage) -> StateTable:
    """Return the table with the velocities missing that disagree with its sound positions."""
    if np.isnan(table.states[:, 3]).all():
        return table
    rows = np.flatnonzero(~stray)
    wrong, errors_m_s = stray_velocities(track_of(table.where(~stray)))
    hint = " (are the velocities in another frame?)" if wrong.mean() > 0.5 else ""
    for row, error_m_s in zip(rows[wrong], errors_m_s[wrong], strict=True):
        cause = f"the velocity is {error_m_s:,.0f} m/s from that of the positions{hint}"
        if damage.must_be_whole and rows[0] < row < rows[-1]:  # at an end it may be an impulse
            damage.lose(table.lines[row], cause)
        damage.note(table.lines[row], f"{cause}, and is not used")
    states = table.states.copy()
    states[rows[wrong], 3:] = np.nan
    return replace(table, states=states)
