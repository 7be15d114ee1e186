"""The state that the keys of an `[orbit]` table stand for, and the way back to elements."""

import math
from pathlib import Path

import numpy as np

from orbit.constants import DAY_S, EARTH_RADIUS_M, MOON_RADIUS_M
from orbit.diagnostics import InputError
from orbit.earth.bodies import FINE_SPACING_S, MOON_GM_M3_S2, moon_states, tabulate_bodies
from orbit.earth.frames import Frame, convert
from orbit.earth.gravity_field import GravityField
from orbit.earth.time import Instant
from orbit.forces.force import ForceInputs
from orbit.numerics.arrays import Floats
from orbit.propagation.dsst.propagator import DsstStart
from orbit.propagation.elements import Elements, elements_of, state_of
from orbit.propagation.kepler import two_body_states
from orbit.propagation.matching import match_dsst
from orbit.propagation.mean_elements import osculating_state
from orbit.propagation.near_moon import SPHERE_OF_INFLUENCE_M
from orbit.propagation.propagator import PropagationFailed
from orbit.scenario.orbit_table import ELEMENT_KEYS, Orbit
from orbit.setup.synchronous_orbits import geostationary_circle, geostationary_start, sun_synchronous_elements
from orbit.setup.tle_orbit import matched_start, sgp4_orbit

_NOW = np.zeros(1)
_FLY_BY_TIMES_S = np.linspace(-5 * DAY_S, 5 * DAY_S, 241)  # a hyperbola reaches the Moon's distance within three days


def osculating_start(
    orbit: Orbit, epoch: Instant, field: GravityField, must_clear: bool = True, inputs: ForceInputs | None = None
) -> Floats:
    """Return the GCRF state from which to integrate. Mean elements are turned into osculating ones.

    `inputs` are the forces under which a TLE or a longitude is fitted, and say where the Moon is. Without them the
    field acts alone, and the Moon is that of ERFA's series.
    """
    inputs = inputs or ForceInputs(field)
    if orbit.propagator == "sgp4":
        return sgp4_orbit(orbit, epoch, 0.0, 0.0).states(_NOW).ravel()
    if orbit.tle is not None:
        return matched_start(orbit, epoch, inputs)
    if orbit.longitude_deg is not None:
        return geostationary_start(orbit.longitude_deg, epoch, inputs)
    if orbit.centre == "moon":
        return _state_about_moon(orbit, epoch, inputs, must_clear)

    state = _stated_state(orbit, epoch, field.gm, field)
    if must_clear and (orbit.has_mean_elements or not _is_fly_by(state, epoch, inputs)):
        _require_earth_orbit(elements_of(state, field.gm), _keys_of_size(orbit))
    if orbit.dsst_fit_days is not None:
        return _start_fitted_to_dsst(state, inputs, epoch, orbit.dsst_fit_days)
    return osculating_state(state, field, epoch) if orbit.has_mean_elements else state


def dsst_start(orbit: Orbit, epoch: Instant, inputs: ForceInputs) -> DsstStart:
    """Return what the semi-analytic propagator starts from: mean elements as they are, or else an osculating state."""
    field = inputs.field
    if not orbit.has_mean_elements:
        return DsstStart(osculating_start(orbit, epoch, field, inputs=inputs), is_mean=False)
    state = _stated_state(orbit, epoch, field.gm, field)
    _require_earth_orbit(elements_of(state, field.gm), _keys_of_size(orbit))
    return DsstStart(state, is_mean=True)


def _start_fitted_to_dsst(mean_state: Floats, inputs: ForceInputs, epoch: Instant, days: float) -> Floats:
    """Return the GCRF state whose orbit best fits that of some mean elements by the semi-analytic propagator."""
    try:
        return match_dsst(mean_state, inputs, epoch, DAY_S * days).state
    except PropagationFailed as failure:
        raise InputError(f"{failure} Shorten orbit.dsst_fit_days, or remove it.") from None


def initial_state(orbit: Orbit, epoch: Instant, gm: float, must_clear: bool = True) -> Floats:
    """Return the GCRF state of the ellipse that an analytic propagator moves. Only a guess need not clear the Earth."""
    if orbit.longitude_deg is not None:
        return geostationary_circle(orbit.longitude_deg, epoch, orbit.propagator)
    state = _stated_state(orbit, epoch, gm)
    if must_clear:
        _require_earth_orbit(elements_of(state, gm), _keys_of_size(orbit))
    return state


def _stated_state(orbit: Orbit, epoch: Instant, gm: float, field: GravityField | None = None) -> Floats:
    """Return the state vector, or that of the elements as if they were osculating, in GCRF's axes about its centre."""
    frame: Frame = orbit.frame or "GCRF"
    if orbit.position_km and orbit.velocity_km_s:
        state = 1e3 * np.array([*orbit.position_km, *orbit.velocity_km_s])
    else:
        elements = _stated_elements(orbit)
        if orbit.ltan is not None:
            _require_earth_orbit(elements, _keys_of_size(orbit))
            elements, frame = sun_synchronous_elements(orbit, elements, epoch, field)
        state = state_of(elements, gm)
    return convert(epoch, _NOW, state[None], frame, "GCRF").ravel()


def _stated_elements(orbit: Orbit) -> Elements:
    """Return the elements, with zero for any that may be left out. Raises InputError if there are none."""
    if orbit.a_km is not None:
        a_m = 1e3 * orbit.a_km
    elif orbit.altitude_km is not None:
        a_m = 1e3 * orbit.altitude_km + (MOON_RADIUS_M if orbit.centre == "moon" else EARTH_RADIUS_M)
    else:
        raise InputError(
            f"The scenario has no orbit. In [orbit] give {', '.join(ELEMENT_KEYS)}; "
            "or position_km and velocity_km_s; or one of altitude_km, longitude_deg, tle and ephemeris."
        )
    e, *angles_deg = (getattr(orbit, key) for key in ELEMENT_KEYS[1:])
    angles_rad = (0.0 if angle is None else math.radians(angle) for angle in angles_deg)
    return Elements(a_m, 0.0 if e is None else e, *angles_rad)


def _keys_of_size(orbit: Orbit) -> str:
    """Return the keys that set how large an orbit is, for a message."""
    if orbit.position_km:
        return "position_km and velocity_km_s"
    return "a_km and e" if orbit.altitude_km is None else "altitude_km and e"


def _moon_at(epoch: Instant, jpl_kernel: Path | None) -> Floats:
    """Return the Moon's GCRF state."""
    return moon_states(tabulate_bodies(epoch, 0.0, 0.0, jpl_kernel, FINE_SPACING_S), _NOW).ravel()


def _state_about_moon(orbit: Orbit, epoch: Instant, inputs: ForceInputs, must_clear: bool) -> Floats:
    """Return the GCRF state of elements or a state about the Moon. It is a point mass, so mean ones osculate."""
    if not inputs.keys.get("moon", True):
        raise InputError('orbit.centre is "moon", but forces.moon is false, so nothing would hold the orbit there.')
    from_moon = _stated_state(orbit, epoch, MOON_GM_M3_S2)
    distance_m = np.linalg.norm(from_moon[:3])
    if must_clear and distance_m < MOON_RADIUS_M:
        raise InputError(
            f"The orbit starts inside the Moon: {distance_m / 1e3:.1f} km from its centre, and its radius is "
            f"{MOON_RADIUS_M / 1e3:.1f} km. Check orbit.{_keys_of_size(orbit)}; distances count from the centre."
        )
    return _moon_at(epoch, inputs.jpl_kernel) + from_moon


def _is_fly_by(state: Floats, epoch: Instant, inputs: ForceInputs) -> bool:
    """Return whether the Moon excuses a state whose conic about the Earth escapes, or passes inside it.

    It does if the state is near the Moon; or is on a hyperbola that leads there or from there, and is not to hit the
    Earth. Raises InputError if such a state is inside the Moon.
    """
    elements = elements_of(state, inputs.field.gm)
    clears_earth = elements.a * (1 - elements.e) >= EARTH_RADIUS_M
    if (clears_earth and elements.a > 0) or not inputs.keys.get("moon", True):
        return False
    distance_m = np.linalg.norm(state[:3] - _moon_at(epoch, inputs.jpl_kernel)[:3])
    if distance_m < MOON_RADIUS_M:
        raise InputError(f"The orbit starts inside the Moon, {distance_m / 1e3:.1f} km from its centre.")
    if distance_m < SPHERE_OF_INFLUENCE_M:
        return True
    is_leaving = state[:3] @ state[3:] > 0 and np.linalg.norm(state[:3]) > EARTH_RADIUS_M
    if elements.a > 0 or not (clears_earth or is_leaving):
        return False
    moon = moon_states(tabulate_bodies(epoch, _FLY_BY_TIMES_S[0], _FLY_BY_TIMES_S[-1], None), _FLY_BY_TIMES_S)
    from_moon = two_body_states(state, _FLY_BY_TIMES_S) - moon
    return bool((np.linalg.norm(from_moon[:, :3], axis=1) < SPHERE_OF_INFLUENCE_M).any())


def _require_earth_orbit(elements: Elements, keys: str) -> None:
    """Raise InputError, naming the keys to check, if an orbit escapes the Earth or passes inside it."""
    if elements.a < 0:
        raise InputError(f"The orbit escapes the Earth (e = {elements.e:.4g}). Check orbit.{keys}.")
    perigee_m = np.nan_to_num(elements.a * (1 - elements.e))
    if perigee_m < EARTH_RADIUS_M:
        raise InputError(
            f"The orbit passes inside the Earth: its perigee is {perigee_m / 1e3:.1f} km from the centre, and the "
            f"Earth's radius is {EARTH_RADIUS_M / 1e3:.1f} km. Check orbit.{keys}; distances count from the centre."
        )


def element_keys(elements: Elements) -> dict[str, float]:
    """Return elements as a scenario would give them."""
    a_m, e, *angles_rad = elements
    values = (a_m / 1e3, e, *map(math.degrees, angles_rad))
    return dict(zip(ELEMENT_KEYS, values, strict=True))
