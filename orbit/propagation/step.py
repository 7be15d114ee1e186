"""One step of Cowell's method: solving the collocation equations by iteration.

A sweep places the nodes by the accelerations, and then takes the accelerations at those places. Only the central term
and J2 take part in every sweep. The rest, being a thousand times weaker, is held fixed and refreshed between rounds of
sweeps, two of which usually do.
"""

import math
from typing import NamedTuple

import numpy as np

from orbit.forces.nodes import NODE_COUNT, Accelerations, Nodes, empty_nodes, zero_accelerations
from orbit.forces.registry import Models, add_forces
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import expanded, inline, loop
from orbit.numerics.vectors import Vector, add, add_scaled, dot, load, norm, scale, store, subtract
from orbit.propagation.collocation import (
    ACCELERATION_SERIES,
    DOUBLE_INTEGRAL,
    FRACTIONS,
    INTEGRAL,
    POSITION_SERIES,
    weighted_sum,
)
from orbit.propagation.trajectory import TERM_COUNT

_MOST_SWEEPS = 30
_MOST_ROUNDS = 12

# How far a sweep may still move a node, as a share of the orbit's radius
_PREDICTED = 1e-8
_SETTLED_IN_FIRST_ROUND = 1e-12
_SETTLED = 1e-15

_REFRESHED_M = 1e-4  # how far a round may still move a node; the error that remains is 100,000 times smaller
_ROUGH_M = 1e-4  # what the series' last terms may add to the position


class CentralField(NamedTuple):
    """The terms that take part in every sweep."""

    gm: float
    oblateness_m2: float  # 3/2·J2·R²
    pole: Vector


class Step(NamedTuple):
    """Where a step starts. One that goes backwards has a negative length."""

    start_s: float
    length_s: float
    position: Vector
    velocity: Vector


class Workspace(NamedTuple):
    """The arrays in which a step is solved, with a row for each node."""

    nodes: Nodes
    perturbations: Accelerations  # of all the forces
    accelerations: Floats  # those, and the central term
    held: Floats  # the part of them beyond the `CentralField`


def new_workspace(solved_count: int) -> Workspace:
    """Return room for a step, with the partial derivatives by so many parameters."""
    return Workspace(
        nodes=empty_nodes(),
        perturbations=zero_accelerations(solved_count),
        accelerations=np.zeros((NODE_COUNT, 3)),
        held=np.zeros((NODE_COUNT, 3)),
    )


@inline
def central_and_j2(field: CentralField, position: Vector) -> tuple[Vector, Vector]:
    """Return the acceleration of the central term, and that of J2."""
    inverse_squared = 1 / dot(position, position)
    z = dot(position, field.pole)
    central_factor = -field.gm * inverse_squared * math.sqrt(inverse_squared)
    j2_factor = central_factor * field.oblateness_m2 * inverse_squared
    j2_outwards = scale(j2_factor * (1 - 5 * z * z * inverse_squared), position)
    return scale(central_factor, position), add_scaled(j2_outwards, 2 * j2_factor * z, field.pole)


@inline
def position_at(step: Step, row: int, accelerations: Floats) -> Vector:
    """Return the position at a node, or at the END."""
    coasting = scale(FRACTIONS[row], step.velocity)
    displacement_rate = add_scaled(coasting, step.length_s, weighted_sum(DOUBLE_INTEGRAL, row, accelerations))
    return add_scaled(step.position, step.length_s, displacement_rate)


@inline
def velocity_at(step: Step, row: int, accelerations: Floats) -> Vector:
    """Return the velocity at a node, or at the END."""
    return add_scaled(step.velocity, step.length_s, weighted_sum(INTEGRAL, row, accelerations))


@loop
def _settle(
    field: CentralField, step: Step, positions: Floats, accelerations: Floats, held: Floats, tolerance: float
) -> float:
    """Sweep until the nodes stand still. Returns how far the first sweep moved them, or infinity if they never do."""
    first_move_m = 0.0
    for sweep in range(_MOST_SWEEPS):
        move_squared = 0.0
        for node in range(NODE_COUNT):
            position = position_at(step, node, accelerations)
            change = subtract(position, load(positions, node))
            move_squared = max(move_squared, dot(change, change))
            store(positions, node, position)
        for node in range(NODE_COUNT):
            central, j2 = central_and_j2(field, load(positions, node))
            store(accelerations, node, add(central, add(j2, load(held, node))))
        if sweep == 0:
            first_move_m = math.sqrt(move_squared)
        elif move_squared <= tolerance**2 * dot(step.position, step.position):
            return first_move_m
    return math.inf


@loop
def predict(field: CentralField, step: Step, positions: Floats, accelerations: Floats, held: Floats) -> None:
    """Solve a step roughly, with the central field alone."""
    at_start, _ = central_and_j2(field, step.position)
    for node in range(NODE_COUNT):
        store(held, node, (0.0, 0.0, 0.0))
        store(accelerations, node, at_start)
    _settle(field, step, positions, accelerations, held, _PREDICTED)


@loop
def _clear(total: Accelerations, with_partials: bool) -> None:
    """Set the total to zero, before the forces add to it."""
    for node in range(NODE_COUNT):
        store(total.acceleration, node, (0.0, 0.0, 0.0))
        if with_partials:
            for row in range(3):
                store(total.by_position[node], row, (0.0, 0.0, 0.0))
                store(total.by_velocity[node], row, (0.0, 0.0, 0.0))
            for row in range(total.by_parameter.shape[1]):
                store(total.by_parameter[node], row, (0.0, 0.0, 0.0))


@inline
def _is_smooth(step: Step, accelerations: Floats) -> bool:
    """Return whether the acceleration's last two Legendre terms, integrated twice, hardly move the position."""
    tail = norm(weighted_sum(ACCELERATION_SERIES, NODE_COUNT - 1, accelerations))
    tail += norm(weighted_sum(ACCELERATION_SERIES, NODE_COUNT - 2, accelerations))
    return tail * (step.length_s / (2 * NODE_COUNT)) ** 2 < _ROUGH_M


@expanded
def correct(models: Models, field: CentralField, step: Step, work: Workspace, with_partials: bool) -> bool:
    """Bring all the forces into a predicted step. Returns False if the step is too long for them."""
    nodes = work.nodes
    for round_number in range(_MOST_ROUNDS):
        may_be_last = round_number > 0
        wants_partials = with_partials and may_be_last
        for node in range(NODE_COUNT):
            store(nodes.velocity, node, velocity_at(step, node, work.accelerations))
        _clear(work.perturbations, wants_partials)
        add_forces(models, nodes, work.perturbations, wants_partials)
        for node in range(NODE_COUNT):
            central, j2 = central_and_j2(field, load(nodes.position, node))
            perturbation = load(work.perturbations.acceleration, node)
            store(work.held, node, subtract(perturbation, j2))
            store(work.accelerations, node, add(central, perturbation))
        tolerance = _SETTLED if may_be_last else _SETTLED_IN_FIRST_ROUND
        moved_m = _settle(field, step, nodes.position, work.accelerations, work.held, tolerance)
        if may_be_last and moved_m < _REFRESHED_M:
            return _is_smooth(step, work.accelerations)
    return False


@loop
def store_series(series: Floats, step: Step, accelerations: Floats) -> None:
    """Store the position over the step as a Legendre series. Motion in a straight line is in its first two terms."""
    for term in range(TERM_COUNT):
        store(series, term, scale(step.length_s**2, weighted_sum(POSITION_SERIES, term, accelerations)))
    half_way = scale(step.length_s / 2, step.velocity)
    store(series, 0, add(step.position, add(half_way, load(series, 0))))
    store(series, 1, add(half_way, load(series, 1)))
