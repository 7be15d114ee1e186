"""The variational equations over one step, on the nodes of the orbit itself. Eight columns go at once."""

import numpy as np

from orbit.forces.nodes import NODE_COUNT, PARAMETER_COUNT, Sums
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, loop
from orbit.numerics.lanes import WIDTH, Lanes, multiply_add, put, spread, take
from orbit.propagation.collocation import DOUBLE_INTEGRAL, END, FRACTIONS, INTEGRAL, POSITION_SERIES
from orbit.propagation.trajectory import TERM_COUNT

_SWEEPS = 7  # each gains a factor of about 100


def initial_partials(parameter_count: int) -> Floats:
    """Rows are the state; columns the initial state and the parameters, padded to whole lanes."""
    return np.eye(6, -(-(6 + parameter_count) // WIDTH) * WIDTH)


def room_for_partials() -> Floats:
    return np.zeros((2, NODE_COUNT, 3, WIDTH))


@inline
def _combined(matrix: Floats, row: int, accelerations: Floats, axis: int) -> Lanes:
    total = spread(0.0)
    for node in range(NODE_COUNT):
        total = multiply_add(take(accelerations[node, axis], 0), matrix[row, node], total)
    return total


@inline
def _advanced(
    partials: Floats, first: int, accelerations: Floats, h: float, row: int, axis: int
) -> tuple[Lanes, Lanes]:
    """One axis of the position's and the velocity's partials, at a node or at the end."""
    position, velocity = take(partials[axis], first), take(partials[3 + axis], first)
    mean_velocity = velocity * FRACTIONS[row] + _combined(DOUBLE_INTEGRAL, row, accelerations, axis) * h
    return position + mean_velocity * h, velocity + _combined(INTEGRAL, row, accelerations, axis) * h


@loop
def advance_partials(partials: Floats, series: Floats, sums: Sums, h: float, room: Floats) -> None:
    """Carry `partials` over a step and leave their series. `sums` must include the central term's gradient."""
    accelerations, forcing = room[0], room[1]
    for first in range(0, partials.shape[1], WIDTH):
        for node in range(NODE_COUNT):
            for axis in range(3):
                for column in range(WIDTH):
                    parameter = first + column - 6
                    direct = sums.by_parameter[node, parameter, axis] if 0 <= parameter < PARAMETER_COUNT else 0.0
                    accelerations[node, axis, column] = forcing[node, axis, column] = direct
        for _ in range(_SWEEPS):
            for node in range(NODE_COUNT):
                x, y, z = take(forcing[node, 0], 0), take(forcing[node, 1], 0), take(forcing[node, 2], 0)
                by_r, by_v = sums.by_position[node], sums.by_velocity[node]
                for axis in range(3):
                    r, v = _advanced(partials, first, accelerations, h, node, axis)
                    x = multiply_add(r, by_r[0, axis], multiply_add(v, by_v[0, axis], x))
                    y = multiply_add(r, by_r[1, axis], multiply_add(v, by_v[1, axis], y))
                    z = multiply_add(r, by_r[2, axis], multiply_add(v, by_v[2, axis], z))
                put(accelerations[node, 0], 0, x)
                put(accelerations[node, 1], 0, y)
                put(accelerations[node, 2], 0, z)
        for axis in range(3):
            half_way = take(partials[3 + axis], first) * (h / 2)
            for term in range(TERM_COUNT):
                straight = take(partials[axis], first) * (term == 0) + half_way * (term < 2)
                put(
                    series[term, axis],
                    first,
                    straight + _combined(POSITION_SERIES, term, accelerations, axis) * (h * h),
                )
            r, v = _advanced(partials, first, accelerations, h, END, axis)
            put(partials[axis], first, r)
            put(partials[3 + axis], first, v)
