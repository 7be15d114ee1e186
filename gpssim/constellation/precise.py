"""A constellation from tables of precise orbits and clocks."""

from dataclasses import dataclass

import numpy as np

from gpssim.constellation.base import CLOCK, DRIFT, POSITION, STATE_SIZE, VELOCITY
from orbit.arrays import Floats, Integers
from orbit.compiled import loop
from orbit.constants import EARTH_SPIN_RAD_S
from orbit.propagation.ephemeris import REACH_S
from orbit.propagation.tabulated import Interpolant
from orbit.vectors import add, cross, load, store


@dataclass(frozen=True)
class PreciseSatellite:
    orbit: Interpolant  # in ITRF
    clock_pieces: Floats  # straight lines, a row each: start (s), stop (s), offset at the start (m), drift (m/s)


@dataclass(frozen=True)
class PreciseConstellation:
    prns: Integers
    satellites: tuple[PreciseSatellite, ...]

    def states(self, seconds: Floats) -> Floats:
        states = np.empty((len(self.satellites), len(seconds), STATE_SIZE))
        for rows, satellite in zip(states, self.satellites, strict=True):
            _fill(rows, seconds, satellite.orbit.states(seconds), satellite.clock_pieces)
        return states


@loop
def _fill(rows: Floats, seconds: Floats, orbit: Floats, pieces: Floats) -> None:
    piece = 0
    for k in range(len(seconds)):
        t, position = seconds[k], load(orbit, k)
        store(rows, k, position, POSITION)
        store(rows, k, add(load(orbit, k, 3), cross((0.0, 0.0, EARTH_SPIN_RAD_S), position)), VELOCITY)
        while piece > 0 and pieces[piece, 0] - REACH_S > t:
            piece -= 1
        while piece + 1 < len(pieces) and pieces[piece + 1, 0] - REACH_S <= t:
            piece += 1
        if len(pieces) and pieces[piece, 0] - REACH_S <= t <= pieces[piece, 1] + REACH_S:
            rows[k, CLOCK], rows[k, DRIFT] = (
                pieces[piece, 2] + pieces[piece, 3] * (t - pieces[piece, 0]),
                pieces[piece, 3],
            )
        else:
            rows[k, CLOCK] = rows[k, DRIFT] = np.nan
