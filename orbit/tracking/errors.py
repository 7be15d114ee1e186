"""The errors that last. Each is a constant of one observer, and changes a measurement in proportion."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orbit.constants import EARTH_RADIUS_M, LIGHT_SPEED_M_S
from orbit.numerics.arrays import Floats
from orbit.tracking.link import Link
from orbit.tracking.measurement import PICOSECOND, Path
from orbit.tracking.observers import Station

_TECU_DELAY_M_HZ2 = 40.308e16
_SHELL_RADIUS_M = EARTH_RADIUS_M + 350e3


class Parameter(NamedTuple):
    source: str
    name: str  # with its unit
    sigma: float | None  # None if nothing is known of it


Effects = dict[Parameter, Floats]  # what one unit of each adds to each measurement


@dataclass(frozen=True)
class ErrorModel:
    sigmas: dict[str, float] = field(default_factory=dict)  # of the sources that are on
    troposphere_table: tuple[tuple[float, ...], ...] = ()  # elevations in degrees, and deviations in picoseconds
    clock_origin_s: float = 0.0  # from when an oscillator's offset runs up


def path_effects(model: ErrorModel, link: Link, path: Path, frequency_hz: float, is_phase: bool) -> Effects:
    """On the path's length."""
    effects: Effects = {}
    for source, name, column in (*_clocks(model, link, path), *_air(model, link, path, frequency_hz, is_phase)):
        if source in model.sigmas:
            parameter = Parameter(source, name, model.sigmas[source])
            effects[parameter] = effects.get(parameter, 0.0) + column
    return effects


def _clocks(model: ErrorModel, link: Link, path: Path) -> Iterator[tuple[str, str, Floats]]:
    for who, weight in path.clocks.items():
        name, scale = link.observers[who].name, weight * LIGHT_SPEED_M_S
        yield "clock", f"clock_{name}_ns", np.full(len(link.tags), 1e-9 * scale)
        yield "oscillator", f"oscillator_{name}", scale * (link.tags - model.clock_origin_s)


def _air(
    model: ErrorModel, link: Link, path: Path, frequency_hz: float, is_phase: bool
) -> Iterator[tuple[str, str, Floats]]:
    if not model.sigmas.keys() & {"troposphere", "ionosphere"}:
        return
    vertical_m = (-1 if is_phase else 1) * _TECU_DELAY_M_HZ2 / frequency_hz**2
    for weight, leg in zip(path.weights, path.legs, strict=True):
        for station, elevation in link.elevations(leg) if weight else ():
            if model.troposphere_table:
                slant = PICOSECOND.size * np.interp(np.degrees(elevation), *np.array(model.troposphere_table).T)
                yield "troposphere", f"troposphere_{station.name}", weight * slant
            else:  # Black and Eisner (1984)
                slant = 1.001 / np.sqrt(0.002001 + np.sin(elevation) ** 2)
                yield "troposphere", f"troposphere_{station.name}_m", weight * slant
            slant = 1 / np.sqrt(1 - (EARTH_RADIUS_M * np.cos(elevation) / _SHELL_RADIUS_M) ** 2)
            yield "ionosphere", f"ionosphere_{station.name}_tecu", weight * vertical_m * slant


def position_effects(model: ErrorModel, link: Link, derivatives: Floats) -> Effects:
    effects: Effects = {}
    for who, observer in enumerate(link.observers if link.with_observers else ()):
        grounded = isinstance(observer, Station)
        sigma = model.sigmas["station"] * grounded if observer.position_sigma_m is None else observer.position_sigma_m
        for k, axis in enumerate(("north", "east", "up") if grounded else ("nadir", "along", "normal")):
            if sigma:
                effects[Parameter("station", f"{axis}_{observer.name}_m", sigma)] = derivatives[:, 6 + 3 * who + k]
    return effects
