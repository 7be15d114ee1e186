"""What the broadcast group delay leaves uncorrected: a constant code bias for each satellite and band."""

from dataclasses import dataclass

import numpy as np

from gpssim.block import Block
from gpssim.errors.source import delay
from gpssim.gnss import MAX_PRN
from gpssim.signal.rays import Rays
from gpssim.signal.setting import Setting
from orbit.formats.variables import SIGNAL_BAND, Variable
from orbit.numerics.arrays import Floats
from orbit.numerics.random import normals, stream


@dataclass(frozen=True)
class GroupDelayError:
    biases_m: Floats  # by PRN and band
    sigma_m: float
    variable = Variable("group_delay_error", SIGNAL_BAND, "m", "code bias left after the believed group delay")

    def apply(self, rays: Rays, block: Block) -> None:
        delay(block, self.variable, self.biases_m[rays.prn], carrier_m=np.zeros(len(rays.prn)))


def group_delay_error(setting: Setting) -> GroupDelayError | None:
    errors, prns = setting.scenario.errors, np.arange(MAX_PRN + 1)
    if not errors.group_delay:
        return None
    draws = [normals(stream(errors.seed, "group_delay"), prns, 0 * prns + band.number, 1) for band in setting.bands]
    return GroupDelayError(errors.group_delay_sigma_m * np.hstack(draws), errors.group_delay_sigma_m)
