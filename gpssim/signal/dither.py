"""Selective availability: the dither of each satellite's clock. Neelon (1999), 3.2.3.1."""

import math
from dataclasses import dataclass

from gpssim.formats.variables import CLOCK_DITHER
from gpssim.signal.markov import Process, gauss_markov, sample
from gpssim.signal.rays import Rays
from gpssim.signal.source import Setting
from orbit.arrays import Floats
from orbit.random import stream

# Equations 3.19 and 3.20: the RTCA's constants
DAMPING = math.sqrt(0.5)
FREQUENCY_RAD_S = 0.012
NOISE_DENSITY_M2_S3 = 0.002585
SIGMA_M = math.sqrt(NOISE_DENSITY_M2_S3 / (4 * DAMPING * FREQUENCY_RAD_S**3))


@dataclass(frozen=True)
class ClockDither:
    process: Process
    variable = CLOCK_DITHER
    sigma_m = SIGMA_M

    def range_error(self, rays: Rays) -> Floats:
        return sample(self.process, rays.prn, rays.step)[:, 0].copy()


def clock_dither(setting: Setting) -> ClockDither | None:
    errors, step_s = setting.scenario.errors, setting.scenario.time.step_s
    if not errors.clock_dither:
        return None
    return ClockDither(gauss_markov(stream(errors.seed, "clock_dither"), SIGMA_M, FREQUENCY_RAD_S, DAMPING, step_s))
