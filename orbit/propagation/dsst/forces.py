"""Cowell's forces, evaluated at the points of a revolution.

They fall into three kinds. The field is taken order by order. Each force with edges has points of its own. All the rest
are smooth, and are taken together.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from orbit.constants import DAY_S
from orbit.earth.bodies import coarse_bodies
from orbit.earth.frames import coarse_earth_rotation
from orbit.earth.time import Instant
from orbit.forces.drag import Drag
from orbit.forces.field_orders import order_acceleration, sum_by_order
from orbit.forces.force import ForceInputs, Piece, World
from orbit.forces.gravity import Gravity
from orbit.forces.harmonics import HarmonicSeries, place_points
from orbit.forces.nodes import (
    NODE_COUNT,
    Accelerations,
    Nodes,
    empty_nodes,
    locate_earth_and_bodies,
    zero_accelerations,
)
from orbit.forces.registry import FORCES, Models, add_forces
from orbit.numerics.arrays import Array, Booleans, Floats
from orbit.numerics.compiled import inline, kernel
from orbit.numerics.vectors import apply, load, load_matrix, store
from orbit.propagation.dsst.samples import Background, Grid, Revolutions, Samples
from orbit.propagation.elements import elements_of
from orbit.propagation.ephemeris import REACH_S
from orbit.propagation.equinoctial import perigee_height_m, sense_of, states_of_elements
from orbit.propagation.propagator import ParameterValues, oblateness_m2

_OVERSHOOT_S = 2 * DAY_S  # the last step passes the span's end, and its revolutions reach further
_DIP_M = 200e3  # how far below the mean perigee the spacecraft may pass during a step
_TIDE_MARGIN_S = 4 * DAY_S  # the tides look at the Sun and the Moon at every node of the Earth's table

# Of the Moon's table. The corners between its cubics would show in a high orbit's short-period terms.
_LOW_SPACING_S = DAY_S / 2
_HIGH_SPACING_S = DAY_S / 12
_HIGH_M = 20_000e3  # as a semi-major axis


class EdgedForce(NamedTuple):
    """One force with edges, during a step."""

    models: Models  # with every other force off
    is_drag: bool  # its model then has air of unit density
    turns_in_time: bool  # it acts on plates that spin or follow a file, and so differs from one revolution to the next


class StepForces(NamedTuple):
    """The forces during one step."""

    field: HarmonicSeries
    smooth: Models
    edged: list[EdgedForce]


class AveragedForces:
    """The forces over a span, in seconds from an epoch. It leaves out the burns, and can be pickled."""

    def __init__(
        self, inputs: ForceInputs, epoch: Instant, span_s: tuple[float, float], state: Floats, values: ParameterValues
    ) -> None:
        """Prepare for an orbit near a GCRF state."""
        is_high = elements_of(state, inputs.field.gm).a > _HIGH_M
        spacing_s = _HIGH_SPACING_S if is_high else _LOW_SPACING_S
        sense = sense_of(state)
        start_s = span_s[0] - _OVERSHOOT_S
        stop_s = span_s[1] + _OVERSHOOT_S
        earth = coarse_earth_rotation(epoch, start_s, stop_s)
        bodies = coarse_bodies(epoch, start_s - _TIDE_MARGIN_S, stop_s + _TIDE_MARGIN_S, inputs.jpl_kernel, spacing_s)
        self.world = World(epoch, span_s[0] - REACH_S, span_s[1] + REACH_S, earth, bodies)
        field = inputs.field
        degree, order = (size - 1 for size in field.coefficients.shape)
        self.background = Background(field.gm, oblateness_m2(field, epoch), sense, degree, order, earth, bodies)

        self._forces = [force(replace(inputs, burns=())) for force in FORCES]
        self._nominal_values = {each.name: float(each.value) for force in self._forces for each in force.parameters}
        self._values = values
        nothing = ForceInputs(replace(field, coefficients=np.zeros((1, 1), complex), variations=None))
        any_piece = Piece(self.world, 0.0, np.zeros(6), self._nominal_values)
        self._off = [force(nothing).model(any_piece) for force in FORCES]
        self._nodes = empty_nodes()
        self._total = zero_accelerations(0)

    def during(self, start_s: float, stop_s: float, elements: Floats) -> StepForces:
        """Return the forces between two times, given the elements at the first."""
        (state,) = states_of_elements(elements[None], self.background.gm, self.background.sense)
        values = self._nominal_values | self._values.mean_between(start_s, stop_s)
        piece = Piece(self.world, (start_s + stop_s) / 2, state, values)
        smooth = self._off.copy()
        edged = []
        for place, force in enumerate(self._forces):
            if isinstance(force, Gravity):
                field = force.model(piece).field
            elif isinstance(force, Drag):
                air = force.model_of_unit_density(piece)
                if perigee_height_m(elements) < air.ceiling_m + _DIP_M:
                    edged.append(self._alone(place, air))
            elif force.has_edges:
                edged.append(self._alone(place, force.model(piece)))
            else:
                smooth[place] = force.model(piece)
        return StepForces(field, tuple(smooth), edged)

    def _alone(self, place: int, model: Any) -> EdgedForce:
        """Return the force with edges that has one place among the models."""
        models = self._off.copy()
        models[place] = model
        plates = getattr(model, "plates", None)
        turns_in_time = plates is not None and plates.steering.turns_in_time
        return EdgedForce(tuple(models), isinstance(self._forces[place], Drag), turns_in_time)

    def smooth_accelerations(self, models: Models, revolutions: Revolutions, points: Grid, samples: Samples) -> Floats:
        """Return a row for each point, with the acceleration that some models give."""
        return _accelerations(models, self.background, revolutions, points, samples, self._nodes, self._total)

    def edged_accelerations(
        self, force: EdgedForce, revolutions: Revolutions, windows_s: Floats, points: Grid, samples: Samples
    ) -> Floats:
        """Return those of one force with edges. A revolution's air has the mean weather of its window."""
        accelerations = self.smooth_accelerations(force.models, revolutions, points, samples)
        if not force.is_drag:
            return accelerations
        in_air = np.flatnonzero(accelerations.any(axis=1))
        if len(in_air):
            drag = next(each for each in self._forces if isinstance(each, Drag))
            positions, suns = _earth_fixed(self.background, revolutions, points, samples, self._nodes)
            revolution = points.revolution[in_air]
            seconds = revolutions.seconds[revolution]
            densities = drag.densities(self.world, seconds, windows_s[revolution], positions[in_air], suns[in_air])
            accelerations[in_air] *= densities[:, None]
        return accelerations

    def field_accelerations(
        self, field: HarmonicSeries, is_wanted: Booleans, revolutions: Revolutions, points: Grid, samples: Samples
    ) -> Array:
        """Return A_m of `field_orders.py` as [order, point, axis], for the orders that are wanted."""
        return _by_order(field, is_wanted, self.background, revolutions, points, samples, self._nodes)


@inline
def _load_nodes(
    nodes: Nodes, first: int, background: Background, revolutions: Revolutions, points: Grid, samples: Samples
) -> None:
    """Put sixteen points into the nodes. The Earth, the Sun and the Moon are at their revolution's instant."""
    revolution = points.revolution[first]
    if first == 0 or revolution != points.revolution[first - 1]:
        nodes.seconds[:] = revolutions.seconds[revolution]
        locate_earth_and_bodies(nodes, background.earth, background.bodies)
    for node in range(NODE_COUNT):
        nodes.seconds[node] = points.seconds[first + node]
        store(nodes.position, node, load(samples.states, first + node))
        store(nodes.velocity, node, load(samples.states, first + node, 3))


@kernel
def _accelerations(
    models: Models,
    background: Background,
    revolutions: Revolutions,
    points: Grid,
    samples: Samples,
    nodes: Nodes,
    total: Accelerations,
) -> Floats:
    """Return the sum of the forces at each point."""
    accelerations = np.empty((len(points.longitude), 3))
    with_partials = total.by_parameter.shape[1] > 0  # never; but for a literal False the forces would compile again
    for first in range(0, len(accelerations), NODE_COUNT):
        _load_nodes(nodes, first, background, revolutions, points, samples)
        total.acceleration[:] = 0.0
        add_forces(models, nodes, total, with_partials)
        for node in range(NODE_COUNT):
            store(accelerations, first + node, load(total.acceleration, node))
    return accelerations


@kernel
def _earth_fixed(
    background: Background, revolutions: Revolutions, points: Grid, samples: Samples, nodes: Nodes
) -> tuple[Floats, Floats]:
    """Return the ITRF positions of the spacecraft and of the Sun at each point."""
    positions = np.empty((len(points.longitude), 3))
    suns = np.empty_like(positions)
    for first in range(0, len(positions), NODE_COUNT):
        _load_nodes(nodes, first, background, revolutions, points, samples)
        for node in range(NODE_COUNT):
            to_itrf = load_matrix(nodes.to_itrf, node)
            store(positions, first + node, apply(to_itrf, load(nodes.position, node)))
            store(suns, first + node, apply(to_itrf, load(nodes.sun, node)))
    return positions, suns


@kernel
def _by_order(
    field: HarmonicSeries,
    is_wanted: Booleans,
    background: Background,
    revolutions: Revolutions,
    points: Grid,
    samples: Samples,
    nodes: Nodes,
) -> Array:
    """Return the field's acceleration at each point, for each order that is wanted."""
    orders = np.flatnonzero(is_wanted)
    accelerations = np.empty((len(orders), len(points.longitude), 3), np.complex128)
    sums = np.empty((orders[-1] + 2, 3, 2, NODE_COUNT))
    for first in range(0, len(points.longitude), NODE_COUNT):
        _load_nodes(nodes, first, background, revolutions, points, samples)
        sum_by_order(field, place_points(field, nodes.to_itrf, nodes), is_wanted, sums)
        to_itrf = load_matrix(nodes.to_itrf, 0)
        for row, m in enumerate(orders):
            for node in range(NODE_COUNT):
                real, imaginary = order_acceleration(sums, int(m), node, to_itrf)
                for axis in range(3):
                    accelerations[row, first + node, axis] = complex(real[axis], imaginary[axis])
    return accelerations
