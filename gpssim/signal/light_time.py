"""Where a transmitter was when the signal left it.

The work is done in the inertial frame that coincides with ITRF at the instant of reception. Stepping the
transmitter back in that frame accounts for the Earth's turning, and the light time is a number of its own,
never the difference of two large times.
"""

import math

import numpy as np

from gpssim.constellation.base import CLOCK, DRIFT, GROUP_DELAY, POSITION, VELOCITY
from orbit.constants import EARTH_GM_M3_S2, LIGHT_SPEED_M_S
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel
from orbit.numerics.vectors import Vector, add_scaled, dot, load, norm, scale, store, subtract


@inline
def straight_line_light_time(position: Vector, velocity: Vector, receiver: Vector) -> float:
    """The root of |d − v·τ| = c·τ, for a transmitter that does not accelerate: good to a few millimetres."""
    line = subtract(position, receiver)
    closing, speeds = dot(line, velocity), LIGHT_SPEED_M_S**2 - dot(velocity, velocity)
    return (math.sqrt(closing * closing + speeds * dot(line, line)) - closing) / speeds


@inline
def stepped_back(position: Vector, velocity: Vector, light_time: float) -> tuple[Vector, Vector]:
    """The state a light time earlier. Gravity beyond the central term moves it by a few micrometres."""
    acceleration = scale(-EARTH_GM_M3_S2 / norm(position) ** 3, position)
    mean_velocity = add_scaled(velocity, -light_time / 2, acceleration)
    return add_scaled(position, -light_time, mean_velocity), add_scaled(velocity, -light_time, acceleration)


@inline
def relativistic_clock_m(position: Vector, velocity: Vector) -> float:
    """The periodic term of a satellite clock on an eccentric orbit: IS-GPS-200, 20.3.3.3.3.1."""
    return -2 * dot(position, velocity) / LIGHT_SPEED_M_S


@inline
def store_sent(sent: Floats, row: int, states: Floats, k: int, light_time: float) -> None:
    """A transmitter's state a light time before its row `k`, with the relativistic term in its clock."""
    position, velocity = stepped_back(load(states, k, POSITION), load(states, k, VELOCITY), light_time)
    store(sent, row, position, POSITION)
    store(sent, row, velocity, VELOCITY)
    sent[row, CLOCK] = states[k, CLOCK] - light_time * states[k, DRIFT] + relativistic_clock_m(position, velocity)
    sent[row, DRIFT] = (
        states[k, DRIFT] - 2 * (dot(velocity, velocity) - EARTH_GM_M3_S2 / norm(position)) / LIGHT_SPEED_M_S
    )
    sent[row, GROUP_DELAY] = states[k, GROUP_DELAY]


@kernel
def at_transmission(states: Floats, light_times: Floats) -> Floats:
    sent = np.empty(states.shape)
    for k in range(len(states)):
        store_sent(sent, k, states, k, light_times[k])
    return sent
