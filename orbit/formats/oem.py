"""CCSDS orbit ephemeris messages (502.0-B)."""

import itertools
from array import array
from pathlib import Path

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.frames import convert
from orbit.earth.time import SECOND_NS, Instant
from orbit.formats.ccsds import Segment, segments
from orbit.formats.damage import fault
from orbit.formats.dates import Dates
from orbit.formats.states import StateTable, checked, frame_named, state_table, with_impulses
from orbit.formats.text import number
from orbit.propagation.tabulated import Interpolant

_NEAREST_SHARE = 0.3  # of a step


def parse_oem(path: Path, lines: list[str]) -> tuple[StateTable, str]:
    """The table, and the first segment's time scale. A later segment takes over from its first row."""
    parts = segments(path, lines)
    tables = sorted(map(_table, parts), key=lambda table: table.gps_ns[0])
    if len(names := {table.name for table in tables}) > 1:
        raise InputError(f"{path} holds several objects ({', '.join(sorted(names))}); one would do.")
    frame = tables[0].frame
    kept = [table.where(table.gps_ns <= following.gps_ns[0]) for table, following in itertools.pairwise(tables)]
    kept.append(tables[-1])
    states = [convert(Instant(int(table.gps_ns[0])), table.seconds, table.states, table.frame, frame) for table in kept]
    joined = StateTable(
        name=tables[0].name,
        gps_ns=np.concatenate([table.gps_ns for table in kept]),
        states=np.vstack(states),
        frame=frame,
        breaks=np.concatenate([table.breaks for table in kept]),
        line_numbers=np.concatenate([table.lines for table in kept]),
    )
    return joined, parts[0].scale


def _table(segment: Segment) -> StateTable:
    path, frame = segment.path, frame_named(segment.require("REF_FRAME"))
    if segment.require("CENTER_NAME").upper() != "EARTH":
        raise segment.refusal("CENTER_NAME", "only EARTH")
    if frame is None:
        raise segment.refusal("REF_FRAME", "GCRF, ICRF, EME2000, TOD, TEME or an ITRF")
    if frame in ("TOD", "TEME") and "REF_FRAME_EPOCH" in segment.metadata:
        raise segment.refusal("REF_FRAME_EPOCH", "only a frame of each row's own date")
    dates, values = Dates(path), array("d")
    for line_number, line in segment.data:
        date, *words = line.split()
        if words and ":" in words[0]:  # a blank in place of the T
            date += f" {words.pop(0)}"
        try:
            if len(words) not in (6, 9):
                raise ValueError
            values.extend(map(number, words[:6]))
        except ValueError:
            raise fault(path, line_number, "a date and six numbers (is the file cut off?)", line) from None
        dates.add_text(line_number, date)
    gps_ns, stop = dates.instants(segment.scale), segment.instant("STOP_TIME")
    slack_ns = np.diff(gps_ns[-10:]).max(initial=SECOND_NS // 1000) - 1  # some programs stop at their last whole step
    if not len(gps_ns) or (stop is not None and gps_ns[-1] < stop - slack_ns):
        last_line = segment.data[-1][0] if segment.data else segment.line_number
        raise InputError(f"{path} is cut off at line {last_line}: the data ends before STOP_TIME.")
    states = 1e3 * np.clip(np.array(values).reshape(-1, 6), -1e15, 1e15)
    name = segment.metadata.get("OBJECT_NAME", path.stem)
    table = checked(path, with_impulses(state_table(name, gps_ns, states, frame, dates.line_numbers)))
    return _useable_part(segment, table)


def _useable_part(segment: Segment, table: StateTable) -> StateTable:
    """Return a segment between its useable times. Rows beyond them serve to interpolate a row at each."""
    start_ns = max(table.gps_ns[0], segment.instant("USEABLE_START_TIME") or table.gps_ns[0])
    stop_ns = min(table.gps_ns[-1], segment.instant("USEABLE_STOP_TIME") or table.gps_ns[-1])
    if start_ns > stop_ns:
        raise segment.refusal("USEABLE_START_TIME", "a time among the segment's rows, before USEABLE_STOP_TIME,")
    kept = (table.gps_ns >= start_ns) & (table.gps_ns <= stop_ns)
    new_ns = np.setdiff1d([start_ns, stop_ns], table.gps_ns)
    if not len(new_ns):
        return with_impulses(table.where(kept))

    # A row very near a new one would magnify their rounding. And it takes three rows to interpolate.
    for gps_ns in new_ns:
        before, after = np.searchsorted(table.gps_ns, gps_ns) + np.array([-1, 0])
        is_near = np.abs(table.gps_ns - gps_ns) < _NEAREST_SHARE * (table.gps_ns[after] - table.gps_ns[before])
        kept &= ~is_near | np.isin(table.gps_ns, [start_ns, stop_ns])
    if kept.sum() + len(new_ns) < 3:
        new_ns = np.union1d(new_ns, [start_ns + (stop_ns - start_ns) // 2])
    first = Instant(int(table.gps_ns[0]))
    new_states = Interpolant(table.seconds, table.states, table.breaks).states(first.seconds_to(new_ns))
    useable = state_table(
        table.name,
        np.append(table.gps_ns[kept], new_ns),
        np.vstack([table.states[kept], new_states]),
        table.frame,
        np.append(table.lines[kept], table.lines[np.searchsorted(table.gps_ns, new_ns)]),
    )
    useable = useable.where(np.argsort(useable.gps_ns, kind="stable"))
    return checked(segment.path, with_impulses(useable.where(np.isfinite(useable.states[:, 0]))))
