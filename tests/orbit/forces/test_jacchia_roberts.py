"""Jacchia-Roberts: against GMAT's densities, its gradient against differences, and in an orbit and a fit."""

import erfa
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import gpssim
import orbit
from orbit.constants import DAY_S
from orbit.earth.bodies import sun_and_moon
from orbit.earth.rotation import gcrf_to_itrf
from orbit.earth.time import Instant
from orbit.forces.air import density, log_density_gradient
from orbit.forces.drag import Drag
from orbit.forces.force import Piece, World
from orbit.forces.lagged_indices import jacchia_roberts_spells
from orbit.propagation.propagator import Propagator
from orbit.scenario.loading import load
from orbit.scenario.schema import Forces, Scenario
from orbit.setup.forces import force_inputs
from orbit.setup.model_quality import is_forecast_after
from orbit.setup.space_weather import space_weather
from support import real_file

HOUR_S = 3600.0
JACCHIA = {"forces.drag": "jacchia-roberts"}
SUN = tuple(1.5e11 * erfa.s2c(np.radians(-179.134), np.radians(-22.999)))  # in ITRF, at 2017-01-01 00:00 UTC

# GMAT R2018a in g/cm³, at that time, 45° N and 0° E, with F10.7 = 100 and Kp = 1, 4 and 9. They are published in
# test/jr1971.jl of SatelliteToolboxAtmosphericModels.jl (MIT).
GMAT = {
    100.1: (6.28941e-10, 6.8354e-10, 9.75634e-10),
    110.5: (1.11456e-10, 1.2124e-10, 1.73699e-10),
    125: (1.46126e-11, 1.60849e-11, 2.41828e-11),
    125.1: (1.44428e-11, 1.58997e-11, 2.39097e-11),
    300: (9.08858e-15, 1.30609e-14, 3.52129e-14),
    700: (8.51674e-18, 1.34785e-17, 1.28622e-16),
    1500: (2.86915e-19, 4.00464e-19, 1.97775e-18),
}


def drag_and_world(epoch, **indices):
    overrides = JACCHIA | {f"forces.{key}": value for key, value in indices.items()}
    drag = Drag(force_inputs(load(Scenario, "borealis-noon", overrides)))
    return drag, World(Instant.parse(epoch, "UTC"), 0.0, DAY_S, None, None)


def air_of(drag, world, t=0.0):
    return drag.model(Piece(world, t, np.zeros(6), {"cd": 2.2})).air


def at_45_north(height_m):
    return erfa.gd2gc(1, 0.0, np.radians(45), height_m)


@pytest.mark.parametrize(("column", "ap"), [(0, 4), (1, 27), (2, 400)])
def test_against_gmat_at_each_height(column, ap):
    air = air_of(*drag_and_world("2017-01-01T00:00:00", f107=100, ap=ap))
    errors = [density(air, 0.0, tuple(at_45_north(1e3 * z)), SUN) / (1e3 * row[column]) - 1 for z, row in GMAT.items()]
    assert np.abs(errors).max() < 1e-3


def test_against_gmat_along_an_orbit_with_observed_indices():
    """GMAT takes the hour angle and the Sun's declination in EME2000, and the height and latitude in ITRF."""
    table = np.loadtxt(real_file("atmosphere/jacchia_roberts_gmat_orbit.csv"), delimiter=",", skiprows=1)
    days, _, _, x, y, _, *sun, height_km, latitude_deg, theirs_kg_km3 = table.T
    seconds = (days - 25_782) * DAY_S
    positions = erfa.gd2gc(1, np.arctan2(y, x), np.radians(latitude_deg), 1e3 * height_km)
    drag, world = drag_and_world("2011-08-08T12:00:00")
    ours = drag.densities(world, seconds, np.column_stack([seconds, seconds]), positions, 1e3 * np.transpose(sun))
    assert np.abs(1e9 * ours / theirs_kg_km3 - 1).max() < 2.5e-4


def test_the_mixed_air_joins_the_layer_above():
    air = air_of(*drag_and_world("2017-01-01T00:00:00", f107=100, ap=27))
    below, above = (density(air, 0.0, tuple(at_45_north(100e3 + step_m)), SUN) for step_m in (-1e-3, 1e-3))
    assert below / above == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(("f107", "ap"), [(50, 0), (400, 400)])
@pytest.mark.parametrize("step_km", [100, 125, 200, 500])
def test_the_gradient_beside_a_step_is_that_of_its_own_layer(f107, ap, step_km):
    air = air_of(*drag_and_world("2017-01-01T00:00:00", f107=f107, ap=ap))
    for side in (-1, 1):
        beside = tuple(at_45_north(1e3 * step_km + 0.001 * side))
        within = at_45_north(1e3 * step_km + side)
        ratios = [
            density(air, 0.0, tuple(within + d), SUN) / density(air, 0.0, tuple(within - d), SUN) for d in np.eye(3) / 2
        ]
        gradient = log_density_gradient(air, 0.0, beside, SUN, density(air, 0.0, beside, SUN))
        assert np.abs(gradient - np.log(ratios)).max() < 1e-4 * np.linalg.norm(gradient)


def test_the_poles_have_air():
    air = air_of(*drag_and_world("2017-01-01T00:00:00"))
    on_axis, beside = (density(air, 0.0, (x, 0.0, 6.8e6), SUN) for x in (0.0, 1.0))
    assert on_axis / beside == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(("mjd", "flux_hour"), [(52_941, 8), (47_598, 5)])  # the storms of October 2003 and March 1989
def test_the_indices_lag(mjd, flux_hour):
    weather = space_weather(Forces(drag="jacchia-roberts"))
    (row,) = np.flatnonzero(weather.mjd == mjd)
    spells = jacchia_roberts_spells(weather, mjd)
    for hour in np.arange(0.05, 24, 0.1):
        fluxes = weather.values[row - 1 if hour > flux_hour else row - 2, :2]
        kp = weather.kp.ravel()[int(8 * row + (hour - 6.7) / 3)]
        spell = np.searchsorted(spells.starts_utc_s, mjd * DAY_S + hour * HOUR_S) - 1
        assert spells.indices[spell].tolist() == [*fluxes, kp]


def test_the_air_changes_at_breaks_alone_and_a_window_averages_it():
    drag, world = drag_and_world("2003-10-29T00:00:00")
    position = at_45_north(400e3)
    seconds = np.arange(180, DAY_S, 360)  # every change is at a multiple of 6 minutes
    instants = np.array([density(air_of(drag, world, t), 0.0, tuple(position), SUN) for t in seconds])
    changes_s = seconds[1:][np.abs(instants[1:] / instants[:-1] - 1) > 1e-9] - 180
    assert len(changes_s) > 5 and set(changes_s) <= set(drag.breaks_s(world))
    (mean,) = drag.densities(world, np.zeros(1), np.array([[6 * HOUR_S, 16 * HOUR_S]]), position[None], np.array([SUN]))
    assert mean / instants[60:160].mean() == pytest.approx(1, abs=1e-12)

    steady, _ = drag_and_world("2003-10-29T00:00:00", f107=150, ap=15)
    assert set(steady.breaks_s(world)) == {0, DAY_S}


def test_an_orbit_through_the_steps_and_a_storm_against_scipy():
    """It dips from 600 to 180 km, and Kp jumps from 4 to 9 at 12:42. SciPy is told of neither."""
    only_drag = dict.fromkeys(["forces.sun", "forces.moon", "forces.radiation_pressure", "forces.solid_tides"], False)
    spacecraft = {"spacecraft.mass_kg": 100, "spacecraft.area_m2": 1, "spacecraft.cd": 2.0}
    inputs = force_inputs(load(Scenario, "leo", JACCHIA | only_drag | spacecraft | {"forces.degree": 0}))
    span_s = 0.0, 3 * HOUR_S
    propagator = Propagator(inputs, Instant.parse("2003-10-29T12:00:00", "UTC"), *span_s)
    world = propagator.world
    drag = Drag(inputs)

    def rates(t, state):
        position, velocity = state[:3], state[3:]
        to_itrf, spin = map(np.array, gcrf_to_itrf(world.earth, t))
        sun = to_itrf @ sun_and_moon(world.bodies, t)[0]
        (rho,) = drag.densities(world, [t], [[t, t]], [to_itrf @ position], [sun])
        wind = velocity - np.cross(spin, position)
        gravity = -inputs.field.gm * position / np.linalg.norm(position) ** 3
        return np.append(velocity, gravity - 0.01 * rho * np.linalg.norm(wind) * wind)

    start = np.array([6978e3, 0, 0, 0, 4000.0, 6274.0])
    theirs = solve_ivp(rates, span_s, start, "DOP853", rtol=1e-13, atol=1e-9).y[:3, -1]
    ours = propagator.propagate(0.0, start, span_s).states(np.array(span_s))[-1, :3]
    assert np.linalg.norm(ours - theirs) < 0.1, "of drag's 17 km"


@pytest.mark.parametrize("forces", [{"drag": "jacchia-roberts"}, {"storm_time": True}])
@pytest.mark.parametrize("estimate", [orbit.fit, orbit.filter])
def test_an_estimator_finds_cd_in_a_storm(forces, estimate):
    scenario = {
        "time": {"epoch": "2003-10-29T06:00:00", "duration_days": 0.4, "step_s": 120},
        "orbit": {"altitude_km": 350, "i_deg": 60},
        "spacecraft": {"mass_kg": 100, "area_m2": 1, "cd": 2.2, "cr": 1.3},
        "forces": {"degree": 4} | forces,
        "errors": {"preset": "none"},
        "fit": {"solve_for": ["cd"]},
    }
    run = gpssim.simulate(scenario)
    fit = estimate(run, overrides={"spacecraft.cd": 2.0})
    assert fit.parameters["cd"].value == pytest.approx(2.2, abs=1e-7)
    assert orbit.compare(fit, run).span.position_max_m < 1e-5
    assert not is_forecast_after(load(Scenario, scenario), Instant.parse("2003-10-29T12:00:00", "UTC"))
