"""The constellation that a scenario names, checked against the run's span."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpssim.constellation.base import Constellation
from gpssim.constellation.broadcast import BroadcastConstellation, broadcast_constellation
from gpssim.constellation.nominal import BUILT_IN, EllipticConstellation, on_ellipses
from gpssim.constellation.precise import PreciseConstellation, precise_satellite
from gpssim.constellation.sound_records import first_of_each, sound_records
from gpssim.formats.almanac import is_almanac, parse_almanac
from gpssim.formats.element_table import parse_elements
from gpssim.formats.other_systems import warn_of_other_systems
from gpssim.formats.rinex import is_rinex
from gpssim.gnss import MAX_PRN, is_plausible
from orbit.constants import DAY_S
from orbit.diagnostics import InputError, warn
from orbit.earth.rotation import EarthRotation
from orbit.earth.time import Instant
from orbit.formats.provenance import note_input
from orbit.formats.sp3 import is_sp3, parse_sp3
from orbit.formats.states import StateTable, merge
from orbit.formats.text import read_lines
from orbit.formats.vetting import warn_of_wrong_frame
from orbit.numerics.arrays import Booleans, Floats
from orbit.propagation.ephemeris import REACH_S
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
    observed_s: Floats | None = None  # the epochs of real data. Only they need serving, and most of them will do

    def first_gap(self, spans: Floats) -> tuple[float, float] | None:
        """Return the first stretch of the time needed that none of the spans reaches."""
        if self.observed_s is None:
            return first_gap(spans.tolist(), 0.0, self.stop_s)
        unserved = ~self.served(spans)
        if not unserved.any():
            return None
        first = int(unserved.argmax())
        count = int(np.append(unserved[first:], False).argmin())
        return float(self.observed_s[first]), float(self.observed_s[first + count - 1])

    def served(self, spans: Floats) -> Booleans:
        """Return which observed epochs some span reaches."""
        times = np.empty(0) if self.observed_s is None else self.observed_s
        begun = np.searchsorted(np.sort(spans[:, 0]) - REACH_S, times, side="right")
        ended = np.searchsorted(np.sort(spans[:, 1]) + REACH_S, times, side="left")
        return begun > ended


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
    """Return the GPS satellites of an SP3 file, which may be none."""
    every = parse_sp3(path, lines)[0]
    tables = {int(name[1:]): table for name, table in every.items() if name.startswith("G")}
    warn_of_other_systems(path, [name for name in every if not name.startswith("G")])
    if not tables:
        return tables
    warn_of_wrong_frame(path, max(tables.values(), key=lambda table: len(table.gps_ns)))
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
    if not pieces:
        raise InputError(f"{', '.join(map(str, files))} holds no GPS satellite, so it cannot be the constellation.")
    satellites = {prn: precise_satellite(merge(pieces[prn]), need.epoch) for prn in sorted(pieces)}
    orbit_spans = [span for one in satellites.values() for span in one.orbit.intervals]
    _require_cover(np.reshape(orbit_spans, (-1, 2)), files, need)
    _warn_of_absences({prn: one.clock_pieces[:, :2] for prn, one in satellites.items()}, "an orbit or a clock", need)
    return PreciseConstellation(np.array(list(satellites)), tuple(satellites.values()))


def _broadcast(files: Files, need: Need) -> BroadcastConstellation:
    records, l5_corrections_m = sound_records(files)
    constellation = broadcast_constellation(records, records["health"] == 0, need.epoch, False, l5_corrections_m)
    spans = {prn: constellation.spans_of(prn) for prn in constellation.prns.tolist()}
    _require_cover(np.vstack(list(spans.values())), files, need)
    _warn_of_absences(spans, "a healthy record", need)
    return constellation


def _almanac(files: Files, need: Need) -> BroadcastConstellation:
    records = np.concatenate([parse_almanac(path, lines, need.epoch) for path, lines in files.items()])
    records = first_of_each(records)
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
    usable = (records["health"] == 0) & is_plausible(records)
    constellation = broadcast_constellation(records, usable, need.epoch, True, np.full(MAX_PRN + 1, np.nan))
    spans = {prn: constellation.spans_of(prn) for prn in constellation.prns.tolist()}
    _require_cover(np.vstack(list(spans.values())), files, need)
    _warn_of_absences(spans, "a healthy almanac entry", need)
    return constellation


def _require_cover(spans: Floats, files: Files, need: Need) -> None:
    epoch = need.epoch
    if need.observed_s is not None and need.served(spans).mean() >= 0.5:
        return
    if gap := need.first_gap(spans):
        known = len(spans) and np.isfinite(spans).all()
        outside = known and not spans.min() < gap[0] < spans.max()
        held = f"The data runs from {epoch + spans.min()} to {epoch + spans.max()}. " if outside else ""
        raise InputError(
            f"The data in {', '.join(map(str, files))} does not cover {epoch + gap[0]} to {epoch + gap[1]}: "
            f"no healthy GPS satellite has an orbit then. {held}{need.advice}"
        )


def _warn_of_absences(spans: dict[int, Floats], lacking: str, need: Need) -> None:
    absent = [f"G{prn:02}" for prn, own in spans.items() if need.first_gap(own)]
    if gap := need.first_gap(np.vstack(list(spans.values()))):
        warn(f"Every satellite lacks {lacking} from {need.epoch + gap[0]} to {need.epoch + gap[1]}: no signals then.")
    elif absent and need.observed_s is None:  # of real data, only the satellites that were observed matter
        who = "Every satellite" if len(absent) == len(spans) else "Each of " * (len(absent) > 1) + ", ".join(absent)
        warn(f"{who} lacks {lacking} for some or all of the time, and is left out then.")
