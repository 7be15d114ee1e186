"""What a TDM's metadata says of its values: corrections and delays (CCSDS 503.0-B-2, table 3-3)."""

import re
from collections.abc import Sequence

from orbit.diagnostics import warn
from orbit.formats.tdm import Track
from orbit.numerics.arrays import Floats

_ABERRATIONS = ("CORRECTION_ABERRATION_YEARLY", "CORRECTION_ABERRATION_DIURNAL")
# These are applied, or only describe the data, or belong to data that is not used and is named as such.
_UNDERSTOOD = re.compile(
    r"TRACK_ID|DATA_TYPES|TIME_SYSTEM|(START|STOP)_TIME|PARTICIPANT_\d|MODE|PATH(_[12])?|(TRANSMIT|RECEIVE)_BAND"
    r"|TURNAROUND_\w+|TIMETAG_REF|INTEGRATION_\w+|FREQ_OFFSET|RANGE_(MODE|MODULUS|UNITS)|ANGLE_TYPE|REFERENCE_FRAME"
    r"|INTERPOLATION\w*|DOPPLER_COUNT_\w+|(TRANSMIT|RECEIVE)_DELAY_\d|CORRECTIONS_APPLIED|DATA_QUALITY"
    r"|CORRECTION_(ANGLE_[12]|DOPPLER|DOR|RANGE|MAG|RCS)"
)


def corrected_values(track: Track) -> Floats:
    """Return a track's values, with the corrections added that the file has not yet applied."""
    keys = [f"CORRECTION_{'DOPPLER' if track.keyword.startswith('DOPPLER') else track.keyword}"]
    if _is_only_angle(track):
        keys += _ABERRATIONS
    return track.values + sum(_outstanding(track, key) for key in keys)


def _is_only_angle(track: Track) -> bool:
    """Whether a track is its segment's one angle. An aberration is a single number, and so cannot correct two."""
    return {track.keyword} == {keyword for keyword in track.segment_keywords if keyword.startswith("ANGLE")}


def _outstanding(track: Track, key: str) -> float:
    """Return a correction, or zero if it has been applied."""
    correction = track.number(key, 0.0)
    if not correction:
        return 0.0
    track.segment.require("CORRECTIONS_APPLIED")
    return correction if track.word("CORRECTIONS_APPLIED", "YES", "NO") == "NO" else 0.0


def path_numbers(track: Track, key: str) -> list[str]:
    """Return the participants' numbers along a path."""
    return [part.strip() for part in track.segment.require(key).split(",")]


def delays_s(track: Track, key: str) -> list[float]:
    """Return the time that the signal spends in the electronics of each participant along a path."""
    path = path_numbers(track, key)
    receiving = [0.0, *(track.number(f"RECEIVE_DELAY_{number}", 0.0) for number in path[1:])]
    sending = [*(track.number(f"TRANSMIT_DELAY_{number}", 0.0) for number in path[:-1]), 0.0]
    if not all(abs(delay_s) < 1 for delay_s in receiving + sending):
        raise track.segment.refusal(next(name for name in track.segment.metadata if "_DELAY_" in name), "under 1 s")
    return [before + after for before, after in zip(receiving, sending, strict=True)]


def receive_delay_s(track: Track) -> float:
    """Return how long before its time tag a measurement's signal reached the antenna."""
    key = next((key for key in ("PATH_1", "PATH") if key in track.segment.metadata), None)
    return 0.0 if key is None else delays_s(track, key)[-1]


def warn_of_unapplied(tracks: Sequence[Track]) -> None:
    """Name what these tracks' segments declare, and we do not apply."""
    found: dict[str, Track] = {}
    for track in tracks:
        metadata = track.segment.metadata
        angle_count = sum(keyword.startswith("ANGLE") for keyword in track.segment_keywords)
        for key in (key for key in metadata if not _UNDERSTOOD.fullmatch(key)):
            is_applied = key in _ABERRATIONS and angle_count == 1
            if not key.startswith("CORRECTION_") or (_outstanding(track, key) and not is_applied):
                found.setdefault(key, track)
        if metadata.get("DATA_QUALITY", "").upper() == "DEGRADED":
            found.setdefault("DATA_QUALITY = DEGRADED", track)
    if found:
        segment = next(iter(found.values())).segment
        advice = (
            " An aberration is applied if each angle has a segment of its own." if found.keys() & _ABERRATIONS else ""
        )
        warn(f"{segment.path}, line {segment.line_number}: {', '.join(found)} is declared, and not applied.{advice}")
