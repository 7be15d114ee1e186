"""A gravity field as fully normalised coefficients."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from orbit.arrays import Array, Floats, Integers

MAX_DEGREE = 1000  # beyond about 1400 the recursion overflows at the poles
YEAR_DAYS = 365.25

TideSystem = Literal["tide_free", "zero_tide", "mean_tide"]


class Variations(NamedTuple):
    """Terms that change in time, a row each. With t in years from its epoch, a term is
    amplitude · t^power · cos(2π·frequency·t − phase) while it is valid."""

    degree: Integers
    order: Integers
    amplitude: Array  # C − iS
    epoch_mjd: Floats
    power: Floats
    frequency: Floats
    phase: Floats
    valid_from_mjd: Floats
    valid_until_mjd: Floats


@dataclass(frozen=True, eq=False)
class GravityField:
    gm: float
    radius_m: float
    coefficients: Array = field(repr=False)  # C − iS by degree and order, without the central term
    tide_system: TideSystem = "tide_free"
    variations: Variations | None = field(default=None, repr=False)

    def on_day(self, mjd: float) -> Array:
        coefficients = self.coefficients.copy()
        if (terms := self.variations) is not None:
            years = (mjd - terms.epoch_mjd) / YEAR_DAYS
            shape = years**terms.power * np.cos(2 * np.pi * terms.frequency * years - terms.phase)
            valid = (terms.valid_from_mjd <= mjd) & (mjd < terms.valid_until_mjd)
            np.add.at(coefficients, (terms.degree, terms.order), terms.amplitude * shape * valid)
        return coefficients
