"""Cowell's method by collocation: the compiled steps.

The collocation equations are solved by iteration. Only the central term and J2 take part in every sweep. The
rest, being a thousand times weaker, is held fixed and refreshed between rounds, two of which usually do.
"""

import enum
import math
from typing import NamedTuple

from orbit.earth.bodies import Bodies
from orbit.earth.rotation import EarthRotation, gcrf_to_itrf
from orbit.earth.shape import radial_height
from orbit.forces.nodes import NODE_COUNT, Nodes, Sums, add_matrix, look_around
from orbit.forces.registry import Models, add_forces
from orbit.forces.third_body import attraction_gradient
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import expanded, inline, loop
from orbit.numerics.vectors import Vector, add, add_scaled, dot, load, norm, scale, store, subtract
from orbit.propagation.collocation import (
    ACCELERATION_SERIES,
    DOUBLE_INTEGRAL,
    END,
    FRACTIONS,
    INTEGRAL,
    POSITION_SERIES,
    combined,
)
from orbit.propagation.step_length import Limits, first_edge, natural_length
from orbit.propagation.trajectory import TERM_COUNT
from orbit.propagation.variational import advance_partials

REENTRY_HEIGHT_M = 100e3
_SETTLED = 1e-15  # of the radius, between sweeps
_REFRESHED_M = 1e-4  # between rounds; the error that remains is 100,000 times smaller
_ROUGH_M = 1e-4  # what the series' last terms may add to the position
_SHORTEST_S = 1e-3


class Outcome(enum.IntEnum):
    DONE = 0
    OUT_OF_ROOM = 1
    REENTRY = 2
    STALLED = 3


class Main(NamedTuple):
    """The terms that take part in every sweep."""

    gm: float
    oblateness: float  # 3/2·J2·R²
    pole: Vector


class Step(NamedTuple):
    start_s: float
    length_s: float
    position: Vector
    velocity: Vector


class Work(NamedTuple):
    nodes: Nodes
    sums: Sums
    accelerations: Floats
    held: Floats  # the part of them beyond the main terms
    partials_room: Floats


class Record(NamedTuple):
    """The state and its partials, which the steps advance, and room for what each step leaves."""

    state: Floats  # rows: position and velocity
    partials: Floats
    steps: Floats
    series: Floats
    partial_series: Floats


@inline
def _j2_acceleration(main: Main, position: Vector) -> tuple[Vector, Vector]:
    """The central term, and J2's."""
    inverse_squared, z = 1 / dot(position, position), dot(position, main.pole)
    central = -main.gm * inverse_squared * math.sqrt(inverse_squared)
    j2 = central * main.oblateness * inverse_squared
    return scale(central, position), add_scaled(
        scale(j2 * (1 - 5 * z * z * inverse_squared), position), 2 * j2 * z, main.pole
    )


@inline
def _position_at(step: Step, row: int, accelerations: Floats) -> Vector:
    mean_velocity = add_scaled(
        scale(FRACTIONS[row], step.velocity), step.length_s, combined(DOUBLE_INTEGRAL, row, accelerations)
    )
    return add_scaled(step.position, step.length_s, mean_velocity)


@loop
def _settle(main: Main, step: Step, positions: Floats, accelerations: Floats, held: Floats, tolerance: float) -> float:
    """Sweep until the nodes stand still. Returns how far the first sweep moved them, or infinity if they never do."""
    first_move = 0.0
    for sweep in range(30):
        move = 0.0
        for k in range(NODE_COUNT):
            position = _position_at(step, k, accelerations)
            change = subtract(position, load(positions, k))
            move = max(move, dot(change, change))
            store(positions, k, position)
        for k in range(NODE_COUNT):
            central, j2 = _j2_acceleration(main, load(positions, k))
            store(accelerations, k, add(central, add(j2, load(held, k))))
        if sweep == 0:
            first_move = math.sqrt(move)
        elif move <= tolerance**2 * dot(step.position, step.position):
            return first_move
    return math.inf


@loop
def _leave_series(series: Floats, step: Step, accelerations: Floats) -> None:
    for term in range(TERM_COUNT):
        store(series, term, scale(step.length_s**2, combined(POSITION_SERIES, term, accelerations)))
    half_way = scale(step.length_s / 2, step.velocity)
    store(series, 0, add(step.position, add(half_way, load(series, 0))))
    store(series, 1, add(half_way, load(series, 1)))


@loop
def _predict(main: Main, step: Step, positions: Floats, accelerations: Floats, held: Floats) -> None:
    for k in range(NODE_COUNT):
        store(held, k, (0.0, 0.0, 0.0))
        store(accelerations, k, _j2_acceleration(main, step.position)[0])
    _settle(main, step, positions, accelerations, held, 1e-8)


@loop
def _clear(sums: Sums, partials: bool) -> None:
    for k in range(NODE_COUNT):
        store(sums.acceleration, k, (0.0, 0.0, 0.0))
        for row in range(3 if partials else 0):
            store(sums.by_position[k], row, (0.0, 0.0, 0.0))
            store(sums.by_velocity[k], row, (0.0, 0.0, 0.0))
        for row in range(sums.by_parameter.shape[1] if partials else 0):
            store(sums.by_parameter[k], row, (0.0, 0.0, 0.0))


@expanded
def _correct(models: Models, main: Main, step: Step, work: Work, with_partials: bool) -> bool:
    """Bring in all the forces. False if the step is too long for them."""
    nodes, sums, accelerations = work.nodes, work.sums, work.accelerations
    for round_ in range(12):
        partials = with_partials and round_ > 0
        for k in range(NODE_COUNT):
            store(nodes.velocity, k, add_scaled(step.velocity, step.length_s, combined(INTEGRAL, k, accelerations)))
        _clear(sums, partials)
        add_forces(models, nodes, sums, partials)
        for k in range(NODE_COUNT):
            central, j2 = _j2_acceleration(main, load(nodes.position, k))
            store(work.held, k, subtract(load(sums.acceleration, k), j2))
            store(accelerations, k, add(central, load(sums.acceleration, k)))
        moved = _settle(main, step, nodes.position, accelerations, work.held, _SETTLED if round_ else 1e-12)
        if round_ and moved < _REFRESHED_M:
            tail = norm(combined(ACCELERATION_SERIES, END - 1, accelerations))
            tail += norm(combined(ACCELERATION_SERIES, END - 2, accelerations))
            return tail * (step.length_s / (2 * NODE_COUNT)) ** 2 < _ROUGH_M
    return False


@loop
def integrate(
    models: Models,
    limits: Limits,
    oblateness: float,
    earth: EarthRotation,
    bodies: Bodies,
    work: Work,
    record: Record,
    t: float,
    stop_s: float,
) -> tuple[int, int, float]:
    """Step from `t` towards `stop_s`. Returns the outcome, the number of steps, and the time reached."""
    nodes, with_partials, count, share = work.nodes, record.partials.shape[1] > 0, 0, 1.0
    while t != stop_s:
        if count == len(record.steps):
            return Outcome.OUT_OF_ROOM.value, count, t
        position, velocity = load(record.state, 0), load(record.state, 1)
        main = Main(limits.gm, oblateness, gcrf_to_itrf(earth, t)[0][2])
        longest = share * natural_length(limits, position, velocity)
        if not longest > _SHORTEST_S:
            return Outcome.STALLED.value, count, t
        # Two even steps rather than a long one and a sliver, whose series would be all rounding
        end = stop_s if abs(stop_s - t) <= longest else t + math.copysign(min(longest, abs(stop_s - t) / 2), stop_s - t)
        step = Step(t, end - t, position, velocity)
        _predict(main, step, nodes.position, work.accelerations, work.held)
        _leave_series(record.series[count], step, work.accelerations)
        fraction = first_edge(limits, bodies, main.pole, record.series[count], t, end - t)
        if (1 - fraction) * abs(end - t) > _SHORTEST_S:
            end = t + fraction * (end - t)
            step = Step(t, end - t, position, velocity)
            _predict(main, step, nodes.position, work.accelerations, work.held)
        for k in range(NODE_COUNT):
            nodes.seconds[k] = t + FRACTIONS[k] * step.length_s
        look_around(nodes, earth, bodies)
        if not _correct(models, main, step, work, with_partials):
            share /= 2
            continue
        for k in range(NODE_COUNT):
            if radial_height(load(nodes.position, k), main.pole) < REENTRY_HEIGHT_M:
                return Outcome.REENTRY.value, count, float(nodes.seconds[k])
            if with_partials:
                add_matrix(work.sums.by_position, k, attraction_gradient(main.gm, load(nodes.position, k)))
        if with_partials:
            advance_partials(
                record.partials, record.partial_series[count], work.sums, step.length_s, work.partials_room
            )
        _leave_series(record.series[count], step, work.accelerations)
        record.steps[count, 0], record.steps[count, 1] = t, step.length_s
        store(record.state, 0, _position_at(step, END, work.accelerations))
        store(record.state, 1, add_scaled(velocity, step.length_s, combined(INTEGRAL, END, work.accelerations)))
        t, count, share = end, count + 1, min(2 * share, 1.0)
    return Outcome.DONE.value, count, t
