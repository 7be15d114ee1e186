"""The scenario's tables that both commands read."""

import datetime
import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from orbit.constants import DAY_S
from orbit.earth.frames import Frame
from orbit.earth.time import Instant, Scale
from orbit.scenario.table import FileName, KeyProblem, Table

MAX_STEPS = 1_000_000_000
MAX_DAYS = 3660
ELEMENT_KEYS = ("a_km", "e", "i_deg", "raan_deg", "argp_deg", "mean_anomaly_deg")
STATE_KEYS = ("position_km", "velocity_km_s")
_FILE_KEYS = ("ephemeris", "satellite", "time_scale", "position_unit", "velocity_unit", "date_order")

Date = Annotated[str, BeforeValidator(lambda value: value.isoformat() if isinstance(value, datetime.date) else value)]
Triple = Annotated[tuple[float, ...], Field(min_length=3, max_length=3)]


class Time(Table):
    """The time steps: `epoch + k·step_s`, short of the duration's end."""

    epoch: Date | None = Field(default=None, description="The first step, such as `1999-04-21T01:48:00`.")
    scale: Scale = Field(default="UTC", description="The time scale of `epoch`.")
    duration_days: float = Field(default=14, gt=0, le=MAX_DAYS, description="The length of the run.")
    step_s: float = Field(default=60, ge=1e-3, description="The time between steps.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.epoch is not None:
            try:
                Instant.parse(self.epoch, self.scale)
            except ValueError as error:
                raise KeyProblem("epoch", f"is wrong: {error}") from None
            if self.scale != "UTC" and self.epoch.upper().endswith(("Z", "+00:00")):
                raise KeyProblem("epoch", f"is marked as UTC, but time.scale is {self.scale}")
        if self.step_count > MAX_STEPS:
            raise KeyProblem("step_s", f"gives {self.step_count:,} steps; the limit is {MAX_STEPS:,}")
        return self

    @property
    def step_count(self) -> int:
        return math.ceil(self.duration_days * DAY_S / self.step_s * (1 - 1e-14))

    @property
    def last_step_s(self) -> float:
        return (self.step_count - 1) * self.step_s


class Orbit(Table):
    """The spacecraft's true orbit: six elements, or a state vector, or an ephemeris file."""

    alternatives = ((*ELEMENT_KEYS, "elements"), STATE_KEYS, _FILE_KEYS)

    elements: Literal["osculating", "mean"] = Field(default="osculating", description="How to read the six elements.")
    a_km: float | None = Field(default=None, gt=0, le=1e6, description="Semi-major axis.")
    e: float | None = Field(default=None, ge=0, lt=1, description="Eccentricity.")
    i_deg: float | None = Field(default=None, ge=0, le=180, description="Inclination.")
    raan_deg: float | None = Field(default=None, description="Right ascension of the ascending node.")
    argp_deg: float | None = Field(default=None, description="Argument of perigee.")
    mean_anomaly_deg: float | None = Field(default=None, description="Mean anomaly at the epoch.")
    position_km: Triple | None = Field(default=None, description="Position at the epoch, `[x, y, z]`.")
    velocity_km_s: Triple | None = Field(default=None, description="Velocity at the epoch.")
    frame: Frame | None = Field(
        default=None,
        description="The frame of the elements or state (GCRF if not given), or of a CSV that does not say.",
    )
    propagator: Literal["j2-secular", "two-body"] = Field(
        default="j2-secular", description="How elements or a state are carried forward."
    )
    ephemeris: FileName | None = Field(default=None, description="An SP3, CCSDS OEM or CSV file.")
    satellite: str | None = Field(default=None, description="Which satellite, if an SP3 file holds several.")
    time_scale: Scale | None = Field(default=None, description="For a CSV that does not say.")
    position_unit: Literal["m", "km"] | None = Field(default=None, description="For a CSV that does not say.")
    velocity_unit: Literal["m/s", "km/s", "dm/s"] | None = Field(
        default=None, description="For a CSV that does not say."
    )
    date_order: Literal["dmy", "mdy"] | None = Field(default=None, description="For a CSV with dates like 3/4/2024.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        forms = [keys for keys in (ELEMENT_KEYS, STATE_KEYS, ("ephemeris",)) if self._given(keys)]
        if len(forms) > 1:
            first, second = (self._given(keys)[0] for keys in forms[:2])
            raise KeyProblem(second, f"cannot stand beside {first}: give elements, a state or an ephemeris")
        for keys in forms:
            self.require(*keys, because=f"{', '.join(keys)} go together")
        if self.a_km is not None and self.frame == "ITRF":
            raise KeyProblem("frame", "is ITRF, but elements need a frame that does not turn with the Earth")
        return self

    def _given(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]


class Seeded(Table):
    """The sources of error."""

    seed: int = Field(default=1, ge=0, lt=2**63, description="Picks the random draws.")


class _SeedOnly(Seeded):
    model_config = ConfigDict(extra="allow")


class Shared(Table):
    """The tables that mean the same to both commands."""

    time: Time = Field(default_factory=Time)
    orbit: Orbit = Field(default_factory=Orbit)


class Scenario(Shared):
    """A scenario as `orbit` reads it, passing over the simulator's tables."""

    constellation: dict[str, Any] = Field(default_factory=dict)
    receiver: dict[str, Any] = Field(default_factory=dict)
    errors: _SeedOnly = Field(default_factory=_SeedOnly)
    output: dict[str, Any] = Field(default_factory=dict)
