"""Many fits of a nominal orbit's measurements, each with its own drawn errors. A trial depends on its number alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from orbit.diagnostics import RunError
from orbit.display.progress import progress
from orbit.estimation.batch import Trial, all_rows, estimate
from orbit.estimation.measurements.tracking import Tracked
from orbit.estimation.position_only import PositionAlone, fitted_at_once
from orbit.estimation.problem import Measurements, Problem, Rows, Span
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.random import normals, stream
from orbit.propagation.ephemeris import Ephemeris

_TRIALS_AT_ONCE = 4096


def _draws(seed: int, what: str, trials: Integers, count: int) -> Floats:
    return normals(stream(seed, f"trial {what}"), 0 * trials, trials, count)


@dataclass(frozen=True)
class _Redrawn:
    """Measurements whose errors against the nominal orbit are replaced by drawn ones. They are taken whole."""

    original: Measurements
    shifts: dict[bool, list[Floats]]  # for each batch of the sample, and of all the rows
    true_own: Floats
    has_stated_errors: bool

    name = property(lambda self: self.original.name)
    unit = property(lambda self: self.original.unit)
    is_from_navigator = property(lambda self: self.original.is_from_navigator)
    sample_times = property(lambda self: self.original.sample_times)

    def rows(self, orbit: Ephemeris, own: Floats, span: Span, size: int, sample: bool) -> Iterator[Rows]:
        batches = self.original.rows(orbit, own - self.true_own, span, size, sample)
        for rows, shift in zip(batches, self.shifts[sample], strict=True):
            yield rows._replace(residual=rows.residual + shift)


class MonteCarlo:
    """A fit starts from the nominal values plus a draw of their errors. Any prior is centred there."""

    def __init__(self, problem: Problem, nominal: Trial, root: Floats, seed: int) -> None:
        self._problem, self._nominal, self._root, self._seed = problem, nominal, root, seed
        self._moving = len(problem.motion.unknowns)
        self._batches = [
            {sample: list(all_rows(problem, nominal, kind, sample)) for sample in (True, False)}
            for kind in range(len(problem.measurements))
        ]

    def _starts(self, trials: Integers) -> tuple[Floats, Floats]:
        """What is believed of all the unknowns, and how far the measurements' own are from their nominal values."""
        unknowns, moving = self._problem.unknowns, self._moving
        priors = np.hstack([(u.prior_sigma or 0) * _draws(self._seed, u.name, trials, 1) for u in unknowns])
        free = np.array([u.prior_sigma is None for u in unknowns])
        believed = self._nominal.values + free * (_draws(self._seed, "start", trials, len(unknowns)) @ self._root.T)
        believed[:, :moving] += priors[:, :moving]
        return believed, priors[:, moving:]

    def _noise(self, kind: int, trials: Integers) -> Floats:
        count = max(sum(rows.residual.size for rows in batches) for batches in self._batches[kind].values())
        return _draws(self._seed, f"{self._problem.measurements[kind].name} noise", trials, count)

    def one(self, trial: int) -> Floats:
        """The fitted unknowns; NaN if the fit fails."""
        (believed,), (true_own,) = self._starts(trials := np.array([trial]))
        measurements = []
        for kind, original in enumerate(self._problem.measurements):
            noise = self._nominal.screens[kind].scale * self._noise(kind, trials)[0]
            shifts = {sample: _shifts(batches, noise) for sample, batches in self._batches[kind].items()}
            measurements.append(_Redrawn(original, shifts, true_own, original.has_stated_errors))
        try:
            problem = replace(self._problem, measurements=measurements, believed=believed)
            return estimate(problem, lengthen=False).trial.values
        except RunError:
            return np.full(len(believed), np.nan)

    def fits(self, count: int) -> Floats:
        """A row of fitted unknowns for each trial."""
        rows, at_once = [], isinstance(self._problem.motion, PositionAlone)
        with progress("Monte Carlo", count) as advance, np.errstate(all="ignore"):
            for start in range(0, count, _TRIALS_AT_ONCE if at_once else 1):
                trials = np.arange(start, min(start + _TRIALS_AT_ONCE, count))
                rows.append(self._many(trials) if at_once else self.one(start))
                advance(start)
        return np.vstack(rows)

    def _many(self, trials: Integers) -> Floats:
        kinds = [kind for kind in self._problem.measurements if isinstance(kind, Tracked)]
        noise = np.hstack([self._noise(kind, trials) for kind in range(len(kinds))])
        return fitted_at_once(self._problem, kinds, *self._starts(trials), noise)


def _shifts(batches: list[Rows], noise: Floats) -> list[Floats]:
    shifts, used = [], 0
    for rows in batches:
        draws, used = noise[used : used + rows.residual.size], used + rows.residual.size
        shifts.append(np.linalg.solve(rows.whitening, draws.reshape(*rows.residual.shape, 1))[..., 0] - rows.residual)
    return shifts
