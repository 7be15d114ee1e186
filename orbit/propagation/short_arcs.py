"""The orbit through two positions, under J2: rough, quick, and free of tables. It serves to check other positions.

Over a third of a low orbit it is good to about 100 m.
"""

import math

import numpy as np

from orbit.constants import EARTH_GM_M3_S2, EARTH_J2, EARTH_RADIUS_M, EARTH_SPIN_RAD_S
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.compiled import inline, kernel, loop
from orbit.numerics.vectors import AXES, Vector, add, add_scaled, cross, dot, load, norm, scale, store, subtract

_LONGEST_RAD = 2.4  # of a circular orbit; towards π two positions no longer define a plane
_STEP_RAD = 0.05
_NUDGE_M_S = 0.01
_CLOSE_ENOUGH_M = 0.1
_MOST_SHOTS = 8
_UNKNOWN = (math.nan, math.nan, math.nan)


def without_spin(seconds: Floats, states: Floats) -> Floats:
    """Return Earth-fixed states on axes that do not turn, and that are the Earth's at zero seconds."""
    turn = np.exp(1j * EARTH_SPIN_RAD_S * seconds)
    position = states[:, 0] + 1j * states[:, 1]
    velocity = states[:, 3] + 1j * states[:, 4] + 1j * EARTH_SPIN_RAD_S * position
    position, velocity = turn * position, turn * velocity
    return np.column_stack([position.real, position.imag, states[:, 2], velocity.real, velocity.imag, states[:, 5]])


@loop
def _gravity(position: Vector) -> Vector:
    """The central term and J2: Vallado (2013), equation 8-30."""
    radius = norm(position)
    oblateness = 1.5 * EARTH_J2 * (EARTH_RADIUS_M / radius) ** 2
    sine_squared = (position[2] / radius) ** 2
    pull = add(scale(1 + oblateness * (1 - 5 * sine_squared), position), (0.0, 0.0, 2 * oblateness * position[2]))
    return scale(-EARTH_GM_M3_S2 / radius**3, pull)


@loop
def _flown(position: Vector, velocity: Vector, elapsed_s: float, motion: float) -> tuple[Vector, Vector]:
    """Return the state some time later, by Nyström's method of order four."""
    steps = 1 + int(abs(elapsed_s) * motion / _STEP_RAD)
    h = elapsed_s / steps
    for _ in range(steps):
        start = _gravity(position)
        middle = _gravity(add_scaled(add_scaled(position, h / 2, velocity), h * h / 8, start))
        coasted = add_scaled(position, h, velocity)
        end = _gravity(add_scaled(coasted, h * h / 2, middle))
        position = add_scaled(coasted, h * h / 6, add_scaled(start, 2.0, middle))
        velocity = add_scaled(velocity, h / 6, add_scaled(add(start, end), 4.0, middle))
    return position, velocity


@inline
def _combination(a: Vector, b: Vector, c: Vector, wanted: Vector) -> Vector:
    """Return the multiples of three vectors that add up to a fourth, by Cramer's rule."""
    volumes = (dot(wanted, cross(b, c)), dot(wanted, cross(c, a)), dot(wanted, cross(a, b)))
    return scale(1 / dot(a, cross(b, c)), volumes)


@loop
def _velocity_to(start: Vector, end: Vector, elapsed_s: float, motion: float) -> Vector:
    """Return the velocity that leads from one position to another, by Newton's method from that of a circle."""
    angle = motion * elapsed_s
    velocity = scale(motion / math.sin(angle), add_scaled(end, -math.cos(angle), start))
    for _ in range(_MOST_SHOTS):
        reached = _flown(start, velocity, elapsed_s, motion)[0]
        miss = subtract(end, reached)
        if norm(miss) < _CLOSE_ENOUGH_M:
            return velocity
        by_x = subtract(_flown(start, add_scaled(velocity, _NUDGE_M_S, AXES[0]), elapsed_s, motion)[0], reached)
        by_y = subtract(_flown(start, add_scaled(velocity, _NUDGE_M_S, AXES[1]), elapsed_s, motion)[0], reached)
        by_z = subtract(_flown(start, add_scaled(velocity, _NUDGE_M_S, AXES[2]), elapsed_s, motion)[0], reached)
        velocity = add_scaled(velocity, _NUDGE_M_S, _combination(by_x, by_y, by_z, miss))
    return _UNKNOWN


@kernel
def states_through(seconds: Floats, positions: Floats, firsts: Integers, lasts: Integers, targets: Integers) -> Floats:
    """Return the state at each target row's time, of the orbit through a first and a last row; NaN if too far."""
    states = np.full((len(targets), 6), np.nan)
    for k in range(len(targets)):
        start = load(positions, firsts[k])
        end = load(positions, lasts[k])
        motion = math.sqrt(EARTH_GM_M3_S2 / min(norm(start), norm(end)) ** 3)
        arc_s = seconds[lasts[k]] - seconds[firsts[k]]
        since_first_s = seconds[targets[k]] - seconds[firsts[k]]
        from_nearer_s = min(abs(since_first_s), abs(since_first_s - arc_s))
        if arc_s != 0 and motion * max(abs(arc_s), from_nearer_s) < _LONGEST_RAD:
            position, velocity = _flown(start, _velocity_to(start, end, arc_s, motion), since_first_s, motion)
            store(states, k, position)
            store(states, k, velocity, 3)
    return states
