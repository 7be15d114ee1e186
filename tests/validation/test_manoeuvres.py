import pytest
from validation.manoeuvres import ISS, QUIET, SPOT, false_alarms_of_file, false_alarms_of_scenario, reported

import gpssim
from orbit.earth.time import Instant
from support import real_file


def test_the_iss_reboost():
    """The file's rows come every 2 s from 16:47 to 17:06, and its header gives 1.1 m/s."""
    time, size = reported(real_file(ISS), {"fit.start_days": 5.1, "fit.span_days": 0.95})
    assert abs(time - Instant.parse("2023-03-30T16:57:00", "UTC")) < 90
    assert size == 1.1


@pytest.mark.slow
def test_spot_5s_two_burns_of_a_centimetre_a_second_are_reported_as_one_between_them():
    time, size = reported(real_file(SPOT), {"fit.start_days": 8, "fit.span_days": 2})
    assert Instant.parse("2010-06-28T18:08:24", "UTC") < time < Instant.parse("2010-06-28T18:59:10", "UTC")
    assert size == pytest.approx(2 * 0.01174, rel=0.3)


def test_a_short_arc_with_the_wrong_drag_does_not_warn():
    assert reported(real_file(ISS), {"fit.span_days": 0.25}) is None


@pytest.mark.parametrize("name", QUIET)
@pytest.mark.slow
def test_real_orbits_without_a_burn_do_not_warn(name):
    assert false_alarms_of_file(name)[0] == []


@pytest.mark.parametrize("name", gpssim.scenarios())
@pytest.mark.slow
def test_built_in_scenarios_do_not_warn(name):
    """`make validation` tries 20 seeds."""
    assert false_alarms_of_scenario(name, (1, 2)) == []
