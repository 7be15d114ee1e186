"""Which of the field's terms the orbit meets slowly.

A term of order m has the phase j·u − m·γ, where u is the mean longitude and γ the Earth's angle, both from the drifting
node. For each m, one j makes that phase slowest. A slow term belongs to the mean rates, and a quick one to the
short-period terms. In between, each takes a share, so that a decaying orbit passes over without a jump.
"""

import math
from typing import NamedTuple

import numpy as np

from orbit.constants import DAY_S, EARTH_RADIUS_M, EARTH_SPIN_RAD_S
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.compiled import inline, kernel
from orbit.propagation.dsst.bulge import drift_of
from orbit.propagation.dsst.samples import Background, Revolutions, central_field
from orbit.propagation.equinoctial import Ellipse, ellipse_of

_QUICK_RAD_S = 2 * math.pi / (3 * DAY_S)  # a step of a day follows no shorter period. At twice that, a term is all slow
_QUICK_SHARE = 0.3  # of u's rate, if that is less: then only the nearest j can be slow
FELT = 18.0  # a degree counts in the mean while (R/r)^n is above e^-18


class Resonances(NamedTuple):
    """For each revolution, and each order of the field."""

    multiples: Integers  # the j of its slowest term
    shares: Floats  # of that term in the mean rates, from 0 to 1


@inline
def perigee_radius(ellipse: Ellipse) -> float:
    """Return the least distance from the Earth's centre."""
    return ellipse.a * (1 - math.hypot(ellipse.k, ellipse.h))


@inline
def felt_degree(background: Background, ellipse: Ellipse, fading: float) -> int:
    """Return the highest degree n of the field for which (R/r)^n at perigee is above exp(−fading)."""
    return int(min(background.degree, 1 + fading / math.log(perigee_radius(ellipse) / EARTH_RADIUS_M)))


@kernel
def resonances(background: Background, revolutions: Revolutions) -> Resonances:
    """Return the slowest term of each order. That of order 0 is the plain mean."""
    shape = (len(revolutions.seconds), background.order + 1)
    found = Resonances(np.zeros(shape, np.int64), np.zeros(shape))
    for revolution in range(len(revolutions.seconds)):
        ellipse = ellipse_of(revolutions.elements[revolution], background.gm, background.sense)
        drift = drift_of(ellipse, central_field(background, revolutions.seconds[revolution]))
        orbit_rate = drift.mean_anomaly + drift.perigee
        earth_rate = EARTH_SPIN_RAD_S - drift.node
        quick_rate = min(_QUICK_RAD_S, _QUICK_SHARE * orbit_rate)
        found.shares[revolution, 0] = 1.0
        for m in range(1, min(background.order, felt_degree(background, ellipse, FELT)) + 1):
            j = round(m * earth_rate / orbit_rate)
            slowness = min(max(2 - 2 * abs(j * orbit_rate - m * earth_rate) / quick_rate, 0.0), 1.0)
            found.multiples[revolution, m] = j
            found.shares[revolution, m] = slowness**3 * (10 - 15 * slowness + 6 * slowness**2)  # a smooth step
    return found
