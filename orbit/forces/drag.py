"""Drag on a sphere, in air that turns with the Earth."""

import math
from typing import NamedTuple

import numpy as np

from orbit.constants import EARTH_POLAR_RADIUS_M, EARTH_RADIUS_M
from orbit.earth.shape import radial_height
from orbit.earth.time import Instant, gps_ns_from_labels
from orbit.forces import harris_priester, msis
from orbit.forces.force import ForceSettings, Piece, World
from orbit.forces.harris_priester import harris_priester_density
from orbit.forces.msis import DensityTable, msis_density
from orbit.forces.nodes import CD, NODE_COUNT, Nodes, Sums, add_matrix, add_to
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import loop
from orbit.numerics.vectors import (
    AXES,
    Vector,
    add_outer,
    add_scaled,
    apply,
    apply_transposed,
    cross,
    cross_matrix,
    diagonal,
    load,
    load_matrix,
    multiply,
    norm,
    scale,
    store,
    subtract,
)

CEILINGS_M = {"nrlmsise00": msis.CEILING_M, "harris-priester": harris_priester.CEILING_M, "none": -math.inf}
_NUDGE_M = 0.05  # for the density's gradient, which changes over 5 km or more


class Model(NamedTuple):
    area_to_mass: float
    cd: float
    ceiling_m: float  # no air above it
    harris_priester: Floats
    msis: DensityTable  # in use unless it is empty


@loop
def density(model: Model, t: float, position: Vector, sun: Vector) -> float:
    """For ITRF vectors."""
    height = radial_height(position, (0.0, 0.0, 1.0))
    if len(model.msis.coefficients):
        return msis_density(model.msis, t, height, position)
    return harris_priester_density(model.harris_priester, height, position, sun)


def _heights_ahead(state: Floats, gm: float) -> tuple[float, float]:
    """Bounds on the height during one piece, with room for the perturbations."""
    position, velocity = state[:3], state[3:]
    semi_latus = float(position @ position * (velocity @ velocity) - (position @ velocity) ** 2) / gm
    e = math.sqrt(max(1 - semi_latus * (2 / math.hypot(*position) - float(velocity @ velocity) / gm), 0))
    if e > 0.9:
        return (msis.FLOOR_M if semi_latus / (1 + e) < 5 * EARTH_RADIUS_M else math.inf), math.inf
    lowest, highest = semi_latus / (1 + e) - EARTH_RADIUS_M - 40e3, semi_latus / (1 - e) - EARTH_POLAR_RADIUS_M + 60e3
    return (lowest if lowest > 250e3 else msis.FLOOR_M), highest


class Drag:
    def __init__(self, settings: ForceSettings, world: World) -> None:
        self._settings, self._epoch = settings, world.epoch

    def model(self, piece: Piece) -> Model:
        settings, ceiling_m, table = self._settings, CEILINGS_M[self._settings.drag], msis.no_table()
        if settings.drag == "nrlmsise00":
            lowest_m, highest_m = _heights_ahead(piece.state, settings.field.gm)
            if lowest_m < ceiling_m and settings.weather:
                day = (self._epoch + piece.middle_s).utc_day()
                midnight_s = Instant(int(gps_ns_from_labels(day, 0, "UTC"))) - self._epoch
                table = msis.density_table(day, midnight_s, settings.weather.on_day(day), lowest_m, highest_m)
            else:
                ceiling_m = -np.inf
        cd = float(piece.parameters[CD])
        return Model(settings.area_to_mass_m2_kg, cd, ceiling_m, harris_priester.density_table(), table)

    @staticmethod
    @loop
    def accelerate(model: Model, nodes: Nodes, sums: Sums, partials: bool) -> None:
        for k in range(NODE_COUNT):
            position, to_itrf, t = load(nodes.position, k), load_matrix(nodes.to_itrf, k), nodes.seconds[k]
            if radial_height(position, to_itrf[2]) > model.ceiling_m:
                continue
            fixed, sun, spin = apply(to_itrf, position), apply(to_itrf, load(nodes.sun, k)), load(nodes.spin, k)
            rho, wind = density(model, t, fixed, sun), subtract(load(nodes.velocity, k), cross(spin, position))
            per_cd = -0.5 * model.area_to_mass * rho * norm(wind)
            add_to(sums.acceleration, k, scale(model.cd * per_cd, wind))
            if not partials:
                continue
            store(sums.by_parameter[k], CD, scale(per_cd, wind))
            by_wind = add_outer(diagonal(model.cd * per_cd), model.cd * per_cd / norm(wind) ** 2, wind, wind)
            add_matrix(sums.by_velocity, k, by_wind)
            slope = (0.0, 0.0, 0.0)  # of the density's logarithm
            for axis in AXES:
                nudged = density(model, t, add_scaled(fixed, _NUDGE_M, axis), sun)
                slope = add_scaled(slope, math.log(nudged / rho) / _NUDGE_M, axis)
            through_wind = multiply(by_wind, cross_matrix(scale(-1.0, spin)))
            add_matrix(
                sums.by_position, k, add_outer(through_wind, model.cd * per_cd, wind, apply_transposed(to_itrf, slope))
            )
