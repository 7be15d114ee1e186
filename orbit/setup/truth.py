"""The true orbit that a scenario describes."""

import math
from pathlib import Path

import numpy as np

from orbit.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M
from orbit.diagnostics import InputError
from orbit.earth.frames import convert, earth_rotation
from orbit.earth.gravity_field import GravityField
from orbit.earth.rotation import EarthRotation
from orbit.earth.time import Instant
from orbit.formats.ephemeris_file import read_ephemeris, tabulated_ephemeris
from orbit.formats.states import EphemerisHints
from orbit.numerics.arrays import Floats
from orbit.propagation.analytic import AnalyticEphemeris, j2_rates, two_body_rates
from orbit.propagation.elements import Elements, elements_of, state_of
from orbit.propagation.ephemeris import Ephemeris
from orbit.propagation.mean_elements import osculating_state
from orbit.propagation.propagator import Parameters, PropagationFailed, Propagator
from orbit.scenario.orbit_table import ELEMENT_KEYS, PLACE_KEYS, Orbit
from orbit.scenario.schema import Shared
from orbit.scenario.tracking_tables import Observer
from orbit.setup.forces import force_settings, spacecraft_values
from orbit.tracking.observers import Station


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
        time_column=orbit.time_column,
        time_format=orbit.time_format,
        satellite=orbit.satellite,
    )


def truth_orbit(scenario: Shared, stop_s: float, start_s: float = 0.0, orbit: Orbit | None = None) -> Ephemeris:
    """The spacecraft's orbit, or another, between two times in seconds from the scenario's epoch."""
    epoch, orbit = epoch_of(scenario), orbit or scenario.orbit
    if orbit.is_placed:
        orbit = _placed(scenario, epoch)
    if orbit.ephemeris is not None:
        return _from_file(Path(orbit.ephemeris), hints_of(orbit), epoch, start_s, stop_s)
    if orbit.propagator != "cowell":
        elements = elements_of(initial_state(orbit, epoch, EARTH_GM_M3_S2), EARTH_GM_M3_S2)
        rates = j2_rates if orbit.propagator == "j2-secular" else two_body_rates
        return AnalyticEphemeris(epoch, elements, rates(elements))
    settings, spacecraft = force_settings(scenario), spacecraft_values(scenario)
    parameters = Parameters.constant(spacecraft["cd"], spacecraft["cr"])
    try:
        state = osculating_start(orbit, epoch, settings.field)
        span = min(start_s, 0.0), max(stop_s, 0.0)
        return Propagator(settings, epoch, *span).propagate(0.0, state, span, parameters)
    except PropagationFailed as failure:
        raise InputError(f"{failure} Raise the orbit, or shorten time.duration_days.") from None


def station_of(observer: Observer, earth: EarthRotation) -> Station:
    latitude, longitude = (math.radians(angle or 0) for angle in (observer.latitude_deg, observer.longitude_deg))
    place = latitude, longitude, observer.height_m
    return Station(observer.name, earth, *place, math.radians(observer.mask_deg), observer.position_sigma_m)


def _placed(scenario: Shared, epoch: Instant) -> Orbit:
    orbit, grounded = scenario.orbit, [one for one in scenario.tracking.observers if one.orbit is None]
    named = [one for one in grounded if (orbit.seen_from or one.name).lower() == one.name.lower()]
    if not named:
        raise InputError(f"The orbit is placed from {orbit.seen_from or 'a station'}, which tracking.observers lacks.")
    station, now = station_of(named[0], earth_rotation(epoch, 0.0, 0.0)), np.zeros(1)
    origin, axes, (north, east, up) = station.states(now)[0, :3], station.axes(now)[0], np.zeros(3)
    if orbit.is_given:
        unplaced = orbit.model_copy(update=dict.fromkeys(PLACE_KEYS))
        north, east, up = axes @ (truth_orbit(scenario, 0.0, orbit=unplaced).states(now)[0, :3] - origin)
    azimuth = math.atan2(east, north) if orbit.azimuth_deg is None else math.radians(orbit.azimuth_deg)
    rise = math.atan2(up, math.hypot(north, east)) if orbit.elevation_deg is None else math.radians(orbit.elevation_deg)
    direction = np.array([math.cos(rise) * math.cos(azimuth), math.cos(rise) * math.sin(azimuth), math.sin(rise)])
    position = origin + (1e3 * (orbit.range_km or 0) or math.hypot(north, east, up)) * direction @ axes
    if (radius := float(np.linalg.norm(position))) < EARTH_RADIUS_M:
        raise InputError("orbit.range_km and orbit.elevation_deg place the spacecraft inside the Earth.")
    heading = math.atan2(position[0], -position[1])
    velocity = math.sqrt(EARTH_GM_M3_S2 / radius) * np.array([math.cos(heading), math.sin(heading), 0])
    return Orbit(position_km=tuple(position / 1e3), velocity_km_s=tuple(velocity / 1e3), propagator=orbit.propagator)


def osculating_start(orbit: Orbit, epoch: Instant, field: GravityField, must_clear: bool = True) -> Floats:
    state = initial_state(orbit, epoch, field.gm, must_clear)
    return osculating_state(state, field, epoch) if orbit.elements == "mean" and orbit.a_km else state


def initial_state(orbit: Orbit, epoch: Instant, gm: float, must_clear: bool = True) -> Floats:
    """The GCRF state that the elements or the state vector stand for. Only a guess need not clear the Earth."""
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
    if not must_clear:
        return state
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


def _from_file(path: Path, hints: EphemerisHints, epoch: Instant, start_s: float, stop_s: float) -> Ephemeris:
    ephemeris = tabulated_ephemeris(read_ephemeris(path, hints), epoch)
    if gap := ephemeris.interpolant.first_gap(start_s, stop_s):
        spans = [f"{epoch + start} to {epoch + stop}" for start, stop in ephemeris.interpolant.intervals]
        raise InputError(
            f"{path} does not cover {epoch + gap[0]} to {epoch + gap[1]}. "
            f"It covers {'; '.join(spans[:4]) or 'nothing: it has too few rows'}{'; ...' * (len(spans) > 4)}. "
            "Change time.epoch or time.duration_days."
        )
    return ephemeris
