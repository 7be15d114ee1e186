"""The Sun and the Moon as point masses."""

from typing import NamedTuple

from orbit.earth.bodies import MOON_GM_M3_S2, SUN_GM_M3_S2
from orbit.forces.force import ForceSettings, Piece, World
from orbit.forces.nodes import NODE_COUNT, Nodes, Sums, add_matrix, add_to
from orbit.numerics.compiled import inline, loop
from orbit.numerics.vectors import Matrix, Vector, add_outer, diagonal, dot, load, norm, scale, subtract


class Model(NamedTuple):
    sun_gm: float
    moon_gm: float


@inline
def attraction(gm: float, offset: Vector) -> Vector:
    """At an offset from a point mass."""
    return scale(-gm / norm(offset) ** 3, offset)


@inline
def attraction_gradient(gm: float, offset: Vector) -> Matrix:
    strength = gm / norm(offset) ** 3
    return add_outer(diagonal(-strength), 3 * strength / dot(offset, offset), offset, offset)


class ThirdBodies:
    def __init__(self, settings: ForceSettings, world: World) -> None:
        self._model = Model(SUN_GM_M3_S2 * settings.sun, MOON_GM_M3_S2 * settings.moon)

    def model(self, piece: Piece) -> Model:
        return self._model

    @staticmethod
    @loop
    def accelerate(model: Model, nodes: Nodes, sums: Sums, partials: bool) -> None:
        for gm, track in ((model.sun_gm, nodes.sun), (model.moon_gm, nodes.moon)):
            for k in range(NODE_COUNT if gm else 0):
                body = load(track, k)
                offset = subtract(load(nodes.position, k), body)
                add_to(sums.acceleration, k, subtract(attraction(gm, offset), attraction(gm, scale(-1.0, body))))
                if partials:
                    add_matrix(sums.by_position, k, attraction_gradient(gm, offset))
