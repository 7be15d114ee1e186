"""Space weather as CelesTrak publishes it, in text or CSV."""

import re
from pathlib import Path

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.space_weather import SpaceWeather
from orbit.formats.text import read_lines

CSV_COLUMNS = ("DATE", "F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG")
_TEXT_COLUMNS = (slice(112, 118), slice(118, 124), slice(78, 82))  # of the same three values
_Row = tuple[int, str, list[str], bool]  # the line's number, the date, the values, and whether they are predicted


def read_space_weather(path: Path) -> SpaceWeather:
    lines = [line.upper() for line in read_lines(path)]
    header = next((number for number, line in enumerate(lines[:50]) if all(name in line for name in CSV_COLUMNS)), None)
    rows = _text_rows(lines) if header is None else _csv_rows(path, lines, header)
    if not rows:
        raise InputError(f"{path} holds no space weather. CelesTrak's SW-All.csv or SW-All.txt would do.")
    dates, values = np.empty(len(rows), "datetime64[D]"), np.empty((len(rows), 3))
    for k, (number, date, texts, _) in enumerate(rows):
        try:
            dates[k], values[k] = date, [float(text.strip() or "nan") for text in texts]
        except ValueError:
            raise InputError(f"{path}, line {number}: expected a date like 2024-03-01, F10.7 and Ap.") from None
    wrong = np.isnat(dates) | np.append(False, np.diff(dates.astype(int)) <= 0)
    wrong |= ((values < [30, 30, 0]) | (values > [1000, 400, 400])).any(axis=1) | np.isnan(values[:, :2]).any(axis=1)
    if wrong.any():
        raise InputError(
            f"{path}, line {rows[wrong.argmax()][0]}: the date is out of order, or an index is impossible."
        )
    mjd = (dates - np.datetime64("1858-11-17")).astype(np.int64)
    return SpaceWeather(path.name, mjd, values, np.array([row[3] for row in rows]))


def _text_rows(lines: list[str]) -> list[_Row]:
    rows, predicted = [], False
    for number, line in enumerate(lines, 1):
        predicted |= line.startswith("BEGIN") and "OBSERVED" not in line
        if re.match(r"\d{4} \d\d \d\d ", line):
            rows.append((number, line[:10].replace(" ", "-"), [line[part] for part in _TEXT_COLUMNS], predicted))
    return rows


def _csv_rows(path: Path, lines: list[str], header: int) -> list[_Row]:
    separator = max(",;\t", key=lines[header].count)

    def cells(line: str) -> list[str]:
        return [cell.replace(",", ".") for cell in line.replace('"', "").replace(" ", "").split(separator)]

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
