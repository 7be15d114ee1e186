"""An ephemeris as a table: a time, a position and perhaps a velocity on each row."""

import re
from array import array
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.frames import FRAMES, Frame
from orbit.formats.dates import FILE_SCALES, Dates
from orbit.formats.delimited import Delimited
from orbit.formats.states import EphemerisHints, StateTable, agreed, checked, frame_named, warn_of_wrong_frame

UNITS = {"m": 1.0, "km": 1e3, "m/s": 1.0, "km/s": 1e3, "dm/s": 0.1}
_TIME_WORDS = {"time", "date", "epoch", "datetime", "timestamp", "t", "mjd", "jd", *map(str.lower, FILE_SCALES)}
_TIME_WORDS |= {"utcgregorian", "taigregorian", "ttgregorian", "tdbgregorian"}
_TITLE = re.compile(
    r"(?:(?P<frame>(?<!time[ _])(?<!time)frame|coordinate[ _]system)|time[ _]?s(?:cale|ystem))"
    r"\s*[:=,;\t]\s*(?P<value>\w[\w -]*)",
    re.IGNORECASE,
)
_COORDINATE = re.compile(
    r"(?:.+_)??(?P<velocity>v_?|vel_?|velocity_)?(?:r|p|pos_?)?(?P<axis>[xyz])(?P<dot>_?dot|_vel|_velocity)?"
    r"(?:_(?!k?m\b|k?m_|dm_)[a-z0-9]+)??(?:_(?P<unit>[kd]?m)(?P<per>_?p?s|_sec|_per_s)?)?"
)


class _Layout(NamedTuple):
    time: list[int]  # one column, or the date's and the time's
    coordinates: list[int]
    stated: dict[str, str]  # by the key of [orbit] that could say the same
    day_count: float | None = None  # for a time in days: the MJD from which it counts


def parse_csv(path: Path, lines: list[str], hints: EphemerisHints) -> StateTable:
    table = Delimited(path, lines, least_numbers=3)
    first_row = next(table.rows())[1]
    layout = _named_layout(table, first_row) or _bare_layout(table, first_row)
    for match in filter(None, map(_TITLE.search, table.title)):
        if match["frame"]:
            frame = frame_named(match["value"]) or frame_named(match["value"].split()[0])
            _state(path, layout.stated, "frame", frame or match["value"].strip())
        else:
            _state(path, layout.stated, "time_scale", _scale_named(match["value"].split()[0]))
    dates, values, width = Dates(path), array("d"), max(layout.time + layout.coordinates) + 1
    for line_number, row in table.rows():
        if len(row) < width or (len(row) < len(first_row) and not row[-1]):
            raise table.cut_off(line_number, max(width, len(first_row)))
        blank = [row[column].lower() in ("", "nan") for column in layout.coordinates]
        if all(blank[:3]):  # a step without a fix
            continue
        if layout.day_count is None:
            dates.add_text(line_number, " ".join(row[column] for column in layout.time))
        else:
            dates.add_mjd(line_number, table.number(line_number, row[layout.time[0]]) + layout.day_count)
        known = layout.coordinates[:3] if all(blank[3:]) else layout.coordinates
        values.extend([*(table.number(line_number, row[column]) for column in known), np.nan, np.nan, np.nan][:6])
    if not values:
        raise InputError(f"{path} holds no positions.")
    if dates.marked_utc:
        _state(path, layout.stated, "time_scale", "UTC")

    given = _settled(path, layout, hints)
    states = np.clip(np.array(values).reshape(-1, 6), -1e15, 1e15)
    states *= np.repeat([UNITS[given["position_unit"]], UNITS[given.get("velocity_unit", "m/s")]], 3)
    gps_ns, line_numbers = dates.instants(given["time_scale"], hints.date_order), dates.line_numbers
    rows = np.argsort(gps_ns, kind="stable") if gps_ns[0] > gps_ns[-1] else np.arange(len(gps_ns))
    rows = rows[np.append(True, (np.diff(gps_ns[rows]) != 0) | np.diff(states[rows, :3], axis=0).any(axis=1))]
    found = StateTable(path.stem, gps_ns[rows], states[rows], cast(Frame, given["frame"]), np.zeros(len(rows), bool))
    warn_of_wrong_frame(path, checked(path, found, line_numbers[rows]))
    return found


def _scale_named(word: str) -> str:
    """GMAT's columns are named like UTCGregorian."""
    name = word.upper().removesuffix("GREGORIAN")
    return FILE_SCALES[name] if name in ("UTCG", "GMT", "GPST", "TDT") else name


def _state(path: Path, stated: dict[str, str], key: str, value: str) -> None:
    if stated.setdefault(key, value) != value:
        raise InputError(f"{path} gives its {key.replace('_', ' ')} both as {stated[key]} and as {value}. Mend one.")


def _settled(path: Path, layout: _Layout, hints: EphemerisHints) -> dict[str, str]:
    choices = {"frame": FRAMES, "time_scale": ("UTC", "GPS", "TAI", "TT"), "position_unit": ("m", "km")}
    if len(layout.coordinates) == 6:
        choices["velocity_unit"] = ("m/s", "km/s", "dm/s")
    given = {key: value for key in choices if (value := agreed(path, key, layout.stated.get(key), hints))}
    if missing := [f"orbit.{key} ({', '.join(names)})" for key, names in choices.items() if key not in given]:
        raise InputError(f"{path} does not say all that it takes to read it. Set {' and '.join(missing)}.")
    for key, value in given.items():
        if value not in (FILE_SCALES if key == "time_scale" else choices[key]):
            raise InputError(
                f"{path} gives its {key.replace('_', ' ')} as {value}; {', '.join(choices[key])} would do."
            )
    return given


def _named_layout(table: Delimited, first_row: list[str]) -> _Layout | None:
    names = table.header or []
    stated: dict[str, str] = {}
    columns: dict[int, int] = {}
    spill = max(len(first_row) - len(names), 0) if first_row[-1] else 0  # a date that blanks have split
    for column, name in enumerate(names):
        if (match := _COORDINATE.fullmatch(name)) and not re.search(r"sigma|std|err|cov|acc", name):
            moving = bool(match["velocity"] or match["dot"] or match["per"])
            if columns.setdefault(3 * moving + "xyz".index(match["axis"]), column + spill) != column + spill:
                raise InputError(f"{table.path} has several columns like {name}; keep one object's.")
            key, unit = ("velocity_unit", f"{match['unit']}/s") if moving else ("position_unit", match["unit"])
            if match["unit"] and stated.setdefault(key, unit) != unit:
                raise InputError(f"{table.path} mixes {stated[key]} and {unit} in its columns; one unit would do.")
            for frame in filter(None, map(frame_named, name.split("_"))):
                _state(table.path, stated, "frame", frame)
    if not columns:
        return None
    times = [
        column for column, name in enumerate(names) if _TIME_WORDS & set(name.split("_")) and column < len(first_row)
    ]
    if not times or sorted(columns) not in ([0, 1, 2], [0, 1, 2, 3, 4, 5]):
        raise InputError(
            f"{table.path} has the columns {', '.join(names)}; a time, x, y, z and perhaps vx, vy, vz would do."
        )
    dated = [column for column in times if re.search(r"\d[-/.: ]\w+[-/.:, ]", first_row[column])]
    if len(dated) == 2 and (":" in first_row[dated[0]]) != (":" in first_row[dated[1]]):
        times = sorted(dated, key=lambda column: ":" in first_row[column])
    else:
        times = list(range((dated or times)[0], (dated or times)[0] + spill + 1))
    words = [word for column in times if column < len(names) for word in names[column].split("_")]
    for scale in filter(FILE_SCALES.__contains__, map(_scale_named, words)):
        _state(table.path, stated, "time_scale", scale)
    day_count = 0.0 if "mjd" in words else -2_400_000.5 if "jd" in words else None
    return _Layout(times, [columns[axis] for axis in sorted(columns)], stated, day_count)


def _bare_layout(table: Delimited, first_row: list[str]) -> _Layout:
    """No header: the time comes first, and ends with the cell that has a colon."""
    cells = [column for column, cell in enumerate(first_row) if cell]
    last_of_time = next((column for column in cells if ":" in first_row[column]), cells[0])
    coordinates = [column for column in cells if column > last_of_time]
    if len(coordinates) not in (3, 6):
        raise InputError(
            f"{table.path} is not an SP3, an OEM or a table that can be read. "
            "A header like `utc,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s` would do."
        )
    return _Layout([column for column in cells if column <= last_of_time], coordinates, {})
