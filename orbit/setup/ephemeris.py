"""Tables of states from whatever names an orbit: a scenario, an ephemeris file, a run or a fit."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.frames import Frame, convert
from orbit.earth.time import Instant
from orbit.formats import netcdf
from orbit.formats.ephemeris_file import FileEphemeris, read_ephemeris
from orbit.formats.ephemeris_netcdf import true_orbit
from orbit.formats.identity import Identity
from orbit.formats.in_memory import Contents, InMemory, contents_of
from orbit.formats.interpolation import interpolant_of
from orbit.formats.states import StateTable, covariances_of, table_of_rows
from orbit.formats.vetting import Use
from orbit.numerics.arrays import Floats
from orbit.propagation.breaks import TimedStates, rows_with_breaks
from orbit.propagation.tabulated import TabulatedEphemeris
from orbit.scenario.loading import (
    Overrides,
    ScenarioSource,
    check_settings,
    is_scenario,
    load,
    scenario_name,
    short_name,
    with_overrides,
)
from orbit.scenario.orbit_table import FILE_KEYS
from orbit.scenario.schema import Scenario
from orbit.setup.truth import epoch_of, hints_of, lasting_truth

OrbitSource = ScenarioSource | InMemory

MAX_ROWS = 20_000_000
_ROUNDING_STEPS = 1e-9  # a table's last row is reached even if rounding leaves it short by this share of a step

# The keys that say how to read a file
_HINT_KEYS = ["orbit.frame", *(f"orbit.{key}" for key in FILE_KEYS if key != "ephemeris")]


def require_only_hints(overrides: Overrides | None, because: str, others: Sequence[str] = ()) -> None:
    """Raise InputError, which starts with `because`, for an override that does not say how to read a file.

    The message also names the `others` that the caller has taken for itself.
    """
    unused = [key for key in overrides or {} if key.lower() not in _HINT_KEYS]
    if unused:
        raise InputError(
            f"{because}, so {unused[0]} would do nothing; only {', '.join([*others, *_HINT_KEYS])} apply to a file. "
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
        kind = type(result).__name__
        article = "An" if kind[0] in "AEIOUaeiou" else "A"
        raise InputError(f"{article} {kind} cannot stand for a file. A path, a run or a fit would do.")
    return contents


def read_state_table(
    source: OrbitSource, overrides: Overrides | None, hints_are_binding: bool = True
) -> tuple[StateTable, Scenario]:
    """Return a scenario's true orbit at its steps, or the rows of any other source; and the settings.

    Of the overrides, a file takes only the hints on how to read it. Hints that are not binding may be meant for another
    file, and give way to what this one says.
    """
    scenario = as_scenario(source)
    if scenario is not None:
        settings = load(Scenario, scenario, overrides)
        return _true_states(settings, short_name(scenario)), settings

    hint_overrides = {key: value for key, value in (overrides or {}).items() if key.lower() in _HINT_KEYS}
    settings = check_settings(Scenario, with_overrides(Scenario, {}, hint_overrides), "--set")
    if isinstance(source, str | os.PathLike):
        hints = hints_of(settings.orbit)._replace(binding=hints_are_binding)
        return read_ephemeris(Path(source), hints, Use.AS_IT_IS), settings
    contents = require_contents(source)
    if contents.observations is not None:
        return true_orbit(contents.observations), settings
    assert contents.orbit is not None  # it is a fit
    return replace(contents.orbit, identity=Identity.of_scenario(contents.scenario_toml)), settings


def fit_end_of(source: OrbitSource) -> Instant | None:
    """Return the time of a fit's last measurement; None if the source is no fit."""
    contents = contents_of(source)
    if contents is not None:
        return contents.fit_end
    if not isinstance(source, str | os.PathLike) or netcdf.kind_of(Path(source)) != "fit":
        return None
    with netcdf.open_dataset(source, "fit") as dataset:
        return Instant.parse(str(getattr(dataset, "fit_end", "")), "GPS")


def _true_states(settings: Scenario, name: str) -> StateTable:
    """Return a scenario's true orbit at its steps, with the rows that its manoeuvres need.

    One that is cut from a file keeps that file's covariances, and the names that the scenario does not give.
    """
    seconds = _step_times(settings.time.step_s, settings.time.step_count)
    truth, stop_s, _ = lasting_truth(settings, settings.time.last_step_s)
    seconds = seconds[seconds <= stop_s]
    table = table_of_rows(name, epoch_of(settings), rows_with_breaks(truth, seconds), "GCRF")
    identity = settings.spacecraft.identity
    if isinstance(truth, FileEphemeris):
        table = replace(table, dated_covariances=truth.covariances, unread=truth.unread)
        identity = identity.over(truth.identity)
    return replace(table, identity=identity)


def _step_times(step_s: float, count: int) -> Floats:
    """Return the times of so many steps from zero. Raises InputError if they are too many for one ephemeris."""
    if count > MAX_ROWS:
        raise InputError(f"The ephemeris would have {count:,} rows; the limit is {MAX_ROWS:,}. Lengthen time.step_s.")
    return step_s * np.arange(count, dtype=np.float64)


def first_instant(table: StateTable) -> Instant:
    """Return the instant of a table's first row."""
    return Instant(int(table.gps_ns[0]))


def resample(table: StateTable, step_s: float) -> StateTable:
    """Return a table interpolated at even steps from its first row on, with the rows that its manoeuvres need.

    Steps that fall in a gap are left out. Any covariances stay at their own epochs.
    """
    first = first_instant(table)
    step_count = int(table.seconds[-1] / step_s + _ROUNDING_STEPS) + 1
    steps_s = _step_times(step_s, step_count)
    interpolant = interpolant_of(table, first)
    as_it_is = TabulatedEphemeris(first, "GCRF", interpolant)  # which converts nothing
    seconds, states = rows_with_breaks(as_it_is, steps_s)
    is_known = np.isfinite(states[:, 0])
    if not is_known.any():
        raise InputError(f"{table.name} has rows too few or too far apart to interpolate.")

    rows = TimedStates(seconds[is_known], states[is_known])
    starts_after_gaps_s = np.setdiff1d([start_s for start_s, _ in interpolant.intervals], interpolant.breaks_s)
    arc_numbers = np.searchsorted(starts_after_gaps_s, rows.seconds, side="right")
    follows_gap = np.diff(arc_numbers, prepend=arc_numbers[0]) > 0
    return replace(
        table_of_rows(table.name, first, rows, table.frame),
        breaks=rows.starts_arc | follows_gap,
        dated_covariances=covariances_of(table),
        unread=table.unread,
        identity=table.identity,
    )


def with_velocities(table: StateTable) -> StateTable:
    """Return a table whose missing velocities are interpolated. They stay missing in an arc too short for that."""
    if np.isfinite(table.states).all():
        return table
    seconds = first_instant(table).seconds_to(table.gps_ns)
    interpolated = interpolant_of(table, first_instant(table)).states(seconds)
    return replace(table, states=np.where(np.isnan(table.states), interpolated, table.states))


def in_frame(table: StateTable, frame: Frame) -> StateTable:
    """Return a table with its states converted to a frame. Any covariances stay in the frame that they name."""
    first = first_instant(table)
    states = convert(first, first.seconds_to(table.gps_ns), table.states, table.frame, frame)
    return replace(table, states=states, frame=frame, covariances=None, dated_covariances=covariances_of(table))
