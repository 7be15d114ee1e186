"""The pieces of the semi-analytic theory, against differences and against the forces that Cowell's method takes."""

import numpy as np
import pytest

from orbit.constants import EARTH_GM_M3_S2 as GM
from orbit.forces.field_orders import order_acceleration, sum_by_order
from orbit.forces.harmonics import add_field, harmonic_series, place_points
from orbit.forces.nodes import NODE_COUNT, empty_nodes, zero_accelerations
from orbit.propagation.dsst.bulge import bulge_motion, bulge_terms, secular_rates
from orbit.propagation.elements import Elements, state_of
from orbit.propagation.equinoctial import (
    elements_of_states,
    ellipse_of,
    gauss_matrix,
    place_of_mean_longitude,
    sense_of,
    states_of_elements,
)
from orbit.propagation.step import CentralField, central_and_j2

FIELD = CentralField(GM, 1.5 * 1.08263e-3 * 6378137.0**2, (0.006, -0.008, float(np.sqrt(1 - 1e-4))))


def random_orbit(seed):
    """A state, its sense and its elements. The first four are circles or lie in the equator, either way round."""
    random = np.random.default_rng(seed)
    e = 0.0 if seed in (0, 1, 2) else random.uniform(0, 0.85)
    inclination = {0: 0.0, 1: np.pi, 3: np.pi}.get(seed, random.uniform(0, np.pi))
    state = state_of(Elements(7e6 / (1 - e), e, inclination, *random.uniform(0, 2 * np.pi, 3)), GM)
    sense = sense_of(state)
    return state, sense, elements_of_states(state[None], GM, sense)[0]


def scaled(rows, a):
    """With a in units of itself, and the longitude within half a turn."""
    rows = np.array(rows) / [a, 1, 1, 1, 1, 1]
    rows[..., 5] = np.angle(np.exp(1j * rows[..., 5]))
    return rows


def gauss(elements, sense):
    ellipse = ellipse_of(elements, GM, sense)
    matrix = np.empty((6, 3))
    gauss_matrix(ellipse, place_of_mean_longitude(ellipse, elements[5]), matrix)
    return matrix


def bulge(elements, sense):
    ellipse = ellipse_of(elements, GM, sense)
    motion, jacobian = np.empty(6), np.empty((6, 6))
    place = place_of_mean_longitude(ellipse, elements[5])
    bulge_motion(bulge_terms(elements, FIELD, sense), ellipse, place, motion, jacobian)
    return motion, jacobian


@pytest.mark.parametrize("seed", range(12))
def test_elements_give_their_state_back_and_gauss_matrix_matches_differences(seed):
    state, sense, elements = random_orbit(seed)
    assert states_of_elements(elements[None], GM, sense)[0] == pytest.approx(state, abs=1e-6)
    nudges = np.hstack([np.zeros((3, 3)), 1e-2 * np.eye(3)])
    ahead, behind = (elements_of_states(state + sign * nudges, GM, sense) for sign in (1, -1))
    by_differences = scaled(ahead - behind, elements[0]) / 2e-2
    assert scaled(gauss(elements, sense).T, elements[0]) == pytest.approx(by_differences, abs=1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_the_jacobian_of_the_bulge_motion_matches_differences(seed):
    _, sense, elements = random_orbit(seed)
    units = np.array([elements[0], 1, 1, 1, 1, 1])
    columns = [bulge(elements + n, sense)[0] - bulge(elements - n, sense)[0] for n in np.diag(1e-6 * units)]
    by_differences = np.transpose(columns) / units[:, None] / 2e-6
    ours = (bulge(elements, sense)[1] - np.eye(6)) * units / units[:, None]
    assert np.abs(ours - by_differences).max() < 2e-6 * np.abs(by_differences).max()


@pytest.mark.parametrize("seed", range(8))
def test_the_bulge_motion_has_no_mean_and_with_the_drift_has_the_rates_of_j2(seed):
    _, sense, elements = random_orbit(seed)
    around = [np.append(elements[:5], longitude) for longitude in np.linspace(0, 2 * np.pi, 1024, endpoint=False)]
    assert np.abs(scaled([bulge(row, sense)[0] for row in around], elements[0]).mean(axis=0)).max() < 1e-14

    n = np.sqrt(GM / elements[0] ** 3)
    motion, jacobian = bulge(elements, sense)
    drift = np.empty(6)
    secular_rates(elements, FIELD, sense, drift)
    _, acceleration = central_and_j2(FIELD, tuple(states_of_elements(elements[None], GM, sense)[0, :3]))
    expected = gauss(elements, sense) @ acceleration
    expected[5] += n * (1 - 1.5 * motion[0] / elements[0])
    ours = drift + n * (jacobian - np.eye(6))[:, 5]
    assert np.abs(scaled(ours - expected, elements[0])).max() < 1e-13 * n


def test_the_orders_of_a_field_add_up_to_it_however_the_earth_turns():
    random = np.random.default_rng(1)
    coefficients = np.tril(random.normal(size=(13, 13)) + 1j * random.normal(size=(13, 13)))[:, :10]
    field = harmonic_series(GM, 6378137.0, 1e-6 * coefficients[None])
    nodes = empty_nodes()
    nodes.position[:] = random.normal(size=(NODE_COUNT, 3))
    nodes.position[0] = (0, 0, 1)
    nodes.position[:] *= 6.8e6 / np.linalg.norm(nodes.position, axis=1, keepdims=True)

    def axes(angle):
        cos, sin = np.cos(angle), np.sin(angle)
        return np.tile([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1.0]], (NODE_COUNT, 1, 1))

    sums = np.empty((11, 3, 2, NODE_COUNT))
    sum_by_order(field, place_points(field, axes(0.4), nodes), np.ones(10, bool), sums)
    matrix = tuple(map(tuple, axes(0.4)[0]))
    parts = np.array([[order_acceleration(sums, m, node, matrix) for m in range(10)] for node in range(NODE_COUNT)])
    turned = (parts[:, :, 0] + 1j * parts[:, :, 1]) * np.exp(-0.7j * np.arange(10))[:, None]

    total = zero_accelerations(0)
    add_field(field, 0, np.ones(NODE_COUNT), place_points(field, axes(1.1), nodes), axes(1.1), total, False)
    assert turned.sum(axis=1).real == pytest.approx(total.acceleration, abs=1e-17)
