"""From a scenario to everything that a run needs. All input is read and checked here, before work starts."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gpssim.constellation.base import Constellation
from gpssim.constellation.broadcast import BroadcastConstellation
from gpssim.constellation.loading import Need, load_constellation
from gpssim.errors.registry import SOURCES
from gpssim.errors.source import ErrorSource
from gpssim.errors.thermal_noise import loops_of
from gpssim.formats.header import Header
from gpssim.gnss import BANDS, MAX_PRN, Band, band_weights
from gpssim.receiver.fix import Rules
from gpssim.receiver.held_clock import Hold
from gpssim.receiver.solver import Solver
from gpssim.receiver.tracking import Tracker
from gpssim.scenario import Scenario
from gpssim.signal.observables import GroupDelays, Observables
from gpssim.signal.patterns import link_of
from gpssim.signal.receiver_clock import receiver_clock
from gpssim.signal.setting import Setting
from gpssim.signal.view import Scene
from gpssim.signal.visibility import Sky
from gpssim.simulation.observe import Observer
from gpssim.simulation.plan import Plan
from orbit.constants import EARTH_RADIUS_M
from orbit.diagnostics import recorded_warnings, warn
from orbit.earth.frames import earth_rotation
from orbit.formats import variables
from orbit.formats.netcdf import provenance
from orbit.formats.provenance import recorded_inputs
from orbit.formats.variables import Variable
from orbit.numerics.arrays import Floats
from orbit.numerics.random import stream
from orbit.propagation.ephemeris import Ephemeris
from orbit.scenario.loading import as_toml
from orbit.setup.truth import epoch_of, truth_orbit

UNSTATED_RANGE_SIGMA_M = 1.0
_BELIEF_SIGMA_M = 0.6  # of broadcast orbits and clocks along a ray


def build_plan(scenario: Scenario, truth: Ephemeris | None = None) -> Plan:
    """`truth` spares integrating an orbit that is already known."""
    epoch, time, receiver = epoch_of(scenario), scenario.time, scenario.receiver
    setting = Setting(scenario, epoch, tuple(BANDS[name] for name in receiver.bands))
    with recorded_inputs() as inputs, recorded_warnings() as warnings:
        given, earth = scenario.constellation, earth_rotation(epoch, 0.0, time.last_step_s)
        need = Need(epoch, time.last_step_s, earth, given.almanac_max_age_days)
        constellation = load_constellation(given.source, need)
        believed = load_constellation(given.believed, need) if given.believed else None
        for fault in (fault for fault in scenario.errors.faults if fault.prn not in constellation.prns):
            warn(f"errors.faults names PRN {fault.prn}, which the constellation lacks. It does nothing.")
        errors = tuple(source for make in SOURCES if (source := make(setting)))
        parts = believed, receiver_clock(setting), link_of(setting)
        truth = truth or truth_orbit(scenario, time.last_step_s)
    scene = Scene(time.step_s, time.step_count, truth, earth, constellation, _sky(scenario), *parts)
    observables = Observables(
        np.array([band.frequency_hz for band in setting.bands]),
        group_delays_of(believed or constellation, setting.bands),
        receiver.doppler,
        receiver.carrier_phase,
    )
    observer = Observer(
        scene,
        _tracker(scenario, scene),
        observables,
        errors,
        np.array([band.wavelength_m for band in setting.bands]),
        tuple(stream(scenario.errors.seed, f"ambiguity {band.number}") for band in setting.bands),
    )
    weights = band_weights(setting.bands, 1 if len(setting.bands) > 1 and receiver.ionosphere_free else None)
    sigma_m = _range_sigma_m(scenario, errors, weights)
    solver = solver_of(setting, weights, sigma_m, scene.clock.densities if scene.clock else (0.0, 0.0))

    recorded = [error.variable for error in errors] + [*variables.BELIEF_ERRORS] * bool(believed)
    names = [*dict.fromkeys(variable.name for variable in recorded), *["receiver_clock"] * bool(scene.clock)]
    attributes = provenance(as_toml(scenario), inputs, warnings) | {"errors": " ".join(names)}
    sample = observer.observe(0, 1)
    header = header_of(setting, time.step_count, solver, sample | solver.solve(sample), recorded, attributes)
    return Plan(observer, solver, header, math.ceil(receiver.hold_clock_s / time.step_s) + 1 if solver.hold else 0)


def group_delays_of(constellation: Constellation, bands: Sequence[Band]) -> GroupDelays | None:
    """Return a constellation's group delays on these bands. Only broadcast records have any."""
    if not isinstance(constellation, BroadcastConstellation) or constellation.is_almanac:
        return None
    return GroupDelays(constellation.l5_corrections_m if BANDS["L5"] in bands else None)


def solver_of(setting: Setting, weights: Floats, sigma_m: float, clock_densities: tuple[float, float]) -> Solver:
    receiver, alarm_levels = setting.scenario.receiver, np.empty(0)
    if receiver.fault_detection:
        from scipy.special import chdtri

        alarm_levels = chdtri(np.maximum(np.arange(MAX_PRN), 1), receiver.false_alarm_rate)
    by_cn0 = receiver.weighting == "cn0"
    noisy = by_cn0 or (setting.scenario.errors.thermal_noise and not receiver.range_sigma_m)
    return Solver(
        Rules(math.sin(math.radians(receiver.min_geometry_deg)), by_cn0, alarm_levels),
        np.array([band.frequency_hz for band in setting.bands]),
        weights,
        sigma_m,
        loops_of(setting) if noisy else None,
        Hold(receiver.hold_clock_s, *clock_densities) if receiver.hold_clock_s else None,
    )


def header_of(
    setting: Setting,
    step_count: int,
    solver: Solver,
    columns: Iterable[str],
    errors: Sequence[Variable],
    attributes: Mapping[str, Any],
) -> Header:
    """The file holds those of a solved block's columns that are variables."""
    scenario, known = setting.scenario, {variable.name: variable for variable in (*variables.KNOWN, *errors)}
    dull = {"pass_number"} if "carrier_phase" not in columns else set()
    dull |= {"used"} if not scenario.receiver.fault_detection and "is_faulty" not in columns else set()
    chosen = [variable for name, variable in known.items() if name in columns and name not in dull]
    return Header(
        setting.epoch,
        step_count,
        setting.bands,
        solver.band_weights,
        tuple(variable for variable in chosen if scenario.output.signals or "time" in variable.dimensions),
        {**attributes, "range_sigma_m": solver.range_sigma_m},
    )


def _range_sigma_m(scenario: Scenario, errors: Sequence[ErrorSource], weights: Floats) -> float:
    """Without thermal noise, which the navigator adds for each signal. Errors of one band grow in a combination."""
    sigmas = [error.sigma_m * (math.hypot(*weights) if "band" in error.variable.dimensions else 1) for error in errors]
    sigma_m = math.hypot(*sigmas, _BELIEF_SIGMA_M * bool(scenario.constellation.believed))
    return (
        scenario.receiver.range_sigma_m
        or sigma_m
        or (0.01 if scenario.errors.thermal_noise else UNSTATED_RANGE_SIGMA_M)
    )


def _tracker(scenario: Scenario, scene: Scene) -> Tracker | None:
    receiver = scenario.receiver
    duty_s = (receiver.duty_on_s, receiver.duty_period_s) if receiver.duty_on_s and receiver.duty_period_s else None
    if scene.link is None and not (duty_s or receiver.channels or receiver.carrier_phase):
        return None
    return Tracker(scene, receiver.thresholds_dbhz, duty_s, receiver.channels, receiver.carrier_phase)


def _cone_cosine(half_angle_deg: float) -> float:
    """A full sphere must not lose a ray to rounding."""
    return math.cos(math.radians(half_angle_deg)) if half_angle_deg < 180 else -2.0


def _sky(scenario: Scenario) -> Sky:
    receiver = scenario.receiver
    antennas = [
        (*antenna.axis, _cone_cosine(antenna.half_angle_deg or receiver.half_angle_deg))
        for antenna in receiver.antennas
    ]
    mask_radius_m = EARTH_RADIUS_M + 1e3 * receiver.mask_altitude_km
    return Sky(mask_radius_m, _cone_cosine(scenario.constellation.half_angle_deg), np.array(antennas))
