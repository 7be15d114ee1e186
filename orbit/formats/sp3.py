"""SP3 orbit files, versions a to d."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from orbit.diagnostics import InputError, warn
from orbit.earth.frames import Frame
from orbit.formats.damage import fault
from orbit.formats.dates import FILE_SCALES, Dates
from orbit.formats.states import StateTable, checked, frame_named, velocity_ratio
from orbit.formats.text import number
from orbit.numerics.arrays import Integers

_NO_CLOCK_US = 999_999.0


@dataclass
class _Record:
    line_number: int
    epoch: int
    state: list[float]
    clock_s: float
    manoeuvre: bool
    clock_event: bool


def is_sp3(lines: list[str]) -> bool:
    return bool(re.match(r"#[a-d ][pv ]\s*\d", next((line for line in lines if line.strip()), ""), re.IGNORECASE))


def _name(line: str) -> str:
    """Version a gives GPS satellites no letter."""
    return f"{line[1].strip() or 'G'}{int(line[2:4]):02}"


def _triple(line: str, unit: float) -> list[float]:
    if len(line.rstrip()) < 46:
        raise ValueError
    return [unit * number(line[start : start + 14]) for start in (4, 18, 32)]


def parse_sp3(path: Path, lines: list[str]) -> tuple[dict[str, StateTable], str]:
    """Each satellite's table, by a name such as G01, and the file's time scale."""
    dates, scale, epochs, ended = Dates(path), None, 0, False
    records: defaultdict[str, list[_Record]] = defaultdict(list)
    for line_number, line in enumerate(map(str.upper, lines), 1):
        try:
            if line.startswith("*"):
                dates.add_fields(line_number, " ".join(line[1:].split()[:6]))
                epochs, ended = epochs + 1, False
            elif line.startswith("P") and epochs:
                clock_us = number(line[46:60]) if line[46:60].strip() else _NO_CLOCK_US
                clock_s = 1e-6 * clock_us if abs(clock_us) < _NO_CLOCK_US else math.nan
                state = [*_triple(line, 1e3), math.nan, math.nan, math.nan]
                records[_name(line)].append(
                    _Record(line_number, epochs - 1, state, clock_s, line[78:79] == "M", line[74:75] == "E")
                )
            elif line.startswith("V") and epochs:
                if any(velocity := _triple(line, 0.1)):
                    records[_name(line)][-1].state[3:] = velocity
            elif line.startswith("%C") and scale is None:
                scale = line[9:12].strip() if line[9:12].strip() not in ("CCC", "") else "GPS"
            elif line.startswith("EOF"):
                ended = True
            elif line.strip() and not line.startswith(("#", "+", "%", "/*", "EP", "EV")):
                raise ValueError
        except (ValueError, IndexError, OverflowError):
            raise fault(path, line_number, "an SP3 record (is the file cut off?)", line) from None
    header = next(line for line in lines if line.strip())
    if not ended and not _is_whole(header, epochs, records):
        raise InputError(
            f"{path} is cut off at line {len(lines)}: it has {epochs} of {header[32:39].strip()} epochs, and no EOF."
        )
    if (scale := scale or "GPS") not in FILE_SCALES:
        raise InputError(f"{path} is on the time scale {scale}; one of {', '.join(FILE_SCALES)} would do.")
    gps_ns, frame = dates.instants(scale), frame_named(header[46:51]) or "ITRF"
    tables = {name: _table(path, name, rows, gps_ns, frame) for name, rows in records.items()}
    return {name: table for name, table in tables.items() if table}, scale


def _is_whole(header: str, epochs: int, records: dict[str, list[_Record]]) -> bool:
    """Some programs leave out the closing line."""
    counts = [
        sum(row.epoch == epoch for rows in records.values() for row in rows[-2:]) for epoch in (epochs - 2, epochs - 1)
    ]
    return header[32:39].strip() == str(epochs) and counts[1] >= counts[0]


def _table(path: Path, name: str, records: list[_Record], gps_ns: Integers, frame: Frame) -> StateTable | None:
    rows = [record for record in records if any(record.state[:3])]  # zeros stand for no position
    if not rows:
        return None
    epochs = np.array([row.epoch for row in rows])
    # An epoch without a position is a gap, however short.
    skipped = np.isin(epochs - 1, [record.epoch for record in records if not any(record.state[:3])])
    table = StateTable(
        name=name,
        gps_ns=gps_ns[epochs],
        states=np.array([row.state for row in rows]),
        frame=frame,
        breaks=np.array([row.manoeuvre for row in rows]) | skipped,
        clock_s=np.array([row.clock_s for row in rows]),
        clock_breaks=np.array([row.clock_event for row in rows]),
        line_numbers=np.array([row.line_number for row in rows]),
    )
    if abs(velocity_ratio(table.gps_ns, table.states) / 10 - 1) < 0.2:
        warn(f"{path} gives velocities in m/s, not the standard's dm/s. They are read as m/s.")
        table = replace(table, states=table.states * [1, 1, 1, 10, 10, 10])
    return checked(path, table)
