"""The solar and geomagnetic indices that a scenario describes."""

import functools
from dataclasses import replace
from pathlib import Path

from orbit.diagnostics import warn
from orbit.earth.space_weather import ACTIVITY_LEVELS, SpaceWeather
from orbit.earth.time import MJD_ZERO, Instant
from orbit.earth.weather_forecast import forecast_weather
from orbit.formats.celestrak import read_space_weather
from orbit.formats.provenance import file_version, note_input
from orbit.scenario.schema import Forces

SPACE_WEATHER_FILE = Path(__file__).parents[1] / "forces" / "data" / "space_weather.csv.gz"


@functools.lru_cache(maxsize=4)
def _read_weather(path: Path, version: tuple[int, ...], with_kp: bool) -> SpaceWeather:
    """Read a table of space weather, once for each version of its file."""
    return read_space_weather(path, with_kp)


def space_weather(forces: Forces) -> SpaceWeather:
    """Return the table that `[forces]` names, or ours, with any constant indices in place of its own."""
    path = Path(forces.space_weather or SPACE_WEATHER_FILE)
    table = _read_weather(path, file_version(path), forces.takes_kp)
    note_input(path)
    future = ACTIVITY_LEVELS[forces.solar_activity] if forces.solar_activity else None
    return replace(table, fixed_f107=forces.f107, fixed_ap=forces.ap, future=future)


def known_space_weather(forces: Forces, today: int, is_forward_only: bool) -> SpaceWeather:
    """Return the space weather of `[forces]` as it was known during a UTC day, with a forecast of the rest."""
    return forecast_weather(space_weather(forces), today, is_forward_only)


def warn_of_idle_activity(forces: Forces, end: Instant) -> None:
    """Warn if a key of the solar activity is set but does nothing to the drag of a run that ends at some instant."""
    if forces.drag == "harris-priester":
        for key in ("solar_activity", "f107", "ap"):
            if getattr(forces, key) is not None:
                warn(f"forces.{key} does nothing to harris-priester, whose air is always that of mean activity.")
        return
    if forces.solar_activity is None or forces.drag == "none":
        return
    if forces.f107 is not None and forces.ap is not None:
        warn("forces.solar_activity does nothing, as forces.f107 and forces.ap go before it.")
        return
    table = space_weather(forces)
    if end.utc_day() <= table.mjd[-1]:
        level = ACTIVITY_LEVELS[forces.solar_activity]
        warn(
            f"forces.solar_activity does nothing here: it is for dates after {MJD_ZERO + table.mjd[-1]}, the last in "
            f"{table.origin}. To have it at any date, set forces.f107 = {level.f107:g} and forces.ap = {level.ap:g}."
        )
