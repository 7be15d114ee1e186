import numpy as np
import pytest
from validation import real_fits
from validation.orekit_orbits import CASES, LEVELS, largest_miss_m, scenario, states_of

from orbit.constants import EARTH_GM_M3_S2
from orbit.propagation.elements import elements_of
from orbit.scenario.loading import load
from orbit.scenario.schema import Scenario
from orbit.setup.problem import motion_of
from orbit.setup.truth import epoch_of, truth_orbit
from support import reference

# By level of the forces. The reference itself is converged to about 0.5 mm: see convergence.csv.
BOUNDS_M = {
    "borealis": (0.0015, 0.0015, 0.0015, 1.2),
    "concordia": (0.001, 0.001, 0.001, 0.0015),
    "molniya": (0.0025, 0.0025, 0.0025, 10),
    "leo": (0.0015, 0.0015, 0.0015, 0.003),
}


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("case", CASES)
def test_fourteen_days(case, level):
    assert largest_miss_m(case, level) < BOUNDS_M[case][level - 1]


def test_the_transition_matrix():
    settings, start = scenario("borealis", 3), states_of("borealis", 3)[0]
    orbit = motion_of(settings, epoch_of(settings), 0.0, start, (0, 86400.0), (0, 86400.0)).orbit(start, (0, 86400.0))
    theirs = np.array([list(row.values())[1:] for row in reference("stm_borealis_L3_1day_differences.csv")])
    misses = orbit.partials(np.array([86400.0]))[0] - theirs
    assert (np.linalg.norm(misses, axis=0) < 5e-7 * np.linalg.norm(theirs, axis=0)).all()


def test_mean_to_osculating():
    rows = reference("dsst_mean_to_osculating.csv")
    (theirs,) = [row["osculating_a_m"] for row in rows if (row["case"], row["forces"]) == ("borealis", "zonal")]
    state = truth_orbit(load(Scenario, "borealis-noon"), 1.0).states(np.zeros(1))[0]
    assert elements_of(state, EARTH_GM_M3_S2).a == pytest.approx(theirs, abs=100)


@pytest.mark.filterwarnings("ignore:.*velocities in m/s")
@pytest.mark.parametrize("name", real_fits.CASES)
@pytest.mark.slow
def test_real_orbits(name):
    orekit_m = real_fits.CASES[name].orekit_m
    assert real_fits.residual_m(name, empirical=False) == pytest.approx(orekit_m, abs=0.02)
    assert real_fits.residual_m(name, empirical=True) < 0.7 * orekit_m
