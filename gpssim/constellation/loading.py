"""The constellation that a scenario names, checked against the run's span."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpssim.constellation.base import Constellation
from gpssim.constellation.broadcast import BroadcastConstellation, broadcast_constellation, wild
from gpssim.constellation.nominal import BUILT_IN, EllipticConstellation, on_ellipses
from gpssim.constellation.precise import PreciseConstellation, precise_satellite
from gpssim.formats.almanac import is_almanac, parse_almanac
from gpssim.formats.element_table import parse_elements
from gpssim.formats.records import is_plausible
from gpssim.formats.rinex import is_rinex
from gpssim.formats.rinex_navigation import parse_navigation
from orbit.arrays import Floats
from orbit.constants import DAY_S
from orbit.diagnostics import InputError, warn
from orbit.earth.rotation import EarthRotation
from orbit.earth.time import Instant
from orbit.formats.provenance import note_input
from orbit.formats.sp3 import is_sp3, parse_sp3
from orbit.formats.states import StateTable, merge
from orbit.formats.text import read_lines
from orbit.propagation.tabulated import first_gap

Files = dict[Path, list[str]]  # each file's lines


@dataclass(frozen=True)
class Need:
    """The span that a constellation must serve."""

    epoch: Instant
    stop_s: float
    earth: EarthRotation
    almanac_max_age_days: float
    advice: str = "Add files to the constellation, or change time.epoch or time.duration_days."
    spare_s: float = 0.0  # so much of the end may go without signals, with a warning


def load_constellation(sources: Sequence[str], need: Need) -> Constellation:
    if names := [source for source in sources if source in BUILT_IN]:
        if len(sources) > 1:
            raise InputError(f"The constellation lists {names[0]} beside something else; give one or the other.")
        return BUILT_IN[names[0]](need.earth)
    files = {Path(source): read_lines(Path(source)) for source in sources}
    makers = {}
    for path, lines in files.items():
        note_input(path)
        makers[
            _precise if is_sp3(lines) else _broadcast if is_rinex(lines) else _almanac if is_almanac(lines) else _table
        ] = path
    if len(makers) > 1:
        raise InputError(
            f"{' and '.join(map(str, makers.values()))} are files of different kinds. List one kind; to set "
            "broadcast against precise orbits, name the first in constellation.believed."
        )
    return next(iter(makers))(files, need)


def _table(files: Files, need: Need) -> EllipticConstellation:
    return on_ellipses(parse_elements(files), need.earth, with_j2=False)


def _gps_tables(path: Path, lines: list[str]) -> dict[int, StateTable]:
    tables = {int(name[1:]): table for name, table in parse_sp3(path, lines)[0].items() if name.startswith("G")}
    if not tables:
        raise InputError(f"{path} holds no GPS satellite, so it cannot be the constellation.")
    if any(table.frame != "ITRF" for table in tables.values()):
        raise InputError(f"{path} is not in an Earth-fixed frame, so it cannot be the constellation.")
    if any(table.clock_s is not None and np.isfinite(table.clock_s).any() for table in tables.values()):
        return tables
    warn(f"{path} has no GPS clocks. They are taken as perfect.")
    return {prn: replace(table, clock_s=np.zeros(len(table.gps_ns))) for prn, table in tables.items()}


def _precise(files: Files, need: Need) -> PreciseConstellation:
    pieces: defaultdict[int, list[StateTable]] = defaultdict(list)
    for path, lines in files.items():
        for prn, table in _gps_tables(path, lines).items():
            pieces[prn].append(table)
    satellites = {prn: precise_satellite(merge(pieces[prn]), need.epoch) for prn in sorted(pieces)}
    _require_cover(np.array([span for one in satellites.values() for span in one.orbit.intervals]), files, need)
    _warn_of_absences({prn: one.clock_pieces[:, :2] for prn, one in satellites.items()}, "an orbit or a clock", need)
    return PreciseConstellation(np.array(list(satellites)), tuple(satellites.values()))


def _broadcast(files: Files, need: Need) -> BroadcastConstellation:
    parsed = {path: parse_navigation(path, lines) for path, lines in files.items()}
    records = np.concatenate([records for records, _ in parsed.values()])
    places = [f"{path}, line {number}" for path, (_, numbers) in parsed.items() for number in numbers]
    # Of several records for one satellite and time, the first stays.
    rows = np.unique(np.column_stack([records["prn"], records["toe_ns"]]), axis=0, return_index=True)[1]
    records = records[rows]
    suspect = wild(records)
    for k in np.flatnonzero(suspect)[:10]:
        warn(
            f"{places[rows[k]]}: the record of G{records['prn'][k]:02} for {Instant(int(records['toe_ns'][k]))} is "
            "wildly at odds with its neighbours. The satellite is left out while that record would serve."
        )
    constellation = broadcast_constellation(records, (records["health"] == 0) & ~suspect, need.epoch, is_almanac=False)
    spans = {prn: constellation.spans_of(prn) for prn in constellation.prns.tolist()}
    _require_cover(np.vstack(list(spans.values())), files, need)
    _warn_of_absences(spans, "a healthy record", need)
    return constellation


def _almanac(files: Files, need: Need) -> BroadcastConstellation:
    records = np.concatenate([parse_almanac(path, lines, need.epoch) for path, lines in files.items()])
    records = records[np.unique(np.column_stack([records["prn"], records["toe_ns"]]), axis=0, return_index=True)[1]]
    times_s, names = need.epoch.seconds_to(np.unique(records["toe_ns"])), ", ".join(map(str, files))
    nearest_s = times_s[np.abs(times_s).argmin()]
    if abs(nearest_s) > need.almanac_max_age_days * DAY_S:
        raise InputError(
            f"{names} is an almanac for {need.epoch + nearest_s}, {abs(nearest_s) / DAY_S:.0f} days from the run's "
            f"start, {need.epoch}. Use a nearer one; or, if a typical geometry will do, raise "
            "constellation.almanac_max_age_days."
        )
    if (days := (need.stop_s - times_s[-1]) / DAY_S) > need.almanac_max_age_days:
        warn(f"The run ends {days:.0f} days after the almanac in {names}; by then its geometry is only typical.")
    constellation = broadcast_constellation(records, (records["health"] == 0) & is_plausible(records), need.epoch, True)
    spans = {prn: constellation.spans_of(prn) for prn in constellation.prns.tolist()}
    _require_cover(np.vstack(list(spans.values())), files, need)
    _warn_of_absences(spans, "a healthy almanac entry", need)
    return constellation


def _require_cover(spans: Floats, files: Files, need: Need) -> None:
    epoch = need.epoch
    if gap := first_gap(spans.tolist(), 0.0, max(need.stop_s - need.spare_s, need.stop_s / 2)):
        known = len(spans) and np.isfinite(spans).all()
        outside = known and not spans.min() < gap[0] < spans.max()
        held = f"The data runs from {epoch + spans.min()} to {epoch + spans.max()}. " if outside else ""
        raise InputError(
            f"The data in {', '.join(map(str, files))} does not cover {epoch + gap[0]} to {epoch + gap[1]}: "
            f"no healthy GPS satellite has an orbit then. {held}{need.advice}"
        )


def _warn_of_absences(spans: dict[int, Floats], lacking: str, need: Need) -> None:
    absent = [f"G{prn:02}" for prn, own in spans.items() if first_gap(own.tolist(), 0.0, need.stop_s)]
    if gap := first_gap(np.vstack(list(spans.values())).tolist(), 0.0, need.stop_s):
        warn(f"Every satellite lacks {lacking} from {need.epoch + gap[0]} to {need.epoch + gap[1]}: no signals then.")
    elif absent:
        who = "Every satellite" if len(absent) == len(spans) else "Each of " * (len(absent) > 1) + ", ".join(absent)
        warn(f"{who} lacks {lacking} for some or all of the time, and is left out then.")
