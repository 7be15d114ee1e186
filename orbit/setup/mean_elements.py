"""The mean elements of whatever names an orbit, as the GCRF states that they would give if they were osculating."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbit.constants import DAY_S, EARTH_GM_M3_S2, EARTH_RADIUS_M
from orbit.diagnostics import InputError, warn
from orbit.earth.time import Instant
from orbit.forces.force import ForceInputs
from orbit.formats.states import StateTable, table_of_rows
from orbit.numerics.arrays import Floats
from orbit.propagation.analytic import AnalyticEphemeris
from orbit.propagation.breaks import TimedStates
from orbit.propagation.cowell import REENTRY_HEIGHT_M
from orbit.propagation.dsst.conversion import mean_elements_of
from orbit.propagation.dsst.forces import AveragedForces
from orbit.propagation.dsst.orbit import DsstOrbit
from orbit.propagation.dsst.propagator import CannotAverage, require_averageable
from orbit.propagation.elements import elements_table
from orbit.propagation.equinoctial import A, elements_of_states, sense_of, states_of_elements
from orbit.propagation.propagator import ParameterValues
from orbit.scenario.loading import Overrides, Tables, check_settings, with_overrides
from orbit.scenario.schema import Scenario, Shared
from orbit.setup.ephemeris import first_instant, in_frame, with_velocities
from orbit.setup.forces import force_inputs
from orbit.setup.imperfect_world import is_integrated
from orbit.setup.truth import epoch_of, flight_of, truth_orbit

MOST_ROWS = 40_000  # a century has one a day
_WIDER_STEPS_S = (600.0, 3600.0, 21_600.0, DAY_S)
GRAVITY_KEYS = ("gravity", "degree", "order", "sun", "moon", "solid_tides")  # of [forces]: those that a table takes
_ANALYTIC = ("two-body", "j2-secular")
_LEAST_ROUGHNESS_M = 1.0  # of a from row to row: less draws no warning


class MeanOrbit(NamedTuple):
    """Mean elements as a table of states, and the GM that turns those back into them."""

    table: StateTable
    gm: float
    reentry: Instant | None = None
    has_drag: bool | None = None  # None if the orbit was not propagated here, and so says nothing of a re-entry


def of_scenario(scenario: Scenario, name: str) -> MeanOrbit:
    """Return the mean elements of a scenario's true orbit at its steps, or at wider ones, up to any re-entry."""
    epoch = epoch_of(scenario)
    orbit, stop_s, reentry = flight_of(scenario, scenario.time.last_step_s)
    seconds = _row_times(scenario.time.step_s, stop_s)
    has_drag = scenario.forces.drag != "none" if is_integrated(scenario) else None
    if isinstance(orbit, AnalyticEphemeris):  # which has no short-period terms
        gm = EARTH_GM_M3_S2
        states = orbit.states_on_ellipse(seconds)
        has_drag = False
    elif isinstance(orbit, DsstOrbit):
        gm = orbit.gm
        states = orbit.mean_states(seconds)
    else:
        inputs = force_inputs(scenario if is_integrated(scenario) else _with_gravity_alone(scenario))
        gm = inputs.field.gm
        states = _mean_states(inputs, name, epoch, TimedStates(seconds, orbit.states(seconds)))
    table = _table_of_orbiting_rows(name, epoch, TimedStates(seconds, states), gm, is_expected=reentry is not None)
    table = replace(table, identity=scenario.spacecraft.identity)
    return MeanOrbit(table, gm, None if reentry is None else epoch + reentry.t, has_drag)


def of_table(table: StateTable, stored: Tables, overrides: Overrides) -> MeanOrbit:
    """Return the mean elements at a table's rows, or at every so many, under the field, the Sun and the Moon.

    `stored` is the scenario that is kept with a run, a fit or our netCDF file. Its forces go before the default ones.
    """
    table = in_frame(with_velocities(table), "GCRF")
    known = np.flatnonzero(np.isfinite(table.states).all(axis=1))
    if not len(known):
        raise InputError(f"{table.name} has no velocities, and rows too few or too far apart to give them.")
    taken = known[:: math.ceil(len(known) / MOST_ROWS)]
    epoch = first_instant(table)
    rows = TimedStates(table.seconds[taken], table.states[taken])

    orbit_keys = stored.get("orbit", {})
    if orbit_keys.get("propagator") in _ANALYTIC and "ephemeris" not in orbit_keys:
        orbit = truth_orbit(check_settings(Scenario, stored, f"The scenario in {table.name}"), 0.0)
        assert isinstance(orbit, AnalyticEphemeris)
        gm = EARTH_GM_M3_S2
        states = orbit.states_on_ellipse(rows.seconds + (epoch - orbit.epoch))
    else:
        forces = {key: value for key, value in stored.get("forces", {}).items() if key in GRAVITY_KEYS}
        settings = check_settings(Scenario, with_overrides(Scenario, {"forces": forces}, overrides), "--set")
        inputs = force_inputs(_with_gravity_alone(settings))
        gm = inputs.field.gm
        states = _mean_states(inputs, table.name, epoch, rows)
    mean = _table_of_orbiting_rows(table.name, epoch, TimedStates(rows.seconds, states), gm, is_expected=False)
    return MeanOrbit(replace(mean, identity=table.identity), gm)


def _row_times(step_s: float, stop_s: float) -> Floats:
    """Return a scenario's steps up to a time, or wider ones if those would be too many."""
    spacing_s = next(each for each in (step_s, *_WIDER_STEPS_S) if each >= step_s and stop_s / each < MOST_ROWS)
    seconds: Floats = spacing_s * np.arange(round(stop_s / spacing_s) + 1, dtype=np.float64)
    return seconds[seconds <= stop_s]


def _with_gravity_alone(scenario: Shared) -> Shared:
    """Return a scenario without the forces that depend on the spacecraft. Their short-period terms are small."""
    forces = scenario.forces.model_copy(update={"drag": "none", "radiation_pressure": False, "moon_shadow": False})
    return scenario.model_copy(update={"forces": forces})


def _perigee_heights_m(states: Floats, gm: float) -> Floats:
    """Return how far the perigee of each state's conic is above the equatorial radius."""
    a, e, *_ = elements_table(np.ascontiguousarray(states), gm).T
    heights_m: Floats = a * (1 - e) - EARTH_RADIUS_M
    return heights_m


def _mean_states(inputs: ForceInputs, name: str, epoch: Instant, rows: TimedStates) -> Floats:
    """Return the mean states of some osculating ones; NaN where the orbit passes inside the Earth."""
    gm = inputs.field.gm
    mean_states = np.full_like(rows.states, np.nan)
    kept = np.flatnonzero(_perigee_heights_m(rows.states, gm) > 0)
    if not len(kept):
        return mean_states
    seconds = rows.seconds[kept]
    states = rows.states[kept]
    sense = sense_of(states[0])
    osculating = elements_of_states(states, gm, sense)
    try:
        for t, elements in zip(seconds.tolist(), osculating, strict=True):
            require_averageable(elements, gm, epoch, t)
    except CannotAverage as failure:
        raise InputError(f"{name} has no mean elements. {failure}") from None
    forces = AveragedForces(inputs, epoch, (seconds[0], seconds[-1]), states[0], ParameterValues())
    mean = mean_elements_of(forces, seconds, states)
    _warn_if_rougher(name, mean[:, A], osculating[:, A])
    mean_states[kept] = states_of_elements(mean, gm, sense)
    return mean_states


def _warn_if_rougher(name: str, mean_a_m: Floats, osculating_a_m: Floats) -> None:
    """Warn if taking the short-period terms off an orbit has made it rougher: it cannot have had them."""
    if len(mean_a_m) < 2:
        return
    mean_m, osculating_m = (np.median(np.abs(np.diff(a_m))) for a_m in (mean_a_m, osculating_a_m))
    if mean_m > max(2 * osculating_m, _LEAST_ROUGHNESS_M):
        warn(
            f"The mean semi-major axis of {name} varies more than its osculating one, so it lacks the short-period "
            "terms that were taken off. If it is a fixed ellipse, set forces.degree = 0, and forces.sun, forces.moon "
            "and forces.solid_tides to false."
        )


def _table_of_orbiting_rows(name: str, epoch: Instant, rows: TimedStates, gm: float, is_expected: bool) -> StateTable:
    """Return a table without the rows whose mean orbit re-enters, with a warning unless that is expected."""
    is_orbiting = _perigee_heights_m(rows.states, gm) > REENTRY_HEIGHT_M
    too_low = f"the perigee is under {REENTRY_HEIGHT_M / 1e3:.0f} km"
    if not is_orbiting.any():
        raise InputError(f"{name} has no mean elements: {too_low}. If it should not be, check the frame and the units.")
    if not is_orbiting.all() and not is_expected:
        warn(
            f"In {np.sum(~is_orbiting):,} of the rows of {name}, first at {epoch + rows.seconds[~is_orbiting][0]}, "
            f"{too_low}, as at a re-entry or a launch. Those are left out."
        )
    return table_of_rows(name, epoch, TimedStates(rows.seconds[is_orbiting], rows.states[is_orbiting]), "GCRF")
