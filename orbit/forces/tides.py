"""Solid Earth tides raised by the Sun and the Moon: IERS Conventions (2010), section 6.2, without the pole tide.

In axes that follow the equator but do not turn with the Earth, the coefficients change over days rather than
hours. They are tabulated in those axes at the nodes of the Earth's rotation, and four are blended by a cubic.
"""

import functools
import math
from pathlib import Path
from typing import NamedTuple

import erfa
import numpy as np

from orbit.constants import DAY_S, EARTH_SPIN_RAD_S
from orbit.earth.bodies import MOON_GM_M3_S2, SUN_GM_M3_S2, Bodies, sun_and_moon
from orbit.earth.gravity_field import GravityField
from orbit.earth.rotation import NODE_SPACING_S, EarthRotation, cubic_weights, gcrf_to_itrf
from orbit.forces.force import ForceSettings, Piece, World
from orbit.forces.harmonics import Series, add_field, place_points, series
from orbit.forces.nodes import NODE_COUNT, Nodes, Sums
from orbit.numerics.arrays import Array, Floats
from orbit.numerics.compiled import inline, kernel, loop
from orbit.numerics.vectors import Matrix, Vector, apply, cross, load, store, unit

# Table 6.3, anelastic Earth: the Love numbers by degree and order, and those by which degree 2 raises degree 4
_LOVE = {2: (0.30190, 0.29830 - 0.00144j, 0.30102 - 0.00130j), 3: (0.093, 0.093, 0.093, 0.094)}
_LOVE_PLUS = (-0.00089, -0.00080, -0.00057)
_PERMANENT_TIDE = 4.4228e-8 * -0.31460  # A0·H0 of equation 6.14
_PERMANENT_IN_FIELD = {"tide_free": 0.0, "zero_tide": _LOVE[2][0].real, "mean_tide": 1 + _LOVE[2][0].real}
_NODES_AT_ONCE = 64


class Model(NamedTuple):
    on: bool
    fields: Series  # at four nodes
    second_node_s: float
    axes: Floats  # room for a matrix at each node
    weights: Floats  # room for each field's weight at each node


@inline
def _equator_axes(pole: Vector) -> Matrix:
    y_axis = unit(cross(pole, (1.0, 0.0, 0.0)))
    return cross(y_axis, pole), y_axis, pole


@kernel
def _seen_from_equator(earth: EarthRotation, bodies: Bodies, seconds: Floats) -> Floats:
    """For each time: the Sun, the Moon and the ITRF x axis."""
    seen = np.empty((len(seconds), 9))
    for k in range(len(seconds)):
        to_itrf, (sun, moon) = gcrf_to_itrf(earth, seconds[k])[0], sun_and_moon(bodies, seconds[k])
        axes = _equator_axes(to_itrf[2])
        store(seen, k, apply(axes, sun))
        store(seen, k, apply(axes, moon), 3)
        store(seen, k, apply(axes, to_itrf[0]), 6)
    return seen


def _raised_by(field: GravityField, gm: float, body: Floats) -> Array:
    """Step 1: equations 6.6 and 6.7."""
    distance = np.linalg.norm(body, axis=1)
    z, w = body[:, 2] / distance, (body[:, 0] - 1j * body[:, 1]) / distance
    legendre = {  # normalised, and divided by cos(latitude)^order
        2: (5**0.5 * (3 * z**2 - 1) / 2, 15**0.5 * z, 15**0.5 / 2),
        3: (7**0.5 * (5 * z**2 - 3) * z / 2, (21 / 8) ** 0.5 * (5 * z**2 - 1), 105**0.5 / 2 * z, (35 / 8) ** 0.5),
    }
    changes = np.zeros((len(body), 5, 4), complex)
    for n, functions in legendre.items():
        for m, function in enumerate(functions):
            tide = gm / field.gm * (field.radius_m / distance) ** (n + 1) * function * w**m / (2 * n + 1)
            changes[:, n, m] = _LOVE[n][m] * tide
            if n == 2:
                changes[:, 4, m] = _LOVE_PLUS[m] * tide
    return changes


@functools.cache
def _constituents() -> Floats:
    return np.loadtxt(Path(__file__).parent / "data" / "tide_constituents.txt")


def _frequency_corrections(world: World, seconds: Floats, greenwich_angle: Floats) -> Array:
    """Step 2: equations 6.8, for degree 2 by order."""
    day, fraction = world.epoch.tt_julian_date(seconds)
    centuries = (day - erfa.DJ00 + fraction) / erfa.DJC
    delaunay = np.array([f(centuries) for f in (erfa.fal03, erfa.falp03, erfa.faf03, erfa.fad03, erfa.faom03)])
    nodes = np.rint((seconds - world.earth.first_node_s) / NODE_SPACING_S).astype(int)
    ut1_minus_tt_s = world.earth.terrestrial_pole[nodes, 2] / EARTH_SPIN_RAD_S - 32.184
    sidereal = erfa.gmst06(day, fraction + ut1_minus_tt_s / DAY_S, day, fraction)
    table = _constituents()
    order, multipliers, amplitude = table[:, 0], table[:, 1:6], 1e-12 * (table[:, 6] + 1j * table[:, 7])
    terms = amplitude * np.exp(
        1j * (np.outer(sidereal + math.pi - greenwich_angle, order) - (multipliers @ delaunay).T)
    )
    return np.stack([factor * terms[:, order == m].sum(axis=1) for m, factor in enumerate((1, -1j, 1))], axis=1)


class SolidTides:
    def __init__(self, settings: ForceSettings, world: World) -> None:
        self._on, self._field, self._world = settings.solid_tides, settings.field, world
        self._room = np.empty((NODE_COUNT, 3, 3)), np.empty((4, NODE_COUNT))
        self._first_node, self._fields = -_NODES_AT_ONCE, series(1.0, 1.0, np.zeros((4, 5, 4)))

    def _tabulate(self, first_node: int) -> None:
        world, field = self._world, self._field
        nodes = np.arange(first_node, min(first_node + _NODES_AT_ONCE + 3, len(world.earth.uniform_angle)))
        seconds = world.earth.first_node_s + NODE_SPACING_S * nodes
        sun, moon, greenwich = np.split(_seen_from_equator(world.earth, world.bodies, seconds), 3, axis=1)
        changes = _raised_by(field, SUN_GM_M3_S2, sun) + _raised_by(field, MOON_GM_M3_S2, moon)
        changes[:, 2, :3] += _frequency_corrections(world, seconds, np.arctan2(greenwich[:, 1], greenwich[:, 0]))
        changes[:, 2, 0] -= _PERMANENT_IN_FIELD[field.tide_system] * _PERMANENT_TIDE
        self._first_node, self._fields = first_node, series(field.gm, field.radius_m, changes)

    def model(self, piece: Piece) -> Model:
        if not self._on:
            return Model(False, self._fields, 0.0, *self._room)
        first_node_s = self._world.earth.first_node_s
        before = int((piece.middle_s - first_node_s) // NODE_SPACING_S) - 1
        if not 0 <= before - self._first_node < _NODES_AT_ONCE:
            self._tabulate(before // _NODES_AT_ONCE * _NODES_AT_ONCE)
        four = self._fields._replace(coefficients=self._fields.coefficients[before - self._first_node :][:4])
        return Model(True, four, first_node_s + (before + 1) * NODE_SPACING_S, *self._room)

    @staticmethod
    @loop
    def accelerate(model: Model, nodes: Nodes, sums: Sums, partials: bool) -> None:
        if not model.on:
            return
        for k in range(NODE_COUNT):
            axes = _equator_axes(load(nodes.to_itrf[k], 2))
            for row in range(3):
                store(model.axes[k], row, axes[row])
            weights = cubic_weights((nodes.seconds[k] - model.second_node_s) / NODE_SPACING_S)
            for which in range(4):
                model.weights[which, k] = weights[which]
        degrees = place_points(model.fields, model.axes, nodes)
        for which in range(4):
            add_field(model.fields, which, model.weights[which], degrees, model.axes, sums, partials)
