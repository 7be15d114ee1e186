import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import EPOCH, KEPLER

from orbit.propagation.analytic import AnalyticEphemeris, two_body_rates
from orbit.propagation.elements import Elements
from orbit.propagation.tabulated import Interpolant

BOTH = pytest.mark.parametrize("velocities", [True, False])


def interpolant(states_at, seconds, velocities):
    return Interpolant(
        seconds, states_at(seconds) * ([1] * 3 + [1 if velocities else np.nan] * 3), np.zeros(len(seconds), bool)
    )


def misses(table, states_at, times):
    return np.linalg.norm((table.states(times) - states_at(times))[:, :3], axis=1)


@BOTH
def test_a_missing_row_is_a_gap_and_the_ends_reach_two_seconds(velocities):
    table = interpolant(KEPLER.states, np.delete(60.0 * np.arange(40), 20), velocities)
    assert table.intervals == [(0, 1140), (1260, 2340)]
    assert np.isnan(table.states(np.array([-2.1, 1142.1, 1200, 1257.9, 2342.1]))).all()
    assert misses(table, KEPLER.states, np.array([-2, 1142, 1258, 2342.0])).max() < 1e-7
    assert [table.first_gap(*span) for span in [(-2, 1142), (0, 1300), (1150, 1200), (1300, 2400), (-9, 5)]] == [
        None, (1140, 1260), (1150, 1200), (2340, 2400), (-9, 0),
    ]  # fmt: skip


@BOTH
def test_an_unflagged_burn_spoils_no_neighbouring_interval(velocities):
    def burning(seconds):
        after = seconds > 1230
        return KEPLER.states(seconds) + np.outer(after * (seconds - 1230), np.eye(6)[0]) + np.outer(after, np.eye(6)[3])

    table, times = interpolant(burning, 60.0 * np.arange(40), velocities), np.arange(0, 2340, 7.0)
    assert misses(table, burning, times[np.abs(times - 1230) > 30]).max() < 1e-7


@BOTH
def test_an_eccentric_orbits_uneven_steps_are_no_gap(velocities):
    elements = Elements(26.5e6, 0.74, 1.1, 0, 4.7, 0)
    orbit, anomalies = AnalyticEphemeris(EPOCH, elements, two_body_rates(elements)), np.linspace(0, 12, 400)
    seconds = (anomalies - 0.74 * np.sin(anomalies)) / orbit.rates.mean_anomaly
    assert (
        misses(interpolant(orbit.states, seconds, velocities), orbit.states, np.linspace(0, seconds[-1], 3000)).max()
        < 1e-3
    )


@given(st.lists(st.floats(-10, 2400), min_size=1, max_size=20))
def test_a_state_depends_on_its_own_time_alone(times):
    table = interpolant(KEPLER.states, np.delete(60.0 * np.arange(40), 20), False)
    alone = [table.states(np.array([t]))[0] for t in times]
    assert np.array_equal(table.states(np.array(times)), alone, equal_nan=True)
