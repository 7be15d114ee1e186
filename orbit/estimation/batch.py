"""Weighted batch least squares by Gauss-Newton iteration, on an arc that grows until it holds all the data."""

import functools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbit.constants import DAY_S
from orbit.diagnostics import NotConverged, RunError
from orbit.estimation.editing import Screen, screen_of, sizes_of, whitened
from orbit.estimation.information import Information, blind_direction
from orbit.estimation.problem import Problem, Rows, SensitiveOrbit, Span
from orbit.numerics.arrays import Floats
from orbit.propagation.propagator import PropagationFailed

_CELLS_AT_ONCE = 2**18
_GROWTH, _ITERATIONS_ON_THE_WAY = 5.0, 20
_NO_WORSE = 1.1  # the weights change too
_DOUBTFUL_M_S = 0.5  # a formal error of the velocity
_SETTLED, _SETTLED_ON_THE_WAY = 0.02, 3.0  # a correction, in standard deviations of the solution
_NUMERICAL_NOISE_M = 5e-4  # of 14 days' integration; it grows as time^1.5
_PLAUSIBLE_STATE = (1e6, 1e6, 1e6, 1e3, 1e3, 1e3)
ADVICE = "Check the force model, fit a span without manoeuvres, or give a first guess in [fit.initial]."


class Undetermined(RunError):
    """The data cannot determine an unknown."""


class Trial(NamedTuple):
    """Values of the unknowns, and how they fit a sample of the measurements within a span."""

    values: Floats
    span: Span
    orbit: SensitiveOrbit
    screens: list[Screen]


@dataclass(frozen=True)
class Estimate:
    trial: Trial
    inverse_root: Floats
    iterations: int  # on the whole arc

    @property
    def covariance(self) -> Floats:
        return self.inverse_root @ self.inverse_root.T


def estimate(problem: Problem, lengthen: bool = True) -> Estimate:
    values, done = np.array([unknown.value for unknown in problem.unknowns]), 0
    doubted = None
    for span in _arcs(problem) if lengthen else ():
        if doubted is not None:  # a short arc can lead a good guess astray
            values = min(values, doubted, key=functools.partial(_misfit_of, problem, span))
        rough = _iterate(problem, values, span, range(min(_ITERATIONS_ON_THE_WAY, problem.max_iterations)), final=False)
        doubted = values if np.linalg.norm(rough.inverse_root[3:6]) > _DOUBTFUL_M_S else None
        values, done = rough.trial.values, min(rough.iterations, 8)
    result = _iterate(problem, values, problem.span, range(done, problem.max_iterations), final=True)
    for unknown, sigma in zip(problem.unknowns, np.linalg.norm(result.inverse_root, axis=1), strict=True):
        if unknown.prior_sigma is None and sigma > (unknown.plausible_sigma or math.inf):
            raise Undetermined(
                f"The data cannot determine {unknown.name}: its standard deviation is {sigma:.3g}. "
                "Give it an a priori deviation, use more data, or do not solve for it."
            )
    return result


def _arcs(problem: Problem) -> Iterator[Span]:
    """Ever longer arcs about the first guess. Each holds more measurements, and the last holds all."""
    t, (first, last) = problem.motion.t, problem.span
    distances = np.sort(np.abs(np.concatenate([kind.sample_times for kind in problem.measurements]) - t))
    reach = max(problem.first_reach_s, distances[min(2, len(distances) - 1)])
    while reach < distances[-1]:
        yield max(first, t - reach), min(last, t + reach)
        reach = max(_GROWTH * reach, distances[np.searchsorted(distances, reach, side="right")])
    yield first, last


def all_rows(problem: Problem, trial: Trial, kind: int, sample: bool) -> Iterator[Rows]:
    size, own = max(_CELLS_AT_ONCE // len(trial.values), 256), trial.values[len(problem.motion.unknowns) :]
    return problem.measurements[kind].rows(trial.orbit, own, trial.span, size, sample)


def trial_of(problem: Problem, values: Floats, span: Span, soft: bool = False) -> Trial:
    trial = Trial(values, span, problem.motion.orbit(values[: len(problem.motion.unknowns)], span), [])
    for index, kind in enumerate(problem.measurements):
        sample = all_rows(problem, trial, index, sample=True)
        trial.screens.append(screen_of(sample, problem.edit_sigma, soft, kind.has_stated_errors, len(values)))
    return trial


def design(rows: Rows, orbit: SensitiveOrbit, count: int, factors: Floats) -> Floats:
    """Whitened rows, each times its factor: the partial derivatives by `count` unknowns, and then the residual."""
    whitening, partials = rows.whitening * factors[:, None, None], orbit.partials(rows.seconds)
    table = np.zeros((*rows.residual.shape, count + 1))
    table[..., : partials.shape[2]] = whitening @ rows.by_state @ partials
    if rows.by_own is not None:
        table[..., partials.shape[2] : count] = whitening @ rows.by_own
    table[..., count] = whitened(rows) * factors[:, None]
    table = table.reshape(-1, count + 1)
    if rows.clocks is not None and len(table):  # project each offset's column out of its own rows
        _, starts, group = np.unique(rows.clocks, return_index=True, return_inverse=True)
        column = whitening[:, 0]
        length_squared = np.maximum(np.add.reduceat(column**2, starts), 1e-300)
        table -= column * (np.add.reduceat(column * table, starts) / length_squared)[group]
    return table


def add_rows(information: Information, problem: Problem, trial: Trial, kind: int, sample: bool = False) -> None:
    screen = trial.screens[kind]
    for rows in all_rows(problem, trial, kind, sample):
        factors = np.sqrt(screen.weights(sizes_of(rows))) / screen.scale
        information.add(design(rows, trial.orbit, len(trial.values), factors))


def information_of(problem: Problem, trial: Trial, final: bool = True) -> Information:
    count = len(trial.values)
    information = Information(count)
    for kind in range(len(problem.measurements)):
        add_rows(information, problem, trial, kind, sample=not final)
    priors = np.zeros((count, count + 1))
    for k, unknown in enumerate(problem.unknowns):
        if sigma := unknown.prior_sigma:
            priors[k, k], priors[k, count] = 1 / sigma, (unknown.value - trial.values[k]) / sigma
        elif not final and (sigma := unknown.plausible_sigma or (k < 6 and _PLAUSIBLE_STATE[k])):
            priors[k, k] = 1 / sigma  # damps the step, and pulls nowhere
    information.add(priors)
    information.consider([unknown.prior_sigma or 0.0 for unknown in problem.unknowns if unknown.is_considered])
    return information


def _iterate(problem: Problem, values: Floats, span: Span, turns: range, final: bool) -> Estimate:
    """Short arcs need only bring the next one within reach: they use the sample, and may stop unsettled."""
    try:
        trial = trial_of(problem, values, span, soft=not final)
    except PropagationFailed as failure:
        raise NotConverged(f"The fit does not converge, for its trial orbit fails. {failure}", 0) from failure
    settled = False
    for iteration in (turn + 1 for turn in turns):
        information = information_of(problem, trial, final)
        if not np.isfinite(information.root).all():
            raise NotConverged(f"The fit does not converge: its trial orbit is too far away. {ADVICE}", iteration)
        if (blind := blind_direction(information.root)) is not None:
            names = [unknown.name for unknown, part in zip(problem.unknowns, blind, strict=True) if abs(part) > 0.2]
            raise Undetermined(
                f"The data cannot determine {', '.join(names[:6]) or 'all the unknowns'}: no measurement responds "
                f"to {'it' if len(names) == 1 else 'a combination of them'}. Use more data, or solve for less."
            )
        inverse_root = information.inverse_root()
        step = inverse_root @ information.right_side
        settled = _is_negligible(trial, information, step, _SETTLED if final else _SETTLED_ON_THE_WAY)
        if settled and not final:
            return Estimate(trial._replace(values=trial.values + step), inverse_root, iteration)
        trial = _advanced(problem, trial, information, final, iteration)
        if settled:
            break
    if final and not settled:
        raise NotConverged(
            f"The fit does not converge within fit.max_iterations = {turns.stop}; the weighted RMS is "
            f"{_misfit(trial):.4g}. {ADVICE}",
            turns.stop,
        )
    return Estimate(trial, inverse_root, iteration)


def _misfit(trial: Trial) -> float:
    return math.sqrt(np.mean([screen.rms**2 for screen in trial.screens]))


def _misfit_of(problem: Problem, span: Span, values: Floats) -> float:
    try:
        return float(np.nan_to_num(_misfit(trial_of(problem, values, span, soft=True)), nan=math.inf))
    except PropagationFailed:
        return math.inf


def _is_negligible(trial: Trial, information: Information, step: Floats, tolerance: float) -> bool:
    scatter = max(screen.rms / screen.scale for screen in trial.screens)
    if np.linalg.norm(information.right_side) < tolerance * scatter:
        return True
    partials = trial.orbit.partials(np.linspace(*trial.span, 7))[:, :3]
    moved_m = np.linalg.norm(partials @ step[: partials.shape[2]], axis=1).max()
    return bool(moved_m < _NUMERICAL_NOISE_M * max(1, (trial.span[1] - trial.span[0]) / (14 * DAY_S)) ** 1.5)


def _advanced(problem: Problem, trial: Trial, information: Information, final: bool, iteration: int) -> Trial:
    """The step, damped ever more in its weak directions until it leaves an orbit that is no worse.

    Along a curved valley a good step climbs the side, so a step that is worse gets a second one to come back down.
    """
    scales = np.zeros(len(trial.values))
    scales[: min(len(problem.motion.unknowns), 6)] = (1, 1, 1, 1e3, 1e3, 1e3)[: len(problem.motion.unknowns)]
    length_m = np.linalg.norm(scales * information.step(0 * scales))
    for shrinks in range(8):
        damping = (
            scales * np.linalg.norm(information.right_side) * 4**shrinks / (4 * length_m) if shrinks else 0 * scales
        )
        with suppress(PropagationFailed):
            tried = trial_of(problem, trial.values + information.step(damping), trial.span, not final)
            if _misfit(tried) > _NO_WORSE * _misfit(trial) + 1:
                back = information_of(problem, tried, final).step(damping)
                tried = trial_of(problem, tried.values + back, trial.span, not final)
            if _misfit(tried) <= _NO_WORSE * _misfit(trial) + 1:
                return tried
    raise NotConverged(f"The fit does not converge: no correction improves it. {ADVICE}", iteration)
