import numpy as np
import pytest

from orbit.earth.eop import earth_parameters
from orbit.earth.frames import earth_rotation
from orbit.earth.rotation import itrf_matrices
from orbit.earth.time import Instant
from support import reference

ROWS = pytest.mark.parametrize("row", reference("frames.csv"), ids=lambda row: row["utc"])
GPS_RADIUS_M = 26_560e3


@ROWS
def test_itrf_agrees_to_millimetres_at_gps_height(row):
    epoch = Instant.parse(row["utc"], "UTC") + -1e5
    ours = itrf_matrices(earth_rotation(epoch, 0.0, 2e5), np.array([1e5]))[0]
    theirs = np.array([[row[f"m{i}{j}"] for j in "123"] for i in "123"])
    assert np.linalg.norm(ours - theirs, 2) * GPS_RADIUS_M < 0.005


@ROWS
def test_tt_and_ut1_agree(row):
    instant = Instant.parse(row["utc"], "UTC")
    assert instant - Instant.parse("2000-01-01T12:00", "TT") == pytest.approx(row["tt_since_j2000_s"], abs=1e-6)
    assert instant.iso("UTC", 6) == row["utc"]
    ut1_minus_tai_s = earth_parameters(instant, np.zeros(1)).ut1_minus_tai_s[0]
    assert ut1_minus_tai_s == pytest.approx(row["ut1_minus_tai_s"], abs=1e-9)
