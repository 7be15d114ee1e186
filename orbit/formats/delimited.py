"""Tables as people and spreadsheets save them: any separator, decimal commas, a title, a row of units."""

import csv
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from orbit.diagnostics import InputError
from orbit.formats.text import fault, number

_SEPARATORS = (";", "\t", ",", "|", " ")
_COMMENT_MARKS = ("#", "%", "//")
_MOST_TITLE_LINES = 500
_NUMERIC = re.compile(r"[-+]?(\d[\d.,' ]*|[.,]\d+)([ed][-+]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*([.,]\d+)?", re.ASCII)
_UNIT = re.compile(r"[(\[]?(k?m|[kd]?m/s(ec)?|s|sec|deg|rad|db[ic]*|utc|gps|tai|tt|-|)[)\]]?|-+|=+", re.IGNORECASE)


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?', line)]
    try:
        cells = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if '"' in line
            else line.split(separator)
        )
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _numeric_count(cells: list[str]) -> int:
    def plain(cell: str) -> bool:
        return bool(_GROUPED.fullmatch(cell)) or (" " not in cell and cell.count(",") + cell.count(".") <= 1)

    return sum(bool(_NUMERIC.fullmatch(cell)) and plain(cell) for cell in cells)


def _is_remark(line: str) -> bool:
    return not line.strip(' \t,;|"') or line.lstrip(' \t"').startswith(_COMMENT_MARKS)


def column_name(cell: str) -> str:
    """`X (km)` and `x_km` are the same name."""
    return "_".join(re.findall(r"[a-z0-9]+", cell.lower().replace("°", " deg")))


class Delimited:
    """The table starts at the first line with at least `least_numbers` numbers in it."""

    def __init__(self, path: Path, lines: list[str], least_numbers: int) -> None:
        self.path, self._lines = path, lines
        for self._first, line in enumerate(lines[:_MOST_TITLE_LINES]):
            splits = {separator: _cells(line, separator) for separator in _SEPARATORS if len(line) < 10_000}
            counts = {separator: _numeric_count(cells) for separator, cells in splits.items()}
            usable = [separator for separator, count in counts.items() if count >= least_numbers]
            if usable and not _is_remark(line):
                self._separator = min(
                    usable, key=lambda mark: sum(map(bool, splits[mark])) - counts[mark] if mark in ", " else -1
                )
                break
        else:
            raise InputError(f"{path} holds no table: no line near its start has {least_numbers} numbers.")
        self.title = lines[: self._first]
        self.header = self._header(splits[self._separator])
        self._decimal_mark = self._find_decimal_mark()

    def _header(self, first_row: list[str]) -> list[str] | None:
        above = [
            _cells(line.strip().lstrip("#%/ ") if _is_remark(line) else line, self._separator) for line in self.title
        ]
        width = max(k for k, cell in enumerate(first_row) if cell) + 1
        least = width - (self._separator == " ") * 3  # blanks also split a date
        rows = [row for row in reversed(above) if len(row) >= max(least, 2) and sum(map(bool, row)) >= 2]
        units = list(itertools.takewhile(lambda row: all(map(_UNIT.fullmatch, row[1:])), rows))
        if len(rows) == len(units):
            return None
        names = itertools.zip_longest(rows[len(units)], *units, fillvalue="")
        words = (dict.fromkeys(column_name(" ".join(parts)).split("_")) for parts in names)  # a unit may be said twice
        return ["_".join(name) for name in words]

    def _find_decimal_mark(self) -> str:
        """Some number near the top tells whether `1,234` is a thousand or one."""
        sample = [cell for _, row in itertools.islice(self.rows(), 200) for cell in row if _NUMERIC.fullmatch(cell)]
        for cell in sample:
            if match := re.fullmatch(
                r"[-+]?(?:\d*([.,])(?:\d{1,2}|\d{4,})|(?:0|\d{4,})([.,])\d+|.*[.,' ]\d{3}([.,])\d+)", cell
            ):
                mark = match[1] or match[2] or match[3]
                if cell.count(mark) == 1:
                    return mark
        return "," if self._separator != "," and any("," in cell for cell in sample) else "."

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells. Blank lines, comments and a repeated header are passed over."""
        repeated = {line.strip() for line in self.title}
        for line_number, line in enumerate(itertools.islice(self._lines, self._first, None), self._first + 1):
            if not _is_remark(line) and line.strip() not in repeated:
                yield line_number, _cells(line, self._separator)

    def number(self, line_number: int, cell: str) -> float:
        text = cell
        try:
            if self._decimal_mark == "," or not (cell.replace(".", "", 1).lstrip("-").isdigit()):
                grouped = _GROUPED.fullmatch(cell)
                if grouped and grouped[1] != self._decimal_mark:
                    text = cell.replace(grouped[1], "")
                text = text.replace(self._decimal_mark, ".")
            return number(text)
        except ValueError:
            raise fault(self.path, line_number, "a number" + " (is the file cut off?)" * (not cell), cell) from None

    def cut_off(self, line_number: int, count: int) -> InputError:
        return fault(self.path, line_number, f"{count} values (is the file cut off?)", self._lines[line_number - 1])
