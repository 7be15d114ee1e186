"""From the files and settings that a user names to a least-squares problem."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import numpy as np

from orbit.constants import DAY_S
from orbit.diagnostics import InputError
from orbit.earth.time import Instant
from orbit.estimation.measurements.positions import chosen, fix_positions, table_positions
from orbit.estimation.measurements.pseudoranges import Pseudoranges
from orbit.estimation.measurements.tracking import tracked
from orbit.estimation.motion import NumericalMotion
from orbit.estimation.problem import Measurements, Problem, Span, Unknown
from orbit.formats import netcdf
from orbit.formats.ccsds import is_message
from orbit.formats.ephemeris_file import read_ephemeris, tabulated_ephemeris
from orbit.formats.in_memory import Contents, FileOrResult
from orbit.formats.observation_file import opened_observations
from orbit.formats.provenance import note_input
from orbit.formats.states import StateTable
from orbit.formats.tdm import Track, parse_tdm
from orbit.formats.text import is_netcdf, read_lines
from orbit.formats.vetting import Use
from orbit.numerics.arrays import Floats
from orbit.scenario.loading import (
    Overrides,
    ScenarioSource,
    checked,
    files_among,
    flattened,
    parse_tables,
    paths_of,
    read_tables,
    scenario_name,
    with_overrides,
)
from orbit.scenario.orbit_table import FILE_KEYS, Orbit
from orbit.scenario.schema import Scenario
from orbit.setup.ephemeris import require_contents
from orbit.setup.forces import force_settings, gravity_field, spacecraft_values
from orbit.setup.network import error_model
from orbit.setup.tdm import measured
from orbit.setup.truth import epoch_of, hints_of, osculating_start
from orbit.tracking.series import Series

Input = Path | Contents  # a file to fit, or a result in memory


@dataclass
class Data:
    epoch: Instant  # from which its times count
    measurements: list[Measurements] = field(default_factory=list)
    own: list[Unknown] = field(default_factory=list)
    series: list[Series] = field(default_factory=list)
    rough_positions: Callable[[], tuple[Floats, Floats]] | None = None  # for a first guess

    @property
    def span(self) -> Span:
        times = np.concatenate([kind.sample_times for kind in self.measurements])
        return float(times.min()), float(times.max())

    def add_tracking(self, every: list[Series], settings: Scenario) -> None:
        """A clock's offset is that at the scenario's epoch, if it has one."""
        origin_s = epoch_of(settings) - self.epoch if settings.time.epoch else 0.0
        kinds, self.own = tracked(every, error_model(settings, origin_s), settings.tracking.errors)
        self.measurements += kinds
        self.series = every


def inputs_of(observations: FileOrResult | Sequence[FileOrResult]) -> list[Input]:
    """Return what is to be fitted as a list: each file once, and then any run or fit."""
    is_several = isinstance(observations, Iterable) and not isinstance(observations, str | Mapping)
    sources = list(cast(Iterable[FileOrResult], observations)) if is_several else [observations]
    results = [require_contents(each) for each in sources if not isinstance(each, str | os.PathLike)]
    files = files_among(*sources)
    return [*(paths_of(files) if files or not results else []), *results]


def _name(source: Input) -> str:
    return source.name if isinstance(source, Contents) else str(source)


def _stored_scenario(source: Input) -> str | None:
    """Return the TOML that is kept with a result; None for a file that is not ours."""
    if isinstance(source, Contents):
        return source.scenario_toml
    if not is_netcdf(source):
        return None
    with netcdf.opened(source, "observations", "ephemeris", "fit") as dataset:
        return str(getattr(dataset, "scenario", ""))


def fit_settings(inputs: Sequence[Input], scenario: ScenarioSource | None, overrides: Overrides | None) -> Scenario:
    """Return the stored settings, with those given laid over them.

    The true orbit is dropped from both: only the keys that help to read a CSV stay.
    """
    tables = {}
    for source in inputs:
        if (stored := _stored_scenario(source)) is not None:
            tables = parse_tables(stored, f"The scenario in {_name(source)}", Path.cwd())
            tables.pop("orbit", None)
    origin = _name(inputs[0]) if scenario is None else scenario_name(scenario)
    if scenario is not None:
        given = read_tables(scenario)
        checked(Scenario, given, origin)
        orbit = given.pop("orbit", {})
        if not orbit.keys() & {"a_km", "position_km", "range_km"}:
            given["orbit"] = {key: value for key, value in orbit.items() if key in ("frame", *FILE_KEYS[1:])}
        tables = with_overrides(Scenario, tables, flattened(given))
    return checked(Scenario, with_overrides(Scenario, tables, overrides), origin)


def read_measurements(inputs: Sequence[Input], settings: Scenario, stack: ExitStack) -> Data:
    """Return the measurements of any number of TDMs, and one other source. A file stays open while the stack does."""
    tracks: list[Track] = []
    others = []
    for source in inputs:
        if isinstance(source, Path) and not is_netcdf(source) and is_message(lines := read_lines(source), "TDM"):
            note_input(source)
            tracks += parse_tdm(source, lines)
        else:
            others.append(source)
    if len(others) > 1:
        first, second = map(_name, others[:2])
        raise InputError(f"{first} and {second} both hold positions or GPS signals; one such file would do.")
    epoch = None
    if tracks:
        in_orbit = any(observer.orbit for observer in settings.tracking.observers)
        epoch = epoch_of(settings) if in_orbit else Instant(min(int(track.gps_ns.min()) for track in tracks))
    data = _gps_or_positions(others[0], settings, epoch, stack) if others else Data(epoch or Instant(0))
    if tracks:
        every = measured(tracks, settings, data.epoch)
        first_s = min(series.seconds[0] for series in every)
        if others:  # fit.start_days counts from the first measurement of any file
            first_s = min(first_s, data.span[0] - settings.fit.start_days * DAY_S)
        every = [series.where(chosen(settings.fit, series.seconds - first_s, -np.inf)) for series in every]
        if not (every := [series for series in every if len(series.seconds)]):
            raise InputError("No tracking data is left. Check fit.start_days and fit.span_days.")
        data.add_tracking(every, settings)
    return data


def _gps_or_positions(source: Input, settings: Scenario, epoch: Instant | None, stack: ExitStack) -> Data:
    """Return the fixes or the pseudoranges of observations, or the positions of an ephemeris."""
    if isinstance(source, Path):
        if netcdf.kind_of(source) != "observations":
            return _positions(str(source), read_ephemeris(source, hints_of(settings.orbit), Use.FIT), settings, epoch)
        observations = stack.enter_context(opened_observations(source))
        note_input(source)
    elif source.observations is not None:
        observations = source.observations
    else:
        assert source.orbit is not None  # it is a fit
        return _positions(source.name, source.orbit, settings, epoch)

    epoch = epoch or observations.times(slice(1))[0]
    if settings.fit.measurements == "pseudoranges":
        ranges = Pseudoranges(observations, epoch, settings.fit)
        return Data(epoch, [ranges], rough_positions=ranges.rough_positions)
    fixes = fix_positions(observations, epoch, settings.fit)
    return Data(epoch, [fixes], rough_positions=lambda: fixes.sample[:2])


def _positions(name: str, table: StateTable, settings: Scenario, epoch: Instant | None) -> Data:
    if settings.fit.measurements == "pseudoranges":
        raise InputError(f'{name} holds positions, not pseudoranges. Set fit.measurements = "fixes".')
    epoch = epoch or Instant(int(table.gps_ns[0]))
    positions = table_positions(name, table, epoch, settings.fit)
    return Data(epoch, [positions], rough_positions=lambda: positions.sample[:2])


def given_state(orbit: Orbit, settings: Scenario, epoch: Instant, must_clear: bool = True) -> tuple[float, Floats]:
    """When a guess holds, and its GCRF state."""
    then = epoch_of(settings)
    if orbit.ephemeris is None:
        return then - epoch, osculating_start(orbit, then, gravity_field(settings.forces), must_clear)
    state = tabulated_ephemeris(read_ephemeris(Path(orbit.ephemeris), hints_of(orbit)), then).states(np.zeros(1))[0]
    if np.isnan(state).any():
        raise InputError(f"{orbit.ephemeris}, the first guess, does not cover time.epoch, {then}.")
    return then - epoch, state


def build_problem(settings: Scenario, data: Data, t: float, state: Floats, reach: Span) -> Problem:
    """With a first guess of the state at `t`. The orbit can be had over the data's span and over `reach`."""
    start_s, end_s = data.span
    whole = min(start_s, reach[0]), max(end_s, reach[1])
    motion = motion_of(settings, data.epoch, t, state, (start_s - 1, end_s + 1), whole)
    return Problem(motion, data.measurements, data.own, settings.fit.edit_sigma, settings.fit.max_iterations)


def motion_of(settings: Scenario, epoch: Instant, t: float, state: Floats, data: Span, reach: Span) -> NumericalMotion:
    """Return the motion under a scenario's forces, from a first guess of the state at `t`."""
    spacecraft = spacecraft_values(settings)
    return NumericalMotion(force_settings(settings), spacecraft, settings.fit, epoch, t, state, data, reach)
