"""NRLMSISE-00 as a smooth table of log density for each UTC day, sampled from pymsis.

On each shell of constant height the table is a series: spherical harmonics in latitude and mean local time,
times harmonics of the time of day. Between shells it is a cubic B-spline. The shells stand at fixed heights,
so a value does not depend on which of them were sampled.
"""

import functools
import math
from typing import NamedTuple

import erfa
import numpy as np

from orbit.constants import DAY_S, EARTH_POLAR_RADIUS_M
from orbit.earth.shape import ECCENTRICITY_SQUARED
from orbit.earth.space_weather import Indices
from orbit.earth.time import MJD_ZERO
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, loop
from orbit.numerics.lanes import WIDTH, lane, multiply_add, spread, take
from orbit.numerics.trigonometry import cos_sin_of_turns
from orbit.numerics.vectors import Vector, unit

FLOOR_M, CEILING_M = 95e3, 2500e3

_DEGREE, _ORDER, _DAILY_HARMONICS = 12, 6, 3  # the least that stay within 1 % through a great storm
_DAILY_TERMS = 2 * _DAILY_HARMONICS + 1
_SHELL_BASE_M, _SHELL_SPACING = 80e3, 0.12  # shell k is at the height base + 1 km · exp(k · spacing)
_MOST_KEPT_SHELLS = 12_000  # 100 MB; a fit passes over the same days again and again

_kept: dict[tuple[int, Indices, int], Floats] = {}


class DensityTable(NamedTuple):
    midnight_s: float
    first_shell: int
    coefficients: Floats  # [shell, term in space, term in the time of day]


@loop
def _shell_of(height: float) -> float:
    return math.log((max(height, FLOOR_M) - _SHELL_BASE_M) / 1e3) / _SHELL_SPACING


class _Grid(NamedTuple):
    """Where a shell is sampled, and the matrices that turn the samples into coefficients."""

    seconds: Floats
    sine_latitude: Floats
    local_time_rad: Floats
    from_space: Floats
    from_day: Floats


@functools.cache
def _grid() -> _Grid:
    seconds = np.rint((np.arange(_DAILY_TERMS) + 0.5) * DAY_S / _DAILY_TERMS)
    latitudes, hours = np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1), np.arange(2 * _ORDER + 1)
    z, local = (part.ravel() for part in np.meshgrid(np.cos(latitudes), 2 * np.pi * hours / len(hours)))
    w = np.sqrt(1 - z * z) * np.exp(1j * local)
    space = [
        part(w**m) * z**j for m in range(_ORDER + 1) for j in range(_DEGREE - m + 1) for part in (np.real, np.imag)
    ]  # the sine terms of order 0 are zero, and get no weight
    turns = [np.exp(2j * np.pi * k * seconds / DAY_S) for k in range(1, _DAILY_HARMONICS + 1)]
    day = [np.ones(len(seconds)), *(part(turn) for turn in turns for part in (np.real, np.imag)), 0 * seconds]
    return _Grid(seconds, z, local, np.linalg.pinv(np.array(space).T, rcond=1e-10), np.linalg.pinv(np.array(day).T))


def _sampled(mjd: int, indices: Indices, shells: list[int]) -> Floats:
    """The coefficients of some shells. Height varies fastest, since the model reuses its horizontal terms."""
    import pymsis

    grid = _grid()
    z, heights = grid.sine_latitude[:, None], _SHELL_BASE_M + 1e3 * np.exp(_SHELL_SPACING * np.array(shells))
    radii = EARTH_POLAR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * (1 - z * z)) + heights
    _, latitude, height = erfa.gc2gd(1, np.stack([radii * np.sqrt(1 - z * z), 0 * radii, radii * z], axis=-1))
    seconds = grid.seconds[:, None, None]
    longitude_deg = (np.degrees(grid.local_time_rad)[:, None] - seconds / 240) % 360
    dates = MJD_ZERO + np.timedelta64(mjd, "D") + seconds.astype("timedelta64[s]")
    columns = np.broadcast_arrays(dates, longitude_deg, np.degrees(latitude), height / 1e3, *map(np.array, indices))
    *places, ap = (column.ravel() for column in columns)
    density = pymsis.calculate(*places, np.repeat(ap[:, None], 7, axis=1), version=0)[:, 0]
    logs = np.log(density.astype(float)).reshape(columns[0].shape)
    # Shell by shell, so that no rounding depends on which others came along
    return np.array([grid.from_space @ logs[..., k].T.copy() @ grid.from_day.T for k in range(len(shells))])


def density_table(mjd: int, midnight_s: float, indices: Indices, lowest_m: float, highest_m: float) -> DensityTable:
    first, last = (math.floor(_shell_of(min(height, CEILING_M))) for height in (lowest_m, highest_m))
    keys = [(mjd, indices, shell) for shell in range(first - 2, last + 4)]
    if len(_kept) > _MOST_KEPT_SHELLS:
        _kept.clear()
    if missing := [key for key in keys if key not in _kept]:
        _kept.update(zip(missing, _sampled(mjd, indices, [key[2] for key in missing]), strict=True))
    values = np.array([_kept[key] for key in keys])
    # These B-spline coefficients reproduce every cubic, without the global solve of interpolation.
    return DensityTable(midnight_s, first - 1, (8 * values[1:-1] - values[:-2] - values[2:]) / 6)


def no_table() -> DensityTable:
    return DensityTable(0.0, 0, np.zeros((0, 0, WIDTH)))


@inline
def msis_density(table: DensityTable, t: float, height: float, position: Vector) -> float:
    """At an ITRF position, and its height along the radius."""
    place = _shell_of(height) - table.first_shell
    shell = min(max(int(place), 1), len(table.coefficients) - 3)
    u = min(max(place - shell, 0.0), 1.0)
    spline = ((1 - u) ** 3 / 6, (3 * u**3 - 6 * u * u + 4) / 6, (3 * (u + u * u - u**3) + 1) / 6, u**3 / 6)
    cos, sin = cos_sin_of_turns((t - table.midnight_s) / DAY_S)
    east, north, z = unit(position)
    x, y = east * cos - north * sin, east * sin + north * cos  # the longitude becomes the local time

    by_day = spread(0.0)
    for k in range(4):
        terms, term, real, imaginary = table.coefficients[shell - 1 + k], 0, spline[k], 0.0
        for m in range(_ORDER + 1):
            cosines, sines, power = spread(0.0), spread(0.0), 1.0
            for _ in range(_DEGREE - m + 1):
                cosines = multiply_add(take(terms[term], 0), power, cosines)
                sines = multiply_add(take(terms[term + 1], 0), power, sines)
                term, power = term + 2, power * z
            by_day = multiply_add(cosines, real, multiply_add(sines, imaginary, by_day))
            real, imaginary = real * x - imaginary * y, real * y + imaginary * x
    log_density, real, imaginary = lane(by_day, 0), cos, sin
    for harmonic in range(_DAILY_HARMONICS):
        log_density += lane(by_day, 2 * harmonic + 1) * real + lane(by_day, 2 * harmonic + 2) * imaginary
        real, imaginary = real * cos - imaginary * sin, real * sin + imaginary * cos
    return math.exp(log_density)
