"""The delay of a ray that grazes the neutral air, whose refractivity falls off exponentially (ITU-R P.453)."""

import math

import numpy as np

from gpssim.block import Block
from gpssim.errors.source import delay
from gpssim.signal.rays import Rays, line_of
from gpssim.signal.setting import Setting
from orbit.earth.shape import radial_height
from orbit.formats.variables import SIGNAL, Variable
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import kernel
from orbit.numerics.vectors import norm

SURFACE_REFRACTIVITY, SCALE_HEIGHT_M = 315e-6, 7350.0


class Troposphere:
    variable = Variable("troposphere_delay", SIGNAL, "m", "delay in the neutral air")
    sigma_m = 0.0

    def apply(self, rays: Rays, block: Block) -> None:
        delay(block, self.variable, _delays(rays))


@kernel
def _delays(rays: Rays) -> Floats:
    """About the lowest point the height is a parabola, so the refractivity is a Gaussian. The ray does not bend."""
    delays = np.zeros(len(rays.range_m))
    for k in range(len(delays)):
        lowest, _, start, stop = line_of(rays, k)
        if start < 0 < stop:
            height, width = radial_height(lowest, (0.0, 0.0, 1.0)), math.sqrt(2 * norm(lowest) * SCALE_HEIGHT_M)
            if height < 30 * SCALE_HEIGHT_M:
                whole = SURFACE_REFRACTIVITY * math.exp(-height / SCALE_HEIGHT_M) * math.sqrt(math.pi) * width
                delays[k] = whole * (math.erf(stop / width) - math.erf(start / width)) / 2
    return delays


def troposphere(setting: Setting) -> Troposphere | None:
    return Troposphere() if setting.scenario.errors.troposphere else None
