"""Keplerian elements of elliptic orbits."""

import math
from typing import NamedTuple

import numpy as np

from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel
from orbit.numerics.trigonometry import cos_sin
from orbit.numerics.vectors import Vector, add_scaled, cross, dot, load, norm, scale, store, unit

_DANBY_FACTOR = 0.85  # Danby's start for Kepler's equation is E = M ± 0.85 e
_ANOMALY_TOLERANCE_RAD = 1e-11  # of Newton's last step; the error that it leaves is about its square
_MOST_NEWTON_STEPS = 50


class Elements(NamedTuple):
    """The six Keplerian elements, in metres and radians."""

    a: float
    e: float
    inclination: float
    node: float  # the right ascension of the ascending node
    perigee: float  # the argument of perigee
    mean_anomaly: float


@inline
def eccentric_anomaly(mean_anomaly: float, e: float) -> float:
    """Solve Kepler's equation, M = E - e sin E, for an E between -π and π.

    It is Newton's method from Danby's start, which converges for every e below 1.
    """
    whole_turns = math.floor(mean_anomaly / (2 * math.pi) + 0.5)
    mean = mean_anomaly - 2 * math.pi * whole_turns
    anomaly = mean + math.copysign(_DANBY_FACTOR * e, mean)
    for _ in range(_MOST_NEWTON_STEPS):
        cos, sin = cos_sin(anomaly)
        step = (anomaly - e * sin - mean) / (1 - e * cos)
        anomaly -= step
        if abs(step) < _ANOMALY_TOLERANCE_RAD:
            break
    return anomaly


@inline
def perifocal_axes(inclination: float, node: float, perigee: float) -> tuple[Vector, Vector]:
    """Return the unit vectors to perigee, and to a quarter turn ahead of it."""
    to_node = (math.cos(node), math.sin(node), 0.0)
    cos_i = math.cos(inclination)
    ahead_of_node = (-to_node[1] * cos_i, to_node[0] * cos_i, math.sin(inclination))
    cos = math.cos(perigee)
    sin = math.sin(perigee)
    to_perigee = add_scaled(scale(cos, to_node), sin, ahead_of_node)
    ahead_of_perigee = add_scaled(scale(cos, ahead_of_node), -sin, to_node)
    return to_perigee, ahead_of_perigee


@inline
def on_ellipse(
    a: float, e: float, axes: tuple[Vector, Vector], mean_anomaly: float, mean_motion: float
) -> tuple[Vector, Vector]:
    """Return the position and velocity at a mean anomaly, on an ellipse whose perifocal axes stand still."""
    anomaly = eccentric_anomaly(mean_anomaly, e) if e > 0 else mean_anomaly
    cos, sin = cos_sin(anomaly)
    return at_anomaly(a, e, axes, cos, sin, mean_motion)


@inline
def at_anomaly(
    a: float, e: float, axes: tuple[Vector, Vector], cos: float, sin: float, mean_motion: float
) -> tuple[Vector, Vector]:
    """Return the position and velocity on such an ellipse, from the cosine and sine of the eccentric anomaly E.

    With the perifocal axes P and Q, r = a (cos E - e) P + b sin E Q, and E advances at n / (1 - e cos E).
    """
    to_perigee, ahead_of_perigee = axes
    b = a * math.sqrt(1 - e * e)
    anomaly_rate = mean_motion / (1 - e * cos)
    position = add_scaled(scale(a * (cos - e), to_perigee), b * sin, ahead_of_perigee)
    velocity = add_scaled(scale(-a * sin * anomaly_rate, to_perigee), b * cos * anomaly_rate, ahead_of_perigee)
    return position, velocity


@kernel
def _position_and_velocity(elements: Elements, gm: float) -> tuple[Vector, Vector]:
    """Return the two vectors that osculating elements stand for."""
    axes = perifocal_axes(elements.inclination, elements.node, elements.perigee)
    mean_motion = math.sqrt(gm / elements.a**3)
    return on_ellipse(elements.a, elements.e, axes, elements.mean_anomaly, mean_motion)


def state_of(elements: Elements, gm: float) -> Floats:
    """Return the position and velocity that osculating elements stand for, as one row of six."""
    as_floats = Elements(*map(float, elements))  # a whole number among them would compile the kernel again
    return np.ravel(_position_and_velocity(as_floats, gm))


@inline
def _osculating_elements(position: Vector, velocity: Vector, gm: float) -> Elements:
    """Return the elements of one position and velocity, with the last three angles between 0 and 2π."""
    radius = norm(position)
    a = 1 / (2 / radius - dot(velocity, velocity) / gm)

    # The orbit's plane, and the angle in it from the node to the spacecraft
    momentum = cross(position, velocity)
    normal = unit(momentum)
    sin_i = math.hypot(normal[0], normal[1])
    inclination = math.atan2(sin_i, normal[2])
    node = math.atan2(normal[0], -normal[1]) if sin_i > 0 else 0.0
    to_node = (math.cos(node), math.sin(node), 0.0)
    ahead_of_node = cross(normal, to_node)
    latitude_argument = math.atan2(dot(position, ahead_of_node), dot(position, to_node))

    # The shape, from e cos ν = p/r - 1 and e sin ν = √(p/GM) r·v / r, where ν is the true anomaly
    semi_latus = norm(momentum) ** 2 / gm
    e_cos = semi_latus / radius - 1
    e_sin = math.sqrt(semi_latus / gm) * dot(position, velocity) / radius
    e = math.hypot(e_cos, e_sin)
    true_anomaly = math.atan2(e_sin, e_cos)

    perigee = latitude_argument - true_anomaly
    eccentric = math.atan2(math.sqrt(1 - e * e) * math.sin(true_anomaly), e + math.cos(true_anomaly))
    mean_anomaly = eccentric - e * math.sin(eccentric)
    turn = 2 * math.pi
    return Elements(a, e, inclination, node % turn, perigee % turn, mean_anomaly % turn)


@kernel
def elements_table(states: Floats, gm: float) -> Floats:
    """Return a row of osculating elements for each state, in the order of `Elements`.

    An equatorial orbit has its node on the x axis. A hyperbola has a negative `a` and no mean anomaly.
    """
    table = np.empty((len(states), 6))
    for k in range(len(states)):
        elements = _osculating_elements(load(states, k), load(states, k, 3), gm)
        store(table, k, (elements.a, elements.e, elements.inclination))
        store(table, k, (elements.node, elements.perigee, elements.mean_anomaly), 3)
    return table


def elements_of(state: Floats, gm: float) -> Elements:
    """Return the osculating elements of one state."""
    table = elements_table(np.array(state, dtype=float, ndmin=2), gm)
    return Elements(*table[0].tolist())


def period_s(a: float, gm: float) -> float:
    """Return the time of one revolution on an ellipse."""
    return 2 * math.pi * math.sqrt(a**3 / gm)


def orbit_frames(states: Floats) -> Floats:
    """Return, for each inertial state, the radial, along-track and cross-track unit vectors as rows."""
    radial = states[:, :3]
    normal = np.cross(radial, states[:, 3:])
    along_track = np.cross(normal, radial)
    axes = np.stack([radial, along_track, normal], axis=1)
    frames: Floats = axes / np.linalg.norm(axes, axis=2, keepdims=True)
    return frames
