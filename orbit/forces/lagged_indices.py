"""Which indices each atmosphere takes at each time of a UTC day. The air answers to the weather with a lag."""

import numpy as np

from orbit.constants import DAY_S
from orbit.earth.geomagnetic import INTERVAL_S, INTERVALS_PER_DAY, ap_of_kp
from orbit.earth.space_weather import SpaceWeather
from orbit.forces.msis import AP_COLUMNS
from orbit.forces.spells import Spells
from orbit.numerics.arrays import Floats

INTERVAL_STARTS_S = INTERVAL_S * np.arange(INTERVALS_PER_DAY)

# NRLMSISE-00's storm-time mode takes the ap of now and of three intervals before, and two means of eight before those
_SINGLE_INTERVALS = 4
_AVERAGED_INTERVALS = 8
_HISTORY_INTERVALS = _SINGLE_INTERVALS + 2 * _AVERAGED_INTERVALS
_HISTORY_DAYS = 3  # before the day itself, that they reach into

# Jacchia-Roberts, as GMAT has it
_KP_LAG_S = 24_120.0  # 6.7 hours
_KP_CHANGES_S = _KP_LAG_S % INTERVAL_S + INTERVAL_STARTS_S
_FLUX_CHANGE_S = 8 * 3600.0  # twelve hours after the flux is measured, in Penticton
_OTTAWA_FLUX_CHANGE_S = 5 * 3600.0
_FIRST_PENTICTON_MJD = 48_407  # 1991-05-31


def daily_spells(weather: SpaceWeather, mjd: int) -> Spells:
    """Return a day as NRLMSISE-00's one spell: F10.7, its mean, and the daily Ap in each of pymsis's columns."""
    f107, f107_mean, ap = weather.on_day(mjd)
    return Spells(np.array([mjd * DAY_S]), np.array([[f107, f107_mean] + [ap] * AP_COLUMNS]))


def storm_time_spells(weather: SpaceWeather, mjd: int) -> Spells:
    """Return a day's eight spells in NRLMSISE-00's storm-time mode: F10.7, its mean, and pymsis's columns of ap."""
    known = weather.known_on(mjd)
    aps = ap_of_kp(np.concatenate([known.three_hourly_kp(day) for day in range(mjd - _HISTORY_DAYS, mjd + 1)]))
    now = _HISTORY_DAYS * INTERVALS_PER_DAY + np.arange(INTERVALS_PER_DAY)
    history = aps[np.subtract.outer(now, np.arange(_HISTORY_INTERVALS))]  # a row for each spell, the latest first
    singles = history[:, :_SINGLE_INTERVALS]
    means = history[:, _SINGLE_INTERVALS:].reshape(INTERVALS_PER_DAY, 2, _AVERAGED_INTERVALS).mean(axis=2)
    daily = np.full((INTERVALS_PER_DAY, 3), known.on_day(mjd))
    return Spells(mjd * DAY_S + INTERVAL_STARTS_S, np.concatenate([daily, singles, means], axis=1))


def _flux_change_s(mjd: int) -> float:
    """Return the time of a day at which Jacchia-Roberts takes up the flux of the day before."""
    return _FLUX_CHANGE_S if mjd >= _FIRST_PENTICTON_MJD else _OTTAWA_FLUX_CHANGE_S


def jacchia_roberts_starts_s(weather: SpaceWeather, mjd: int) -> Floats:
    """Return the times of a day at which Jacchia-Roberts's spells start. A constant index starts none."""
    starts_s = [0.0]
    if weather.fixed_f107 is None:
        starts_s.append(_flux_change_s(mjd))
    if weather.fixed_ap is None:
        starts_s += _KP_CHANGES_S.tolist()
    return np.array(sorted(starts_s))


def jacchia_roberts_spells(weather: SpaceWeather, mjd: int) -> Spells:
    """Return a day's spells in Jacchia-Roberts: F10.7, the 81-day mean that is centred on its day, and Kp."""
    known = weather.known_on(mjd)
    starts_s = jacchia_roberts_starts_s(weather, mjd)
    early_fluxes = known.daily_flux(mjd - 2), known.mean_flux(mjd - 2)
    late_fluxes = known.daily_flux(mjd - 1), known.mean_flux(mjd - 1)
    two_days_kp = [*known.three_hourly_kp(mjd - 1).tolist(), *known.three_hourly_kp(mjd).tolist()]
    indices = []
    for start_s in starts_s.tolist():
        fluxes = early_fluxes if start_s < _flux_change_s(mjd) else late_fluxes
        interval = int((DAY_S + start_s - _KP_LAG_S) // INTERVAL_S)
        indices.append([*fluxes, two_days_kp[interval]])
    return Spells(mjd * DAY_S + starts_s, np.array(indices))
