import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orbit.diagnostics import DataWarning, InputError
from orbit.earth.eop import earth_parameters
from orbit.earth.frames import FRAMES, convert, earth_rotation
from orbit.earth.time import SCALES, Instant


def test_a_leap_second_is_a_second_long():
    before, leap = Instant.parse("2016-12-31T23:59:59", "UTC"), Instant.parse("2016-12-31 23:59:60.5", "UTC")
    assert Instant.parse("2017-001T00:00:00Z", "UTC") - before == 2
    assert (leap - before, leap.iso("UTC", 1)) == (1.5, "2016-12-31T23:59:60.5")
    assert leap.iso("GPS", 1) == "2017-01-01T00:00:17.5"
    assert leap.iso("TAI", 1) == "2017-01-01T00:00:36.5"
    assert leap.iso("TT", 3) == "2017-01-01T00:01:08.684"


@given(st.integers(-(2 * 10**17), 6 * 10**18), st.sampled_from(SCALES))
def test_printing_and_reading_round_trip(gps_ns, scale):
    assert Instant.parse(Instant(gps_ns).iso(scale, 9), scale) == Instant(gps_ns)


@pytest.mark.parametrize("text", ["2015-12-31T23:59:60", "2021-02-29", "2021-366", "1960-01-01", "3/4/2020", ""])
def test_impossible_dates_are_refused(text):
    with pytest.raises(InputError):
        Instant.parse(text, "UTC")


EPOCH = Instant.parse("2004-04-06T07:51:28.386009", "UTC")
STATE = np.array([[5102.5e3, 6123.0e3, 6378.1e3, -4743.2, 790.5, 5533.8]])


@pytest.mark.parametrize("frame", ["TOD", "TEME"])
def test_equinox_frames_reach_the_earth_by_sidereal_time(frame):
    """The classical route, against ours through the CIO. They differ by the pole's observed offsets."""
    now = np.zeros(1)
    eop, (day, fraction) = earth_parameters(EPOCH, now), EPOCH.tt_julian_date()
    ut1 = day, fraction + (eop.ut1_minus_tai_s[0] - 32.184) / 86400
    sidereal = (erfa.gst06a if frame == "TOD" else erfa.gmst06)(*ut1, day, fraction)
    to_itrf = erfa.pom00(eop.xp_rad[0], eop.yp_rad[0], 0) @ erfa.rz(sidereal, np.eye(3))
    classical = to_itrf @ convert(EPOCH, now, STATE, "GCRF", frame)[0, :3]
    assert classical == pytest.approx(convert(EPOCH, now, STATE, "GCRF", "ITRF")[0, :3], abs=0.02)


def test_the_earth_fixed_velocity_is_the_positions_derivative():
    seconds = np.array([-0.5, 0, 0.5])
    moving = STATE + np.outer(seconds, [*STATE[0, 3:], 0, 0, 0])
    before, now, after = convert(EPOCH, seconds, moving, "GCRF", "ITRF")
    assert (after - before)[:3] == pytest.approx(now[3:], abs=8e-5)


def test_eme2000_differs_by_the_frame_bias():
    x_axis = convert(EPOCH, np.zeros(1), np.eye(6)[:1], "EME2000", "GCRF")[0]
    # IERS Conventions (2010), 5.5.4: the equinox's offset and the pole's, in milliarcseconds
    assert x_axis[1:3] / erfa.DMAS2R == pytest.approx([-14.6, 16.617], abs=6e-4)


@given(st.sampled_from(FRAMES), st.sampled_from(FRAMES), st.floats(-1e6, 1e6))
def test_conversions_invert(source, target, t):
    states, seconds = STATE, np.array([t])
    back = convert(EPOCH, seconds, convert(EPOCH, seconds, states, source, target), target, source)
    assert back == pytest.approx(states, abs=3e-8)


def test_a_date_past_the_table_warns_with_the_values_taken():
    with pytest.warns(DataWarning, match="UT1-UTC = "):
        earth = earth_rotation(Instant.parse("2090-01-01", "UTC"), 0, 86400)
    assert np.isfinite(earth.terrestrial_pole).all()
