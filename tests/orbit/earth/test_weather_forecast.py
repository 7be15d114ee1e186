"""`predict_weather = "forecast"`: what it may know, its formula, and its errors over the table's history."""

from dataclasses import replace

import numpy as np
import pytest
from validation import weather_forecast

import gpssim
import orbit
from orbit.earth.space_weather import ACTIVITY_LEVELS
from orbit.earth.time import MJD_ZERO, Instant
from orbit.earth.weather_forecast import forecast_weather
from orbit.forces.lagged_indices import jacchia_roberts_spells, storm_time_spells
from orbit.scenario.loading import load
from orbit.scenario.schema import Forces, Scenario
from orbit.setup.forces import estimator_force_inputs
from orbit.setup.space_weather import space_weather
from support import heard

STORM = int((np.datetime64("2024-05-10") - MJD_ZERO).astype(int))
GREAT_BURST = int((np.datetime64("2011-03-07") - MJD_ZERO).astype(int))  # F10.7 was 938.6


def scrambled_from(table, day):
    """A table that differs in all that was not known at a day's start."""
    values = table.values.copy()
    values[table.mjd >= day] = 333.0
    values[table.mjd >= day - 40, 1] = 222.0
    kp = None if table.kp is None else np.where(table.mjd[:, None] >= day, 8.7, table.kp)
    return replace(table, values=values, kp=kp)


def cut_before(table, day):
    kept = table.mjd < day
    return replace(table, mjd=table.mjd[kept], values=table.values[kept], predicted=table.predicted[kept])


def test_nothing_later_changes_any_number():
    table = space_weather(Forces())
    for today in [STORM, GREAT_BURST + 1, GREAT_BURST + 3, *np.random.default_rng(1).integers(42_000, 61_000, 15)]:
        days = range(today - 45, today + 50)
        with heard():
            plain, *others = (
                [weather.on_day(day) for day in days]
                for each in (table, scrambled_from(table, today), cut_before(table, today))
                for weather in [forecast_weather(each, today)]
            )
            assert others == [plain, plain]
            assert plain[0] == table.on_day(days[0])
            assert plain[44].ap == table.on_day(today - 1).ap


def test_forward_only_each_day_has_what_was_known_at_its_start():
    table = space_weather(Forces())
    settings = load(Scenario, "cubesat")
    forward = estimator_force_inputs(settings, Instant.parse("2024-05-12T23:59:59", "UTC"), True).read_weather()
    for day in range(STORM - 3, STORM + 6):
        today = min(day, STORM + 2)
        assert forward.on_day(day) == forecast_weather(scrambled_from(table, today), today).on_day(day)


@pytest.mark.parametrize("spells_of", [jacchia_roberts_spells, storm_time_spells])
@pytest.mark.parametrize("is_forward_only", [False, True])
def test_no_later_kp_reaches_the_air(spells_of, is_forward_only):
    table = space_weather(Forces(drag="jacchia-roberts"))
    weather = forecast_weather(table, STORM + 1, is_forward_only)
    for day in range(STORM - 2, STORM + 5):
        today = min(day, STORM + 1) if is_forward_only else STORM + 1
        blind = forecast_weather(scrambled_from(table, today), today)
        assert np.array_equal(spells_of(weather, day).indices, spells_of(blind, day).indices)


def test_kp_is_as_observed_and_then_that_of_the_forecast_ap():
    weather = forecast_weather(space_weather(Forces(drag="jacchia-roberts")), STORM + 1)
    assert weather.three_hourly_kp(STORM).tolist() == [2.7, 2.7, 2.3, 2.0, 3.7, 7.7, 8.7, 8.7]
    ap = weather.on_day(STORM + 1).ap
    assert 27 < ap < 32  # which are Kp 4.0 and 4.3
    assert weather.three_hourly_kp(STORM + 1) == pytest.approx([4 + 0.3 * (ap - 27) / 5] * 8)


def test_the_forecast_follows_its_formula():
    table = space_weather(Forces())
    flux, _, ap = table.values[table.mjd < STORM][-81:].T
    ahead = np.arange(1, 60)
    fluxes = np.append(flux, flux.mean() + (flux[-1] - flux.mean()) * np.exp(-ahead / 9))
    logs = np.log(1 + ap)
    aps = np.exp(logs.mean() + (logs[-1] - logs.mean()) * np.exp(-ahead / 1.5)) - 1
    weather = forecast_weather(table, STORM)
    for k in (1, 2, 7):
        expected = fluxes[79 + k], fluxes[40 + k : 121 + k].mean(), aps[k - 1]
        assert weather.on_day(STORM - 1 + k) == pytest.approx(expected, rel=1e-12)


def test_constants_levels_and_short_tables():
    fixed = forecast_weather(space_weather(Forces(f107=100, ap=5)), STORM)
    assert fixed.on_day(STORM + 2) == (100, 100, 5)
    assert (
        forecast_weather(space_weather(Forces(solar_activity="high")), 70_000).on_day(70_001) == ACTIVITY_LEVELS["high"]
    )
    with heard() as said:
        assert forecast_weather(space_weather(Forces(ap=3)), 30_000).on_day(30_000) == (130, 130, 3)
    assert "too late to forecast from" in said[0]


@pytest.mark.slow
def test_the_errors_over_the_tables_history_are_as_the_docs_say():
    misses = weather_forecast.errors(every_days=41)
    changes = (misses[:, 1:] - misses[:, :1])[..., 1]
    assert np.sqrt(np.mean(changes**2, axis=0)) == pytest.approx([0.13, 0.16, 0.17, 0.22], abs=0.02)
    assert np.abs(changes.mean(axis=0)).max() < 0.03


@pytest.mark.slow
def test_the_storm_of_may_2024_is_not_foreseen():
    days = {"time.epoch": "2024-05-09T00:00:00", "time.duration_days": 4, "fit.predict_days": 3}
    run = gpssim.simulate("cubesat", days | {"truth.preset": "none"})
    observed, forecast = (
        orbit.compare(orbit.fit(run, overrides={"fit.predict_weather": word}), run).predict_span.position_rms_m
        for word in ("observed", "forecast")
    )
    assert observed < 100 and 10e3 < forecast < 50e3
