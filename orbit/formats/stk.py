"""STK's ephemeris files (.e), which GMAT and FreeFlyer write too."""

import math
import re
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from orbit.diagnostics import InputError, warn
from orbit.earth.frames import Frame
from orbit.earth.time import Instant
from orbit.formats.damage import LineFault, fault
from orbit.formats.dates import Dates
from orbit.formats.states import StateTable, checked, frame_named, state_table, with_impulses
from orbit.formats.text import number
from orbit.numerics.arrays import Integers

_DATA_KEYWORD = re.compile(r"ephemeris(?P<frame>eci|ecf)?timepos(?P<velocity>vel)?(?P<acceleration>acc)?")
_UNITS_M = {"meters": 1.0, "m": 1.0, "kilometers": 1e3, "km": 1e3, "feet": 0.3048, "ft": 0.3048}
_DATE_FORMATS = ("utcg", "iso-ymd", "iso-yd")
_LONGEST_S = 3.2e9
# These keywords change nothing in the states.
_PASSED_OVER = re.compile(r"stk\.v.*|begin|end|scenarioepoch|interpolation.*|covariance.*|messagelevel|[-+.\d].*")

_Keywords = dict[str, tuple[int, str]]  # each one's line and value, by its name in lower case


def is_stk(lines: list[str]) -> bool:
    return any(re.match(r"\s*(stk\.v\.\d|begin\s+ephemeris\s*$)", line, re.IGNORECASE) for line in lines[:20])


def parse_stk(path: Path, lines: list[str]) -> tuple[StateTable, str]:
    """Return the table, and its time scale. A repeated time marks an impulse."""
    keywords, data_start = _keywords(path, lines)
    layout = _DATA_KEYWORD.fullmatch(lines[data_start - 1].strip().lower())
    if layout is None:
        raise fault(
            path, data_start, "EphemerisTimePos, EphemerisTimePosVel or EphemerisTimePosVelAcc", lines[data_start - 1]
        )
    _choice(path, keywords, "CentralBody", ("earth",))
    frame = _frame(path, keywords, layout["frame"])
    unit_m = _UNITS_M[_choice(path, keywords, "DistanceUnit", tuple(_UNITS_M))]
    has_dates = _choice(path, keywords, "TimeFormat", ("epsec", *_DATE_FORMATS)) != "epsec"
    _choice(path, keywords, "TimeScale", ("utc",))
    count = 3 * (1 + bool(layout["velocity"]) + bool(layout["acceleration"]))

    rows = _announced_rows(path, lines, list(_data_rows(lines, data_start)), keywords)
    values = array("d")
    for line_number, words in rows:
        try:
            if len(words) != count + 1 and not (has_dates and len(words) > count):
                raise ValueError
            values.extend([*map(number, words[-count:]), math.nan, math.nan, math.nan][:6])
        except ValueError:
            raise fault(
                path, line_number, f"a time and {count} numbers (is the file cut off?)", " ".join(words)
            ) from None
    times = [(line_number, " ".join(words[:-count])) for line_number, words in rows]
    gps_ns = _dated(path, times) if has_dates else _from_epoch(path, times, keywords)
    if unknown := [name for name in keywords if not _PASSED_OVER.fullmatch(name)]:
        warn(f"{path} declares {', '.join(unknown)}, which is not applied.")
    states = unit_m * np.clip(np.array(values).reshape(-1, 6), -1e15, 1e15)
    table = state_table(path.stem, gps_ns, states, frame, np.array([line_number for line_number, _ in rows]))
    return checked(path, with_impulses(table)), "UTC"


def _keywords(path: Path, lines: list[str]) -> tuple[_Keywords, int]:
    """Return the keywords above the data, and the number of the line that announces it."""
    keywords: _Keywords = {}
    for line_number, line in enumerate(lines, 1):
        name, *value = line.split() or ["#"]
        if name.lower().startswith("ephemeris"):
            return keywords, line_number
        if not name.startswith("#"):
            keywords[name.lower()] = (line_number, " ".join(value))
    raise InputError(f"{path} is an STK file, but has no line like EphemerisTimePosVel. Is it cut off, or an attitude?")


def _choice(path: Path, keywords: _Keywords, name: str, choices: tuple[str, ...]) -> str:
    """Take a keyword out, and return its value in lower case. The first choice is STK's default."""
    line_number, value = keywords.pop(name.lower(), (0, choices[0]))
    if value.lower() not in choices:
        raise LineFault(path, line_number, f"{name} is {value}; {' or '.join(choices)} would do")
    return value.lower()


def _frame(path: Path, keywords: _Keywords, in_data_keyword: str | None) -> Frame:
    """Take the coordinate system out. Without one it is Earth-fixed, unless an old data keyword says otherwise."""
    line_number, name = keywords.pop("coordinatesystem", (0, "J2000" if in_data_keyword == "eci" else "Fixed"))
    frame = "GCRF" if name.lower() == "inertial" else frame_named(name)
    if frame is None:
        choices = "ICRF, J2000, TrueOfDate, TEMEOfDate or Fixed"
        raise LineFault(path, line_number, f"CoordinateSystem is {name}; {choices} would do")
    keywords.pop("coordinatesystemepoch", None)  # none of those has one
    return frame


def _data_rows(lines: list[str], start: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the numbered rows of states, which end with the ephemeris or where its covariances start."""
    for line_number, line in enumerate(lines[start:], start + 1):
        words = line.split()
        if words and words[0].lower().startswith(("end", "covariance", "stateerror")):
            return
        if words and not words[0].startswith("#"):
            yield line_number, words


def _announced_rows(
    path: Path, lines: list[str], rows: list[tuple[int, list[str]]], keywords: _Keywords
) -> list[tuple[int, list[str]]]:
    """Return the rows that count. STK reads no more than are announced; fewer will do if the file has its end."""
    announced = keywords.pop("numberofephemerispoints", (0, ""))[1]
    count = int(announced) if announced.isascii() and announced.isdigit() else None
    has_end = any(line.lower().split() == ["end", "ephemeris"] for line in lines[rows[-1][0] if rows else 0 :])
    if not has_end and (count is None or len(rows) < count):
        raise InputError(f"{path} is cut off at line {len(lines)}: it has no END Ephemeris.")
    if count is not None and len(rows) != count:
        warn(f"{path} announces {count:,} points and has {len(rows):,}. As in STK, {min(count, len(rows)):,} are read.")
    return rows[:count]


def _dated(path: Path, times: list[tuple[int, str]]) -> Integers:
    dates = Dates(path)
    for line_number, text in times:
        dates.add_text(line_number, text)
    return dates.instants("UTC")


def _from_epoch(path: Path, times: list[tuple[int, str]], keywords: _Keywords) -> Integers:
    """Return the instants of times in seconds from the scenario's epoch, which is in UTC."""
    if "scenarioepoch" not in keywords:
        raise InputError(f"{path} has no ScenarioEpoch, so its times count from no date.")
    epoch = Instant(int(_dated(path, [keywords.pop("scenarioepoch")])[0]))
    seconds = np.empty(len(times))
    for row, (line_number, text) in enumerate(times):
        try:
            seconds[row] = number(text)
            if abs(seconds[row]) > _LONGEST_S:
                raise ValueError
        except ValueError:
            raise fault(path, line_number, "seconds from ScenarioEpoch", text) from None
    return epoch.after(seconds)
