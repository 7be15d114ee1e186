"""An ephemeris as a table: a time, a position and perhaps a velocity on each row."""

import math
import re
from array import array
from collections import Counter
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from orbit.diagnostics import InputError, warn
from orbit.earth.frames import FRAMES, Frame
from orbit.formats.damage import Damage, LineFault
from orbit.formats.dates import FILE_SCALES, Dates
from orbit.formats.delimited import Delimited
from orbit.formats.states import EphemerisHints, StateTable, agreed, checked, frame_named, state_table
from orbit.formats.table_coordinates import Coordinate, coordinates_named
from orbit.formats.table_fractions import Fraction, fraction_of, fractions_among
from orbit.formats.table_times import TimeColumns, bare_times, columns_of, named_times, scale_named, warn_of_other_times
from orbit.formats.telemetry import tidied
from orbit.numerics.arrays import Floats, Integers

UNITS = {"m": 1.0, "km": 1e3, "m/s": 1.0, "km/s": 1e3, "dm/s": 0.1}
_TITLE = re.compile(
    r"(?:(?P<frame>(?<!time[ _])(?<!time)frame|coordinate[ _]system)|time[ _]?s(?:cale|ystem))"
    r"\s*[:=,;\t]\s*(?P<value>\w[\w -]*)",
    re.IGNORECASE,
)
_OTHER_CENTRE = re.compile(
    r"(?:cent(?:er|re|ral)|origin)[\w ]*[:=,;\t]\s*(sun|moon|luna|mars|venus|jupiter|solar system)\b", re.IGNORECASE
)
_MISSING = ("", "nan")


class _Layout(NamedTuple):
    times: list[TimeColumns]  # the first is used
    coordinates: list[int]  # the cells of the position, and of any velocity
    stated: dict[str, str]  # by the key of [orbit] that could say the same
    usual: dict[str, str]  # likewise, what the program that wrote it means if nothing is said
    fraction: Fraction | None = None  # of a second, to add to the time


def parse_csv(path: Path, lines: list[str], hints: EphemerisHints, damage: Damage) -> StateTable:
    """Return a table's sound rows in time order. The others are recorded in `damage`."""
    table = Delimited(path, lines, least_numbers=3)
    layout = _named_layout(table, hints) or _bare_layout(table, hints)
    _add_what_the_title_states(table, layout.stated)
    dates, fractions_ns, states = _read_rows(table, layout, damage)
    if dates.marked_utc:
        _state(path, layout.stated, "time_scale", "UTC")
    if not len(states):
        damage.report(0)
        raise InputError(f"{path} holds no positions.")

    given = _settled(path, layout, hints)
    states *= np.repeat([UNITS[given["position_unit"]], UNITS[given.get("velocity_unit", "m/s")]], 3)
    gps_ns, sound = dates.sound_instants(given["time_scale"], damage, hints.date_order)
    gps_ns = gps_ns + fractions_ns[sound]
    warn_of_other_times(table, layout.times, given["time_scale"], hints.date_order)
    found = state_table(path.stem, gps_ns, states[sound], cast(Frame, given["frame"]), dates.line_numbers[sound])
    found = tidied(found, damage)
    if not len(found.gps_ns):
        damage.report(0)
    return checked(path, found)


def _read_rows(table: Delimited, layout: _Layout, damage: Damage) -> tuple[Dates, Integers, Floats]:
    """Return the dates of the rows that can be read, the nanoseconds to add, and the states in the file's own units."""
    dates = Dates(table.path)
    fractions_ns = array("q")
    values = array("d")
    time_cells = [cell for column in layout.times[0].columns for cell in column.cells]
    time_cells += layout.fraction.column.cells if layout.fraction else ()
    needed = max(time_cells + layout.coordinates) + 1
    usual = len(table.sample[0])
    for line_number, row in table.rows():
        try:
            if len(row) < needed or (len(row) < usual and not row[-1]):
                raise table.cut_off(line_number, max(needed, usual))
            if len(row) >= usual + needed - 1 and row[usual + needed - 2]:
                damage.note(line_number, "a second row seems to follow on this line, and is passed over")
            state = _state_of(table, line_number, [row[cell] for cell in layout.coordinates])
            if state is not None:
                fraction_ns = layout.fraction.nanoseconds(table, line_number, row) if layout.fraction else 0
                layout.times[0].add(dates, table, line_number, row)
                fractions_ns.append(fraction_ns)
                values.extend(state)
        except LineFault as fault:
            damage.lose(line_number, fault.cause)
    return dates, np.array(fractions_ns, np.int64), np.clip(np.array(values).reshape(-1, 6), -1e15, 1e15)


def _state_of(table: Delimited, line_number: int, cells: list[str]) -> list[float] | None:
    """Return a row's position and its velocity, which may be NaN; or None for a step without a fix."""
    missing = [cell.lower() in _MISSING for cell in cells]
    if all(missing[:3]):
        return None
    if all(missing[3:]):
        return [*(table.number(line_number, cell) for cell in cells[:3]), math.nan, math.nan, math.nan]
    return [table.number(line_number, cell) for cell in cells]


def _add_what_the_title_states(table: Delimited, stated: dict[str, str]) -> None:
    for line_number, line in enumerate(table.title, 1):
        if centre := _OTHER_CENTRE.search(line):
            raise LineFault(table.path, line_number, f"the table is about the {centre[1]}; only the Earth would do")
        match = _TITLE.search(line)
        if match and match["frame"]:
            frame = frame_named(match["value"]) or frame_named(match["value"].split()[0])
            _state(table.path, stated, "frame", frame or match["value"].strip())
        elif match:
            _state(table.path, stated, "time_scale", scale_named(match["value"].split()[0]))


def _state(path: Path, stated: dict[str, str], key: str, value: str) -> None:
    """Record what a file states, unless it has stated otherwise."""
    if stated.setdefault(key, value) != value:
        raise InputError(f"{path} gives its {key.replace('_', ' ')} both as {stated[key]} and as {value}. Mend one.")


def _settled(path: Path, layout: _Layout, hints: EphemerisHints) -> dict[str, str]:
    """Return the frame, the time scale and the units: from the file, or else from the hints."""
    choices = {"frame": FRAMES, "time_scale": ("UTC", "GPS", "TAI", "TT"), "position_unit": ("m", "km")}
    if len(layout.coordinates) == 6:
        choices["velocity_unit"] = ("m/s", "km/s", "dm/s")
    given = {key: value for key in choices if (value := agreed(path, key, layout.stated.get(key), hints))}
    if "frame" in layout.usual and "frame" not in given:
        warn(f"{path} names no frame, so GMAT's default is taken, {layout.usual['frame']}. Set orbit.frame to say so.")
    given = {key: value for key, value in layout.usual.items() if key in choices} | given
    if missing := [f"orbit.{key} ({', '.join(names)})" for key, names in choices.items() if key not in given]:
        raise InputError(f"{path} does not say all that it takes to read it. Set {' and '.join(missing)}.")
    for key, value in given.items():
        if value not in (FILE_SCALES if key == "time_scale" else choices[key]):
            raise InputError(
                f"{path} gives its {key.replace('_', ' ')} as {value}; {', '.join(choices[key])} would do."
            )
    return given


def _named_layout(table: Delimited, hints: EphemerisHints) -> _Layout | None:
    """Return the layout that the header gives, or None if it names no coordinate."""
    names = table.header or []
    coordinates = coordinates_named(table.path, names, hints.frame)
    if not coordinates:
        return None
    columns = columns_of(table)
    taken = [each.column for each in coordinates]
    others = [column for k, column in enumerate(columns) if k not in taken]
    fractions = fractions_among(table, others)
    whole = [column for column in others if column not in [each.column for each in fractions]]
    times = named_times(table, whole, hints)
    if not times or [each.place for each in coordinates] not in ([0, 1, 2], [0, 1, 2, 3, 4, 5]):
        raise InputError(
            f"{table.path} has the columns {', '.join(names)}; a time, x, y, z and perhaps vx, vy, vz would do."
        )
    stated: dict[str, str] = {}
    for coordinate in coordinates:
        key = "position_unit" if coordinate.place < 3 else "velocity_unit"
        if coordinate.unit and stated.setdefault(key, coordinate.unit) != coordinate.unit:
            raise InputError(
                f"{table.path} mixes {stated[key]} and {coordinate.unit} in its columns; one unit would do."
            )
        if coordinate.frame:
            _state(table.path, stated, "frame", coordinate.frame)
    for scale in times[0].scales:
        _state(table.path, stated, "time_scale", scale)
    cells = [columns[k].cells[0] for k in taken]
    return _Layout(times, cells, stated, _usual(times[0], coordinates[0]), fraction_of(table, times[0], fractions))


def _usual(times: TimeColumns, x: Coordinate) -> dict[str, str]:
    """Return what GMAT and FreeFlyer mean without saying so. Their reports are told by how they name the time."""
    kilometres = {"position_unit": "km", "velocity_unit": "km/s"}
    if times.words & {"gregorian", "modjulian"}:
        spacecraft = times.columns[0].name.rpartition("_")[0]
        names_no_system = bool(spacecraft) and x.name == f"{spacecraft}_x"
        return kilometres | {"frame": "EME2000"} if names_no_system else kilometres
    if times.columns[0].name.endswith("_epochtext"):
        return kilometres
    return {}


def _bare_layout(table: Delimited, hints: EphemerisHints) -> _Layout:
    """Return the layout that most of the first rows have: a time, and then three or six numbers."""
    layouts: Counter[tuple[TimeColumns, tuple[int, ...]]] = Counter()
    for row in (row for row in table.sample if sum(map(bool, row)) > 3):
        times = bare_times(table, row, hints)
        coordinates = tuple(cell for cell, text in enumerate(row) if text and cell > times.columns[-1].cells[-1])
        if len(coordinates) in (3, 6):
            layouts[times, coordinates] += 1
    if not layouts:
        raise InputError(
            f"{table.path} is not an ephemeris or a table that can be read. "
            "A header like `utc,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s` would do."
        )
    times, coordinates = layouts.most_common(1)[0][0]
    stated = {"time_scale": times.scales[0]} if times.scales else {}
    return _Layout([times], list(coordinates), stated, {})
