"""The small inputs from the field in `cases/`. Each gives what its control gives, or says why not."""

import re
from pathlib import Path

import numpy as np
import pytest

import gpssim
import orbit
from gpssim.formats.rinex_observations import read_observations
from orbit import InputError
from support import CASES, heard, run, variables

pytestmark = pytest.mark.usefixtures("here")
KM = {"orbit.position_unit": "km", "orbit.velocity_unit": "km/s"}


def case(name):
    return next(CASES.glob(f"*/{name}"))


def fixes(observations, *ephemerides):
    """The positions that `gpssim solve` gives, and its warnings."""
    with heard() as said:
        columns = variables(gpssim.solve(case(observations), list(map(case, ephemerides)), "o.nc", overwrite=True).path)
    return columns["position"][columns["status"] == 0], said


def assert_said(said, pattern):
    """One warning matches; or, without a pattern, there is none but that of the spacecraft's typical values."""
    said = [warning for warning in said if not warning.startswith("Drag and radiation")]
    if pattern is None:
        assert said == []
    else:
        assert len([warning for warning in said if re.search(pattern, warning)]) == 1, said


def rms_m(ephemeris, reference):
    with heard():
        return orbit.compare(ephemeris, reference).span.position_rms_m


@pytest.mark.parametrize(
    ("files", "count", "within_m", "warning"),
    [
        ("good.rnx lone-wrong-record.nav", 11, 3, "line 156: the record of G02.*at odds"),
        ("one-ms-outlier.rnx good.nav", 11, 3, r"1 are mended.*G05 1×.*line 58"),
        ("cut-last-epoch.rnx good.nav", 10, 0, "line 116.*cut off"),
        ("no-last-blank-line.24o good.nav", 11, 0, None),
        ("short-epoch.rnx good.nav", 11, 3, "line 68: this epoch has 8 of its 9"),
        ("good.rnx cut-last-record.nav", 11, 0, "line 164.*cut off"),
        ("good.rnx nul-bytes.nav", 11, 3, r"line 154: expected.*\\x00"),
        ("epochs-back.rnx good.nav", 11, 0, "line 78: an epoch is repeated"),
        ("good.rnx joined.nav", 11, 0, None),
        ("good.rnx good.nav other-system.nav", 11, 0, "passed over: 2 of Galileo"),
        ("unset-clock-epoch.rnx good.nav", 11, 0, "line 18: its date, 1980-01-06"),
        ("packed.rnx.Z good.nav", 11, 0, None),
        ("good.rnx blank-field.nav", 11, 0, None),
        ("one-space.rnx good.nav", 11, 0, None),
        ("event-no-count.rnx good.nav", 11, 0, None),
        ("scale-one.rnx good.nav", 11, 0, None),
        ("scale-factor.rnx good.nav", 11, 0.002, None),
        ("time-system-shifted.rnx good.nav", 11, 0, None),
        ("minute-60.rnx good.nav", 11, 0, None),
    ],
)
def test_solving(files, count, within_m, warning):
    found, said = fixes(*files.split())
    assert len(found) == count
    assert np.linalg.norm(found - fixes("good.rnx", "good.nav")[0][:count], axis=1).max() <= within_m
    assert_said(said, warning)


def test_an_sp3_clock_of_zero():
    found, said = fixes("clocked.rnx", "zero-clock.sp3")
    assert np.linalg.norm(found - fixes("clocked.rnx", "good.sp3")[0], axis=1).max() < 3
    assert_said(said, "G02")


def test_two_sessions_hours_apart():
    found, said = fixes("two-sessions.rnx", "two-sessions.nav")
    assert len(found) == 10
    assert_said(said, None)
    columns = variables("o.nc")
    assert set(columns["pass_number"][columns["prn"] == 27]) == {0, 5}
    gpssim.export("o.nc", "again.rnx", nav="again.nav")


def test_version_2s_scale_factors():
    code, phase, _, strength = read_observations(case("scaled.07o")).values[0, :, 0]
    assert (code, phase, strength) == (21e6, 1e6, 45)


def test_each_tracking_mode_has_its_own_ambiguity_and_flag():
    observations = read_observations(case("modes.rnx"))
    assert observations.values[:, 1, 1].tolist() == [1000, 5001, 9002, 1003]
    assert observations.lock_lost.tolist() == [False, True, True, True]


def test_a_hole_in_an_ionex_map():
    settings = {"time.epoch": "2024-03-01T04:00:00", "time.duration_days": 0.08}
    with heard() as said:
        holed, whole = (run("leo", settings | {"errors.ionex": case(name)}) for name in ("one-hole.inx", "good.inx"))
    assert holed["ionosphere_delay"] == pytest.approx(whole["ionosphere_delay"], abs=1e-9)
    assert_said(said, "line 61: a value is missing")


@pytest.mark.parametrize(
    ("name", "settings", "rows", "warning"),
    [
        ("tm-clean.csv", {}, 180, None),
        ("tm-cold-start-date.csv", {}, 179, "line 2: its date, 1980-01-06"),
        ("tm-zeros.csv", {}, 177, "line 42: a position of zeros"),
        ("tm-wild-low.csv", {}, 179, "line 72.*inside the Earth"),
        ("tm-overlap.csv", {}, 180, "a row is repeated"),
        ("tm-same-stamp.csv", {}, 179, "line 62: another row has this time"),
        ("tm-zero-velocity.csv", {}, 180, "a velocity of zero"),
        ("tm-with-gyro.csv", {}, 180, None),
        ("tm-week-seconds.csv", {}, 180, None),
        ("tm-gps-prefix-utc.csv", {}, 180, None),
        ("tm-unix.csv", {"orbit.time_scale": "UTC"}, 180, None),
        ("tm-two-times.csv", {"orbit.time_column": "fix_utc"}, 180, None),
    ],
)
def test_telemetry(name, settings, rows, warning):
    with heard() as said:
        fit = orbit.fit(case(name), "f.nc", overrides=settings)
    assert fit.residuals["position"].used == rows
    assert rms_m("f.nc", case("truth.csv")) < 1.5
    assert_said(said, warning)


def test_two_columns_of_dates_are_both_named():
    with heard() as said:
        orbit.fit(case("tm-two-times.csv"), "f.nc")
    assert_said(said, 'received_utc, and others in fix_utc.*orbit.time_column = "fix_utc"')


def test_a_burn_near_the_end_of_a_fit():
    """Its true orbit leaves that of `truth.csv` after 01:48 GPS time, by 60 m in the next two minutes."""
    with heard() as said:
        orbit.fit(case("burn-late.csv"), "f.nc")
    assert_said(said, r"manoeuvre at about 2024-03-03T01:4[78].*rejects a run.*0\.5 m/s")


@pytest.mark.parametrize(
    ("name", "settings", "within_m", "truth"),
    [
        ("mjd-leap-day.csv", {}, 0.01, "mjd-leap-day-truth.csv"),
        ("sp3-minute-60.sp3", {}, 0.002, "truth.csv"),
        ("horizons-style.txt", {}, 0.6, "truth.csv"),
        ("starlink-style.txt", {}, 1e-5, "truth.csv"),
        ("stk-style.e", {}, 1e-5, "truth.csv"),
        ("freeflyer-report.txt", KM | {"orbit.frame": "EME2000", "orbit.time_scale": "UTC"}, 1e-5, "truth.csv"),
        ("gmat-modjulian.txt", {}, 0.4, "truth.csv"),
    ],
)
def test_tables(name, settings, within_m, truth):
    assert rms_m(orbit.propagate(case(name), "e.oem", overrides=settings), case(truth)) < within_m


def test_earth_fixed_states_labelled_inertial():
    with pytest.warns(orbit.DataWarning, match="moves as if it were Earth-fixed"):
        orbit.propagate(case("oem-fixed-labelled-inertial.oem"), "e.oem")


BEFORE = {"time.epoch": "2012-01-01T00:00:00", "forces.degree": 2, "forces.drag": "none"}


@pytest.mark.parametrize(
    ("scenario", "settings", "control", "within_m", "warning"),
    [
        ("burst.toml", {}, {"forces.f107": 115}, 100, "938.6.*radio burst.*81-day mean, 115"),
        ("burst.toml", BEFORE | {"forces.gravity": case("expired.gfc")}, BEFORE, 10, "2010-01-01, do not cover"),
        (
            "orbit.toml",
            {"forces.space_weather": case("sw-monthly-fit.txt")},
            {"forces.f107": 150, "forces.ap": 7},
            0,
            None,
        ),
        (
            "orbit.toml",
            {"time.epoch": "2030-01-10", "forces.space_weather": case("monthly.csv")},
            {"time.epoch": "2030-01-10", "forces.f107": 70, "forces.ap": 12},
            0,
            r"has no Ap for days of this run. For those it takes Ap = 12\.",
        ),
    ],
)
def test_tables_of_the_models(scenario, settings, control, within_m, warning):
    with heard() as said:
        orbit.propagate(case(scenario), "a.oem", overrides=settings)
    with heard():
        orbit.propagate(case(scenario), "b.oem", overrides=control)
    assert rms_m("a.oem", "b.oem") <= within_m
    assert_said(said, warning)
    assert not any("F10.7 = 130" in each for each in said)


def test_useable_spans_that_meet_between_rows():
    orbit.propagate(case("burst.toml"), "b.oem", overrides={"forces.drag": "none", "time.step_s": 10})
    assert rms_m(orbit.propagate(case("useable.toml"), "a.oem"), "b.oem") < 3e-6


@pytest.mark.parametrize(
    ("name", "control", "scenario", "settings"),
    [
        ("radec-aberration.tdm", "radec.tdm", case("optical.toml"), {}),
        ("dor-delay.tdm", "dor.tdm", "vlbi-geo", {}),
        ("diff-range.tdm", "dor.tdm", "vlbi-geo", {}),
        ("range-transponder.tdm", "range.tdm", case("ranging.toml"), {}),
        ("range-roundtrip.tdm", "range.tdm", case("ranging.toml"), {"tracking.whole_path": "range"}),
    ],
)
def test_what_a_tdm_declares_is_applied_once(name, control, scenario, settings):
    orbit.fit(case(name), "f.nc", scenario=scenario, overrides=settings)
    orbit.fit(case(control), "g.nc", scenario=scenario)
    assert rms_m("f.nc", "g.nc") < 1e-6


@pytest.mark.parametrize(
    ("name", "given", "needed"), [("range-roundtrip.tdm", [], '["range"]'), ("range.tdm", ["range"], "[]")]
)
def test_a_misread_round_trip_is_named(name, given, needed):
    with pytest.raises(InputError, match=f"round trip.*whole_path = {re.escape(needed)}"):
        orbit.fit(case(name), "f.nc", scenario=case("ranging.toml"), overrides={"tracking.whole_path": given})


@pytest.mark.filterwarnings("ignore:The fit leaves")  # the angles are ICRF's, under another name
def test_a_tdm_in_tod_earth():
    Path("tod.tdm").write_text(case("radec-tod-earth.tdm").read_text().replace("TOD_EARTH", "TOD"))
    orbit.fit(case("radec-tod-earth.tdm"), "f.nc", scenario=case("optical.toml"))
    orbit.fit("tod.tdm", "g.nc", scenario=case("optical.toml"))
    assert rms_m("f.nc", "g.nc") == 0
