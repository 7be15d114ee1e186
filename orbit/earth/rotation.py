"""The rotation from GCRF to ITRF, fast enough for inner loops.

It follows the IERS Conventions (2010), chapter 5, CIO based. The slowly changing angles are tabulated
every six hours on a grid fixed in GPS time, so the result does not depend on the table's span.
"""

import math
from typing import NamedTuple

import numpy as np

from orbit.constants import EARTH_SPIN_RAD_S
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel
from orbit.numerics.vectors import (
    Matrix,
    Vector,
    add,
    add_scaled,
    apply,
    apply_transposed,
    cross,
    load,
    multiply,
    scale,
    store,
    subtract,
)

NODE_SPACING_S = 21_600.0


class EarthRotation(NamedTuple):
    """The tabulated angles. Times are seconds from the epoch that the table was made for."""

    first_node_s: float
    spacing_s: float
    celestial_pole: Floats  # X, Y and the CIO locator s
    terrestrial_pole: Floats  # xp, yp, and the rotation angle's lead over uniform turning (from UT1 and s′)
    uniform_angle: Floats  # the rotation angle at each node if UT1 were TAI


@inline
def cubic_weights(u: float) -> tuple[float, float, float, float]:
    """Return Lagrange's weights for four even nodes, at a fraction `u` of the way from the second to the third."""
    outer = (u + 1) * (u - 2) / 2  # zero at the first and last nodes
    inner = u * (u - 1) / 6  # zero at the middle two
    return -inner * (u - 2), outer * (u - 1), -outer * u, inner * (u + 1)


@inline
def cubic(rows: Floats, node: int, u: float) -> Vector:
    """Return the cubic through four rows, at a fraction `u` of the way from row `node` to the next."""
    weights = cubic_weights(u)
    value = (0.0, 0.0, 0.0)
    for k in range(4):
        value = add_scaled(value, weights[k], load(rows, node - 1 + k))
    return value


@inline
def gcrf_to_itrf(earth: EarthRotation, t: float) -> tuple[Matrix, Vector]:
    """Return the matrix at a time, and the Earth's angular velocity in ITRF."""
    place = (t - earth.first_node_s) / earth.spacing_s
    node = min(max(int(place), 1), len(earth.uniform_angle) - 3)  # the cubic needs one node before it, and two after
    since_node = t - (earth.first_node_s + node * earth.spacing_s)
    x, y, s = cubic(earth.celestial_pole, node, since_node / earth.spacing_s)
    xp, yp, lead = cubic(earth.terrestrial_pole, node, since_node / earth.spacing_s)

    z = math.sqrt(1 - x * x - y * y)
    a = 1 / (1 + z)
    precession = ((1 - a * x * x, -a * x * y, -x), (-a * x * y, 1 - a * y * y, -y), (x, y, z))  # 5.10
    angle = earth.uniform_angle[node] + EARTH_SPIN_RAD_S * since_node + lead - s
    cos = math.cos(angle)
    sin = math.sin(angle)
    spin = ((cos, sin, 0.0), (-sin, cos, 0.0), (0.0, 0.0, 1.0))  # 5.5
    cos_xp = 1 - xp * xp / 2
    cos_yp = 1 - yp * yp / 2
    wobble = ((cos_xp, 0.0, xp), (xp * yp, cos_yp, -yp), (-xp, yp, cos_xp * cos_yp))  # 5.3, to second order
    return multiply(wobble, multiply(spin, precession)), scale(EARTH_SPIN_RAD_S, (xp, -yp, cos_xp * cos_yp))


@kernel
def to_itrf(earth: EarthRotation, seconds: Floats, states: Floats) -> Floats:
    """Return GCRF states as ITRF positions and velocities relative to the turning Earth: M·r, and M·v − ω × M·r."""
    fixed = np.empty((len(seconds), 6))
    for k in range(len(seconds)):
        matrix, spin = gcrf_to_itrf(earth, seconds[k])
        position = apply(matrix, load(states, k))
        inertial_velocity = apply(matrix, load(states, k, 3))
        store(fixed, k, position)
        store(fixed, k, subtract(inertial_velocity, cross(spin, position)), 3)
    return fixed


@kernel
def from_itrf(earth: EarthRotation, seconds: Floats, fixed: Floats) -> Floats:
    """Return ITRF states in GCRF: the inverse of `to_itrf`."""
    states = np.empty((len(seconds), 6))
    for k in range(len(seconds)):
        matrix, spin = gcrf_to_itrf(earth, seconds[k])
        position = load(fixed, k)
        inertial_velocity = add(load(fixed, k, 3), cross(spin, position))
        store(states, k, apply_transposed(matrix, position))
        store(states, k, apply_transposed(matrix, inertial_velocity), 3)
    return states


@kernel
def itrf_matrices(earth: EarthRotation, seconds: Floats) -> Floats:
    """Return for each time the matrix M with r_ITRF = M·r_GCRF."""
    matrices = np.empty((len(seconds), 3, 3))
    for k in range(len(seconds)):
        matrix, _ = gcrf_to_itrf(earth, seconds[k])
        for row in range(3):
            store(matrices[k], row, matrix[row])
    return matrices
