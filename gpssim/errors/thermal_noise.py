"""The jitter of the tracking loops at a given C/N0: Kaplan and Hegarty (2006), chapter 5."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpssim.block import Block
from gpssim.errors.source import delay
from gpssim.signal.rays import Rays
from gpssim.signal.setting import Setting
from orbit.constants import LIGHT_SPEED_M_S
from orbit.formats.variables import SIGNAL_BAND, Variable
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import kernel
from orbit.numerics.random import Stream, normals, stream

_INTEGRATION_S = 0.02  # one bit of the navigation message
_DOPPLER_COUNT_S = 1.0  # a Doppler shift is the difference of two phases this far apart


class Loops(NamedTuple):
    chips_m: Floats  # by band
    wavelengths_m: Floats
    code_bandwidth_hz: float
    correlator_spacing_chips: float
    carrier_bandwidth_hz: float


def loops_of(setting: Setting) -> Loops:
    receiver = setting.scenario.receiver
    return Loops(
        np.array([LIGHT_SPEED_M_S / band.chip_rate_hz for band in setting.bands]),
        np.array([band.wavelength_m for band in setting.bands]),
        receiver.code_bandwidth_hz,
        receiver.correlator_spacing_chips,
        receiver.carrier_bandwidth_hz,
    )


@kernel
def jitter_m(loops: Loops, cn0_dbhz: Floats) -> tuple[Floats, Floats]:
    """Standard deviations of the code (early-minus-late power) and of the carrier (Costas), by signal and band."""
    code, carrier, spacing = np.empty(cn0_dbhz.shape), np.empty(cn0_dbhz.shape), loops.correlator_spacing_chips
    for k in range(len(cn0_dbhz)):
        for band in range(len(loops.chips_m)):
            noise_s = math.exp(-math.log(10) / 10 * cn0_dbhz[k, band])
            chips_squared = (
                loops.code_bandwidth_hz * spacing / 2 * noise_s * (1 + 2 * noise_s / ((2 - spacing) * _INTEGRATION_S))
            )
            radians_squared = loops.carrier_bandwidth_hz * noise_s * (1 + noise_s / (2 * _INTEGRATION_S))
            code[k, band] = loops.chips_m[band] * math.sqrt(chips_squared)
            carrier[k, band] = loops.wavelengths_m[band] / (2 * math.pi) * math.sqrt(radians_squared)
    return code, carrier


@dataclass(frozen=True)
class ThermalNoise:
    """It is white from step to step, which holds for steps longer than the loops' response."""

    keys: tuple[Stream, ...]  # by band
    loops: Loops
    variable = Variable("thermal_noise", SIGNAL_BAND, "m", "thermal noise of the code")
    sigma_m = 0.0  # it varies, so the navigator works it out from each C/N0

    def apply(self, rays: Rays, block: Block) -> None:
        draws = np.stack([normals(key, rays.prn, rays.step, 3) for key in self.keys], axis=2)
        code, carrier = jitter_m(self.loops, block["cn0"])
        rate = math.sqrt(2) / _DOPPLER_COUNT_S * carrier
        delay(block, self.variable, code * draws[:, 0], carrier * draws[:, 1], rate * draws[:, 2])


def thermal_noise(setting: Setting) -> ThermalNoise | None:
    errors = setting.scenario.errors
    if not errors.thermal_noise:
        return None
    return ThermalNoise(
        tuple(stream(errors.seed, f"thermal {band.number}") for band in setting.bands), loops_of(setting)
    )
