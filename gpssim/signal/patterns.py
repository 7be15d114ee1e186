"""The gain patterns that a scenario names, and the link budget made of them."""

import math
from pathlib import Path

import numpy as np

from gpssim.formats.gain_pattern import read_pattern
from gpssim.signal.link_budget import ANGLES_DEG, NO_SIGNAL_DB, Link
from gpssim.signal.setting import Setting
from orbit.diagnostics import warn
from orbit.numerics.arrays import Floats

_BOLTZMANN_DB = 10 * math.log10(1.380649e-23)

# Degrees off the axis and dBi, at the turning points and shoulders of each pattern. Smooth curves join them.
BUILT_IN: dict[str, dict[float, float]] = {
    # A GPS satellite at L1: main lobe, null and two side lobes, after the Block IIA figures of Czopek (ION GPS 1993)
    "gps": {0: 13, 10: 14.7, 14.3: 13.4, 20: 6.5, 23.5: -5.5, 25: -10, 31: 0, 44: -9.5, 54: -6.5, 65: -13.5, 90: -25},
    "isotropic": {0: 0, 180: 0},
    "patch": {0: 4, 30: 3.3, 60: 0.5, 90: -5, 180: -20},  # typical of a hemispherical antenna
    "high-gain": {
        0: 10,
        10: 9.6,
        20: 8.2,
        30: 5.5,
        45: -2,
        60: -10,
        180: -20,
    },  # typical of one that looks down from GEO
}


def _gains(name: str, used_deg: float, width: float = 1.0) -> Floats:
    """A file's pattern ends with its last angle: no signal passes beyond it."""
    if name in BUILT_IN:
        from scipy.interpolate import PchipInterpolator

        angles, gains = np.array(list(BUILT_IN[name].items()), dtype=float).T
        smooth: Floats = PchipInterpolator(width * angles, gains, extrapolate=False)(ANGLES_DEG)
        return np.nan_to_num(smooth, nan=NO_SIGNAL_DB)
    angles, gains = read_pattern(Path(name))
    if angles[-1] < used_deg:
        warn(f"{name} ends at {angles[-1]:g}°, inside the half angle of {used_deg:g}°. No signal passes beyond it.")
    return np.interp(ANGLES_DEG, angles, gains, right=NO_SIGNAL_DB)


def link_of(setting: Setting) -> Link | None:
    """None if nothing in the scenario calls for a C/N0."""
    constellation, receiver = setting.scenario.constellation, setting.scenario.receiver
    patterned = constellation.pattern or any(antenna.pattern or antenna.gain_db for antenna in receiver.antennas)
    if not (
        patterned or receiver.thresholds_dbhz or receiver.weighting == "cn0" or setting.scenario.errors.thermal_noise
    ):
        return None
    noise_db = _BOLTZMANN_DB + 10 * math.log10(receiver.noise_temperature_k) + receiver.loss_db
    spreading_db = np.array(
        [20 * math.log10(band.wavelength_m / (4 * math.pi)) + band.power_db for band in setting.bands]
    )
    names = (constellation.pattern or ("gps",)) * len(setting.bands)
    transmit = [
        _gains(name, constellation.half_angle_deg, band.beam_width)
        for name, band in zip(names, setting.bands, strict=False)
    ]
    receive = []
    for antenna in receiver.antennas:
        gains = _gains(antenna.pattern or "isotropic", antenna.half_angle_deg or receiver.half_angle_deg)
        receive.append(np.where(gains == NO_SIGNAL_DB, gains, gains + antenna.gain_db))
    return Link(constellation.power_dbw + spreading_db - noise_db, np.array(transmit), np.array(receive))
