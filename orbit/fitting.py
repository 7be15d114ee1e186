"""`orbit fit`: from observations to an orbit, its covariance and a prediction."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from orbit.arrays import Floats
from orbit.constants import DAY_S, EARTH_GM_M3_S2
from orbit.diagnostics import InputError, recorded_warnings, warn
from orbit.dynamics import gravity_field
from orbit.earth.time import Instant
from orbit.estimation.batch import Estimate, estimate
from orbit.estimation.first_guess import first_guess
from orbit.estimation.fit_file import Fit, Parameter, add_orbit, add_parameters, add_residuals
from orbit.estimation.motion import NumericalMotion
from orbit.estimation.positions import fix_positions, table_positions
from orbit.estimation.problem import Measurements, Problem
from orbit.estimation.pseudoranges import Pseudoranges
from orbit.formats import netcdf
from orbit.formats.ephemeris_file import read_ephemeris, tabulated_ephemeris
from orbit.formats.output import claimed, format_of
from orbit.formats.provenance import note_input, recorded_inputs
from orbit.formats.text import is_netcdf
from orbit.propagation.elements import elements_of
from orbit.scenario.loading import (
    Overrides,
    Source,
    as_toml,
    checked,
    flattened,
    parse_tables,
    read_tables,
    with_overrides,
)
from orbit.scenario.schema import Orbit, Scenario
from orbit.truth import element_keys, epoch_of, hints_of, osculating_start

STEP_S = 60.0  # of the fitted ephemeris: it then interpolates to well under a millimetre
_MOST_REJECTED = 0.2


def fit(
    observations: Source,
    output: Source,
    *,
    scenario: Source | None = None,
    overrides: Overrides | None = None,
    overwrite: bool = False,
) -> Fit:
    """Fit an orbit to an observation file, or to the positions of an SP3, OEM or CSV file, and write it.

    The models come from the scenario stored with the observations, if any; `scenario` and `overrides` go over it.
    """
    format_of(output, ("nc",))
    with ExitStack() as stack:
        inputs, warnings = stack.enter_context(recorded_inputs()), stack.enter_context(recorded_warnings())
        partial = stack.enter_context(claimed(output, overwrite, inputs=[observations]))
        settings = fit_settings(Path(observations), scenario, overrides)
        epoch, measurements, rough_positions = _gps_or_positions(Path(observations), settings, stack)
        t, state = _given_guess(settings, epoch) or first_guess(*rough_positions())
        start_s, end_s = float(measurements.sample_times.min()), float(measurements.sample_times.max())
        stop_s = end_s + settings.fit.predict_days * DAY_S
        start_s = round(start_s, 2)  # a fix's time is its tag less a clock's offset
        seconds = start_s + STEP_S * np.arange(max(math.ceil((stop_s - start_s) / STEP_S - 0.01), 2) + 1.0)
        motion = NumericalMotion(settings, epoch, t, state, (start_s - 1, end_s + 1), seconds[-1])
        problem = Problem(motion, [measurements], (), settings.fit.edit_sigma, settings.fit.max_iterations)
        solution = estimate(problem)
        with netcdf.writing(partial, "fit", "A fitted orbit", {}) as dataset:
            result = _written(dataset, Path(output), problem, solution, seconds, warnings)
            dataset.setncatts(netcdf.provenance(as_toml(settings), inputs, warnings))
    return result


def fit_settings(observations: Path, scenario: Source | None, overrides: Overrides | None) -> Scenario:
    """The true orbit is dropped from what is stored or given: only the keys that help to read a CSV stay."""
    tables = {}
    if is_netcdf(observations):
        with netcdf.opened(observations, "observations", "ephemeris", "fit") as dataset:
            tables = parse_tables(getattr(dataset, "scenario", ""), f"The scenario in {observations}", Path.cwd())
        tables.pop("orbit", None)
    if scenario is not None:
        given = read_tables(scenario)
        checked(Scenario, given, str(scenario))
        if given.get("orbit", {}).keys() & {"a_km", "position_km"}:
            del given["orbit"]
        tables = with_overrides(Scenario, tables, flattened(given))
    return checked(Scenario, with_overrides(Scenario, tables, overrides), str(scenario or observations))


def _gps_or_positions(
    path: Path, settings: Scenario, stack: ExitStack
) -> tuple[Instant, Measurements, Callable[[], tuple[Floats, Floats]]]:
    """The instant from which times count, the measurements, and where to get positions for a first guess."""
    if netcdf.kind_of(path) == "observations":
        dataset = stack.enter_context(netcdf.opened(path, "observations"))
        note_input(path)
        epoch = netcdf.time_origin(dataset)[0]
        if settings.fit.measurements == "pseudoranges":
            ranges = Pseudoranges(str(path), dataset, epoch, settings.fit)
            return epoch, ranges, ranges.rough_positions
        positions = fix_positions(str(path), dataset, epoch, settings.fit)
    else:
        table = read_ephemeris(path, hints_of(settings.orbit))
        epoch = Instant(int(table.gps_ns[0]))
        positions = table_positions(str(path), table, epoch, settings.fit)
    return epoch, positions, lambda: positions.sample[:2]


def _given_guess(settings: Scenario, epoch: Instant) -> tuple[float, Floats] | None:
    initial: Orbit | None = settings.fit.initial
    if initial is None:
        return None
    then = epoch_of(settings)
    if initial.ephemeris is None:
        return then - epoch, osculating_start(initial, then, gravity_field(settings.forces))
    state = tabulated_ephemeris(read_ephemeris(Path(initial.ephemeris), hints_of(initial)), then).states(np.zeros(1))[0]
    if np.isnan(state).any():
        raise InputError(f"{initial.ephemeris} (fit.initial.ephemeris) does not cover time.epoch, {then}.")
    return then - epoch, state


def _written(
    dataset: netcdf.Dataset, path: Path, problem: Problem, solution: Estimate, seconds: Floats, warnings: list[str]
) -> Fit:
    moving, (start_s, end_s) = len(problem.motion.unknowns), problem.span
    values, root = solution.trial.values.copy(), solution.inverse_root.copy()
    orbit = solution.trial.orbit
    if seconds[-1] > end_s + 1:
        orbit = problem.motion.orbit(values[:moving], (seconds[0], seconds[-1]))
    add_orbit(dataset, orbit, seconds, root)
    values[:6], root[:6] = orbit.states(seconds[:1])[0], orbit.partials(seconds[:1])[0] @ root[:moving]
    sigmas = np.linalg.norm(root, axis=1).tolist()
    parameters = {unknown.name: Parameter(float(values[k]), sigmas[k]) for k, unknown in enumerate(problem.unknowns)}
    add_parameters(dataset, parameters, root @ root.T)
    residuals = {kind.name: add_residuals(dataset, problem, solution, k) for k, kind in enumerate(problem.measurements)}
    for name, kind in residuals.items():
        if (share := kind.rejected / (kind.used + kind.rejected)) > _MOST_REJECTED:
            warn(f"The fit rejects {100 * share:.0f} % of the {name} measurements. Is there a manoeuvre or a bias?")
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
