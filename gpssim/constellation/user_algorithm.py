"""From a record to a state: the user algorithm of IS-GPS-200 (20.3.3.3.3 and table 20-IV)."""

import math
from typing import Any

import numpy as np

from gpssim.constellation.base import CLOCK, DRIFT, GROUP_DELAY, POSITION, STATE_SIZE, VELOCITY
from orbit.constants import LIGHT_SPEED_M_S
from orbit.earth.time import SECOND_NS
from orbit.numerics.arrays import Array, Floats, Integers
from orbit.numerics.compiled import inline, loop
from orbit.numerics.trigonometry import cos_sin
from orbit.numerics.vectors import add_scaled, cross, dot, scale, store
from orbit.propagation.elements import eccentric_anomaly

GM_M3_S2, SPIN_RAD_S = 3.986005e14, 7.2921151467e-5  # the specification's own values


@inline
def _evaluate(state: Floats, row: int, r: Any, since_toe: float) -> None:
    a = r.sqrt_a * r.sqrt_a
    motion, roundness = math.sqrt(GM_M3_S2 / a**3) + r.delta_n, math.sqrt(1 - r.e * r.e)
    cos_e, sin_e = cos_sin(eccentric_anomaly(r.m0 + motion * since_toe, r.e))
    nearness = 1 / (1 - r.e * cos_e)
    cos_v, sin_v, (cos_w, sin_w) = (cos_e - r.e) * nearness, roundness * sin_e * nearness, cos_sin(r.omega)
    cos_p, sin_p = cos_v * cos_w - sin_v * sin_w, sin_v * cos_w + cos_v * sin_w  # of the argument of latitude
    cos2, sin2, turning = cos_p * cos_p - sin_p * sin_p, 2 * sin_p * cos_p, motion * roundness * nearness**2

    cos_d, sin_d = cos_sin(r.cus * sin2 + r.cuc * cos2)
    cos_u, sin_u = cos_p * cos_d - sin_p * sin_d, sin_p * cos_d + cos_p * sin_d
    radius = a / nearness + r.crs * sin2 + r.crc * cos2
    cos_i, sin_i = cos_sin(r.i0 + r.cis * sin2 + r.cic * cos2 + r.i_dot * since_toe)
    cos_n, sin_n = cos_sin(r.omega0 + (r.omega_dot - SPIN_RAD_S) * since_toe - SPIN_RAD_S * r.toe)
    node, ahead = (cos_n, sin_n, 0.0), (-sin_n * cos_i, cos_n * cos_i, sin_i)
    radial = add_scaled(scale(cos_u, node), sin_u, ahead)
    position = scale(radius, radial)

    spin = scale(turning * (1 + 2 * (r.cus * cos2 - r.cuc * sin2)), cross(node, ahead))
    spin = add_scaled(spin, r.i_dot + 2 * turning * (r.cis * cos2 - r.cic * sin2), node)
    climb = a * r.e * sin_e * motion * nearness + 2 * turning * (r.crs * cos2 - r.crc * sin2)
    velocity = add_scaled(cross(add_scaled(spin, r.omega_dot, (0.0, 0.0, 1.0)), position), climb, radial)

    since_toc = since_toe + (r.toe_ns - r.toc_ns) / SECOND_NS
    # Whoever uses the state adds −2·r·v/c. With this difference, the sum is the specification's relativistic term.
    difference = 2 * (dot(position, velocity) - math.sqrt(GM_M3_S2) * r.e * r.sqrt_a * sin_e) / LIGHT_SPEED_M_S
    store(state, row, position, POSITION)
    store(state, row, velocity, VELOCITY)
    state[row, CLOCK] = LIGHT_SPEED_M_S * (r.af0 + since_toc * (r.af1 + since_toc * r.af2)) + difference
    state[row, DRIFT] = LIGHT_SPEED_M_S * (r.af1 + 2 * since_toc * r.af2)
    state[row, GROUP_DELAY] = LIGHT_SPEED_M_S * r.tgd


@loop
def fill_states(states: Floats, records: Array, which: Integers, since_toe: Floats) -> None:
    """A negative index stands for no record."""
    for row in range(len(which)):
        if which[row] >= 0:
            _evaluate(states, row, records[which[row]], since_toe[row])
        else:
            for column in range(STATE_SIZE):
                states[row, column] = np.nan


def record_states(records: Array, since_toe: Floats) -> Floats:
    """[record, time, column], given a row of times for each record."""
    states = np.empty((since_toe.size, STATE_SIZE))
    fill_states(states, records, np.repeat(np.arange(len(records)), since_toe.shape[1]), since_toe.ravel())
    return states.reshape(*since_toe.shape, STATE_SIZE)
