"""`gpssim export`: an observation file for other tools."""

import json
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpssim.constellation.broadcast import BroadcastConstellation
from gpssim.constellation.loading import Need, load_constellation
from gpssim.constellation.record_fitting import fitted_records
from gpssim.formats.rinex_export import observation_lines
from gpssim.formats.rinex_navigation import navigation_lines
from gpssim.scenario import Scenario
from orbit.constants import LIGHT_SPEED_M_S
from orbit.diagnostics import InputError
from orbit.earth.frames import earth_rotation
from orbit.earth.time import iso_labels
from orbit.formats.ephemeris_writers import sp3_lines
from orbit.formats.in_memory import FileOrResult
from orbit.formats.observation_file import opened_observations
from orbit.formats.observations import Observations
from orbit.formats.output import claimed, format_of, write_lines
from orbit.formats.provenance import recorded_inputs
from orbit.formats.states import StateTable
from orbit.formats.variables import Status
from orbit.numerics.arrays import Array
from orbit.scenario.loading import Source, checked, files_among, parse_tables
from orbit.setup.truth import epoch_of

_STEPS_PER_READ = 16_384
_NEGLIGIBLE_OFFSET_S = 1e-6


def export(observations: FileOrResult, output: Source, *, nav: Source | None = None, overwrite: bool = False) -> Path:
    """Write the signals as RINEX 3 (`.rnx`), or the fixes as `.sp3` or `.csv`, and return the path.

    `nav` names a RINEX navigation file to write too, with the orbits and clocks that the receiver believed.
    """
    kind = format_of(output, ("rnx", "obs", "sp3", "csv"))
    with ExitStack() as stack:
        opened = stack.enter_context(opened_observations(observations))
        read_from = files_among(observations)
        partial = stack.enter_context(claimed(output, overwrite, read_from))
        if kind in ("rnx", "obs") and "pseudorange" not in opened.variables:
            raise InputError(f"{opened.name} holds no signals. Run it again with output.signals = true.")
        if nav is not None:
            if Path(nav).absolute() == Path(output).absolute():
                raise InputError(f"{nav} is named for both files; the navigation file needs a name of its own.")
            with recorded_inputs() as inputs:
                records = _records(opened, opened.name)
            _require_same_inputs(opened, inputs)
            partial_nav = stack.enter_context(claimed(nav, overwrite, [*read_from, *inputs]))
            write_lines(partial_nav, navigation_lines(records))
        if kind == "sp3":
            write_lines(partial, sp3_lines(_fix_table(opened, opened.stem), "GPS"))
        elif kind == "csv":
            write_lines(partial, _csv_lines(opened))
        else:
            write_lines(partial, observation_lines(opened, opened.stem))
    return Path(output)


def _require_same_inputs(observations: Observations, inputs: dict[str, str]) -> None:
    """Raise InputError if a file has changed since the run read it."""
    then = json.loads(observations.attributes.get("inputs", "{}"))
    for path, digest in inputs.items():
        if then.get(path, digest) != digest:
            raise InputError(f"{path} has changed since {observations.name} was made from it.")


def _records(observations: Observations, origin: str) -> Array:
    scenario = checked(Scenario, parse_tables(observations.attributes.get("scenario", ""), origin, Path.cwd()), origin)
    epoch, stop_s, given = epoch_of(scenario), scenario.time.last_step_s, scenario.constellation
    need = Need(epoch, stop_s, earth_rotation(epoch, -7200.0, stop_s + 7200), given.almanac_max_age_days)
    if "real_data" in observations.attributes:
        time_origin, tags = observations.times()
        need = replace(need, observed_s=tags + (time_origin - epoch))
    constellation = load_constellation(given.believed or given.source, need)
    if isinstance(constellation, BroadcastConstellation) and not constellation.is_almanac:
        serving: Array = constellation.records[(constellation.spans[:, 0] <= stop_s) & (constellation.spans[:, 1] >= 0)]
        return serving
    return fitted_records(constellation, epoch, 0.0, stop_s)


def _fix_table(observations: Observations, name: str) -> StateTable:
    """A fix is moved to its tag if its velocity is known or the clock's offset is negligible."""
    origin, tags = observations.times()
    positions, offsets_s = observations.read("position"), observations.read("clock_bias") / LIGHT_SPEED_M_S
    if np.isnan(positions).all():
        raise InputError(f"{observations.name} holds no fix to write as SP3.")
    velocities = (
        observations.read("velocity") if "velocity" in observations.variables else np.full(positions.shape, np.nan)
    )
    stays = np.isnan(velocities[:, 0]) & (np.abs(offsets_s) > _NEGLIGIBLE_OFFSET_S)
    states = np.hstack([positions + np.nan_to_num(velocities) * offsets_s[:, None], velocities])
    gps_ns = origin.after(np.where(stays, tags - offsets_s, tags))
    return StateTable(name, gps_ns, states, "ITRF", np.zeros(len(tags), bool), offsets_s)


def _csv_lines(observations: Observations) -> Iterator[str]:
    """A row for each step, at the instant when its fix holds. What is missing is empty."""
    for rows in observations.pieces("time", _STEPS_PER_READ):
        (origin, tags), position = observations.times(rows), observations.read("position", rows)
        clock_m = observations.read("clock_bias", rows)
        numbers = {f"{axis}_itrf_m": (column, 4) for axis, column in zip("xyz", position.T, strict=True)}
        if "velocity" in observations.variables:
            velocity = observations.read("velocity", rows)
            numbers |= {f"v{axis}_itrf_m_s": (column, 6) for axis, column in zip("xyz", velocity.T, strict=True)}
        numbers["clock_bias_m"] = clock_m, 4
        for name, decimals in {"n_visible": 0, "n_signals": 0, "n_used": 0, "gdop": 3, "pdop": 3}.items():
            numbers[name] = observations.read(name, rows), decimals
        if "truth_position" in observations.variables:
            numbers["error_m"] = np.linalg.norm(position - observations.read("truth_position", rows), axis=1), 4
        if not rows.start:
            yield ",".join(["gps_time", *numbers, "status"])
        texts = [
            [f"{x:.{decimals}f}" if x == x else "" for x in column.tolist()] for column, decimals in numbers.values()
        ]
        dates = iso_labels(origin.after(tags - np.nan_to_num(clock_m) / LIGHT_SPEED_M_S), "GPS", 9)
        statuses = [Status(code).name.lower() for code in observations.read("status", rows).tolist()]
        yield from map(",".join, zip(dates, *texts, statuses, strict=True))
