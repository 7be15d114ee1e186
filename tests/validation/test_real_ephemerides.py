import numpy as np
import pytest

from orbit.earth.time import Instant
from orbit.formats.ephemeris_file import read_ephemeris
from orbit.formats.states import EphemerisHints
from orbit.propagation.tabulated import Interpolant
from support import real_file

pytestmark = pytest.mark.filterwarnings("ignore:.*velocities in m/s")


@pytest.mark.parametrize(
    ("name", "satellite", "first", "stride", "rms_m"),
    [
        ("gps-2022-001/COD_MGEX_2022001_05M.sp3.gz", "G05", ("2022-01-01", "GPS"), 3, 0.003),
        ("orbits/ssas3a20.b18358.e19003.DG_.sp3.gz", None, ("2018-12-24T21:56", "TAI"), 2, 0.01),
        ("orbits/grgtop03.b97344.e97348.D_S.sp3.gz", None, ("1997-12-10T12:00", "TAI"), 2, 0.01),
        ("orbits/ilrsa.orb.lageos2.180804.v70.sp3.gz", None, ("2018-07-29", "UTC"), 2, 0.01),
        ("orbits/asi.orb.etalon2.171209.v70.sp3", None, ("2017-12-03", "UTC"), 2, 0.05),
    ],
)
def test_rows_that_are_left_out_are_recovered(name, satellite, first, stride, rms_m):
    table = read_ephemeris(real_file(name), EphemerisHints(satellite=satellite))
    seconds = Instant.parse(*first).seconds_to(table.gps_ns)
    assert seconds[0] == 0
    thinned = Interpolant(seconds[::stride], table.states[::stride], table.breaks[::stride])
    misses = (thinned.states(seconds) - table.states)[1:-stride:stride, :3]
    assert np.sqrt(np.mean(np.sum(misses**2, axis=1))) < rms_m


def test_the_iss_obeys_gravity_between_its_rows_through_the_reboost():
    table = read_ephemeris(real_file("ccsds/ISS.OEM_J2K_EPH_20230329.txt.gz"))
    seconds = Instant(int(table.gps_ns[0])).seconds_to(table.gps_ns)
    interpolant = Interpolant(seconds, table.states, table.breaks)
    assert interpolant.first_gap(0, seconds[-1]) is None
    middles = (seconds[1:] + seconds[:-1]) / 2
    before, now, after = (interpolant.states(middles + shift) for shift in (-0.01, 0, 0.01))
    r = np.linalg.norm(now[:, :3], axis=1, keepdims=True)
    j2 = 1.5 * 1.08263e-3 * (6378137 / r) ** 2 * ([1, 1, 3] - 5 * (now[:, 2:3] / r) ** 2)
    unexplained = (after - before)[:, 3:] / 0.02 + 3.986004415e14 / r**3 * now[:, :3] * (1 + j2)
    assert np.linalg.norm(unexplained, axis=1).max() < 2e-3  # the reboost's thrust is 1e-3 m/s²
