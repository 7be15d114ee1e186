"""The dates of a file's rows: in the spellings that people use, and on the scales that files name."""

import datetime
import re
from array import array
from contextlib import suppress
from pathlib import Path

import erfa
import numpy as np

from orbit.arrays import Booleans, Floats, Integers
from orbit.diagnostics import InputError
from orbit.earth.eop import earth_parameters
from orbit.earth.time import (
    FIRST_YEAR,
    LAST_YEAR,
    MJD_ZERO,
    SECOND_NS,
    Instant,
    Scale,
    gps_ns_from_labels,
    iso_labels,
    tai_minus_utc_s,
)
from orbit.formats.text import fault

# Each scale that files name, and the one of ours from which it is reached
FILE_SCALES: dict[str, Scale] = {
    **dict.fromkeys(("GPS", "GPST", "GAL", "QZS", "IRN", "BDT"), "GPS"),
    **dict.fromkeys(("UTC", "UTCG", "GMT", "GLO"), "UTC"),
    **dict.fromkeys(("TAI", "UT1"), "TAI"),
    **dict.fromkeys(("TT", "TDT", "TDB"), "TT"),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SPELLING = re.compile(
    r"(?:[a-z]+day,? |(?:mon|tue|wed|thu|fri|sat|sun),? )?"
    r"(?:(?P<year>\d{4})-(?P<ordinal>\d{3})|(?P<packed>\d{8})"
    r"|(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/. ]) ?"
    r"(?P<b>\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ] ?(?P<c>\d{1,4}))"
    r"(?:(?:t|,? +|[_/])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d?(?:[.,]\d*)?))? *(?P<half>[ap]m)?)?"
    r" *(?P<zone>z|utc|gmt|[-+]\d\d:?\d\d)?",
    re.ASCII,
)


def full_year(year: int) -> int:
    """Two digits mean 1980 to 2079, as in RINEX."""
    return year if year >= 100 else year + (1900 if year >= 80 else 2000)


class Dates:
    """Collects a date for each row, and converts them all at once."""

    def __init__(self, path: Path) -> None:
        self._path, self._fields = path, array("d")
        self._either_way: list[int] = []  # rows written like 3/4/2024, and held for now as day, month
        self._short_years = False  # among those, such as 24-03-01
        self.marked_utc = False

    def add(
        self,
        line_number: int,
        year: int,
        month: int,
        day: int,
        hour: int,
        minute: int,
        second: float,
        zone_min: int = 0,
    ) -> None:
        self._fields.extend((line_number, year, month, day, hour, minute, second, zone_min))

    def add_mjd(self, line_number: int, mjd: float) -> None:
        day, fraction = divmod(min(max(mjd, 0), 2e5), 1)
        date, (minutes, second) = (MJD_ZERO + int(day)).astype(datetime.date), divmod(86_400 * fraction, 60)
        self.add(line_number, date.year, date.month, date.day, *divmod(int(minutes), 60), second)

    def add_text(self, line_number: int, text: str) -> None:
        match = _SPELLING.fullmatch(text.strip().lower())
        try:
            if not match:
                raise ValueError
            hour, zone = int(match["hour"] or 0), match["zone"] or ""
            if match["half"]:
                hour = hour % 12 + 12 * (match["half"] == "pm")
            zone_min = (int(zone[1:3]) * 60 + int(zone[-2:])) * int(f"{zone[0]}1") if zone[-1:].isdigit() else 0
            second = float((match["second"] or "0").replace(",", "."))
            self.add(line_number, *self._day(match), hour, int(match["minute"] or 0), second, zone_min)
            self.marked_utc |= bool(zone)
        except ValueError:
            serial = " (in a spreadsheet, format the cells as dates)" * bool(re.fullmatch(r"\d{5}([.,]\d*)?", text))
            expected = f"a date like 2024-03-01T12:00:00{serial}"
            raise fault(self._path, line_number, expected, text) from None

    def _day(self, match: re.Match[str]) -> tuple[int, int, int]:
        if match["ordinal"]:
            date = datetime.date(min(max(int(match["year"]), 2), 9000), 1, 1) + datetime.timedelta(
                int(match["ordinal"]) - 1
            )
            return int(match["year"]), date.month if str(date).startswith(match["year"]) else 0, date.day
        if packed := match["packed"]:
            return int(packed[:4]), int(packed[4:6]), int(packed[6:])
        a, b, c = (int(part) if part.isdigit() else _MONTHS.index(part[:3]) + 1 for part in match.group("a", "b", "c"))
        if match["a"].isalpha():
            return full_year(c), a, b
        if len(match["a"]) == 4:
            return a, b, c
        if match["b"].isdigit() and match["mark"] != ".":
            self._either_way.append(len(self._fields) // 8)
            self._short_years |= c < 100
        return full_year(c), b, a

    def _calendar(self, date_order: str | None) -> tuple[Floats, Integers, Booleans]:
        """The fields, each row's day as a modified Julian date, and whether the calendar has that day."""
        fields = np.array(self._fields).reshape(-1, 8)
        if self._short_years and self._year_comes_first(rows := fields[self._either_way], date_order):
            fields[self._either_way, 1], fields[self._either_way, 3] = [*map(full_year, rows[:, 3])], rows[:, 1] % 100
        elif self._either_way and self._month_comes_first(fields[self._either_way], date_order):
            fields[self._either_way, 2:4] = fields[self._either_way, 3:1:-1]
        year, month, day = np.clip(fields[:, 1:4], -1e4, 1e4).astype(np.int64).T
        months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
        dates = months.astype("datetime64[D]") + (day - 1)
        exists = (month >= 1) & (month <= 12) & (dates.astype(months.dtype) == months)
        return fields, (dates - MJD_ZERO).astype(np.int64), exists

    def days(self) -> Integers:
        """The days alone, as modified Julian dates."""
        fields, mjd, exists = self._calendar(None)
        if not exists.all():
            raise InputError(f"{self._path}, line {fields[exists.argmin(), 0]:.0f}: this is no date.")
        return mjd

    def instants(self, scale: str, date_order: str | None = None) -> Integers:
        """As nanoseconds of GPS time. `scale` is a key of FILE_SCALES."""
        fields, mjd, good = self._calendar(date_order)
        line, year, _, _, hour, minute, _, zone_min = np.clip(fields, -1e9, 1e9).astype(np.int64).T
        second, ours = fields[:, 6], FILE_SCALES[scale]
        leap = (tai_minus_utc_s(mjd + 1) - tai_minus_utc_s(mjd)) * (ours == "UTC") * (hour == 23) * (minute == 59)
        good &= (year >= FIRST_YEAR) & (year <= LAST_YEAR)
        # Some programs round 59.9999 up to 60 without carrying it.
        good &= (hour >= 0) & (hour < 24) & (minute >= 0) & (minute < 60) & (second >= 0) & (second <= 60 + leap)
        if not good.all():
            raise InputError(
                f"{self._path}, line {line[good.argmin()]}: this is no date from {FIRST_YEAR} to {LAST_YEAR}."
            )
        more_days, minutes = np.divmod(60 * hour + minute - zone_min, 1440)
        of_day_ns = 60 * minutes * SECOND_NS + np.rint(second * SECOND_NS).astype(np.int64)
        return _corrected(gps_ns_from_labels(mjd + more_days, of_day_ns, ours), scale)

    def _year_comes_first(self, fields: Floats, date_order: str | None) -> bool:
        last = fields[:, 1] % 100
        if date_order is None and fields[:, 2].max() <= 12 and last.min() >= 1 and last.max() <= 31:
            raise InputError(
                f"{self._path}, line {fields[0, 0]:.0f}: with two digits, the year could be first or last. "
                'Write it in full, or set orbit.date_order to "ymd", "dmy" or "mdy".'
            )
        return date_order == "ymd"

    def _month_comes_first(self, fields: Floats, date_order: str | None) -> bool:
        months, days = fields[:, 2], fields[:, 3]
        if date_order is None and max(months.max(), days.max()) <= 12 and (months != days).any():
            raise InputError(
                f"{self._path}, line {fields[0, 0]:.0f}: the dates could be day/month or month/day. "
                'Set orbit.date_order to "dmy" or "mdy".'
            )
        return date_order == "mdy" if date_order else bool(months.max() > 12)

    @property
    def line_numbers(self) -> Integers:
        return np.array(self._fields[::8]).astype(np.int64)


def _corrected(gps_ns: Integers, scale: str) -> Integers:
    if scale == "BDT":
        return gps_ns + 14 * SECOND_NS
    if scale not in ("UT1", "TDB") or not len(gps_ns):
        return gps_ns
    first = Instant(int(gps_ns[0]))
    seconds = first.seconds_to(gps_ns)
    if scale == "UT1":
        return first.after(seconds - earth_parameters(first, seconds + 30).ut1_minus_tai_s)
    hours = np.arange(seconds.min(), seconds.max() + 7200, 3600)
    return first.after(seconds - np.interp(seconds, hours, erfa.dtdb(*first.tt_julian_date(hours), 0, 0, 0, 0)))


def as_iso(text: str) -> str:
    """A date that is typed in any spelling that has one reading. Raises ValueError."""
    with suppress(InputError):
        Instant.parse(text, "UTC")
        return text
    dates = Dates(Path())
    try:
        dates.add_text(0, text)
        (label,) = iso_labels(dates.instants("UTC"), "UTC", 9)
    except InputError as error:
        if "date_order" in str(error):
            raise ValueError(
                "it has several readings, such as day/month or month/day; write it like 2024-03-01T12:00:00"
            ) from None
        return text  # for the caller's own check to explain
    return label.rstrip("0").removesuffix(".") + "Z" * dates.marked_utc
