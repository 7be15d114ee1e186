"""Daily indices of solar and geomagnetic activity."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbit.arrays import Booleans, Floats, Integers
from orbit.diagnostics import warn
from orbit.earth.time import MJD_ZERO


class Indices(NamedTuple):
    f107: float  # the observed 10.7 cm flux of the day before, in solar flux units
    f107_mean: float  # its 81-day mean, centred on the day
    ap: float


TYPICAL = Indices(130.0, 130.0, 12.0)  # near the mean over the solar cycles since 1972
_LONGEST_HOLD_DAYS = 31  # far predictions come once a month


@dataclass(frozen=True, eq=False)
class SpaceWeather:
    origin: str
    mjd: Integers
    values: Floats  # a row a day: F10.7, its centred mean, and Ap; NaN where not given
    predicted: Booleans
    fixed_f107: float | None = None  # in place of the table's
    fixed_ap: float | None = None

    def on_day(self, mjd: int) -> Indices:
        return Indices(
            self._value(mjd - 1, 0, self.fixed_f107),
            self._value(mjd, 1, self.fixed_f107),
            self._value(mjd, 2, self.fixed_ap),
        )

    def _value(self, mjd: int, column: int, fixed: float | None) -> float:
        if fixed is not None:
            return fixed
        row = int(np.searchsorted(self.mjd, mjd, side="right")) - 1
        held_days = _LONGEST_HOLD_DAYS if self.predicted[row] else 1
        if row < 0 or mjd >= self.mjd[row] + held_days or np.isnan(self.values[row, column]):
            first, last = MJD_ZERO + self.mjd[[0, -1]]
            warn(
                f"The space weather in {self.origin} ({first} to {last}) lacks days of this run. For those it takes "
                f"F10.7 = {TYPICAL.f107:g} and Ap = {TYPICAL.ap:g}. Name a newer CelesTrak file in "
                "forces.space_weather, or set forces.f107 and forces.ap."
            )
            return TYPICAL[column]
        if self.predicted[row]:
            warn(f"The space weather in {self.origin} is predicted, not observed, for days of this run.")
        return float(self.values[row, column])
