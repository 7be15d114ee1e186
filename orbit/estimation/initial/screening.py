"""Judging a solution of six measurements by all of them, after refining it with the full models."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from orbit.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M
from orbit.diagnostics import RunError
from orbit.earth.time import Instant
from orbit.estimation.batch import Estimate, Undetermined, all_rows, estimate
from orbit.estimation.editing import sizes_of
from orbit.estimation.initial.equations import LENGTH_M, SPEED_M_S
from orbit.estimation.problem import Problem, Rows, Span
from orbit.numerics.arrays import Floats
from orbit.propagation.elements import elements_of
from orbit.propagation.kepler import Conic
from orbit.propagation.propagator import Reentry
from orbit.tracking.series import Series

# Two-body motion and six measurements' errors leave up to about so much, in the equations' units
_SLACK, _MOST_MISFIT = 0.02, 3.0
_LOWEST_M = 0.9 * EARTH_RADIUS_M  # of a perigee that is worth refining
_MOST_ROWS = 200  # of each series, in a first look


@dataclass(frozen=True)
class Candidate:
    two_body: Floats  # the GCRF state at the search's time
    t: float
    origin: str
    objection: str | None  # None if accepted
    misfit: float  # of the two-body orbit in the window, in units of what is to be expected
    weighted_rms: dict[str, float]  # by type of measurement, like the next
    rms: dict[str, float]
    chi_square: float
    refined: Estimate | None = field(default=None, repr=False)

    @property
    def state(self) -> Floats:
        return self.refined.trial.values[:6] if self.refined else self.two_body


@dataclass(frozen=True)
class Judge:
    problem: Problem
    series: list[Series]  # thinned, within the window
    epoch: Instant
    window: Span
    accept_rms: float

    @classmethod
    def of(cls, problem: Problem, every: list[Series], epoch: Instant, window: Span, accept_rms: float) -> "Judge":
        inside = [one.where((one.seconds >= window[0] - 1e-3) & (one.seconds <= window[1] + 1e-3)) for one in every]
        thinned = [
            one.where(slice(None, None, 1 + len(one.seconds) // _MOST_ROWS)) for one in inside if len(one.seconds)
        ]
        reach_s = max(problem.motion.t - window[0], window[1] - problem.motion.t) + 601
        return cls(replace(problem, first_reach_s=reach_s), thinned, epoch, window, accept_rms)

    def first_look(self, state: Floats, origin: str) -> Candidate:
        """With two-body motion. An objection of None here means only that it is worth refining."""
        t, elements = self.problem.motion.t, elements_of(state, EARTH_GM_M3_S2)
        orbit, misfits, squares = Conic(self.epoch, t, state), [0.0], dict[str, list[Floats]]()
        for series in self.series:
            residuals = series.wrapped(series.values - series.computed(orbit).values)
            slack = _SLACK * (1.0 if series.kind.angle_type else SPEED_M_S if series.kind.is_rate else LENGTH_M)
            misfits.append(float(np.nan_to_num(np.median(np.abs(residuals)), nan=np.inf)) / (slack + series.sigma))
            sizes = np.column_stack([residuals / series.sigma, residuals / series.kind.unit.size])
            squares.setdefault(series.type_name, []).append(sizes**2)
        objection = None
        if elements.a < 0:
            objection = "it escapes the Earth"
        elif not elements.a * (1 - elements.e) > _LOWEST_M:
            objection = "it passes inside the Earth"
        elif max(misfits) > _MOST_MISFIT:
            objection = f"it is far from the {self.series[int(np.argmax(misfits)) - 1].type_name} measurements"
        return Candidate(state, t, origin, objection, max(misfits), *_summed(squares))

    def refined(self, candidate: Candidate) -> Candidate:
        believed = np.array([*candidate.two_body, *(unknown.value for unknown in self.problem.unknowns[6:])])
        problem = replace(self.problem, believed=believed)
        try:
            result = estimate(problem)
        except RunError as failure:
            return replace(candidate, objection=_objection_from(failure))
        squares = {
            kind.name: [_kept_squares(rows, result, k) for rows in all_rows(problem, result.trial, k, sample=False)]
            for k, kind in enumerate(problem.measurements)
        }
        weighted, rms, chi_square = _summed(squares)
        worst, objection = max(weighted, key=lambda name: weighted[name]), None
        elements = elements_of(result.trial.values[:6], EARTH_GM_M3_S2)
        if weighted[worst] > self.accept_rms:
            objection = f"its {worst} residuals are {weighted[worst]:.3g} times their stated deviation"
        elif not elements.a * (1 - elements.e) > EARTH_RADIUS_M or elements.a < 0:
            objection = "it escapes the Earth" if elements.a < 0 else "it passes inside the Earth"
        elif not all(series.is_clear(result.trial.orbit, masks=False).all() for series in self.series):
            objection = "the Earth would have hidden it"
        return replace(
            candidate, objection=objection, weighted_rms=weighted, rms=rms, chi_square=chi_square, refined=result
        )


def _objection_from(failure: RunError) -> str:
    """Return why a candidate is rejected, when its refinement has failed."""
    if isinstance(failure, Undetermined):
        return "the data cannot determine it"
    if isinstance(failure, Reentry) or isinstance(failure.__cause__, Reentry):
        return "it re-enters"
    return "its refinement does not converge"


def _kept_squares(rows: Rows, result: Estimate, kind: int) -> Floats:
    sizes = sizes_of(rows)
    kept: Floats = np.column_stack([sizes, rows.residual])[result.trial.screens[kind].weights(sizes) >= 0.5]
    return kept**2


def _summed(squares: dict[str, list[Floats]]) -> tuple[dict[str, float], dict[str, float], float]:
    """From the weighted and the plain squares of each residual."""
    tables = {name: np.vstack(parts) for name, parts in squares.items()}
    weighted, plain = ({name: math.sqrt(table[:, k].mean()) for name, table in tables.items()} for k in (0, 1))
    return weighted, plain, float(sum(table[:, 0].sum() for table in tables.values()))
