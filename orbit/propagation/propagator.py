"""The numerical propagator: it cuts a span into smooth pieces, and joins their steps into a trajectory."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orbit.constants import DAY_S
from orbit.diagnostics import RunError
from orbit.earth.bodies import tabulate_bodies
from orbit.earth.frames import earth_rotation
from orbit.earth.rotation import NODE_SPACING_S
from orbit.earth.time import Instant, gps_ns_from_labels
from orbit.forces.drag import CEILINGS_M
from orbit.forces.force import ForceSettings, Piece, World
from orbit.forces.nodes import NODE_COUNT, empty_nodes
from orbit.forces.registry import FORCES
from orbit.numerics.arrays import Floats
from orbit.propagation.cowell import REENTRY_HEIGHT_M, Outcome, Record, Work, integrate
from orbit.propagation.ephemeris import REACH_S
from orbit.propagation.step_length import Limits
from orbit.propagation.trajectory import TERM_COUNT, Trajectory
from orbit.propagation.variational import initial_partials, room_for_partials

_STEPS_AT_ONCE = 256
_SHORTEST_PIECE_S = 1e-3


class PropagationFailed(RunError):
    """The orbit re-enters, or cannot be followed."""

    def __init__(self, message: str, t: float = 0.0) -> None:
        super().__init__(message)
        self.t = t


class Reentry(PropagationFailed):
    """The orbit falls into the atmosphere."""


class Parameters(NamedTuple):
    """Force parameters that are constant between changes: cd, cr and, if used, the empirical accelerations."""

    changes_s: Floats
    values: Floats  # one row more than there are changes

    @classmethod
    def constant(cls, cd: float = 0.0, cr: float = 0.0) -> "Parameters":
        return cls(np.empty(0), np.array([[cd, cr]], dtype=float))

    def at(self, t: float) -> Floats:
        row: Floats = self.values[np.searchsorted(self.changes_s, t)]
        return row


class Propagator:
    """Integrates orbits within one span, given in seconds from an epoch."""

    def __init__(self, settings: ForceSettings, epoch: Instant, start_s: float, stop_s: float) -> None:
        start_s, stop_s = start_s - REACH_S, stop_s + REACH_S
        margin_s = 2 * NODE_SPACING_S * settings.solid_tides  # the tides look at the nodes around a piece
        earth = earth_rotation(epoch, start_s, stop_s)
        bodies = tabulate_bodies(epoch, start_s - margin_s, stop_s + margin_s, settings.jpl_kernel)
        self.world, field = World(epoch, start_s, stop_s, earth, bodies), settings.field
        self.gm = field.gm
        self.forces = [force(settings, self.world) for force in FORCES]
        degree = max(len(field.coefficients) - 1, 4)
        self._limits = Limits(field.gm, degree, settings.radiation_pressure, CEILINGS_M[settings.drag])
        today = field.on_day(epoch.utc_day())
        self._oblateness = -1.5 * math.sqrt(5) * today[2, 0].real * field.radius_m**2 if len(today) > 2 else 0.0
        days = np.arange((epoch + start_s).utc_day(), (epoch + stop_s + DAY_S).utc_day())
        self._breaks_s = np.union1d(
            earth.first_node_s + NODE_SPACING_S * np.arange(len(earth.uniform_angle)),
            epoch.seconds_to(gps_ns_from_labels(days, 0, "UTC")),
        )
        self._work = Work(*empty_nodes(), np.zeros((NODE_COUNT, 3)), np.zeros((NODE_COUNT, 3)), room_for_partials())

    def propagate(
        self, t: float, state: Floats, span_s: tuple[float, float], parameters: Parameters, partials: bool = False
    ) -> Trajectory:
        """The orbit through a GCRF state at `t`, forwards and backwards over a span.

        The partials for a parameter are those of a change to it at all times.
        """
        start_s, stop_s = min(span_s[0], t), max(span_s[1], t + REACH_S)
        backwards = list(self._steps(t, state, min(start_s, t - REACH_S), parameters, partials)) if start_s < t else []
        pieces = [[part[::-1] for part in piece] for piece in reversed(backwards)]
        pieces += self._steps(t, state, stop_s, parameters, partials)
        steps, series, partial_series = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
        edges = np.append(steps[:, 0] + np.minimum(steps[:, 1], 0), stop_s)
        return Trajectory(self.world.epoch, steps, edges, series, partial_series)

    def _steps(
        self, t: float, state: Floats, stop_s: float, parameters: Parameters, partials: bool
    ) -> Iterator[list[Floats]]:
        sensitivities = initial_partials(parameters.values.shape[1]) if partials else np.empty((6, 0))
        shapes = ((2,), (TERM_COUNT, 3), (TERM_COUNT, 3, sensitivities.shape[1]))
        rooms = [np.empty((_STEPS_AT_ONCE, *shape)) for shape in shapes]
        record = Record(np.array(state, dtype=float).reshape(2, 3), sensitivities, *rooms)
        breaks_s = np.union1d(self._breaks_s, parameters.changes_s)
        inside = breaks_s[(breaks_s > min(t, stop_s)) & (breaks_s < max(t, stop_s) - _SHORTEST_PIECE_S)]
        for end_s in [*inside[:: 1 if stop_s > t else -1].tolist(), stop_s]:
            while abs(end_s - t) > _SHORTEST_PIECE_S / 2:
                piece = Piece((t + end_s) / 2, record.state.ravel(), parameters.at((t + end_s) / 2))
                models = tuple(force.model(piece) for force in self.forces)
                earth, bodies = self.world.earth, self.world.bodies
                outcome, count, t = integrate(
                    models, self._limits, self._oblateness, earth, bodies, self._work, record, float(t), float(end_s)
                )
                if outcome == Outcome.REENTRY:
                    raise Reentry(
                        f"The spacecraft re-enters: it is below {REENTRY_HEIGHT_M / 1e3:.0f} km at "
                        f"{(self.world.epoch + t).iso()} UTC, {t / DAY_S:.2f} days from the epoch.",
                        t,
                    )
                if outcome == Outcome.STALLED:
                    raise PropagationFailed(f"The orbit cannot be integrated past {self.world.epoch + t}.", t)
                yield [room[:count].copy() for room in rooms]
