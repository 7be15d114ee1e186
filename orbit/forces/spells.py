"""Spells of space weather: the stretches of time in which an atmosphere's indices are constant.

Their clock is UTC in seconds from the start of MJD 0, with 86,400 in every day. A leap second repeats the one before.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from orbit.constants import DAY_S
from orbit.earth.time import GPS_EPOCH_MJD, SECOND_NS, Instant, gps_ns_from_labels, tai_minus_utc_s
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.compiled import inline, kernel, loop

_LAST_MJD = 140_000  # in 2242, after every date that we take
_MOST_KEPT_DAYS = 64


class Spells(NamedTuple):
    """Spells in time order. Each lasts until the next starts, and the last for ever."""

    starts_utc_s: Floats
    indices: Floats  # a row for each; the atmosphere says what the columns are


class Clock(NamedTuple):
    """What turns seconds from an epoch into the spells' UTC."""

    leaps_s: Floats  # the start of each leap second
    offsets_s: Floats  # to add: before the first of those, and after each


class Shares(NamedTuple):
    """How some windows of time are shared between spells. It has a row for each spell that each window overlaps."""

    window: Integers
    spell: Integers
    weight: Floats  # those of one window add up to 1


@functools.cache
def _days_after_leaps() -> Integers:
    """Return the days (MJD) that follow a leap second."""
    return np.flatnonzero(np.diff(tai_minus_utc_s(np.arange(_LAST_MJD)))) + 1


@functools.lru_cache(maxsize=8)
def clock_of(epoch: Instant) -> Clock:
    """Return the clock for seconds from an epoch."""
    days = _days_after_leaps()
    leaps_s = epoch.seconds_to(gps_ns_from_labels(days, 0, "UTC") - SECOND_NS)
    sample_days = np.append(days[0] - 1, days)
    behind_gps_ns = gps_ns_from_labels(sample_days, 0, "UTC") - gps_ns_from_labels(sample_days, 0, "GPS")
    return Clock(leaps_s, GPS_EPOCH_MJD * DAY_S + (epoch.gps_ns - behind_gps_ns) / SECOND_NS)


@inline
def _count_up_to(rising: Floats, value: float) -> int:
    """Return how many of some rising values are not above one. It counts down, as that is usually most of them."""
    count = len(rising)
    while count > 0 and rising[count - 1] > value:
        count -= 1
    return count


@loop
def utc_seconds(clock: Clock, t: float) -> float:
    """Return the spells' UTC at some seconds from the clock's epoch."""
    return float(t + clock.offsets_s[_count_up_to(clock.leaps_s, t)])


@loop
def days_of_windows(clock: Clock, windows_s: Floats) -> tuple[int, int]:
    """Return the first and the last UTC day (MJD) whose weather counts in any of some windows."""
    first_day = _LAST_MJD
    last_day = 0
    for row in range(len(windows_s)):
        start_day = int(utc_seconds(clock, windows_s[row, 0]) // DAY_S)
        stop_day = int(np.ceil(utc_seconds(clock, windows_s[row, 1]) / DAY_S)) - 1
        first_day = min(first_day, start_day)
        last_day = max(last_day, start_day, stop_day)
    return first_day, last_day


@kernel
def share_windows(clock: Clock, windows_s: Floats, starts_utc_s: Floats) -> Shares:
    """Return each spell's share of each window. A window without length belongs to the spell of its instant."""
    room = len(windows_s) * len(starts_utc_s)
    shares = Shares(np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room))
    count = 0
    for window in range(len(windows_s)):
        start = utc_seconds(clock, windows_s[window, 0])
        stop = utc_seconds(clock, windows_s[window, 1])
        spell = _count_up_to(starts_utc_s, start) - 1
        reached = start
        while True:
            is_last = spell + 1 == len(starts_utc_s) or starts_utc_s[spell + 1] >= stop
            end = stop if is_last else starts_utc_s[spell + 1]
            shares.window[count] = window
            shares.spell[count] = spell
            shares.weight[count] = (end - reached) / (stop - start) if stop > start else 1.0
            count += 1
            if is_last:
                break
            reached = end
            spell += 1
    return Shares(shares.window[:count], shares.spell[:count], shares.weight[:count])


class Calendar:
    """An atmosphere's spells, worked out a day at a time as they are needed."""

    def __init__(self, spells_of_day: Callable[[int], Spells]) -> None:
        """Take a function that gives the spells of a UTC day (MJD). The first of them starts at midnight."""
        self._spells_of_day = spells_of_day
        self._kept: dict[int, Spells] = {}

    def on_day(self, mjd: int) -> Spells:
        """Return the spells of one UTC day."""
        if mjd not in self._kept:
            if len(self._kept) >= _MOST_KEPT_DAYS:
                self._kept.clear()
            self._kept[mjd] = self._spells_of_day(mjd)
        return self._kept[mjd]

    def at(self, utc_s: float) -> Floats:
        """Return the indices of the spell at one time."""
        day = self.on_day(int(utc_s // DAY_S))
        indices: Floats = day.indices[day.starts_utc_s.searchsorted(utc_s, side="right") - 1]
        return indices

    def share(self, clock: Clock, windows_s: Floats) -> tuple[Shares, Floats]:
        """Return the spells' shares of some windows, and the indices of the spells that those count."""
        first_day, last_day = days_of_windows(clock, windows_s)
        days = [self.on_day(mjd) for mjd in range(first_day, last_day + 1)]
        starts_utc_s = np.concatenate([day.starts_utc_s for day in days])
        indices = np.concatenate([day.indices for day in days])
        return share_windows(clock, windows_s, starts_utc_s), indices
