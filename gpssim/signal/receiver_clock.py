"""The receiver's clock. Like a real one's, it is kept within 0.5 ms of GPS time by jumps of 1 ms."""

import math
from dataclasses import dataclass

import numpy as np

from gpssim.signal.setting import Setting
from orbit.constants import LIGHT_SPEED_M_S
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.markov import Process, lasting, random_walk, sample
from orbit.numerics.random import stream

JUMP_M = 1e-3 * LIGHT_SPEED_M_S
# Allan's h₀ (s) and h₋₂ (1/s), for white and random-walk frequency noise: Brown and Hwang (1997), table 11.2
_OSCILLATORS = {"tcxo": (2e-19, 2e-20), "ocxo": (8e-20, 4e-23)}
_STEERED_SIGMA_M, _STEERING_S = 3.0, 300.0


@dataclass(frozen=True)
class ReceiverClock:
    process: Process
    densities: tuple[float, float]  # of the noise on the offset (m²/s) and on the drift (m²/s³)

    def offsets(self, steps: Integers) -> Floats:
        """For each step the offset from GPS time in metres, and its rate."""
        values = sample(self.process, np.zeros(len(steps), np.int64), steps)
        values[:, 0] -= JUMP_M * np.rint(values[:, 0] / JUMP_M)
        return values


def receiver_clock(setting: Setting) -> ReceiverClock | None:
    errors, time = setting.scenario.errors, setting.scenario.time
    key = stream(errors.seed, "receiver_clock")
    if errors.receiver_clock == "none":
        return None
    if errors.receiver_clock == "steered":
        process = lasting(key, _STEERED_SIGMA_M, _STEERING_S, time.step_s)
        return ReceiverClock(process, (2 * _STEERED_SIGMA_M**2 / _STEERING_S, 0.0))
    h0, h_minus2 = _OSCILLATORS[errors.receiver_clock]
    h0, h_minus2 = errors.receiver_clock_h0 or h0, errors.receiver_clock_h_minus2 or h_minus2
    densities = LIGHT_SPEED_M_S**2 * h0 / 2, LIGHT_SPEED_M_S**2 * 2 * math.pi**2 * h_minus2
    return ReceiverClock(random_walk(key, densities, time.step_s, time.step_count), densities)
