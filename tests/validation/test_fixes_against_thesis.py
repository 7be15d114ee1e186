import pytest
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
