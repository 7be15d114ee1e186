"""Choosing six measurements, and making them geometric: less any relay's own leg, at the time of the bounce."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from orbit.constants import EARTH_RADIUS_M, LIGHT_SPEED_M_S
from orbit.diagnostics import InputError
from orbit.estimation.initial.equations import LENGTH_M, SPEED_M_S, Shape, Six
from orbit.numerics.arrays import Booleans, Floats, Integers
from orbit.tracking.angles import angle_axes
from orbit.tracking.delays import to_both
from orbit.tracking.observers import Satellite, Station
from orbit.tracking.series import Series

_WINDOWS_S = (7200.0, 2400.0, 6 * 3600.0, 86_400.0, np.inf)  # two-body motion serves best over about a revolution
_MOST_ROWS = 2000  # of each series, to choose from
_UNITS = {Shape.RANGE: LENGTH_M, Shape.RATE: SPEED_M_S}


@dataclass(frozen=True)
class Pool:
    """The distinct measurements that can serve, in time order."""

    series: Sequence[Series]
    source: Integers  # each one's series
    row: Integers
    seconds: Floats
    shapes: Integers
    makers: Integers  # alike for the same observers, and for angles the same axes

    def spread(self, allowed: Booleans, count: int, variant: int) -> Integers:
        """Each next one is the farthest from those before, in time and in kind."""
        rows = np.flatnonzero(allowed)
        times = (self.seconds[rows] - self.seconds[rows[0]]) / max(np.ptp(self.seconds[rows]), 1.0)
        kinds, nearest = 4 * self.makers[rows] + self.shapes[rows], np.full(len(rows), np.inf)
        chosen = [int(np.abs(times - 0.37 * variant % 1).argmin())]
        while len(chosen) < count:
            nearest = np.minimum(nearest, np.abs(times - times[chosen[-1]]) + 0.4 * (kinds != kinds[chosen[-1]]))
            chosen.append(int(nearest.argmax()))
        return np.sort(rows[chosen])


def _shape(series: Series) -> Shape:
    kind = series.kind
    return Shape(kind.is_rate) if not kind.angle_type else Shape.LONGITUDE if kind.period else Shape.LATITUDE


def pool_of(every: Sequence[Series]) -> Pool:
    usable = [series for series in every if series.kind.path is not to_both]
    makers: dict[object, int] = {}
    parts = [np.empty((0, 5))]
    for k, series in enumerate(usable):
        maker = makers.setdefault((series.observers[-1].name, series.kind.angle_type), len(makers))
        rows = np.unique(np.linspace(0, len(series.seconds) - 1, _MOST_ROWS).round()).astype(int)
        parts.append(
            np.column_stack(np.broadcast_arrays(series.seconds[rows].round(3), _shape(series), maker, k, rows))
        )
    table = np.vstack(parts)
    table = table[np.unique(table[:, :3], axis=0, return_index=True)[1]]
    if len(table) < 6 or len(np.unique(table[:, 0])) < 2:
        times = ", all at one time" * (len(np.unique(table[:, 0])) == 1)
        delays = " Delays cannot start a search: fit them from a guess in [fit.initial]." * (len(usable) < len(every))
        raise InputError(
            f"The data has {len(table)} distinct measurements of range, Doppler or angle{times}; repeated ones count "
            f"once. An initial orbit needs six, at two times or more.{delays}"
        )
    shapes, who, source, row = table[:, 1:].astype(np.int64).T
    return Pool(usable, source, row, table[:, 0], shapes, who)


def windows(pool: Pool) -> Iterator[Booleans]:
    """The fullest stretch of each of several lengths, if it will do."""
    tried = set()
    for length_s in _WINDOWS_S:
        counts = np.searchsorted(pool.seconds, pool.seconds + length_s, side="right") - np.arange(len(pool.seconds))
        first, count = int(counts.argmax()), int(counts.max())
        if count >= 6 and (first, count) not in tried and pool.seconds[first] < pool.seconds[first + count - 1]:
            tried.add((first, count))
            yield (pool.seconds >= pool.seconds[first]) & (pool.seconds <= pool.seconds[first + count - 1])


def best_six(pool: Pool, window: Booleans, variant: int) -> Integers:
    """Ranges and Doppler if there are enough, for a beam's angles are coarse. A station's pass needs its angles."""
    fine = window & (pool.shapes <= Shape.RATE)
    grounded = any(s.kind.angle_type and isinstance(s.observers[0], Station) for s in pool.series)
    enough = fine.sum() >= 6 and len(np.unique(pool.seconds[fine])) > 2
    return pool.spread(fine if enough and not grounded else window, 6, variant)


def triples(pool: Pool, window: Booleans) -> list[Integers]:
    """The rows of each range that has a pair of angles from the same observer at the same time."""
    found: dict[tuple[float, str], dict[int, int]] = {}
    for k in np.flatnonzero(window & (pool.shapes != Shape.RATE)).tolist():
        key = round(float(pool.seconds[k])), pool.series[pool.source[k]].observers[-1].name
        found.setdefault(key, {}).setdefault(int(pool.shapes[k]), k)
    whole = [np.array([rows[shape] for shape in sorted(rows)]) for rows in found.values() if len(rows) == 3]
    return [rows for rows in whole if pool.makers[rows[1]] == pool.makers[rows[2]]]


@dataclass(frozen=True)
class Reduced:
    six: Six
    values: Floats  # in the equations' units, like the next two
    sigmas: Floats
    periods: Floats
    mirror: Floats | None  # the normal of a plane in which an orbit's image has the same measurements


def reduced(pool: Pool, rows: Integers, t: float) -> Reduced:
    chosen = [pool.series[pool.source[k]].where([pool.row[k]]) for k in rows]
    values, seconds, states, axes = map(np.array, zip(*map(_geometric, chosen), strict=True))
    units = np.array([_UNITS.get(_shape(series), 1.0) for series in chosen])
    sigmas, periods = np.array([(series.sigma, series.period) for series in chosen]).T / units
    last = {series.observers[-1].name: series.observers[-1] for series in chosen}
    mirrored = (
        len(last) == 1 and isinstance(chosen[0].observers[-1], Satellite) and pool.shapes[rows].max() <= Shape.RATE
    )
    normal = np.cross(states[0, :3], states[0, 3:])
    six = Six(pool.shapes[rows], seconds - t, states, axes)
    return Reduced(six, values / units, sigmas, periods, normal / np.linalg.norm(normal) if mirrored else None)


def _geometric(one: Series) -> tuple[float, float, Floats, Floats]:
    """Its value, time, observer's state and axes. The light time to the spacecraft is a typical one."""
    seconds, value, last = one.seconds - one.count_s / 2, float(one.values[0]) - one.delays_m, one.observers[-1]
    if len(one.observers) > 1:
        leg = (last.states(seconds) - one.observers[0].states(seconds))[0]
        length = float(np.linalg.norm(leg[:3]))
        value -= leg[:3] @ leg[3:] / length if one.kind.is_rate else length
        seconds = seconds - length / LIGHT_SPEED_M_S
    seconds = seconds - max(np.linalg.norm(last.states(seconds)[0, :3]) - EARTH_RADIUS_M, 2e6) / LIGHT_SPEED_M_S
    return (
        value,
        float(seconds[0]),
        last.states(seconds)[0],
        angle_axes(one.kind.angle_type or "RADEC", last, seconds)[0],
    )
