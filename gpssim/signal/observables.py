"""What the receiver would measure along the rays if there were no errors, and what it believes of the satellites."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpssim.block import Block
from gpssim.constellation.base import CLOCK, DRIFT, GROUP_DELAY, POSITION, VELOCITY
from gpssim.signal.rays import Rays, inertial_velocity
from orbit.constants import LIGHT_SPEED_M_S
from orbit.formats.observations import group_delay_m
from orbit.formats.variables import EPHEMERIS_ERROR, SATELLITE_CLOCK_ERROR
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.compiled import kernel
from orbit.numerics.vectors import dot, load, norm, scale, subtract


class GroupDelays(NamedTuple):
    """Says that the transmitters have group delays, as broadcast records give them."""

    l5_corrections_m: Floats | None  # the inter-signal correction by PRN, if the receiver tracks L5


@dataclass(frozen=True)
class Observables:
    frequencies_hz: Floats  # by band
    group_delays: GroupDelays | None
    doppler: bool
    carrier_phase: bool

    def measure(self, rays: Rays, receivers: Floats, clock: Floats | None, believed: Floats | None) -> Block:
        """The last two arguments are as in `View`."""
        ranges, known = rays.range_m - rays.transmitter[:, CLOCK], rays.transmitter if believed is None else believed
        if clock is not None:
            ranges += clock[rays.row, 0]
        block = transmitter_columns(known, rays.prn, self.group_delays, self.doppler)
        block["pseudorange"] = np.repeat(ranges[:, None], len(self.frequencies_hz), axis=1)
        if self.carrier_phase:
            block["carrier_phase"] = block["pseudorange"].copy()
        if self.group_delays is not None:
            block["pseudorange"] += np.column_stack([group_delay_m(block, hz) for hz in self.frequencies_hz])
        if self.doppler:
            rates = _range_rates(rays, receivers) + (0.0 if clock is None else clock[rays.row, 1])
            block["range_rate"] = np.repeat(rates[:, None], len(self.frequencies_hz), axis=1)
        if believed is not None:
            block["truth_transmitter_position"] = rays.transmitter[:, :3]
            block[EPHEMERIS_ERROR.name] = rays.range_m - _distances(rays.receiver, believed)
            block[SATELLITE_CLOCK_ERROR.name] = believed[:, CLOCK] - rays.transmitter[:, CLOCK]
        return block


def transmitter_columns(states: Floats, prns: Integers, group_delays: GroupDelays | None, doppler: bool) -> Block:
    """Return what is believed of each signal's transmitter, as the file's columns."""
    block = {"transmitter_position": states[:, :3], "transmitter_clock": states[:, CLOCK]}
    if group_delays is not None:
        block["transmitter_group_delay"] = states[:, GROUP_DELAY]
        if group_delays.l5_corrections_m is not None:  # TGD − ISC: IS-GPS-705, 20.3.3.3.1.2
            corrections_m = np.nan_to_num(group_delays.l5_corrections_m)
            block["transmitter_l5_group_delay"] = states[:, GROUP_DELAY] - corrections_m[prns]
    if doppler:
        block |= {"transmitter_velocity": states[:, 3:6], "transmitter_drift": states[:, DRIFT]}
    return block


@kernel
def _distances(receivers: Floats, transmitters: Floats) -> Floats:
    distances = np.empty(len(receivers))
    for k in range(len(distances)):
        distances[k] = norm(subtract(load(transmitters, k, POSITION), load(receivers, k)))
    return distances


@kernel
def _range_rates(rays: Rays, receivers: Floats) -> Floats:
    """The light time changes too, which the divisor accounts for. The transmitter's clock drift is taken off."""
    rates = np.empty(len(rays.prn))
    for k in range(len(rates)):
        sight = scale(1 / rays.range_m[k], subtract(load(rays.transmitter, k, POSITION), load(rays.receiver, k)))
        receding = dot(sight, load(rays.transmitter, k, VELOCITY))
        opening = receding - dot(sight, inertial_velocity(receivers, rays.row[k]))
        rates[k] = opening / (1 + receding / LIGHT_SPEED_M_S) - rays.transmitter[k, DRIFT]
    return rates
