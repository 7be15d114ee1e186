"""The simulator's tables of a scenario."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from gpssim.constellation.nominal import NOMINAL
from orbit.scenario.schema import Seeded, Shared, Triple
from orbit.scenario.table import OneOrMore, Table, name_or_path

DIRECTIONS = {  # radial, along-track, cross-track
    "zenith": (1.0, 0.0, 0.0),
    "nadir": (-1.0, 0.0, 0.0),
    "forward": (0.0, 1.0, 0.0),
    "aft": (0.0, -1.0, 0.0),
    "normal": (0.0, 0.0, 1.0),
    "antinormal": (0.0, 0.0, -1.0),
}
_DIRECTION_RULE = f"it should be one of {', '.join(DIRECTIONS)}, or [radial, along_track, cross_track], not all zero"


def _direction(value: Any) -> Any:
    if isinstance(value, str) and value.lower() in DIRECTIONS:
        return value.lower()
    numbers = isinstance(value, list | tuple) and all(isinstance(item, int | float) for item in value)
    if not (numbers and len(value) == 3 and 0 < math.hypot(*value) < math.inf):
        raise ValueError(_DIRECTION_RULE)
    return value


class Constellation(Table):
    """The transmitters."""

    source: Annotated[tuple[Annotated[str, name_or_path(NOMINAL)], ...], OneOrMore] = Field(
        default=(NOMINAL,), min_length=1, description="`nominal-24`, or one or more SP3 files."
    )
    half_angle_deg: float = Field(default=21.3, gt=0, le=180, description="Half the width of each transmitter's beam.")


class Antenna(Table):
    """One receiving antenna. A direction's name alone will do for the whole table."""

    direction: Annotated[str | Triple, BeforeValidator(_direction)] = Field(
        description=f"{', '.join(f'`{name}`' for name in DIRECTIONS)}, or `[radial, along_track, cross_track]`."
    )
    half_angle_deg: float | None = Field(default=None, gt=0, le=180, description="In place of the receiver's.")

    @property
    def axis(self) -> tuple[float, ...]:
        parts = DIRECTIONS[self.direction] if isinstance(self.direction, str) else self.direction
        return tuple(part / math.hypot(*parts) for part in parts)


_NamedAntenna = Annotated[
    Antenna, BeforeValidator(lambda value: {"direction": value} if isinstance(value, str | list) else value)
]


class Receiver(Table):
    """The spacecraft's receiver."""

    antennas: Annotated[tuple[_NamedAntenna, ...], OneOrMore] = Field(
        default=("zenith", "nadir"),  # type: ignore[arg-type]
        min_length=1,
        max_length=32,
        description="The antennas, all at the centre of mass.",
    )
    half_angle_deg: float = Field(default=70, gt=0, le=180, description="Half the width of each antenna's cone.")
    mask_altitude_km: float = Field(
        default=1000,
        ge=0,
        le=20_000,
        description="Rays that dip below this height are dropped; 0 leaves only the Earth.",
    )
    min_geometry_deg: float = Field(default=7, ge=0, lt=90, description="The threshold of the geometry test; 0 is off.")
    range_sigma_m: float | None = Field(
        default=None,
        ge=1e-6,
        le=1e6,
        description="The range deviation behind the covariance. If not given: that of the random errors that are "
        "on, and at least 1 m.",
    )


class Errors(Seeded):
    """The sources of error. Each is off until it is named."""

    clock_dither: bool = Field(default=False, description="Selective availability: 23 m on each satellite's clock.")
    ionosphere: Literal["none", "uniform"] = Field(default="none", description="The ionosphere's model.")


class Output(Table):
    """What the observation file holds."""

    signals: bool = Field(default=True, description="Write each signal's pseudorange and errors; false for fixes only.")


class Scenario(Shared):
    """A scenario as the simulator reads it."""

    constellation: Constellation = Field(default_factory=Constellation)
    receiver: Receiver = Field(default_factory=Receiver)
    errors: Errors = Field(default_factory=Errors)
    output: Output = Field(default_factory=Output)
