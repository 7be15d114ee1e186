"""The numerical propagator: it cuts a span into smooth pieces, and joins their steps into a trajectory.

A piece ends at each node of the Earth's rotation, at each force's breaks and jumps, and where a parameter changes.
"""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from orbit.constants import DAY_S
from orbit.diagnostics import RunError
from orbit.earth.bodies import tabulate_bodies
from orbit.earth.frames import earth_rotation
from orbit.earth.gravity_field import GravityField
from orbit.earth.rotation import NODE_SPACING_S
from orbit.earth.time import Instant
from orbit.forces.force import Force, ForceInputs, Piece, World
from orbit.forces.registry import FORCES
from orbit.numerics.arrays import Floats
from orbit.propagation.cowell import REENTRY_HEIGHT_M, Outcome, Record, Surroundings, integrate
from orbit.propagation.ephemeris import REACH_S, Ephemeris
from orbit.propagation.jumps import apply_jump, undo_jump
from orbit.propagation.near_moon import MoonWatch
from orbit.propagation.step import new_workspace
from orbit.propagation.trajectory import TERM_COUNT, Trajectory
from orbit.propagation.variational import initial_variations, no_variations

_STEPS_AT_ONCE = 256
_SHORTEST_PIECE_S = 1e-3
_LEAST_DEGREE = 4  # for the steps' length: that of the solid tides


class Flown(Ephemeris, Protocol):
    """An orbit that was integrated in steps."""

    @property
    def edges_s(self) -> Floats:
        """The times between which the steps lie."""


class PropagationFailed(RunError):
    """The orbit ends, or cannot be followed, at the time `t`."""

    advice: str | None = None  # to a user who described it, if this kind of failure has any of its own

    def __init__(self, message: str, t: float = 0.0) -> None:
        super().__init__(message)
        self.t = t


class Reentry(PropagationFailed):
    """The orbit falls into the atmosphere."""

    flown: Flown | None = None  # the orbit up to its last whole step, if it was going forwards and took any


class MoonImpact(PropagationFailed):
    """The orbit hits the Moon."""

    advice = "Aim the orbit past it, or shorten time.duration_days."


@dataclass(frozen=True)
class ParameterValues:
    """Values, by name, in place of those that the forces' parameters have. They are constant between changes."""

    changes_s: Floats = field(default_factory=lambda: np.empty(0))
    values: Mapping[str, Floats] = field(default_factory=dict)  # each has one more than there are changes

    def at(self, t: float) -> dict[str, float]:
        """Return the values at one time."""
        interval = np.searchsorted(self.changes_s, t)
        return {name: float(values[interval]) for name, values in self.values.items()}

    def mean_between(self, one_s: float, other_s: float) -> dict[str, float]:
        """Return the means of the values between two times."""
        if not self.values:
            return {}
        if one_s == other_s:
            return self.at(one_s)
        start_s, stop_s = sorted((one_s, other_s))
        first, last = np.searchsorted(self.changes_s, [start_s, stop_s])
        lengths_s = np.diff([start_s, *self.changes_s[first:last], stop_s])
        return {
            name: float(np.average(each[first : last + 1], weights=lengths_s)) for name, each in self.values.items()
        }


_NOMINAL = ParameterValues()


class Propagator:
    """Integrates orbits within one span, given in seconds from an epoch."""

    def __init__(self, inputs: ForceInputs, epoch: Instant, start_s: float, stop_s: float) -> None:
        self.inputs = inputs
        self.forces = [force(inputs) for force in FORCES]
        self.parameters = [parameter for force in self.forces for parameter in force.parameters]
        self._nominal_values = {parameter.name: float(parameter.value) for parameter in self.parameters}

        start_s -= REACH_S
        stop_s += REACH_S
        margin_s = max(force.margin_s for force in self.forces)
        earth = earth_rotation(epoch, start_s, stop_s)
        bodies = tabulate_bodies(epoch, start_s - margin_s, stop_s + margin_s, inputs.jpl_kernel)
        self.world = World(epoch, start_s, stop_s, earth, bodies)
        self._surroundings = Surroundings(
            gm=inputs.field.gm,
            oblateness_m2=oblateness_m2(inputs.field, epoch),
            degree=max(_LEAST_DEGREE, *(force.degree for force in self.forces)),
            has_edges=any(force.has_edges for force in self.forces),
            earth=earth,
            bodies=bodies,
        )

        self._moon_watch = MoonWatch(self.world, inputs.field.gm, inputs.jpl_kernel)

        self._forces_that_jump: dict[float, list[Force]] = {}
        for force in self.forces:
            for t in force.jumps_s(self.world).tolist():
                self._forces_that_jump.setdefault(t, []).append(force)
        self._jumps_s = np.array(sorted(self._forces_that_jump))
        abrupt_breaks_s = [force.abrupt_breaks_s(self.world) for force in self.forces]
        self.abrupt_changes_s = np.unique(np.concatenate([self._jumps_s, *abrupt_breaks_s]))
        self._exact_ends_s = set(self.abrupt_changes_s)  # which even the shortest piece must reach
        rotation_nodes_s = earth.first_node_s + NODE_SPACING_S * np.arange(len(earth.uniform_angle))
        force_breaks_s = [force.breaks_s(self.world) for force in self.forces]
        self._breaks_s = np.unique(np.concatenate([rotation_nodes_s, self._jumps_s, *force_breaks_s]))

    def propagate(
        self,
        t: float,
        state: Floats,
        span_s: tuple[float, float],
        values: ParameterValues = _NOMINAL,
        solved: Sequence[str] | None = None,
    ) -> Trajectory:
        """Return the orbit through a GCRF state at `t`, forwards and backwards over a span.

        If `solved` is given, the orbit has partial derivatives: by the state, and then by each of the parameters named
        there, for a change to it at all times. The state is that before any jump at `t`.
        """
        records = []
        if span_s[0] < t or t in self._forces_that_jump:
            start_s = min(span_s[0], t - REACH_S)
            for record in self._integrate(t, state, start_s, values, solved):
                records.append(Record._make(column[::-1] for column in record))
            records.reverse()
        stop_s = max(span_s[1], t + REACH_S)
        try:
            for record in self._integrate(t, state, stop_s, values, solved):
                records.append(record)
        except Reentry as reentry:
            ends_s = [record.starts_s[-1] + record.lengths_s[-1] for record in records if len(record.starts_s)]
            if ends_s and ends_s[-1] > t:
                reentry.flown = self._join(records, float(ends_s[-1]))
            raise
        return self._join(records, stop_s)

    def _join(self, records: list[Record], stop_s: float) -> Trajectory:
        """Return the orbit of some steps in time order, which end at a time."""
        steps = Record._make(np.concatenate(columns) for columns in zip(*records, strict=True))
        earlier_ends_s = steps.starts_s + np.minimum(steps.lengths_s, 0)
        edges_s = np.append(earlier_ends_s, stop_s)
        breaks_s = self.abrupt_changes_s
        is_crossed = (breaks_s > edges_s[0]) & (breaks_s < stop_s)
        return Trajectory(
            epoch=self.world.epoch,
            starts_s=steps.starts_s,
            lengths_s=steps.lengths_s,
            edges_s=edges_s,
            breaks_s=breaks_s[is_crossed],
            series=steps.series,
            partial_series=steps.partial_series,
        )

    def _integrate(
        self, t: float, initial_state: Floats, stop_s: float, values: ParameterValues, solved: Sequence[str] | None
    ) -> Iterator[Record]:
        """Yield the steps from `t` to `stop_s`, which may be earlier, some at a time and in the order taken."""
        state = np.array(initial_state, dtype=float)
        variations = no_variations() if solved is None else initial_variations(len(solved))
        names = tuple(solved or ())
        work = new_workspace(len(names))
        record = _empty_record(column_count=variations.partials.shape[1])
        is_forwards = stop_s > t
        if is_forwards:
            self._cross_jumps(t, state, variations.partials, values, names, is_forwards)
        for end_s in self._ends_of_pieces(t, stop_s, values):
            least_length_s = 0.0 if end_s in self._exact_ends_s else _SHORTEST_PIECE_S / 2
            while abs(end_s - t) > least_length_s:
                middle_s = (t + end_s) / 2
                piece = Piece(self.world, middle_s, state, self._nominal_values | values.at(middle_s), names)
                models = tuple(force.model(piece) for force in self.forces)
                around = self._surroundings
                if self._moon_watch.is_near(state, t, end_s):
                    around = around._replace(bodies=self._moon_watch.fine_bodies(middle_s), is_near_moon=True)
                outcome, step_count, t = integrate(
                    models, around, state.reshape(2, 3), variations, work, record, float(t), float(end_s)
                )
                yield Record._make(column[:step_count].copy() for column in record)
                self._raise_if_failed(Outcome(outcome), t)
            if end_s != stop_s:
                self._cross_jumps(end_s, state, variations.partials, values, names, is_forwards)

    def _ends_of_pieces(self, t: float, stop_s: float, values: ParameterValues) -> list[float]:
        """Return the times at which the pieces from `t` to `stop_s` end, in the order that they are reached."""
        breaks_s = np.union1d(self._breaks_s, values.changes_s)
        is_between = (breaks_s > min(t, stop_s)) & (breaks_s < max(t, stop_s))
        leaves_a_sliver = breaks_s >= max(t, stop_s) - _SHORTEST_PIECE_S
        if stop_s < t:  # a manoeuvre just before the start must still be undone
            leaves_a_sliver &= ~np.isin(breaks_s, list(self._exact_ends_s))
        ends_s: list[float] = breaks_s[is_between & ~leaves_a_sliver].tolist()
        if stop_s < t:
            ends_s.reverse()
        return [*ends_s, stop_s]

    def _cross_jumps(
        self,
        t: float,
        state: Floats,
        partials: Floats,
        values: ParameterValues,
        solved: tuple[str, ...],
        is_forwards: bool,
    ) -> None:
        """Carry the state and its partials, in place, across whatever jumps there are at `t`."""
        forces = self._forces_that_jump.get(t, [])
        cross = apply_jump if is_forwards else undo_jump
        for force in forces if is_forwards else reversed(forces):
            jump_of = functools.partial(force.jump, self.world, t, values=self._nominal_values | values.at(t))
            cross(jump_of, state, partials, solved)

    def _raise_if_failed(self, outcome: Outcome, t: float) -> None:
        """Raise PropagationFailed if the integrator could not go on at `t`."""
        if outcome == Outcome.REENTRY:
            raise Reentry(
                f"The spacecraft re-enters: it is below {REENTRY_HEIGHT_M / 1e3:.0f} km at "
                f"{(self.world.epoch + t).iso()} UTC, {t / DAY_S:.2f} days from the epoch.",
                t,
            )
        if outcome == Outcome.MOON_IMPACT:
            raise MoonImpact(
                f"The spacecraft hits the Moon: it is below its mean radius at {(self.world.epoch + t).iso()} UTC, "
                f"{t / DAY_S:.2f} days from the epoch.",
                t,
            )
        if outcome == Outcome.STALLED:
            raise PropagationFailed(f"The orbit cannot be integrated past {self.world.epoch + t}.", t)


def oblateness_m2(gravity: GravityField, epoch: Instant) -> float:
    """Return 3/2·J2·R², where J2 is −√5 times the normalised C20; or zero for a point mass."""
    coefficients = gravity.on_day(epoch.utc_day())
    if len(coefficients) <= 2:
        return 0.0
    return float(-1.5 * math.sqrt(5) * coefficients[2, 0].real * gravity.radius_m**2)


def _empty_record(column_count: int) -> Record:
    """Return room for some steps, whose partials have so many columns."""
    return Record(
        starts_s=np.empty(_STEPS_AT_ONCE),
        lengths_s=np.empty(_STEPS_AT_ONCE),
        series=np.empty((_STEPS_AT_ONCE, TERM_COUNT, 3)),
        partial_series=np.empty((_STEPS_AT_ONCE, TERM_COUNT, 3, column_count)),
    )
