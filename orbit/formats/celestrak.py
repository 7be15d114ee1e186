"""Space weather as CelesTrak publishes it, in text or CSV."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.space_weather import SpaceWeather
from orbit.earth.time import MJD_ZERO
from orbit.formats.damage import fault
from orbit.formats.dates import Dates
from orbit.formats.delimited import with_cells_on_one_line
from orbit.formats.text import read_lines
from orbit.numerics.arrays import Integers

CSV_COLUMNS = ("DATE", "F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG")
_TEXT_COLUMNS = (slice(112, 118), slice(118, 124), slice(78, 82))  # of the same three values
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_Row = tuple[int, str, list[str], bool]  # the line's number, the date, the values, and whether they are predicted


def read_space_weather(path: Path) -> SpaceWeather:
    lines = [line.upper() for line in with_cells_on_one_line(read_lines(path))]
    header = next((number for number, line in enumerate(lines[:50]) if all(name in line for name in CSV_COLUMNS)), None)
    rows = _text_rows(lines) if header is None else _csv_rows(path, lines, header)
    if not rows:
        raise InputError(f"{path} holds no space weather. CelesTrak's SW-All.csv or SW-All.txt would do.")
    mjd, values = _days(path, rows), np.empty((len(rows), 3))
    for k, (number, _, texts, _) in enumerate(rows):
        try:
            values[k] = [float(text.strip() or "nan") for text in texts]
        except ValueError:
            raise fault(path, number, "numbers for F10.7 and Ap", " ".join(texts)) from None
    if (disorder := np.diff(mjd) <= 0).any():
        number, date, _, _ = rows[disorder.argmax() + 1]
        raise fault(path, number, "a date after the one before", date)
    # A radio burst can raise the daily flux a hundredfold.
    wrong = ((values < [30, 30, 0]) | (values > [1e5, 400, 400])).any(axis=1) | np.isnan(values[:, :2]).any(axis=1)
    if wrong.any():
        number, _, texts, _ = rows[wrong.argmax()]
        what = "an F10.7 over 30, its mean from 30 to 400, and an Ap up to 400 (is the file cut off?)"
        raise fault(path, number, what, " ".join(" ".join(texts).split()))
    return SpaceWeather(path.name, mjd, values, np.array([row[3] for row in rows]))


def _days(path: Path, rows: list[_Row]) -> Integers:
    """As modified Julian dates. A spreadsheet may have respelled them."""
    if all(_ISO_DAY.fullmatch(row[1]) for row in rows):
        with suppress(ValueError):
            days = np.array([row[1] for row in rows], "datetime64[D]")
            return np.asarray(days - MJD_ZERO, np.int64)
    dates = Dates(path)
    for number, date, _, _ in rows:
        dates.add_text(number, date)
    return dates.days()


def _text_rows(lines: list[str]) -> list[_Row]:
    """Read the sections in turn. A section of predictions serves only past the end of those before it."""
    rows: list[_Row] = []
    predicted = False
    covered_until = ""
    for number, line in enumerate(lines, 1):
        if line.startswith("BEGIN") and "OBSERVED" not in line:
            predicted = True
            covered_until = rows[-1][1] if rows else ""
        date = line[:10].replace(" ", "-")
        if re.match(r"\d{4} \d\d \d\d ", line) and date > covered_until:
            rows.append((number, date, [line[part] for part in _TEXT_COLUMNS], predicted))
    return rows


def _csv_rows(path: Path, lines: list[str], header: int) -> list[_Row]:
    separator = max(",;\t", key=lines[header].count)

    def cells(line: str) -> list[str]:
        return [cell.strip().replace(",", ".") for cell in line.replace('"', "").split(separator)]

    names, rows = cells(lines[header]), []
    if not set(CSV_COLUMNS) <= set(names):
        raise InputError(f"{path}, line {header + 1}: the header should name {', '.join(CSV_COLUMNS)}.")
    date, *columns = map(names.index, CSV_COLUMNS)
    for number, line in enumerate(lines[header + 1 :], header + 2):
        if any(row := cells(line)) and not line.startswith("#"):
            if len(row) < len(names):
                raise InputError(f"{path}, line {number}: {len(row)} values for {len(names)} columns. Is it cut off?")
            rows.append((number, row[date], [row[column] for column in columns], "PRD" in row or "PRM" in row))
    return rows
