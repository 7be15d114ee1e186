"""Errors that wander on their own for each satellite: selective availability, and today's clock errors."""

import math
from dataclasses import dataclass

from gpssim.block import Block
from gpssim.errors.source import delay
from gpssim.signal.rays import Rays
from gpssim.signal.setting import Setting
from orbit.formats.variables import CLOCK_DITHER, SATELLITE_CLOCK_ERROR, Variable
from orbit.numerics.markov import Process, gauss_markov, lasting, sample
from orbit.numerics.random import stream

# The dither: the RTCA's constants, from Neelon (1999), equations 3.19 and 3.20
DAMPING = math.sqrt(0.5)
FREQUENCY_RAD_S = 0.012
NOISE_DENSITY_M2_S3 = 0.002585
SIGMA_M = math.sqrt(NOISE_DENSITY_M2_S3 / (4 * DAMPING * FREQUENCY_RAD_S**3))

_CLOCK_CORRELATION_S = 2 * 3600.0


@dataclass(frozen=True)
class ClockWander:
    variable: Variable
    process: Process
    sigma_m: float

    def apply(self, rays: Rays, block: Block) -> None:
        values = sample(self.process, rays.prn, rays.step)
        delay(block, self.variable, values[:, 0], rate_m_s=values[:, 1])


def clock_dither(setting: Setting) -> ClockWander | None:
    errors, step_s = setting.scenario.errors, setting.scenario.time.step_s
    if not errors.clock_dither:
        return None
    process = gauss_markov(stream(errors.seed, "clock_dither"), SIGMA_M, FREQUENCY_RAD_S, DAMPING, step_s)
    return ClockWander(CLOCK_DITHER, process, SIGMA_M)


def satellite_clock_error(setting: Setting) -> ClockWander | None:
    errors, step_s = setting.scenario.errors, setting.scenario.time.step_s
    if not errors.satellite_clock:
        return None
    sigma_m = errors.satellite_clock_sigma_m
    process = lasting(stream(errors.seed, "satellite_clock"), sigma_m, _CLOCK_CORRELATION_S, step_s)
    return ClockWander(SATELLITE_CLOCK_ERROR, process, sigma_m)
