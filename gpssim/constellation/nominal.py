"""Constellations on fixed ellipses with perfect clocks, such as the nominal 24."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gpssim.constellation.base import CLOCK, DRIFT, GROUP_DELAY, POSITION, STATE_SIZE, VELOCITY
from orbit.constants import EARTH_SPIN_RAD_S
from orbit.earth.rotation import EarthRotation, gcrf_to_itrf
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.compiled import kernel, loop
from orbit.numerics.trigonometry import cos_sin
from orbit.numerics.vectors import add, apply, cross, load, load_matrix, store, subtract
from orbit.propagation.analytic import j2_rates, two_body_rates
from orbit.propagation.elements import Elements, at_anomaly, eccentric_anomaly, perifocal_axes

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
# The UN's Space Service Volume booklet (ST/SPACE/75, 2018), likewise
_BOOKLET_PLANES = {
    273.056: (11.676, 41.806, 161.786, 268.126),
    333.056: (66.356, 94.916, 173.336, 204.376, 309.976),
    33.056: (111.876, 241.556, 339.666, 11.796),
    93.056: (135.226, 167.356, 257.976, 282.676, 35.156),
    153.056: (197.046, 302.596, 333.686, 66.066),
    213.056: (238.886, 334.016, 0.456, 105.206, 135.346),
}


@dataclass(frozen=True)
class EllipticConstellation:
    prns: Integers
    elements: Floats  # a row of GCRF `Elements` for each satellite
    mean_motions: Floats
    earth: EarthRotation

    def states(self, seconds: Floats) -> Floats:
        states = np.empty((len(self.prns), len(seconds), STATE_SIZE))
        _fill(
            states, self.elements, self.mean_motions, seconds, _frames(self.earth, seconds), np.empty((2, len(seconds)))
        )
        return states


def on_ellipses(elements: Mapping[int, Elements], earth: EarthRotation, with_j2: bool) -> EllipticConstellation:
    """The planes stand still. The mean motion may include J2, as in Neelon (1999), 3.2.1."""
    prns = sorted(elements)
    rates = [(j2_rates if with_j2 else two_body_rates)(elements[prn]) for prn in prns]
    motions = np.array([rate.mean_anomaly + rate.perigee for rate in rates])
    return EllipticConstellation(np.array(prns), np.array([elements[prn] for prn in prns]), motions, earth)


def _circles(radius_m: float, planes: Mapping[float, tuple[float, ...]]) -> dict[int, Elements]:
    slots = [
        Elements(radius_m, 0.0, math.radians(55), math.radians(node), 0.0, math.radians(argument))
        for node, arguments in planes.items()
        for argument in arguments
    ]
    return dict(enumerate(slots, start=1))


# The elements hold at the scenario's epoch, whatever its date.
BUILT_IN = {
    NOMINAL: functools.partial(on_ellipses, _circles(26_561_750.0, _NOMINAL_PLANES), with_j2=True),
    "nominal-27": functools.partial(on_ellipses, _circles(26_559_800.0, _BOOKLET_PLANES), with_j2=False),
}


@kernel
def _frames(earth: EarthRotation, seconds: Floats) -> Floats:
    """For each time the rotation to ITRF, and then how far a spin about its z axis is from the true one."""
    frames = np.empty((len(seconds), 4, 3))
    for k in range(len(seconds)):
        to_itrf, spin = gcrf_to_itrf(earth, seconds[k])
        for row in range(3):
            store(frames[k], row, to_itrf[row])
        store(frames[k], 3, subtract((0.0, 0.0, EARTH_SPIN_RAD_S), spin))
    return frames


@loop
def _fill_phases(cos: Floats, sin: Floats, e: float, mean_anomaly: float, motion: float, seconds: Floats) -> None:
    """Of the eccentric anomaly. The loops are apart so that the compiler vectorises the first and the last."""
    for k in range(len(seconds)):
        sin[k] = mean_anomaly + motion * seconds[k]
    for k in range(len(seconds) if e > 0 else 0):
        sin[k] = eccentric_anomaly(sin[k], e)
    for k in range(len(seconds)):
        cos[k], sin[k] = cos_sin(sin[k])


@loop
def _fill(
    states: Floats, elements: Floats, mean_motions: Floats, seconds: Floats, frames: Floats, phases: Floats
) -> None:
    for satellite in range(len(elements)):
        a, e, inclination = load(elements, satellite)
        node, perigee, mean_anomaly = load(elements, satellite, 3)
        axes, motion, rows = perifocal_axes(inclination, node, perigee), mean_motions[satellite], states[satellite]
        _fill_phases(phases[0], phases[1], e, mean_anomaly, motion, seconds)
        for k in range(len(seconds)):
            position, velocity = at_anomaly(a, e, axes, phases[0, k], phases[1, k], motion)
            to_itrf = load_matrix(frames, k)
            position = apply(to_itrf, position)
            store(rows, k, position, POSITION)
            store(rows, k, add(apply(to_itrf, velocity), cross(load(frames[k], 3), position)), VELOCITY)
            rows[k, CLOCK] = rows[k, DRIFT] = rows[k, GROUP_DELAY] = 0.0
