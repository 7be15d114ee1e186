import pytest
from validation import grace
from validation.modern_gps import BOOKLET_PERCENT, geostationary_percent

pytestmark = pytest.mark.filterwarnings("ignore:.*lacks", "ignore:Only GPS is used")


@pytest.mark.parametrize("half_angle_deg", BOOKLET_PERCENT)
def test_geostationary_availability(half_angle_deg):
    assert geostationary_percent(half_angle_deg) == pytest.approx(BOOKLET_PERCENT[half_angle_deg], abs=0.15)


def test_graces_real_day_and_its_simulation(here):
    real = grace.figures(grace.solved(here / "real.nc"))
    assert real["Fix error, RMS (m)"] <= 3.0 and real["Epochs with a fix (%)"] >= 99
    assert grace.orbit_error_m(here / "real.nc") < 0.6
    for name, ours in grace.figures(grace.simulated(here / "simulated.nc")).items():
        assert 1 / 1.5 < ours / real[name] < 1.5, name
