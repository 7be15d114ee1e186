import pytest
from validation import dsst

from support import slow

FIT_BOUNDS_M = {"borealis": 0.45, "concordia": 0.18, "molniya": 45, "sso": 1.7, "geo": 3.5}
YEAR_BOUNDS = {  # of e, of i in degrees, and of a as a share of its range
    "borealis": (2e-5, 6e-5, None),
    "concordia": (6e-8, 2e-4, None),
    "molniya": (1.3e-5, 8e-4, 0.004),
    "sso": (4e-6, 4e-4, None),
    "geo": (2e-8, 3e-4, 0.0003),
}


@pytest.mark.parametrize("case", [slow(case) if case == "molniya" else case for case in FIT_BOUNDS_M])
def test_cowell_fits_our_orbit_more_closely_than_orekits_fits_its_own(case):
    assert dsst.our_fit_m(case) < FIT_BOUNDS_M[case] < (dsst.orekit_fit_m(case) or 300)


@pytest.mark.parametrize("case", YEAR_BOUNDS)
def test_a_year_of_mean_elements_is_orekits(case):
    for apart, bound in zip(dsst.year_apart(case), YEAR_BOUNDS[case], strict=True):
        assert apart is bound is None or apart < bound
