"""Accelerations that stand in for what the other forces miss: constant, and once per revolution."""

from typing import NamedTuple

import numpy as np

from orbit.forces.force import ForceSettings, Piece, World
from orbit.forces.nodes import EMPIRICAL, NODE_COUNT, Nodes, Sums, add_to
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import loop
from orbit.numerics.vectors import (
    AXES,
    Matrix,
    Vector,
    add_scaled,
    apply_transposed,
    cross,
    dot,
    load,
    orbit_axes,
    scale,
    store,
    subtract,
    unit,
)

TERMS = tuple(f"{axis}{wave}" for wave in ("", "_cos", "_sin") for axis in ("radial", "along_track", "cross_track"))
_LEAST_TILT = 0.02  # the sine of the inclination below which the node is too unsteady to count from
_NUDGE_M, _NUDGE_M_S = 1.0, 1e-3


class Model(NamedTuple):
    on: bool
    amplitudes: Floats  # rows for 1, cos u and sin u; columns radial, along-track and cross-track


@loop
def _basis(position: Vector, velocity: Vector) -> tuple[Matrix, Vector]:
    """The orbit's axes, and 1, cos u and sin u. The angle u counts from the node, or else from the x axis."""
    axes = orbit_axes(position, velocity)
    node = cross((0.0, 0.0, 1.0), axes[2])
    if dot(node, node) < _LEAST_TILT**2:
        node = cross((0.0, axes[2][2], 0.0), axes[2])
    origin = unit(node)
    return axes, (1.0, dot(origin, axes[0]), -dot(origin, axes[1]))


@loop
def _acceleration(amplitudes: Floats, position: Vector, velocity: Vector) -> Vector:
    axes, waves = _basis(position, velocity)
    return apply_transposed(
        axes, apply_transposed((load(amplitudes, 0), load(amplitudes, 1), load(amplitudes, 2)), waves)
    )


class EmpiricalAccelerations:
    def __init__(self, settings: ForceSettings, world: World) -> None:
        """They are set by the parameters alone."""

    def model(self, piece: Piece) -> Model:
        amplitudes = piece.parameters[EMPIRICAL:]
        return Model(len(amplitudes) > 0, amplitudes.reshape(3, 3).copy() if len(amplitudes) else np.zeros((3, 3)))

    @staticmethod
    @loop
    def accelerate(model: Model, nodes: Nodes, sums: Sums, partials: bool) -> None:
        for k in range(NODE_COUNT if model.on else 0):
            position, velocity = load(nodes.position, k), load(nodes.velocity, k)
            acceleration = _acceleration(model.amplitudes, position, velocity)
            add_to(sums.acceleration, k, acceleration)
            if not partials:
                continue
            axes, waves = _basis(position, velocity)
            for j in range(3):
                moved = _acceleration(model.amplitudes, add_scaled(position, _NUDGE_M, AXES[j]), velocity)
                sped = _acceleration(model.amplitudes, position, add_scaled(velocity, _NUDGE_M_S, AXES[j]))
                for i in range(3):
                    store(sums.by_parameter[k], EMPIRICAL + 3 * j + i, scale(waves[j], axes[i]))
                    sums.by_position[k, i, j] += subtract(moved, acceleration)[i] / _NUDGE_M
                    sums.by_velocity[k, i, j] += subtract(sped, acceleration)[i] / _NUDGE_M_S
