"""`orbit propagate --mean-elements`, and the keys that go with the semi-analytic propagator."""

import csv
import json

import numpy as np
import pytest
import tomli_w
from dsst_cases import DAY_S, tables

import gpssim
import orbit
from orbit.scenario.orbit_table import ELEMENT_KEYS
from support import assert_same_bits, command, heard, real_file, settings_words, the_error

FALLING = {"orbit.a_km": 6630, "forces.drag": "jacchia-roberts", "forces.degree": 8, "time.step_s": 600}


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def along_track_m(one, other):
    """How far two orbits' mean arguments of latitude are apart."""
    apart_deg = one.argp_deg + one.mean_anomaly_deg - other.argp_deg - other.mean_anomaly_deg
    return np.abs(1e3 * one.a_km * np.angle(np.exp(1j * np.radians(apart_deg))))


def test_a_row_that_is_written_starts_the_same_orbit(here):
    scenario = tables("borealis", 4, degree=20)
    orbit.mean_elements(scenario, "mean.csv", frame="TOD", time_scale="TAI")
    row = rows_of(here / "mean.csv")[2]
    again = {f"orbit.{key}": float(row[key]) for key in ELEMENT_KEYS}
    again |= {"orbit.frame": row["frame"], "time.epoch": row["tai"], "time.scale": "TAI"}
    later = "1999-04-24T12:00"
    apart = orbit.ephemeris(scenario, overrides=again).states(later) - orbit.ephemeris(scenario).states(later)
    assert np.linalg.norm(apart[:3]) < 0.01


@pytest.mark.parametrize("name", ["orbit.oem", "orbit.sp3"])
def test_a_file_has_the_mean_elements_that_it_was_made_from(here, name):
    scenario = tables("sso", 1.5, solid_tides=True)
    scenario["time"]["step_s"] = 120
    orbit.propagate(scenario, name)
    ours, theirs = orbit.mean_elements(name), orbit.mean_elements(scenario)
    assert np.array_equal(ours.time, theirs.time)
    assert np.abs(ours.a_km - theirs.a_km).max() < 2e-4  # the osculating one swings by 18 km
    assert np.abs(ours.e - theirs.e).max() < 3e-8
    assert along_track_m(ours, theirs).max() < 1


def test_cowells_orbit_has_steady_mean_elements_and_a_burn_shows_in_them():
    burn = {"epoch": "2020-06-01T20:00:30", "dv_m_s": [0, 10, 0]}
    mean = orbit.mean_elements(tables("sso", 1, "cowell") | {"manoeuvres": [burn]}, overrides={"time.step_s": 300})
    is_after = mean.time > np.datetime64(burn["epoch"])
    before, after = mean.a_km[~is_after], mean.a_km[is_after]
    assert np.ptp(before) < 5e-4 and np.ptp(after) < 5e-4
    assert after[0] - before[-1] == pytest.approx(2 * 10 / 7504 * 7078, rel=0.01)


def test_a_real_orbits_mean_semi_major_axis_is_smooth():
    path = real_file("orbits/ssas3a20.b18358.e19003.DG_.sp3.gz")
    mean = orbit.mean_elements(path, overrides={"time.step_s": 1800})
    assert np.abs(np.diff(mean.a_km)).max() < 1e-3


def test_the_analytic_propagators_have_the_elements_as_given():
    mean = orbit.mean_elements(tables("equatorial", 2, "j2-secular"), overrides={"orbit.i_deg": 50})
    assert mean.a_km == pytest.approx(6978, abs=1e-9) and mean.i_deg == pytest.approx(50, abs=1e-9)
    assert (mean.argp_deg == 0).all() and mean.raan_deg[0] == 0


@pytest.mark.parametrize(
    ("overrides", "bound_km"),
    [
        ({"orbit.propagator": "two-body"}, 1e-9),
        ({"orbit.propagator": "j2-secular"}, 1e-9),
        ({"orbit.propagator": "cowell", "forces.degree": 2, "forces.order": 0}, 1e-4),
    ],
    ids=str,
)
def test_a_run_and_its_file_have_the_forces_that_they_were_made_with(here, overrides, bound_km):
    scenario = tables("sso", 0)
    overrides = overrides | {"time.step_s": 300}
    run = gpssim.simulate(scenario, overrides)
    expected = orbit.mean_elements(scenario, overrides=overrides)
    assert "has no drag" in str(expected) and np.ptp(expected.a_km) < bound_km
    for source in (run, run.save("run.nc")):
        mean = orbit.mean_elements(source)
        assert np.abs(mean.a_km - expected.a_km).max() < bound_km
        assert "re-entry" not in str(mean)


def test_a_file_without_short_period_terms_draws_a_warning(here):
    orbit.propagate(tables("sso", 0, "two-body"), "ellipse.oem", overrides={"time.step_s": 120})
    with pytest.warns(orbit.DataWarning, match="varies more than its osculating one"):
        orbit.mean_elements("ellipse.oem")
    bare = {"forces.degree": 0, "forces.sun": False, "forces.moon": False, "forces.solid_tides": False}
    assert orbit.mean_elements("ellipse.oem", overrides=bare).a_km == pytest.approx(7078.137, abs=1e-5)


def test_a_fit_says_that_its_truth_was_semi_analytic():
    run = gpssim.simulate(tables("sso", 0, degree=8), {"time.step_s": 120})
    with pytest.warns(orbit.DataWarning, match='came from the propagator "dsst"'):
        orbit.fit(run)


def test_harris_priester_says_that_it_takes_no_solar_flux():
    with pytest.warns(orbit.DataWarning, match="forces.f107 does nothing"):
        orbit.mean_elements(tables("sso", 1, degree=4, drag="harris-priester", f107=250))


def test_the_command_reports_and_draws_a_reentry(here):
    (here / "sat.toml").write_text(tomli_w.dumps(tables("station", 9000)))
    words = ["orbit", "propagate", "sat.toml", *settings_words(FALLING | {"time.duration_days": 400})]
    done = command(*words, "--mean-elements", "-o", "mean.csv", "--plot", "mean.png", "--json")
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    rows = rows_of(here / "mean.csv")
    assert report["first"]["a_km"] == pytest.approx(6630) == float(rows[0]["a_km"])
    assert (
        np.timedelta64(0) < np.datetime64(report["reentry"]) - np.datetime64(rows[-1]["utc"]) < np.timedelta64(1, "h")
    )
    assert (here / "mean.png").stat().st_size > 10_000
    assert "add --mean-elements" in the_error(command(*words, "-o", "x.oem", "--plot", "x.png"), 2)


def test_dsst_ends_at_the_reentry_where_cowell_refuses(here):
    scenario = tables("station", 60)
    mean = orbit.mean_elements(scenario, overrides=FALLING)
    assert f"{mean.reentry.astype('datetime64[m]')} UTC" in str(mean)
    assert len(mean.plot().axes) == 6 and mean.perigee_altitude_km.min() > 100
    with heard() as said:
        path = orbit.ephemeris(scenario, overrides=FALLING)
        written = orbit.ephemeris(orbit.propagate(scenario, "orbit.oem", overrides=FALLING | {"time.step_s": 120}))
    assert len(said) == 1 and "The orbit ends there" in said[0]
    assert mean.reentry - np.timedelta64(15, "m") < written.stop <= path.stop <= mean.reentry

    by_cowell = FALLING | {"orbit.propagator": "cowell"}
    assert abs(orbit.mean_elements(scenario, overrides=by_cowell).reentry - mean.reentry) < np.timedelta64(3, "h")
    with pytest.raises(orbit.InputError, match="re-enters"):
        orbit.propagate(scenario, "cowell.oem", overrides=by_cowell)
    with pytest.raises(orbit.InputError, match="re-enters"):
        gpssim.simulate(scenario, FALLING)


@pytest.mark.slow
def test_a_geostationary_plane_swings_out_to_fifteen_degrees_and_back_in_53_years():
    """It circles the Laplace plane, which is tilted by 7.3°. The steps of a minute give way to wider ones."""
    with heard():
        mean = orbit.mean_elements(tables("geo", 55 * 365, degree=2, order=0), overrides={"time.step_s": 60})
    assert np.median(np.diff(mean.time)) == np.timedelta64(1, "D")
    back = 10_000 + np.argmin(mean.i_deg[10_000:])
    assert mean.i_deg.max() == pytest.approx(14.7, abs=0.3)
    assert back / 365.25 == pytest.approx(53, abs=1)


def test_the_thesis_start_follows_dsst_where_the_plain_one_drifts():
    times = np.datetime64("2020-06-01") + np.arange(73) * np.timedelta64(1, "h")
    dsst = orbit.ephemeris(tables("sso", 3)).states(times)
    plain, fitted = (
        orbit.ephemeris(tables("sso", 3, "cowell"), overrides=keys).states(times)
        for keys in ({}, {"orbit.dsst_fit_days": 3})
    )
    assert np.abs(fitted - dsst)[:, :3].max() < 1 and np.abs(plain - dsst)[:, :3].max() > 1000


@pytest.mark.slow
def test_a_run_on_dsst_does_not_depend_on_the_ranks(here):
    words = ["gpssim", "run", "topex", *settings_words({"orbit.propagator": "dsst", "time.duration_days": 2.5})]
    assert command(*words, "-o", "one.nc").returncode == 0
    assert command(*words, "-o", "four.nc", "--block-size", 500, ranks=4).returncode == 0
    assert_same_bits("one.nc", "four.nc")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"time.duration_days": 36_601}, "36600"),
        ({"time.duration_days": 3661, "orbit.propagator": "cowell"}, 'limit is 3660, or 36600 with .*"dsst"'),
        ({"time.duration_days": 36_000, "time.epoch": "2150-01-01"}, "leads past 2200"),
        ({"orbit.dsst_fit_days": 14}, "dsst_fit_days would do nothing"),
        ({"orbit.dsst_fit_days": 14, "orbit.propagator": "cowell", "orbit.elements": "osculating"}, "do nothing"),
        (FALLING | {"orbit.dsst_fit_days": 60, "orbit.propagator": "cowell"}, "re-enters.*Shorten orbit.dsst_fit_days"),
        ({"orbit.a_km": 6000}, "inside the Earth"),
        ({"orbit.a_km": 6450}, "re-enters"),
        ({"orbit.centre": "moon"}, "needs cowell"),
        ({"orbit.a_km": 150_000, "orbit.propagator": "cowell", "time.duration_days": 1}, "has no mean elements"),
    ],
)
def test_bad_keys_name_their_cause(overrides, message):
    with pytest.raises(orbit.InputError, match=message):
        orbit.mean_elements(tables("station"), overrides=overrides)


def test_bad_requests_write_nothing(here):
    scenario = tables("geo", 1)
    orbit.propagate(scenario, "geo.oem", overrides={"time.step_s": DAY_S / 24})
    for source, options, message in [
        (scenario, {"output": "mean.oem"}, "should end in .csv"),
        (scenario, {"output": "mean.csv", "frame": "ITRF"}, "frame of mean elements"),
        (scenario, {"output": "mean.csv", "plot": "mean.txt"}, "should end in .png"),
        ("geo.oem", {"output": "mean.csv", "overrides": {"forces.drag": "none"}}, "would do nothing"),
    ]:
        with pytest.raises(orbit.InputError, match=message):
            orbit.mean_elements(source, **options)
    assert [path.name for path in here.iterdir()] == ["geo.oem"]
