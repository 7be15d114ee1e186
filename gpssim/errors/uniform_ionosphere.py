"""A uniform shell of electrons, at its worst: Neelon (1999), 3.2.3.2."""

import math
from dataclasses import dataclass

import numpy as np

from gpssim.block import Block
from gpssim.errors.source import delay
from gpssim.gnss import dispersion
from gpssim.signal.rays import Rays, line_of
from gpssim.signal.setting import Setting
from orbit.constants import EARTH_RADIUS_M, GPS_L1_HZ
from orbit.formats.variables import IONOSPHERE_DELAY
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel
from orbit.numerics.vectors import dot

FLOOR_RADIUS_M = EARTH_RADIUS_M + 210e3
CEILING_RADIUS_M = EARTH_RADIUS_M + 1000e3
# 1e19 electrons/m² lie along a horizontal ray from the ground
_GROUND_PATH_M = math.sqrt(CEILING_RADIUS_M**2 - EARTH_RADIUS_M**2) - math.sqrt(FLOOR_RADIUS_M**2 - EARTH_RADIUS_M**2)
L1_METRES_PER_TECU = 40.3e16 / GPS_L1_HZ**2  # equation 3.26
_L1_DELAY_PER_METRE = L1_METRES_PER_TECU * 1000 / _GROUND_PATH_M


@dataclass(frozen=True)
class UniformIonosphere:
    dispersion: Floats  # by band
    variable = IONOSPHERE_DELAY
    sigma_m = 0.0  # a delay is a bias

    def apply(self, rays: Rays, block: Block) -> None:
        delays = _L1_DELAY_PER_METRE * path_in_shell(rays)[:, None] * self.dispersion
        delay(block, self.variable, delays, carrier_m=-delays)


def uniform_ionosphere(setting: Setting) -> UniformIonosphere | None:
    return UniformIonosphere(dispersion(setting.bands)) if setting.scenario.errors.ionosphere == "uniform" else None


@inline
def _path_in_sphere(radius: float, graze_squared: float, start: float, stop: float) -> float:
    """How much of a ray lies inside a sphere. Its ends are measured from the line's lowest point."""
    half_chord = math.sqrt(max(radius * radius - graze_squared, 0.0))
    return max(min(stop, half_chord) - max(start, -half_chord), 0.0)


@kernel
def path_in_shell(rays: Rays) -> Floats:
    paths = np.empty(len(rays.range_m))
    for k in range(len(paths)):
        lowest, _, start, stop = line_of(rays, k)
        graze_squared = dot(lowest, lowest)
        below_ceiling = _path_in_sphere(CEILING_RADIUS_M, graze_squared, start, stop)
        paths[k] = below_ceiling - _path_in_sphere(FLOOR_RADIUS_M, graze_squared, start, stop)
    return paths
