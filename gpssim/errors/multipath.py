"""Reflections off the spacecraft, as a slow random error of each satellite and band."""

from dataclasses import dataclass

import numpy as np

from gpssim.block import Block
from gpssim.errors.source import delay
from gpssim.signal.rays import Rays
from gpssim.signal.setting import Setting
from orbit.formats.variables import SIGNAL_BAND, Variable
from orbit.numerics.markov import Process, lasting, sample
from orbit.numerics.random import stream

_CARRIER_SHARE = 0.01


@dataclass(frozen=True)
class Multipath:
    processes: tuple[Process, ...]  # by band
    sigma_m: float
    variable = Variable("multipath", SIGNAL_BAND, "m", "multipath error of the code")

    def apply(self, rays: Rays, block: Block) -> None:
        values = np.stack([sample(process, rays.prn, rays.step) for process in self.processes], axis=1)
        delay(block, self.variable, values[..., 0], _CARRIER_SHARE * values[..., 0], _CARRIER_SHARE * values[..., 1])


def multipath(setting: Setting) -> Multipath | None:
    errors, step_s = setting.scenario.errors, setting.scenario.time.step_s
    if not errors.multipath:
        return None
    keys = [stream(errors.seed, f"multipath {band.number}") for band in setting.bands]
    sigma_m = errors.multipath_sigma_m
    return Multipath(tuple(lasting(key, sigma_m, errors.multipath_time_s, step_s) for key in keys), sigma_m)
