"""NRLMSISE-00 as a smooth table of log density for each UTC day, sampled from pymsis.

On each shell of constant height the table is a series: spherical harmonics in latitude and mean local time,
times harmonics of the time of day. Between shells it is a cubic B-spline. The shells stand at fixed heights,
so a value does not depend on which of them were sampled.

With z the sine of the latitude and w = cos(latitude)·exp(i·local time), the terms in space are Re and Im of w^m·z^j,
for each order m and then each power j. The terms in the time of day are 1, and then the cosine and sine of each
harmonic.

In the storm-time mode the indices change every three hours, and a table serves for one such interval.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import erfa
import numpy as np

from orbit.constants import DAY_S, EARTH_POLAR_RADIUS_M
from orbit.earth.geomagnetic import INTERVAL_S
from orbit.earth.shape import ECCENTRICITY_SQUARED
from orbit.earth.space_weather import Indices
from orbit.earth.time import MJD_ZERO
from orbit.numerics.arrays import Array, Floats
from orbit.numerics.compiled import inline, loop
from orbit.numerics.lanes import WIDTH, Lanes, lane, multiply_add, spread, take
from orbit.numerics.trigonometry import cos_sin_of_turns
from orbit.numerics.vectors import Vector, unit

FLOOR_M = 95e3
CEILING_M = 2500e3

# The least that stay within 1 % through a great storm
_DEGREE = 12
_ORDER = 6
_DAILY_HARMONICS = 3
_STORM_HARMONICS = 1  # within three hours, the first harmonic stands in for the others

_SHELL_BASE_M = 80e3  # shell k is at the height base + 1 km · exp(k · spacing)
_SHELL_SPACING = 0.12
_MOST_KEPT_SHELLS = 12_000  # 100 MB; a fit passes over the same days again and again
_SECONDS_PER_DEGREE = 240  # of the mean Sun's longitude
AP_COLUMNS = 7  # that pymsis takes; only the first, the daily one, counts outside its storm-time mode


class StormHistory(NamedTuple):
    """What the storm-time mode takes beside the day's indices."""

    interval: int  # of the day's eight
    aps: tuple[float, ...]  # pymsis's six columns after the daily Ap


class _ShellKey(NamedTuple):
    """All that one shell's coefficients depend on."""

    mjd: int
    indices: Indices
    storm: StormHistory | None
    shell: int


_kept_shells: dict[_ShellKey, Floats] = {}


class DensityTable(NamedTuple):
    """The logarithm of the density on one day, between two heights."""

    midnight_s: float
    first_shell: int
    coefficients: Floats  # [shell, term in space, term in the time of day]


@loop
def _shell_of(height: float) -> float:
    """Return the number, with its fraction, of the shell at a height."""
    return math.log((max(height, FLOOR_M) - _SHELL_BASE_M) / 1e3) / _SHELL_SPACING


class _Grid(NamedTuple):
    """Where a shell is sampled, and the matrices that turn the samples into coefficients."""

    seconds: Floats
    sine_latitude: Floats
    local_time_rad: Floats
    from_space: Floats
    from_day: Floats


@functools.cache
def _grid(interval: int | None) -> _Grid:
    """Return the grid for a whole day or for one of its intervals. It has just enough points for the series."""
    colatitudes = np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1)
    local_time_count = 2 * _ORDER + 1
    local_times = 2 * np.pi * np.arange(local_time_count) / local_time_count
    z, local_time = (part.ravel() for part in np.meshgrid(np.cos(colatitudes), local_times))
    w = np.sqrt(1 - z * z) * np.exp(1j * local_time)
    space_terms = []
    for m in range(_ORDER + 1):
        for j in range(_DEGREE - m + 1):
            space_terms.append(np.real(w**m) * z**j)
            space_terms.append(np.imag(w**m) * z**j)  # those of order 0 are zero, and get no weight

    harmonic_count = _DAILY_HARMONICS if interval is None else _STORM_HARMONICS
    term_count = 2 * harmonic_count + 1
    if interval is None:
        seconds = np.rint((np.arange(term_count) + 0.5) * DAY_S / term_count)
    else:
        chebyshev_nodes = -np.cos(np.pi * (np.arange(term_count) + 0.5) / term_count)
        seconds = np.rint((interval + (1 + chebyshev_nodes) / 2) * INTERVAL_S)
    day_terms = [np.ones(len(seconds))]
    for harmonic in range(1, harmonic_count + 1):
        turn = np.exp(2j * np.pi * harmonic * seconds / DAY_S)
        day_terms += [turn.real, turn.imag]
    day_terms += [np.zeros(len(seconds))] * (WIDTH - term_count)  # to fill the lanes

    from_space = np.linalg.pinv(np.array(space_terms).T, rcond=1e-10)
    from_day: Floats = np.linalg.pinv(np.array(day_terms).T).astype(float)
    return _Grid(seconds, z, local_time, from_space, from_day)


def mass_densities(dates: Array, columns: Sequence[Floats], aps: Floats, is_storm_time: bool) -> Floats:
    """Return pymsis's density, given columns of longitude and latitude in degrees, height in km, F10.7 and its mean."""
    import pymsis

    results = pymsis.calculate(dates, *columns, aps, version=0, geomagnetic_activity=-1 if is_storm_time else 1)
    densities: Floats = results[:, pymsis.Variable.MASS_DENSITY].astype(float)
    return densities


def _sample_log_density(
    grid: _Grid, mjd: int, indices: Indices, storm: StormHistory | None, shells: list[int]
) -> Floats:
    """Return pymsis's values by time, place and shell. Height varies fastest, since it reuses its horizontal terms."""
    z = grid.sine_latitude[:, None]
    heights = _SHELL_BASE_M + 1e3 * np.exp(_SHELL_SPACING * np.array(shells))
    radii = EARTH_POLAR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * (1 - z * z)) + heights
    in_meridian = np.stack([radii * np.sqrt(1 - z * z), np.zeros_like(radii), radii * z], axis=-1)
    _, latitude, height = erfa.gc2gd(erfa.WGS84, in_meridian)

    seconds = grid.seconds[:, None, None]
    longitude_deg = (np.degrees(grid.local_time_rad)[:, None] - seconds / _SECONDS_PER_DEGREE) % 360
    dates = MJD_ZERO + np.timedelta64(mjd, "D") + seconds.astype("timedelta64[s]")
    fluxes = np.array(indices.f107), np.array(indices.f107_mean)
    columns = np.broadcast_arrays(dates, longitude_deg, np.degrees(latitude), height / 1e3, *fluxes)
    all_dates, *places_and_fluxes = (column.ravel() for column in columns)
    aps = [indices.ap] * AP_COLUMNS if storm is None else [indices.ap, *storm.aps]
    densities = mass_densities(all_dates, places_and_fluxes, np.tile(aps, (len(all_dates), 1)), storm is not None)
    return np.log(densities).reshape(columns[0].shape)


def _fit_shells(mjd: int, indices: Indices, storm: StormHistory | None, shells: list[int]) -> list[Floats]:
    """Return each shell's coefficients. They are fitted one by one, so that no rounding depends on the others."""
    grid = _grid(None if storm is None else storm.interval)
    samples = _sample_log_density(grid, mjd, indices, storm, shells)
    return [grid.from_space @ samples[..., k].T.copy() @ grid.from_day.T for k in range(len(shells))]


def density_table(
    mjd: int, midnight_s: float, indices: Indices, lowest_m: float, highest_m: float, storm: StormHistory | None = None
) -> DensityTable:
    """Return a day's or an interval's table between two heights. Shells fitted before are not sampled again."""
    first = math.floor(_shell_of(min(lowest_m, CEILING_M)))
    last = math.floor(_shell_of(min(highest_m, CEILING_M)))
    # The spline above shell k takes the coefficients k − 1 to k + 2, and each of those the shell on either side.
    keys = [_ShellKey(mjd, indices, storm, shell) for shell in range(first - 2, last + 4)]
    if len(_kept_shells) > _MOST_KEPT_SHELLS:
        _kept_shells.clear()
    missing = [key for key in keys if key not in _kept_shells]
    if missing:
        fitted = _fit_shells(mjd, indices, storm, [key.shell for key in missing])
        _kept_shells.update(zip(missing, fitted, strict=True))
    values = np.array([_kept_shells[key] for key in keys])
    # These B-spline coefficients reproduce every cubic, without the global solve of interpolation.
    spline_coefficients = (8 * values[1:-1] - values[:-2] - values[2:]) / 6
    return DensityTable(midnight_s, first - 1, spline_coefficients)


def no_table() -> DensityTable:
    """Return an empty table, for a piece that needs none."""
    return DensityTable(0.0, 0, np.zeros((0, 0, WIDTH)))


@inline
def _add_shell(total: Lanes, terms: Floats, weight: float, x: float, y: float, z: float) -> Lanes:
    """Return the total plus one shell's series in space at w = x + iy and z. A lane is a term in the time of day."""
    term = 0
    real = weight  # of weight·w^m
    imaginary = 0.0
    for m in range(_ORDER + 1):
        cosines = spread(0.0)
        sines = spread(0.0)
        z_power = 1.0
        for _ in range(_DEGREE - m + 1):
            cosines = multiply_add(take(terms[term], 0), z_power, cosines)
            sines = multiply_add(take(terms[term + 1], 0), z_power, sines)
            term += 2
            z_power *= z
        total = multiply_add(cosines, real, multiply_add(sines, imaginary, total))
        real, imaginary = real * x - imaginary * y, real * y + imaginary * x
    return total


@inline
def msis_density(table: DensityTable, t: float, height: float, position: Vector) -> float:
    """Return the density at an ITRF position, given its height along the radius."""
    place = _shell_of(height) - table.first_shell
    shell = min(max(int(place), 1), len(table.coefficients) - 3)
    u = min(max(place - shell, 0.0), 1.0)
    spline = ((1 - u) ** 3 / 6, (3 * u**3 - 6 * u * u + 4) / 6, (3 * (u + u * u - u**3) + 1) / 6, u**3 / 6)

    cos_time, sin_time = cos_sin_of_turns((t - table.midnight_s) / DAY_S)
    fixed_x, fixed_y, z = unit(position)
    x = fixed_x * cos_time - fixed_y * sin_time  # the longitude becomes the local time
    y = fixed_x * sin_time + fixed_y * cos_time
    daily_terms = spread(0.0)
    for k in range(4):
        daily_terms = _add_shell(daily_terms, table.coefficients[shell - 1 + k], spline[k], x, y, z)

    log_density = lane(daily_terms, 0)
    cosine = cos_time
    sine = sin_time
    for harmonic in range(_DAILY_HARMONICS):
        log_density += lane(daily_terms, 2 * harmonic + 1) * cosine + lane(daily_terms, 2 * harmonic + 2) * sine
        cosine, sine = cosine * cos_time - sine * sin_time, cosine * sin_time + sine * cos_time
    return math.exp(log_density)
