"""What the least-squares core needs to know of the motion and of the measurements. It never sees a truth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from orbit.numerics.arrays import Floats, Integers
from orbit.propagation.ephemeris import Ephemeris

Span = tuple[float, float]  # in seconds from the fit's epoch
STATE_NAMES = ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s")


class Unknown(NamedTuple):
    name: str
    value: float  # where the iteration starts, and what a prior is centred on
    prior_sigma: float | None = None
    plausible_sigma: float | None = None  # holds it while the arc is short; a larger error means undetermined
    source: str = "a priori"  # of the error that its prior stands for
    is_considered: bool = False  # it keeps its value; these come after all the others


class SensitiveOrbit(Ephemeris, Protocol):
    def partials(self, seconds: Floats) -> Floats:
        """[time, component of the state, unknown of the motion]"""


class Motion(Protocol):
    @property
    def t(self) -> float:
        """When its unknown state holds."""

    @property
    def unknowns(self) -> Sequence[Unknown]: ...

    def orbit(self, values: Floats, span: Span) -> SensitiveOrbit: ...


class Rows(NamedTuple):
    """Measurements against an orbit. One measurement, such as a position, may have several components."""

    seconds: Floats  # when the spacecraft's state enters
    residual: Floats  # [row, component]: measured less computed
    whitening: Floats  # [row, component, component]: turns the errors into independent ones of unit variance
    by_state: Floats  # [row, component, 6]
    by_own: Floats | None = None  # [row, component, unknown of the measurements]
    clocks: Integers | None = None  # rising; rows with one number share an unknown offset, which is eliminated


class Measurements(Protocol):
    """Measurements of one kind."""

    @property
    def name(self) -> str: ...

    @property
    def unit(self) -> str: ...

    @property
    def has_stated_errors(self) -> bool:
        """If not, the residuals set their scale."""

    @property
    def is_from_navigator(self) -> bool:
        """Whether they come from an observation file of ours, and not from a log."""

    @property
    def sample_times(self) -> Floats:
        """Of an even sample that fits in memory and includes the first and the last."""

    def rows(self, orbit: Ephemeris, own: Floats, span: Span, size: int, sample: bool) -> Iterator[Rows]:
        """Those within a span, or only the sample's, about `size` at a time."""


@dataclass(frozen=True)
class Problem:
    motion: Motion
    measurements: Sequence[Measurements]
    own: Sequence[Unknown] = ()  # of the measurements, such as biases
    edit_sigma: float = 0.0
    max_iterations: int = 25
    first_reach_s: float = 900.0  # how far on each side the first guess can be trusted
    believed: Floats | None = None  # in place of the unknowns' own values

    @property
    def unknowns(self) -> list[Unknown]:
        unknowns = [*self.motion.unknowns, *self.own]
        if self.believed is None:
            return unknowns
        return [unknown._replace(value=value) for unknown, value in zip(unknowns, self.believed.tolist(), strict=True)]

    @property
    def span(self) -> Span:
        times = [kind.sample_times for kind in self.measurements]
        return float(min(t.min() for t in times)), float(max(t.max() for t in times))
