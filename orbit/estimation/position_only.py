"""The position alone, from measurements at one instant (Pavloff 1993, 2.1.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbit.earth.time import Instant
from orbit.estimation.measurements.tracking import Tracked
from orbit.estimation.problem import STATE_NAMES, Problem, Span, Unknown
from orbit.numerics.arrays import Floats

_MOST_ITERATIONS, _SETTLED = 25, 0.02


@dataclass(frozen=True)
class Passing:
    """A position at the epoch, or one for each time asked for. The velocity serves only for the light time."""

    epoch: Instant
    position: Floats
    velocity: Floats

    def states(self, seconds: Floats) -> Floats:
        return np.hstack([self.position + np.outer(seconds, self.velocity), np.tile(self.velocity, (len(seconds), 1))])

    def partials(self, seconds: Floats) -> Floats:
        return np.tile(np.eye(6, 3), (len(seconds), 1, 1))


@dataclass(frozen=True)
class PositionAlone:
    """A fit's motion with three unknowns."""

    epoch: Instant
    state: Floats
    t = 0.0

    @property
    def unknowns(self) -> list[Unknown]:
        return [Unknown(name, float(value)) for name, value in zip(STATE_NAMES[:3], self.state, strict=False)]

    def orbit(self, values: Floats, span: Span) -> Passing:
        return Passing(self.epoch, values, self.state[3:])


def fitted_at_once(problem: Problem, kinds: Sequence[Tracked], believed: Floats, own: Floats, noise: Floats) -> Floats:
    """The Gauss-Newton iteration of `batch.estimate`, for many trials side by side; NaN where it does not settle.

    Each argument has a row for each trial: where it starts, the true own unknowns, and each series' whitened noise.
    """
    values, unknowns = believed.copy(), problem.unknowns
    solved = sum(not unknown.is_considered for unknown in unknowns)
    priors = np.diag([1 / (unknown.prior_sigma or np.inf) for unknown in unknowns])[:solved]
    every, going = [(kind, series) for kind in kinds for series in kind.series], np.arange(len(values))
    for _ in range(_MOST_ITERATIONS):
        table = np.zeros((len(going), len(every) + solved, solved + 1))
        orbit = problem.motion.orbit(values[going, :3], (0.0, 0.0))
        for k, (kind, series) in enumerate(every):
            rows = kind.rows_of(series.where(np.zeros(len(going), int)), orbit, values[going, 3:] - own[going])
            assert rows.by_own is not None
            parts = rows.by_state[:, 0, :3], rows.by_own[:, 0, : solved - 3], rows.residual
            table[:, k] = rows.whitening[:, 0] * np.hstack(parts)
        table[:, : len(every), -1] += noise[going]
        table[:, len(every) :, :-1] = priors[:, :solved]
        table[:, len(every) :, -1] = (believed - values)[going] @ priors.T
        triangles = np.asarray(np.linalg.qr(np.nan_to_num(table), mode="r"))[:, :solved]
        lost = ~np.diagonal(triangles, axis1=1, axis2=2).all(axis=1) | np.isnan(table).any(axis=(1, 2))
        values[going[lost]], going, triangles = np.nan, going[~lost], triangles[~lost]
        values[going, :solved] += np.linalg.solve(triangles[..., :-1], triangles[..., -1:])[..., 0]
        if not len(going := going[np.linalg.norm(triangles[..., -1], axis=1) > _SETTLED]):
            break
    values[going] = np.nan
    return values
