"""Wherever an orbit is named, it may be an ephemeris file or a scenario."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.frames import Frame, convert
from orbit.earth.time import Instant
from orbit.formats.ephemeris_file import read_ephemeris
from orbit.formats.states import StateTable
from orbit.formats.vetting import Use
from orbit.numerics.arrays import Floats
from orbit.propagation.tabulated import Interpolant
from orbit.scenario.loading import Overrides, Source, checked, is_scenario, load, with_overrides
from orbit.scenario.orbit_table import FILE_KEYS
from orbit.scenario.schema import Scenario
from orbit.setup.truth import epoch_of, hints_of, truth_orbit

MAX_ROWS = 20_000_000
_HINT_KEYS = [f"orbit.{key}" for key in ("frame", *FILE_KEYS[1:])]


def require_only_hints(overrides: Overrides | None, because: str) -> None:
    if unused := [key for key in overrides or {} if key.lower() not in _HINT_KEYS]:
        raise InputError(
            f"{because}, so {unused[0]} would do nothing; only {', '.join(_HINT_KEYS)} apply to a file. "
            "To cut an ephemeris, name it as orbit.ephemeris in a scenario."
        )


def states_named(source: Source, overrides: Overrides | None, alone: bool = True) -> tuple[StateTable, Scenario]:
    """A scenario's true orbit at its steps, or a file's own rows, which the overrides may help to read."""
    if not is_scenario(source):
        hints = {key: value for key, value in (overrides or {}).items() if key.lower() in _HINT_KEYS}
        scenario = checked(Scenario, with_overrides(Scenario, {}, hints), "--set")
        return read_ephemeris(Path(source), hints_of(scenario.orbit)._replace(binding=alone), Use.AS_IT_IS), scenario
    scenario = load(Scenario, source, overrides)
    seconds = _steps(scenario.time.step_s, scenario.time.step_count)
    states = truth_orbit(scenario, scenario.time.last_step_s).states(seconds)
    return StateTable(Path(source).stem, epoch_of(scenario).after(seconds), states, "GCRF", seconds < 0), scenario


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
