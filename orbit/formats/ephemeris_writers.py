"""An ephemeris as text: CCSDS OEM, SP3 or CSV."""

import datetime
import itertools
import re
from collections.abc import Iterator

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.time import DAY_NS, GPS_EPOCH_MJD, SECOND_NS, Scale, iso_labels, labels_from_gps_ns
from orbit.formats.states import StateTable

_ROWS_AT_ONCE = 10_000
_NO_CLOCK_US = 999_999.999999


def one_line(text: str, width: int = 60) -> str:
    """Users' text as printable ASCII, which can start no record of its own."""
    return re.sub(r"[^ -~]", "_", text)[:width]


def now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC)


def _decimals(table: StateTable) -> int:
    """Enough for every row on every scale: TT is 184 ms off the others."""
    return 9 if (table.gps_ns % 1_000_000).any() else 3


def _rows(table: StateTable, scale: Scale, start: int, stop: int, decimals: int) -> Iterator[tuple[str, list[float]]]:
    """Each row's date, and its state in km and km/s."""
    for at in range(start, stop, _ROWS_AT_ONCE):
        rows = slice(at, min(at + _ROWS_AT_ONCE, stop))
        yield from zip(
            iso_labels(table.gps_ns[rows], scale, decimals), (table.states[rows] / 1e3).tolist(), strict=True
        )


def _numbers(separator: str) -> str:
    return separator.join(["{:.9f}"] * 3 + ["{:.12f}"] * 3)


def oem_lines(table: StateTable, scale: Scale) -> Iterator[str]:
    """Version 2.0 in keywords, with a segment for each arc."""
    yield from ("CCSDS_OEM_VERS = 2.0", f"CREATION_DATE = {now():%Y-%m-%dT%H:%M:%S}", "ORIGINATOR = GPSSIM")
    edges, decimals = [0, *(np.flatnonzero(table.breaks[1:]) + 1).tolist(), len(table.gps_ns)], _decimals(table)
    for start, stop in itertools.pairwise(edges):
        first, last = iso_labels(table.gps_ns[[start, stop - 1]], scale, decimals)
        metadata = {
            "OBJECT_NAME": one_line(table.name),
            "OBJECT_ID": "UNKNOWN",
            "CENTER_NAME": "EARTH",
            "REF_FRAME": "ITRF2020" if table.frame == "ITRF" else table.frame,
            "TIME_SYSTEM": scale,
            "START_TIME": first,
            "STOP_TIME": last,
            "INTERPOLATION": "HERMITE",
            "INTERPOLATION_DEGREE": 7,
        }
        yield from ("", "META_START", *(f"{key} = {value}" for key, value in metadata.items()), "META_STOP", "")
        line = "{} " + _numbers(" ")
        yield from (line.format(date, *state) for date, state in _rows(table, scale, start, stop, decimals))


def csv_lines(table: StateTable, scale: Scale) -> Iterator[str]:
    """The header names the frame, the scale and the units, so that it needs no comment above it."""
    frame = table.frame.lower()
    yield ",".join([scale.lower(), *(f"{x}_{frame}_km" for x in "xyz"), *(f"v{x}_{frame}_km_s" for x in "xyz")])
    line, rows = "{}," + _numbers(","), _rows(table, scale, 0, len(table.gps_ns), _decimals(table))
    yield from (line.format(date, *state) for date, state in rows)


def _sp3_date(label: str) -> str:
    year, month, day, hour, minute = map(int, re.split("[-T:]", label)[:5])
    return f"{year:4} {month:2} {day:2} {hour:2} {minute:2} {float(label[17:]):11.8f}"


def sp3_lines(table: StateTable, scale: Scale) -> Iterator[str]:
    """SP3-c for one spacecraft, L01. A row without a position has zeros, as the format asks."""
    count, moving = len(table.gps_ns), bool(np.isfinite(table.states[:, 3]).any())
    if scale == "TT" or count > 9_999_999 or np.nanmax(np.abs(table.states[:, :3]), initial=0) >= 1e9:
        raise InputError("SP3 holds up to 9,999,999 rows, within a million km, in GPS, UTC or TAI. Write an OEM.")
    (mjd,), (of_day_ns,) = labels_from_gps_ns(table.gps_ns[:1], scale)
    week, day = divmod(int(mjd) - GPS_EPOCH_MJD, 7)
    of_week_s = (day * DAY_NS + of_day_ns) / SECOND_NS
    step_s = min(float(np.median(np.diff(table.gps_ns))) / SECOND_NS if count > 1 else 0.0, 99_999.0)
    first, frame = _sp3_date(iso_labels(table.gps_ns[:1], scale, 8)[0]), table.frame.replace("EME2000", "EME2K")
    yield f"#c{'V' if moving else 'P'}{first} {count:7} ORBIT {frame:5} FIT GSIM"
    yield f"## {week:4} {of_week_s:15.8f} {step_s:14.8f} {mjd:5} {of_day_ns / DAY_NS:15.13f}"
    yield from ("+    1   L01" + "  0" * 16, *["+        " + "  0" * 17] * 4, *["++       " + "  0" * 17] * 5)
    yield from (
        f"%c {kind:2} cc {name} ccc" + " cccc" * 4 + " ccccc" * 4 for kind, name in (("L", scale), ("cc", "ccc"))
    )
    yield from ["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2
    yield from ["%i    0    0    0    0      0      0      0      0         0"] * 2
    yield from (f"/* {text}".ljust(60) for text in (one_line(table.name, 57), "Written by gpssim", "", ""))
    clocks_us = np.full(count, np.nan) if table.clock_s is None else 1e6 * table.clock_s
    clocks_us = np.where(np.abs(clocks_us) < 999_999, clocks_us, _NO_CLOCK_US)
    for (date, state), clock_us, broken in zip(_rows(table, scale, 0, count, 8), clocks_us, table.breaks, strict=True):
        x, y, z, vx, vy, vz = (value if value == value else 0.0 for value in state)
        yield f"*  {_sp3_date(date)}"
        yield f"PL01{x:14.6f}{y:14.6f}{z:14.6f}{clock_us:14.6f}" + (" " * 18 + "M " if broken else "")
        if moving:
            yield f"VL01{1e4 * vx:14.6f}{1e4 * vy:14.6f}{1e4 * vz:14.6f}{_NO_CLOCK_US:14.6f}"
    yield "EOF"
