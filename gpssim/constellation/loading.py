"""The constellation that a scenario names, checked against the run's span."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpssim.constellation.base import Constellation
from gpssim.constellation.nominal import NOMINAL, nominal_24
from gpssim.constellation.precise import PreciseConstellation, PreciseSatellite
from orbit.arrays import Floats
from orbit.constants import LIGHT_SPEED_M_S
from orbit.diagnostics import InputError, warn
from orbit.earth.rotation import EarthRotation
from orbit.earth.time import Instant
from orbit.formats.provenance import note_input
from orbit.formats.sp3 import is_sp3, parse_sp3
from orbit.formats.states import StateTable, merge
from orbit.formats.text import read_lines
from orbit.propagation.tabulated import Interpolant, first_gap


def load_constellation(sources: Sequence[str], epoch: Instant, stop_s: float, earth: EarthRotation) -> Constellation:
    if NOMINAL not in sources:
        return _precise([Path(source) for source in sources], epoch, stop_s)
    if len(sources) > 1:
        raise InputError(f"constellation.source lists {NOMINAL} beside files; give one or the other.")
    return nominal_24(earth)


def _gps_tables(path: Path) -> dict[int, StateTable]:
    lines = read_lines(path)
    if not is_sp3(lines):
        raise InputError(f"{path} (constellation.source) is not an SP3 file.")
    tables = {int(name[1:]): table for name, table in parse_sp3(path, lines)[0].items() if name.startswith("G")}
    note_input(path)
    if not tables:
        raise InputError(f"{path} holds no GPS satellite, so it cannot be constellation.source.")
    if any(table.clock_s is not None and np.isfinite(table.clock_s).any() for table in tables.values()):
        return tables
    warn(f"{path} has no GPS clocks. They are taken as perfect.")
    return {prn: replace(table, clock_s=np.zeros(len(table.gps_ns))) for prn, table in tables.items()}


def _precise(paths: list[Path], epoch: Instant, stop_s: float) -> PreciseConstellation:
    pieces: defaultdict[int, list[StateTable]] = defaultdict(list)
    for path in paths:
        for prn, table in _gps_tables(path).items():
            pieces[prn].append(table)
    satellites = {prn: _satellite(merge(pieces[prn]), epoch) for prn in sorted(pieces)}
    orbit_spans = np.array([span for satellite in satellites.values() for span in satellite.orbit.intervals])
    require_cover(orbit_spans, paths, epoch, stop_s)
    warn_of_absences(
        {prn: satellite.clock_pieces[:, :2] for prn, satellite in satellites.items()}, "an orbit or a clock", stop_s
    )
    return PreciseConstellation(np.array(list(satellites)), tuple(satellites.values()))


def _satellite(table: StateTable, epoch: Instant) -> PreciseSatellite:
    seconds = epoch.seconds_to(table.gps_ns)
    orbit = Interpolant(seconds, table.states, table.breaks)
    clock_m = np.full(len(seconds), np.nan) if table.clock_s is None else LIGHT_SPEED_M_S * table.clock_s
    lines = np.column_stack([seconds[:-1], seconds[1:], clock_m[:-1], np.diff(clock_m) / np.diff(seconds)])
    usable = np.isfinite(lines[:, 3] + orbit.states((seconds[:-1] + seconds[1:]) / 2)[:, 0])
    if table.clock_breaks is not None:
        usable &= ~table.clock_breaks[1:]
    return PreciseSatellite(orbit, lines[usable])


def require_cover(spans: Floats, paths: Sequence[Path], epoch: Instant, stop_s: float) -> None:
    if gap := first_gap(spans.tolist(), 0.0, stop_s):
        held = f"The data runs from {epoch + spans.min()} to {epoch + spans.max()}. " if len(spans) else ""
        raise InputError(
            f"{', '.join(map(str, paths))} does not cover {epoch + gap[0]} to {epoch + gap[1]}: no GPS satellite has "
            f"an orbit then. {held}Add files to constellation.source, or change time.epoch or time.duration_days."
        )


def warn_of_absences(spans: dict[int, Floats], lacking: str, stop_s: float) -> None:
    absent = [f"G{prn:02}" for prn, own in spans.items() if first_gap(own.tolist(), 0.0, stop_s)]
    if absent:
        who = "Every satellite" if len(absent) == len(spans) else f"Each of {', '.join(absent)}"
        warn(f"{who} lacks {lacking} for part of the run, and sends nothing then.")
