"""Starlink's public ephemerides, in the "modified ITC" format: EME2000, UTC and km, with covariances."""

import re
from array import array
from pathlib import Path

import numpy as np

from orbit.diagnostics import warn
from orbit.earth.time import Instant
from orbit.formats.damage import fault
from orbit.formats.dates import Dates
from orbit.formats.states import StateTable, checked, state_table
from orbit.formats.text import number

_DATE = re.compile(r"(\d{4})(\d{3})(\d\d)(\d\d)(\d\d(?:\.\d*)?)", re.ASCII)  # the year, its day, and the time
_STOP = re.compile(r"ephemeris_stop: *(\S+ \S+)", re.IGNORECASE)
_WORDS_IN_A_LINE = 7  # a date and a state, or a third of a covariance


def is_starlink(lines: list[str]) -> bool:
    return any(line.lstrip().lower().startswith("ephemeris_start:") for line in lines[:10])


def parse_starlink(path: Path, lines: list[str]) -> tuple[StateTable, str]:
    """Return the table, and its time scale."""
    dates = Dates(path)
    values = array("d")
    for line_number, line in enumerate(lines, 1):
        words = line.split()
        if not words or (not values and words[0][0].isalpha()):  # the header, which ends in the covariance's frame
            continue
        try:
            if len(words) != _WORDS_IN_A_LINE:
                raise ValueError
            numbers = [number(word) for word in words]
            if date := _DATE.fullmatch(words[0]):
                dates.add_text(line_number, "{}-{}T{}:{}:{}".format(*date.groups()))
                values.extend(numbers[1:])
            elif "e" not in words[0].lower():
                raise ValueError
        except ValueError:
            raise fault(path, line_number, "a state or a line of its covariance (is the file cut off?)", line) from None
    states = 1e3 * np.clip(np.array(values).reshape(-1, 6), -1e15, 1e15)
    table = checked(path, state_table(path.stem, dates.instants("UTC"), states, "EME2000", dates.line_numbers))
    _warn_if_short(path, lines, table)
    return table, "UTC"


def _warn_if_short(path: Path, lines: list[str], table: StateTable) -> None:
    """Say so if the states end a step or more before the header says."""
    for line_number, line in enumerate(lines[:10], 1):
        if match := _STOP.search(line):
            stop = Dates(path)
            stop.add_text(line_number, match[1])
            stop_ns = int(stop.instants("UTC")[0])
            if stop_ns - table.gps_ns[-1] >= np.diff(table.gps_ns).max(initial=1):
                warn(
                    f"{path} ends at {Instant(int(table.gps_ns[-1]))}, and announces {Instant(stop_ns)}. Is it cut off?"
                )
