"""What every source of range error offers."""

from __future__ import annotations

from typing import Protocol

from gpssim.block import Block
from gpssim.signal.rays import Rays
from orbit.formats.variables import Variable
from orbit.numerics.arrays import Floats


class ErrorSource(Protocol):
    """It can be pickled, and a ray's error depends on that ray alone."""

    @property
    def variable(self) -> Variable:
        """Where the observation file records it."""

    @property
    def sigma_m(self) -> float:
        """Its random part, which counts towards the stated range deviation; of each band, if it has bands."""

    def apply(self, rays: Rays, block: Block) -> None:
        """Change the block's signals, usually by `delay`."""


def delay(
    block: Block, variable: Variable, code_m: Floats, carrier_m: Floats | None = None, rate_m_s: Floats | None = None
) -> None:
    """Record an error, and add it to what is measured. Unless told otherwise the carrier is delayed like the code.

    Each array has a value for each signal, or a column for each band.
    """

    def by_band(values: Floats) -> Floats:
        return values if values.ndim == 2 else values[:, None]

    block[variable.name] = block[variable.name] + code_m if variable.name in block else code_m
    block["pseudorange"] += by_band(code_m)
    if "carrier_phase" in block:
        block["carrier_phase"] += by_band(code_m if carrier_m is None else carrier_m)
    if "range_rate" in block and rate_m_s is not None:
        block["range_rate"] += by_band(rate_m_s)
