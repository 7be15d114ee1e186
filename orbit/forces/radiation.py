"""Solar radiation pressure on a sphere, in the conical shadow of a spherical Earth."""

import math
from typing import NamedTuple

from orbit.forces.force import ForceSettings, Piece, World
from orbit.forces.nodes import CR, NODE_COUNT, Nodes, Sums, add_matrix, add_to
from orbit.forces.third_body import attraction, attraction_gradient
from orbit.numerics.compiled import inline, loop
from orbit.numerics.vectors import AXES, Vector, add_outer, add_scaled, cross, dot, load, norm, scale, store, subtract

PRESSURE_N_M2, AT_DISTANCE_M = 4.56e-6, 149_597_870_000.0
SUN_RADIUS_M, SHADOW_RADIUS_M = 6.957e8, 6_378_136.3


class Model(NamedTuple):
    strength: float  # acceleration times the square of the Sun's distance, for a reflectivity of 1
    cr: float


@inline
def discs(position: Vector, sun: Vector) -> tuple[float, float, float]:
    """The angular radii of the Sun and of the Earth, and the angle between their centres."""
    from_sun = subtract(position, sun)
    separation = math.atan2(norm(cross(position, from_sun)), dot(position, from_sun))
    return math.asin(SUN_RADIUS_M / norm(from_sun)), math.asin(min(SHADOW_RADIUS_M / norm(position), 1.0)), separation


@loop
def lit_fraction(position: Vector, sun: Vector) -> float:
    """The share of the Sun's disc in view, taking both discs as flat (Montenbruck and Gill 2000, 3.4.2)."""
    a, b, c = discs(position, sun)
    if c >= a + b:
        return 1.0
    if c <= abs(b - a):
        return max(1 - (b / a) ** 2, 0.0)
    x = (a * a + (c - b) * (c + b)) / (2 * c)
    y = math.sqrt(max(a * a - x * x, 0.0))
    return 1 - (a * a * math.atan2(y, x) + b * b * math.atan2(y, c - x) - c * y) / (math.pi * a * a)


class RadiationPressure:
    def __init__(self, settings: ForceSettings, world: World) -> None:
        self._strength = settings.radiation_pressure * PRESSURE_N_M2 * AT_DISTANCE_M**2 * settings.area_to_mass_m2_kg

    def model(self, piece: Piece) -> Model:
        return Model(self._strength, float(piece.parameters[CR]))

    @staticmethod
    @loop
    def accelerate(model: Model, nodes: Nodes, sums: Sums, partials: bool) -> None:
        for k in range(NODE_COUNT if model.strength else 0):
            position, sun = load(nodes.position, k), load(nodes.sun, k)
            lit, unshaded = lit_fraction(position, sun), attraction(-model.strength, subtract(position, sun))
            add_to(sums.acceleration, k, scale(lit * model.cr, unshaded))
            if not partials:
                continue
            store(sums.by_parameter[k], CR, scale(lit, unshaded))
            shading = (0.0, 0.0, 0.0)  # the gradient of `lit`, by differences of a metre across a penumbra of 60 km
            for axis in range(3 if 0 < lit < 1 else 0):
                ahead, behind = add_scaled(position, 0.5, AXES[axis]), add_scaled(position, -0.5, AXES[axis])
                shading = add_scaled(shading, lit_fraction(ahead, sun) - lit_fraction(behind, sun), AXES[axis])
            spreading = attraction_gradient(-model.strength * model.cr * lit, subtract(position, sun))
            add_matrix(sums.by_position, k, add_outer(spreading, model.cr, unshaded, shading))
