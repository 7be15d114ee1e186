"""Keplerian elements of elliptic orbits."""

import math
from typing import NamedTuple

import numpy as np

from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel
from orbit.numerics.trigonometry import cos_sin
from orbit.numerics.vectors import Vector, add_scaled, cross, dot, load, norm, scale, unit


class Elements(NamedTuple):
    """In metres and radians."""

    a: float
    e: float
    inclination: float
    node: float
    perigee: float
    mean_anomaly: float


@inline
def eccentric_anomaly(mean_anomaly: float, e: float) -> float:
    """Kepler's equation by Newton's method, from Danby's start, which converges for every e below 1."""
    mean = mean_anomaly - 2 * math.pi * math.floor(mean_anomaly / (2 * math.pi) + 0.5)
    anomaly = mean + math.copysign(0.85 * e, mean)
    for _ in range(50):
        cos, sin = cos_sin(anomaly)
        step = (anomaly - e * sin - mean) / (1 - e * cos)
        anomaly -= step
        if abs(step) < 1e-11:
            break
    return anomaly


@inline
def perifocal_axes(inclination: float, node: float, perigee: float) -> tuple[Vector, Vector]:
    """Unit vectors to perigee, and a quarter turn ahead of it."""
    to_node = (math.cos(node), math.sin(node), 0.0)
    ahead = (-to_node[1] * math.cos(inclination), to_node[0] * math.cos(inclination), math.sin(inclination))
    cos, sin = math.cos(perigee), math.sin(perigee)
    return add_scaled(scale(cos, to_node), sin, ahead), add_scaled(scale(cos, ahead), -sin, to_node)


@inline
def on_ellipse(
    a: float, e: float, axes: tuple[Vector, Vector], mean_anomaly: float, mean_motion: float
) -> tuple[Vector, Vector]:
    """Position and velocity on an ellipse that stands still."""
    cos, sin = cos_sin(eccentric_anomaly(mean_anomaly, e) if e > 0 else mean_anomaly)
    return at_anomaly(a, e, axes, cos, sin, mean_motion)


@inline
def at_anomaly(
    a: float, e: float, axes: tuple[Vector, Vector], cos: float, sin: float, mean_motion: float
) -> tuple[Vector, Vector]:
    """The same, from the cosine and sine of the eccentric anomaly."""
    minor, rate = a * math.sqrt(1 - e * e), mean_motion / (1 - e * cos)
    position = add_scaled(scale(a * (cos - e), axes[0]), minor * sin, axes[1])
    return position, add_scaled(scale(-a * sin * rate, axes[0]), minor * cos * rate, axes[1])


@kernel
def _position_and_velocity(elements: Elements, gm: float) -> tuple[Vector, Vector]:
    axes = perifocal_axes(elements.inclination, elements.node, elements.perigee)
    return on_ellipse(elements.a, elements.e, axes, elements.mean_anomaly, math.sqrt(gm / elements.a**3))


def state_of(elements: Elements, gm: float) -> Floats:
    return np.ravel(_position_and_velocity(Elements(*map(float, elements)), gm))


@kernel
def elements_table(states: Floats, gm: float) -> Floats:
    """A row of osculating elements for each state.

    An equatorial orbit has its node on the x axis. A hyperbola has a negative `a` and no mean anomaly.
    """
    table = np.empty((len(states), 6))
    for k in range(len(states)):
        position, velocity = load(states, k), load(states, k, 3)
        radius, normal = norm(position), unit(cross(position, velocity))
        a = 1 / (2 / radius - dot(velocity, velocity) / gm)
        tilt = math.hypot(normal[0], normal[1])
        node = math.atan2(normal[0], -normal[1]) if tilt > 0 else 0.0
        to_node = (math.cos(node), math.sin(node), 0.0)
        latitude_argument = math.atan2(dot(position, cross(normal, to_node)), dot(position, to_node))
        semi_latus = norm(cross(position, velocity)) ** 2 / gm
        e_cos, e_sin = semi_latus / radius - 1, math.sqrt(semi_latus / gm) * dot(position, velocity) / radius
        e, true_anomaly = math.hypot(e_cos, e_sin), math.atan2(e_sin, e_cos)
        anomaly = math.atan2(math.sqrt(1 - e * e) * math.sin(true_anomaly), e + math.cos(true_anomaly))
        table[k, 0], table[k, 1], table[k, 2] = a, e, math.atan2(tilt, normal[2])
        table[k, 3] = node % (2 * math.pi)
        table[k, 4] = (latitude_argument - true_anomaly) % (2 * math.pi)
        table[k, 5] = (anomaly - e * math.sin(anomaly)) % (2 * math.pi)
    return table


def elements_of(state: Floats, gm: float) -> Elements:
    return Elements(*elements_table(np.array(state, dtype=float, ndmin=2), gm)[0].tolist())


def orbit_frames(states: Floats) -> Floats:
    """For each inertial state, the radial, along-track and cross-track unit vectors as rows."""
    radial, normal = states[:, :3], np.cross(states[:, :3], states[:, 3:])
    axes = np.stack([radial, np.cross(normal, radial), normal], axis=1)
    frames: Floats = axes / np.linalg.norm(axes, axis=2, keepdims=True)
    return frames
