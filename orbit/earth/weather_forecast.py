"""The space weather as it was known on some day: the days that were over, and a forecast from them alone.

The forecast is persistence that relaxes to the mean of the last 81 days, a first-order autoregression:

    index(last + k) = mean + (index(last) − mean)·exp(−k / τ)

The indices are F10.7 and ln(1 + Ap). The mean of Ap itself is raised by rare storms, and would make the air too dense
on most days. Linear filters predict Ap as well as human forecasters do (McPherron 1998, Geophysical Research
Letters 25), and forecasts of F10.7 over three days are little better than persistence ("Verification of short-term
forecast for F10.7 index and Ap index", on the National Center for Space Weather's forecasts of 2005 to 2022).

Kp is not forecast by itself: all through a day that is not yet known, it is that of the forecast Ap.
"""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from orbit.diagnostics import warn
from orbit.earth.space_weather import TYPICAL, Indices, SpaceWeather
from orbit.earth.time import MJD_ZERO
from orbit.numerics.arrays import Floats

# The two τ, which give about the least squared error over the first week in our table
FLUX_MEMORY_DAYS = 9.0
AP_MEMORY_DAYS = 1.5

_MEAN_DAYS = 81
_HALF_WINDOW_DAYS = _MEAN_DAYS // 2
_F107, _F107_MEAN, _AP = range(3)  # the columns of a table


@dataclass(frozen=True, eq=False, kw_only=True)
class _KnownWeather(SpaceWeather):
    """A table that is cut after a day for which it has a row. Later days, and means that reach them, are forecast."""

    last_day: int
    recent_f107: float  # the mean of the last 81 days
    recent_log_ap: float  # likewise, of ln(1 + Ap)

    def mean_flux(self, mjd: int) -> float:
        """Return the centred 81-day mean of F10.7, over the days that are known and the forecast of the rest."""
        first_day = mjd - _HALF_WINDOW_DAYS
        final_day = mjd + _HALF_WINDOW_DAYS
        if self.fixed_f107 is not None or final_day <= self.last_day:
            return super().mean_flux(mjd)
        days_ahead = np.arange(max(first_day - self.last_day, 1), final_day - self.last_day + 1)
        excess = super().daily_flux(self.last_day) - self.recent_f107
        total = float(np.sum(self.recent_f107 + excess * np.exp(-days_ahead / FLUX_MEMORY_DAYS)))
        known = self.values[np.searchsorted(self.mjd, first_day) :, _F107]
        known_mean = float(known.mean()) if len(known) else self.recent_f107
        return (total + (_MEAN_DAYS - len(days_ahead)) * known_mean) / _MEAN_DAYS

    def daily_flux(self, mjd: int) -> float:
        """Return a day's F10.7, known or forecast."""
        if self.fixed_f107 is not None or mjd <= self.last_day:
            return super().daily_flux(mjd)
        excess = super().daily_flux(self.last_day) - self.recent_f107
        return self.recent_f107 + excess * math.exp(-(mjd - self.last_day) / FLUX_MEMORY_DAYS)

    def three_hourly_kp(self, mjd: int) -> Floats:
        """Return a day's eight values of Kp, known or forecast."""
        return super().three_hourly_kp(mjd) if mjd <= self.last_day else self._steady_kp(mjd)

    def _ap(self, mjd: int) -> float:
        """Return a day's Ap, known or forecast."""
        if self.fixed_ap is not None or mjd <= self.last_day:
            return super()._ap(mjd)
        excess = math.log1p(super()._ap(self.last_day)) - self.recent_log_ap
        return math.expm1(self.recent_log_ap + excess * math.exp(-(mjd - self.last_day) / AP_MEMORY_DAYS))


def _fields_of(table: SpaceWeather) -> dict[str, Any]:
    """Return a table's fields by name, from which to make a kindred one."""
    return {each.name: getattr(table, each.name) for each in fields(SpaceWeather)}


def _known_until(table: SpaceWeather, last_day: int) -> SpaceWeather:
    """Return the weather that follows from a table's rows up to a day, which must not be before its first."""
    row_count = np.searchsorted(table.mjd, last_day, side="right")
    mjd = table.mjd[:row_count]
    values = table.values[:row_count].copy()
    recent = values[mjd > mjd[-1] - _MEAN_DAYS]
    recent_f107 = float(recent[:, _F107].mean())
    values[mjd > last_day - _HALF_WINDOW_DAYS, _F107_MEAN] = recent_f107  # the published ones hold later days
    kp = None if table.kp is None else table.kp[:row_count]
    known = replace(table, mjd=mjd, values=values, predicted=table.predicted[:row_count], kp=kp)
    if known._row(last_day) is None:
        return known  # there is nothing to forecast from, and what stands in for missing days holds
    aps = recent[np.isfinite(recent[:, _AP]), _AP]
    recent_log_ap = float(np.log1p(aps).mean()) if len(aps) else math.log1p(TYPICAL.ap)
    return _KnownWeather(**_fields_of(known), last_day=last_day, recent_f107=recent_f107, recent_log_ap=recent_log_ap)


@dataclass(frozen=True, eq=False, kw_only=True)
class _ForecastWeather(SpaceWeather):
    """A whole table, of which each day is shown only the rows that were known."""

    last_day: int
    is_forward_only: bool
    known: dict[int, SpaceWeather] = field(default_factory=dict)  # the latest that was made, by its last day

    def known_on(self, mjd: int) -> SpaceWeather:
        """Return the rows that a UTC day is shown, and the forecast from them."""
        last_day = min(self.last_day, mjd - 1) if self.is_forward_only else self.last_day
        if last_day < self.mjd[0]:
            return self._without_history()
        if last_day not in self.known:
            self.known.clear()
            self.known[last_day] = _known_until(SpaceWeather(**_fields_of(self)), last_day)
        return self.known[last_day]

    def on_day(self, mjd: int) -> Indices:
        """Return the indices of a UTC day, as they were known or forecast."""
        return self.known_on(mjd).on_day(mjd)

    def daily_flux(self, mjd: int) -> float:
        """Return a day's F10.7, as it was known or forecast."""
        return self.known_on(mjd).daily_flux(mjd)

    def three_hourly_kp(self, mjd: int) -> Floats:
        """Return a day's eight values of Kp, as they were known or forecast."""
        return self.known_on(mjd).three_hourly_kp(mjd)

    def mean_flux(self, mjd: int) -> float:
        """Return the 81-day mean of F10.7, as it was known or forecast."""
        return self.on_day(mjd).f107_mean

    def _without_history(self) -> SpaceWeather:
        """Return constant typical indices, with a warning, in place of those that the scenario does not fix."""
        if self.fixed_f107 is None or self.fixed_ap is None:
            warn(
                f"The space weather in {self.origin} starts on {MJD_ZERO + self.mjd[0]}, too late to forecast from. "
                "Typical values stand in. Name a longer file in forces.space_weather, or set forces.f107 and forces.ap."
            )
        f107 = TYPICAL.f107 if self.fixed_f107 is None else self.fixed_f107
        ap = TYPICAL.ap if self.fixed_ap is None else self.fixed_ap
        return replace(SpaceWeather(**_fields_of(self)), fixed_f107=f107, fixed_ap=ap)


def forecast_weather(table: SpaceWeather, today: int, is_forward_only: bool = False) -> SpaceWeather:
    """Return the weather as it was known during a UTC day, whose own indices were not yet out.

    With `is_forward_only`, each earlier day too has only what was known at its start.
    """
    return _ForecastWeather(**_fields_of(table), last_day=today - 1, is_forward_only=is_forward_only)
