"""Maps of vertical electron content in the IONEX format."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpssim.formats.rinex import Fields, Numbered, Section, label_of, sections
from orbit.diagnostics import InputError
from orbit.formats.damage import Damage, expected
from orbit.formats.dates import Dates
from orbit.formats.provenance import note_input
from orbit.formats.stray_dates import lose_stray_dates
from orbit.formats.text import number, read_lines
from orbit.numerics.arrays import Floats, Integers

_NO_VALUE = 9999
_VALUE_WIDTH, _VALUES_IN_A_LINE = 5, 16
_MOST_TECU = 600.0  # the greatest storms have reached 400
_MOST_MISSING = 0.25  # of a map that is still filled in
_FILLING_SWEEPS = 200


class Maps(NamedTuple):
    gps_ns: Integers
    latitudes_deg: Floats  # rising
    longitudes_deg: Floats  # rising, once round with both ends
    tecu: Floats  # [time, latitude, longitude]


class _Grid(NamedTuple):
    latitudes_deg: Floats  # in the file's order
    longitudes_deg: Floats


class _Record(NamedTuple):
    """A labelled line, and the lines of values under it."""

    line_number: int
    line: str
    values: list[Numbered]


def read_ionex(path: Path) -> Maps:
    """Return the sound maps of a file. A hole in one is filled in from around it."""
    found = sections(path, read_lines(path), "I")
    note_input(path)
    grid = _grid(path, found[0].head.fields)
    damage = Damage(path, "maps")
    dates = Dates(path)
    maps = []
    for section in found:
        if not all(map(np.array_equal, grid, _grid(path, section.head.fields))):
            raise InputError(f"{path}, line {section.first_line}: a second file has another grid; one grid would do.")
        maps += _maps_of(section, grid, dates, damage)

    gps_ns, is_sound = dates.sound_instants("UTC", damage)
    rows = np.flatnonzero(is_sound)
    belongs = lose_stray_dates(gps_ns, dates.line_numbers[rows], damage)
    gps_ns, firsts = np.unique(gps_ns[belongs], return_index=True)
    if len(found) == 1:  # one day's last map is the next one's first
        for line_number in np.delete(dates.line_numbers[rows[belongs]], firsts).tolist():
            damage.note(line_number, "a map's time is repeated, and the first counts")
    damage.report(len(gps_ns))
    if not len(gps_ns):
        raise InputError(f"{path} holds no map. Is it cut off?")
    order = np.argsort(grid.latitudes_deg)
    tecu = np.array([maps[row][order] for row in rows[belongs][firsts]])
    return Maps(gps_ns, grid.latitudes_deg[order], grid.longitudes_deg, tecu)


def _axis(path: Path, fields: Fields, label: str) -> Floats:
    try:
        first, last, step = (number(fields[label][0][at : at + 6]) for at in (2, 8, 14))
        if not 1 <= (last - first) / step <= 3600:
            raise ValueError
    except (KeyError, ValueError, ZeroDivisionError):
        raise InputError(f"{path}: the header needs a grid in {label}.") from None
    return np.linspace(first, last, round((last - first) / step) + 1)


def _grid(path: Path, fields: Fields) -> _Grid:
    grid = _Grid(_axis(path, fields, "LAT1 / LAT2 / DLAT"), _axis(path, fields, "LON1 / LON2 / DLON"))
    if grid.longitudes_deg[-1] - grid.longitudes_deg[0] != 360 or not 160 <= np.ptp(grid.latitudes_deg) <= 180:
        raise InputError(f"{path} covers only part of the Earth; a global map would do.")
    if fields.get("MAP DIMENSION", ["2"])[0].strip() != "2":
        raise InputError(f"{path} has layers (MAP DIMENSION); two-dimensional maps would do.")
    return grid


def _records(section: Section) -> list[_Record]:
    records = [_Record(section.first_line, "", [])]
    for line_number, line in section.numbered():
        if sum(letter.isalpha() for letter in line[60:]) > 5:
            records.append(_Record(line_number, line, []))
        elif line.strip():
            records[-1].values.append((line_number, line.rstrip()))
    return records


def _tec_maps(records: list[_Record]) -> Iterator[list[_Record]]:
    """Yield the records of each map of electron content. Those of its errors and heights are passed over.

    A map is told by its first line or by its last, so that it can do without one of them.
    """
    inside: list[_Record] = []
    for record in records:
        label = label_of(record.line)
        has_date = any(label_of(each.line) == "EPOCH OF CURRENT MAP" for each in inside[:3])
        starts_another = label.startswith("START OF") or (label == "EPOCH OF CURRENT MAP" and has_date)
        if starts_another or label.startswith("END OF"):
            labels = [label_of(each.line) for each in inside[:1]] + [label]
            if inside and (labels[0] == "START OF TEC MAP" or label == "END OF TEC MAP"):
                yield inside
            inside = []
        if not label.startswith("END OF") and record.line:
            inside.append(record)
    if inside and label_of(inside[0].line) == "START OF TEC MAP":
        yield inside


def _maps_of(section: Section, grid: _Grid, dates: Dates, damage: Damage) -> list[Floats]:
    """Return one file's usable maps, and add their dates."""
    fields = section.head.fields
    unit_tecu = _unit_tecu(damage.path, fields.get("EXPONENT", ["-1"])[0])
    maps = []
    count = 0
    for records in _tec_maps(_records(section)):
        count += 1
        date = next((each for each in records if label_of(each.line) == "EPOCH OF CURRENT MAP"), records[0])
        tecu, unit_tecu = _map(records, grid, unit_tecu, damage)
        if (missing := np.isnan(tecu).mean()) > _MOST_MISSING:
            damage.lose(records[0].line_number, f"this map lacks {100 * missing:.0f} % of its values (is it cut off?)")
            continue
        try:
            dates.add_fields(date.line_number, date.line[:36])
            maps.append(_filled(tecu))
        except (ValueError, OverflowError):
            damage.lose(date.line_number, expected("a map's date", date.line))
    announced = fields.get("# OF MAPS IN FILE", [""])[0].strip()
    if announced not in ("", str(count)):
        last_line = section.first_line + len(section.lines) - 1
        damage.note(last_line, f"the file ends with {count} of its {announced} maps (is it cut off?)")
    return maps


def _unit_tecu(path: Path, exponent: str) -> float:
    if exponent.strip() not in ("-3", "-2", "-1", "0", "1"):
        raise InputError(f"{path} has the EXPONENT {exponent.strip()!r}; -3 to 1 would do.")
    return 10.0 ** int(exponent)


def _map(records: list[_Record], grid: _Grid, unit_tecu: float, damage: Damage) -> tuple[Floats, float]:
    """Return a map, with NaN where it has no sound value; and the unit, which a map may change from there on."""
    tecu = np.full((len(grid.latitudes_deg), len(grid.longitudes_deg)), np.nan)
    row = -1
    seen: set[int] = set()
    for record in records:
        label = label_of(record.line)
        if label == "EXPONENT":
            unit_tecu = _unit_tecu(damage.path, record.line[:6])
        elif label.startswith("LAT/"):
            try:
                row = _row_of(record.line, grid, row + 1)
                if row in seen:
                    raise ValueError
                if row < max(seen, default=0):
                    damage.note(record.line_number, "the latitudes are out of order, and are sorted")
                tecu[row] = _values(record, len(grid.longitudes_deg), unit_tecu, damage)
                seen.add(row)
            except (ValueError, IndexError):
                damage.note(record.line_number, "a latitude's row is damaged or repeated, and is passed over")
    if len(seen) < len(tecu):
        damage.note(records[0].line_number, "this map lacks rows, which are filled in from around them")
    return tecu, unit_tecu


def _row_of(line: str, grid: _Grid, following: int) -> int:
    """Return the place of the latitude that a row's first line names, or else the following one."""
    if not line[:8].strip():
        return following
    return int(np.flatnonzero(np.abs(grid.latitudes_deg - number(line[2:8])) < 0.06)[0])


def _values(record: _Record, count: int, unit_tecu: float, damage: Damage) -> Floats:
    """Return a latitude's values, with NaN for those that are missing or impossible. Raises ValueError."""
    values: list[int] = []
    for line_number, line in record.values:
        if len(line) != _VALUE_WIDTH * min(_VALUES_IN_A_LINE, count - len(values)):
            raise ValueError
        counts = [int(line[at : at + _VALUE_WIDTH]) for at in range(0, len(line), _VALUE_WIDTH)]
        if _NO_VALUE in counts or max(counts) * unit_tecu > _MOST_TECU:
            damage.note(line_number, "a value is missing (9999) or impossible, and is filled in from around it")
        values += counts
    if len(values) != count:
        raise ValueError
    tecu = np.maximum(values, 0) * unit_tecu
    return np.where((np.array(values) == _NO_VALUE) | (tecu > _MOST_TECU), np.nan, tecu)


def _filled(tecu: Floats) -> Floats:
    """Return a map whose holes each hold the mean of their four neighbours. The last meridian is the first again."""
    holes = np.isnan(tecu)
    if not holes.any():
        return tecu
    filled = np.where(holes, np.nanmean(tecu), tecu)
    for _ in range(_FILLING_SWEEPS):
        north_and_south = np.vstack([filled[:1], filled[:-1]]) + np.vstack([filled[1:], filled[-1:]])
        east_and_west = np.hstack([filled[:, -2:-1], filled[:, :-1]]) + np.hstack([filled[:, 1:], filled[:, 1:2]])
        filled[holes] = (north_and_south + east_and_west)[holes] / 4
    return filled
