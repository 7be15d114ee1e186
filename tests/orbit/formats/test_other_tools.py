"""The ephemerides of STK, GMAT, Horizons, Starlink and ESA: imitations of a known orbit, and real files."""

import json
from pathlib import Path

import numpy as np
import pytest
from samples import EPOCH, KEPLER, SECONDS, earth_explorer_text, oem_text, rows

import orbit
from orbit import DataWarning, InputError
from orbit.earth.time import Instant
from orbit.formats.ephemeris_file import read_ephemeris, tabulated_ephemeris
from support import heard, real_file

pytestmark = pytest.mark.usefixtures("here")


def read(text):
    Path("a").write_text(text)
    return read_ephemeris(Path("a"))


def miss_m(table):
    times = SECONDS[1:-1] + 7
    return np.abs(tabulated_ephemeris(table, EPOCH).states(times) - KEPLER.states(times)).max()


def stk(frame, keywords, layout="EphemerisTimePosVel", unit=1e3, count=6, dated=False):
    lines = ["stk.v.11.0", "BEGIN Ephemeris", "NumberOfEphemerisPoints 20", "ScenarioEpoch 4 Mar 2021 00:00:00.000"]
    lines += [*keywords, layout]
    for t, (date, *state) in zip(SECONDS, rows(frame), strict=True):
        values = [*(unit * float(value) for value in state), 0, 0, 0][:count]
        lines.append(" ".join([f"4 Mar 2021 {date[11:]}" if dated else str(t), *map(str, values)]))
    return "\n".join([*lines, "CovarianceTimePos", "0 1 0 0 1 0 1", "END Ephemeris", ""])


def horizons(frame="ICRF", units="KM-S", centre="Earth (399)", is_csv=False, kind="GEOMETRIC cartesian states"):
    text = (
        f"Center body name: {centre}    {{source: DE441}}\nCenter-site name: BODY CENTER\nOutput units    : {units}\n"
    )
    text += f"Output type     : {kind}\nReference frame : {frame}\n"
    text += "JDUT, Calendar Date (UT), X, Y, Z, VX, VY, VZ, RG,\n" if is_csv else "JDUT\n   X  Y  Z\n   VX  VY  VZ\n"
    states = KEPLER.states(SECONDS).reshape(-1, 3)
    if "Ecliptic" in frame:
        tilt = np.radians(84_381.448 / 3600)
        y, z = states[:, 1:].T.copy()
        states[:, 1], states[:, 2] = y * np.cos(tilt) + z * np.sin(tilt), z * np.cos(tilt) - y * np.sin(tilt)
    sizes = {"KM-S": (1e3, 1e3), "AU-D": (149_597_870_700, 149_597_870_700 / 86_400)}[units]
    text += "$$SOE\n"
    for t, state in zip(SECONDS, states.reshape(-1, 6) / np.repeat(sizes, 3), strict=True):
        day = f"2459277.{5 * 10**13 + round(t / 86_400 * 1e14)}"
        if is_csv:
            text += f"{day}, A.D. 2021-Mar-04 00:00:00.0000, {', '.join(map(str, state))}, 7.1E+03,\n"
        else:
            text += "{} = A.D. 2021-Mar-04 UT\n X ={: .15E} Y ={: .15E} Z ={: .15E}\n".format(day, *state[:3])
            text += " VX={: .15E} VY={: .15E} VZ={: .15E}\n LT= 2.3E-02 RG= 7.1E+03 RR= 0.0E+00\n".format(*state[3:])
    return text + "$$EOE\n"


FORMS = {
    "stk, by default fixed and in metres": stk("ITRF", []),
    "stk, km": stk("EME2000", ["CoordinateSystem J2000", "DistanceUnit Kilometers"], unit=1),
    "stk, positions": stk("TEME", ["CoordinateSystem TEMEOfDate"], "EphemerisTimePos", count=3),
    "stk, accelerations": stk("TOD", ["CoordinateSystem TrueOfDate"], "EphemerisTimePosVelAcc", count=9),
    "stk, dates": stk("GCRF", ["CoordinateSystem ICRF", "TimeFormat UTCG"], dated=True),
    "horizons": horizons(),
    "horizons, csv": horizons(is_csv=True),
    "horizons, ecliptic": horizons("Ecliptic of J2000.0", "AU-D"),
    "horizons, json": json.dumps({"signature": {}, "result": horizons()}),
    "earth explorer": earth_explorer_text(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_orbit(form):
    assert miss_m(read(FORMS[form])) < 1e-3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (stk("GCRF", ["CentralBody Moon"]), "line 5: CentralBody is Moon"),
        (stk("GCRF", ["CoordinateSystem MeanOfDate"]), "MeanOfDate"),
        (stk("GCRF", [], "EphemerisLLATimePos"), "EphemerisTimePos"),
        (stk("ITRF", [])[:1500].rpartition("\n")[0], "cut off"),
        (horizons(centre="Moon (301)"), "about Moon"),
        (horizons("FK4/B1950"), "FK4"),
        (horizons(kind="LT CORRECTED cartesian states"), "geometric"),
        (horizons()[:2000], "cut off"),
        (earth_explorer_text().replace("EARTH_FIXED", "MEAN_DATE"), "MEAN_DATE"),
        ("# Central body: Moon\nutc,x_km,y_km,z_km\n2024-03-01T00:00:00,7000,0,0\n", "about the Moon"),
    ],
    ids=range(10),
)
def test_what_is_not_a_whole_earth_orbit_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (stk("ITRF", ["ComputeVelocity ForwardDifference"]), "computevelocity, which is not applied"),
        (stk("ITRF", []).replace("Points 20", "Points 12"), "12 are read"),
        (earth_explorer_text("DEGRADED-MANOEUVRE"), "20 as DEGRADED-MANOEUVRE"),
    ],
    ids=range(3),
)
def test_what_is_declared_and_not_applied_is_named(text, warning):
    with pytest.warns(DataWarning, match=warning):
        read(text)


@pytest.mark.parametrize(("start_s", "stop_s"), [(330, 810), (300.001, 779.999), (300, 780), (365, 400)])
def test_an_oem_serves_its_useable_span_and_no_more(start_s, stop_s):
    useable = "".join(
        f"USEABLE_{end}_TIME = {(EPOCH + t).iso(decimals=3)}\n" for end, t in (("START", start_s), ("STOP", stop_s))
    )
    ephemeris = tabulated_ephemeris(read(oem_text().replace("META_STOP", useable + "META_STOP")), EPOCH)
    assert ephemeris.interpolant.intervals == [(start_s, stop_s)]
    times = np.linspace(start_s, stop_s, 50)
    assert np.abs(ephemeris.states(times) - KEPLER.states(times)).max() < 1e-4


@pytest.mark.parametrize(
    ("name", "count", "frame", "first", "x_m"),
    [
        ("SampleSTKEphem.e.gz", 2610, "EME2000", "2000-01-01T11:59:28.000", 7100e3),
        ("stk_02674_pv.e", 11, "EME2000", "2007-01-12T00:00:00.001", -4200182.8159554983),
        ("gmat_reportTruthStateData.txt", 556, "EME2000", "2019-05-16T15:15:13.666", -6448864.371636204),
        ("starlink_MEME_100002_first3.txt", 3, "EME2000", "2026-09-11T01:49:42.000", 4694583.8481269),
        ("S1A_*.EOF.gz", 1186, "ITRF", "2023-08-23T12:31:39.035", 923782.276306),
    ],
)
def test_real_files(name, count, frame, first, x_m):
    with heard():
        table = read_ephemeris(next(real_file("formats").glob(name)))
    assert (len(table.gps_ns), table.frame, Instant(int(table.gps_ns[0])).iso(decimals=3)) == (count, frame, first)
    assert table.states[0, 0] == pytest.approx(x_m, abs=1e-6)


def test_stks_real_impulse_is_not_smoothed_over():
    table = read_ephemeris(real_file("formats/stk_impulsive_maneuver.e"))
    assert tabulated_ephemeris(table, Instant(int(table.gps_ns[0]))).interpolant.intervals == [(0, 300), (300, 600)]


def test_the_real_horizons_table_is_about_the_sun():
    with pytest.raises(InputError, match=r"line 33: the table is about Sun \(10\)"):
        read_ephemeris(real_file("formats/horizons_ceres_vectors_range.txt"))


def test_sentinels_real_orbit_follows_our_forces():
    with heard():
        assert orbit.fit(next(real_file("formats").glob("S1A_*")), "fit.nc").residual_rms_m < 0.8


def test_real_telemetry_needs_only_its_units_and_time_scale():
    given = {"orbit.time_scale": "UTC", "orbit.position_unit": "m", "orbit.velocity_unit": "m/s"}
    with heard() as said:
        table = read_ephemeris(
            orbit.propagate(real_file("onboard/telemetry-2024-04.csv"), "a.nc", overrides=given, frame="ITRF")
        )
    assert said == [] and len(table.gps_ns) == 571
    assert table.states[0, [0, 3]].tolist() == [-1257435.13, 2494.5539550781]
