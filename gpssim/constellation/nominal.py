"""Constellations on fixed ellipses with perfect clocks, such as the nominal 24."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gpssim.constellation.base import CLOCK, DRIFT, POSITION, STATE_SIZE, VELOCITY
from orbit.arrays import Floats, Integers
from orbit.compiled import loop
from orbit.earth.rotation import EarthRotation, itrf_matrices
from orbit.propagation.analytic import j2_rates
from orbit.propagation.elements import Elements, on_ellipse, perifocal_axes
from orbit.vectors import apply, load, load_matrix, store

NOMINAL = "nominal-24"
# Neelon (1999), table 3.1: each plane's node and its satellites' arguments of latitude, in degrees
_NOMINAL_PLANES = {
    272.847: (11.676, 41.806, 161.786, 268.126),
    332.847: (80.956, 173.336, 204.376, 309.976),
    32.847: (111.876, 241.556, 339.666, 11.796),
    92.847: (135.226, 167.356, 265.446, 35.156),
    152.847: (197.046, 302.596, 333.686, 66.066),
    212.847: (238.886, 345.226, 105.206, 135.346),
}


@dataclass(frozen=True)
class EllipticConstellation:
    prns: Integers
    elements: Floats  # a row of GCRF `Elements` for each satellite
    mean_motions: Floats
    earth: EarthRotation

    def states(self, seconds: Floats) -> Floats:
        states = np.empty((len(self.prns), len(seconds), STATE_SIZE))
        _fill(states, self.elements, self.mean_motions, seconds, itrf_matrices(self.earth, seconds))
        return states


def on_ellipses(elements: Mapping[int, Elements], earth: EarthRotation) -> EllipticConstellation:
    """The planes stand still, and the mean motion includes J2, as in Neelon (1999), 3.2.1."""
    prns = sorted(elements)
    rates = [j2_rates(elements[prn]) for prn in prns]
    motions = np.array([rate.mean_anomaly + rate.perigee for rate in rates])
    return EllipticConstellation(np.array(prns), np.array([elements[prn] for prn in prns]), motions, earth)


def nominal_24(earth: EarthRotation) -> EllipticConstellation:
    """The elements hold at the scenario's epoch, whatever its date."""
    slots = [
        Elements(26_561_750.0, 0.0, math.radians(55), math.radians(node), 0.0, math.radians(argument))
        for node, arguments in _NOMINAL_PLANES.items()
        for argument in arguments
    ]
    return on_ellipses(dict(enumerate(slots, start=1)), earth)


@loop
def _fill(states: Floats, elements: Floats, mean_motions: Floats, seconds: Floats, matrices: Floats) -> None:
    for satellite in range(len(elements)):
        a, e, inclination = load(elements, satellite)
        node, perigee, mean_anomaly = load(elements, satellite, 3)
        axes, motion, rows = (
            perifocal_axes(inclination, node, perigee),
            mean_motions[satellite],
            states[satellite],
        )
        for k in range(len(seconds)):
            position, velocity = on_ellipse(a, e, axes, mean_anomaly + motion * seconds[k], motion)
            to_itrf = load_matrix(matrices, k)
            store(rows, k, apply(to_itrf, position), POSITION)
            store(rows, k, apply(to_itrf, velocity), VELOCITY)
            rows[k, CLOCK] = rows[k, DRIFT] = 0.0
