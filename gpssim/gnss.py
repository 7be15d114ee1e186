"""What GPS itself defines: its bands and their combination, and the record of a satellite's orbit and clock."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from orbit.constants import GPS_L1_HZ, GPS_L5_HZ, LIGHT_SPEED_M_S
from orbit.earth.time import SECOND_NS, Instant
from orbit.numerics.arrays import Array, Floats

MAX_PRN = 99  # what RINEX can hold
WEEK_S = 604_800

# In the order of a RINEX navigation record. Angles are radians, and `toe` is in seconds of the week.
FIELDS = (
    *("af0", "af1", "af2"),
    *("iode", "crs", "delta_n", "m0"),
    *("cuc", "e", "cus", "sqrt_a"),
    *("toe", "cic", "omega0", "cis"),
    *("i0", "crc", "omega", "omega_dot"),
    *("i_dot", "l2_codes", "week", "l2_flag"),
    *("accuracy", "health", "tgd", "iodc"),
    *("transmitted", "fit_hours"),
)
RECORD = np.dtype([("prn", "i8"), ("toc_ns", "i8"), ("toe_ns", "i8"), *((name, "f8") for name in FIELDS)])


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


def is_plausible(records: Array) -> Array:
    """Whether each record could describe an orbit at all."""
    small = [np.abs(records[name]) < 1e-2 for name in ("af0", "af1", "af2", "delta_n", "omega_dot", "i_dot")]
    small += [np.abs(records[name]) < 1e5 for name in ("crc", "crs")]
    small.append(np.abs(records["tgd"]) < 1e-6)  # the message can hold 60 ns
    angles = [np.abs(records[name]) < 10 for name in ("m0", "omega0", "omega", "i0", "cuc", "cus", "cic", "cis")]
    shape = [(records["sqrt_a"] > 2500) & (records["sqrt_a"] < 1e4), (records["e"] >= 0) & (records["e"] < 0.9)]
    plausible: Array = np.all([*small, *angles, *shape], axis=0)
    return plausible


def set_reference_time(records: Array, time: Instant) -> None:
    records["toc_ns"] = records["toe_ns"] = time.gps_ns
    records["week"], records["toe"] = divmod(time.gps_ns / SECOND_NS, WEEK_S)
