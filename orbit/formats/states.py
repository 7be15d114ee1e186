"""One object's states as a file gives them, and the checks that every format shares."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from orbit.arrays import Booleans, Floats, Integers
from orbit.constants import EARTH_GM_M3_S2, EARTH_POLAR_RADIUS_M, EARTH_SPIN_RAD_S
from orbit.diagnostics import InputError, warn
from orbit.earth.frames import Frame
from orbit.earth.time import SECOND_NS

_FRAME_NAMES: dict[Frame, str] = {
    "GCRF": "GCRF|GCRS|ICRF|EARTHICRF",
    "EME2000": "EME2000|EME2K|J2000|MJ2000EQ|EARTHMJ2000EQ",
    "TOD": "TOD|TRUEOFDATE",
    "TEME": "TEME",
    "ITRF": r"ITRF\d*|ITRS|ECEF|ECF|WGS84|IG[SB]\d\d|EARTHFIXED|FIXED",
}


@dataclass(frozen=True)
class StateTable:
    name: str
    gps_ns: Integers  # rising; an instant repeats only at a break
    states: Floats  # velocities are NaN where there are none
    frame: Frame
    breaks: Booleans  # a row that must not be joined to the one before
    clock_s: Floats | None = None  # NaN where missing
    clock_breaks: Booleans | None = None


@dataclass(frozen=True)
class EphemerisHints:
    """What the scenario says of a file, under the keys of `[orbit]`."""

    frame: Frame | None = None
    time_scale: str | None = None
    position_unit: str | None = None
    velocity_unit: str | None = None
    date_order: str | None = None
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


def checked(path: Path, table: StateTable, line_numbers: Integers) -> StateTable:
    if not len(table.gps_ns):
        raise InputError(f"{path} holds no positions.")
    steps = np.diff(table.gps_ns)
    if (disorder := (steps < 0) | ((steps == 0) & ~table.breaks[1:])).any():
        raise InputError(f"{path}, line {line_numbers[disorder.argmax() + 1]}: this time is not after the one before.")
    radii = np.linalg.norm(np.clip(table.states[:, :3], -1e15, 1e15), axis=1)
    if (wrong := (radii < 0.99 * EARTH_POLAR_RADIUS_M) | (radii > 2e9)).any():
        radius = radii[wrong.argmax()]
        raise InputError(
            f"{path}, line {line_numbers[wrong.argmax()]}: the position is {radius / 1e3:.6g} km from the centre, "
            f"{'inside the Earth' if radius < 2e9 else 'beyond any Earth orbit'}. Is the unit right?"
        )
    ratio = velocity_ratio(table.gps_ns, np.clip(table.states, -1e15, 1e15))
    if abs(ratio - 1) > 0.2:
        raise InputError(
            f"{path}: the positions move {ratio:.3g} times as fast as the velocities say. Is the unit right?"
        )
    return table


def warn_of_wrong_frame(path: Path, table: StateTable) -> None:
    """The Coriolis and centrifugal terms tell whether a table's axes turn with the Earth."""
    seconds, r = np.diff(table.gps_ns[:2000])[:, None] / SECOND_NS, table.states[:2000, :3]
    if len(r) < 3:
        return
    chords, spin, r = np.diff(r, axis=0) / seconds, np.array([0, 0, EARTH_SPIN_RAD_S]), r[1:-1]
    still = 2 * np.diff(chords, axis=0) / (seconds[1:] + seconds[:-1])
    still += EARTH_GM_M3_S2 * r / np.linalg.norm(r, axis=1, keepdims=True) ** 3
    turning = still + np.cross(spin, chords[1:] + chords[:-1] + np.cross(spin, r))
    as_given, other = (
        np.median(np.linalg.norm(miss, axis=1))
        for miss in ((turning, still) if table.frame == "ITRF" else (still, turning))
    )
    if as_given > 5 * other:
        seems = "inertial" if table.frame == "ITRF" else "Earth-fixed (ITRF)"
        warn(f"{path} is read as {table.frame}, but it moves as if it were {seems}. Check orbit.frame.")
