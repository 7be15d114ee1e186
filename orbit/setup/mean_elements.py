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
from orbit.numerics.arrays import Booleans, Floats
from orbit.propagation.analytic import AnalyticEphemeris
from orbit.propagation.breaks import TimedStates
from orbit.propagation.dsst.conversion import mean_elements_of
from orbit.propagation.dsst.forces import AveragedForces
from orbit.propagation.dsst.orbit import DsstOrbit
from orbit.propagation.dsst.propagator import CannotAverage, require_averageable
from orbit.propagation.elements import elements_table
from orbit.propagation.equinoctial import elements_of_states, sense_of, states_of_elements
from orbit.propagation.propagator import ParameterValues
from orbit.scenario.schema import Scenario, Shared
from orbit.setup.ephemeris import first_instant, in_frame, with_velocities
from orbit.setup.forces import force_inputs
from orbit.setup.imperfect_world import is_integrated
from orbit.setup.truth import epoch_of, flight_of

MOST_ROWS = 40_000  # a century has one a day
_WIDER_STEPS_S = (600.0, 3600.0, 21_600.0, DAY_S)


class MeanOrbit(NamedTuple):
    """Mean elements as a table of states, the GM that turns those back into them, and any re-entry."""

    table: StateTable
    gm: float
    reentry: Instant | None = None


def of_scenario(scenario: Scenario, name: str) -> MeanOrbit:
    """Return the mean elements of a scenario's true orbit at its steps, or at wider ones, up to any re-entry."""
    epoch = epoch_of(scenario)
    orbit, stop_s, reentry = flight_of(scenario, scenario.time.last_step_s)
    seconds = _row_times(scenario.time.step_s, stop_s)
    if isinstance(orbit, AnalyticEphemeris):  # which has no short-period terms
        gm = EARTH_GM_M3_S2
        states = orbit.states_on_ellipse(seconds)
    elif isinstance(orbit, DsstOrbit):
        gm = orbit.gm
        states = orbit.mean_states(seconds)
    else:
        inputs = force_inputs(scenario if is_integrated(scenario) else _with_gravity_alone(scenario))
        gm = inputs.field.gm
        states = _mean_states(inputs, name, epoch, TimedStates(seconds, orbit.states(seconds)))
    table = _table_of_orbiting_rows(name, epoch, TimedStates(seconds, states), gm, is_expected=reentry is not None)
    table = replace(table, identity=scenario.spacecraft.identity)
    return MeanOrbit(table, gm, None if reentry is None else epoch + reentry.t)


def of_table(table: StateTable, settings: Scenario) -> MeanOrbit:
    """Return the mean elements at a table's rows, or at every so many, under the field, the Sun and the Moon."""
    table = in_frame(with_velocities(table), "GCRF")
    is_known = np.isfinite(table.states).all(axis=1)
    if not is_known.any():
        raise InputError(f"{table.name} has no velocities, and rows too few or too far apart to give them.")
    stride = math.ceil(is_known.sum() / MOST_ROWS)
    seconds = table.seconds[is_known][::stride]
    epoch = first_instant(table)
    inputs = force_inputs(_with_gravity_alone(settings))
    states = _mean_states(inputs, table.name, epoch, TimedStates(seconds, table.states[is_known][::stride]))
    mean = _table_of_orbiting_rows(table.name, epoch, TimedStates(seconds, states), inputs.field.gm, is_expected=False)
    return MeanOrbit(replace(mean, identity=table.identity), inputs.field.gm)


def _row_times(step_s: float, stop_s: float) -> Floats:
    """Return a scenario's steps up to a time, or wider ones if those would be too many."""
    spacing_s = next(each for each in (step_s, *_WIDER_STEPS_S) if each >= step_s and stop_s / each < MOST_ROWS)
    seconds: Floats = spacing_s * np.arange(round(stop_s / spacing_s) + 1, dtype=np.float64)
    return seconds[seconds <= stop_s]


def _with_gravity_alone(scenario: Shared) -> Shared:
    """Return a scenario without the forces that depend on the spacecraft. Their short-period terms are small."""
    forces = scenario.forces.model_copy(update={"drag": "none", "radiation_pressure": False, "moon_shadow": False})
    return scenario.model_copy(update={"forces": forces})


def _is_orbiting(states: Floats, gm: float) -> Booleans:
    """Return which states are on a conic that clears the Earth."""
    a, e, *_ = elements_table(states, gm).T
    is_orbiting: Booleans = a * (1 - e) > EARTH_RADIUS_M
    return is_orbiting


def _mean_states(inputs: ForceInputs, name: str, epoch: Instant, rows: TimedStates) -> Floats:
    """Return the mean states of some osculating ones; NaN where the orbit passes inside the Earth."""
    gm = inputs.field.gm
    mean_states = np.full_like(rows.states, np.nan)
    kept = np.flatnonzero(_is_orbiting(np.ascontiguousarray(rows.states), gm))
    if not len(kept):
        return mean_states
    seconds = rows.seconds[kept]
    states = rows.states[kept]
    sense = sense_of(states[0])
    try:
        for t, elements in zip(seconds.tolist(), elements_of_states(states, gm, sense), strict=True):
            require_averageable(elements, gm, epoch, t)
    except CannotAverage as failure:
        raise InputError(f"{name} has no mean elements. {failure}") from None
    forces = AveragedForces(inputs, epoch, (seconds[0], seconds[-1]), states[0], ParameterValues())
    mean_states[kept] = states_of_elements(mean_elements_of(forces, seconds, states), gm, sense)
    return mean_states


def _table_of_orbiting_rows(name: str, epoch: Instant, rows: TimedStates, gm: float, is_expected: bool) -> StateTable:
    """Return a table without the rows whose ellipse passes inside the Earth, with a warning unless that is expected."""
    kept = np.flatnonzero(_is_orbiting(rows.states, gm))
    if not len(kept):
        raise InputError(f"{name} has no mean elements: its orbit passes inside the Earth. Check its frame and units.")
    if len(kept) < len(rows.seconds) and not is_expected:
        warn(
            f"{len(rows.seconds) - len(kept):,} rows of {name} are on no orbit that clears the Earth, and are left out."
        )
    return table_of_rows(name, epoch, TimedStates(rows.seconds[kept], rows.states[kept]), "GCRF")
