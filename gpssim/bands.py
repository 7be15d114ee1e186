"""The GPS bands, and their combination."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbit.arrays import Floats
from orbit.constants import GPS_L1_HZ, GPS_L5_HZ, LIGHT_SPEED_M_S


class Band(NamedTuple):
    number: int
    frequency_hz: float
    chip_rate_hz: float
    power_db: float  # into the antenna, relative to L1's: from the least received powers of IS-GPS-200 and IS-GPS-705
    beam_width: float  # relative to L1's: 26° against 23.5° in the UN's Space Service Volume booklet

    @property
    def wavelength_m(self) -> float:
        return LIGHT_SPEED_M_S / self.frequency_hz


BANDS = {
    "L1": Band(1, GPS_L1_HZ, 1.023e6, 0.0, 1.0),
    "L2": Band(2, 1_227.60e6, 1.023e6, -3.7, 26 / 23.5),
    "L5": Band(5, GPS_L5_HZ, 10.23e6, -1.9, 26 / 23.5),
}


def dispersion(bands: Sequence[Band]) -> Floats:
    """Each band's ionospheric delay, for a delay of one at L1."""
    return np.array([(GPS_L1_HZ / band.frequency_hz) ** 2 for band in bands])


def band_weights(bands: Sequence[Band], partner: int | None) -> Floats:
    """The first band alone, or its ionosphere-free combination with the band at that place."""
    weights, delays = np.zeros(len(bands)), dispersion(bands)
    weights[0] = 1.0
    if partner is not None:
        weights[[0, partner]] = np.array([delays[partner], -delays[0]]) / (delays[partner] - delays[0])
    return weights
