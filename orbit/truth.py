"""The true orbit that a scenario describes."""

import math
from pathlib import Path

import numpy as np

from orbit.arrays import Floats
from orbit.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M
from orbit.diagnostics import InputError
from orbit.dynamics import force_settings, spacecraft_values
from orbit.earth.frames import convert
from orbit.earth.gravity_field import GravityField
from orbit.earth.time import Instant
from orbit.formats.ephemeris_file import read_ephemeris, tabulated_ephemeris
from orbit.formats.states import EphemerisHints
from orbit.propagation.analytic import AnalyticEphemeris, j2_rates, two_body_rates
from orbit.propagation.elements import Elements, elements_of, state_of
from orbit.propagation.ephemeris import Ephemeris
from orbit.propagation.mean_elements import osculating_state
from orbit.propagation.propagator import Parameters, PropagationFailed, Propagator
from orbit.scenario.schema import ELEMENT_KEYS, Orbit, Shared


def epoch_of(scenario: Shared) -> Instant:
    if scenario.time.epoch is None:
        example = "2024-03-01T00:00:00"
        if scenario.orbit.ephemeris:
            example = Instant(
                int(read_ephemeris(Path(scenario.orbit.ephemeris), hints_of(scenario.orbit)).gps_ns[0])
            ).iso()
        raise InputError(f'time.epoch is missing: give the first step, such as epoch = "{example}".')
    return Instant.parse(scenario.time.epoch, scenario.time.scale)


def hints_of(orbit: Orbit) -> EphemerisHints:
    return EphemerisHints(
        frame=orbit.frame,
        time_scale=orbit.time_scale,
        position_unit=orbit.position_unit,
        velocity_unit=orbit.velocity_unit,
        date_order=orbit.date_order,
        satellite=orbit.satellite,
    )


def truth_orbit(scenario: Shared, stop_s: float) -> Ephemeris:
    """The orbit from the scenario's epoch until `stop_s` seconds later."""
    epoch, orbit = epoch_of(scenario), scenario.orbit
    if orbit.ephemeris is not None:
        return _from_file(Path(orbit.ephemeris), hints_of(orbit), epoch, stop_s)
    if orbit.propagator != "cowell":
        elements = elements_of(initial_state(orbit, epoch, EARTH_GM_M3_S2), EARTH_GM_M3_S2)
        rates = j2_rates if orbit.propagator == "j2-secular" else two_body_rates
        return AnalyticEphemeris(epoch, elements, rates(elements))
    settings, spacecraft = force_settings(scenario), spacecraft_values(scenario)
    parameters = Parameters.constant(spacecraft["cd"], spacecraft["cr"])
    try:
        state = osculating_start(orbit, epoch, settings.field)
        return Propagator(settings, epoch, 0.0, stop_s).propagate(0.0, state, (0.0, stop_s), parameters)
    except PropagationFailed as failure:
        raise InputError(f"{failure} Raise the orbit, or shorten time.duration_days.") from None


def osculating_start(orbit: Orbit, epoch: Instant, field: GravityField) -> Floats:
    state = initial_state(orbit, epoch, field.gm)
    return osculating_state(state, field, epoch) if orbit.elements == "mean" and orbit.a_km else state


def initial_state(orbit: Orbit, epoch: Instant, gm: float) -> Floats:
    """The GCRF state that the elements or the state vector stand for."""
    if orbit.position_km and orbit.velocity_km_s:
        state, keys = (
            1e3 * np.array([*orbit.position_km, *orbit.velocity_km_s]),
            "position_km and velocity_km_s",
        )
    elif orbit.a_km is not None:
        a_km, e, *angles_deg = (getattr(orbit, key) for key in ELEMENT_KEYS)
        state, keys = state_of(Elements(1e3 * a_km, e, *map(math.radians, angles_deg)), gm), "a_km and e"
    else:
        raise InputError(
            f"The scenario has no orbit. In [orbit] give {', '.join(ELEMENT_KEYS)}; "
            "or position_km and velocity_km_s; or ephemeris."
        )
    state = convert(epoch, np.zeros(1), state[None], orbit.frame or "GCRF", "GCRF").ravel()
    elements = elements_of(state, gm)
    if elements.a < 0:
        raise InputError(f"The orbit escapes the Earth (e = {elements.e:.4g}). Check orbit.{keys}.")
    perigee_m = np.nan_to_num(elements.a * (1 - elements.e))
    if perigee_m < EARTH_RADIUS_M:
        raise InputError(
            f"The orbit passes inside the Earth: its perigee is {perigee_m / 1e3:.1f} km from the centre, and the "
            f"Earth's radius is {EARTH_RADIUS_M / 1e3:.1f} km. Check orbit.{keys}; distances count from the centre."
        )
    return state


def element_keys(elements: Elements) -> dict[str, float]:
    """Elements as a scenario would give them."""
    return dict(zip(ELEMENT_KEYS, (elements.a / 1e3, elements.e, *map(math.degrees, elements[2:])), strict=True))


def _from_file(path: Path, hints: EphemerisHints, epoch: Instant, stop_s: float) -> Ephemeris:
    ephemeris = tabulated_ephemeris(read_ephemeris(path, hints), epoch)
    if gap := ephemeris.interpolant.first_gap(0.0, stop_s):
        spans = [f"{epoch + start} to {epoch + stop}" for start, stop in ephemeris.interpolant.intervals]
        raise InputError(
            f"{path} does not cover {epoch + gap[0]} to {epoch + gap[1]}. "
            f"It covers {'; '.join(spans[:4]) or 'nothing: it has too few rows'}{'; ...' * (len(spans) > 4)}. "
            "Change time.epoch or time.duration_days."
        )
    return ephemeris
