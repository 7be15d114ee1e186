"""A receiver that leaves out the periodic relativistic term of the satellites' clocks."""

import numpy as np

from gpssim.block import Block
from gpssim.constellation.base import POSITION, VELOCITY
from gpssim.signal.light_time import relativistic_clock_m
from gpssim.signal.rays import Rays
from gpssim.signal.setting import Setting
from orbit.formats.variables import SIGNAL, Variable
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import kernel
from orbit.numerics.vectors import load


class UncorrectedRelativity:
    variable = Variable("relativity_error", SIGNAL, "m", "periodic relativistic term, left uncorrected")
    sigma_m = 0.0

    def apply(self, rays: Rays, block: Block) -> None:
        block[self.variable.name] = error = _range_errors(rays.transmitter)
        block["transmitter_clock"] = block["transmitter_clock"] + error


@kernel
def _range_errors(states: Floats) -> Floats:
    errors = np.empty(len(states))
    for k in range(len(states)):
        errors[k] = -relativistic_clock_m(load(states, k, POSITION), load(states, k, VELOCITY))
    return errors


def uncorrected_relativity(setting: Setting) -> UncorrectedRelativity | None:
    return UncorrectedRelativity() if setting.scenario.errors.relativity else None
