"""What the receiver would measure along the rays if there were no errors, and what it believes of the satellites."""

from dataclasses import dataclass

import numpy as np

from gpssim.block import Block
from gpssim.constellation.base import CLOCK, DRIFT, GROUP_DELAY, POSITION, VELOCITY
from gpssim.formats.variables import EPHEMERIS_ERROR, SATELLITE_CLOCK_ERROR
from gpssim.signal.rays import Rays, inertial_velocity
from orbit.arrays import Floats
from orbit.compiled import kernel
from orbit.constants import LIGHT_SPEED_M_S
from orbit.vectors import dot, load, norm, scale, subtract


@dataclass(frozen=True)
class Observables:
    dispersion: Floats  # by band
    has_group_delay: bool
    doppler: bool
    carrier_phase: bool

    def measure(self, rays: Rays, receivers: Floats, clock: Floats | None, believed: Floats | None) -> Block:
        """The last two arguments are as in `View`."""
        ranges, known = rays.range_m - rays.transmitter[:, CLOCK], rays.transmitter if believed is None else believed
        if clock is not None:
            ranges += clock[rays.row, 0]
        block = transmitter_columns(known, self.has_group_delay, self.doppler)
        block["pseudorange"] = np.repeat(ranges[:, None], len(self.dispersion), axis=1)
        if self.carrier_phase:
            block["carrier_phase"] = block["pseudorange"].copy()
        if self.has_group_delay:
            block["pseudorange"] += known[:, GROUP_DELAY, None] * self.dispersion
        if self.doppler:
            rates = _range_rates(rays, receivers) + (0.0 if clock is None else clock[rays.row, 1])
            block["range_rate"] = np.repeat(rates[:, None], len(self.dispersion), axis=1)
        if believed is not None:
            block["truth_transmitter_position"] = rays.transmitter[:, :3]
            block[EPHEMERIS_ERROR.name] = rays.range_m - _distances(rays.receiver, believed)
            block[SATELLITE_CLOCK_ERROR.name] = believed[:, CLOCK] - rays.transmitter[:, CLOCK]
        return block


def transmitter_columns(states: Floats, has_group_delay: bool, doppler: bool) -> Block:
    block = {"transmitter_position": states[:, :3], "transmitter_clock": states[:, CLOCK]}
    if has_group_delay:
        block["transmitter_group_delay"] = states[:, GROUP_DELAY]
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
