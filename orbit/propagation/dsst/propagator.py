"""The semi-analytic propagator: it takes steps of the mean elements for as long as the forces can be averaged.

They cannot be across a burn, nor while a revolution changes the orbit much, as in the last hours before re-entry. There
the osculating state goes to Cowell's method, whose end gives new mean elements.
"""

import math
from typing import NamedTuple

import numpy as np

from orbit.constants import DAY_S
from orbit.earth.eop import warn_outside_table
from orbit.earth.time import Instant
from orbit.forces.force import ForceInputs
from orbit.numerics.arrays import Floats
from orbit.propagation.dsst.conversion import osculating_states, step_from_state, with_bulge_motion
from orbit.propagation.dsst.forces import AveragedForces
from orbit.propagation.dsst.orbit import DsstOrbit, Stretch
from orbit.propagation.dsst.short_period import short_periods
from orbit.propagation.dsst.step import MeanStep, elements_at, take_step
from orbit.propagation.elements import period_s
from orbit.propagation.ephemeris import REACH_S
from orbit.propagation.equinoctial import LONGITUDE, A, P, Q, elements_of_states, sense_of
from orbit.propagation.propagator import ParameterValues, PropagationFailed, Propagator, Reentry
from orbit.propagation.trajectory import Trajectory

LONGEST_PERIOD_S = 2.2 * DAY_S  # the Moon moves 29° in it. At three days, Cowell's orbit is 14 km from ours
_STEEPEST_TILT = math.tan(math.radians(175) / 2)  # of the equinoctial elements, which fail at 180°
_BURN_MARGIN_S = 60.0  # Cowell's arc reaches so far on each side of a burn
_RETRY_S = 2 * DAY_S  # after so long by Cowell's method, averaging is tried again


class CannotAverage(PropagationFailed):
    """The orbit is one for which the semi-analytic theory does not hold."""

    advice = 'Set orbit.propagator = "cowell".'


class DsstStart(NamedTuple):
    """An orbit at the epoch."""

    state: Floats  # in GCRF
    is_mean: bool  # it is then that of mean elements, taken as if they were osculating


def require_averageable(elements: Floats, gm: float, epoch: Instant, t: float) -> None:
    """Raise CannotAverage if one row of equinoctial elements is beyond the theory."""
    if not elements[A] > 0:
        cause = "it is no ellipse"
    elif period_s(elements[A], gm) > LONGEST_PERIOD_S:
        days = period_s(elements[A], gm) / DAY_S
        cause = f"its period is {days:.1f} days, and the limit is {LONGEST_PERIOD_S / DAY_S:g}"
    elif math.hypot(elements[Q], elements[P]) > _STEEPEST_TILT:
        cause = "its plane has turned over"
    else:
        return
    raise CannotAverage(f"The forces cannot be averaged over this orbit at {epoch + t}: {cause}.", t)


def propagate_dsst(
    inputs: ForceInputs, epoch: Instant, start: DsstStart, span_s: tuple[float, float], values: ParameterValues
) -> DsstOrbit:
    """Return the orbit from a start at the epoch, forwards and backwards over a span. Raises PropagationFailed.

    A Reentry on the way forwards holds the orbit up to then.
    """
    sense = sense_of(start.state)
    require_averageable(elements_of_states(start.state[None], inputs.field.gm, sense)[0], inputs.field.gm, epoch, 0.0)
    forces = AveragedForces(inputs, epoch, span_s, start.state, values)
    forwards = _Leg(inputs, forces, values, start, 1.0)
    earlier_arcs: list[Stretch] = []
    earlier_ends_s: list[float] = []
    if span_s[0] < -REACH_S:
        backwards = _Leg(inputs, forces, values, start, -1.0)
        backwards.coast(span_s[0])
        earlier_arcs = backwards.arcs[::-1]
        earlier_ends_s = backwards.ends_s[::-1]

    def flown() -> DsstOrbit:
        """Return the arcs so far as one orbit."""
        edges_s = np.array([*earlier_ends_s, 0.0, *forwards.ends_s])
        warn_outside_table(epoch + edges_s[0], epoch + edges_s[-1])
        return DsstOrbit(forces, earlier_arcs + forwards.arcs, edges_s)

    stop_s = max(span_s[1], REACH_S)
    try:
        for before_burn_s, after_burn_s in _spans_around_burns(inputs, epoch, stop_s):
            forwards.coast(before_burn_s)
            forwards.integrate(after_burn_s)
        forwards.coast(stop_s)
    except Reentry as reentry:
        reentry.flown = flown() if forwards.arcs else None
        raise
    return flown()


def _spans_around_burns(inputs: ForceInputs, epoch: Instant, stop_s: float) -> list[tuple[float, float]]:
    """Return the spans, from the epoch to a time, that Cowell's method must take. Those that would overlap are one."""
    spans: list[tuple[float, float]] = []
    for burn_start_s, burn_stop_s in sorted(burn.span_s(epoch) for burn in inputs.burns):
        before_s = max(burn_start_s - _BURN_MARGIN_S, 0.0)
        after_s = min(burn_stop_s + _BURN_MARGIN_S, stop_s)
        if spans and before_s <= spans[-1][1]:
            before_s, _ = spans.pop()
        if before_s < after_s:
            spans.append((before_s, after_s))
    return spans


class _Leg:
    """The arcs from the epoch in one direction, and the times at which they end.

    The orbit at the time reached is in a step of the mean elements, or else is an osculating state.
    """

    def __init__(
        self, inputs: ForceInputs, forces: AveragedForces, values: ParameterValues, start: DsstStart, direction: float
    ) -> None:
        self.arcs: list[Stretch] = []
        self.ends_s: list[float] = []
        self._inputs = inputs
        self._forces = forces
        self._values = values
        self._direction = direction
        self._t = 0.0
        self._step: MeanStep | None = None
        self._state = start.state
        if start.is_mean:
            background = forces.background
            elements = elements_of_states(start.state[None], background.gm, background.sense)
            self._step = take_step(forces, 0.0, elements[0], direction)
            self._state = with_bulge_motion(background, np.zeros(1), elements)[0]  # in case there is no step

    def coast(self, stop_s: float) -> None:
        """Go on to a time, with no burn on the way."""
        while self._t != stop_s:
            if self._step is None:
                self._step = step_from_state(self._forces, self._t, self._state, self._direction)
            if self._step is not None:
                self._follow_mean_elements(self._step, stop_s)
            if self._t != stop_s:
                self.integrate(self._sooner(self._t + self._direction * _RETRY_S, stop_s))

    def _follow_mean_elements(self, first: MeanStep, stop_s: float) -> None:
        """Take steps, from a first one, to a time; or until the orbit changes too fast."""
        step: MeanStep | None = first
        while step is not None:
            self._step = step
            self._add(step, self._sooner(step.start_s + step.length_s, stop_s))
            if self._t == stop_s:
                return
            elements = elements_at(step, np.array([self._t]))[0]
            elements[LONGITUDE] %= 2 * math.pi
            require_averageable(elements, self._forces.background.gm, self._forces.world.epoch, self._t)
            step = take_step(self._forces, self._t, elements, self._direction, step.remainder)

    def integrate(self, stop_s: float) -> None:
        """Go on to a time by Cowell's method."""
        forces = self._forces
        if self._step is not None:
            terms = short_periods(forces, self._step)
            self._state = osculating_states(forces.background, self._step, terms, np.array([self._t]))[0]
            self._step = None
        span_s = (min(self._t, stop_s), max(self._t, stop_s))
        propagator = Propagator(self._inputs, forces.world.epoch, *span_s)
        try:
            arc = propagator.propagate(self._t, self._state, span_s, self._values)
        except Reentry as reentry:
            if isinstance(reentry.flown, Trajectory):
                self._add(reentry.flown, float(reentry.flown.edges_s[-1]))
            raise
        self._add(arc, stop_s)
        self._state = arc.states(np.array([stop_s]))[0]
        elements = elements_of_states(self._state[None], forces.background.gm, forces.background.sense)[0]
        require_averageable(elements, forces.background.gm, forces.world.epoch, stop_s)

    def _add(self, arc: Stretch, end_s: float) -> None:
        """Add an arc that holds up to a time."""
        self.arcs.append(arc)
        self.ends_s.append(end_s)
        self._t = end_s

    def _sooner(self, one_s: float, other_s: float) -> float:
        """Return whichever of two times is reached first."""
        return min(one_s, other_s) if self._direction > 0 else max(one_s, other_s)
