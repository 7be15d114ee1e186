"""`gpssim export`: an observation file for other tools."""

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
from gpssim.formats.variables import Status
from gpssim.scenario import Scenario
from orbit.constants import LIGHT_SPEED_M_S
from orbit.diagnostics import InputError
from orbit.earth.frames import earth_rotation
from orbit.earth.time import iso_labels
from orbit.formats import netcdf
from orbit.formats.ephemeris_writers import sp3_lines
from orbit.formats.output import claimed, format_of, write_lines
from orbit.formats.provenance import recorded_inputs
from orbit.formats.states import StateTable
from orbit.numerics.arrays import Array
from orbit.scenario.loading import Source, checked, parse_tables
from orbit.setup.truth import epoch_of

_STEPS_PER_READ = 16_384
_NEGLIGIBLE_OFFSET_S = 1e-6


def export(observations: Source, output: Source, *, nav: Source | None = None, overwrite: bool = False) -> Path:
    """Write the signals as RINEX 3 (`.rnx`), or the fixes as `.sp3` or `.csv`, and return the path.

    `nav` names a RINEX navigation file to write too, with the orbits and clocks that the receiver believed.
    """
    kind, name = format_of(output, ("rnx", "obs", "sp3", "csv")), Path(observations).stem
    with ExitStack() as stack:
        dataset = stack.enter_context(netcdf.opened(observations, "observations"))
        partial = stack.enter_context(claimed(output, overwrite, [observations]))
        if kind in ("rnx", "obs") and "pseudorange" not in dataset.variables:
            raise InputError(f"{observations} holds no signals. Run it again with output.signals = true.")
        if nav is not None:
            if Path(nav).absolute() == Path(output).absolute():
                raise InputError(f"{nav} is named for both files; the navigation file needs a name of its own.")
            with recorded_inputs() as inputs:
                records = _records(dataset, str(observations))
            netcdf.require_same_inputs(dataset, inputs)
            write_lines(
                stack.enter_context(claimed(nav, overwrite, [observations, *inputs])), navigation_lines(records)
            )
        if kind == "sp3":
            write_lines(partial, sp3_lines(_fix_table(dataset, name), "GPS"))
        else:
            write_lines(partial, _csv_lines(dataset) if kind == "csv" else observation_lines(dataset, name))
    return Path(output)


def _records(dataset: netcdf.Dataset, origin: str) -> Array:
    scenario = checked(Scenario, parse_tables(getattr(dataset, "scenario", ""), origin, Path.cwd()), origin)
    epoch, stop_s, given = epoch_of(scenario), scenario.time.last_step_s, scenario.constellation
    need = Need(epoch, stop_s, earth_rotation(epoch, -7200.0, stop_s + 7200), given.almanac_max_age_days)
    if hasattr(dataset, "real_data"):
        time_origin, tags = netcdf.read_times(dataset)
        need = replace(need, observed_s=tags + (time_origin - epoch))
    constellation = load_constellation(given.believed or given.source, need)
    if isinstance(constellation, BroadcastConstellation) and not constellation.is_almanac:
        serving: Array = constellation.records[(constellation.spans[:, 0] <= stop_s) & (constellation.spans[:, 1] >= 0)]
        return serving
    return fitted_records(constellation, epoch, 0.0, stop_s)


def _fix_table(dataset: netcdf.Dataset, name: str) -> StateTable:
    """A fix is moved to its tag if its velocity is known or the clock's offset is negligible."""
    origin, tags = netcdf.read_times(dataset)
    positions, offsets_s = netcdf.read(dataset, "position"), netcdf.read(dataset, "clock_bias") / LIGHT_SPEED_M_S
    if np.isnan(positions).all():
        raise InputError(f"{dataset.filepath()} holds no fix to write as SP3.")
    velocities = (
        netcdf.read(dataset, "velocity") if "velocity" in dataset.variables else np.full(positions.shape, np.nan)
    )
    stays = np.isnan(velocities[:, 0]) & (np.abs(offsets_s) > _NEGLIGIBLE_OFFSET_S)
    states = np.hstack([positions + np.nan_to_num(velocities) * offsets_s[:, None], velocities])
    gps_ns = origin.after(np.where(stays, tags - offsets_s, tags))
    return StateTable(name, gps_ns, states, "ITRF", np.zeros(len(tags), bool), offsets_s)


def _csv_lines(dataset: netcdf.Dataset) -> Iterator[str]:
    """A row for each step, at the instant when its fix holds. What is missing is empty."""
    for start in range(0, len(dataset.dimensions["time"]), _STEPS_PER_READ):
        rows = slice(start, start + _STEPS_PER_READ)
        (origin, tags), position = netcdf.read_times(dataset, rows), netcdf.read(dataset, "position", rows)
        clock_m = netcdf.read(dataset, "clock_bias", rows)
        numbers = {f"{axis}_itrf_m": (column, 4) for axis, column in zip("xyz", position.T, strict=True)}
        if "velocity" in dataset.variables:
            velocity = netcdf.read(dataset, "velocity", rows)
            numbers |= {f"v{axis}_itrf_m_s": (column, 6) for axis, column in zip("xyz", velocity.T, strict=True)}
        numbers["clock_bias_m"] = clock_m, 4
        for name, decimals in {"n_visible": 0, "n_signals": 0, "n_used": 0, "gdop": 3, "pdop": 3}.items():
            numbers[name] = netcdf.read(dataset, name, rows), decimals
        if "truth_position" in dataset.variables:
            numbers["error_m"] = np.linalg.norm(position - netcdf.read(dataset, "truth_position", rows), axis=1), 4
        if not start:
            yield ",".join(["gps_time", *numbers, "status"])
        texts = [
            [f"{x:.{decimals}f}" if x == x else "" for x in column.tolist()] for column, decimals in numbers.values()
        ]
        dates = iso_labels(origin.after(tags - np.nan_to_num(clock_m) / LIGHT_SPEED_M_S), "GPS", 9)
        statuses = [Status(code).name.lower() for code in netcdf.read(dataset, "status", rows).tolist()]
        yield from map(",".join, zip(dates, *texts, statuses, strict=True))
