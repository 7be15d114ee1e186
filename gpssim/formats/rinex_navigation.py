"""GPS broadcast records in RINEX navigation files: versions 2, 3 and 4 are read, and 3.04 is written."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gpssim.formats.other_systems import OTHER_SYSTEMS, warn_of_other_systems
from gpssim.formats.rinex import OTHER_NAVIGATION, Numbered, Section, header_line, opening_lines, sections
from gpssim.gnss import FIELDS, MAX_PRN, RECORD, WEEK_S
from orbit.earth.time import SECOND_NS, iso_labels
from orbit.formats.damage import Damage, LineFault, fault
from orbit.formats.dates import Dates
from orbit.formats.text import number
from orbit.numerics.arrays import Array, Integers

_WIDTH, _LINES = 19, 8
# These say nothing of the orbit, the clock or the health, and programs leave them blank when they do not know them.
_OPTIONAL = ("iode", "l2_codes", "week", "l2_flag", "accuracy", "iodc", "transmitted", "fit_hours")
_MESSAGE = re.compile(r"> *(?P<kind>[A-Z]{3}) +(?P<system>[A-Z])[ \d]{0,2} +(?P<message>\w+)", re.IGNORECASE)
_L5_CORRECTION_LINE, _L5_CORRECTION_FIELD = 7, 3  # ISC_L5Q5 in a CNAV record: RINEX 4
_LARGEST_CORRECTION_S = 1e-7  # the field's least value, -1.19e-7, means that there is none


class Navigation(NamedTuple):
    records: Array  # the LNAV ones
    line_numbers: Integers  # at which they start
    l5_corrections_s: dict[int, list[float]]  # the inter-signal corrections of the CNAV records, by PRN


class _Record(NamedTuple):
    message: str  # LNAV unless version 4 says otherwise
    lines: list[Numbered]


def parse_navigation(lines: list[str], damage: Damage) -> Navigation:
    """Return the GPS records that can be read, which may be none. The others are recorded in `damage`."""
    dates = Dates(damage.path)
    rows = []
    corrections = defaultdict(list)
    others = set()
    for section in sections(damage.path, lines, "N"):
        margin = 3 if section.head.version < 3 else 4
        for record in _records(section):
            line = record.lines[0][1]
            system = OTHER_NAVIGATION.get(section.head.kind, "G") if margin == 3 else line[0].upper()
            name = system + line[margin - 3 : margin - 1].replace(" ", "0")
            if system in OTHER_SYSTEMS and name[1:].isdecimal():
                others.add(name)
            elif record.message == "CNAV":
                with suppress(ValueError, IndexError):
                    correction_s = _l5_correction_s(record.lines)
                    corrections[int(name[1:])].append(correction_s)
            elif record.message == "LNAV":
                try:
                    rows.append(_lnav_row(name, record.lines, margin, dates, damage))
                except LineFault as error:
                    damage.lose(error.line_number, error.cause)
    warn_of_other_systems(damage.path, others)

    toc_ns, is_sound = dates.sound_instants("GPS", damage)
    records = np.array(rows, RECORD)[is_sound]
    records["toc_ns"] = toc_ns
    # Files disagree on the week at its turn, so toe is placed by toc.
    ahead_s = (records["toe"] - records["toc_ns"] // SECOND_NS + WEEK_S / 2) % WEEK_S - WEEK_S / 2
    records["toe_ns"] = (records["toc_ns"] // SECOND_NS + np.rint(ahead_s).astype(np.int64)) * SECOND_NS
    records["week"] = records["toe_ns"] // (WEEK_S * SECOND_NS)
    return Navigation(records, dates.line_numbers[is_sound], dict(corrections))


def _records(section: Section) -> Iterator[_Record]:
    """Yield each record: a line that starts in the first columns, and the indented ones under it."""
    record = _Record("LNAV", [])
    announced = "LNAV"
    for line_number, line in section.numbered():
        announcement = _MESSAGE.match(line)
        if line[:3].strip():
            if record.lines:
                yield record
            if announcement:
                announced = announcement["message"].upper() if announcement["kind"].upper() == "EPH" else "other"
            record = _Record(announced, [])
        if line.strip() and not announcement:
            record.lines.append((line_number, line.rstrip()))
            announced = "LNAV"
    if record.lines:
        yield record


def _lnav_row(name: str, lines: list[Numbered], margin: int, dates: Dates, damage: Damage) -> tuple[float, ...]:
    """Return the fields of a `RECORD`, but for its times, and add its date. Raises LineFault."""
    first_number, first_line = lines[0]
    if not re.fullmatch(r"G\d\d", name, re.ASCII) or not 1 <= int(name[1:]) <= MAX_PRN:
        raise fault(damage.path, first_number, "the start of a navigation record", first_line)
    # Twice as many lines but one are two records, of which the second has lost its first line.
    if len(lines) not in (_LINES, 2 * _LINES - 1):
        cause = f"this record has {len(lines)} lines, where {_LINES} are due (is the file cut off?)"
        raise LineFault(damage.path, first_number, cause)
    if len(lines) > _LINES:
        damage.lose(lines[_LINES][0], "this record has no first line")
    values: list[float] = []
    for line_number, line in lines[:_LINES]:
        starts = range(margin if values else margin + _WIDTH, margin + 4 * _WIDTH, _WIDTH)
        try:
            for start in starts[: len(FIELDS) - len(values)]:
                values.append(_value(line[start : start + _WIDTH], FIELDS[len(values)] in _OPTIONAL))
        except ValueError:
            raise fault(
                damage.path, line_number, "a line of a navigation record (is the file cut off?)", line
            ) from None
    if not 0 <= (toe := values[FIELDS.index("toe")]) <= WEEK_S:
        raise LineFault(damage.path, first_number, f"this record's toe, {toe:g} s, is not within a week")
    try:
        dates.add_fields(first_number, first_line[margin - 1 : margin + _WIDTH])
    except (ValueError, OverflowError):
        raise fault(damage.path, first_number, "a record's date", first_line) from None
    return int(name[1:]), 0, 0, *values


def _value(text: str, is_optional: bool) -> float:
    """Return a field's number. Raises ValueError, as for one that is cut off before its last column."""
    if is_optional and not text.strip():
        return 0.0
    if len(text) < _WIDTH:
        raise ValueError
    return number(text)


def _l5_correction_s(lines: list[Numbered]) -> float:
    """Return a CNAV record's inter-signal correction for L5. Raises ValueError if it has none."""
    start = 4 + _L5_CORRECTION_FIELD * _WIDTH
    correction_s = _value(lines[_L5_CORRECTION_LINE][1][start : start + _WIDTH], is_optional=False)
    if abs(correction_s) > _LARGEST_CORRECTION_S:
        raise ValueError
    return correction_s


def navigation_lines(records: Array) -> Iterator[str]:
    yield from (*opening_lines("N: GNSS NAV DATA"), header_line("", "END OF HEADER"))
    records = np.sort(records, order=["toc_ns", "prn"])
    for record, date in zip(records, iso_labels(records["toc_ns"], "GPS", 0), strict=True):
        values = [f"{record[name] if abs(record[name]) > 1e-99 else 0:19.12E}" for name in FIELDS]
        yield f"G{record['prn']:02} {re.sub('[-T:]', ' ', date)}{''.join(values[:3])}"
        yield from ("    " + "".join(values[at : at + 4]) for at in range(3, len(values), 4))
