"""Six measurements of a two-body orbit, as seven equations in eight unknowns: the state, and two parameters.

The state and the measurements are in units that make a low orbit's of the order of one. The parameters are distances in
the space of the measurements, from those of the guess: the first is the paper's λ times the distance to the real ones.
"""

import enum
import math
from typing import NamedTuple

import numpy as np

from orbit.constants import EARTH_GM_M3_S2
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.compiled import inline, kernel, loop
from orbit.numerics.vectors import (
    Vector,
    add_scaled,
    apply,
    apply_transposed,
    dot,
    load,
    load_matrix,
    norm,
    scale,
    store,
    subtract,
)
from orbit.propagation.kepler import carried_back, kepler_arc

LENGTH_M = 1e7
SPEED_M_S = math.sqrt(EARTH_GM_M3_S2 / LENGTH_M)
STATE_UNITS = np.array([LENGTH_M] * 3 + [SPEED_M_S] * 3)
ALONG, ACROSS = 6, 7  # the parameters' places among the unknowns
_NUDGE = 1e-7


class Shape(enum.IntEnum):
    RANGE = 0
    RATE = 1
    LONGITUDE = 2
    LATITUDE = 3


class Six(NamedTuple):
    """Geometric measurements, each from the last observer before the spacecraft."""

    shapes: Integers
    seconds: Floats  # from the state's time
    observers: Floats  # their states
    axes: Floats  # of angles


class Homotopy(NamedTuple):
    six: Six
    start: Floats  # the guess's measurements
    along: Floats  # a unit vector towards the real ones
    across: Floats  # another, at right angles
    distance: float


@inline
def _measured(shape: int, line: Vector, motion: Vector, axes: Floats, k: int) -> tuple[float, Vector, Vector]:
    """The value, and its gradients by the spacecraft's position and velocity."""
    length, none = norm(line), (0.0, 0.0, 0.0)
    direction = scale(1 / length, line)
    if shape == Shape.RANGE:
        return length / LENGTH_M, scale(1 / LENGTH_M, direction), none
    if shape == Shape.RATE:
        rate = dot(direction, motion)
        across = scale(1 / (length * SPEED_M_S), add_scaled(motion, -rate, direction))
        return rate / SPEED_M_S, across, scale(1 / SPEED_M_S, direction)
    mount = load_matrix(axes, k)
    x, y, z = apply(mount, direction)
    level = math.hypot(x, y)
    if shape == Shape.LONGITUDE:
        return math.atan2(y, x), apply_transposed(mount, scale(1 / (length * level**2), (-y, x, 0.0))), none
    return math.atan2(z, level), apply_transposed(mount, scale(1 / (length * level), (-x * z, -y * z, level**2))), none


@loop
def measure(six: Six, point: Floats, table: Floats) -> None:
    """Fills six rows with their gradients by the state, and their last column with the values."""
    position, velocity = (point[0], point[1], point[2]), (point[3], point[4], point[5])
    for k in range(6):
        if k == 0 or six.seconds[k] != six.seconds[k - 1]:
            arc = kepler_arc(scale(LENGTH_M, position), scale(SPEED_M_S, velocity), six.seconds[k])
        line, motion = subtract(arc.r, load(six.observers, k)), subtract(arc.v, load(six.observers, k, 3))
        table[k, -1], by_r, by_v = _measured(six.shapes[k], line, motion, six.axes, k)
        by_r, by_v = carried_back(arc, by_r, by_v)
        store(table, k, scale(LENGTH_M, by_r))
        store(table, k, scale(SPEED_M_S, by_v), 3)


@loop
def eliminate(table: Floats, size: int) -> float:
    """Gauss's elimination, with pivoting, of a square and the columns beside it. Returns the determinant."""
    determinant = 1.0
    for k in range(size):
        pivot = k
        for row in range(k + 1, size):
            pivot = row if abs(table[row, k]) > abs(table[pivot, k]) else pivot
        for column in range(k, table.shape[1]):
            table[k, column], table[pivot, column] = table[pivot, column], table[k, column]
        determinant *= table[k, k] if pivot == k else -table[k, k]
        for row in range(k + 1, size):
            factor = table[row, k] / table[k, k]
            for column in range(k, table.shape[1]):
                table[row, column] -= factor * table[k, column]
    return determinant


@loop
def equations(homotopy: Homotopy, level: int, point: Floats, table: Floats, room: Floats) -> None:
    """Fills seven rows with their gradients, and their last column with what they miss by: 6-7 and 6-8.

    On level 1 the second parameter is zero. On level 2 it is free, and the measurements' Jacobian is singular.
    """
    table[:7] = 0.0
    measure(homotopy.six, point, table)
    for k in range(6):
        table[k, ALONG], table[k, ACROSS] = -homotopy.along[k], -homotopy.across[k]
        table[k, -1] -= homotopy.start[k] + point[ALONG] * homotopy.along[k] + point[ACROSS] * homotopy.across[k]
        if homotopy.six.shapes[k] == Shape.LONGITUDE:
            table[k, -1] -= 2 * math.pi * np.rint(table[k, -1] / (2 * math.pi))
    if level == 1:
        table[6, ACROSS], table[6, -1] = 1.0, point[ACROSS]
        return
    measure(homotopy.six, point, room)
    table[6, -1] = eliminate(room, 6)
    for k in range(6):
        kept = point[k]
        point[k] += _NUDGE
        measure(homotopy.six, point, room)
        point[k], table[6, k] = kept, (eliminate(room, 6) - table[6, -1]) / _NUDGE


@kernel
def measurements_of(six: Six, point: Floats) -> Floats:
    table = np.empty((6, 7))
    measure(six, point, table)
    return table
