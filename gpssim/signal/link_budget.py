"""The link budget: from the transmitter's power and both antennas' gains to C/N0."""

import math
from typing import NamedTuple

import numpy as np

from gpssim.signal.rays import Rays, inertial_velocity
from gpssim.signal.visibility import Sky
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel
from orbit.numerics.vectors import apply, dot, load, norm, orbit_axes, scale, subtract

ANGLES_DEG = np.linspace(0, 180, 1801)  # at which the gains are tabulated
NO_SIGNAL_DB = -1e6


class Link(NamedTuple):
    budget_db: Floats  # by band: the C/N0 at 1 m, between antennas of 0 dBi
    transmit_db: Floats  # by band and angle
    receive_db: Floats  # by antenna and angle


@inline
def _place(cosine: float) -> float:
    return math.acos(min(max(cosine, -1.0), 1.0)) / math.pi * (len(ANGLES_DEG) - 1)


@inline
def _gain(gains: Floats, place: float) -> float:
    k = min(int(place), len(gains) - 2)
    if min(gains[k], gains[k + 1]) == NO_SIGNAL_DB:
        return NO_SIGNAL_DB
    return float(gains[k] + (place - k) * (gains[k + 1] - gains[k]))


@kernel
def carrier_to_noise(link: Link, sky: Sky, receivers: Floats, rays: Rays) -> Floats:
    """In dB-Hz, by ray and band, through the best antenna whose cone holds the ray."""
    cn0 = np.empty((len(rays.prn), len(link.budget_db)))
    for k in range(len(cn0)):
        receiver, transmitter = load(rays.receiver, k), load(rays.transmitter, k)
        sight = scale(1 / rays.range_m[k], subtract(transmitter, receiver))
        direction = apply(orbit_axes(receiver, inertial_velocity(receivers, rays.row[k])), sight)
        best_db = NO_SIGNAL_DB
        for antenna in range(len(sky.antennas)):
            cosine = dot(load(sky.antennas, antenna), direction)
            if cosine >= sky.antennas[antenna, 3] - 1e-9:
                best_db = max(best_db, _gain(link.receive_db[antenna], _place(cosine)))
        off_nadir, path_db = _place(dot(transmitter, sight) / norm(transmitter)), 20 * math.log10(rays.range_m[k])
        for band in range(len(link.budget_db)):
            cn0[k, band] = link.budget_db[band] + _gain(link.transmit_db[band], off_nadir) + best_db - path_db
    return cn0
