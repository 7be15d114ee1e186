"""Our netCDF files as ephemerides: a propagated orbit, a fitted one, or the truth of an observation file."""

from pathlib import Path

import numpy as np

from orbit.constants import LIGHT_SPEED_M_S
from orbit.diagnostics import InputError
from orbit.earth.time import Instant
from orbit.formats import netcdf
from orbit.formats.states import StateTable, checked, frame_named


def read_netcdf_ephemeris(path: Path) -> StateTable:
    with netcdf.opened(path, "ephemeris", "fit", "observations") as dataset:
        origin, seconds = netcdf.read_times(dataset)
        prefix, frame = "", frame_named(getattr(dataset, "frame", ""))
        if dataset.file_kind == "observations":
            if "truth_position" not in dataset.variables:
                raise InputError(
                    f"{path} holds no true orbit, so it cannot stand for one. Use its fit, or its fixes from "
                    f"`gpssim export {path} -o fixes.csv`."
                )
            prefix, frame = "truth_", "ITRF"
            if "truth_clock_bias" in dataset.variables:
                seconds = seconds - netcdf.read(dataset, "truth_clock_bias") / LIGHT_SPEED_M_S
        states = np.hstack([netcdf.read(dataset, f"{prefix}{name}") for name in ("position", "velocity")])
        breaks = netcdf.read(dataset, "starts_arc") > 0 if "starts_arc" in dataset.variables else seconds != seconds
    if frame is None:
        raise InputError(f"{path} names no known frame in its attribute `frame`.")
    rows = np.flatnonzero(np.isfinite(seconds + states[:, 0]))
    table = StateTable(path.stem, origin.after(seconds[rows]), states[rows], frame, breaks[rows], line_numbers=rows + 1)
    return checked(path, table)


def add_states(dataset: netcdf.Dataset, table: StateTable) -> None:
    first = Instant(int(table.gps_ns[0]))
    shift_s = netcdf.add_time_axis(dataset, first, len(table.gps_ns), "time, on the GPS scale")
    dataset["time"][:] = first.seconds_to(table.gps_ns) + shift_s
    dataset.frame = table.frame
    dataset.createDimension("xyz", 3)
    netcdf.add(dataset, "position", ("time", "xyz"), "m", f"position, {table.frame}", table.states[:, :3])
    netcdf.add(dataset, "velocity", ("time", "xyz"), "m s-1", f"velocity, {table.frame}", table.states[:, 3:])
    if table.breaks.any():
        meaning = "1 where a row must not be joined to the one before"
        netcdf.add(dataset, "starts_arc", ("time",), "1", meaning, table.breaks.astype(np.int8))
