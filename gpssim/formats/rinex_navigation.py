"""GPS broadcast records in RINEX navigation files: versions 2, 3 and 4 are read, and 3.04 is written."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gpssim.formats.records import FIELDS, MAX_PRN, RECORD, WEEK_S
from gpssim.formats.rinex import header_line, opening_lines, read_head
from orbit.arrays import Array, Integers
from orbit.diagnostics import InputError
from orbit.earth.time import SECOND_NS, iso_labels
from orbit.formats.dates import Dates, full_year
from orbit.formats.text import fault, number

_WIDTH, _LINES = 19, 8
_OPTIONAL = ("l2_codes", "l2_flag", "fit_hours")

_Lines = list[tuple[int, str]]


def _gps_records(lines: list[str], start: int, version: float) -> Iterator[_Lines]:
    """Other systems, and from version 4 other messages than LNAV, are passed over."""
    record: _Lines = []
    wanted = announced = version < 4
    for line_number, line in enumerate(lines[start:], start + 1):
        if line[:3].strip():
            yield from [record] if record else []
            record = []
            if line.startswith(">"):
                wanted, announced = False, bool(re.match(r"> *EPH +G[ \d]\d +LNAV", line, re.IGNORECASE))
            else:
                wanted = announced and (version < 3 or line[0] in "Gg")
        if wanted and line.strip():
            record.append((line_number, line.rstrip()))
    yield from [record] if record else []


def parse_navigation(path: Path, lines: list[str]) -> tuple[Array, Integers]:
    """The records, and the line at which each starts."""
    head, dates, rows = read_head(path, lines, "N"), Dates(path), []
    margin = 3 if head.version < 3 else 4
    for record in _gps_records(lines, head.length, head.version):
        line_number, line = record[0]
        if len(record) != _LINES:
            raise InputError(f"{path}, line {line_number}: this record has {len(record)} of 8 lines. Is it cut off?")
        try:
            prn = int(line[margin - 3 : margin - 1])
            year, month, day, hour, minute, second = line[margin - 1 : margin + _WIDTH].split()
            dates.add(line_number, full_year(int(year)), int(month), int(day), int(hour), int(minute), number(second))
            values: list[float] = []
            for line_number, line in record:  # noqa: B007
                for at in range(margin + _WIDTH * (not values), margin + 4 * _WIDTH, _WIDTH)[
                    : len(FIELDS) - len(values)
                ]:
                    text = line[at : at + _WIDTH]
                    if 0 < len(text) < _WIDTH:
                        raise ValueError
                    values.append(0.0 if FIELDS[len(values)] in _OPTIONAL and not text.strip() else number(text))
            if not 1 <= prn <= MAX_PRN:
                raise ValueError
        except (ValueError, OverflowError):
            raise fault(path, line_number, "a line of a navigation record (is the file cut off?)", line) from None
        rows.append((prn, 0, 0, *values))
    if not rows:
        raise InputError(f"{path} holds no GPS broadcast (LNAV) record.")
    records = np.array(rows, RECORD)
    records["toc_ns"] = dates.instants("GPS")
    # Files disagree on the week at its turn, so toe is placed by toc.
    ahead_s = (records["toe"] - records["toc_ns"] // SECOND_NS + WEEK_S / 2) % WEEK_S - WEEK_S / 2
    records["toe_ns"] = (records["toc_ns"] // SECOND_NS + np.rint(ahead_s).astype(np.int64)) * SECOND_NS
    records["week"] = records["toe_ns"] // (WEEK_S * SECOND_NS)
    return records, dates.line_numbers


def navigation_lines(records: Array) -> Iterator[str]:
    yield from (*opening_lines("N: GNSS NAV DATA"), header_line("", "END OF HEADER"))
    records = np.sort(records, order=["toc_ns", "prn"])
    for record, date in zip(records, iso_labels(records["toc_ns"], "GPS", 0), strict=True):
        values = [f"{record[name] if abs(record[name]) > 1e-99 else 0:19.12E}" for name in FIELDS]
        yield f"G{record['prn']:02} {re.sub('[-T:]', ' ', date)}{''.join(values[:3])}"
        yield from ("    " + "".join(values[at : at + 4]) for at in range(3, len(values), 4))
