"""Vector tables from JPL's Horizons, with or without its CSV option."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import erfa
import numpy as np

from orbit.constants import DAY_S
from orbit.diagnostics import InputError
from orbit.formats.damage import LineFault, fault
from orbit.formats.dates import Dates
from orbit.formats.states import StateTable, checked, state_table
from orbit.formats.table_times import DAY_COUNTS
from orbit.formats.text import number

_START, _END = "$$SOE", "$$EOE"
_COORDINATES = ("X", "Y", "Z", "VX", "VY", "VZ")
_UNITS = {"KM-S": (1e3, 1e3), "KM-D": (1e3, 1e3 / DAY_S), "AU-D": (erfa.DAU, erfa.DAU / DAY_S)}
_SCALES = {"JDTDB": "TDB", "JDCT": "TDB", "JDTT": "TT", "JDUT": "UTC"}
_OBLIQUITY_RAD = 84_381.448 * erfa.DAS2R  # of its ecliptic, as each reply states

_Header = dict[str, tuple[int, str]]  # each setting's line and value, by its name in lower case
_Row = tuple[int, dict[str, str]]  # its line, and its texts by their names


def is_horizons(lines: list[str]) -> bool:
    return any(_START in line for line in lines[:1000])


def parse_horizons(path: Path, lines: list[str]) -> tuple[StateTable, str]:
    """Return the table in GCRF, and its time scale."""
    lines = _unwrapped(lines)
    marks = [line.strip().upper() for line in lines]
    if _START not in marks or _END not in marks[marks.index(_START) :]:
        raise InputError(f"{path} is cut off at line {len(lines)}: its table has no {_END}.")
    start = marks.index(_START)
    end = marks.index(_END, start)
    header = _header(lines[:start])
    _require_geocentric(path, header)
    heading = next((k for k in reversed(range(start)) if re.match(r"JD(TDB|CT|TT|UT)\b", marks[k])), None)
    if heading is None:
        raise InputError(f"{path} is from Horizons, but is no table of vectors. Ask for the ephemeris type VECTORS.")
    names = [name.strip() for name in marks[heading].split(",")]
    time_name = names[0].split()[0]

    dates = Dates(path)
    states = []
    numbered = [(k + 1, marks[k]) for k in range(start + 1, end) if marks[k]]
    is_csv = bool(numbered) and "," in numbered[0][1]
    for line_number, row in _csv_rows(numbered, names) if is_csv else _labelled_rows(numbered, time_name):
        try:
            wanted = _COORDINATES if "VX" in row else _COORDINATES[:3]
            states.append([*(number(row[name]) for name in wanted), math.nan, math.nan, math.nan][:6])
            number(row[time_name])
            dates.add_mjd(line_number, DAY_COUNTS["jd"] + Decimal(row[time_name]))
        except (KeyError, ValueError, ArithmeticError):
            what = "a Julian date with X, Y, Z and perhaps VX, VY, VZ (ask for the ephemeris type VECTORS)"
            raise fault(path, line_number, what, lines[line_number - 1]) from None

    line_number, units = header.get("output units", (start, "not given"))
    if units[:4].upper() not in _UNITS:
        raise LineFault(path, line_number, f"the output units are {units}; {' or '.join(_UNITS)} would do")
    scaled = np.clip(np.reshape(states, (-1, 6)), -1e15, 1e15) * np.repeat(_UNITS[units[:4].upper()], 3)
    if _is_ecliptic(path, header):
        scaled = (scaled.reshape(-1, 3) @ erfa.rx(_OBLIQUITY_RAD, np.eye(3))).reshape(-1, 6)
    name = header.get("target body name", (0, path.stem))[1]
    scale = _SCALES[time_name]
    return checked(path, state_table(name, dates.instants(scale), scaled, "GCRF", dates.line_numbers)), scale


def _unwrapped(lines: list[str]) -> list[str]:
    """Return the lines of the reply itself, if it is wrapped in the JSON of Horizons' programming interface."""
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        return str(json.loads("\n".join(lines))["result"]).split("\n")
    return lines


def _header(lines: list[str]) -> _Header:
    header = {}
    for line_number, line in enumerate(lines, 1):
        name, colon, value = line.partition(":")
        if colon:
            header[name.strip().lower()] = (line_number, value.partition("{")[0].strip())
    return header


def _require_geocentric(path: Path, header: _Header) -> None:
    """Refuse states that are not geometric ones about the Earth's centre."""
    line_number, centre = header.get("center body name", (1, "no named body"))
    if not re.match(r"earth *(\(399\)|$)", centre, re.IGNORECASE):
        raise LineFault(path, line_number, f"the table is about {centre}, not the Earth. Ask for the centre 500@399")
    line_number, site = header.get("center-site name", (0, "BODY CENTER"))
    if site.upper() not in ("BODY CENTER", "GEOCENTRIC"):
        raise LineFault(path, line_number, f"the table is about the site {site}. Ask for the centre 500@399")
    line_number, kind = header.get("output type", (0, "GEOMETRIC"))
    if not kind.upper().startswith("GEOMETRIC"):
        raise LineFault(path, line_number, f"the table holds {kind}. Ask for geometric states, with no correction")


def _is_ecliptic(path: Path, header: _Header) -> bool:
    """Whether the axes are those of the J2000 ecliptic, and not ICRF's. Older replies name the plane apart."""
    line_number, frame = header.get("reference frame", (1, "not given"))
    plane = header.get("coordinate systm", (0, ""))[1]
    axes = f"{frame} {plane}".strip()
    if not re.search("ICRF|J2000", frame, re.IGNORECASE) or re.search("date|body|node", axes, re.IGNORECASE):
        raise LineFault(path, line_number, f"the reference frame is {axes}; ICRF or the ecliptic of J2000 would do")
    return "ECLIPTIC" in axes.upper()


def _csv_rows(numbered: list[tuple[int, str]], names: list[str]) -> Iterator[_Row]:
    for line_number, line in numbered:
        cells = [cell.strip() for cell in line.split(",")]
        is_whole = len([cell for cell in cells if cell]) == len([name for name in names if name])
        yield line_number, dict(zip(names, cells, strict=False)) if is_whole else {}


def _labelled_rows(numbered: list[tuple[int, str]], time_name: str) -> list[_Row]:
    """Return the rows of the plain layout: a line with the date, and then lines of values, with or without labels."""
    rows: list[_Row] = []
    for line_number, line in numbered:
        if "A.D." in line or not rows:
            rows.append((line_number, {time_name: line.split()[0]}))
        elif "=" in line:
            rows[-1][1].update(re.findall(r"(\w+) *= *(\S+)", line))
        else:
            unread = [name for name in _COORDINATES if name not in rows[-1][1]]
            rows[-1][1].update(zip(unread, line.split(), strict=False))
    return rows
