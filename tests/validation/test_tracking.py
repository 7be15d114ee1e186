import numpy as np
import pytest
from validation.orekit_tracking import BOUNDS, largest_difference
from validation.pavloff import PLACE, radars_km, swept_km

import gpssim
import orbit


@pytest.mark.parametrize("column", BOUNDS)
def test_measurements_agree_with_orekit(column):
    assert largest_difference(column) < BOUNDS[column][0]


def test_the_square():
    """Pavloff gives 3.2 km, from a Monte Carlo of 200 trials, whose own deviation is 5 %."""
    result = orbit.accuracy("cei-geo", overrides={"accuracy.trials": 10_000})
    assert result.covariance.position_rss_m == pytest.approx(3200, rel=0.05)
    assert result.monte_carlo.position_rss_m == pytest.approx(result.covariance.position_rss_m, rel=3 / 20_000**0.5)


def test_the_sweeps_have_the_shapes_that_the_paper_describes():
    before, at_135, after, at_225 = swept_km("orbit.azimuth_deg", [120, 135, 150, 225])
    assert at_135 < min(before, after) and at_225 == pytest.approx(at_135, rel=0.01)
    assert np.isinf(swept_km("orbit.azimuth_deg", [0, 90, 180, 270])).all()
    low, middle, high, overhead = swept_km("orbit.elevation_deg", [10, 30, 60, 90])
    assert low < middle < high and np.isinf(overhead)
    near, far = swept_km("orbit.range_km", [20_000, 40_000])
    assert far / near == pytest.approx(4, rel=0.003), "the wave front's curvature falls as the square of the range"
    wet = swept_km("orbit.elevation_deg", range(10, 70, 10), PLACE | {"tracking.errors.troposphere": "consider"})
    assert np.argmin(wet) == 2


def test_the_radars():
    """The paper gives 3.9 km, from a solution without weights. With them, the same partials give what we report."""
    assert radars_km(is_weighted=False) == pytest.approx(3.9, rel=0.1)
    reported_m = orbit.accuracy("radar-geo", overrides={"accuracy.trials": 0}).covariance.position_rss_m
    assert 1e3 * radars_km(is_weighted=True) == pytest.approx(reported_m, rel=1e-6)


def test_iridium_from_an_observation_file(here):
    run = gpssim.run("iridium", overrides={"forces.degree": 4, "forces.drag": "none"})
    assert run.four_or_more == pytest.approx(0.83, abs=0.05)
    result = orbit.accuracy(run.path, overrides={"accuracy.trials": 20})
    assert result.measurements["pseudorange"] < 24 * 6 and 1 < result.covariance.position_rss_m < 3
    assert 0.65 < result.chi_square < 1.4
