"""A small, valid file of every kind that we parse, and a function that reads it as a command would."""

import functools
from contextlib import ExitStack

import element_sets
import needles
import numpy as np
import samples

import gpssim
from gpssim.constellation.loading import RequiredTimes, load_constellation
from gpssim.formats.gain_pattern import read_pattern
from gpssim.formats.ionex import read_ionex
from gpssim.formats.rinex_observations import read_observations
from gpssim.scenario import Scenario
from gpssim.study.design import load_design
from orbit.earth.frames import earth_rotation
from orbit.earth.time import Instant
from orbit.formats.catalogue import read_catalogue
from orbit.formats.celestrak import read_space_weather
from orbit.formats.ephemeris_file import read_ephemeris
from orbit.formats.ephemeris_writers import oem_lines
from orbit.formats.icgem import read_icgem
from orbit.propagation.sgp4_orbit import find_breakdown
from orbit.scenario.loading import load
from orbit.setup.fit_inputs import fit_settings
from orbit.setup.measurements import read_measurements
from support import CASES, TESTS

RELEASED = TESTS / "released" / "1"
OTHER_TOOLS = ("stk-style.e", "horizons-style.txt", "starlink-style.txt", "gmat-modjulian.txt")
YUMA = """******** Week 99 almanac for PRN-{prn:02} ********
ID:                         {prn:02}
Health:                     000
Eccentricity:               0.9{prn}11E-002
Time of Applicability(s):  405504.0000
Orbital Inclination(rad):   0.97{prn}5
Rate of Right Ascen(r/s):  -0.7874613723E-008
SQRT(A)  (m 1/2):           5153.587891
Right Ascen at Week(rad):  -0.{prn}282264126E+000
Argument of Perigee(rad):   0.757099289
Mean Anom(rad):             0.1{prn}73054979E+001
Af0(s):                    -0.2613067627E-003
Af1(s/s):                  -0.1091393642E-010
week:                        99

"""
SEM = "{prn}\n61\n0\n 9.1E-03 1.1E-02 -2.5E-09\n 5153.58 -0.2{prn} 0.24\n 0.4{prn} -2.6E-04 -1.1E-11\n0\n11\n\n"
STUDY = """title = "Antennas"
scenario = "topex"
seeds = 3
[set]
time.duration_days = 0.5
[sweep]
receiver.half_angle_deg = [60, 90]
[[cases]]
name = "up and aft"
set = { receiver.antennas = ["zenith", "aft"] }
"""


def _weather(path):
    return list(vars(read_space_weather(path, with_kp=True)).values())[1:]


def _ionex():
    def line(text, label):
        return f"{text:60}{label}\n"

    text = line("     1.0            I", "IONEX VERSION / TYPE") + line("    80.0 -80.0 -80.0", "LAT1 / LAT2 / DLAT")
    text += line("  -180.0 180.0 180.0", "LON1 / LON2 / DLON") + line("", "END OF HEADER")
    for hour in (0, 2):
        text += line("     1", "START OF TEC MAP") + line(
            f"  2021     3     4{hour:6}     0     0", "EPOCH OF CURRENT MAP"
        )
        text += (line("", "LAT/LON1/LON2/DLON/H") + "  120  250  120\n") * 3 + line("     1", "END OF TEC MAP")
    return text


def ephemeris(path):
    table = read_ephemeris(path)
    return table.frame, table.gps_ns, table.states


def covariances(path):
    table = read_ephemeris(path)
    return table.states, table.unread, list(oem_lines(table, "UTC"))[2:]  # without the date of its creation


def constellation(path, epoch=samples.EPOCH):
    found = load_constellation([str(path)], RequiredTimes(epoch, 60.0, earth_rotation(epoch, 0.0, 60.0), 60))
    return found.prns, found.states(np.zeros(1))


def catalogue(path):
    found = read_catalogue(path)
    history = found.history_of("lowsat")
    found.report_damage()
    return found.histories, find_breakdown(history[0], history[0].epoch + 600)


def tracking(path):
    with ExitStack() as stack:
        data = read_measurements([path], fit_settings([], "relay-landsat", None), stack)
    return data.epoch, [(series.label, series.seconds, series.values) for series in data.series]


def study(path):
    design = load_design(path, None)
    return design.run_count, design.scenario(design.combination(design.run_count - 1))


@functools.cache
def kinds():
    """By the file's name: its text, and its reader."""
    released = {path.name: path.read_text() for path in RELEASED.iterdir() if path.suffix != ".nc"}
    elements = "prn,a_km,e,i_deg,raan_deg,argp_deg,mean_anomaly_deg\n"
    elements += "".join(f"{prn},26559.8,0.01,55,{60 * prn}.5,10,{40 * prn}\n" for prn in range(1, 5))
    weather = "DATE,F10.7_OBS,F10.7_OBS_CENTER81,AP_AVG,KP1,KP2,KP3,KP4,KP5,KP6,KP7,KP8\n" + "".join(
        f"2021-03-{d},7{d % 7}.5,76.2,{d},20,23,27,30,33,37,30,{d + 10}\n" for d in range(11, 18)
    )
    weather_text = "".join((CASES / "orbits" / "sw-monthly-fit.txt").read_text().splitlines(keepends=True)[:20])
    field = "earth_gravity_constant 3.986004415E+14\nradius 6378136.3\nmax_degree 2\nend_of_head\n"
    field += "gfc 2 0 -4.84165E-04 0.0\ngfc 2 1 0.0 0.0\ngfc 2 2 2.439E-06 -1.4E-06\n"
    pattern = "angle_deg,gain_dbi\n" + "".join(f"{angle}.0,{4.25 - angle / 8}\n" for angle in range(0, 100, 10))
    return {
        "scenario.toml": (gpssim.scenario_text("leo"), functools.partial(load, Scenario)),
        "network.toml": (gpssim.scenario_text("relay-landsat"), functools.partial(load, Scenario)),
        "study.toml": (STUDY, study),
        "orbit.csv": (released["orbit.csv"], ephemeris),
        "orbit.oem": (samples.oem_text(), ephemeris),
        "covariance.oem": (needles.oem_text({0: needles.needle(), 90: needles.needle()}), covariances),
        "orbit.sp3": (samples.sp3_text(), ephemeris),
        **{name: ((CASES / "orbits" / name).read_text(), ephemeris) for name in OTHER_TOOLS},
        **{name: (write(*element_sets.SETS), catalogue) for name, write in element_sets.FORMS.items()},
        "orbit.EOF": (samples.earth_explorer_text(), ephemeris),
        "signals.24o": (
            (CASES / "gnss" / "no-last-blank-line.24o").read_text(),
            lambda path: read_observations(path).values,
        ),
        "tracking.tdm": (released["tracking.tdm"], tracking),
        "yuma.txt": ("".join(YUMA.format(prn=prn) for prn in (1, 2, 3)), constellation),
        "sem.al3": ("2  CURRENT.ALM\n 99 405504\n\n" + SEM.format(prn=1) + SEM.format(prn=2), constellation),
        "elements.csv": (elements, constellation),
        "navigation.rnx": (
            released["navigation.rnx"],
            lambda path: constellation(path, Instant.parse("2024-03-01", "UTC")),
        ),
        "signals.rnx": (released["signals.rnx"], read_observations),
        "pattern.csv": (pattern, read_pattern),
        "maps.ionex": (_ionex(), read_ionex),
        "weather.csv": (weather, _weather),
        "weather.txt": (weather_text, _weather),
        "field.gfc": (field, lambda path: read_icgem(path, 2, 2).coefficients),
    }
