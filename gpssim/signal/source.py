"""What every source of range error offers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from gpssim.formats.variables import Variable
from gpssim.signal.rays import Rays
from orbit.arrays import Floats

if TYPE_CHECKING:  # workers never import the schema
    from gpssim.scenario.schema import Scenario
    from orbit.earth.time import Instant

L1_HZ = 1_575.42e6


@dataclass(frozen=True)
class Setting:
    """What a source is made from."""

    scenario: Scenario
    epoch: Instant


class ErrorSource(Protocol):
    """It can be pickled, and a ray's error depends on that ray alone."""

    @property
    def variable(self) -> Variable:
        """Where the observation file records it."""

    @property
    def sigma_m(self) -> float:
        """Its random part, which counts towards the stated range deviation."""

    def range_error(self, rays: Rays) -> Floats:
        """Metres added to each pseudorange; a column for each band if its variable has bands."""
