"""Which cells of a table's rows hold the time, and how they count it."""

import re
import statistics
from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from orbit.diagnostics import InputError, warn
from orbit.earth.time import GPS_EPOCH_MJD, SECOND_NS
from orbit.formats.damage import Damage
from orbit.formats.dates import FILE_SCALES, Dates, is_date
from orbit.formats.delimited import Delimited, column_name
from orbit.formats.states import EphemerisHints
from orbit.formats.table_words import words_of
from orbit.numerics.arrays import Integers

# The modified Julian date from which each format counts. GMAT and FreeFlyer count from JD 2,430,000.
DAY_COUNTS = {"mjd": Decimal(0), "jd": Decimal("-2400000.5"), "gmat_mjd": Decimal("29999.5")}
_SECOND_COUNTS = {"unix": 40_587, "gps_seconds": GPS_EPOCH_MJD, "gps_week": GPS_EPOCH_MJD}
_FORMAT_WORDS = {"mjd": "mjd", "jd": "jd", "modjulian": "gmat_mjd", "unix": "unix", "posix": "unix"}

_SCALE_WORDS = {name.lower() for name in FILE_SCALES}
_WEEK_WORDS = {"week", "weeks", "wn", "wk"}
_OF_WEEK_WORDS = {"sow", "tow", "itow"}
_MILLISECOND_WORDS = {"ms", "msec", "millis", "milliseconds", "itow"}
_SECOND_WORDS = {"s", "sec", "secs", "second", "seconds", *_OF_WEEK_WORDS, *_MILLISECOND_WORDS}
_TIME_WORDS = {"time", "date", "epoch", "t", "gregorian", *_SCALE_WORDS, *_FORMAT_WORDS}
TIME_VOCABULARY = {*_TIME_WORDS, *_WEEK_WORDS, *_SECOND_WORDS, "stamp", "text", "of", "number"} - {"s", "t"}

_CLOCK = re.compile(r"\d\d?:\d\d(:[\d.,]+)? *([ap]m)? *(z|utc|gmt|[-+][\d:]+)?", re.IGNORECASE)
_WEEK_S = 604_800
_ROLLOVER_WEEKS = 1024
_LEAST_COUNT_S = 1e8  # three years: a smaller count is an elapsed time, or in days
_SAME_INSTANT_NS = SECOND_NS // 500


class Column(NamedTuple):
    """A column under its name. A date that blanks have split fills several cells."""

    name: str
    cells: tuple[int, ...]

    @property
    def words(self) -> set[str]:
        return set(words_of(self.name, TIME_VOCABULARY))

    def text(self, row: list[str]) -> str:
        return " ".join(row[cell] for cell in self.cells)


class TimeColumns(NamedTuple):
    """The columns that together give each row's time: one; or a date and a time of day; or a week and its seconds."""

    columns: tuple[Column, ...]
    format: str | None = None  # of a count, as `orbit.time_format` names it; None for dates
    unit_s: Decimal = Decimal(1)  # of a count of seconds

    @property
    def name(self) -> str:
        return " with ".join(column.name for column in self.columns)

    @property
    def words(self) -> set[str]:
        return set().union(*(column.words for column in self.columns))

    @property
    def scales(self) -> list[str]:
        """The time scales that the names or the format state. Beside another, `gps` only names the source."""
        named = sorted({scale_named(word) for word in self.words & _SCALE_WORDS})
        if len(named) > 1 and "GPS" in named:
            named.remove("GPS")
        if self.format in ("gps_seconds", "gps_week"):
            return named or ["GPS"]
        if self.words & {"unix", "posix"}:
            return [scale for scale in named if scale != "GPS"] or ["UTC"]
        return named

    def add(self, dates: Dates, table: Delimited, line_number: int, row: list[str]) -> None:
        """Add a row's time to the dates. Raises LineFault."""
        if self.format is None:
            dates.add_text(line_number, " ".join(column.text(row) for column in self.columns))
            return
        counts = [table.decimal(line_number, column.text(row)) for column in self.columns]
        if self.format in DAY_COUNTS:
            dates.add_mjd(line_number, DAY_COUNTS[self.format] + counts[0])
            return
        seconds = self.unit_s * counts[-1]
        if self.format == "gps_week":
            seconds += _WEEK_S * counts[0]
        dates.add_seconds(line_number, 86_400 * _SECOND_COUNTS[self.format] + seconds)


def scale_named(word: str) -> str:
    """Return a time scale by our own name for it."""
    name = word.upper()
    return FILE_SCALES[name] if name in ("UTCG", "GMT", "GPST", "TDT") else name


def columns_of(table: Delimited) -> list[Column]:
    """Return the named columns. Where a row has more cells than the header, blanks have split its dates."""
    names = table.header or []
    spare = max(len(table.sample[0]) - len(names), 0) if table.sample[0][-1] else 0
    columns = []
    first = 0
    for name in names:
        widths = range(min(spare + 1, 6), 1, -1)
        candidates = [Column(name, tuple(range(first, first + width))) for width in widths]
        dated = (column for column in candidates if _mostly(table, column, is_date))
        columns.append(next(dated, Column(name, (first,))))
        first += len(columns[-1].cells)
        spare -= len(columns[-1].cells) - 1
    return columns


def named_times(table: Delimited, columns: list[Column], hints: EphemerisHints) -> list[TimeColumns]:
    """Return each way in which these columns give a time, the one to use first. Only one if the hints choose it."""
    columns = [column for column in columns if column.cells[-1] < len(table.sample[0])]
    if hints.time_column is not None:
        return _chosen_times(table, columns, hints)
    found = [*_dates(table, columns), *_weeks(table, columns, hints)]
    timelike = [column for column in columns if column.words & _TIME_WORDS]
    found += filter(None, (_count(table, column, hints, is_needed=False) for column in timelike))
    if not found and timelike:
        found += filter(None, [_count(table, timelike[0], hints, is_needed=True)])
    return found


def _chosen_times(table: Delimited, columns: list[Column], hints: EphemerisHints) -> list[TimeColumns]:
    wanted = column_name(hints.time_column or "")
    for times in (*_dates(table, columns), *_weeks(table, columns, hints)):
        if wanted in [column.name for column in times.columns]:
            return [times]
    for column in columns:
        if column.name == wanted and (count := _count(table, column, hints, is_needed=True)):
            return [count]
    if not hints.binding:
        return named_times(table, columns, hints._replace(time_column=None))
    raise InputError(
        f"orbit.time_column is {hints.time_column}, but {table.path} has no such column of times. "
        f"It has {', '.join(table.header or [])}."
    )


def bare_times(table: Delimited, row: list[str], hints: EphemerisHints) -> TimeColumns:
    """Return the time of a table without a header. It comes first, and a date ends with the cell that has a colon."""
    cells = [cell for cell, text in enumerate(row) if text]
    if hints.time_format == "gps_week":
        return TimeColumns((Column("", (cells[0],)), Column("", (cells[1],))), "gps_week")
    last = next((cell for cell in cells if ":" in row[cell]), cells[0])
    column = Column("", tuple(cell for cell in cells if cell <= last))
    if hints.time_format is None:
        return TimeColumns((column,))
    return _count(table, column, hints, is_needed=True) or TimeColumns((column,))


def _mostly(table: Delimited, column: Column, holds: Callable[[str], object]) -> bool:
    """Whether something holds of a column's cells in most of the first rows."""
    return 2 * sum(bool(holds(column.text(row))) for row in table.sample) > len(table.sample)


def _typical(table: Delimited, column: Column) -> float | None:
    """Return the median of a column's first numbers, or None if it mostly holds other things."""
    numbers = []
    for row in table.sample:
        with suppress(InputError):
            numbers.append(table.number(0, column.text(row)))
    if 2 * len(numbers) <= len(table.sample):
        return None
    return statistics.median([number for number in numbers if number] or [0])  # a clock not yet set says zero


def _dates(table: Delimited, columns: list[Column]) -> Iterator[TimeColumns]:
    """Yield the columns of dates, those with a name that says so first. Days alone count only if there is no more."""
    columns = sorted(columns, key=lambda column: not column.words & _TIME_WORDS)
    dated = [column for column in columns if _mostly(table, column, is_date)]
    whole = [column for column in dated if _mostly(table, column, lambda text: ":" in text)]
    days = [column for column in dated if column not in whole and column.words & _TIME_WORDS]
    clocks = [column for column in columns if _mostly(table, column, _CLOCK.fullmatch)]
    yield from (TimeColumns((column,)) for column in whole)
    yield from (TimeColumns(pair) for pair in zip(days, clocks, strict=False))
    if (
        not whole
        and not clocks
        and not any(_typical(table, column) for column in columns if column.words & _TIME_WORDS)
    ):
        yield from (TimeColumns((column,)) for column in days[:1])


def _weeks(table: Delimited, columns: list[Column], hints: EphemerisHints) -> Iterator[TimeColumns]:
    """Yield the GPS week with its seconds, if the columns have both."""
    weeks = [column for column in columns if column.words & _WEEK_WORDS and not column.words & _SECOND_WORDS]
    weeks = [column for column in weeks if "time" not in column.words and _typical(table, column) is not None]
    if not weeks:
        return
    seconds = [column for column in columns if column != weeks[0] and _is_of_week(table, column)]
    if not seconds:
        return
    # A name that says so goes first, and then the column nearest after the week's.
    of_week = min(
        seconds,
        key=lambda column: (
            not column.words & (_OF_WEEK_WORDS | _WEEK_WORDS),
            abs(column.cells[0] - weeks[0].cells[0] - 0.9),
        ),
    )
    if (_typical(table, weeks[0]) or 0) < _ROLLOVER_WEEKS and hints.time_format != "gps_week":
        if any(_dates(table, columns)):
            return
        raise InputError(
            f"{table.path}: the weeks in {weeks[0].name} are under {_ROLLOVER_WEEKS}, so they may have rolled over. "
            'Add 1024 or 2048 to them; or, if the data is from before August 1999, set orbit.time_format = "gps_week".'
        )
    in_ms = of_week.words & _MILLISECOND_WORDS or (_typical(table, of_week) or 0) > _WEEK_S
    yield TimeColumns((weeks[0], of_week), "gps_week", Decimal("0.001") if in_ms else Decimal(1))


def _is_of_week(table: Delimited, column: Column) -> bool:
    """Whether a column can hold the seconds or milliseconds of a week. A unit, as in `drift_m_s`, says too little."""
    words = column.words
    is_named = words & (_SECOND_WORDS - {"s", "ms"}) or "time" in words or (words & _SECOND_WORDS and "gps" in words)
    typical = _typical(table, column)
    return bool(is_named) and typical is not None and 0 <= typical < 1000 * _WEEK_S


def _count(table: Delimited, column: Column, hints: EphemerisHints, is_needed: bool) -> TimeColumns | None:
    """Return a column as a count of days or seconds, if its name or the hints say which.

    If it `is_needed`, there is no better time in the table: its size may tell, and a doubt is an error.
    """
    typical = _typical(table, column)
    if typical is None:
        return TimeColumns((column,)) if is_needed else None  # each row will say what it lacks
    time_format = next((_FORMAT_WORDS[word] for word in sorted(column.words) if word in _FORMAT_WORDS), None)
    if time_format is None and not is_needed:
        return None
    if hints.time_format not in (None, "gps_week") and (hints.binding or time_format is None):
        time_format = hints.time_format
    unit_s = Decimal(1)
    while typical * float(unit_s) > 1000 * _LEAST_COUNT_S:  # milliseconds, microseconds or nanoseconds
        unit_s /= 1000
    return TimeColumns((column,), time_format or _format_by_size(table, column, typical, hints), unit_s)


def _format_by_size(table: Delimited, column: Column, typical: float, hints: EphemerisHints) -> str:
    """Return the format of a count whose name does not give it, or refuse."""
    words = column.words
    if typical > _LEAST_COUNT_S and hints.time_scale in (None, "UTC") and ("gps" not in words or "utc" in words):
        if "stamp" not in words:
            warn(f"{table.path}: {column.name} is taken as Unix time, from 1970. If it is not, set orbit.time_format.")
        return "unix"
    if typical > _LEAST_COUNT_S and "gps" in words and "stamp" not in words and hints.time_scale in (None, "GPS"):
        warn(f"{table.path}: {column.name} is taken as GPS time since 1980-01-06. If it is not, set orbit.time_format.")
        return "gps_seconds"
    raise InputError(
        f"{table.path}: {column.name} holds numbers like {typical:.10g}, which could count from several dates. Set "
        f"orbit.time_format ({', '.join([*DAY_COUNTS, *_SECOND_COUNTS])}); in a spreadsheet, format the cells as dates."
    )


def warn_of_other_times(table: Delimited, found: list[TimeColumns], scale: str, date_order: str | None) -> None:
    """Name the columns that give other times than the first, which is used. The same instants on another scale pass."""
    used = _first_instants(table, found[0], scale, date_order)
    differing = []
    for other in found[1:]:
        theirs = _first_instants(table, other, next(iter(other.scales), scale), date_order)
        if not len(used) or len(used) != len(theirs) or np.median(np.abs(theirs - used)) > _SAME_INSTANT_NS:
            differing.append(other)
    if differing:
        names = " and ".join(each.name for each in differing)
        warn(
            f"{table.path} has times in {found[0].name}, and others in {names}. "
            f"It is read by {found[0].name}. If the positions hold at the others, set "
            f'orbit.time_column = "{differing[0].columns[0].name}"; naming either ends this warning.'
        )


def _first_instants(table: Delimited, times: TimeColumns, scale: str, date_order: str | None) -> Integers:
    """Return the instants of the first rows, as far as they can be read."""
    dates = Dates(table.path)
    for row in table.sample:
        with suppress(InputError):
            times.add(dates, table, 0, row)
    with suppress(InputError):
        return dates.sound_instants(scale, Damage(table.path, "rows"), date_order or "dmy")[0]
    return np.empty(0, np.int64)
