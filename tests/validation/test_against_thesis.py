import pytest
from validation import thesis_mismodelling, thesis_orbits
from validation.thesis_fixes import ANTENNAS, MEAN_ERRORS_M, SHARES_PERCENT, ours


@pytest.mark.parametrize("antennas", ANTENNAS)
@pytest.mark.parametrize("scenario", MEAN_ERRORS_M)
def test_mean_error_and_availability(scenario, antennas):
    result = ours(scenario, antennas)
    ratio = result.position_error_m.mean / MEAN_ERRORS_M[scenario][antennas]
    if scenario == "molniya":
        assert 0.5 < ratio < 2
    else:
        assert ratio == pytest.approx(1, abs=0.15 if antennas in ("zenith", "both, masked") else 0.30)
    if (scenario, antennas) in SHARES_PERCENT:
        assert 100 * result.availability == pytest.approx(SHARES_PERCENT[scenario, antennas], abs=4)


@pytest.mark.parametrize("case", thesis_orbits.CASES, ids=str)
@pytest.mark.slow
def test_orbit_error_with_equal_weights(case):
    (median,) = thesis_orbits.median_errors_m(case, [{"fit.weights": "equal"}], seeds=5)
    assert 1 / 2.5 < median / thesis_orbits.CASES[case] < 2.5


@pytest.mark.slow
def test_orbit_error_with_covariance_weights():
    assert thesis_orbits.median_errors_m(("borealis-noon", "both, masked", 240), [{}], seeds=5)[0] < 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("orbit_name", "factors"),
    [
        ("Borealis", {"drag +20 %": 2.0, "Harris-Priester": 1.3}),
        ("Concordia", {"reflectivity +25 %": 1.7}),
    ],
)
def test_prediction_error_with_wrong_forces(orbit_name, factors):
    group = thesis_mismodelling.study_group(orbit_name)
    fits = [thesis_mismodelling.study_fit(group, name) for name in factors]
    for fit, ours_m in zip(fits, thesis_mismodelling.errors_m(group, fits, seeds=1), strict=True):
        ratio = ours_m["predict_max_m"] / fit.published["predict_max_m"]
        assert 1 / factors[fit.name] < ratio < factors[fit.name], fit.name
