"""CCSDS tracking data messages (503.0-B), as they stand: paths, keywords and values in the file's own units."""

import re
from array import array
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.time import iso_labels
from orbit.formats.ccsds import Segment, segments
from orbit.formats.damage import Damage, expected
from orbit.formats.dates import Dates
from orbit.formats.ephemeris_writers import now
from orbit.formats.stray_dates import lose_stray_dates
from orbit.formats.text import number
from orbit.numerics.arrays import Floats, Integers

_ROW = re.compile(r"(\w+)\s*=\s*(\S+(?:\s+\S+:\S+)?)\s+(\S+)(?:\s*\[.*\])?")
_ROWS_AT_ONCE = 10_000


class Track(NamedTuple):
    """One keyword's rows in one segment."""

    segment: Segment
    keyword: str
    gps_ns: Integers
    values: Floats
    segment_keywords: tuple[str, ...]  # of all its segment's tracks

    def number(self, key: str, default: float | None = None) -> float:
        if default is not None and key not in self.segment.metadata:
            return default
        try:
            return number(self.segment.require(key))
        except InputError:
            raise
        except ValueError:
            raise self.segment.refusal(key, "a number") from None

    def word(self, key: str, *choices: str) -> str:
        """The first choice is the default."""
        word = self.segment.metadata.get(key, choices[0]).upper()
        if word not in choices:
            raise self.segment.refusal(key, " or ".join(choices))
        return word

    def participants(self, key: str) -> list[str]:
        """The names along a path."""
        return [self.segment.require(f"PARTICIPANT_{part.strip()}") for part in self.segment.require(key).split(",")]


def parse_tdm(path: Path, lines: list[str]) -> list[Track]:
    """Return a track for each keyword of each segment. Rows that cannot be read, or have a stray date, are left out."""
    damage = Damage(path, "measurements")
    tracks = []
    line_numbers = []
    for segment in segments(path, lines):
        if not segment.data:
            raise InputError(f"{path}, line {segment.line_number}: this segment has no data. Is the file cut off?")
        columns = _columns(segment, damage)
        for keyword, (dates, values) in columns.items():
            gps_ns, is_sound = dates.sound_instants(segment.scale, damage)
            tracks.append(Track(segment, keyword, gps_ns, np.array(values)[is_sound], tuple(columns)))
            line_numbers.append(dates.line_numbers[is_sound])

    nothing = np.empty(0, np.int64)
    every_ns = np.concatenate([nothing, *(track.gps_ns for track in tracks)])
    kept = lose_stray_dates(every_ns, np.concatenate([nothing, *line_numbers]), damage, is_sparse=True)
    damage.report(int(kept.sum()))
    kept_of_track = np.split(kept, np.cumsum([len(track.gps_ns) for track in tracks[:-1]]))
    return [
        track._replace(gps_ns=track.gps_ns[rows], values=track.values[rows])
        for track, rows in zip(tracks, kept_of_track, strict=True)
        if rows.any()
    ]


def _columns(segment: Segment, damage: Damage) -> dict[str, tuple[Dates, "array[float]"]]:
    """Return the dates and values of a segment's rows, by keyword."""
    columns: dict[str, tuple[Dates, array[float]]] = {}
    for line_number, line in segment.data:
        match = _ROW.fullmatch(line)
        try:
            if match is None or abs(value := number(match[3])) > 1e15:
                raise ValueError
            if (keyword := match[1].upper()) not in columns:
                columns[keyword] = Dates(segment.path), array("d")
            columns[keyword][0].add_text(line_number, match[2])
            columns[keyword][1].append(value)
        except ValueError:
            damage.lose(line_number, expected("KEYWORD = date value", line))
    return columns


def tdm_lines(tracks: Iterable[tuple[Mapping[str, object], str, Integers, Floats]], comment: str) -> Iterator[str]:
    """Version 2.0 in keywords and UTC: a segment for each set of metadata, keyword, times and values."""
    yield "CCSDS_TDM_VERS = 2.0"
    yield f"COMMENT {comment}"
    yield from (f"CREATION_DATE = {now():%Y-%m-%dT%H:%M:%S}", "ORIGINATOR = GPSSIM")
    for metadata, keyword, gps_ns, values in tracks:
        yield from ("", "META_START", *(f"{key} = {value}" for key, value in metadata.items()), "META_STOP")
        yield "DATA_START"
        decimals = 9 if (gps_ns % 1_000_000).any() else 3
        for rows in (slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(values), _ROWS_AT_ONCE)):
            for date, value in zip(iso_labels(gps_ns[rows], "UTC", decimals), values[rows].tolist(), strict=True):
                yield f"{keyword} = {date} {value:.15E}"
        yield "DATA_STOP"
