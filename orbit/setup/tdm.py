"""Between series of measurements and the segments of a TDM."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import erfa
import numpy as np

from orbit.constants import LIGHT_SPEED_M_S
from orbit.diagnostics import InputError, warn
from orbit.earth.frames import convert
from orbit.earth.time import Instant
from orbit.formats.states import frame_named
from orbit.formats.tdm import Track, tdm_lines
from orbit.formats.tdm_metadata import corrected_values, delays_s, receive_delay_s, warn_of_unapplied
from orbit.numerics.arrays import Floats, Integers
from orbit.scenario.schema import MAX_DAYS, Shared
from orbit.scenario.tracking_tables import Measurement
from orbit.setup.network import observers_of, series_of, teams
from orbit.tracking.delays import to_both
from orbit.tracking.measurement import DEGREE, METRE, MeasurementType
from orbit.tracking.observers import Satellite, Station
from orbit.tracking.ranges import out_and_back
from orbit.tracking.registry import TYPES
from orbit.tracking.series import Series

_SIZES = {"RANGE": 1e3, "DOPPLER": 1e3, "ANGLE_1": DEGREE.size, "ANGLE_2": DEGREE.size, "DOR": LIGHT_SPEED_M_S}
_DOPPLERS = ("DOPPLER_INSTANTANEOUS", "DOPPLER_INTEGRATED")


def message_lines(every: Sequence[Series], epoch: Instant, spacecraft: str, whole_path: Sequence[str]) -> Iterator[str]:
    """Yield a TDM with a segment for each series. `whole_path` is the scenario's key."""
    shares = {name: "that" if name in whole_path else "half that" for name in ("range", "doppler")}
    comment = f"Simulated. A two-way range is {shares['range']} of the whole path, and a Doppler {shares['doppler']}."
    return tdm_lines((_segment(series, epoch, spacecraft, whole_path) for series in every), comment)


def two_way_kind(series: Series) -> str | None:
    """Return `range` or `doppler` if a series goes out and back, so that a file may give all of its path or half."""
    if series.kind.path is not out_and_back or series.one_way:
        return None
    return "doppler" if series.kind.is_rate else "range"


def _unit_size(series: Series, whole_path: Sequence[str]) -> float:
    """Return what one unit of a file's values is in a series: a kilometre of the whole path counts half."""
    size = _SIZES[series.kind.keyword]
    return size / 2 if two_way_kind(series) in whole_path else size


def _transponder_delays(series: Series) -> dict[str, object]:
    """Return the metadata that declares the transponders' delays in a range: half on the way in, and half out."""
    transponders_s = [observer.delay_s for observer in series.observers[1:]]
    transponders_s.append(0.0 if series.one_way else series.transponder_s)
    return {
        f"{way}_DELAY_{number}": f"{delay_s / 2:.15E}"
        for way in ("TRANSMIT", "RECEIVE")
        for number, delay_s in enumerate(transponders_s, 2)
        if delay_s
    }


def _segment(
    series: Series, epoch: Instant, spacecraft: str, whole_path: Sequence[str]
) -> tuple[dict[str, object], str, Integers, Floats]:
    size = _unit_size(series, whole_path)
    kind, names = series.kind, [*(observer.name for observer in series.observers), spacecraft]
    metadata: dict[str, object] = {"TRACK_ID": kind.name, "TIME_SYSTEM": "UTC"}
    metadata |= {f"PARTICIPANT_{k}": name for k, name in enumerate(names, 1)}
    if kind.path is to_both:
        metadata |= {"MODE": "SINGLE_DIFF", "PATH_1": "3,1", "PATH_2": "3,2"}
    else:
        out = [] if series.one_way or kind.angle_type else range(1, len(names))
        metadata |= {"MODE": "SEQUENTIAL", "PATH": ",".join(map(str, [*out, *range(len(names), 0, -1)]))}
    metadata["TIMETAG_REF"], values = "RECEIVE", series.values
    if series.count_s:
        metadata |= {"INTEGRATION_INTERVAL": series.count_s, "INTEGRATION_REF": "END"}
    if kind.unit == METRE:
        metadata |= {"RANGE_MODULUS": series.range_modulus / size, "RANGE_UNITS": "km"}
        metadata |= _transponder_delays(series)
    if kind.angle_type:
        metadata |= {"ANGLE_TYPE": kind.angle_type} | (
            {"REFERENCE_FRAME": "ICRF"} if kind.angle_type == "RADEC" else {}
        )
    if series.period:  # a beam's azimuth and a mount's X are near zero, and keep their sign
        from_zero = kind.name in ("azimuth", "right_ascension") and isinstance(series.observers[0], Station)
        values = values % series.period if from_zero or series.range_modulus else series.wrapped(values)
    keyword = _DOPPLERS[bool(series.count_s)] if kind.is_rate else kind.keyword
    return metadata, keyword, epoch.after(series.seconds), values / size


class _Route(NamedTuple):
    observers: tuple[str, ...]  # in lower case, from the one that receives
    spacecraft: str
    is_differenced: bool
    one_way: bool


def _route(track: Track, scenario: Shared) -> _Route:
    known, segment = [observer.name.lower() for observer in scenario.tracking.observers], track.segment
    differenced = track.word("MODE", "SEQUENTIAL", "SINGLE_DIFF") == "SINGLE_DIFF"
    if differenced:
        paths = [track.participants("PATH_1"), track.participants("PATH_2")]
    elif "PATH" in segment.metadata or not track.keyword.startswith("ANGLE"):
        paths = [track.participants("PATH")]
    else:
        paths = [[segment.require("PARTICIPANT_1"), segment.require("PARTICIPANT_2")]]
    strangers = list(dict.fromkeys(name for path in paths for name in path if name.lower() not in known))
    if len(strangers) != 1:
        raise InputError(
            f"{segment.path}, line {segment.line_number}: of {', '.join(dict.fromkeys(paths[0] + paths[-1]))}, all but "
            f"the spacecraft should be in tracking.observers, which has {', '.join(known) or 'none'}. "
            "Name a scenario that has them with --scenario."
        )
    back, target = [[name.lower() for name in reversed(path)] for path in paths], strangers[0].lower()
    if differenced:
        if any(len(path) < 2 or path[1] != target for path in back) or back[0][0] == back[1][0]:
            raise segment.refusal("PATH_2", "paths from the spacecraft straight to two observers")
        return _Route((back[0][0], back[1][0]), target, True, False)
    (path,), turn = back, back[0].index(target)
    if track.keyword.startswith("ANGLE") and len(path) > 1:
        return _Route((path[turn - 1] if turn else path[1],), target, False, False)
    if turn not in (1, 2) or path[turn + 1 :] not in ([], path[:turn][::-1]):
        raise segment.refusal("PATH", "a path from the spacecraft, or out to it and back the same way,")
    return _Route(tuple(path[:turn]), target, False, turn == len(path) - 1)


def _kind_and_tables(track: Track, route: _Route, scenario: Shared) -> tuple[MeasurementType, list[Measurement]]:
    """The scenario's tables for these very observers give the weight, or else its first for this type."""
    segment, keyword = track.segment, "DOPPLER" if track.keyword in _DOPPLERS else track.keyword
    if keyword == "RANGE" and route.is_differenced:  # a delay, in a range's units
        keyword = "DOR"
    angle_type = track.word("ANGLE_TYPE", "", "AZEL", "RADEC", "XEYN", "XSYE") if keyword.startswith("ANGLE") else ""
    shape = keyword, angle_type, len(route.observers) > 1, route.is_differenced
    names = [k.name for k in TYPES.values() if (k.keyword, k.angle_type, k.pairs, k.path is to_both) == shape]
    names = [name for name in names if name == segment.metadata.get("TRACK_ID", "").lower()] or names
    place = f"{segment.path}, line {segment.line_number}"
    if not names:
        raise InputError(f"{place}: {track.keyword} does not go with this MODE, PATH or ANGLE_TYPE.")
    if track.keyword == "RANGE":
        names = [name for name in names if not TYPES[name].is_phase] or names
    fitting = [(name, table) for table in scenario.tracking.measurements for name in names if name in table.type]
    if not fitting:
        raise InputError(
            f"{place}: nothing says how good these measurements are. Add a [[tracking.measurements]] with "
            f'type = "{names[0]}", its observers and sigma_{TYPES[names[0]].unit.key}.'
        )
    own = [(name, table) for name, table in fitting if route.observers in teams(table, name)] or fitting[:1]
    return TYPES[own[0][0]], [table for name, table in own if name == own[0][0]]


def measured(tracks: Sequence[Track], scenario: Shared, epoch: Instant) -> list[Series]:
    """Each in time order."""
    usable = [track for track in tracks if track.keyword in _DOPPLERS or track.keyword in _SIZES.keys() - {"DOPPLER"}]
    others = ", ".join(sorted({track.keyword for track in tracks} - {track.keyword for track in usable}))
    if not usable:
        raise InputError(f"{tracks[0].segment.path} holds only {others}; ranges, Doppler, angles or DOR would do.")
    if others:
        warn(f"The tracking data's {others} is not used.")
    warn_of_unapplied(usable)
    routes = [_route(track, scenario) for track in usable]
    if len(names := {route.spacecraft for route in routes}) > 1:
        raise InputError(f"The tracking data is of several spacecraft ({', '.join(sorted(names))}); one would do.")
    times, counts = zip(*(_ends_and_count(track, epoch) for track in usable), strict=True)
    start_s, stop_s = min(t.min() - count_s for t, count_s in zip(times, counts, strict=True)), max(map(np.max, times))
    if stop_s - start_s > 86_400 * MAX_DAYS:
        raise InputError(
            f"The tracking data runs from {epoch + start_s} to {epoch + stop_s}; the limit is {MAX_DAYS} days."
        )
    observers, every = observers_of(scenario, epoch, start_s, stop_s), []
    found = [_kind_and_tables(track, route, scenario) for track, route in zip(usable, routes, strict=True)]
    keys = [(kind.name, route.observers) for (kind, _), route in zip(found, routes, strict=True)]
    totals, seen = Counter(keys), Counter[object]()
    for track, route, seconds, count_s, (kind, tables), key in zip(
        usable, routes, times, counts, found, keys, strict=True
    ):
        table, seen[key] = tables[0 if totals[key] % len(tables) else seen[key] % len(tables)], seen[key] + 1
        if totals[key] % len(tables):
            warn(f"{len(tables)} tables match {totals[key]} segments of {kind.name}. The first serves all.")
        series = series_of(scenario, table, kind.name, [observers[name] for name in route.observers], seconds)
        series = _with_values(
            replace(series, one_way=route.one_way, count_s=count_s), track, scenario.tracking.whole_path
        )
        if kind.angle_type == "RADEC":
            series = replace(series, values=_in_gcrf(track, usable, epoch))
        every.append(series.where(np.argsort(seconds, kind="stable")))
    return _without_repeats(every)


def _without_repeats(every: list[Series]) -> list[Series]:
    """Deliveries can overlap."""
    known: defaultdict[str, set[tuple[float, float]]] = defaultdict(set)
    kept = []
    for series in every:
        rows = {pair: k for k, pair in enumerate(zip(series.seconds.tolist(), series.values.tolist(), strict=True))}
        kept.append(series.where(np.array(sorted(rows[pair] for pair in rows.keys() - known[series.label]), int)))
        known[series.label] |= rows.keys()
    if count := sum(len(series.seconds) for series in every) - sum(len(series.seconds) for series in kept):
        warn(f"The tracking data repeats {count:,} measurements. Each counts once.")
    return [series for series in kept if len(series.seconds)]


def _ends_and_count(track: Track, epoch: Instant) -> tuple[Floats, float]:
    track.word("TIMETAG_REF", "RECEIVE")
    seconds = epoch.seconds_to(track.gps_ns) - receive_delay_s(track)
    if track.keyword != "DOPPLER_INTEGRATED":
        return seconds, 0.0
    if not 0 < (count_s := track.number("INTEGRATION_INTERVAL")) <= 600:
        raise track.segment.refusal("INTEGRATION_INTERVAL", "up to 600 s")
    track.segment.require("INTEGRATION_REF")
    choices = ("END", "MIDDLE", "START")
    return seconds + count_s * choices.index(track.word("INTEGRATION_REF", *choices)) / 2, count_s


def _with_values(series: Series, track: Track, whole_path: Sequence[str]) -> Series:
    """Return a series with a track's values in SI units, and with the file's corrections and delays applied."""
    size = _unit_size(series, whole_path)
    per_second = LIGHT_SPEED_M_S / 2 if two_way_kind(series) else LIGHT_SPEED_M_S
    if track.keyword == "RANGE":
        if track.word("RANGE_UNITS", "KM", "S") == "S":  # a light time is always that of the whole path
            size = per_second
        elif series.kind.path is to_both:
            size = _SIZES["RANGE"]
        series = replace(series, range_modulus=size * abs(track.number("RANGE_MODULUS", series.range_modulus / size)))
    values = size * corrected_values(track)
    if track.keyword not in ("RANGE", "DOR"):
        return replace(series, values=values)
    if series.kind.path is to_both:
        delay_s = sum(delays_s(track, "PATH_2")) - sum(delays_s(track, "PATH_1"))
        return replace(series, values=values - per_second * delay_s)
    on_the_way_s = delays_s(track, "PATH")
    at_the_ends_s = on_the_way_s[0] + on_the_way_s[-1]
    series = _with_declared_transponders(series, track, on_the_way_s[-2:0:-1])
    return replace(series, values=values - per_second * at_the_ends_s)


def _with_declared_transponders(series: Series, track: Track, declared_s: list[float]) -> Series:
    """Return a series with the transponders' delays that a file declares, in place of the scenario's.

    They are in order from the receiver back: any relay's, and then the spacecraft's if the path is two-way.
    """

    def one_of(in_file_s: float, in_scenario_s: float, name: str) -> float:
        if in_file_s and in_scenario_s and not math.isclose(in_file_s, in_scenario_s, rel_tol=1e-6):
            warn(
                f"{track.segment.path} declares {1e9 * in_file_s:g} ns of delay in {name}'s transponder, and the "
                f"scenario {1e9 * in_scenario_s:g} ns. The file's is used."
            )
        return in_file_s or in_scenario_s

    receiver, *relays = series.observers
    for k, relay in enumerate(relays):
        if isinstance(relay, Satellite):
            relays[k] = replace(relay, delay_s=one_of(declared_s[k], relay.delay_s, relay.name))
    series = replace(series, observers=(receiver, *relays))
    if series.one_way:
        return series
    return replace(series, transponder_s=one_of(declared_s[len(relays)], series.transponder_s, "the spacecraft"))


def _in_gcrf(track: Track, tracks: Sequence[Track], epoch: Instant) -> Floats:
    """Right ascension and declination in another frame can be turned only together."""
    frame = frame_named(track.segment.require("REFERENCE_FRAME"))
    if frame == "GCRF":
        return DEGREE.size * corrected_values(track)
    pair = {
        one.keyword: one for one in tracks if one.segment is track.segment and np.array_equal(one.gps_ns, track.gps_ns)
    }
    if frame is None or not pair.keys() >= {"ANGLE_1", "ANGLE_2"}:
        raise track.segment.refusal(
            "REFERENCE_FRAME", "ICRF, or EME2000, TOD or an ITRF with both angles at each time,"
        )
    directions = erfa.s2c(*(DEGREE.size * corrected_values(pair[key]) for key in ("ANGLE_1", "ANGLE_2")))
    turned = convert(epoch, epoch.seconds_to(track.gps_ns), np.hstack([directions, directions]), frame, "GCRF")
    return np.asarray(erfa.c2s(turned[:, :3])[track.keyword == "ANGLE_2"])
