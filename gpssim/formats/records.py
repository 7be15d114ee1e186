"""A GPS satellite's orbit and clock record, as broadcast or in an almanac."""

import numpy as np

from orbit.arrays import Array
from orbit.earth.time import SECOND_NS, Instant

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
