import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from orbit.constants import EARTH_GM_M3_S2 as GM
from orbit.earth.time import Instant
from orbit.propagation.analytic import AnalyticEphemeris, j2_rates, two_body_rates
from orbit.propagation.elements import Elements, elements_of, state_of
from support import reference, vector

BOREALIS = Elements(10496882.0, 0.332088, *map(math.radians, (116.565, 28.3, 270, 0)))
ANGLES = st.floats(0, 2 * math.pi)


def test_elements_give_orekits_state():
    row = reference("ephemeris_borealis_L1.csv")[0]
    assert state_of(BOREALIS, GM) == pytest.approx([*vector(row, "{}_m"), *vector(row, "v{}_m_s")], abs=1e-7)


@given(st.floats(0, 0.99), st.one_of(st.just(0.0), st.floats(0, math.pi)), ANGLES, ANGLES, ANGLES)
def test_a_state_survives_the_trip_through_elements(e, inclination, node, perigee, anomaly):
    state = state_of(Elements(3e7, e, inclination, node, perigee, anomaly), GM)
    assert state_of(elements_of(state, GM), GM) == pytest.approx(state, abs=2e-7)


def test_two_body_motion_matches_numerical_integration():
    molniya = Elements(26468137.0, 0.742024, 1.1, 0.3, 4.7, 0.5)
    times = np.linspace(0, 50_000, 30)
    integrated = solve_ivp(
        lambda t, y: [*y[3:], *(-GM * y[:3] / np.linalg.norm(y[:3]) ** 3)],
        (0, times[-1]), state_of(molniya, GM), "DOP853", times, rtol=1e-13, atol=1e-9,
    )  # fmt: skip
    assert AnalyticEphemeris(Instant(0), molniya, two_body_rates(molniya)).states(times) == pytest.approx(
        integrated.y.T, abs=1e-4
    )


def test_borealis_is_sun_synchronous_and_frozen():
    rates = j2_rates(BOREALIS)
    assert math.degrees(rates.node) * 86400 == pytest.approx(360 / 365.2422, rel=0.004)
    assert abs(rates.perigee) < 1e-4 * rates.node


def test_the_drifting_velocity_is_the_positions_derivative():
    orbit = Elements(7.1e6, 0.05, 0.5, 1.0, 2.0, 3.0)
    before, now, after = AnalyticEphemeris(Instant(0), orbit, j2_rates(orbit)).states(5000 + np.array([-0.1, 0, 0.1]))
    assert (after - before)[:3] / 0.2 == pytest.approx(now[3:], abs=4e-5)
