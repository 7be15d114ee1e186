"""`orbit accuracy`: how well these measurements would determine this orbit."""

import functools
import math
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from orbit.constants import DAY_S
from orbit.diagnostics import InputError, warn
from orbit.estimation.batch import all_rows, estimate, trial_of
from orbit.estimation.covariance import linear_errors
from orbit.estimation.monte_carlo import MonteCarlo
from orbit.estimation.position_only import PositionAlone
from orbit.estimation.problem import Problem
from orbit.formats.in_memory import InMemory
from orbit.numerics.arrays import Floats
from orbit.propagation.elements import orbit_frames
from orbit.propagation.propagator import PropagationFailed
from orbit.results.accuracy import Accuracy, Errors, draw
from orbit.scenario.loading import Overrides, ScenarioSource, Source, load
from orbit.scenario.schema import Scenario
from orbit.setup.ephemeris import as_scenario, name_of, require_contents
from orbit.setup.first_guess import problem_with_first_guess
from orbit.setup.network import schedule_measurements
from orbit.setup.problem import Data, Input, build_problem, fit_settings, read_measurements

MAX_SWEEP = 1000
_TIME_COUNT = 241
_LARGEST_ERROR = 0.003  # of the orbit's radius or speed: 20 km in a low orbit, 130 km in a geostationary one


def accuracy(
    source: ScenarioSource | InMemory,
    *,
    scenario: ScenarioSource | None = None,
    sweep: tuple[str, Sequence[Any]] | None = None,
    plot: Source | None = None,
    overrides: Overrides | None = None,
    overwrite: bool = False,
) -> Accuracy:
    """The linear covariance and a Monte Carlo of fits, for a scenario's network or for a file of measurements.

    `scenario` goes over the one stored with a file. `sweep` is a scenario key and its values, each assessed too.
    """
    key, values = (sweep[0], np.asarray(sweep[1], dtype=object).tolist()) if sweep else (None, [])
    if sweep and not 0 < len(values) <= MAX_SWEEP:
        raise InputError(f"The sweep has {len(values):,} values; from 1 to {MAX_SWEEP:,} would do.")
    changes = [dict(overrides or {}), *({**(overrides or {}), str(key): value} for value in values)]
    assess: Callable[[Scenario], Accuracy]
    if (network := as_scenario(source)) is not None:
        if scenario is not None:
            raise InputError(f"{name_of(source)} is a scenario itself, so --scenario would do nothing.")
        cases = [load(Scenario, network, change) for change in changes]
        assess = _of_network
    else:
        measurements = Path(source) if isinstance(source, str | os.PathLike) else require_contents(source)
        cases = [fit_settings([measurements], scenario, change) for change in changes]
        assess = functools.partial(_of_measurements, measurements, name_of(source))
    with ExitStack() as stack:
        if plot is not None:
            from orbit.display.figures import figure

            drawing = stack.enter_context(figure(plot, overwrite))
        result = replace(assess(cases[0]), sweep_key=key, sweep_values=values, sweep=list(map(assess, cases[1:])))
        if plot is not None:
            draw(result, drawing)
    return result


def _of_network(settings: Scenario) -> Accuracy:
    alone = settings.accuracy.position_only
    truth, every = schedule_measurements(settings, at_epoch=alone)
    if not every:
        return Accuracy(False, truth.epoch.iso(), {}, [math.nan] * 3, math.inf)
    data, state = Data(truth.epoch), truth.states(np.zeros(1))[0]
    data.add_tracking(every, settings)
    if alone:
        if rates := [series.type_name for series in every if series.kind.is_rate]:
            raise InputError(f"{rates[0]} needs the velocity, which accuracy.position_only does not solve for.")
        problem, seconds = Problem(PositionAlone(truth.epoch, state), data.measurements, data.own), np.zeros(1)
    else:
        stop_s = max(DAY_S * settings.time.duration_days, data.span[1]) + DAY_S * settings.fit.predict_days
        problem, seconds = build_problem(settings, data, 0.0, state, (0.0, stop_s)), np.linspace(0, stop_s, _TIME_COUNT)
    return _assessed(problem, np.array([unknown.value for unknown in problem.unknowns]), seconds, settings)


def _of_measurements(source: Input, name: str, settings: Scenario) -> Accuracy:
    """The file gives the geometry and the stated errors, and its own fit the nominal orbit."""
    if settings.accuracy.position_only:
        warn(f"accuracy.position_only is for a scenario; {name} is assessed over its whole arc.")
    with ExitStack() as stack:
        data = read_measurements([source], settings, stack)
        seconds = np.linspace(data.span[0], data.span[1] + DAY_S * settings.fit.predict_days, _TIME_COUNT)
        problem = problem_with_first_guess(settings, data, (seconds[0], seconds[-1]))
        return _assessed(problem, estimate(problem).trial.values, seconds, settings)


def _assessed(problem: Problem, values: Floats, seconds: Floats, settings: Scenario) -> Accuracy:
    problem, moving = replace(problem, edit_sigma=0.0), len(problem.motion.unknowns)
    span = seconds[0], seconds[-1]
    try:
        nominal, orbit = trial_of(problem, values, problem.span), problem.motion.orbit(values[:moving], span)
    except PropagationFailed as failure:
        raise InputError(f"{failure} Raise the orbit, or shorten time.duration_days.") from None
    linear, states = linear_errors(problem, nominal), orbit.states(seconds)
    frames = orbit_frames(states)
    partials = (frames[:, None] @ orbit.partials(seconds).reshape(len(seconds), 2, 3, -1)).reshape(len(seconds), 6, -1)
    spread = partials @ linear.root[:moving]
    axes, lengths, _ = np.linalg.svd(spread[0, :3], full_matrices=False)
    weak = axes[:, 0] * np.sign(axes[np.abs(axes[:, 0]).argmax(), 0])
    counts = {
        kind.name: sum(len(rows.seconds) for rows in all_rows(problem, nominal, k, sample=False))
        for k, kind in enumerate(problem.measurements)
    }
    weak_error_m = math.inf if linear.is_singular else float(lengths[0])
    result = Accuracy(False, (orbit.epoch + seconds[0]).iso(), counts, weak.tolist(), weak_error_m)
    sizes = np.linalg.norm(spread[0].reshape(2, -1), axis=1) / np.linalg.norm(states[0].reshape(2, 3), axis=1)
    if linear.is_singular or not sizes.max() < _LARGEST_ERROR:
        return result
    unsolved = np.array([1, 1, 1, *[np.nan if moving == 3 else 1] * 3])
    parts = {source: float(np.sum((partials[0, :3] @ root[:moving]) ** 2)) for source, root in linear.by_source.items()}
    result = replace(
        result,
        determined=True,
        covariance=Errors.of(unsolved * np.sum(spread**2, axis=2)),
        shares={source: parts[source] / sum(parts.values()) for source in sorted(parts, key=lambda name: -parts[name])},
        times_s=(seconds - seconds[0]).tolist(),
    )
    if not (trials := settings.accuracy.trials):
        return result
    fits = MonteCarlo(problem, nominal, linear.root, settings.errors.seed).fits(trials)[:, :moving]
    misses = _misses(problem, fits[np.isfinite(fits[:, 0])], seconds, states, frames)
    result = replace(result, trials=trials, failed_trials=trials - len(misses[1]))
    if result.failed_trials:
        warn("Some fits of the Monte Carlo failed, so its errors are too small.")
    if not len(misses[1]):
        return result
    solved = slice(min(moving, 6))
    whitened = np.linalg.lstsq(spread[0, solved], misses[1][:, solved].T, rcond=1e-15)[0]
    return replace(
        result,
        monte_carlo=Errors.of(unsolved * misses[0]),
        chi_square=float(np.sum(whitened**2) / misses[1][:, solved].size),
    )


def _misses(problem: Problem, fits: Floats, seconds: Floats, states: Floats, frames: Floats) -> tuple[Floats, Floats]:
    """Along the nominal orbit's axes: the mean squares at each time, and each fit's own errors at the first."""
    if isinstance(problem.motion, PositionAlone):
        first = np.hstack([(fits - states[0, :3]) @ frames[0].T, 0 * fits])
        return np.sum(first**2, axis=0, keepdims=True) / max(len(fits), 1), first
    squares, firsts = np.zeros(states.shape), []
    for values in fits:
        try:
            misses = problem.motion.orbit(values, (seconds[0], seconds[-1])).states(seconds) - states
        except PropagationFailed:
            continue
        misses = (misses.reshape(-1, 2, 3) @ frames.swapaxes(1, 2)).reshape(-1, 6)
        squares += misses**2
        firsts.append(misses[0])
    return squares / max(len(firsts), 1), np.array(firsts)
