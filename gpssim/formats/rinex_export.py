"""An observation file as RINEX 3.04."""

import re
from collections.abc import Iterator

import numpy as np

from gpssim.formats.rinex import header_line, opening_lines
from orbit.constants import LIGHT_SPEED_M_S
from orbit.earth.time import iso_labels
from orbit.formats.observations import Observations

_STEPS_PER_READ = 8192
_KINDS = {"pseudorange": "C", "carrier_phase": "L", "doppler": "D", "cn0": "S"}
_MODES = {1: "C", 2: "L", 5: "Q"}  # the civil signals, which are the ones simulated


def _time_line(label: str, which: str) -> str:
    whole = "".join(f"{int(part):6}" for part in re.split("[-T:]", label)[:5])
    return header_line(f"{whole}{float(label[17:]):13.7f}     GPS", f"TIME OF {which} OBS")


def _header(observations: Observations, name: str, types: list[str]) -> Iterator[str]:
    count, (origin, first_s) = observations.count("time"), observations.times(slice(1000))
    ends = np.append(first_s[0], observations.times(slice(count - 1, None))[1])
    yield from opening_lines("OBSERVATION DATA")
    for content, label in (
        (name, "MARKER NAME"),
        ("SPACEBORNE", "MARKER TYPE"),
        ("", "OBSERVER / AGENCY"),
        (f"{'':20}GPSSIM", "REC # / TYPE / VERS"),
        ("", "ANT # / TYPE"),
        (f"{0:14.4f}" * 3, "APPROX POSITION XYZ"),
        (f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"),
        (f"G  {len(types):3} {' '.join(types)}", "SYS / # / OBS TYPES"),
        ("DBHZ", "SIGNAL STRENGTH UNIT"),
        *([(f"{np.median(np.diff(first_s)):10.3f}", "INTERVAL")] if count > 1 else []),
        *((f"G {code} {0:8.5f}", "SYS / PHASE SHIFT") for code in types if code[0] == "L"),
    ):
        yield header_line(content, label)
    yield from map(_time_line, iso_labels(origin.after(ends), "GPS", 7), ("FIRST", "LAST"))
    yield header_line("", "END OF HEADER")


def observation_lines(observations: Observations, name: str) -> Iterator[str]:
    """A step without signals has no epoch. A new pass sets the phase's loss-of-lock flag."""
    present = [variable for variable in _KINDS if variable in observations.variables]
    types = [f"{_KINDS[variable]}{band}{_MODES[band]}" for variable in present for band in observations.read("band")]
    yield from _header(observations, name, types)
    cycles_per_m = observations.read("frequency") / LIGHT_SPEED_M_S
    last_pass: dict[int, int] = {}
    for steps, rows in observations.pieces_with_signals(_STEPS_PER_READ):
        origin, seconds = observations.times(steps)
        counts = observations.read("n_signals", steps).tolist()
        prns = observations.read("prn", rows)
        table = np.hstack([observations.read(v, rows) * (cycles_per_m if v == "carrier_phase" else 1) for v in present])
        passes = observations.read("pass_number", rows) if "pass_number" in observations.variables else prns
        signals = zip(prns.tolist(), passes.tolist(), table.tolist(), strict=True)
        for date, count in zip(iso_labels(origin.after(seconds), "GPS", 7), counts, strict=True):
            if count:
                yield f"> {re.sub('[-T:]', ' ', date)}  0{count:3}"
            for prn, pass_number, values in (next(signals) for _ in range(count)):
                slip, last_pass[prn] = "1" if last_pass.get(prn) != pass_number else " ", pass_number
                fields = (
                    f"{value:14.3f}{slip if code[0] == 'L' else ' '} " if -1e9 < value < 1e10 else " " * 16
                    for code, value in zip(types, values, strict=True)
                )
                yield f"G{prn:02}{''.join(fields)}".rstrip()
