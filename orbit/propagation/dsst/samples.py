"""Points on a revolution of the mean orbit: the osculating state at each, and how an acceleration there moves y.

With x = y + η₁(y) the osculating elements, G their partials by the velocity, and n the mean motion,

    dy/dt = (I + ∂η₁/∂y)⁻¹·(G(x)·acceleration + n(x) in λ).
"""

from typing import NamedTuple

import numpy as np

from orbit.earth.bodies import Bodies
from orbit.earth.rotation import EarthRotation, gcrf_to_itrf
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.compiled import inline, kernel
from orbit.numerics.vectors import store
from orbit.propagation.dsst.bulge import bulge_motion, bulge_terms
from orbit.propagation.equinoctial import (
    ELEMENT_COUNT,
    LONGITUDE,
    ellipse_of,
    gauss_matrix,
    place_of_mean_longitude,
    state_at,
)
from orbit.propagation.step import CentralField

COASTING = 3  # the column of a response that no acceleration multiplies


class Background(NamedTuple):
    """What holds through a whole propagation."""

    gm: float
    oblateness_m2: float  # 3/2·J2·R²
    sense: float  # of the equinoctial elements
    degree: int  # of the field
    order: int
    earth: EarthRotation
    bodies: Bodies


class Revolutions(NamedTuple):
    """The mean orbit at some instants. Each stands for a revolution, during which the Sun and the Moon stand still."""

    seconds: Floats
    elements: Floats  # a row each


class Grid(NamedTuple):
    """Points on some revolutions. They come in sixteens, as the forces take them, and each sixteen is on one."""

    revolution: Integers
    longitude: Floats  # the mean one
    weight: Floats  # in its revolution's mean
    seconds: Floats  # the time for the spacecraft's attitude


class Samples(NamedTuple):
    """What holds at each of some points."""

    states: Floats  # osculating, in GCRF
    responses: Floats  # [point, element, column]: dy/dt for a unit acceleration along x, y and z; and COASTING


@inline
def central_field(background: Background, t: float) -> CentralField:
    """Return the point mass and the bulge, with the Earth's pole at a time."""
    to_itrf, _ = gcrf_to_itrf(background.earth, t)
    return CentralField(background.gm, background.oblateness_m2, to_itrf[2])


@inline
def _divide(matrix: Floats, sides: Floats) -> None:
    """Overwrite `sides` with matrix⁻¹·sides, by Gauss and Jordan. The matrix is near I, so no pivot need be chosen."""
    for pivot in range(ELEMENT_COUNT):
        inverse = 1 / matrix[pivot, pivot]
        for column in range(ELEMENT_COUNT):
            matrix[pivot, column] *= inverse
        for column in range(COASTING + 1):
            sides[pivot, column] *= inverse
        for row in range(ELEMENT_COUNT):
            multiple = 0.0 if row == pivot else matrix[row, pivot]
            for column in range(ELEMENT_COUNT):
                matrix[row, column] -= multiple * matrix[pivot, column]
            for column in range(COASTING + 1):
                sides[row, column] -= multiple * sides[pivot, column]


@kernel
def sample(background: Background, revolutions: Revolutions, points: Grid) -> Samples:
    """Return the osculating states and the responses at some points."""
    count = len(points.longitude)
    samples = Samples(np.empty((count, 6)), np.zeros((count, ELEMENT_COUNT, COASTING + 1)))
    osculating = np.empty(ELEMENT_COUNT)
    jacobian = np.empty((ELEMENT_COUNT, ELEMENT_COUNT))
    point = 0
    for revolution in range(len(revolutions.seconds)):
        elements = revolutions.elements[revolution]
        ellipse = ellipse_of(elements, background.gm, background.sense)
        terms = bulge_terms(elements, central_field(background, revolutions.seconds[revolution]), background.sense)
        while point < count and points.revolution[point] == revolution:
            bulge_motion(
                terms, ellipse, place_of_mean_longitude(ellipse, points.longitude[point]), osculating, jacobian
            )
            for element in range(LONGITUDE):
                osculating[element] += elements[element]
            osculating[LONGITUDE] += points.longitude[point]

            true_ellipse = ellipse_of(osculating, background.gm, background.sense)
            place = place_of_mean_longitude(true_ellipse, osculating[LONGITUDE])
            position, velocity = state_at(true_ellipse, place)
            store(samples.states, point, position)
            store(samples.states, point, velocity, 3)

            response = samples.responses[point]
            gauss_matrix(true_ellipse, place, response)
            response[LONGITUDE, COASTING] = true_ellipse.mean_motion
            _divide(jacobian, response)
            point += 1
    return samples


@kernel
def bulge_motions(background: Background, seconds: Floats, elements: Floats) -> Floats:
    """Return η₁ for rows of y, each at its own time."""
    motions = np.empty_like(elements)
    jacobian = np.empty((ELEMENT_COUNT, ELEMENT_COUNT))
    for row in range(len(seconds)):
        ellipse = ellipse_of(elements[row], background.gm, background.sense)
        terms = bulge_terms(elements[row], central_field(background, seconds[row]), background.sense)
        bulge_motion(terms, ellipse, place_of_mean_longitude(ellipse, elements[row, LONGITUDE]), motions[row], jacobian)
    return motions
