"""CCSDS orbit ephemeris messages (502.0-B)."""

from array import array
from pathlib import Path

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.frames import convert
from orbit.earth.time import SECOND_NS, Instant
from orbit.formats.ccsds import Segment, segments
from orbit.formats.dates import Dates
from orbit.formats.states import StateTable, checked, frame_named
from orbit.formats.text import fault, number


def parse_oem(path: Path, lines: list[str]) -> tuple[StateTable, str]:
    """The table, and the first segment's time scale. A later segment takes over from its first row."""
    parts = segments(path, lines)
    tables = sorted(map(_table, parts), key=lambda table: table.gps_ns[0])
    if len(names := {table.name for table in tables}) > 1:
        raise InputError(f"{path} holds several objects ({', '.join(sorted(names))}); one would do.")
    frame, times, states, breaks = tables[0].frame, [], [], []
    for table, following in zip(tables, [*tables[1:], None], strict=True):
        rows = table.gps_ns <= (following.gps_ns[0] if following else table.gps_ns[-1])
        epoch = Instant(int(table.gps_ns[0]))
        times.append(table.gps_ns[rows])
        states.append(convert(epoch, epoch.seconds_to(times[-1]), table.states[rows], table.frame, frame))
        breaks.append(table.breaks[rows])
    joined = StateTable(tables[0].name, np.concatenate(times), np.vstack(states), frame, np.concatenate(breaks))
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
    first, last = (segment.instant(f"USEABLE_{end}_TIME") for end in ("START", "STOP"))
    rows = (gps_ns >= (gps_ns.min() if first is None else first)) & (gps_ns <= (gps_ns.max() if last is None else last))
    gps_ns, states = gps_ns[rows], 1e3 * np.clip(np.array(values).reshape(-1, 6)[rows], -1e15, 1e15)
    # A repeated instant marks an impulse.
    breaks = np.diff(gps_ns, prepend=gps_ns[:1]) == 0
    name = segment.metadata.get("OBJECT_NAME", path.stem)
    return checked(path, StateTable(name, gps_ns, states, frame, breaks), dates.line_numbers[rows])
