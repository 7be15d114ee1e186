"""The tracking network that a scenario describes: its observers, its errors and its schedule."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orbit.diagnostics import InputError, warn
from orbit.earth.frames import earth_rotation
from orbit.earth.time import Instant
from orbit.numerics.arrays import Floats
from orbit.propagation.ephemeris import REACH_S, Ephemeris
from orbit.scenario.schema import Shared
from orbit.scenario.tracking_tables import Measurement
from orbit.setup.truth import epoch_of, station_of, truth_orbit
from orbit.tracking.errors import ErrorModel
from orbit.tracking.measurement import METRE
from orbit.tracking.observers import Observer, Satellite
from orbit.tracking.registry import TYPES
from orbit.tracking.series import Series, pieces

MAX_MEASUREMENTS = 5_000_000


def observers_of(scenario: Shared, epoch: Instant, start_s: float, stop_s: float) -> dict[str, Observer]:
    """By their names in lower case. If one is in orbit, the epoch must be the scenario's."""
    earth, observers = earth_rotation(epoch, start_s, stop_s), dict[str, Observer]()
    for given in scenario.tracking.observers:
        if given.orbit is None:
            observers[given.name.lower()] = station_of(given, earth)
        else:
            orbit = _reaching(scenario, start_s, stop_s, given.name)
            delay_s = 1e-9 * given.transponder_delay_ns
            observers[given.name.lower()] = Satellite(given.name, orbit, delay_s, given.position_sigma_m)
    return observers


def _reaching(scenario: Shared, start_s: float, stop_s: float, name: str | None = None) -> Ephemeris:
    """An observer's orbit, or the spacecraft's, from a light time before the start. A file reaches so far unasked."""
    orbit = next((one.orbit for one in scenario.tracking.observers if one.name == name), None) or scenario.orbit
    try:
        return truth_orbit(scenario, stop_s, start_s - REACH_S * (orbit.ephemeris is None), orbit)
    except InputError as error:
        raise InputError(f"The observer {name}: {error}" if name else str(error)) from None


def error_model(scenario: Shared, clock_origin_s: float = 0.0) -> ErrorModel:
    errors = scenario.tracking.errors
    sigmas = {
        "clock": errors.clock_sigma_ns,
        "oscillator": errors.oscillator_sigma,
        "station": errors.station_sigma_m,
        "troposphere": 1.0 if errors.troposphere_sigma_ps else errors.troposphere_sigma_m,
        "ionosphere": errors.ionosphere_sigma_tecu,
    }
    on = {source: sigma for source, sigma in sigmas.items() if getattr(errors, source) != "off"}
    return ErrorModel(on, errors.troposphere_sigma_ps, clock_origin_s)


def series_of(
    scenario: Shared, table: Measurement, name: str, observers: Sequence[Observer], seconds: Floats
) -> Series:
    """Without values yet."""
    kind, has_bias = TYPES[name], scenario.tracking.errors.bias != "off"
    return Series(
        name,
        tuple(observers),
        seconds,
        np.zeros(len(seconds)),
        sigma=kind.unit.size * getattr(table, f"sigma_{kind.unit.key}"),
        bias_sigma=kind.unit.size * (getattr(table, f"bias_sigma_{kind.unit.key}") or 0.0) * has_bias,
        one_way=table.one_way and kind.path is TYPES["range"].path,
        count_s=table.count_s * kind.is_rate,
        frequency_hz=table.frequency_hz,
        range_modulus=1e3 * (table.ambiguity_km or 0.0) * (kind.unit == METRE),
        transponder_s=1e-9 * scenario.tracking.transponder_delay_ns,
        has_unknown_cycles=table.cycles == "solve" and name == "phase_delay",
    )


def teams(table: Measurement, name: str) -> list[tuple[str, ...]]:
    """Who makes each series of one type, in lower case."""
    first, *others = (observer.lower() for observer in table.observers)
    return [(first, other) for other in others] if TYPES[name].pairs else [(one,) for one in (first, *others)]


def _schedule(scenario: Shared, table: Measurement, room: int) -> Floats:
    if table.times_s:
        return np.unique(table.times_s)
    step_s = table.step_s or scenario.time.step_s
    windows = table.windows_s or [(0.0, max(86_400 * scenario.time.duration_days - 1e-6, 0))]
    counts = [math.floor((last - first + 1e-7) / step_s) + 1 for first, last in windows]
    if sum(counts) > room:
        raise InputError(
            f"The schedule has more than the limit of {MAX_MEASUREMENTS:,} measurements. Lengthen its step_s."
        )
    return np.unique(np.concatenate([w[0] + step_s * np.arange(n) for w, n in zip(windows, counts, strict=True)]))


def schedule_measurements(scenario: Shared, at_epoch: bool = False) -> tuple[Ephemeris, list[Series]]:
    """The true orbit, and the scheduled measurements that have it in view, without errors."""
    tables, schedules, room = scenario.tracking.measurements, [], MAX_MEASUREMENTS
    if not tables:
        raise InputError("The scenario has no [[tracking.measurements]]. `orbit scenarios radar-geo` shows some.")
    for table in tables:
        count = sum(len(teams(table, name)) for name in table.type)
        schedules.append(np.zeros(1) if at_epoch else _schedule(scenario, table, room // count))
        room -= count * len(schedules[-1])
    start_s = min(0.0, *(float(times[0]) - table.count_s for table, times in zip(tables, schedules, strict=True)))
    stop_s = max(float(times[-1]) for times in schedules)
    truth, observers = _reaching(scenario, start_s, stop_s), observers_of(scenario, epoch_of(scenario), start_s, stop_s)
    every = [
        _in_view(series_of(scenario, table, name, [observers[one] for one in team], seconds), truth)
        for table, seconds in zip(tables, schedules, strict=True)
        for name in table.type
        for team in teams(table, name)
    ]
    blind = dict.fromkeys(" with ".join(one.name for one in s.observers) for s in every if not len(s.seconds))
    if blind and any(len(series.seconds) for series in every):
        warn(f"The spacecraft is never in view of {', '.join(blind)} when scheduled.")
    return truth, [series for series in every if len(series.seconds)]


def _in_view(series: Series, truth: Ephemeris) -> Series:
    with np.errstate(invalid="ignore", divide="ignore"):
        seen = series.where(np.concatenate([piece.is_clear(truth) for piece in pieces(series)]))
        return replace(seen, values=np.concatenate([piece.computed(truth).values for piece in pieces(seen)]))
