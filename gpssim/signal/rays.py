"""The rays that reach the receiver during a block of steps."""

from typing import NamedTuple

import numpy as np

from gpssim.constellation.base import CLOCK, DRIFT, POSITION, STATE_SIZE, VELOCITY
from gpssim.signal.light_time import relativistic_clock_m, stepped_back, straight_line_light_time
from gpssim.signal.visibility import Sky, clears_mask, in_any_cone, in_beam
from orbit.arrays import Floats, Integers
from orbit.compiled import loop
from orbit.constants import EARTH_SPIN_RAD_S, LIGHT_SPEED_M_S
from orbit.vectors import add, add_scaled, cross, load, norm, orbit_axes, scale, store, subtract


class Rays(NamedTuple):
    """One row for each signal, in order of time and then of PRN."""

    step: Integers  # counted from the scenario's epoch
    prn: Integers
    receiver: Floats  # ITRF position
    transmitter: Floats  # its state at transmission, in the ITRF of reception; the clock includes relativity
    range_m: Floats


def trace(sky: Sky, first_step: int, receivers: Floats, prns: Integers, transmitters: Floats) -> Rays:
    """Find the visible satellites, given everyone's ITRF state at each instant of reception."""
    most = len(receivers) * len(prns)
    room = Rays(
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.empty((most, 3)),
        np.empty((most, STATE_SIZE)),
        np.empty(most),
    )
    count = _trace(room, sky, first_step, receivers, prns, transmitters)
    return Rays._make(column[:count] for column in room)


@loop
def _trace(rays: Rays, sky: Sky, first_step: int, receivers: Floats, prns: Integers, transmitters: Floats) -> int:
    count = 0
    for k in range(len(receivers)):
        receiver = load(receivers, k)
        axes = orbit_axes(receiver, add(load(receivers, k, 3), cross((0.0, 0.0, EARTH_SPIN_RAD_S), receiver)))
        for satellite in range(len(prns)):
            states = transmitters[satellite]
            position, velocity = load(states, k, POSITION), load(states, k, VELOCITY)
            light_time = straight_line_light_time(position, velocity, receiver)
            origin, distance = add_scaled(position, -light_time, velocity), LIGHT_SPEED_M_S * light_time
            sight = scale(1 / distance, subtract(origin, receiver))
            known = np.isfinite(light_time + states[k, CLOCK])
            if not (known & in_beam(sky, origin, sight) & clears_mask(sky, receiver, sight, distance)):
                continue
            if in_any_cone(sky, axes, sight):
                position, velocity = stepped_back(position, velocity, light_time)
                clock_m = states[k, CLOCK] - light_time * states[k, DRIFT]
                rays.step[count], rays.prn[count] = first_step + k, prns[satellite]
                store(rays.receiver, count, receiver)
                store(rays.transmitter, count, position, POSITION)
                store(rays.transmitter, count, velocity, VELOCITY)
                rays.transmitter[count, CLOCK] = clock_m + relativistic_clock_m(position, velocity)
                rays.transmitter[count, DRIFT] = states[k, DRIFT]
                rays.range_m[count] = norm(subtract(position, receiver))
                count += 1
    return count
