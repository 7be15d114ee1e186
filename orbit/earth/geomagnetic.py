"""The two scales of geomagnetic activity: Kp, which is about logarithmic, and ap, which is linear."""

import numpy as np
from numpy.typing import ArrayLike

from orbit.numerics.arrays import Floats

INTERVAL_S = 10_800.0  # for which each value stands
INTERVALS_PER_DAY = 8

# Bartels's table, with Kp's thirds rounded to tenths as CelesTrak's files have them
_KP = np.round(np.arange(28) / 3, 1)
_AP = (0, 2, 3, 4, 5, 6, 7, 9, 12, 15, 18, 22, 27, 32, 39, 48, 56, 67, 80, 94, 111, 132, 154, 179, 207, 236, 300, 400)


def ap_of_kp(kp: ArrayLike) -> Floats:
    """Return ap, along straight lines between the table's entries."""
    return np.asarray(np.interp(np.asarray(kp, float), _KP, _AP))


def kp_of_ap(ap: ArrayLike) -> Floats:
    """Return Kp. It is the inverse of `ap_of_kp`."""
    return np.asarray(np.interp(np.asarray(ap, float), _AP, _KP))
