"""How long a step may be. The length is a smooth function of the state, so a fit's iterations see a smooth orbit."""

import math
from typing import NamedTuple

from orbit.constants import EARTH_RADIUS_M, EARTH_SPIN_RAD_S
from orbit.earth.bodies import Bodies, sun_and_moon
from orbit.earth.shape import radial_height
from orbit.forces.radiation import discs
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, loop
from orbit.numerics.vectors import Vector, dot, norm
from orbit.propagation.collocation import END, FRACTIONS
from orbit.propagation.trajectory import series_at

_ARC_RAD = 0.5  # of the orbit, in one step
_WAVE_RAD = 20.0  # of the shortest wave of the field that is felt
_FELT = 12.0  # a degree is felt while (R/r)^n is above e^-12
_EDGE_GRACE_S = 0.05  # a step that starts on an edge must not find it again


class Limits(NamedTuple):
    gm: float
    degree: int
    has_shadow: bool
    air_ceiling_m: float


@inline
def natural_length(limits: Limits, position: Vector, velocity: Vector) -> float:
    radius = norm(position)
    turning = max(math.sqrt(limits.gm / radius), norm(velocity)) / radius
    lowest = max(radius - abs(dot(position, velocity)) / radius * 0.5 * _ARC_RAD / turning, 1.001 * EARTH_RADIUS_M)
    degree = min(limits.degree, _FELT / math.log(lowest / EARTH_RADIUS_M))
    return min(_ARC_RAD / turning, _WAVE_RAD / ((degree + 1) * (turning + EARTH_SPIN_RAD_S)))


@loop
def _side(limits: Limits, bodies: Bodies, pole: Vector, series: Floats, t: float, fraction: float) -> int:
    """A number that changes at each edge of the shadow and at the top of the air."""
    position = series_at(series, 2 * fraction - 1)[0]
    side = 4 if radial_height(position, pole) > limits.air_ceiling_m else 0
    sun = sun_and_moon(bodies, t)[0]
    if limits.has_shadow and dot(position, sun) < 0.05 * norm(position) * norm(sun):
        a, b, c = discs(position, sun)
        side += (c < a + b) + (c < abs(b - a))
    return side


@loop
def first_edge(limits: Limits, bodies: Bodies, pole: Vector, series: Floats, start_s: float, length_s: float) -> float:
    """The fraction of a step at which a force first stops being smooth, or 1."""
    before = _EDGE_GRACE_S / abs(length_s)
    if before > 0.5 or not (limits.has_shadow or limits.air_ceiling_m > 0):
        return 1.0
    side = _side(limits, bodies, pole, series, start_s + before * length_s, before)
    for node in range(END + 1):
        after = FRACTIONS[node]
        if after <= before:
            continue
        if _side(limits, bodies, pole, series, start_s + after * length_s, after) != side:
            while (after - before) * abs(length_s) > 1e-5:
                middle = (before + after) / 2
                if _side(limits, bodies, pole, series, start_s + middle * length_s, middle) == side:
                    before = middle
                else:
                    after = middle
            return float(after)
        before = after
    return 1.0
