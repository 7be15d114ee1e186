"""What a force's kernel is given, and what it adds to. It handles all the nodes of one step at once."""

from typing import NamedTuple

import numpy as np

from orbit.earth.bodies import Bodies, sun_and_moon
from orbit.earth.rotation import EarthRotation, gcrf_to_itrf
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline
from orbit.numerics.vectors import Matrix, Vector, add, apply_transposed, load, store

NODE_COUNT = 16

# The force parameters that can be solved for. Nine empirical accelerations start at EMPIRICAL.
CD, CR, EMPIRICAL, PARAMETER_COUNT = 0, 1, 2, 11


class Nodes(NamedTuple):
    """A row for each node. Vectors are in GCRF."""

    seconds: Floats
    position: Floats
    velocity: Floats
    to_itrf: Floats
    spin: Floats  # the Earth's angular velocity
    sun: Floats
    moon: Floats


class Sums(NamedTuple):
    """The acceleration beyond the central term, and its partial derivatives if they are asked for."""

    acceleration: Floats
    by_position: Floats  # [node, component of the acceleration, component of the position]
    by_velocity: Floats
    by_parameter: Floats  # [node, parameter, component]


def empty_nodes() -> tuple[Nodes, Sums]:
    def zeros(*shapes: tuple[int, ...]) -> list[Floats]:
        return [np.zeros((NODE_COUNT, *shape)) for shape in shapes]

    return Nodes(*zeros((), (3,), (3,), (3, 3), (3,), (3,), (3,))), Sums(
        *zeros((3,), (3, 3), (3, 3), (PARAMETER_COUNT, 3))
    )


@inline
def look_around(nodes: Nodes, earth: EarthRotation, bodies: Bodies) -> None:
    """Fill in what depends on the nodes' times alone."""
    for k in range(NODE_COUNT):
        matrix, spin = gcrf_to_itrf(earth, nodes.seconds[k])
        sun, moon = sun_and_moon(bodies, nodes.seconds[k])
        for row in range(3):
            store(nodes.to_itrf[k], row, matrix[row])
        store(nodes.spin, k, apply_transposed(matrix, spin))
        store(nodes.sun, k, sun)
        store(nodes.moon, k, moon)


@inline
def add_to(rows: Floats, row: int, a: Vector) -> None:
    store(rows, row, add(load(rows, row), a))


@inline
def add_matrix(matrices: Floats, node: int, m: Matrix) -> None:
    add_to(matrices[node], 0, m[0])
    add_to(matrices[node], 1, m[1])
    add_to(matrices[node], 2, m[2])
