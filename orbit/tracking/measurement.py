"""What a type of measurement is."""

import math
from collections.abc import Callable
from typing import NamedTuple

from orbit.constants import LIGHT_SPEED_M_S
from orbit.numerics.arrays import Floats
from orbit.tracking.link import TARGET, Leg, Link


class Unit(NamedTuple):
    key: str  # the end of a scenario key
    symbol: str
    size: float  # in SI units and radians; a delay is held as a length


METRE, METRE_PER_S = Unit("m", "m", 1.0), Unit("m_s", "m/s", 1.0)
DEGREE = Unit("deg", "degree", math.pi / 180)
PICOSECOND, PICOSECOND_PER_S = Unit("ps", "ps", 1e-12 * LIGHT_SPEED_M_S), Unit("ps_s", "ps/s", 1e-12 * LIGHT_SPEED_M_S)
UNITS = (METRE, METRE_PER_S, DEGREE, PICOSECOND, PICOSECOND_PER_S)


class Path(NamedTuple):
    """The legs that a measurement depends on."""

    legs: list[Leg]
    weights: list[float]  # of each leg's length
    clocks: dict[int, float]  # likewise, of the observers' clock offsets

    @property
    def target_s(self) -> Floats:
        return next(leg.found.seconds for leg in self.legs if leg.found.who == TARGET)


class MeasurementType(NamedTuple):
    name: str
    unit: Unit
    path: Callable[[Link], Path]
    model: Callable[[Link, Path], tuple[Floats, Floats]]  # the values, and their derivatives in the link's columns
    keyword: str  # in a TDM
    angle_type: str = ""  # likewise
    pairs: bool = False  # it takes two observers
    is_rate: bool = False  # of its path's length
    is_phase: bool = False  # of a carrier, which the ionosphere advances
    period: float = 0.0
