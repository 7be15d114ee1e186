"""Tables as people and spreadsheets save them: any separator, decimal commas, a title, a row of units."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from orbit.diagnostics import InputError
from orbit.formats.damage import LineFault, fault
from orbit.formats.text import number

_SEPARATORS = (";", "\t", ",", "|", " ")
_COMMENT_MARKS = ("#", "%", "//")
_MOST_TITLE_LINES = 500
_SAMPLE_ROWS = 200
_MOST_LINES_IN_A_CELL = 100
_OPEN_CELL = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*$')
_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*" *(?:[,;\t|]|$)')
_LIKE_A_VALUE = re.compile(r"[-+.]?\d|nan$", re.IGNORECASE)
_TELLING_NUMBER = re.compile(r"[-+]?(?:\d*([.,])(?:\d{1,2}|\d{4,})|(?:0|\d{4,})([.,])\d+|.*[.,' ]\d{3}([.,])\d+)")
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


def with_cells_on_one_line(lines: list[str]) -> list[str]:
    """Return the lines with each row whole on its first, where a quoted cell holds a line break. Numbers stay."""
    joined = list(lines)
    for start in [k for k, line in enumerate(lines) if '"' in line]:
        stop = start + 1
        while joined[start].count('"') % 2 and _OPEN_CELL.search(joined[start]):
            end = _end_of_cell(lines, stop)
            if end is None:
                break
            joined[start] = " ".join([joined[start], *lines[stop:end]])
            joined[stop:end] = [""] * (end - stop)
            stop = end
    return joined


def _end_of_cell(lines: list[str], start: int) -> int | None:
    """Return the index after the line that closes an open cell; None if the quote is stray, as rows follow it."""
    for k in range(start, min(start + _MOST_LINES_IN_A_CELL, len(lines))):
        inside = lines[k].partition('"')[0]
        if any(_numeric_count(inside.split(separator)) >= 3 for separator in _SEPARATORS if separator != " "):
            return None
        if lines[k].count('"') % 2 or _CLOSING_QUOTE.match(lines[k]):
            return k + 1 if _CLOSING_QUOTE.match(lines[k]) else None
    return None


def _is_a_header(cells: list[str]) -> bool:
    """Whether these are names. A row, however damaged, has cells that start like numbers."""
    values = sum(bool(_LIKE_A_VALUE.match(cell)) for cell in cells)
    return 4 * values < sum(map(bool, cells))


class Delimited:
    """A table, found by the first line with at least `least_numbers` numbers in it.

    `sample` has those of the first rows that are of the usual length, to tell the layout by: any one may be damaged.
    """

    def __init__(self, path: Path, lines: list[str], least_numbers: int) -> None:
        self.path = path
        self._lines = with_cells_on_one_line(lines)
        self._first, self._separator = self._first_row_of_numbers(least_numbers)
        self.title = self._lines[: self._first]
        first_rows = [row for _, row in itertools.islice(self.rows(), _SAMPLE_ROWS)]
        usual_length = Counter(map(len, first_rows)).most_common(1)[0][0]
        self.sample = [row for row in first_rows if len(row) == usual_length]
        self.header, header_end = self._header()
        self._first = self._first_damaged_row(header_end)
        self.title = self._lines[: self._first]
        self._decimal_mark = self._find_decimal_mark()

    def _first_row_of_numbers(self, least_numbers: int) -> tuple[int, str]:
        """Return its index, and the separator that leaves the fewest other cells in it."""
        for index, line in enumerate(self._lines[:_MOST_TITLE_LINES]):
            splits = {separator: _cells(line, separator) for separator in _SEPARATORS if len(line) < 10_000}
            counts = {separator: _numeric_count(cells) for separator, cells in splits.items()}
            usable = [separator for separator, count in counts.items() if count >= least_numbers]
            if usable and not _is_remark(line):
                others = {mark: sum(map(bool, splits[mark])) - counts[mark] if mark in ", " else -1 for mark in usable}
                return index, min(usable, key=others.__getitem__)
        raise InputError(f"{self.path} holds no table: no line near its start has {least_numbers} numbers.")

    def _header(self) -> tuple[list[str] | None, int]:
        """Return the columns' names, with any rows of units under them; and the index of the line that follows."""
        width = min(max((k for k, cell in enumerate(row) if cell), default=0) + 1 for row in self.sample)
        least = width // 2 if self._separator == " " else width  # blanks also split a date
        units: list[list[str]] = []
        end = 0
        for index, line in reversed(list(enumerate(self.title))):
            row = _cells(line.strip().lstrip("#%/ ") if _is_remark(line) else line, self._separator)
            if len(row) < max(least, 2) or sum(map(bool, row)) < 2 or not _is_a_header(row):
                continue
            end = end or index + 1
            if all(map(_UNIT.fullmatch, row[1:])):
                units.append(row)
                continue
            names = itertools.zip_longest(row, *units, fillvalue="")
            words = (dict.fromkeys(column_name(" ".join(parts)).split("_")) for parts in names)  # a unit may repeat
            return ["_".join(name) for name in words], end
        return None, end

    def _first_damaged_row(self, header_end: int) -> int:
        """Return where the rows start. Some before the first row of numbers may be too damaged to be one."""
        for index in range(header_end, self._first):
            line = self._lines[index]
            cells = _cells(line, self._separator)
            has_place = header_end > 0 and self._separator != " "
            if (
                not _is_remark(line)
                and _LIKE_A_VALUE.match(cells[0])
                and (has_place or len(cells) == len(self.sample[0]))
            ):
                return index
        return self._first

    def _find_decimal_mark(self) -> str:
        """Return the mark that most numbers near the top show. Only some tell whether `1,234` is a thousand or one."""
        numbers = [cell for row in self.sample for cell in row if _NUMERIC.fullmatch(cell)]
        votes: Counter[str] = Counter()
        for cell in numbers:
            if match := _TELLING_NUMBER.fullmatch(cell):
                mark = match[1] or match[2] or match[3]
                votes[mark] += cell.count(mark) == 1
        if any(votes.values()):
            return votes.most_common(1)[0][0]
        return "," if self._separator != "," and any("," in cell for cell in numbers) else "."

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's line number and cells. Blank lines, comments and a repeated header are passed over."""
        repeated = {line.strip() for line in self.title}
        for line_number, line in enumerate(itertools.islice(self._lines, self._first, None), self._first + 1):
            if not _is_remark(line) and line.strip() not in repeated:
                yield line_number, _cells(line, self._separator)

    def _plain(self, cell: str) -> str:
        """Return a number's text with a decimal point, and no marks between its thousands."""
        if self._decimal_mark == "." and cell.replace(".", "", 1).lstrip("-").isdigit():
            return cell
        grouped = _GROUPED.fullmatch(cell)
        if grouped and grouped[1] != self._decimal_mark:
            cell = cell.replace(grouped[1], "")
        return cell.replace(self._decimal_mark, ".")

    def number(self, line_number: int, cell: str) -> float:
        try:
            return number(self._plain(cell))
        except ValueError:
            what = "a number" if cell else "a number (is the file cut off?)"
            raise fault(self.path, line_number, what, cell) from None

    def decimal(self, line_number: int, cell: str) -> Decimal:
        """Return a number with all its digits. As a float, a Julian date is good only to 40 µs, or 0.3 m in orbit."""
        self.number(line_number, cell)
        return Decimal(self._plain(cell).lower().replace("d", "e"))

    def cut_off(self, line_number: int, count: int) -> LineFault:
        return fault(self.path, line_number, f"{count} values (is the file cut off?)", self._lines[line_number - 1])
