"""The true orbit that a scenario describes."""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orbit.constants import DAY_S, EARTH_GM_M3_S2, EARTH_RADIUS_M
from orbit.diagnostics import InputError, warn
from orbit.earth.frames import earth_rotation
from orbit.earth.rotation import EarthRotation
from orbit.earth.time import Instant
from orbit.formats.ephemeris_file import read_ephemeris, tabulated_ephemeris
from orbit.formats.states import EphemerisHints
from orbit.numerics.arrays import Floats
from orbit.propagation.analytic import AnalyticEphemeris, j2_rates, two_body_rates
from orbit.propagation.elements import elements_of
from orbit.propagation.ephemeris import REACH_S, Ephemeris
from orbit.propagation.propagator import ParameterValues, PropagationFailed, Reentry
from orbit.scenario.orbit_table import BY_FORCES, PLACE_KEYS, Orbit
from orbit.scenario.schema import Shared
from orbit.scenario.tracking_tables import ObserverTable
from orbit.setup.forces import force_inputs
from orbit.setup.imperfect_world import true_forces, warn_of_idle_truth
from orbit.setup.initial_state import dsst_start, initial_state, osculating_start
from orbit.setup.manoeuvres import check_manoeuvres
from orbit.setup.numerical_orbit import numerical_orbit, semi_analytic_orbit
from orbit.setup.space_weather import warn_of_idle_activity
from orbit.setup.tle_orbit import sgp4_orbit
from orbit.tracking.observers import Station

_MOST_SPANS_NAMED = 4
_ADVICE = "Raise the orbit, or shorten time.duration_days."
_ADVICE_FOR_TLE = "Shorten time.duration_days, or check [spacecraft]: its mass and area set the drag, not the TLE's B*."


class Flight(NamedTuple):
    """An orbit from the epoch to a time, and its re-entry if that is what ends it."""

    orbit: Ephemeris
    stop_s: float
    reentry: Reentry | None


class _Reentered(InputError):
    """The orbit that the user described re-enters. `flight` is the orbit up to then."""

    flight: Flight


def epoch_of(scenario: Shared) -> Instant:
    """Return the scenario's first step. Raises InputError if it gives none."""
    if scenario.time.epoch is not None:
        return Instant.parse(scenario.time.epoch, scenario.time.scale)
    example = "2024-03-01T00:00:00"
    if scenario.orbit.ephemeris:
        table = read_ephemeris(Path(scenario.orbit.ephemeris), hints_of(scenario.orbit))
        example = Instant(int(table.gps_ns[0])).iso()
    raise InputError(f'time.epoch is missing: give the first step, such as epoch = "{example}".')


def hints_of(orbit: Orbit) -> EphemerisHints:
    """Return the keys of `[orbit]` that say how to read its file."""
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
    """Return the spacecraft's orbit, or another, between two times in seconds from the scenario's epoch.

    Only the spacecraft is in the imperfect world of `[truth]`. It starts from the same state as in a perfect one.
    """
    epoch = epoch_of(scenario)
    orbit = orbit or scenario.orbit
    is_spacecraft = orbit is scenario.orbit
    if is_spacecraft:
        check_manoeuvres(scenario, epoch)
        warn_of_idle_truth(scenario)
    if orbit.is_placed:
        orbit = _placed_from_station(scenario, epoch)
    if orbit.ephemeris is not None:
        return _from_file(Path(orbit.ephemeris), hints_of(orbit), epoch, start_s, stop_s)
    if orbit.propagator == "sgp4":
        return sgp4_orbit(orbit, epoch, start_s, stop_s)
    if orbit.propagator not in BY_FORCES:
        elements = elements_of(initial_state(orbit, epoch, EARTH_GM_M3_S2), EARTH_GM_M3_S2)
        rates = j2_rates(elements) if orbit.propagator == "j2-secular" else two_body_rates(elements)
        return AnalyticEphemeris(epoch, elements, rates)
    return _by_forces(scenario, orbit, is_spacecraft, (min(start_s, 0.0), max(stop_s, 0.0)))


def _by_forces(scenario: Shared, orbit: Orbit, is_spacecraft: bool, span: tuple[float, float]) -> Ephemeris:
    """Return an orbit under the scenario's forces, by Cowell's method or the semi-analytic one."""
    epoch = epoch_of(scenario)
    inputs = force_inputs(scenario, is_spacecraft)
    if is_spacecraft:
        warn_of_idle_activity(
            scenario.forces, epoch + DAY_S * (scenario.time.duration_days + scenario.fit.predict_days)
        )
    integrate: Callable[..., Ephemeris]
    advice = _ADVICE if orbit.tle is None else _ADVICE_FOR_TLE
    with failed_orbit_as_bad_input(advice):
        if orbit.propagator == "dsst":
            integrate = functools.partial(semi_analytic_orbit, dsst_start(orbit, epoch, inputs))
        else:
            integrate = functools.partial(numerical_orbit, osculating_start(orbit, epoch, inputs.field, inputs=inputs))
        values = ParameterValues()
        if is_spacecraft:
            inputs, values = true_forces(scenario, inputs, epoch, span[1] + REACH_S)
        try:
            return integrate(inputs, epoch, span, values)
        except Reentry as reentry:
            if reentry.flown is None:
                raise
            ending = _Reentered(f"{reentry} {advice}")
            ending.flight = Flight(reentry.flown, float(reentry.flown.edges_s[-1]), reentry)
            raise ending from None


def flight_of(scenario: Shared, stop_s: float) -> Flight:
    """Return the spacecraft's orbit up to a time, or up to its re-entry."""
    try:
        return Flight(truth_orbit(scenario, stop_s), stop_s, None)
    except _Reentered as ending:
        return ending.flight


def lasting_truth(scenario: Shared, stop_s: float) -> Flight:
    """Return the spacecraft's orbit up to a time. By `dsst` alone it may re-enter sooner, with a warning."""
    if scenario.orbit.propagator != "dsst":
        return Flight(truth_orbit(scenario, stop_s), stop_s, None)
    flight = flight_of(scenario, stop_s)
    if flight.reentry is not None:
        warn(f"{flight.reentry} The orbit ends there.")
    return flight


@contextmanager
def failed_orbit_as_bad_input(advice: str = _ADVICE) -> Iterator[None]:
    """Turn the failure of an orbit that the user described into InputError, with its own advice or else this."""
    try:
        yield
    except PropagationFailed as failure:
        raise InputError(f"{failure} {failure.advice or advice}") from None


def station_of(observer: ObserverTable, earth: EarthRotation) -> Station:
    """Return the station that an observer on the ground describes."""
    latitude_rad = math.radians(observer.latitude_deg or 0)
    longitude_rad = math.radians(observer.longitude_deg or 0)
    mask_rad = math.radians(observer.mask_deg)
    return Station(
        observer.name, earth, latitude_rad, longitude_rad, observer.height_m, mask_rad, observer.position_sigma_m
    )


def _placed_from_station(scenario: Shared, epoch: Instant) -> Orbit:
    """Return the orbit of a spacecraft that is placed by its range, azimuth or elevation from a station.

    Whichever of those is not given is taken from the rest of `[orbit]`. It moves east, at the speed of a circle.
    """
    orbit = scenario.orbit
    at_epoch = np.zeros(1)
    station = station_of(_station_seen_from(scenario), earth_rotation(epoch, 0.0, 0.0))
    origin = station.states(at_epoch)[0, :3]
    axes = station.axes(at_epoch)[0]
    north, east, up = np.zeros(3)
    if orbit.is_given:
        unplaced = truth_orbit(scenario, 0.0, orbit=orbit.model_copy(update=dict.fromkeys(PLACE_KEYS)))
        north, east, up = axes @ (unplaced.states(at_epoch)[0, :3] - origin)

    azimuth = math.atan2(east, north) if orbit.azimuth_deg is None else math.radians(orbit.azimuth_deg)
    elevation = math.atan2(up, math.hypot(north, east))
    if orbit.elevation_deg is not None:
        elevation = math.radians(orbit.elevation_deg)
    range_m = 1e3 * orbit.range_km if orbit.range_km else math.hypot(north, east, up)
    level = math.cos(elevation)
    direction = np.array([level * math.cos(azimuth), level * math.sin(azimuth), math.sin(elevation)])
    position = origin + range_m * direction @ axes
    if np.linalg.norm(position) < EARTH_RADIUS_M:
        raise InputError("orbit.range_km and orbit.elevation_deg place the spacecraft inside the Earth.")
    velocity = _circular_eastwards(position)
    return Orbit(position_km=tuple(position / 1e3), velocity_km_s=tuple(velocity / 1e3), propagator=orbit.propagator)


def _station_seen_from(scenario: Shared) -> ObserverTable:
    """Return the station that `orbit.seen_from` names, or else the first."""
    name = scenario.orbit.seen_from
    for observer in scenario.tracking.observers:
        if observer.orbit is None and (not name or name.lower() == observer.name.lower()):
            return observer
    raise InputError(f"The orbit is placed from {name or 'a station'}, which tracking.observers lacks.")


def _circular_eastwards(position: Floats) -> Floats:
    """Return the velocity of a circular orbit that heads due east at a position."""
    speed = math.sqrt(EARTH_GM_M3_S2 / float(np.linalg.norm(position)))
    heading = math.atan2(position[0], -position[1])
    return np.array([speed * math.cos(heading), speed * math.sin(heading), 0.0])


def _from_file(path: Path, hints: EphemerisHints, epoch: Instant, start_s: float, stop_s: float) -> Ephemeris:
    """Return the orbit in an ephemeris file. Raises InputError unless it covers the whole span."""
    ephemeris = tabulated_ephemeris(read_ephemeris(path, hints), epoch)
    gap = ephemeris.interpolant.first_gap(start_s, stop_s)
    if not gap:
        return ephemeris
    spans = [f"{epoch + start} to {epoch + stop}" for start, stop in ephemeris.interpolant.intervals]
    if len(spans) > _MOST_SPANS_NAMED:
        spans[_MOST_SPANS_NAMED:] = ["..."]
    raise InputError(
        f"{path} does not cover {epoch + gap[0]} to {epoch + gap[1]}. "
        f"It covers {'; '.join(spans) or 'nothing: it has too few rows'}. Change time.epoch or time.duration_days."
    )
