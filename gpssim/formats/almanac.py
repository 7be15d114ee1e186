"""GPS almanacs in the YUMA and SEM formats (ICD-GPS-240)."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gpssim.gnss import MAX_PRN, RECORD, WEEK_S, set_reference_time
from orbit.diagnostics import InputError
from orbit.earth.time import SECOND_NS, Instant
from orbit.formats.damage import fault
from orbit.formats.text import number
from orbit.numerics.arrays import Array

_ROLLOVER_WEEKS = 1024
_YUMA_LABELS = {  # by how they start
    "id": "prn",
    "health": "health",
    "eccentricity": "e",
    "time of app": "toe",
    "orbital incl": "i0",
    "rate of right": "omega_dot",
    "sqrt": "sqrt_a",
    "right ascen": "omega0",
    "argument of": "omega",
    "mean anom": "m0",
    "af0": "af0",
    "af1": "af1",
    "week": "week",
}
_SEM_FIELDS = ("prn", "", "", "e", "i0", "omega_dot", "sqrt_a", "omega0", "omega", "m0", "af0", "af1", "health", "")
_SEM_INCLINATION = 0.3  # semicircles, from which SEM's is counted

_Entry = tuple[int, dict[str, float]]  # its first line's number, and its values


def _is_yuma(lines: list[str]) -> bool:
    return any(re.match(r"\s*(id|eccentricity)\s*:", line, re.IGNORECASE) for line in lines[:30])


def _sem_week_line(lines: list[str]) -> int | None:
    filled = [k for k, line in enumerate(lines[:30]) if line.strip()]
    for title, week, prn in zip(filled, filled[1:], filled[2:], strict=False):
        if re.fullmatch(
            r"\s*\d+( .*)?\n\s*\d+\s+\d+\s*\n\s*\d+\s*", "\n".join(lines[k].expandtabs() for k in (title, week, prn))
        ):
            return week
    return None


def is_almanac(lines: list[str]) -> bool:
    return _is_yuma(lines) or _sem_week_line(lines) is not None


def parse_almanac(path: Path, lines: list[str], near: Instant) -> Array:
    """A week counted modulo 1024 is taken as the one nearest to `near`."""
    entries = list(_yuma_entries(path, lines) if _is_yuma(lines) else _sem_entries(path, lines))
    records = np.zeros(len(entries), RECORD)
    for k, (line_number, values) in enumerate(entries):
        week, toe = values["week"], values["toe"]
        if not (1 <= values["prn"] <= MAX_PRN and 0 <= week < 12_000 and 0 <= toe <= WEEK_S):
            raise InputError(f"{path}, line {line_number}: this entry's PRN, week or time is impossible.")
        if week < _ROLLOVER_WEEKS:
            week += _ROLLOVER_WEEKS * max(round((near.gps_ns / SECOND_NS / WEEK_S - week) / _ROLLOVER_WEEKS), 0)
        for name, value in values.items():
            records[name][k] = value
        set_reference_time(records[k : k + 1], Instant(round(week * WEEK_S + toe) * SECOND_NS))
    return records


def _value(path: Path, line_number: int, text: str) -> float:
    try:
        return number(text.replace(",", "."))
    except ValueError:
        raise fault(path, line_number, "a number (is the file cut off?)", text) from None


def _yuma_entries(path: Path, lines: list[str]) -> Iterator[_Entry]:
    entries: list[_Entry] = []
    for line_number, line in enumerate(lines, 1):
        label, colon, text = " ".join(line.lower().split()).partition(":")
        name = next((name for start, name in _YUMA_LABELS.items() if label.startswith(start)), None)
        if name == "prn" or (name and not entries):
            entries.append((line_number, {}))
        if name and colon:
            entries[-1][1][name] = _value(path, line_number, text)
        elif entries and label and not label.startswith(("*", "#")):
            raise fault(path, line_number, "a line of a YUMA almanac (is the file cut off?)", line)
    for line_number, values in entries:
        if missing := [start for start, name in _YUMA_LABELS.items() if name not in values]:
            raise InputError(f"{path}, line {line_number}: this entry has no `{missing[0]}`. Is the file cut off?")
        if abs(values["week"] % _ROLLOVER_WEEKS - entries[0][1]["week"] % _ROLLOVER_WEEKS) not in (0, 1, 1023):
            raise InputError(f"{path}, line {line_number}: this entry's week is not the first's. Is the file cut off?")
        yield line_number, values


def _sem_entries(path: Path, lines: list[str]) -> Iterator[_Entry]:
    head = _sem_week_line(lines) or 0
    count = int(next(line for line in reversed(lines[:head]) if line.strip()).split()[0])
    words = [(k, word) for k, line in enumerate(lines[head:], head + 1) for word in line.split()]
    numbers = [_value(path, *word) for word in words]
    if len(numbers) != 2 + count * len(_SEM_FIELDS) or not count:
        raise InputError(
            f"{path} announces {count} satellites, but by its end at line {len(lines)} it has values for "
            f"{(len(numbers) - 2) / len(_SEM_FIELDS):.3g}. Is it cut off?"
        )
    for start in range(2, len(numbers), len(_SEM_FIELDS)):
        values = {name: value for name, value in zip(_SEM_FIELDS, numbers[start:], strict=False) if name}
        values["i0"] += _SEM_INCLINATION
        values |= {name: math.pi * values[name] for name in ("i0", "omega_dot", "omega0", "omega", "m0")}
        yield words[start][0], values | {"week": numbers[0], "toe": numbers[1]}
