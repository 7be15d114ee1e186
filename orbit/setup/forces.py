"""The force model that a scenario describes."""

import functools
from dataclasses import replace
from pathlib import Path

from orbit.diagnostics import warn
from orbit.earth.gravity_field import GravityField
from orbit.earth.space_weather import SpaceWeather
from orbit.forces.force import ForceSettings
from orbit.formats.celestrak import read_space_weather
from orbit.formats.icgem import read_icgem
from orbit.formats.provenance import note_input
from orbit.scenario.schema import BUILT_IN_FIELD, Forces, Shared

_DATA = Path(__file__).parents[1] / "forces" / "data"
SPACE_WEATHER_FILE = _DATA / "space_weather.csv.gz"
_TYPICAL_SPACECRAFT = {"mass_kg": 1000.0, "area_m2": 10.0, "cd": 2.2, "cr": 1.3}


def _version(path: Path) -> tuple[int, ...]:
    """Tells a cached reading from a changed file."""
    return (path.stat().st_mtime_ns, path.stat().st_size) if path.exists() else ()


@functools.lru_cache(maxsize=4)
def _field(path: Path, degree: int, order: int, version: tuple[int, ...]) -> GravityField:
    return read_icgem(path, degree, order)


@functools.lru_cache(maxsize=2)
def _weather(path: Path, version: tuple[int, ...]) -> SpaceWeather:
    return read_space_weather(path)


def gravity_field(forces: Forces) -> GravityField:
    path = _DATA / "JGM2.gfc" if forces.gravity == BUILT_IN_FIELD else Path(forces.gravity)
    order = forces.degree if forces.order is None else min(forces.order, forces.degree)
    field = _field(path, forces.degree, order, _version(path))
    note_input(path)
    return field


def spacecraft_values(scenario: Shared) -> dict[str, float]:
    """Mass, area, cd and cr, with a warning if a force needs one that the scenario does not give."""
    forces, given = scenario.forces, scenario.spacecraft.model_dump(exclude_none=True)
    needed = ["cd"] * (forces.drag != "none") + ["cr"] * forces.radiation_pressure
    if missing := [key for key in ("mass_kg", "area_m2", *needed) if needed and key not in given]:
        taken = ", ".join(f"{key} = {_TYPICAL_SPACECRAFT[key]:g}" for key in missing)
        warn(f"Drag and radiation pressure need values that [spacecraft] does not give. Taking {taken}.")
    return _TYPICAL_SPACECRAFT | given


def space_weather(forces: Forces) -> SpaceWeather:
    path = Path(forces.space_weather or SPACE_WEATHER_FILE)
    weather = replace(_weather(path, _version(path)), fixed_f107=forces.f107, fixed_ap=forces.ap)
    note_input(path)
    return weather


def force_settings(scenario: Shared) -> ForceSettings:
    forces, spacecraft = scenario.forces, spacecraft_values(scenario)
    kernel = Path(forces.planetary_ephemeris) if forces.planetary_ephemeris else None
    if kernel and kernel.is_file():
        note_input(kernel)
    return ForceSettings(
        field=gravity_field(forces),
        sun=forces.sun,
        moon=forces.moon,
        radiation_pressure=forces.radiation_pressure,
        solid_tides=forces.solid_tides,
        drag=forces.drag,
        area_to_mass_m2_kg=spacecraft["area_m2"] / spacecraft["mass_kg"],
        weather=space_weather(forces) if forces.drag == "nrlmsise00" else None,
        jpl_kernel=kernel,
    )
