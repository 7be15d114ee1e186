"""One object's states as a file gives them, and the checks that every format shares."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from orbit.constants import EARTH_POLAR_RADIUS_M
from orbit.diagnostics import InputError
from orbit.earth.frames import Frame
from orbit.earth.time import SECOND_NS
from orbit.formats.damage import Damage
from orbit.numerics.arrays import Booleans, Floats, Integers

_FRAME_NAMES: dict[Frame, str] = {
    "GCRF": r"GCRF\d?|GCRS|ICRF\d?|EARTHICRF",
    "EME2000": "EME2000|EME2K|J2000|MJ2000EQ|EARTHMJ2000EQ",
    "TOD": "TOD|TODEARTH|TRUEOFDATE|EARTHTODEQ",
    "TEME": "TEME|TEMEOFDATE",
    "ITRF": r"ITRF\d*|ITRS|ECEF|ECF|WGS84|IG[SB]\d\d|EARTHFIXED|FIXED",
}
_FARTHEST_M = 2e9


@dataclass(frozen=True)
class StateTable:
    name: str
    gps_ns: Integers  # rising; an instant repeats only at a break
    states: Floats  # velocities are NaN where there are none
    frame: Frame
    breaks: Booleans  # a row that must not be joined to the one before
    clock_s: Floats | None = None  # NaN where missing
    clock_breaks: Booleans | None = None
    line_numbers: Integers | None = None  # in the text that it was read from

    @property
    def seconds(self) -> Floats:
        """The times, from the first row's."""
        seconds: Floats = (self.gps_ns - self.gps_ns[:1]) / SECOND_NS
        return seconds

    @property
    def lines(self) -> Integers:
        """Where each row stands in its file: its line, or else its number."""
        return np.arange(1, len(self.gps_ns) + 1) if self.line_numbers is None else self.line_numbers

    def where(self, rows: Booleans | Integers) -> Self:
        """Return the table with only these rows."""
        columns = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{name: column[rows] for name, column in columns.items() if np.ndim(column)})


def state_table(name: str, gps_ns: Integers, states: Floats, frame: Frame, line_numbers: Integers) -> StateTable:
    """Return a table of a file's rows, with no breaks."""
    return StateTable(name, gps_ns, states, frame, np.zeros(len(gps_ns), bool), line_numbers=line_numbers)


def with_impulses(table: StateTable) -> StateTable:
    """Return a table with a break wherever an instant is repeated, which is how ephemerides mark an impulse."""
    return replace(table, breaks=np.diff(table.gps_ns, prepend=table.gps_ns[:1]) == 0)


class EphemerisHints(NamedTuple):
    """What the scenario says of a file, under the keys of `[orbit]`."""

    frame: Frame | None = None
    time_scale: str | None = None
    position_unit: str | None = None
    velocity_unit: str | None = None
    date_order: str | None = None
    time_column: str | None = None
    time_format: str | None = None
    satellite: str | None = None
    binding: bool = True  # if not, they may be meant for another file, and give way to what this one says


def frame_named(name: str) -> Frame | None:
    plain = re.sub(r"[\W_]", "", name).upper()
    return next((frame for frame, names in _FRAME_NAMES.items() if re.fullmatch(names, plain)), None)


def agreed(path: Path, key: str, stated: str | None, hints: EphemerisHints) -> str | None:
    """What the file says, or else the hint."""
    hint: str | None = getattr(hints, key)
    if stated and hint and stated != hint and hints.binding:
        raise InputError(f"{path} says {stated}, but orbit.{key} is {hint}. Remove that key, or mend the file.")
    return stated or hint


def merge(tables: Sequence[StateTable]) -> StateTable:
    """One object from several SP3 files. Of two rows for one instant, the first that has a clock stays."""

    def joined(name: str) -> Floats:
        return np.concatenate([getattr(table, name) for table in sorted(tables, key=lambda table: -table.gps_ns[0])])

    gps_ns = joined("gps_ns")
    order = np.lexsort((np.isnan(joined("clock_s")), gps_ns))
    rows = order[np.unique(gps_ns[order], return_index=True)[1]]
    columns = {name: joined(name)[rows] for name in ("gps_ns", "states", "breaks", "clock_s", "clock_breaks")}
    return StateTable(name=tables[0].name, frame=tables[0].frame, **columns)  # type: ignore[arg-type]


def velocity_ratio(gps_ns: Integers, states: Floats) -> float:
    """How many times faster the positions move than the velocities say; NaN if that cannot be told."""
    chords, steps_s = np.diff(states[:, :3], axis=0), np.diff(gps_ns) / SECOND_NS
    travels = (states[1:, 3:] + states[:-1, 3:]) / 2 * steps_s[:, None]
    lengths, radii = np.linalg.norm(chords, axis=1), np.linalg.norm(states[1:, :3], axis=1)
    telling = (steps_s > 0) & (steps_s < np.sqrt(radii**3 / 4e14)) & (lengths > 10) & np.isfinite(travels[:, 0])
    if not telling.any():
        return np.nan
    return float(np.median(lengths[telling] ** 2 / np.maximum(np.sum(chords * travels, axis=1)[telling], 1e-9)))


def without_impossible_positions(table: StateTable, damage: Damage) -> StateTable:
    """Return the rows that are outside the Earth and within its reach. The others are recorded as lost."""
    radii = np.linalg.norm(np.clip(table.states[:, :3], -1e15, 1e15), axis=1)
    possible = (radii >= 0.99 * EARTH_POLAR_RADIUS_M) & (radii <= _FARTHEST_M)
    hint = " (is the unit right?)" if np.sum(possible) < np.sum(~possible) else ""
    for line_number, radius in zip(table.lines[~possible], radii[~possible], strict=True):
        place = "inside the Earth" if radius < _FARTHEST_M else "beyond any Earth orbit"
        damage.lose(line_number, f"the position is {radius / 1e3:.6g} km from the centre, {place}{hint}")
    return table.where(possible)


def checked(path: Path, table: StateTable) -> StateTable:
    """Return a table if its times rise, its positions are possible and its velocities are in its positions' unit."""
    if not len(table.gps_ns):
        raise InputError(f"{path} holds no positions.")
    steps = np.diff(table.gps_ns)
    if (disorder := (steps < 0) | ((steps == 0) & ~table.breaks[1:])).any():
        raise InputError(f"{path}, line {table.lines[disorder.argmax() + 1]}: this time is not after the one before.")
    without_impossible_positions(table, Damage(path, "rows", must_be_whole=True))
    ratio = velocity_ratio(table.gps_ns, np.clip(table.states, -1e15, 1e15))
    if abs(ratio - 1) > 0.2:
        raise InputError(
            f"{path}: the positions move {ratio:.3g} times as fast as the velocities say. Is the unit right?"
        )
    return table
