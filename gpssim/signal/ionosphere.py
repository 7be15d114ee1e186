"""A uniform shell of electrons, at its worst: Neelon (1999), 3.2.3.2."""

import math

import numpy as np

from gpssim.formats.variables import IONOSPHERE_DELAY
from gpssim.signal.rays import Rays
from gpssim.signal.source import L1_HZ, Setting
from orbit.arrays import Floats
from orbit.compiled import inline, kernel
from orbit.constants import EARTH_RADIUS_M
from orbit.vectors import dot, load, subtract

FLOOR_RADIUS_M = EARTH_RADIUS_M + 210e3
CEILING_RADIUS_M = EARTH_RADIUS_M + 1000e3
# 1e19 electrons/m² lie along a horizontal ray from the ground
_GROUND_PATH_M = math.sqrt(CEILING_RADIUS_M**2 - EARTH_RADIUS_M**2) - math.sqrt(FLOOR_RADIUS_M**2 - EARTH_RADIUS_M**2)
_L1_DELAY_PER_METRE = 40.3 / L1_HZ**2 * 1e19 / _GROUND_PATH_M  # equation 3.26


class UniformIonosphere:
    variable = IONOSPHERE_DELAY
    sigma_m = 0.0  # a delay is a bias

    def range_error(self, rays: Rays) -> Floats:
        return (_L1_DELAY_PER_METRE * path_in_shell(rays))[:, None]


def uniform_ionosphere(setting: Setting) -> UniformIonosphere | None:
    return UniformIonosphere() if setting.scenario.errors.ionosphere == "uniform" else None


@inline
def _path_in_sphere(radius: float, graze_squared: float, start: float, stop: float) -> float:
    """How much of a ray lies inside a sphere. Its ends are measured from the line's lowest point."""
    half_chord = math.sqrt(max(radius * radius - graze_squared, 0.0))
    return max(min(stop, half_chord) - max(start, -half_chord), 0.0)


@kernel
def path_in_shell(rays: Rays) -> Floats:
    paths = np.empty(len(rays.range_m))
    for k in range(len(paths)):
        receiver = load(rays.receiver, k)
        start = dot(receiver, subtract(load(rays.transmitter, k), receiver)) / rays.range_m[k]
        graze_squared, stop = dot(receiver, receiver) - start * start, start + rays.range_m[k]
        below_ceiling = _path_in_sphere(CEILING_RADIUS_M, graze_squared, start, stop)
        paths[k] = below_ceiling - _path_in_sphere(FLOOR_RADIUS_M, graze_squared, start, stop)
    return paths
