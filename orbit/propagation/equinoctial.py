"""Equinoctial elements, which stay regular on circular and equatorial orbits, and Gauss's equations for them.

They are a, k + ih = e·exp(i(Ω + ω)), q + ip = tan(inclination/2)·exp(iΩ), and the mean longitude λ = Ω + ω + M. They
fail only at an inclination of 180°. So an orbit has a `sense`: with −1, for a retrograde one, its elements are taken in
axes that are turned half a turn about x. They are the elements of DSST (Danielson and others 1995).
"""

import math
from typing import NamedTuple

import numpy as np

from orbit.constants import EARTH_RADIUS_M
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel, loop
from orbit.numerics.trigonometry import cos_sin
from orbit.numerics.vectors import Vector, add_scaled, scale, store
from orbit.propagation.elements import Elements, eccentric_anomaly, elements_table

ELEMENT_COUNT = 6
A, K, H, Q, P, LONGITUDE = range(ELEMENT_COUNT)


def equinoctial_of(elements: Floats) -> Floats:
    """Return rows of Keplerian elements as rows of equinoctial ones, whose mean longitude runs on past 2π."""
    a, e, inclination, node, perigee, mean_anomaly = elements.T
    shape = e * np.exp(1j * (node + perigee))
    tilt = np.tan(inclination / 2) * np.exp(1j * node)
    mean_longitude = np.unwrap(node + perigee + mean_anomaly)
    return np.array([a, shape.real, shape.imag, tilt.real, tilt.imag, mean_longitude]).T


def keplerian_of(equinoctial: Floats) -> Elements:
    """Return one row of equinoctial elements as Keplerian ones."""
    a, k, h, q, p, mean_longitude = equinoctial.tolist()
    node = math.atan2(p, q)
    perigee_longitude = math.atan2(h, k)
    return Elements(
        a=a,
        e=math.hypot(k, h),
        inclination=2 * math.atan(math.hypot(p, q)),
        node=node,
        perigee=perigee_longitude - node,
        mean_anomaly=mean_longitude - perigee_longitude,
    )


def sense_of(state: Floats) -> float:
    """Return 1 for a direct orbit, and −1 for a retrograde one."""
    x, y, _, vx, vy, _ = state
    return 1.0 if x * vy - y * vx >= 0 else -1.0


def elements_of_states(states: Floats, gm: float, sense: float) -> Floats:
    """Return a row of equinoctial elements for each GCRF state."""
    turned = states * np.tile([1.0, sense, sense], 2)
    return np.ascontiguousarray(equinoctial_of(elements_table(turned, gm)))


def perigee_height_m(elements: Floats) -> float:
    """Return how far the perigee of one row of elements is above the equatorial radius."""
    return float(elements[A] * (1 - math.hypot(elements[K], elements[H])) - EARTH_RADIUS_M)


class Ellipse(NamedTuple):
    """The five slow elements, and what follows from them."""

    gm: float
    a: float
    k: float
    h: float
    q: float
    p: float
    flatness: float  # √(1 − e²)
    mean_motion: float
    f: Vector  # in GCRF: the direction from which longitudes count
    g: Vector  # a quarter turn ahead of it
    w: Vector  # the orbit's normal


@inline
def ellipse_of(elements: Floats, gm: float, sense: float) -> Ellipse:
    """Return the ellipse of one row of elements."""
    a = elements[A]
    k = elements[K]
    h = elements[H]
    q = elements[Q]
    p = elements[P]
    size = 1 / (1 + p * p + q * q)
    f = scale(size, (1 - p * p + q * q, sense * 2 * p * q, -sense * 2 * p))
    g = scale(size, (2 * p * q, sense * (1 + p * p - q * q), sense * 2 * q))
    w = scale(size, (2 * p, -sense * 2 * q, sense * (1 - p * p - q * q)))
    return Ellipse(gm, a, k, h, q, p, math.sqrt(1 - k * k - h * h), math.sqrt(gm / a**3), f, g, w)


class Place(NamedTuple):
    """A place on an ellipse, by its true longitude L = Ω + ω + ν."""

    cos: float
    sin: float
    e_cos: float  # e·cos ν
    e_sin: float


@inline
def place_at(ellipse: Ellipse, cos: float, sin: float) -> Place:
    """Return the place whose true longitude has this cosine and sine."""
    return Place(cos, sin, ellipse.k * cos + ellipse.h * sin, ellipse.k * sin - ellipse.h * cos)


@inline
def place_of_eccentric_longitude(ellipse: Ellipse, longitude: float) -> Place:
    """Return the place whose eccentric longitude, Ω + ω + E, is given."""
    cos, sin = cos_sin(longitude)
    e_sin = ellipse.k * sin - ellipse.h * cos  # of the eccentric anomaly
    radius = 1 - ellipse.k * cos - ellipse.h * sin  # in units of a
    x = cos - ellipse.k + ellipse.h * e_sin / (1 + ellipse.flatness)
    y = sin - ellipse.h - ellipse.k * e_sin / (1 + ellipse.flatness)
    return place_at(ellipse, x / radius, y / radius)


@inline
def place_of_mean_longitude(ellipse: Ellipse, longitude: float) -> Place:
    """Return the place at a mean longitude, by Kepler's equation."""
    perigee_longitude = math.atan2(ellipse.h, ellipse.k)
    anomaly = eccentric_anomaly(longitude - perigee_longitude, math.hypot(ellipse.k, ellipse.h))
    return place_of_eccentric_longitude(ellipse, anomaly + perigee_longitude)


@inline
def equation_of_centre(ellipse: Ellipse, place: Place) -> float:
    """Return the true longitude less the mean one: ν − E, plus E − M."""
    true_less_eccentric = 2 * math.atan(place.e_sin / (1 + ellipse.flatness + place.e_cos))
    return true_less_eccentric + ellipse.flatness * place.e_sin / (1 + place.e_cos)


@inline
def true_longitude_partials(ellipse: Ellipse, place: Place) -> Vector:
    """Return ∂L/∂k, ∂L/∂h and ∂L/∂λ."""
    flatness = ellipse.flatness
    cubed = flatness**3
    lean = place.e_sin / (1 + flatness)
    swell = (1 + flatness + flatness**2) / (1 + flatness)
    by_k = ((2 + place.e_cos) * (place.sin - ellipse.k * lean) + ellipse.h * swell) / cubed
    by_h = -((2 + place.e_cos) * (place.cos + ellipse.h * lean) + ellipse.k * swell) / cubed
    return by_k, by_h, (1 + place.e_cos) ** 2 / cubed


@inline
def _in_plane(ellipse: Ellipse, place: Place) -> tuple[float, float, float, float]:
    """Return the position and the velocity along f and g."""
    radius = ellipse.a * ellipse.flatness**2 / (1 + place.e_cos)
    speed = ellipse.mean_motion * ellipse.a / ellipse.flatness
    return radius * place.cos, radius * place.sin, -speed * (ellipse.h + place.sin), speed * (ellipse.k + place.cos)


@inline
def _combine(ellipse: Ellipse, along_f: float, along_g: float, along_w: float) -> Vector:
    """Return a vector in GCRF, from its components along the ellipse's axes."""
    return add_scaled(add_scaled(scale(along_f, ellipse.f), along_g, ellipse.g), along_w, ellipse.w)


@inline
def state_at(ellipse: Ellipse, place: Place) -> tuple[Vector, Vector]:
    """Return the GCRF position and velocity at a place."""
    x, y, vx, vy = _in_plane(ellipse, place)
    return _combine(ellipse, x, y, 0.0), _combine(ellipse, vx, vy, 0.0)


@loop
def gauss_matrix(ellipse: Ellipse, place: Place, matrix: Floats) -> None:
    """Fill in the elements' partials by the GCRF velocity, a row each. Times an acceleration, they are its rates."""
    x, y, vx, vy = _in_plane(ellipse, place)
    gm = ellipse.gm
    k = ellipse.k
    h = ellipse.h
    circular_momentum = ellipse.mean_motion * ellipse.a**2
    momentum = circular_momentum * ellipse.flatness
    twist = (ellipse.q * y - ellipse.p * x) / momentum  # how a push along w turns f and g within the plane
    tilt = (1 + ellipse.p**2 + ellipse.q**2) / (2 * momentum)

    of_k = _combine(ellipse, -y * vy / gm, (2 * x * vy - vx * y) / gm, -h * twist)
    of_h = _combine(ellipse, (2 * vx * y - x * vy) / gm, -x * vx / gm, k * twist)
    of_longitude = _combine(ellipse, -2 * x / circular_momentum, -2 * y / circular_momentum, twist * ellipse.flatness)
    of_longitude = add_scaled(of_longitude, k / (1 + ellipse.flatness), of_h)
    of_longitude = add_scaled(of_longitude, -h / (1 + ellipse.flatness), of_k)
    store(matrix, A, scale(2 * ellipse.a**2 / gm, _combine(ellipse, vx, vy, 0.0)))
    store(matrix, K, of_k)
    store(matrix, H, of_h)
    store(matrix, Q, scale(tilt * x, ellipse.w))
    store(matrix, P, scale(tilt * y, ellipse.w))
    store(matrix, LONGITUDE, of_longitude)


@kernel
def states_of_elements(elements: Floats, gm: float, sense: float) -> Floats:
    """Return a GCRF state for each row of elements, as if they were osculating."""
    states = np.empty((len(elements), 6))
    for row in range(len(elements)):
        ellipse = ellipse_of(elements[row], gm, sense)
        position, velocity = state_at(ellipse, place_of_mean_longitude(ellipse, elements[row, LONGITUDE]))
        store(states, row, position)
        store(states, row, velocity, 3)
    return states
