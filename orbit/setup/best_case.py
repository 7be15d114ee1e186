"""Whether a fit knew more than a real one could: the true forces of a simulation, or the coming space weather.

This looks at the truth, and so is for the report alone. Nothing here may reach an estimate.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from orbit.constants import DAY_S
from orbit.diagnostics import InputError, RunError, warn
from orbit.earth.time import Instant
from orbit.formats.ccsds import is_message
from orbit.formats.states import StateTable
from orbit.formats.text import read_lines
from orbit.scenario.loading import ScenarioSource, check_settings, parse_tables, read_tables, scenario_name
from orbit.scenario.schema import Scenario
from orbit.scenario.truth_table import TruthTable
from orbit.setup.fit_inputs import Input, input_name, stored_scenario
from orbit.setup.imperfect_world import AIR_KEYS, IMPERFECT_COMMENT, acting_keys, in_perfect_world, is_integrated
from orbit.setup.space_weather import space_weather
from orbit.setup.truth import epoch_of, truth_orbit

_TDM_HEADER_LINES = 10
_COMPARED_S = DAY_S / 2  # of an orbit that is fitted to a text ephemeris, with the orbit of a scenario
_SAME_ORBIT_M = 0.01  # such files are written to a millimetre


def best_case_line(
    sources: Sequence[Input],
    scenario: ScenarioSource | None,
    settings: Scenario,
    fitted: StateTable,
    last_measurement: Instant,
    has_air: bool,
) -> str | None:
    """Return one line that says what a fit knew and a real one would not, and how to mend that; or None if nothing.

    `scenario` is the one that the user gave to the fit, and `has_air` whether the fitted orbit feels any drag. It
    warns of a true orbit that does not obey its own forces exactly.
    """
    worlds = [world for source in sources if (world := _simulated_world(source, scenario, fitted))]
    if any(world.orbit.propagator == "dsst" for world in worlds):
        warn(
            'The true orbit came from the propagator "dsst", which strays from the forces by a metre or so, and by far '
            'more under strong drag. That is part of this orbit\'s error. To leave it out, simulate with "cowell".'
        )
    known = []
    remedies = []
    if any(_has_true_forces(settings, world, has_air) for world in worlds):
        known.append("the true forces")
        is_by_forces = all(map(is_integrated, worlds))
        propagator = "" if is_by_forces else 'orbit.propagator = "cowell" and '
        remedies.append(f'simulate with {propagator}truth.preset = "realistic"')
    if has_air and (remedy := _remedy_for_weather(settings, worlds, last_measurement)):
        known.append("the coming space weather")
        remedies.append(remedy)
    if not known:
        return None
    return f"the fit knew {' and '.join(known)}. For more than a best case, {', and '.join(remedies)}"


def _simulated_world(source: Input, scenario: ScenarioSource | None, fitted: StateTable) -> Scenario | None:
    """Return the scenario from which a source was simulated; None if it is real, or if that cannot be told.

    Our netCDF files hold their scenario. A text file does not, and is held against the one that the user gave.
    """
    if (stored := stored_scenario(source)) is not None:
        origin = f"The scenario in {input_name(source)}"
        tables = parse_tables(stored, origin, Path.cwd())
        world = _scenario_or_none(tables, origin)
        return world if world and _has_own_orbit(world) else None
    if scenario is None or not isinstance(source, Path):
        return None
    world = _scenario_or_none(read_tables(scenario), scenario_name(scenario))
    if world is None or world.orbit.ephemeris is not None:
        return None
    lines = read_lines(source)
    if is_message(lines, "TDM"):
        return _world_of_tdm(lines[:_TDM_HEADER_LINES], world)
    perfect = in_perfect_world(world)
    return perfect if _has_own_orbit(world) and _follows_orbit_of(fitted, perfect) else None


def _scenario_or_none(tables: dict[str, object], origin: str) -> Scenario | None:
    """Return a scenario with its true orbit; None if that part, which a fit does not need, is at fault."""
    try:
        return check_settings(Scenario, tables, origin)
    except InputError:
        return None


def _has_own_orbit(world: Scenario) -> bool:
    """Return whether a scenario describes a true orbit, and does not take it from a file of unknown forces."""
    return (world.orbit.is_given or world.orbit.is_placed) and world.orbit.ephemeris is None


def _world_of_tdm(header: list[str], world: Scenario) -> Scenario | None:
    """Return a scenario as a TDM's header says that its world was; None unless `orbit track` wrote the file."""
    text = " ".join(" ".join(header).upper().split())
    if "COMMENT SIMULATED" not in text or "GPSSIM" not in text:
        return None
    if IMPERFECT_COMMENT.upper() not in text:
        return in_perfect_world(world)
    realistic = TruthTable(preset="realistic")
    return world if acting_keys(world) else world.model_copy(update={"truth": realistic})


def _follows_orbit_of(fitted: StateTable, world: Scenario) -> bool:
    """Return whether a fitted orbit starts soon after a scenario's epoch, and is its true orbit."""
    try:
        seconds = epoch_of(world).seconds_to(fitted.gps_ns)
        early = np.flatnonzero((seconds >= 0) & (seconds <= _COMPARED_S))
        if not len(early):
            return False
        true = truth_orbit(world, float(seconds[early[-1]])).states(seconds[early])
    except (InputError, RunError):
        return False
    return bool(np.median(np.linalg.norm(fitted.states[early, :3] - true[:, :3], axis=1)) < _SAME_ORBIT_M)


def _has_true_forces(settings: Scenario, world: Scenario, has_air: bool) -> bool:
    """Return whether a fit's forces are those of a simulation, or differ only in what it solves for."""
    forces = settings.forces
    if world.orbit.propagator == "two-body":
        has_others = forces.sun or forces.moon or forces.radiation_pressure or forces.solid_tides or forces.relativity
        return forces.degree < 2 and not (has_others or has_air)
    if not is_integrated(world) or forces != world.forces:
        return False
    if any(has_air or key not in AIR_KEYS for key in acting_keys(world)):
        return False

    solved = settings.fit.solve_for
    has_true_burns = settings.manoeuvres == world.manoeuvres or "manoeuvres" in solved or settings.fit.find_manoeuvres
    if not has_true_burns:
        return False
    ours = settings.spacecraft
    true = world.spacecraft
    is_wrong_shape = ours.plates != true.plates or (bool(ours.plates) and settings.attitude != world.attitude)
    is_wrong_size = (ours.mass_kg, ours.area_m2) != (true.mass_kg, true.area_m2)
    for name, is_felt in (("cd", has_air), ("cr", forces.radiation_pressure)):
        is_wrong_factor = is_wrong_size or getattr(ours, name) != getattr(true, name)
        if is_felt and (is_wrong_shape or (is_wrong_factor and name not in solved)):
            return False
    return True


def _remedy_for_weather(settings: Scenario, worlds: Sequence[Scenario], last_measurement: Instant) -> str | None:
    """Return how to hide the coming space weather from a prediction that had it; None if it had not."""
    forces = settings.forces
    if not settings.fit.predict_days or not forces.takes_weather:
        return None
    table = space_weather(forces)
    first_day = last_measurement.utc_day()
    last_day = (last_measurement + DAY_S * settings.fit.predict_days).utc_day()
    is_fixed = forces.f107 is not None and forces.ap is not None
    is_in_prediction = (table.mjd >= first_day) & (table.mjd <= last_day)
    has_truths_weather = any(is_integrated(world) and _weather_of(world) == _weather_of(settings) for world in worlds)
    if has_truths_weather and (is_fixed or (first_day > table.mjd[-1] and not table.predicted[-1])):
        return "take the weather from past dates of the table, where it changes"
    if is_fixed or settings.fit.predict_weather == "forecast":
        return None
    is_observed = bool((is_in_prediction & ~table.predicted).any())
    return 'set fit.predict_weather = "forecast"' if is_observed or has_truths_weather else None


def _weather_of(scenario: Scenario) -> tuple[object, ...]:
    """Return the keys that choose a scenario's air."""
    forces = scenario.forces
    return forces.drag, forces.storm_time, forces.space_weather, forces.f107, forces.ap, forces.solar_activity
