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
from orbit.propagation.elements import Elements, on_ellipse, perifocal_axes, state_of


class Rates(NamedTuple):
    """How fast an ellipse's three changing angles advance, in radians a second."""

    node: float
    perigee: float
    mean_anomaly: float


def two_body_rates(elements: Elements) -> Rates:
    """Return the rates about a point mass: only the mean anomaly advances, at the mean motion n = √(GM/a³)."""
    mean_motion = math.sqrt(EARTH_GM_M3_S2 / elements.a**3)
    return Rates(node=0.0, perigee=0.0, mean_anomaly=mean_motion)


def j2_rates(elements: Elements) -> Rates:
    """Return the secular rates, to first order in J2 (Kozai 1959).

    With k = ¾ n J2 (R/p)², the node's is -2k cos i, the perigee's k (5 cos² i - 1), and the mean anomaly's
    n + k √(1 - e²) (3 cos² i - 1).
    """
    mean_motion = two_body_rates(elements).mean_anomaly
    cos_i = math.cos(elements.inclination)
    one_less_e_squared = 1 - elements.e**2
    semi_latus = elements.a * one_less_e_squared
    k = 0.75 * mean_motion * EARTH_J2 * (EARTH_RADIUS_M / semi_latus) ** 2
    return Rates(
        node=-2 * k * cos_i,
        perigee=k * (5 * cos_i**2 - 1),
        mean_anomaly=mean_motion + k * math.sqrt(one_less_e_squared) * (3 * cos_i**2 - 1),
    )


@dataclass(frozen=True)
class AnalyticEphemeris:
    """An ellipse whose angles change at constant rates."""

    epoch: Instant
    elements: Elements
    rates: Rates

    def states(self, seconds: Floats) -> Floats:
        """Return a row of GCRF position and velocity for each time."""
        return _drifting_states(self.elements, self.rates, np.ascontiguousarray(seconds, dtype=float))

    def states_on_ellipse(self, seconds: Floats) -> Floats:
        """Return the states whose osculating elements are the drifting ones. Their velocity lacks the turning."""
        start = self.elements
        angles = np.array([start.node, start.perigee, start.mean_anomaly]) + np.outer(seconds, self.rates)
        return np.array([state_of(Elements(*start[:3], *row), EARTH_GM_M3_S2) for row in angles.tolist()])


@kernel
def _drifting_states(start: Elements, rates: Rates, seconds: Floats) -> Floats:
    """Return the states on a turning ellipse. The velocity is that along the ellipse, plus ω × r for its turning."""
    states = np.empty((len(seconds), 6))
    for k in range(len(seconds)):
        t = seconds[k]
        node = start.node + rates.node * t
        perigee = start.perigee + rates.perigee * t
        mean_anomaly = start.mean_anomaly + rates.mean_anomaly * t
        axes = perifocal_axes(start.inclination, node, perigee)
        position, velocity = on_ellipse(start.a, start.e, axes, mean_anomaly, rates.mean_anomaly)
        normal = cross(axes[0], axes[1])
        spin = add_scaled((0.0, 0.0, rates.node), rates.perigee, normal)
        store(states, k, position)
        store(states, k, add(velocity, cross(spin, position)), 3)
    return states
