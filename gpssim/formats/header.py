"""What is known of an observation file before its first row."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gpssim.formats.variables import Variable
from orbit.earth.time import Instant


@dataclass(frozen=True)
class Header:
    epoch: Instant
    step_count: int
    bands_hz: Mapping[int, float]  # by the band's number
    variables: tuple[Variable, ...]
    attributes: Mapping[str, Any]
