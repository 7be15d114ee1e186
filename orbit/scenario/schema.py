"""The scenario's tables that both commands read."""

import itertools
import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from orbit.constants import DAY_S
from orbit.earth.gravity_field import MAX_DEGREE
from orbit.earth.time import LAST_YEAR, Instant, Scale
from orbit.scenario.attitude_table import AttitudeTable
from orbit.scenario.filter_table import FilterTable
from orbit.scenario.manoeuvre_table import MAX_MANOEUVRES, ManoeuvreTable
from orbit.scenario.orbit_table import Orbit, OtherOrbit
from orbit.scenario.spacecraft_table import Spacecraft
from orbit.scenario.table import Date, FileName, KeyProblem, OneOrMore, Table, name_or_path
from orbit.scenario.tracking_tables import AccuracyTable, InitialTable, Tracking
from orbit.scenario.truth_table import TruthTable

MAX_STEPS = 1_000_000_000
MAX_DAYS = 3660
MAX_DSST_DAYS = 36_600
DEFAULT_FIELD = "JGM2"
MODERN_FIELD = "ITU_GRACE16"


def _instant_of(key: str, date: str, scale: Scale) -> Instant:
    """Return the instant of a key's date. Raises KeyProblem if it cannot be read, or contradicts the scale."""
    try:
        instant = Instant.parse(date, scale)
    except ValueError as error:
        raise KeyProblem(key, f"is wrong: {error}") from None
    if scale != "UTC" and date.upper().endswith(("Z", "+00:00")):
        raise KeyProblem(key, f"is marked as UTC, but time.scale is {scale}")
    return instant


class Time(Table):
    """The time steps: `epoch + k·step_s`, short of the duration's end."""

    epoch: Date | None = Field(default=None, description="The first step, such as `1999-04-21T01:48:00`.")
    scale: Scale = Field(default="UTC", description="The time scale of `epoch`.")
    duration_days: float = Field(
        default=14, gt=0, le=MAX_DSST_DAYS, description=f"The length of the run: up to {MAX_DAYS}, but for `dsst`."
    )
    step_s: float = Field(default=60, ge=1e-3, description="The time between steps.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Refuse an epoch that cannot be read or that contradicts its scale, too late an end, and too many steps."""
        if self.epoch is not None:
            end = _instant_of("epoch", self.epoch, self.scale) + DAY_S * self.duration_days
            if self.duration_days > MAX_DAYS and end > Instant.parse(f"{LAST_YEAR}-12-31T23:59:59", "UTC"):
                raise KeyProblem("duration_days", f"leads past {LAST_YEAR}, the last year that we take")
        if self.step_count > MAX_STEPS:
            raise KeyProblem("step_s", f"gives {self.step_count:,} steps; the limit is {MAX_STEPS:,}")
        return self

    @property
    def step_count(self) -> int:
        """The number of steps. One that falls on the end, to within rounding, is left out."""
        return math.ceil(self.duration_days * DAY_S / self.step_s * (1 - 1e-14))

    @property
    def last_step_s(self) -> float:
        """The time of the last step, from the epoch."""
        return (self.step_count - 1) * self.step_s


class Forces(Table):
    """The force model of the numerical propagator, for the truth and for a fit."""

    gravity: Annotated[str, name_or_path(DEFAULT_FIELD, MODERN_FIELD)] = Field(
        default=DEFAULT_FIELD, description="`JGM2` (to degree 70), `ITU_GRACE16` (to 120), or an ICGEM file."
    )
    degree: int = Field(default=50, ge=0, le=MAX_DEGREE, description="The field's highest degree; 0 is a point mass.")
    order: int | None = Field(default=None, ge=0, description="Its highest order, if lower than the degree.")
    sun: bool = Field(default=True, description="The Sun's attraction.")
    moon: bool = Field(default=True, description="The Moon's attraction.")
    radiation_pressure: bool = Field(default=True, description="The pressure of sunlight.")
    moon_shadow: bool = Field(default=False, description="The Moon too shades the spacecraft from sunlight.")
    solid_tides: bool = Field(default=True, description="The tides that the Sun and the Moon raise in the solid Earth.")
    relativity: bool = Field(default=False, description="General relativity's correction to the Earth's attraction.")
    drag: Literal["nrlmsise00", "jacchia-roberts", "harris-priester", "none"] = Field(
        default="nrlmsise00", description="The air's density."
    )
    storm_time: bool = Field(
        default=False, description="`nrlmsise00` follows the three-hourly ap of the last 57 hours, not the daily Ap."
    )
    space_weather: FileName | None = Field(
        default=None, description="A CelesTrak file, text or CSV, in place of our table."
    )
    f107: float | None = Field(
        default=None, ge=50, le=400, description="A constant solar flux, in place of any table's."
    )
    ap: float | None = Field(
        default=None, ge=0, le=400, description="A constant geomagnetic index, likewise. It sets Kp too."
    )
    solar_activity: Literal["low", "mean", "high"] | None = Field(
        default=None, description="For dates after the table's last: a level from its past cycles."
    )
    planetary_ephemeris: FileName | None = Field(default=None, description="A JPL kernel, such as `de440.bsp`.")

    @property
    def highest_order(self) -> int:
        """The field's highest order, which is also the degree to which it has every term."""
        return self.degree if self.order is None else min(self.order, self.degree)

    @property
    def takes_weather(self) -> bool:
        """Whether the air follows the space weather."""
        return self.drag in ("nrlmsise00", "jacchia-roberts")

    @property
    def takes_kp(self) -> bool:
        """Whether the air follows a table's three-hourly Kp."""
        is_three_hourly = self.drag == "jacchia-roberts" or (self.drag == "nrlmsise00" and self.storm_time)
        return is_three_hourly and self.ap is None

    @property
    def jpl_kernel(self) -> Path | None:
        """The file that `planetary_ephemeris` names."""
        return Path(self.planetary_ephemeris) if self.planetary_ephemeris else None


Solvable = Literal["cd", "cr", "empirical", "empirical_constant", "empirical_once_per_rev", "manoeuvres"]


class Apriori(Table):
    """Standard deviations that tie the fit to what was known before. Without one, an unknown is free."""

    cd_sigma: float | None = Field(
        default=None, gt=0, description="About `spacecraft.cd`; 0.5 beside empirical accelerations."
    )
    cr_sigma: float | None = Field(default=None, gt=0, description="About `spacecraft.cr`, likewise.")
    empirical_sigma_m_s2: float = Field(default=1e-6, gt=0, description="Of each empirical acceleration, about zero.")
    manoeuvre_sigma_m_s: float | None = Field(default=None, gt=0, description="On each axis, about a listed burn.")
    position_sigma_m: float | None = Field(default=None, gt=0, description="On each axis, about `fit.initial`.")
    velocity_sigma_m_s: float | None = Field(default=None, gt=0, description="Likewise.")


class FitTable(Table):
    """How `orbit fit` works."""

    measurements: Literal["fixes", "pseudoranges"] = Field(
        default="fixes", description="What to use of an observation file."
    )
    weights: Literal["covariance", "equal"] = Field(
        default="covariance",
        description="By the stated errors, or alike. Positions from an ephemeris are always alike.",
    )
    solve_for: Annotated[tuple[Solvable, ...], OneOrMore] = Field(
        default=(), description="A list of unknowns beside the state."
    )
    find_manoeuvres: bool = Field(
        default=False, description="Search for burns that are not listed, and solve for them."
    )
    empirical_interval_s: float = Field(
        default=21_600, ge=60, description="About how long an empirical acceleration holds."
    )
    start_days: float = Field(default=0, ge=0, le=MAX_DAYS, description="Skip this much of the observations.")
    span_days: float | None = Field(default=None, gt=0, le=MAX_DAYS, description="Use only this much of them.")
    spacing_s: float | None = Field(
        default=None, ge=1e-3, description="Use one time step in each interval of this length."
    )
    edit_sigma: float = Field(
        default=6, ge=0, description="Reject residuals this many robust deviations out; 0 keeps all."
    )
    max_iterations: int = Field(default=25, ge=1, le=1000, description="On the whole arc.")
    predict_days: float = Field(default=0, ge=0, le=MAX_DAYS, description="Carry the orbit on past the data.")
    predict_weather: Literal["observed", "forecast"] = Field(
        default="observed", description="`forecast` uses only the space weather known at the last measurement."
    )
    predict_cd_scale: float = Field(default=1, ge=0, le=100, description="Multiplies `cd` in the prediction alone.")
    predict_cr_scale: float = Field(default=1, ge=0, le=100, description="Multiplies `cr` in the prediction alone.")
    initial: OtherOrbit | None = Field(
        default=None, description="A first guess at `time.epoch`, with the keys of `[orbit]`."
    )
    apriori: Apriori = Field(default_factory=Apriori)

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Refuse a prior on the state without a first guess, and an outlier limit that would reject good data."""
        if self.apriori.position_sigma_m or self.apriori.velocity_sigma_m_s:
            self.require("initial", because="fit.apriori ties the state to it")
        if 0 < self.edit_sigma < 2:
            raise KeyProblem("edit_sigma", "should be 2 or more, or 0 to keep every measurement")
        return self

    def without_empirical(self) -> Self:
        """Return the table with no empirical accelerations to solve for."""
        words = tuple(word for word in self.solve_for if not word.startswith("empirical"))
        return self.model_copy(update={"solve_for": words})


class Seeded(Table):
    """The sources of error."""

    seed: int = Field(default=1, ge=0, lt=2**63, description="Picks the random draws.")


class _SeedOnly(Seeded):
    """The simulator's `[errors]`, of which `orbit` reads only the seed."""

    model_config = ConfigDict(extra="allow")


class Shared(Table):
    """The tables that mean the same to both commands."""

    time: Time = Field(default_factory=Time)
    orbit: Orbit = Field(default_factory=Orbit)
    spacecraft: Spacecraft = Field(default_factory=Spacecraft)
    attitude: AttitudeTable = Field(default_factory=AttitudeTable)
    manoeuvres: Annotated[tuple[ManoeuvreTable, ...], OneOrMore] = Field(default=(), max_length=MAX_MANOEUVRES)
    forces: Forces = Field(default_factory=Forces)
    truth: TruthTable = Field(default_factory=TruthTable)
    fit: FitTable = Field(default_factory=FitTable)
    filter: FilterTable = Field(default_factory=FilterTable)
    tracking: Tracking = Field(default_factory=Tracking)
    accuracy: AccuracyTable = Field(default_factory=AccuracyTable)
    initial: InitialTable = Field(default_factory=InitialTable)

    @property
    def seed(self) -> int:
        """`errors.seed`. Each command has its own kind of `[errors]`."""
        errors: Seeded = vars(self)["errors"]
        return errors.seed

    @model_validator(mode="after")
    def _check_duration(self) -> Self:
        """Refuse a run that only the semi-analytic propagator could finish."""
        if self.time.duration_days > MAX_DAYS and (self.orbit.propagator != "dsst" or self.orbit.ephemeris):
            raise KeyProblem(
                "time.duration_days",
                f"is {self.time.duration_days:g}; the limit is {MAX_DAYS}, or {MAX_DSST_DAYS} with orbit.propagator = "
                '"dsst"',
            )
        return self

    @model_validator(mode="after")
    def _check_burn_errors(self) -> Self:
        """Refuse an error of a burn that is not listed."""
        for place, error in enumerate(self.truth.burn_errors):
            if error.manoeuvre > len(self.manoeuvres):
                raise KeyProblem(
                    f"truth.burn_errors.{place}.manoeuvre",
                    f"is {error.manoeuvre}, but [[manoeuvres]] lists {len(self.manoeuvres) or 'none'}",
                )
        return self

    @model_validator(mode="after")
    def _check_manoeuvres(self) -> Self:
        """Refuse a burn whose date cannot be read, and two that overlap or start together."""
        spans = []
        for place, table in enumerate(self.manoeuvres):
            start = _instant_of(f"manoeuvres.{place}.epoch", table.epoch, self.time.scale)
            spans.append((start.gps_ns, (start + table.duration_s).gps_ns, place))
        for (start_ns, stop_ns, earlier), (next_start_ns, _, later) in itertools.pairwise(sorted(spans)):
            if next_start_ns < stop_ns or next_start_ns == start_ns:
                raise KeyProblem(
                    f"manoeuvres.{later}.epoch", f"is not after the end of manoeuvres.{earlier}: join them"
                )
        return self


class Scenario(Shared):
    """A scenario as `orbit` reads it, passing over the simulator's tables."""

    constellation: dict[str, Any] = Field(default_factory=dict)
    receiver: dict[str, Any] = Field(default_factory=dict)
    errors: _SeedOnly = Field(default_factory=_SeedOnly)
    output: dict[str, Any] = Field(default_factory=dict)
