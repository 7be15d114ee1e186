"""Space weather as CelesTrak publishes it, in text or CSV."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.geomagnetic import INTERVALS_PER_DAY, ap_of_kp
from orbit.earth.space_weather import SpaceWeather
from orbit.earth.time import MJD_ZERO
from orbit.formats.damage import fault
from orbit.formats.dates import Dates
from orbit.formats.delimited_cells import join_broken_cells
from orbit.formats.text import read_lines
from orbit.numerics.arrays import Floats, Integers

CSV_COLUMNS = ("DATE", "F10.7_OBS", "F10.7_OBS_CENTER81", "AP_AVG")
_TEXT_COLUMNS = (slice(112, 118), slice(118, 124), slice(78, 82))  # of the same three values
_LEAST_VALUES = (30, 30, 0)  # likewise
_GREATEST_VALUES = (1e5, 400, 400)  # a radio burst can raise the daily flux a hundredfold
KP_COLUMNS = tuple(f"KP{interval + 1}" for interval in range(INTERVALS_PER_DAY))  # in tenths
_TEXT_KP_COLUMNS = tuple(slice(start, start + 3) for start in range(18, 42, 3))
_GREATEST_KP = 9.0
# How far a day's Ap may be from the mean ap of its Kp: by rounding, and by a share that leaves room for predictions
_AP_ROUNDING = 1.5
_AP_SHARE = 0.25
_MOST_TITLE_LINES = 50
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_TEXT_DAY = re.compile(r"\d{4} \d\d \d\d ")


class _Row(NamedTuple):
    """One day's entry, still as text."""

    line_number: int
    date: str
    values: list[str]  # the day's F10.7, its 81-day mean, and Ap
    is_predicted: bool
    kp: list[str]  # empty unless it is wanted, and the file has its columns


def read_space_weather(path: Path, with_kp: bool = False) -> SpaceWeather:
    """Read a file like CelesTrak's SW-All.csv or SW-All.txt. One bad row refuses it.

    The three-hourly Kp is neither read nor judged unless it is asked for.
    """
    lines = [line.upper() for line in join_broken_cells(read_lines(path))]
    header_index = _find_csv_header(lines)
    rows = _text_rows(lines, with_kp) if header_index is None else _csv_rows(path, lines, header_index, with_kp)
    if not rows:
        raise InputError(f"{path} holds no space weather. CelesTrak's SW-All.csv or SW-All.txt would do.")
    mjd = _parse_days(path, rows)
    values = _parse_values(path, rows)
    _require_rising(path, rows, mjd)
    _require_plausible(path, rows, values)
    kp = None
    if rows[0].kp:
        kp = _parse_kp(path, rows)
        _require_plausible_kp(path, rows, kp, daily_ap=values[:, 2])
    return SpaceWeather(path.name, mjd, values, np.array([row.is_predicted for row in rows]), kp=kp)


def _find_csv_header(lines: list[str]) -> int | None:
    """Return the index of the line that names the CSV's columns; None if the file is in the text form."""
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        if all(name in line for name in CSV_COLUMNS):
            return index
    return None


def _text_rows(lines: list[str], with_kp: bool) -> list[_Row]:
    """Return the rows of the text form. A section of predictions serves only past the end of those before it."""
    rows: list[_Row] = []
    is_predicted = False
    covered_until = ""
    kp_columns = _TEXT_KP_COLUMNS if with_kp else ()
    for line_number, line in enumerate(lines, 1):
        if line.startswith("BEGIN") and "OBSERVED" not in line:
            is_predicted = True
            covered_until = rows[-1].date if rows else ""
        date = line[:10].replace(" ", "-")
        if _TEXT_DAY.match(line) and date > covered_until:
            values = [line[columns] for columns in _TEXT_COLUMNS]
            kp = [line[columns] for columns in kp_columns]
            rows.append(_Row(line_number, date, values, is_predicted, kp))
    return rows


def _csv_rows(path: Path, lines: list[str], header_index: int, with_kp: bool) -> list[_Row]:
    """Return the rows of the CSV form, with whatever separator and decimal mark a spreadsheet has given it."""
    header = lines[header_index]
    separator = max(",;\t", key=header.count)
    names = _cells(header, separator)
    kp_names = KP_COLUMNS if with_kp and set(KP_COLUMNS) & set(names) else ()
    wanted = CSV_COLUMNS + kp_names
    if not set(wanted) <= set(names):
        raise InputError(f"{path}, line {header_index + 1}: the header should name {', '.join(wanted)}.")
    date_column, *value_columns = map(names.index, CSV_COLUMNS)
    kp_columns = [names.index(name) for name in kp_names]

    rows = []
    for line_number, line in enumerate(lines[header_index + 1 :], header_index + 2):
        cells = _cells(line, separator)
        if not any(cells) or line.startswith("#"):
            continue
        if len(cells) < len(names):
            raise InputError(
                f"{path}, line {line_number}: {len(cells)} values for {len(names)} columns. Is it cut off?"
            )
        values = [cells[column] for column in value_columns]
        is_predicted = "PRD" in cells or "PRM" in cells  # by the day, or by the month
        kp = [cells[column] for column in kp_columns]
        rows.append(_Row(line_number, cells[date_column], values, is_predicted, kp))
    return rows


def _cells(line: str, separator: str) -> list[str]:
    """Return a line's cells, without quotes and with decimal points."""
    plain = line.replace('"', "")
    if separator != ",":
        plain = plain.replace(",", ".")
    return list(map(str.strip, plain.split(separator)))


def _parse_days(path: Path, rows: list[_Row]) -> Integers:
    """Return the rows' days as modified Julian dates. A spreadsheet may have respelled them."""
    if all(_ISO_DAY.fullmatch(row.date) for row in rows):
        with suppress(ValueError):
            days = np.array([row.date for row in rows], "datetime64[D]")
            return np.asarray(days - MJD_ZERO, np.int64)
    dates = Dates(path)
    for row in rows:
        dates.add_text(row.line_number, row.date)
    return dates.days()


def _parse_values(path: Path, rows: list[_Row]) -> Floats:
    """Return each row's three values, with NaN for a blank."""
    values = np.empty((len(rows), 3))
    for k, row in enumerate(rows):
        try:
            values[k] = [float(text.strip() or "nan") for text in row.values]
        except ValueError:
            raise fault(path, row.line_number, "numbers for F10.7 and Ap", " ".join(row.values)) from None
    return values


def _parse_kp(path: Path, rows: list[_Row]) -> Floats:
    """Return each row's eight values of Kp, with NaN for a blank."""
    tenths = []
    for row in rows:
        try:
            tenths.append([float(text.strip() or "nan") for text in row.kp])
        except ValueError:
            raise fault(path, row.line_number, "numbers for Kp", " ".join(row.kp)) from None
    kp: Floats = np.array(tenths) / 10
    return kp


def _require_rising(path: Path, rows: list[_Row], mjd: Integers) -> None:
    """Refuse the first row whose day is not after the one before."""
    goes_back = np.diff(mjd) <= 0
    if goes_back.any():
        row = rows[goes_back.argmax() + 1]
        raise fault(path, row.line_number, "a date after the one before", row.date)


def _require_plausible(path: Path, rows: list[_Row], values: Floats) -> None:
    """Refuse the first row with a value out of range, or without its fluxes. Only Ap may be blank."""
    is_out_of_range = ((values < _LEAST_VALUES) | (values > _GREATEST_VALUES)).any(axis=1)
    lacks_flux = np.isnan(values[:, :2]).any(axis=1)
    is_wrong = is_out_of_range | lacks_flux
    if is_wrong.any():
        row = rows[is_wrong.argmax()]
        what = "an F10.7 over 30, its mean from 30 to 400, and an Ap up to 400 (is the file cut off?)"
        words = " ".join(row.values).split()
        raise fault(path, row.line_number, what, " ".join(words))


def _require_plausible_kp(path: Path, rows: list[_Row], kp: Floats, daily_ap: Floats) -> None:
    """Refuse the first row whose Kp is out of range, or does not fit its Ap: as when it is not in tenths."""
    is_out_of_range = ((kp < 0) | (kp > _GREATEST_KP)).any(axis=1)
    is_at_odds = np.abs(ap_of_kp(kp).mean(axis=1) - daily_ap) > _AP_ROUNDING + _AP_SHARE * daily_ap
    is_wrong = is_out_of_range | is_at_odds
    if is_wrong.any():
        row = rows[is_wrong.argmax()]
        what = f"eight values of Kp in tenths, from 0 to 90, that fit the day's Ap ({row.values[2].strip() or 'blank'})"
        raise fault(path, row.line_number, what, " ".join(" ".join(row.kp).split()))
