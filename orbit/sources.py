"""Wherever an orbit is named, it may be an ephemeris file or a scenario."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.frames import Frame, convert
from orbit.earth.time import Instant
from orbit.formats.ephemeris_file import read_ephemeris
from orbit.formats.states import StateTable
from orbit.propagation.tabulated import Interpolant
from orbit.scenario.loading import Overrides, Source, checked, is_scenario, load, with_overrides
from orbit.scenario.schema import FILE_KEYS, Scenario
from orbit.truth import epoch_of, hints_of, truth_orbit

MAX_ROWS = 20_000_000
_HINT_KEYS = [f"orbit.{key}" for key in ("frame", *FILE_KEYS[1:])]


def require_only_hints(overrides: Overrides | None, because: str) -> None:
    if unused := [key for key in overrides or {} if key.lower() not in _HINT_KEYS]:
        raise InputError(
            f"{because}, so {unused[0]} would do nothing; only {', '.join(_HINT_KEYS)} apply to a file. "
            "To cut or resample an ephemeris, name it as orbit.ephemeris in a scenario."
        )


def states_named(source: Source, overrides: Overrides | None, alone: bool = True) -> tuple[StateTable, Scenario]:
    """A scenario's true orbit at its steps, or a file's own rows, which the overrides may help to read."""
    if not is_scenario(source):
        hints = {key: value for key, value in (overrides or {}).items() if key.lower() in _HINT_KEYS}
        scenario = checked(Scenario, with_overrides(Scenario, {}, hints), "--set")
        return read_ephemeris(Path(source), replace(hints_of(scenario.orbit), binding=alone)), scenario
    scenario = load(Scenario, source, overrides)
    if (count := scenario.time.step_count) > MAX_ROWS:
        raise InputError(f"The ephemeris would have {count:,} rows; the limit is {MAX_ROWS:,}. Lengthen time.step_s.")
    seconds = scenario.time.step_s * np.arange(scenario.time.step_count, dtype=np.float64)
    states = truth_orbit(scenario, scenario.time.last_step_s).states(seconds)
    return StateTable(Path(source).stem, epoch_of(scenario).after(seconds), states, "GCRF", seconds < 0), scenario


def with_velocities(table: StateTable) -> StateTable:
    """Missing velocities are interpolated; they stay missing in an arc that is too short for that."""
    if np.isfinite(table.states).all():
        return table
    seconds = Instant(int(table.gps_ns[0])).seconds_to(table.gps_ns)
    interpolated = Interpolant(seconds, table.states, table.breaks).states(seconds)
    return replace(table, states=np.where(np.isnan(table.states), interpolated, table.states))


def in_frame(table: StateTable, frame: Frame) -> StateTable:
    first = Instant(int(table.gps_ns[0]))
    states = convert(first, first.seconds_to(table.gps_ns), table.states, table.frame, frame)
    return replace(table, states=states, frame=frame)
