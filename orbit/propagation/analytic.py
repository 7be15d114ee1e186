"""Two-body motion, and the secular drift that J2 adds to it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbit.constants import EARTH_GM_M3_S2, EARTH_J2, EARTH_RADIUS_M
from orbit.earth.time import Instant
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import kernel
from orbit.numerics.vectors import add, add_scaled, cross, store
from orbit.propagation.elements import Elements, on_ellipse, perifocal_axes


class Rates(NamedTuple):
    """In radians a second."""

    node: float
    perigee: float
    mean_anomaly: float


def two_body_rates(elements: Elements) -> Rates:
    return Rates(0.0, 0.0, math.sqrt(EARTH_GM_M3_S2 / elements.a**3))


def j2_rates(elements: Elements) -> Rates:
    """To first order in J2 (Kozai 1959)."""
    motion = two_body_rates(elements).mean_anomaly
    cos, roundness = math.cos(elements.inclination), 1 - elements.e**2
    factor = 0.75 * motion * EARTH_J2 * (EARTH_RADIUS_M / (elements.a * roundness)) ** 2
    return Rates(
        node=-2 * factor * cos,
        perigee=factor * (5 * cos**2 - 1),
        mean_anomaly=motion + factor * math.sqrt(roundness) * (3 * cos**2 - 1),
    )


@dataclass(frozen=True)
class AnalyticEphemeris:
    """An ellipse whose angles change at constant rates."""

    epoch: Instant
    elements: Elements
    rates: Rates

    def states(self, seconds: Floats) -> Floats:
        return _states(self.elements, self.rates, np.ascontiguousarray(seconds, dtype=float))


@kernel
def _states(start: Elements, rates: Rates, seconds: Floats) -> Floats:
    states = np.empty((len(seconds), 6))
    for k in range(len(seconds)):
        t = seconds[k]
        axes = perifocal_axes(start.inclination, start.node + rates.node * t, start.perigee + rates.perigee * t)
        mean_anomaly = start.mean_anomaly + rates.mean_anomaly * t
        position, velocity = on_ellipse(start.a, start.e, axes, mean_anomaly, rates.mean_anomaly)
        turning = add_scaled((0.0, 0.0, rates.node), rates.perigee, cross(axes[0], axes[1]))
        store(states, k, position)
        store(states, k, add(velocity, cross(turning, position)), 3)
    return states
