"""Even grids over a revolution, for the forces that are smooth. Each is just fine enough for the orbit and the field.

The mean of a periodic function over N even points is exact but for its harmonics from N on.
"""

import math

import numpy as np

from orbit.constants import EARTH_RADIUS_M
from orbit.forces.nodes import NODE_COUNT
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel
from orbit.numerics.trigonometry import cos_sin
from orbit.propagation.dsst.resonance import FELT, Resonances, felt_degree, perigee_radius
from orbit.propagation.dsst.samples import Background, Grid, Revolutions
from orbit.propagation.equinoctial import Ellipse, ellipse_of, equation_of_centre, place_at

_MOON_DISTANCE_M = 356e6  # its least
_FADED = 20.0  # a harmonic of a mean rate counts down to e^-20 of the first
_BARELY_FELT = 9.0  # and one of a short-period term, or a degree of the field in it, down to e^-9
_GAUSS_HARMONICS = 3  # that Gauss's equations add to those of a force
_LEAST_ECCENTRICITY = 1e-6  # keeps the logarithms finite
_FEWEST_FOURIER_POINTS = 64  # for the shadow's edges


@inline
def _eccentricity(ellipse: Ellipse) -> float:
    """Return e, but no less than _LEAST_ECCENTRICITY."""
    return max(math.hypot(ellipse.k, ellipse.h), _LEAST_ECCENTRICITY)


@inline
def _moon_harmonics(ellipse: Ellipse, fading: float) -> float:
    """Return how many terms the Moon's pull needs, as a series in the ratio of the two distances."""
    return fading / math.log(_MOON_DISTANCE_M / (2 * ellipse.a - perigee_radius(ellipse)))


@inline
def _highest_harmonic(background: Background, ellipse: Ellipse, found: Resonances, revolution: int) -> float:
    """Return the highest harmonic of the true longitude in the rates that are averaged."""
    e = _eccentricity(ellipse)
    degree = felt_degree(background, ellipse, FELT)
    of_field = degree + 4 * math.sqrt(degree * e)  # (R/r)^n peaks at perigee, which spreads each harmonic
    of_resonance = 0.0
    for m in range(1, background.order + 1):
        if found.shares[revolution, m] > 0:
            farthest_m = min(ellipse.a * (1 + e), EARTH_RADIUS_M * math.exp(FELT / m))
            mean_by_true = (farthest_m / ellipse.a) ** 2 / ellipse.flatness
            of_resonance = max(of_resonance, found.multiples[revolution, m] * mean_by_true)
    of_ellipse = _FADED / math.log((1 + ellipse.flatness) / e)
    return max(of_field + of_resonance, _moon_harmonics(ellipse, _FADED)) + of_ellipse + _GAUSS_HARMONICS


@kernel
def averaging_grid(background: Background, revolutions: Revolutions, found: Resonances) -> Grid:
    """Return points that are even in the true longitude, and so crowd where the field is strong."""
    revolution_count = len(revolutions.seconds)
    highest = 0.0
    for revolution in range(revolution_count):
        ellipse = ellipse_of(revolutions.elements[revolution], background.gm, background.sense)
        highest = max(highest, _highest_harmonic(background, ellipse, found, revolution))
    count = NODE_COUNT * math.ceil(highest / NODE_COUNT)

    total = revolution_count * count
    points = Grid(np.empty(total, np.int64), np.empty(total), np.empty(total), np.empty(total))
    for revolution in range(revolution_count):
        ellipse = ellipse_of(revolutions.elements[revolution], background.gm, background.sense)
        first = revolution * count
        sum_of_weights = 0.0
        for point in range(first, first + count):
            true_longitude = 2 * math.pi * (point - first) / count
            cos, sin = cos_sin(true_longitude)
            place = place_at(ellipse, cos, sin)
            points.revolution[point] = revolution
            points.seconds[point] = revolutions.seconds[revolution]
            points.longitude[point] = true_longitude - equation_of_centre(ellipse, place)
            points.weight[point] = 1 / (1 + place.e_cos) ** 2  # in proportion to dλ/dL
            sum_of_weights += points.weight[point]
        for point in range(first, first + count):
            points.weight[point] /= sum_of_weights
    return points


@kernel
def fourier_size(background: Background, elements: Floats) -> tuple[int, int]:
    """Return how many points, even in the mean longitude, the short-period terms need; and the highest order."""
    ellipse = ellipse_of(elements, background.gm, background.sense)
    e = _eccentricity(ellipse)
    degree = felt_degree(background, ellipse, _BARELY_FELT)
    true_by_mean = (1 + e) ** 2 / ellipse.flatness**3  # at perigee
    of_forces = max(degree, _moon_harmonics(ellipse, _BARELY_FELT)) + _GAUSS_HARMONICS
    of_ellipse = _BARELY_FELT / (math.atanh(min(ellipse.flatness, 1 - 1e-12)) - ellipse.flatness)
    count = max(2 * (of_forces * true_by_mean + of_ellipse), _FEWEST_FOURIER_POINTS)
    grain = 2 ** (int(math.log2(count)) - 2)  # four to eight of these make a length that transforms quickly
    return grain * math.ceil(count / grain), min(degree, background.order)


def fourier_grid(t: float, first_longitude: float, count: int) -> Grid:
    """Return points that are even in the mean longitude, on one revolution."""
    longitudes = first_longitude + 2 * np.pi * np.arange(count) / count
    return Grid(np.zeros(count, np.int64), longitudes, np.full(count, 1 / count), np.full(count, t))
