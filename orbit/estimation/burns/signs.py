"""Signs of a manoeuvre that a fit has not modelled.

A fit across a burn either follows one side and rejects the other as outliers, or misses both. So we look at where its
rejections lie, and at whether one impulse would explain its residuals (`impulse.py`).
"""

from typing import NamedTuple

import numpy as np

from orbit.constants import EARTH_GM_M3_S2
from orbit.estimation.burns.impulse import LEAST_BURN_M_S, Impulse, best_impulse
from orbit.estimation.problem import Problem, Span
from orbit.estimation.trial import Trial, rows_of
from orbit.numerics.arrays import Floats
from orbit.propagation.elements import elements_of, period_s

_SHORTEST_RUN = 5  # in times of measurement
_SHORTEST_RUN_AT_AN_END = 3
_LONGEST_INTERRUPTION = 2  # of a run, by times that are kept

# A run that no impulse explains must last long, or go far past the limit: the ionosphere at a perigee does neither.
_LONG_RUN_S = 1800.0
_FAR_LIMITS = 10.0

# The share of the residuals' variance that an impulse must explain. Over a short arc a wrong force has few shapes, and
# an impulse mimics it more easily.
_TELLING_SHARE = 0.75
_TELLING_SHARE_OF_SHORT_ARC = 0.95
_SHORT_ARC_REVOLUTIONS = 6
_TELLING_SHARE_OF_RUNS = 0.9

_LEAST_PROMINENCE_IN_SHORT_ARC = 0.3  # or it is only a detail of what wrong forces leave
_MOST_IMPULSE_M_S = 500.0  # the test is linear: a larger one only says that the data has two orbits
_NOISE_ALONE_RMS = 2.0  # in stated deviations: no impulse can explain that share of so little


class RejectedRun(NamedTuple):
    """Rejections one after another."""

    start_s: float
    stop_s: float
    length: int  # in times of measurement
    begins_data: bool
    ends_data: bool
    peak: float  # its largest residual, in limits of rejection

    @property
    def is_telling(self) -> bool:
        """Whether it points to a manoeuvre even if no impulse explains it."""
        return self.stop_s - self.start_s > _LONG_RUN_S or self.peak > _FAR_LIMITS


class LikelyManoeuvre(NamedTuple):
    """When the orbit seems to change, and what shows it."""

    t: float
    dv_m_s: Floats | None  # if one impulse explains the residuals
    run: RejectedRun | None


def likely_manoeuvre(problem: Problem, trial: Trial) -> LikelyManoeuvre | None:
    """Return the manoeuvre that a fit's rejections or residuals point to, if any."""
    runs = _runs_by_kind(problem, trial)
    longest = max((run for of_kind in runs for run in of_kind), key=lambda run: run.length, default=None)
    has_stated_errors = all(kind.has_stated_errors for kind in problem.measurements)
    if longest is None and has_stated_errors and max(test.rms for test in trial.outlier_tests) < _NOISE_ALONE_RMS:
        return None
    impulse = best_impulse(problem, trial, _spans_of(runs))
    if impulse is not None and _is_telling(impulse, trial, longest):
        is_plausible = np.linalg.norm(impulse.dv_m_s) < _MOST_IMPULSE_M_S
        return LikelyManoeuvre(impulse.t, impulse.dv_m_s if is_plausible else None, longest)
    telling = [run for of_kind in runs for run in of_kind if run.is_telling]
    if not telling:
        return None
    run = max(telling, key=lambda run: run.length)
    return LikelyManoeuvre(run.stop_s if run.begins_data else run.start_s, None, run)


def _runs_by_kind(problem: Problem, trial: Trial) -> list[list[RejectedRun]]:
    """Return each kind of measurement's runs of rejections."""
    return [rejected_runs(*_excesses(problem, trial, kind)) for kind in range(len(problem.measurements))]


def rejected_spans(problem: Problem, trial: Trial) -> list[list[Span]]:
    """Return when each kind of measurement's runs of rejections start and stop."""
    return _spans_of(_runs_by_kind(problem, trial))


def _spans_of(runs: list[list[RejectedRun]]) -> list[list[Span]]:
    """Return when each of some runs starts and stops."""
    return [[(run.start_s, run.stop_s) for run in of_kind] for of_kind in runs]


def _is_telling(impulse: Impulse, trial: Trial, run: RejectedRun | None) -> bool:
    """Return whether an impulse is too large, and explains too much, to stand for a wrong force.

    One near an end of the data moves few measurements. It need only explain their run of rejections.
    """
    if np.linalg.norm(impulse.dv_m_s) < LEAST_BURN_M_S:
        return False
    if run is not None and (run.begins_data or run.ends_data) and impulse.share_of_runs > _TELLING_SHARE_OF_RUNS:
        return True
    a_m = elements_of(trial.orbit.states(np.array([impulse.t]))[0], EARTH_GM_M3_S2).a
    revolution_s = period_s(abs(a_m), EARTH_GM_M3_S2)
    if trial.span[1] - trial.span[0] < _SHORT_ARC_REVOLUTIONS * revolution_s:
        return impulse.share > _TELLING_SHARE_OF_SHORT_ARC and impulse.prominence > _LEAST_PROMINENCE_IN_SHORT_ARC
    return impulse.share > _TELLING_SHARE


def _excesses(problem: Problem, trial: Trial, kind: int) -> tuple[Floats, Floats]:
    """Return the times of one kind's sample, and the median size of each time's residuals over the limit."""
    pieces = list(rows_of(problem, trial, kind, sample_only=True))
    seconds = np.concatenate([np.empty(0), *(rows.seconds for rows in pieces)])
    sizes = np.concatenate([np.empty(0), *(rows.sizes() for rows in pieces)])
    order = np.lexsort((sizes, seconds))
    times, firsts, counts = np.unique(seconds[order], return_index=True, return_counts=True)
    medians = sizes[order][firsts + counts // 2]
    return times, medians / trial.outlier_tests[kind].limit


def rejected_runs(times: Floats, excesses: Floats) -> list[RejectedRun]:
    """Return the runs of rejections that are too long for chance."""
    places = np.flatnonzero(excesses > 1)
    groups = np.split(places, np.flatnonzero(np.diff(places) > 1 + _LONGEST_INTERRUPTION) + 1)
    runs = []
    for group in filter(len, groups):
        run = RejectedRun(
            start_s=times[group[0]],
            stop_s=times[group[-1]],
            length=len(group),
            begins_data=group[0] == 0,
            ends_data=group[-1] == len(times) - 1,
            peak=excesses[group].max(),
        )
        shortest = _SHORTEST_RUN_AT_AN_END if run.begins_data or run.ends_data else _SHORTEST_RUN
        if run.length >= shortest:
            runs.append(run)
    return runs
