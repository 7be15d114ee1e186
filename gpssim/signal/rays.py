"""The rays that reach the receiver during a block of steps."""

from typing import NamedTuple

import numpy as np

from gpssim.constellation.base import CLOCK, POSITION, STATE_SIZE, VELOCITY
from gpssim.signal.light_time import store_sent, straight_line_light_time
from gpssim.signal.visibility import Sky, clears_mask, in_any_cone, in_beam, is_surely_hidden
from orbit.constants import EARTH_SPIN_RAD_S, LIGHT_SPEED_M_S
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.compiled import inline, loop
from orbit.numerics.vectors import Vector, add, add_scaled, cross, dot, load, norm, orbit_axes, scale, store, subtract


class Rays(NamedTuple):
    """One row for each signal, in order of time and then of PRN."""

    row: Integers  # of its step, among those that were asked for
    step: Integers  # counted from the scenario's epoch
    prn: Integers
    receiver: Floats  # ITRF position
    transmitter: Floats  # its state at transmission, in the ITRF of reception; the clock includes relativity
    range_m: Floats


@inline
def inertial_velocity(receivers: Floats, row: int) -> Vector:
    """Along the ITRF axes, from an ITRF state."""
    return add(load(receivers, row, 3), cross((0.0, 0.0, EARTH_SPIN_RAD_S), load(receivers, row)))


@inline
def line_of(rays: Rays, k: int) -> tuple[Vector, Vector, float, float]:
    """The lowest point of a ray's line, its direction to the transmitter, and its two ends measured from that point."""
    receiver = load(rays.receiver, k)
    direction = scale(1 / rays.range_m[k], subtract(load(rays.transmitter, k), receiver))
    start = dot(receiver, direction)
    return add_scaled(receiver, -start, direction), direction, start, start + rays.range_m[k]


def trace(sky: Sky, steps: Integers, receivers: Floats, prns: Integers, transmitters: Floats) -> Rays:
    """Find the visible satellites, given everyone's ITRF state at each instant of reception."""
    most = len(receivers) * len(prns)
    room = Rays(
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.empty((most, 3)),
        np.empty((most, STATE_SIZE)),
        np.empty(most),
    )
    count = _trace(room, sky, steps, receivers, prns, transmitters)
    return Rays._make(column[:count] for column in room)


@loop
def _trace(rays: Rays, sky: Sky, steps: Integers, receivers: Floats, prns: Integers, transmitters: Floats) -> int:
    count = 0
    for k in range(len(receivers)):
        receiver = load(receivers, k)
        axes = orbit_axes(receiver, inertial_velocity(receivers, k))
        for satellite in range(len(prns)):
            states = transmitters[satellite]
            position, velocity = load(states, k, POSITION), load(states, k, VELOCITY)
            if is_surely_hidden(sky, axes, receiver, position):
                continue
            light_time = straight_line_light_time(position, velocity, receiver)
            origin, distance = add_scaled(position, -light_time, velocity), LIGHT_SPEED_M_S * light_time
            sight = scale(1 / distance, subtract(origin, receiver))
            known = np.isfinite(light_time + states[k, CLOCK])
            if not (known & in_beam(sky, origin, sight) & clears_mask(sky, receiver, sight, distance)):
                continue
            if in_any_cone(sky, axes, sight):
                rays.row[count], rays.step[count], rays.prn[count] = k, steps[k], prns[satellite]
                store(rays.receiver, count, receiver)
                store_sent(rays.transmitter, count, states, k, light_time)
                rays.range_m[count] = norm(subtract(load(rays.transmitter, count, POSITION), receiver))
                count += 1
    return count
