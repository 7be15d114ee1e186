"""From a scenario to everything that a run needs. All input is read and checked here, before work starts."""

import math
from dataclasses import dataclass

import numpy as np

from gpssim.constellation.loading import load_constellation
from gpssim.formats.header import Header
from gpssim.formats.variables import STANDARD
from gpssim.observer import Observer
from gpssim.receiver.solver import Solver
from gpssim.scenario.schema import Scenario
from gpssim.signal.registry import SOURCES
from gpssim.signal.source import L1_HZ, Setting
from gpssim.signal.visibility import Sky
from orbit.constants import EARTH_RADIUS_M
from orbit.diagnostics import recorded_warnings
from orbit.earth.eop import EOP_FILE
from orbit.earth.frames import earth_rotation
from orbit.earth.time import LEAP_SECOND_FILE
from orbit.formats.netcdf import provenance
from orbit.formats.provenance import note_input, recorded_inputs
from orbit.scenario.loading import as_toml
from orbit.truth import epoch_of, truth_orbit

_LEAST_RANGE_SIGMA_M = 1.0


@dataclass(frozen=True)
class Plan:
    observer: Observer
    solver: Solver
    header: Header


def plan(scenario: Scenario) -> Plan:
    epoch, time, receiver = epoch_of(scenario), scenario.time, scenario.receiver
    with recorded_inputs() as inputs, recorded_warnings() as warnings:
        note_input(EOP_FILE)
        note_input(LEAP_SECOND_FILE)
        earth = earth_rotation(epoch, 0.0, time.last_step_s)
        constellation = load_constellation(scenario.constellation.source, epoch, time.last_step_s, earth)
        errors = tuple(source for make in SOURCES if (source := make(Setting(scenario, epoch))))
        truth = truth_orbit(scenario, time.last_step_s)
    sigma_m = receiver.range_sigma_m or max(math.hypot(*(error.sigma_m for error in errors)), _LEAST_RANGE_SIGMA_M)
    variables = dict.fromkeys((*STANDARD, *(error.variable for error in errors)))
    attributes = provenance(as_toml(scenario), inputs, warnings) | {
        "errors": " ".join(error.variable.name for error in errors),
        "range_sigma_m": sigma_m,
    }
    return Plan(
        Observer(time.step_s, truth, earth, constellation, _sky(scenario), errors),
        Solver(math.radians(receiver.min_geometry_deg), sigma_m),
        Header(
            epoch,
            time.step_count,
            {1: L1_HZ},
            tuple(variable for variable in variables if scenario.output.signals or "time" in variable.dimensions),
            attributes,
        ),
    )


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
