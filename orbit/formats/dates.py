"""The dates of a file's rows: in the spellings that people use, and on the scales that files name."""

import datetime
import re
from array import array
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import erfa
import numpy as np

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
from orbit.formats.damage import Damage, LineFault, fault
from orbit.formats.text import number
from orbit.numerics.arrays import Booleans, Floats, Integers

# Each scale that files name, and the one of ours from which it is reached
FILE_SCALES: dict[str, Scale] = {
    **dict.fromkeys(("GPS", "GPST", "GAL", "QZS", "IRN", "BDT"), "GPS"),
    **dict.fromkeys(("UTC", "UTCG", "GMT", "GLO"), "UTC"),
    **dict.fromkeys(("TAI", "A1", "UT1"), "TAI"),
    **dict.fromkeys(("TT", "TDT", "TDB"), "TT"),
}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SPELLING = re.compile(
    r"(?:a\.d\. |[a-z]+day,? |(?:mon|tue|wed|thu|fri|sat|sun),? )?"
    r"(?:(?P<year>\d{4})-(?P<ordinal>\d{3})|(?P<packed>\d{8})"
    r"|(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/. ]) ?"
    r"(?P<b>\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ] ?(?P<c>\d{1,4}))"
    r"(?:(?:t|,? +|[_/])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d?(?:[.,]\d*)?))? *(?P<half>[ap]m)?)?"
    r" *(?P<zone>z|utc|gmt|[-+]\d\d:?\d\d)?",
    re.ASCII,
)


_MJD_ZERO = datetime.datetime(1858, 11, 17)
_A1_AHEAD_OF_TAI_NS = 34_381_700  # the US Naval Observatory's atomic scale, which GMAT keeps
_ROUNDING_S = 2e-3  # of a count of days with eight decimals, with room to spare
_FEWEST_TO_TELL_ORDER = 3  # rows: one or two may be garbled


class DateOrderUnknown(LineFault):
    """Dates such as 3/4/2024 have several readings."""


def calendar_days(year: Integers, month: Integers, day: Integers) -> tuple[Integers, Booleans]:
    """Return days as modified Julian dates, and whether the calendar has each. Day 0 ends the month before."""
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1)
    exists = (month >= 1) & (month <= 12) & ((dates.astype(months.dtype) == months) | (day == 0))
    return (dates - MJD_ZERO).astype(np.int64), exists


def full_year(year: int) -> int:
    """Two digits mean 1980 to 2079, as in RINEX."""
    return year if year >= 100 else year + (1900 if year >= 80 else 2000)


class Dates:
    """Collects a date for each row, and converts them all at once.

    Programs that round a time do not all carry it over. Second 60, minute 60, hour 24 and day 0 are carried here.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._fields = path, array("d")
        self._either_way: list[int] = []  # rows written like 3/4/2024, and held for now as day, month
        self._short_years = False  # among those, such as 24-03-01
        self._counted_in_days = False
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

    def add_fields(self, line_number: int, text: str) -> None:
        """Add a date of six numbers between blanks, as RINEX, IONEX and SP3 write it. Raises ValueError."""
        year, month, day, hour, minute, second = text.split()
        self.add(line_number, full_year(int(year)), int(month), int(day), int(hour), int(minute), number(second))

    def add_mjd(self, line_number: int, mjd: Decimal) -> None:
        """Add a modified Julian date, which has two readings on a day with a leap second."""
        self._counted_in_days = True
        self.add_seconds(line_number, 86_400 * mjd)

    def add_seconds(self, line_number: int, seconds: Decimal) -> None:
        """Add a count of seconds since MJD 0, in which every day has 86,400, as in Unix time."""
        minutes, second = divmod(min(max(seconds, Decimal(0)), Decimal(86_400 * 200_000)), 60)
        moment = _MJD_ZERO + datetime.timedelta(minutes=int(minutes))
        self.add(line_number, moment.year, moment.month, moment.day, moment.hour, moment.minute, float(second))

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
            new_year = datetime.date(min(max(int(match["year"]), 2), 9000), 1, 1)
            date = new_year + datetime.timedelta(int(match["ordinal"]) - 1)
            if date.year > int(match["year"]):
                raise ValueError
            return date.year, date.month, date.day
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
        return fields, *calendar_days(year, month, day)

    def days(self) -> Integers:
        """The days alone, as modified Julian dates."""
        fields, mjd, exists = self._calendar(None)
        if not exists.all():
            raise InputError(f"{self._path}, line {fields[exists.argmin(), 0]:.0f}: this is no date.")
        return mjd

    def instants(self, scale: str, date_order: str | None = None) -> Integers:
        """Return the dates as nanoseconds of GPS time. `scale` is a key of FILE_SCALES."""
        return self.sound_instants(scale, Damage(self._path, "dates", must_be_whole=True), date_order)[0]

    def sound_instants(self, scale: str, damage: Damage, date_order: str | None = None) -> tuple[Integers, Booleans]:
        """Return the instants of the dates that exist, and which those are. The others are recorded as lost."""
        fields, mjd, sound = self._calendar(date_order)
        line, year, _, _, hour, minute, _, zone_min = np.clip(fields, -1e9, 1e9).astype(np.int64).T
        second = fields[:, 6]
        ours = FILE_SCALES[scale]
        leap_s = (tai_minus_utc_s(mjd + 1) - tai_minus_utc_s(mjd)) * (ours == "UTC")
        minute_length_s = 60 + leap_s * ((hour == 23) & (minute == 59))
        sound &= (year >= FIRST_YEAR) & (year <= LAST_YEAR)
        sound &= (hour >= 0) & (hour <= 24) & (minute >= 0) & (minute <= 60)
        sound &= (second >= 0) & (second <= minute_length_s)
        for line_number in line[~sound]:
            damage.lose(line_number, f"this is no date from {FIRST_YEAR} to {LAST_YEAR}")

        more_days, minutes = np.divmod((60 * hour + minute - zone_min)[sound], 1440)
        of_day_ns = 60 * minutes * SECOND_NS + np.rint(second[sound] * SECOND_NS).astype(np.int64)
        if self._counted_in_days and (leaping := leap_s[sound] > 0).any():
            of_day_ns[leaping] = self._on_leap_days(of_day_ns[leaping], line[sound][leaping][0])
        return _corrected(gps_ns_from_labels(mjd[sound] + more_days, of_day_ns, ours), scale), sound

    def _on_leap_days(self, of_day_ns: Integers, line_number: int) -> Integers:
        """Return the times that fractions of a day with a leap second stand for.

        ERFA and Astropy spread such a day's fraction over 86,401 s, and most others over 86,400. The reading that
        puts the rows on whole seconds is the one that was meant.
        """
        stretched_ns = of_day_ns + of_day_ns // 86_400
        if (stretched_ns - of_day_ns).max() < _ROUNDING_S * SECOND_NS:
            return of_day_ns
        readings = [times for times in (of_day_ns, stretched_ns) if _are_whole_seconds(times)]
        if len(readings) != 1:
            raise LineFault(
                self._path,
                line_number,
                "this UTC day has a leap second, so a count of days has two readings, up to a second apart. "
                "Write dates, or count in TAI, TT or GPS time",
            )
        return readings[0]

    def _year_comes_first(self, fields: Floats, date_order: str | None) -> bool:
        last = fields[:, 1] % 100
        if date_order is None and np.median(fields[:, 2]) <= 12 and 1 <= np.median(last) <= 31:
            raise DateOrderUnknown(
                self._path,
                int(fields[0, 0]),
                'with two digits, the year could be first or last. Write it in full, or set orbit.date_order to "ymd", '
                '"dmy" or "mdy"',
            )
        return date_order == "ymd"

    def _month_comes_first(self, fields: Floats, date_order: str | None) -> bool:
        if date_order is not None:
            return date_order == "mdy"
        first, second = fields[:, 3], fields[:, 2]
        if np.array_equal(first, second):
            return False
        if _are_days(first) == _are_days(second):
            cause = 'the dates could be day/month or month/day. Set orbit.date_order to "dmy" or "mdy"'
            raise DateOrderUnknown(self._path, int(fields[0, 0]), cause)
        return _are_days(second)

    @property
    def line_numbers(self) -> Integers:
        return np.array(self._fields[::8]).astype(np.int64)


def _are_days(numbers: Floats) -> bool:
    """Whether enough of these numbers pass 12 to show that they are days, and not garbled months."""
    count = np.sum(numbers > 12)
    runs_into_13th = {12, 13} <= set(numbers.tolist())
    return bool(count >= min(_FEWEST_TO_TELL_ORDER, len(numbers) / 3) or runs_into_13th)


def _are_whole_seconds(times_ns: Integers) -> bool:
    """Whether nine in ten of these times fall on a whole second."""
    off_s = np.abs((times_ns / SECOND_NS + 0.5) % 1 - 0.5)
    return bool(np.mean(off_s < _ROUNDING_S) >= 0.9)


def _corrected(gps_ns: Integers, scale: str) -> Integers:
    """Move instants that were read on one of our own scales to where the file's scale puts them."""
    if scale == "A1":
        return gps_ns - _A1_AHEAD_OF_TAI_NS
    if scale == "BDT":
        return gps_ns + 14 * SECOND_NS
    if scale not in ("UT1", "TDB") or not len(gps_ns):
        return gps_ns
    first = Instant(int(gps_ns[0]))
    seconds = first.seconds_to(gps_ns)
    if scale == "UT1":
        return first.after(seconds - earth_parameters(first, seconds + 30).ut1_minus_tai_s)
    hours = 3600 * np.union1d(seconds // 3600, seconds // 3600 + 1)
    return first.after(seconds - np.interp(seconds, hours, erfa.dtdb(*first.tt_julian_date(hours), 0, 0, 0, 0)))


def is_date(text: str) -> bool:
    """Whether text is spelt like a date."""
    return bool(_SPELLING.fullmatch(text.strip().lower()))


def as_iso(text: str) -> str:
    """A date that is typed in any spelling that has one reading. Raises ValueError."""
    with suppress(InputError):
        Instant.parse(text, "UTC")
        return text
    dates = Dates(Path())
    try:
        dates.add_text(0, text)
        (label,) = iso_labels(dates.instants("UTC"), "UTC", 9)
    except DateOrderUnknown:
        raise ValueError(
            "it has several readings, such as day/month or month/day; write it like 2024-03-01T12:00:00"
        ) from None
    except InputError:
        return text  # for the caller's own check to explain
    return label.rstrip("0").removesuffix(".") + "Z" * dates.marked_utc
