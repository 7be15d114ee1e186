"""A Chapman layer under a plasmasphere, integrated along the ray.

The layer's vertical content comes from a simple climatology of our own, or from IONEX maps.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpssim.block import Block
from gpssim.errors.source import delay
from gpssim.errors.uniform_ionosphere import L1_METRES_PER_TECU
from gpssim.signal.rays import Rays, line_of
from orbit.constants import DAY_S
from orbit.formats.variables import IONOSPHERE_DELAY
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel
from orbit.numerics.trigonometry import cos_sin_of_turns
from orbit.numerics.vectors import Vector, add_scaled, dot, norm, scale

MEAN_RADIUS_M = 6_371e3
PEAK_HEIGHT_M, SCALE_HEIGHT_M = 350e3, 65e3
_PLASMA_FLOOR_M, _PLASMAPAUSE_M = MEAN_RADIUS_M + 600e3, 4.5 * MEAN_RADIUS_M
_LAYER_TOP_M = MEAN_RADIUS_M + 1800e3
# Each shell gets its own quadrature.
_SHELLS_M = (*(MEAN_RADIUS_M + 1e3 * km for km in (150.0, 270.0, 400.0, 600.0, 1000.0, 1800.0, 7000.0)), _PLASMAPAUSE_M)
_GAUSS = ((-(0.6**0.5), 5 / 9), (0.0, 8 / 9), (0.6**0.5, 5 / 9))
_MAGNETIC_POLE = (0.050, -0.160, 0.986)  # of the dipole: 80.4° N, 72.6° W
_PEAK_HOUR = 14.0


class Weather(NamedTuple):
    """Times are in seconds from the epoch."""

    midnight_s: float  # some UTC midnight
    equinox_s: float  # some March equinox
    map_times_s: Floats  # empty without maps
    latitudes_deg: Floats
    longitudes_deg: Floats
    maps_tecu: Floats


@inline
def _plasma_tecu(magnetic_sine: float, flux: float) -> float:
    return (2 + flux / 50) * (1 - magnetic_sine**2) ** 2


@inline
def _bulge(weather: Weather, t: float) -> Vector:
    """Where the content peaks: at the Sun's declination, in the early afternoon."""
    rise = 0.398 * cos_sin_of_turns((t - weather.equinox_s) / (365.2422 * DAY_S))[1]
    cos, sin = cos_sin_of_turns(_PEAK_HOUR / 24 - (t - weather.midnight_s) / DAY_S)
    return cos * math.sqrt(1 - rise * rise), sin * math.sqrt(1 - rise * rise), rise


@inline
def _climate_tecu(up: Vector, magnetic_sine: float, bulge: Vector, flux: float) -> float:
    """The layer alone: low at night and towards the poles, with the two crests of the equatorial anomaly."""
    daylight = (1 + dot(up, bulge)) / 2
    crests = 1 / (1 + ((magnetic_sine**2 - 0.04) / 0.14) ** 2)
    return 0.24 * (flux - 28) * (0.45 + daylight**3 * (1.1 + 2.3 * crests))


@inline
def _on_map(weather: Weather, index: int, latitude_deg: float, longitude_deg: float, t: float) -> float:
    """Bilinear, on a map turned with the Sun to the time `t`, as the IONEX document advises."""
    ys, xs, tecu = weather.latitudes_deg, weather.longitudes_deg, weather.maps_tecu[index]
    y = min(max((latitude_deg - ys[0]) / (ys[1] - ys[0]), 0.0), len(ys) - 1.0)
    x = (longitude_deg + 360 * (t - weather.map_times_s[index]) / DAY_S - xs[0]) % 360 / (xs[1] - xs[0])
    j, i = min(int(y), len(ys) - 2), min(int(x), len(xs) - 2)
    below = tecu[j, i] + (x - i) * (tecu[j, i + 1] - tecu[j, i])
    above = tecu[j + 1, i] + (x - i) * (tecu[j + 1, i + 1] - tecu[j + 1, i])
    return float(below + (y - j) * (above - below))


@inline
def _mapped_tecu(weather: Weather, index: int, up: Vector, t: float) -> float:
    latitude, longitude = math.degrees(math.asin(min(max(up[2], -1.0), 1.0))), math.degrees(math.atan2(up[1], up[0]))
    share = (t - weather.map_times_s[index]) / (weather.map_times_s[index + 1] - weather.map_times_s[index])
    before, after = _on_map(weather, index, latitude, longitude, t), _on_map(weather, index + 1, latitude, longitude, t)
    return float(before + share * (after - before))


@inline
def _density(weather: Weather, index: int, point: Vector, t: float, bulge: Vector, flux: float) -> float:
    """In TEC units a metre."""
    radius = norm(point)
    up = scale(1 / radius, point)
    magnetic_sine = dot(up, _MAGNETIC_POLE)
    plasma_tecu, density = _plasma_tecu(magnetic_sine, flux), 0.0
    if radius > _PLASMA_FLOOR_M:
        density = plasma_tecu * 2 / (_PLASMA_FLOOR_M**-2 - _PLASMAPAUSE_M**-2) / radius**3
    if radius < _LAYER_TOP_M:
        if index >= 0:
            total = _mapped_tecu(weather, index, up, t)
            layer_tecu = max(total - plasma_tecu, 0.2 * total)
        else:
            layer_tecu = _climate_tecu(up, magnetic_sine, bulge, flux)
        root = math.exp((MEAN_RADIUS_M + PEAK_HEIGHT_M - radius) / (2 * SCALE_HEIGHT_M))  # e^(−z/2)
        density += layer_tecu * root * math.exp(-root * root / 2) / (math.sqrt(2 * math.pi) * SCALE_HEIGHT_M)
    return density


@kernel
def slant_tecu(weather: Weather, rays: Rays, seconds: Floats, fluxes: Floats) -> Floats:
    contents = np.zeros(len(seconds))
    for k in range(len(seconds)):
        (lowest, direction, start, stop), t = line_of(rays, k), seconds[k]
        bulge, maps = _bulge(weather, t), len(weather.map_times_s)
        index = min(max(np.searchsorted(weather.map_times_s, t) - 1, 0), maps - 2) if maps else -1
        for shell in range(len(_SHELLS_M) - 1):
            inner = math.sqrt(max(_SHELLS_M[shell] ** 2 - dot(lowest, lowest), 0.0))
            outer = math.sqrt(max(_SHELLS_M[shell + 1] ** 2 - dot(lowest, lowest), 0.0))
            for near, far in ((max(-outer, start), min(-inner, stop)), (max(inner, start), min(outer, stop))):
                if far > near:
                    for node, weight in _GAUSS:
                        point = add_scaled(lowest, (near + far + node * (far - near)) / 2, direction)
                        contents[k] += weight * (far - near) / 2 * _density(weather, index, point, t, bulge, fluxes[k])
    return contents


@dataclass(frozen=True)
class ChapmanIonosphere:
    weather: Weather
    flux_times_s: Floats
    fluxes: Floats  # the 81-day mean of F10.7
    dispersion: Floats  # by band
    variable = IONOSPHERE_DELAY
    sigma_m = 0.0  # a delay is a bias

    def apply(self, rays: Rays, block: Block) -> None:
        seconds = block["time"][rays.row]
        tecu = slant_tecu(self.weather, rays, seconds, np.interp(seconds, self.flux_times_s, self.fluxes))
        delays = L1_METRES_PER_TECU * tecu[:, None] * self.dispersion
        delay(block, self.variable, delays, carrier_m=-delays)
