"""Solid Earth tides raised by the Sun and the Moon: IERS Conventions (2010), section 6.2, without the pole tide.

In axes that follow the equator but do not turn with the Earth, the coefficients change over days rather than
hours. They are tabulated in those axes at the nodes of the Earth's rotation, and four are blended by a cubic.
"""

import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import erfa
import numpy as np

from orbit.constants import DAY_S, EARTH_SPIN_RAD_S
from orbit.earth.bodies import MOON_GM_M3_S2, SUN_GM_M3_S2, Bodies, sun_and_moon
from orbit.earth.gravity_field import GravityField
from orbit.earth.rotation import NODE_SPACING_S, EarthRotation, cubic_weights, gcrf_to_itrf
from orbit.forces.force import Force, ForceInputs, Piece, World
from orbit.forces.harmonics import HarmonicSeries, add_field, harmonic_series, place_points
from orbit.forces.nodes import NODE_COUNT, Accelerations, Nodes
from orbit.numerics.arrays import Array, Floats
from orbit.numerics.compiled import inline, kernel, loop
from orbit.numerics.vectors import Matrix, Vector, apply, cross, load, store, unit

# Table 6.3, anelastic Earth: the Love numbers by degree and order, and those by which degree 2 raises degree 4
_LOVE = {2: (0.30190, 0.29830 - 0.00144j, 0.30102 - 0.00130j), 3: (0.093, 0.093, 0.093, 0.094)}
_LOVE_PLUS = (-0.00089, -0.00080, -0.00057)
_DEGREES_AND_ORDERS = (5, 4)  # how many of each the tides change, counting from zero
_ETA = (1, -1j, 1)  # by order: the factor before the sum in equations 6.8
PERMANENT_TIDE = 4.4228e-8 * -0.31460  # A0·H0 of equation 6.14
PERMANENT_IN_FIELD = {"tide_free": 0.0, "zero_tide": _LOVE[2][0].real, "mean_tide": 1 + _LOVE[2][0].real}
_TT_MINUS_TAI_S = 32.184
_BLENDED = 4  # the tabulated fields that a cubic passes through
_NODES_AT_ONCE = 64


class Model(NamedTuple):
    """The tides during one piece, which lies between the second and the third of four tabulated fields."""

    is_on: bool
    fields: HarmonicSeries
    second_field_s: float  # its time
    spacing_s: float  # of the fields
    axes: Floats  # room for the equator's axes at each node of a step
    weights: Floats  # room for each field's weight at each of those


@inline
def _equator_axes(pole: Vector) -> Matrix:
    """Return axes whose z is the Earth's pole, and whose x stays near GCRF's."""
    y_axis = unit(cross(pole, (1.0, 0.0, 0.0)))
    return cross(y_axis, pole), y_axis, pole


@kernel
def _in_equator_axes(earth: EarthRotation, bodies: Bodies, seconds: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the Sun, the Moon and ITRF's x axis in the equator's axes, with a row for each time."""
    suns = np.empty((len(seconds), 3))
    moons = np.empty((len(seconds), 3))
    greenwich = np.empty((len(seconds), 3))
    for row in range(len(seconds)):
        to_itrf, _ = gcrf_to_itrf(earth, seconds[row])
        sun, moon = sun_and_moon(bodies, seconds[row])
        axes = _equator_axes(to_itrf[2])
        store(suns, row, apply(axes, sun))
        store(moons, row, apply(axes, moon))
        store(greenwich, row, apply(axes, to_itrf[0]))
    return suns, moons, greenwich


def _changes_raised_by(field: GravityField, gm: float, body: Floats) -> Array:
    """Return the changes ΔC − iΔS that one body raises, by time, degree and order. Step 1: equations 6.6 and 6.7."""
    distance = np.linalg.norm(body, axis=1)
    z = body[:, 2] / distance  # the sine of its latitude
    w = (body[:, 0] - 1j * body[:, 1]) / distance  # cos(latitude)·exp(−i·longitude)
    legendre = {  # normalised, and divided by cos(latitude)^order
        2: (5**0.5 * (3 * z**2 - 1) / 2, 15**0.5 * z, 15**0.5 / 2),
        3: (7**0.5 * (5 * z**2 - 3) * z / 2, (21 / 8) ** 0.5 * (5 * z**2 - 1), 105**0.5 / 2 * z, (35 / 8) ** 0.5),
    }
    changes = np.zeros((len(body), *_DEGREES_AND_ORDERS), complex)
    for n, functions in legendre.items():
        for m, function in enumerate(functions):
            tide = gm / field.gm * (field.radius_m / distance) ** (n + 1) * function * w**m / (2 * n + 1)
            changes[:, n, m] = _LOVE[n][m] * tide
            if n == 2:
                changes[:, 4, m] = _LOVE_PLUS[m] * tide
    return changes


class _Constituents(NamedTuple):
    """The tides whose Love numbers differ from the nominal ones, a row each: tables 6.5."""

    order: Floats
    multipliers: Floats  # of the five Delaunay arguments
    amplitude: Array  # in phase, plus i times out of phase


@functools.cache
def _constituents() -> _Constituents:
    """Read the table of constituents, whose amplitudes are in units of 1e-12."""
    table = np.loadtxt(Path(__file__).parent / "data" / "tide_constituents.txt")
    return _Constituents(
        order=table[:, 0], multipliers=table[:, 1:6], amplitude=1e-12 * (table[:, 6] + 1j * table[:, 7])
    )


def _frequency_corrections(world: World, seconds: Floats, greenwich_angle: Floats) -> Array:
    """Return the corrections to degree 2, by time and order. Step 2: equations 6.8, turned to the equator's axes."""
    day, fraction = world.epoch.tt_julian_date(seconds)
    centuries = (day - erfa.DJ00 + fraction) / erfa.DJC
    arguments = (erfa.fal03, erfa.falp03, erfa.faf03, erfa.fad03, erfa.faom03)
    delaunay = np.array([argument(centuries) for argument in arguments])

    nodes = np.rint((seconds - world.earth.first_node_s) / world.earth.spacing_s).astype(int)
    ut1_minus_tt_s = world.earth.terrestrial_pole[nodes, 2] / EARTH_SPIN_RAD_S - _TT_MINUS_TAI_S
    sidereal_angle = erfa.gmst06(day, fraction + ut1_minus_tt_s / DAY_S, day, fraction)

    order, multipliers, amplitude = _constituents()
    phases = np.outer(sidereal_angle + math.pi - greenwich_angle, order) - (multipliers @ delaunay).T
    terms = amplitude * np.exp(1j * phases)
    by_order = [eta * terms[:, order == m].sum(axis=1) for m, eta in enumerate(_ETA)]
    return np.stack(by_order, axis=1)


def _tabulate(field: GravityField, world: World, first_node: int) -> HarmonicSeries:
    """Return the tides' fields at some nodes of the Earth's rotation: enough for _NODES_AT_ONCE pieces."""
    stop_node = min(first_node + _NODES_AT_ONCE + _BLENDED - 1, len(world.earth.uniform_angle))
    seconds = world.earth.first_node_s + world.earth.spacing_s * np.arange(first_node, stop_node)
    sun, moon, greenwich = _in_equator_axes(world.earth, world.bodies, seconds)
    changes = _changes_raised_by(field, SUN_GM_M3_S2, sun) + _changes_raised_by(field, MOON_GM_M3_S2, moon)
    changes[:, 2, :3] += _frequency_corrections(world, seconds, np.arctan2(greenwich[:, 1], greenwich[:, 0]))
    changes[:, 2, 0] -= PERMANENT_IN_FIELD[field.tide_system] * PERMANENT_TIDE
    return harmonic_series(field.gm, field.radius_m, changes)


@functools.cache
def _no_tides() -> HarmonicSeries:
    """Return a table of zeros, which is never evaluated."""
    return harmonic_series(1.0, 1.0, np.zeros((_BLENDED, *_DEGREES_AND_ORDERS)))


class SolidTides(Force):
    """The change of the Earth's field by its tides."""

    @dataclass(frozen=True)
    class Settings:
        """The switch."""

        solid_tides: bool = False

    def __init__(self, inputs: ForceInputs) -> None:
        self._is_on = inputs.settings(self.Settings).solid_tides
        if self._is_on:
            self.margin_s = 2 * NODE_SPACING_S  # two tabulated fields lie on each side of a piece
        self._field = inputs.field
        self._axes = np.empty((NODE_COUNT, 3, 3))
        self._weights = np.empty((_BLENDED, NODE_COUNT))
        self._table = _no_tides()
        self._table_start: int | None = None  # the node of the table's first field

    def model(self, piece: Piece) -> Model:
        """Return the four fields around a piece, after tabulating more if they are not at hand."""
        first_node_s = piece.world.earth.first_node_s
        spacing_s = piece.world.earth.spacing_s
        if not self._is_on:
            return Model(False, self._table, 0.0, spacing_s, self._axes, self._weights)
        second_node = int((piece.middle_s - first_node_s) // spacing_s)
        row = (second_node - 1) % _NODES_AT_ONCE
        table_start = second_node - 1 - row
        if table_start != self._table_start:
            self._table = _tabulate(self._field, piece.world, table_start)
            self._table_start = table_start
        fields = self._table._replace(coefficients=self._table.coefficients[row : row + _BLENDED])
        return Model(True, fields, first_node_s + second_node * spacing_s, spacing_s, self._axes, self._weights)

    @staticmethod
    @loop
    def accelerate(model: Model, nodes: Nodes, total: Accelerations, with_partials: bool) -> None:
        """Add each of the four fields, with its weight in the cubic."""
        if not model.is_on:
            return
        for node in range(NODE_COUNT):
            axes = _equator_axes(load(nodes.to_itrf[node], 2))
            for row in range(3):
                store(model.axes[node], row, axes[row])
            weights = cubic_weights((nodes.seconds[node] - model.second_field_s) / model.spacing_s)
            for which in range(_BLENDED):
                model.weights[which, node] = weights[which]
        degree_count = place_points(model.fields, model.axes, nodes)
        for which in range(_BLENDED):
            add_field(model.fields, which, model.weights[which], degree_count, model.axes, total, with_partials)
