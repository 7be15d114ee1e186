"""What every force offers, and what it is made from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

from orbit.earth.bodies import Bodies
from orbit.earth.gravity_field import GravityField
from orbit.earth.rotation import EarthRotation
from orbit.earth.space_weather import SpaceWeather
from orbit.earth.time import Instant
from orbit.forces.nodes import Nodes, Sums
from orbit.numerics.arrays import Floats


@dataclass(frozen=True)
class ForceSettings:
    field: GravityField
    sun: bool = False
    moon: bool = False
    radiation_pressure: bool = False
    solid_tides: bool = False
    drag: Literal["nrlmsise00", "harris-priester", "none"] = "none"
    area_to_mass_m2_kg: float = 0.0
    weather: SpaceWeather | None = None
    jpl_kernel: Path | None = None


class World(NamedTuple):
    """The Earth, Sun and Moon over a span, in seconds from the epoch."""

    epoch: Instant
    start_s: float
    stop_s: float
    earth: EarthRotation
    bodies: Bodies


class Piece(NamedTuple):
    """Part of a propagation. It crosses no UTC midnight, no node of `EarthRotation`, and no change of parameters."""

    middle_s: float
    state: Floats  # at one of its ends
    parameters: Floats


class Force(Protocol):
    def __init__(self, settings: ForceSettings, world: World) -> None: ...

    def model(self, piece: Piece) -> Any:
        """A named tuple for `accelerate`, of one type whether the force is on or off, so it compiles once."""

    @staticmethod
    def accelerate(model: Any, nodes: Nodes, sums: Sums, partials: bool) -> None:
        """A compiled loop that adds to the sums."""
