"""Signs of a manoeuvre that a fit has not modelled.

A fit across a burn either follows one side and rejects the other as outliers, or misses both. So we look at where its
rejections lie, and at whether one impulse would explain its residuals.

An impulse Δv at the time τ moves the orbit after τ as a change G(τ)·Δv of the initial state would, where G(τ) is the
last three columns of the inverse of the transition matrix Φ(τ). That makes the test of each τ a linear one.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orbit.constants import EARTH_GM_M3_S2
from orbit.estimation.batch import Trial, all_rows, design
from orbit.estimation.editing import sizes_of
from orbit.estimation.problem import Problem, SensitiveOrbit
from orbit.numerics.arrays import Booleans, Floats, Integers
from orbit.propagation.elements import elements_of, orbit_frames

_SHORTEST_RUN = 5  # in times of measurement
_SHORTEST_RUN_AT_AN_END = 3
_LONGEST_INTERRUPTION = 2  # of a run, by times that are kept
# A run that no impulse explains must last long, or go far past the limit: the ionosphere at a perigee does neither.
_LONG_RUN_S, _FAR_LIMITS = 1800.0, 10.0
_GRID_TIMES, _GRID_STEP_S = (500, 20_000), 60.0  # the fewest and the most times at which an impulse is tried
_FEWEST_SPARE_ROWS = 30
# The share of the residuals' variance that an impulse must explain. Over a short arc a wrong force has few shapes, and
# an impulse mimics it more easily.
_TELLING_SHARE, _TELLING_SHARE_OF_SHORT_ARC, _SHORT_ARC_REVOLUTIONS = 0.75, 0.95, 6
_TELLING_SHARE_OF_RUNS = 0.9
_LEAST_PROMINENCE_IN_SHORT_ARC = 0.3  # or it is only a detail of what wrong forces leave
_LEAST_IMPULSE_M_S = 2e-3  # an eclipse or a perigee pass, wrongly modelled, acts as a smaller one
_MOST_IMPULSE_M_S = 500.0  # the test is linear: a larger one only says that the data has two orbits
_NOISE_ALONE_RMS = 2.0  # in stated deviations: no impulse can explain that share of so little
_DRAG_INTERVAL_S, _MOST_DRAG_INTERVALS = 6 * 3600.0, 24  # a storm changes the air's density within hours
_MOST_OTHER_UNKNOWNS = 60
_LEAST_SQUARE = 1e-13  # of a singular value of unit columns that is not rounding


class Run(NamedTuple):
    """Rejections one after another."""

    start_s: float
    stop_s: float
    length: int  # in times of measurement
    begins_data: bool
    ends_data: bool
    peak: float  # its largest residual, in limits of rejection

    @property
    def is_telling(self) -> bool:
        return self.stop_s - self.start_s > _LONG_RUN_S or self.peak > _FAR_LIMITS


class Impulse(NamedTuple):
    t: float
    dv_m_s: Floats  # radial, along-track, cross-track
    share: float  # that it explains, of the variance that smooth forces leave in the residuals
    share_of_runs: float  # the same, but of the variance within runs of rejections; zero without any
    prominence: float  # the size of its effect on the measurements, over that of the residuals


class Manoeuvre(NamedTuple):
    t: float
    dv_m_s: Floats | None  # if one impulse explains the residuals
    run: Run | None


def likely_manoeuvre(problem: Problem, trial: Trial) -> Manoeuvre | None:
    """Return the manoeuvre that a fit's rejections or residuals point to, if any."""
    runs = [rejected_runs(*_excesses(problem, trial, kind)) for kind in range(len(problem.measurements))]
    longest = max((run for of_kind in runs for run in of_kind), key=lambda run: run.length, default=None)
    has_stated_errors = all(kind.has_stated_errors for kind in problem.measurements)
    if longest is None and has_stated_errors and max(screen.rms for screen in trial.screens) < _NOISE_ALONE_RMS:
        return None
    impulse = best_impulse(problem, trial, runs)
    if impulse is not None and _is_telling(impulse, trial, longest):
        is_plausible = np.linalg.norm(impulse.dv_m_s) < _MOST_IMPULSE_M_S
        return Manoeuvre(impulse.t, impulse.dv_m_s if is_plausible else None, longest)
    telling = [run for of_kind in runs for run in of_kind if run.is_telling]
    if not telling:
        return None
    run = max(telling, key=lambda run: run.length)
    return Manoeuvre(run.stop_s if run.begins_data else run.start_s, None, run)


def _is_telling(impulse: Impulse, trial: Trial, run: Run | None) -> bool:
    """Whether an impulse is too large, and explains too much, to stand for a wrong force.

    One near an end of the data moves few measurements. It need only explain their run of rejections.
    """
    if np.linalg.norm(impulse.dv_m_s) < _LEAST_IMPULSE_M_S:
        return False
    if run is not None and (run.begins_data or run.ends_data) and impulse.share_of_runs > _TELLING_SHARE_OF_RUNS:
        return True
    a_m = elements_of(trial.orbit.states(np.array([impulse.t]))[0], EARTH_GM_M3_S2).a
    period_s = 2 * math.pi * math.sqrt(abs(a_m) ** 3 / EARTH_GM_M3_S2)
    if trial.span[1] - trial.span[0] < _SHORT_ARC_REVOLUTIONS * period_s:
        return impulse.share > _TELLING_SHARE_OF_SHORT_ARC and impulse.prominence > _LEAST_PROMINENCE_IN_SHORT_ARC
    return impulse.share > _TELLING_SHARE


def _excesses(problem: Problem, trial: Trial, kind: int) -> tuple[Floats, Floats]:
    """Return the times of one kind's sample, and the median size of each time's residuals over the limit."""
    pieces = list(all_rows(problem, trial, kind, sample=True))
    seconds = np.concatenate([np.empty(0), *(rows.seconds for rows in pieces)])
    sizes = np.concatenate([np.empty(0), *map(sizes_of, pieces)])
    order = np.lexsort((sizes, seconds))
    times, firsts, counts = np.unique(seconds[order], return_index=True, return_counts=True)
    return times, sizes[order][firsts + counts // 2] / trial.screens[kind].limit


def rejected_runs(times: Floats, excesses: Floats) -> list[Run]:
    """Return the runs of rejections that are too long for chance."""
    places = np.flatnonzero(excesses > 1)
    groups = np.split(places, np.flatnonzero(np.diff(places) > 1 + _LONGEST_INTERRUPTION) + 1)
    runs = []
    for group in filter(len, groups):
        first, last = group[0], group[-1]
        run = Run(times[first], times[last], len(group), first == 0, last == len(times) - 1, excesses[group].max())
        if run.length >= (_SHORTEST_RUN_AT_AN_END if run.begins_data or run.ends_data else _SHORTEST_RUN):
            runs.append(run)
    return runs


def best_impulse(problem: Problem, trial: Trial, runs: list[list[Run]]) -> Impulse | None:
    """Return the impulse that best explains the residuals, or None if they are too few to tell.

    The fit's own unknowns and some smooth accelerations are solved for beside it. Those stand for wrong drag or
    radiation pressure, which an impulse would otherwise mimic.
    """
    seconds, is_in_run, table = _linear_problem(problem, trial, runs)
    start_s, stop_s = trial.span
    grid_s = np.linspace(start_s, stop_s, np.clip(round((stop_s - start_s) / _GRID_STEP_S), *_GRID_TIMES))
    to_initial = _impulse_as_initial_change(trial.orbit, grid_s)
    by_state, residuals = table[:, :6], table[:, -1]
    rates = _smooth_forces(trial.orbit, grid_s, to_initial)
    smooth = [np.sum(by_state * _integral(grid_s, rate, seconds), axis=1) for rate in rates]
    others = _orthonormal(np.column_stack([table[:, :-1], *smooth]))
    residuals = residuals - others @ (others.T @ residuals)
    if len(residuals) - others.shape[1] < _FEWEST_SPARE_ROWS or not residuals.any():
        return None

    # For each τ, sums over the rows after it give the normal equations of Δv, with the other unknowns eliminated.
    firsts = np.searchsorted(seconds, grid_s)
    overlap = to_initial.swapaxes(1, 2) @ _sums_from(firsts, by_state, others)
    whole = to_initial.swapaxes(1, 2) @ _sums_from(firsts, by_state, by_state) @ to_initial
    normal = whole - overlap @ overlap.swapaxes(1, 2)
    right_side = to_initial.swapaxes(1, 2) @ _sums_from(firsts, by_state, residuals[:, None])
    damping = 1e-12 * np.trace(whole, axis1=1, axis2=2) + 1e-300  # near either end the equations are singular
    impulses = np.linalg.solve(normal + damping[:, None, None] * np.eye(3), right_side)
    shares = np.sum(impulses * right_side, axis=(1, 2)) / (residuals @ residuals)
    best = int(np.argmax(np.where(shares <= 1, shares, 0)))
    effect = by_state @ (to_initial[best] @ impulses[best, :, 0]) * (seconds >= grid_s[best])
    prominence = float(np.linalg.norm(effect) / np.linalg.norm(table[:, -1]))
    share_of_runs = 0.0
    if is_in_run.any():
        remainder = residuals - effect + others @ (others.T @ effect)
        share_of_runs = 1 - np.sum(remainder[is_in_run] ** 2) / np.sum(residuals[is_in_run] ** 2)
    return Impulse(float(grid_s[best]), impulses[best, :, 0], float(shares[best]), float(share_of_runs), prominence)


def _linear_problem(problem: Problem, trial: Trial, runs: list[list[Run]]) -> tuple[Floats, Booleans, Floats]:
    """Return the sample in time order, without lone outliers: the times, which are in runs, and the whitened rows."""
    count = len(trial.values)
    columns = [*range(count if count <= _MOST_OTHER_UNKNOWNS else 6), count]
    pieces = [(np.empty(0), np.empty(0, bool), np.empty((0, len(columns))))]
    for kind, screen in enumerate(trial.screens):
        for rows in all_rows(problem, trial, kind, sample=True):
            is_in_run = np.zeros(len(rows.seconds), bool)
            for run in runs[kind]:
                is_in_run |= (rows.seconds >= run.start_s) & (rows.seconds <= run.stop_s)
            is_kept = is_in_run | (screen.weights(sizes_of(rows)) >= 0.5)
            table = design(rows, trial.orbit, count, is_kept / screen.scale)[:, columns]
            measurement = np.repeat(np.arange(len(is_kept)), rows.residual.shape[1])
            kept = is_kept[measurement]
            pieces.append((rows.seconds[measurement][kept], is_in_run[measurement][kept], table[kept]))
    seconds, is_in_run, table = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
    order = np.argsort(seconds, kind="stable")
    return seconds[order], is_in_run[order], table[order]


def _impulse_as_initial_change(orbit: SensitiveOrbit, grid_s: Floats) -> Floats:
    """Return G(τ) at each time, for an impulse along the radial, along-track and cross-track axes."""
    kicks = np.zeros((len(grid_s), 6, 3))
    kicks[:, 3:] = orbit_frames(orbit.states(grid_s)).swapaxes(1, 2)
    pieces = np.array_split(np.arange(len(grid_s)), 1 + len(grid_s) // 500)  # there may be thousands of other unknowns
    transitions = np.concatenate([orbit.partials(grid_s[piece])[:, :, :6].copy() for piece in pieces])
    return np.asarray(np.linalg.solve(transitions, kicks), dtype=np.float64)


def _smooth_forces(orbit: SensitiveOrbit, grid_s: Floats, to_initial: Floats) -> Iterator[Floats]:
    """Yield G(τ)·a(τ) for each of some accelerations a.

    On each axis one is constant, and two turn once a revolution. Along track there is also one for every few hours.
    """
    axes = orbit_frames(orbit.states(grid_s))
    cosine, sine = axes[0, :2] @ axes[:, 0].T
    for shape in (np.ones(len(grid_s)), cosine, sine):
        yield from (to_initial[:, :, axis] * shape[:, None] for axis in range(3))
    interval_count = min(math.ceil((grid_s[-1] - grid_s[0]) / _DRAG_INTERVAL_S), _MOST_DRAG_INTERVALS)
    for start_s in np.linspace(grid_s[0], grid_s[-1], interval_count, endpoint=False)[1:]:
        yield to_initial[:, :, 1] * (grid_s >= start_s)[:, None]


def _integral(grid_s: Floats, rate: Floats, seconds: Floats) -> Floats:
    """Return the integral of a tabulated rate from the grid's start to each of the seconds, by trapezoids."""
    integral = (grid_s[1] - grid_s[0]) * (np.cumsum(rate, axis=0) - (rate + rate[0]) / 2)
    return np.column_stack([np.interp(seconds, grid_s, column) for column in integral.T])


def _orthonormal(columns: Floats) -> Floats:
    """Return an orthonormal basis of what some columns span."""
    lengths = np.linalg.norm(columns, axis=0)
    basis = columns[:, lengths > 0] / lengths[lengths > 0]
    for _ in range(2):  # the second round removes the first one's rounding
        squares, directions = np.linalg.eigh(basis.T @ basis)
        is_spanned = squares > _LEAST_SQUARE
        basis = basis @ (directions[:, is_spanned] / np.sqrt(squares[is_spanned]))
    return np.asarray(basis, dtype=np.float64)


def _sums_from(firsts: Integers, left: Floats, right: Floats) -> Floats:
    """Return, for each of some rising rows, the sum from there on of the outer products of two tables' rows."""
    sums = np.zeros((len(firsts), left.shape[1], right.shape[1]))
    starts = np.unique(firsts[firsts < len(left)])
    places = np.searchsorted(starts, firsts[firsts < len(left)])
    for column in range(left.shape[1]):
        between_starts = np.add.reduceat(left[:, column, None] * right, starts)
        sums[: len(places), column] = np.cumsum(between_starts[::-1], axis=0)[::-1][places]
    return sums
