"""Indices of solar and geomagnetic activity, by the day and by three hours."""

import statistics
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbit.diagnostics import warn
from orbit.earth.geomagnetic import INTERVALS_PER_DAY, kp_of_ap
from orbit.earth.time import MJD_ZERO
from orbit.numerics.arrays import Booleans, Floats, Integers


class Indices(NamedTuple):
    """The activity that sets the air's density on one day."""

    f107: float  # the observed 10.7 cm flux of the day before, in solar flux units
    f107_mean: float  # its 81-day mean, centred on the day
    ap: float


TYPICAL = Indices(130.0, 130.0, 12.0)  # near the mean over the solar cycles since 1972
# The means over the solar cycles 21 to 24 in our table, from the minimum of June 1976 to that of December 2019: of the
# tenth of the days with the lowest 81-day flux, of all the days, and of the tenth with the highest
ACTIVITY_LEVELS = {
    "low": Indices(69.0, 69.0, 7.0),
    "mean": Indices(121.0, 121.0, 13.0),
    "high": Indices(212.0, 212.0, 17.0),
}
_F107, _F107_MEAN, _AP = range(3)  # the columns of a table, in that order
_LONGEST_HOLD_DAYS = 31  # far predictions come once a month
_SURE_BURST = 400.0  # pymsis's limit: the Sun's steady flux has never reached it
_BURST_RATIO = 1.3  # to the days around. Since 1972, 99.8 % of days are under 1.2 times theirs
_BURST_NEIGHBOURHOOD_DAYS = 2


@dataclass(frozen=True, eq=False)
class SpaceWeather:
    """A table of the indices by day, and any values that a scenario fixes in its place."""

    origin: str  # the table's name in messages
    mjd: Integers
    values: Floats  # a row a day: F10.7, its centred mean, and Ap; NaN where not given
    predicted: Booleans
    fixed_f107: float | None = None  # in place of the table's
    fixed_ap: float | None = None
    future: Indices | None = None  # for the days after the table, if a scenario chooses a level
    kp: Floats | None = None  # a row a day, of its eight values; NaN where not given

    def known_on(self, mjd: int) -> "SpaceWeather":
        """Return the weather from which a UTC day's air takes its indices, also those of the days before it."""
        return self

    def on_day(self, mjd: int) -> Indices:
        """Return the indices that drive the air's density on a UTC day."""
        return Indices(self.daily_flux(mjd - 1), self.mean_flux(mjd), self._ap(mjd))

    def mean_flux(self, mjd: int) -> float:
        """Return the 81-day mean of F10.7."""
        if self.fixed_f107 is not None:
            return self.fixed_f107
        row = self._row(mjd)
        if row is None:
            return self._stand_in(mjd).f107_mean
        return float(self.values[row, _F107_MEAN])

    def daily_flux(self, mjd: int) -> float:
        """Return a day's F10.7, or what stands in for it if it was measured during a radio burst.

        The flux is measured once a day, as a proxy of the ultraviolet that heats the air. A burst is no such proxy.
        """
        if self.fixed_f107 is not None:
            return self.fixed_f107
        row = self._row(mjd)
        if row is None:
            return self._stand_in(mjd).f107
        flux = float(self.values[row, _F107])
        around = self._flux_around(row)
        if flux > _SURE_BURST:
            steady_flux = float(self.values[row, _F107_MEAN])
            source = "its 81-day mean"
        elif flux > _BURST_RATIO * around:
            steady_flux = around
            source = "the median of the days around it"
        else:
            return flux
        warn(
            f"F10.7 on {MJD_ZERO + self.mjd[row]} is {flux:g} in {self.origin}: a solar radio burst, which does not "
            f"heat the air. In its place stands {source}, {steady_flux:g}."
        )
        return steady_flux

    def _flux_around(self, row: int) -> float:
        """Return the median F10.7 of the days on both sides of a row, or infinity if there are too few to judge by."""
        near = slice(max(row - _BURST_NEIGHBOURHOOD_DAYS, 0), row + _BURST_NEIGHBOURHOOD_DAYS + 1)
        days_away = np.abs(self.mjd[near] - self.mjd[row])
        fluxes = self.values[near, _F107][(days_away > 0) & (days_away <= _BURST_NEIGHBOURHOOD_DAYS)]
        if len(fluxes) < _BURST_NEIGHBOURHOOD_DAYS:
            return np.inf
        return float(statistics.median(fluxes.tolist()))  # of so few, NumPy takes twenty times as long

    def three_hourly_kp(self, mjd: int) -> Floats:
        """Return a day's eight values of Kp. Wherever there is none, the Kp of the day's Ap stands in."""
        row = self._row(mjd) if self.fixed_ap is None else None
        if row is None:
            return self._steady_kp(mjd)
        given = np.full(INTERVALS_PER_DAY, np.nan) if self.kp is None else self.kp[row]
        is_missing = np.isnan(given)
        if not is_missing.any():
            return given
        if not np.isnan(self.values[row, _AP]):  # a missing Ap has its own warning
            warn(
                f"The space weather in {self.origin} has no three-hourly Kp for days of this run. For those it takes "
                "the Kp of the day's Ap, which smooths a storm. CelesTrak's own files have it, as KP1 to KP8."
            )
        return np.where(is_missing, self._steady_kp(mjd), given)

    def _steady_kp(self, mjd: int) -> Floats:
        """Return the Kp of a day's Ap, for each of its intervals."""
        return np.full(INTERVALS_PER_DAY, kp_of_ap(self._ap(mjd)))

    def _ap(self, mjd: int) -> float:
        """Return a day's Ap; or a typical one, with a warning, if the table has none."""
        if self.fixed_ap is not None:
            return self.fixed_ap
        row = self._row(mjd)
        if row is None:
            return self._stand_in(mjd).ap
        if np.isnan(self.values[row, _AP]):
            warn(
                f"The space weather in {self.origin} has no Ap for days of this run. For those it takes "
                f"Ap = {TYPICAL.ap:g}. Set forces.ap to choose another."
            )
            return TYPICAL.ap
        return float(self.values[row, _AP])

    def _row(self, mjd: int) -> int | None:
        """Return the row that holds on a day; or None if the table lacks that day."""
        row = int(np.searchsorted(self.mjd, mjd, side="right")) - 1
        held_days = _LONGEST_HOLD_DAYS if self.predicted[row] else 1
        if row < 0 or mjd >= self.mjd[row] + held_days:
            return None
        if self.predicted[row]:
            warn(f"The space weather in {self.origin} is predicted, not observed, for days of this run.")
        return row

    def _stand_in(self, mjd: int) -> Indices:
        """Return the indices of a day that the table lacks: the chosen level after its end, or else typical ones."""
        is_future = mjd > self.mjd[-1]
        if is_future and self.future:
            return self.future
        self._warn_of_missing_days(is_future)
        return TYPICAL

    def _warn_of_missing_days(self, is_future: bool) -> None:
        """Name the typical values that stand in, leaving out an index that the scenario fixes."""
        taken = {}
        if self.fixed_f107 is None:
            taken["forces.f107"] = f"F10.7 = {TYPICAL.f107:g}"
        if self.fixed_ap is None:
            taken["forces.ap"] = f"Ap = {TYPICAL.ap:g}"
        level = ' For a design study, set forces.solar_activity to "low", "mean" or "high".' if is_future else ""
        first, last = MJD_ZERO + self.mjd[[0, -1]]
        warn(
            f"The space weather in {self.origin} ({first} to {last}) lacks days of this run. For those it takes "
            f"{' and '.join(taken.values())}. Name a newer CelesTrak file in forces.space_weather, or set "
            f"{' and '.join(taken)}.{level}"
        )
