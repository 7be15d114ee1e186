"""Faults put in on purpose, to try the receiver's detection of them."""

from dataclasses import dataclass

import numpy as np

from gpssim.block import Block
from gpssim.errors.source import delay
from gpssim.signal.rays import Rays
from gpssim.signal.setting import Setting
from orbit.formats.variables import SIGNAL, Variable


@dataclass(frozen=True)
class Faults:
    faults: tuple[tuple[int, float, float, float], ...]  # each a PRN, a start, a stop and a bias
    variable = Variable("fault", SIGNAL, "m", "range bias of a faulty satellite")
    sigma_m = 0.0

    def apply(self, rays: Rays, block: Block) -> None:
        seconds, biases = block["time"][rays.row], np.zeros(len(rays.prn))
        for prn, start_s, stop_s, bias_m in self.faults:
            biases += bias_m * ((rays.prn == prn) & (seconds >= start_s) & (seconds < stop_s))
        delay(block, self.variable, biases)


def faults(setting: Setting) -> Faults | None:
    given = setting.scenario.errors.faults
    listed = tuple((one.prn, one.start_s, one.start_s + (one.duration_s or np.inf), one.bias_m) for one in given)
    return Faults(listed) if listed else None
