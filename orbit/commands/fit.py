"""`orbit fit`: from observations to an orbit, its covariance and a prediction."""

import itertools
import json
import math
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from orbit.constants import DAY_S, EARTH_GM_M3_S2
from orbit.diagnostics import InputError, RunError, recorded_warnings, warn
from orbit.estimation.batch import Estimate, estimate
from orbit.estimation.problem import Problem, SensitiveOrbit, Span
from orbit.formats import netcdf
from orbit.formats.output import claimed, format_of
from orbit.formats.provenance import recorded_inputs
from orbit.numerics.arrays import Floats
from orbit.propagation.elements import elements_of
from orbit.propagation.propagator import PropagationFailed
from orbit.results.fit import Fit, Parameter, add_orbit, add_parameters, add_residuals
from orbit.results.fit_checks import check_fit
from orbit.scenario.loading import Overrides, Source, as_toml, paths_of
from orbit.scenario.schema import Scenario
from orbit.setup.first_guess import problem_with_first_guess
from orbit.setup.problem import Data, fit_settings, read_measurements
from orbit.setup.tdm import two_way_kind
from orbit.setup.truth import element_keys

STEP_S = 60.0  # of the fitted ephemeris: it then interpolates to well under a millimetre
_HOPELESS_RMS = 1000.0  # in stated deviations


def fit(
    observations: Source | Sequence[Source],
    output: Source,
    *,
    scenario: Source | None = None,
    overrides: Overrides | None = None,
    overwrite: bool = False,
) -> Fit:
    """Fit an orbit to an observation file or to the positions of an ephemeris, to TDMs, or to both, and write it.

    The models come from the scenario stored with the observations, if any; `scenario` and `overrides` go over it.
    """
    format_of(output, ("nc",))
    paths = paths_of(observations)
    with ExitStack() as stack:
        inputs, warnings = stack.enter_context(recorded_inputs()), stack.enter_context(recorded_warnings())
        partial = stack.enter_context(claimed(output, overwrite, inputs=paths))
        settings = fit_settings(paths, scenario, overrides)
        data = read_measurements(paths, settings, stack)
        start_s = round(data.span[0], 2)  # a fix's time is its tag less a clock's offset
        stop_s = data.span[1] + settings.fit.predict_days * DAY_S
        seconds = start_s + STEP_S * np.arange(max(math.ceil((stop_s - start_s) / STEP_S - 0.01), 2) + 1.0)
        reach = (seconds[0], seconds[-1])
        try:
            problem = problem_with_first_guess(settings, data, reach)
            solution = estimate(problem)
        except RunError:
            _refuse_if_paths_are_misread(paths, settings, data, reach)
            raise
        if max(screen.rms for screen in solution.trial.screens) > _HOPELESS_RMS:
            _refuse_if_paths_are_misread(paths, settings, data, reach)
        with netcdf.writing(partial, "fit", "A fitted orbit", {}) as dataset:
            result = _written(dataset, Path(output), problem, solution, seconds, warnings)
            check_fit(problem, solution.trial, result.residuals, result.parameters, settings.fit.start_days)
            dataset.setncatts(netcdf.provenance(as_toml(settings), inputs, warnings))
    return result


def _refuse_if_paths_are_misread(paths: Sequence[Path], settings: Scenario, data: Data, reach: Span) -> None:
    """Raise InputError if two-way values that fit no orbit do fit one with another `tracking.whole_path`.

    The standard does not say whether they are of the round trip or of half of it, and agencies differ.
    """
    kinds = sorted({kind for series in data.series if (kind := two_way_kind(series))})
    readings = [choice for count in range(len(kinds), -1, -1) for choice in itertools.combinations(kinds, count)]
    for reading in readings:
        if set(reading) == set(kinds) & set(settings.tracking.whole_path):
            continue
        other = settings.model_copy(update={"tracking": settings.tracking.model_copy(update={"whole_path": reading})})
        with ExitStack() as stack, suppress(RunError):
            screens = estimate(
                problem_with_first_guess(other, read_measurements(paths, other, stack), reach)
            ).trial.screens
            if all(screen.rms / screen.scale < _HOPELESS_RMS for screen in screens):
                meanings = [f"{kind} as {'all' if kind in reading else 'half'} of the round trip" for kind in kinds]
                raise InputError(
                    f"The tracking data fits no orbit as it is read, but does with two-way {' and '.join(meanings)}. "
                    f"If that is what it holds, set tracking.whole_path = {json.dumps(reading)}."
                )


def _predicted(problem: Problem, solution: Estimate, seconds: Floats) -> tuple[SensitiveOrbit, Floats]:
    """The orbit, and those of the times that come before any re-entry."""
    values, orbit = solution.trial.values[: len(problem.motion.unknowns)], solution.trial.orbit
    while seconds[-1] > problem.span[1] + 1:
        try:
            return problem.motion.orbit(values, (seconds[0], seconds[-1])), seconds
        except PropagationFailed as failure:
            warn(f"The prediction ends early. {failure}")
            seconds = seconds[seconds < min(max(failure.t - STEP_S, problem.span[1]), seconds[-1])]
    return orbit, seconds


def _written(
    dataset: netcdf.Dataset, path: Path, problem: Problem, solution: Estimate, seconds: Floats, warnings: list[str]
) -> Fit:
    moving, (start_s, end_s) = len(problem.motion.unknowns), problem.span
    values, root = solution.trial.values.copy(), solution.inverse_root.copy()
    orbit, seconds = _predicted(problem, solution, seconds)
    add_orbit(dataset, orbit, seconds, root)
    values[:6], root[:6] = orbit.states(seconds[:1])[0], orbit.partials(seconds[:1])[0] @ root[:moving]
    sigmas = np.linalg.norm(root, axis=1).tolist()
    parameters = {
        unknown.name: Parameter(float(values[k]), sigmas[k], unknown.is_considered)
        for k, unknown in enumerate(problem.unknowns)
    }
    add_parameters(dataset, parameters, root @ root.T)
    residuals = {kind.name: add_residuals(dataset, problem, solution, k) for k, kind in enumerate(problem.measurements)}
    dataset.setncatts({"fit_end": (orbit.epoch + end_s).iso("GPS", 3), "iterations": np.int32(solution.iterations)})
    return Fit(
        path=path,
        converged=True,
        iterations=solution.iterations,
        residual_rms_m=next((kind.rms for kind in residuals.values() if kind.unit == "m"), None),
        residuals=residuals,
        epoch=str(orbit.epoch + seconds[0]).removesuffix(" UTC"),
        span_days=(end_s - start_s) / DAY_S,
        elements=element_keys(elements_of(values[:6], EARTH_GM_M3_S2)),
        position_sigma_m=math.hypot(*sigmas[:3]),
        velocity_sigma_m_s=math.hypot(*sigmas[3:6]),
        parameters=parameters,
        covariance=root @ root.T,
        warnings=warnings,
    )
