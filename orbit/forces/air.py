"""The air's density during one piece of an orbit, whichever atmosphere gives it."""

import functools
import math
from typing import NamedTuple

from orbit.earth.shape import radial_height
from orbit.forces import harris_priester, msis
from orbit.forces.harris_priester import harris_priester_density
from orbit.forces.jacchia_roberts import Activity, jacchia_roberts_density, jacchia_roberts_gradient, layer_of
from orbit.forces.msis import DensityTable, msis_density
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, loop
from orbit.numerics.vectors import AXES, Vector, add_scaled

UNIFORM, HARRIS_PRIESTER, MSIS, JACCHIA_ROBERTS = range(4)  # the kinds of air
_NUDGE_M = 0.05  # for the density's gradient, which changes over 5 km or more


class Air(NamedTuple):
    """The air during one piece. It has one type for every atmosphere, and only its kind's fields count."""

    kind: int
    harris_priester: Floats
    msis: DensityTable
    activity: Activity  # for Jacchia-Roberts
    epoch_utc_s: float  # likewise: what turns the piece's times into seconds of UTC from MJD 0


@functools.cache
def uniform_air() -> Air:
    """Return air of 1 kg/m³ everywhere. The other kinds are made from it, by replacing fields."""
    return Air(UNIFORM, harris_priester.density_table(), msis.no_table(), Activity(0.0, 0.0, 0.0, 0.0), 0.0)


@inline
def smooth_layer(air: Air, height_m: float) -> int:
    """Return a number that changes at each height where the density takes a step."""
    return layer_of(height_m) if air.kind == JACCHIA_ROBERTS else 0


@loop
def density(air: Air, t: float, position: Vector, sun: Vector) -> float:
    """Return the air's density, given the ITRF positions of the spacecraft and the Sun."""
    if air.kind == UNIFORM:
        return 1.0
    if air.kind == JACCHIA_ROBERTS:
        return jacchia_roberts_density(air.activity, air.epoch_utc_s + t, position, sun)
    height = radial_height(position, (0.0, 0.0, 1.0))
    if air.kind == MSIS:
        return msis_density(air.msis, t, height, position)
    return harris_priester_density(air.harris_priester, height, position, sun)


@inline
def log_density_gradient(air: Air, t: float, position: Vector, sun: Vector, density_here: float) -> Vector:
    """Return ∇ρ/ρ in ITRF, by differences."""
    if air.kind == JACCHIA_ROBERTS:
        return jacchia_roberts_gradient(air.activity, air.epoch_utc_s + t, position, sun, density_here)
    gradient = (0.0, 0.0, 0.0)
    for axis in AXES:
        density_there = density(air, t, add_scaled(position, _NUDGE_M, axis), sun)
        gradient = add_scaled(gradient, math.log(density_there / density_here) / _NUDGE_M, axis)
    return gradient
