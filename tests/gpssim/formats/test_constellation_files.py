"""Almanacs, navigation files, element tables, gain patterns and IONEX maps."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from samples import ray
from validation.modern_gps import broadcast_against_precise, constellation

import gpssim
from gpssim import DataWarning, InputError
from gpssim.errors import chapman
from gpssim.formats.almanac import parse_almanac
from gpssim.formats.gain_pattern import read_pattern
from gpssim.formats.ionex import read_ionex
from gpssim.formats.rinex_navigation import parse_navigation
from orbit.earth.time import Instant
from orbit.formats.damage import Damage
from orbit.formats.text import read_lines
from support import fix_errors, real_file, run

pytestmark = pytest.mark.filterwarnings("ignore:.*lacks", "ignore:Only GPS is used")
CLEAN = {"errors.preset": "none", "orbit.propagator": "two-body", "time.step_s": 120, "time.scale": "GPS"}
BRDC, STATION = "gps-2022-001/brdc0010.22n", "gps-2022-001/OPEC00NOR_S_20220010000_01D_GN.rnx"
PRECISE, MIXED = "gps-2022-001/COD_MGEX_2022001_05M.sp3.gz", "rinex4/BRD400DLR_S_20230710000_01D_MN.rnx.gz"


def on(date, source, **more):
    return CLEAN | {"time.epoch": date, "constellation.source": source} | more


@pytest.mark.parametrize(("name", "rms_m", "samples"), [(BRDC, 1.68, 8380), (STATION, 1.65, 5822)])
def test_broadcast_orbits_differ_from_precise_ones_as_measured(name, rms_m, samples):
    assert broadcast_against_precise(name) == (pytest.approx(rms_m, abs=0.008), pytest.approx(samples, rel=0.01))


def test_a_broadcast_velocity_is_the_positions_rate():
    before, now, after = constellation(BRDC, "2022-01-01").states(np.array([999.9, 1000, 1000.1])).swapaxes(0, 1)
    inertial = (after - before)[:, :3] / 0.2 + np.cross([0, 0, 7.2921151467e-5], now[:, :3])
    assert np.nanmax(np.abs(inertial - now[:, 3:6])) < 3e-6


def test_version_4_gives_its_lnav_records():
    with pytest.warns(DataWarning, match="passed over: 44 of BeiDou, 26 of GLONASS, 26 of Galileo"):
        found = parse_navigation(read_lines(real_file(MIXED)), Damage(Path(), "records", must_be_whole=True))
    assert len(found.records) == 428
    assert found.l5_corrections_s[1][0] == 7.275957614183e-09, "the file's first CNAV record"


def test_yuma_and_sem_agree():
    """YUMA rounds √a to 5e-7 √m, which moves a satellite by up to 0.1 m a day."""
    yuma, sem = (
        constellation(f"almanac/{name}", "2016-03-02").states(np.arange(0, 86400.0, 600))
        for name in ("yuma.txt", "current.al3")
    )
    assert np.isfinite(yuma).mean() > 0.9 and np.allclose(yuma, sem, rtol=0, atol=0.15, equal_nan=True)


@pytest.mark.parametrize(
    ("name", "date", "week"),
    [
        ("Yuma1356.txt", "2006-01-01", 1356),
        ("yuma.txt", "2016-03-02", 1886),
        ("almyuma_01jan2020.txt", "2020-01-03", 2086),
    ],
)
def test_the_week_is_resolved_by_the_date(name, date, week):
    path = real_file(f"almanac/{name}")
    assert set(parse_almanac(path, read_lines(path), Instant.parse(date, "GPS"))["week"]) == {week}


@pytest.mark.parametrize(
    ("name", "date"),
    [
        (BRDC, "2022-01-01"),
        (MIXED, "2023-03-12"),
        ("almanac/Yuma1356.txt", "2006-01-01"),
        ("almanac/current.al3", "2016-03-02"),
    ],
)
def test_without_errors_real_constellations_give_exact_fixes(here, name, date):
    c = run("leo", on(date, real_file(name)) | {"receiver.bands": "L1"})
    assert fix_errors(c).max() < 1e-7 and np.abs(c["transmitter_clock"]).max() > 1e4
    assert ("transmitter_group_delay" in c) == ("almanac" not in name)
    assert name != BRDC or not {11, 22, 28} & set(c["prn"])


def test_believing_the_broadcast_orbits_and_ignoring_relativity(here):
    case = on("2022-01-01", real_file(PRECISE)) | {
        "time.duration_days": 0.99,
        "constellation.believed": real_file(BRDC),
    }
    c = run("leo", case)
    offsets = c["truth_transmitter_position"] - c["transmitter_position"]
    assert np.sqrt(np.mean(np.sum(offsets**2, axis=1))) == pytest.approx(1.68, abs=0.04)
    assert 0.5 < fix_errors(c).mean() < 3
    c = run("leo", on("2022-01-01", real_file(BRDC)) | {"errors.relativity": True})
    assert 10 < np.abs(c["relativity_error"]).max() < 18 and 5 < fix_errors(c).mean() < 20


def test_a_wild_record_is_left_out(here):
    lines = read_lines(real_file(BRDC))
    at = next(k for k, line in enumerate(lines) if line.startswith(" 5 22  1  1  8"))
    lines[at + 1] = lines[at + 1][:60] + " 0.100000000000D+01"
    Path("wild.22n").write_text("\n".join(lines))
    with pytest.warns(DataWarning, match=f"wild.22n, line {at + 1}: the record of G05"):
        c = run("leo", on("2022-01-01", "wild.22n"))
    Path("without.22n").write_text("\n".join(lines[:at] + lines[at + 8 :]))
    assert np.array_equal(
        c["transmitter_position"], run("leo", on("2022-01-01", "without.22n"))["transmitter_position"]
    )


@pytest.mark.parametrize(("name", "size"), [(BRDC, 50_000), (STATION, 30_030)])
def test_a_cut_off_navigation_file_serves_as_far_as_it_goes(here, name, size):
    Path("cut.txt").write_bytes(real_file(name).read_bytes()[:size])
    with pytest.warns(DataWarning, match=r"cut.txt, line \d+.*cut off.* 1 of its"):
        assert run("leo", on("2022-01-01T02:00", "cut.txt") | {"time.duration_days": 0.01})["n_signals"].min() > 3
    with pytest.warns(DataWarning, match="cut off"), pytest.raises(InputError, match="does not cover"):
        run("leo", on("2022-01-01", "cut.txt"))


@pytest.mark.parametrize(
    ("name", "date", "size", "cause"),
    [
        ("almanac/yuma.txt", "2016-03-02", 3100, r"cut.txt, line \d+.*cut off"),
        ("almanac/current.al3", "2016-03-02", 3000, r"line \d+.*cut off"),
        ("almanac/yuma.txt", "2016-09-02", None, "cut.txt is an almanac for 2016-03-02.*183 days"),
        (BRDC, "2022-01-01T12:00", None, "cut.txt does not cover 2022-01-02T0"),
        ("gravity/JGM2.gfc", "2022-01-01", None, "cut.txt is not a constellation"),
    ],
)
def test_refusals(here, name, date, size, cause):
    Path("cut.txt").write_bytes(real_file(name).read_bytes()[:size])
    with pytest.raises(InputError, match=cause):
        run("leo", on(date, "cut.txt"))


def test_a_table_of_elements(here):
    rows = [f"G{k + 1:02};26559,8;0,01;55;{60 * (k // 4)};0;{90 * k + 15 * (k // 4)}" for k in range(24)]
    Path("gps.csv").write_text("\n".join(["PRN;a (km);e;i (deg);RAAN (deg);argp (deg);mean anomaly (deg)", *rows]))
    c = run("leo", on("2024-01-01", "gps.csv"))
    radii = np.linalg.norm(c["transmitter_position"], axis=1)
    assert [radii.min(), radii.max()] == pytest.approx([0.99 * 26559.8e3, 1.01 * 26559.8e3], abs=0.25)


def test_real_gain_patterns(here):
    paths = [*sorted(real_file("antenna").glob("GPS*MEAN*.txt")), real_file("antenna/sensysmeas_ant.txt")]
    assert [read_pattern(path)[0][-1] for path in paths] == [65, 30, 30, 30, 30, 157.5]
    case = CLEAN | {"time.duration_days": 1, "receiver.acquisition_dbhz": -99, "receiver.tracking_dbhz": -99}
    ours, measured = run("geo", case), run("geo", case | {"constellation.pattern": paths[0]})
    assert np.std(ours["cn0"] - measured["cn0"]) < 1
    with pytest.warns(DataWarning, match="ends at 30°"):
        assert gpssim.run("geo", overrides=case | {"constellation.pattern": paths[1]}).mean_signals < 4


def test_a_vertical_ray_returns_the_map_and_the_climatology_is_near_it(here):
    path = real_file("ionex/jplg0010.17i.gz")
    maps = read_ionex(path)
    assert maps.tecu.shape == (13, 71, 73) and maps.tecu[0, -1, :3] == pytest.approx([3.3, 3.3, 3.2])
    mapped = chapman.Weather(0.0, -287 * 86400.0, 7200.0 * np.arange(13), *maps[1:3], maps.tecu)
    plain = mapped._replace(map_times_s=np.empty(0))
    found = []
    for hour, j, i in np.ndindex(6, 14, 9):
        lat, lon = np.radians([maps.latitudes_deg[5 * j + 3], maps.longitudes_deg[8 * i]])
        up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        given = ray(6371e3 * up, 26560e3 * up), np.array([14400.0 * hour]), np.array([76.0])
        found.append(
            [maps.tecu[2 * hour, 5 * j + 3, 8 * i], *(chapman.slant_tecu(w, *given)[0] for w in (mapped, plain))]
        )
    theirs, scaled, modelled = np.transpose(found)
    assert np.quantile(np.abs(scaled / theirs - 1), 0.95) < 0.012
    assert modelled.mean() == pytest.approx(theirs.mean(), rel=0.07) and np.corrcoef(modelled, theirs)[0, 1] > 0.8

    case = CLEAN | {"time.epoch": "2017-01-01", "errors.ionosphere": "chapman", "errors.ionex": path}
    assert 0.1 < run("leo", case)["ionosphere_delay"].mean() < 5
    with pytest.raises(InputError, match="does not cover 2017-01-02"):
        run("leo", case | {"time.duration_days": 2})
    Path("cut.17i").write_bytes(gzip.decompress(path.read_bytes())[:200_000])
    with pytest.warns(DataWarning, match="cut off"):
        assert np.array_equal(read_ionex(Path("cut.17i")).tecu[:5], maps.tecu[:5])
