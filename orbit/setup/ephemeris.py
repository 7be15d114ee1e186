"""Wherever an orbit is named, it may be a scenario, an ephemeris file, a run or a fit."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.frames import Frame, convert
from orbit.earth.time import Instant
from orbit.formats.ephemeris_file import read_ephemeris
from orbit.formats.ephemeris_netcdf import true_orbit
from orbit.formats.in_memory import Contents, InMemory, contents_of
from orbit.formats.states import StateTable
from orbit.formats.vetting import Use
from orbit.numerics.arrays import Floats
from orbit.propagation.tabulated import Interpolant
from orbit.scenario.loading import (
    Overrides,
    ScenarioSource,
    checked,
    is_scenario,
    load,
    scenario_name,
    short_name,
    with_overrides,
)
from orbit.scenario.orbit_table import FILE_KEYS
from orbit.scenario.schema import Scenario
from orbit.setup.truth import epoch_of, hints_of, truth_orbit

OrbitSource = ScenarioSource | InMemory

MAX_ROWS = 20_000_000
_HINT_KEYS = [f"orbit.{key}" for key in ("frame", *FILE_KEYS[1:])]


def require_only_hints(overrides: Overrides | None, because: str) -> None:
    if unused := [key for key in overrides or {} if key.lower() not in _HINT_KEYS]:
        raise InputError(
            f"{because}, so {unused[0]} would do nothing; only {', '.join(_HINT_KEYS)} apply to a file. "
            "To cut an ephemeris, name it as orbit.ephemeris in a scenario."
        )


def as_scenario(source: OrbitSource) -> ScenarioSource | None:
    """Return a source if it is a scenario, and else None."""
    if isinstance(source, str | os.PathLike | Mapping) and is_scenario(source):
        return source
    return None


def name_of(source: OrbitSource) -> str:
    """Return what messages call a source."""
    if isinstance(source, str | os.PathLike | Mapping):
        return scenario_name(source)
    return require_contents(source).name


def require_contents(result: object) -> Contents:
    """Return what a run or a fit holds. Raises InputError if it is neither."""
    contents = contents_of(result)
    if contents is None:
        raise InputError(f"A {type(result).__name__} cannot stand for a file. A path, a run or a fit would do.")
    return contents


def states_named(source: OrbitSource, overrides: Overrides | None, alone: bool = True) -> tuple[StateTable, Scenario]:
    """Return a scenario's true orbit at its steps, or the rows of any other source; and the settings."""
    if (scenario := as_scenario(source)) is not None:
        settings = load(Scenario, scenario, overrides)
        seconds = _steps(settings.time.step_s, settings.time.step_count)
        states = truth_orbit(settings, settings.time.last_step_s).states(seconds)
        no_breaks = np.zeros(len(seconds), bool)
        return StateTable(short_name(scenario), epoch_of(settings).after(seconds), states, "GCRF", no_breaks), settings
    hints = {key: value for key, value in (overrides or {}).items() if key.lower() in _HINT_KEYS}
    settings = checked(Scenario, with_overrides(Scenario, {}, hints), "--set")
    if isinstance(source, str | os.PathLike):
        return read_ephemeris(Path(source), hints_of(settings.orbit)._replace(binding=alone), Use.AS_IT_IS), settings
    contents = require_contents(source)
    if contents.observations is not None:
        return true_orbit(contents.observations), settings
    assert contents.orbit is not None  # it is a fit
    return contents.orbit, settings


def _steps(step_s: float, count: int) -> Floats:
    if count > MAX_ROWS:
        raise InputError(f"The ephemeris would have {count:,} rows; the limit is {MAX_ROWS:,}. Lengthen time.step_s.")
    return step_s * np.arange(count, dtype=np.float64)


def resampled(table: StateTable, step_s: float) -> StateTable:
    """From its first row on. Steps that fall in a gap are left out."""
    first = Instant(int(table.gps_ns[0]))
    own = first.seconds_to(table.gps_ns)
    seconds, interpolant = (
        _steps(step_s, int(own[-1] / step_s + 1e-9) + 1),
        Interpolant(own, table.states, table.breaks),
    )
    states = interpolant.states(seconds)
    known = np.isfinite(states[:, 0])
    if not known.any():
        raise InputError(f"{table.name} has rows too few or too far apart to interpolate.")
    arcs = np.searchsorted([start for start, _ in interpolant.intervals], seconds[known], side="right")
    return StateTable(
        table.name, first.after(seconds[known]), states[known], table.frame, np.diff(arcs, prepend=arcs[0]) > 0
    )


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
