"""A constellation from tables of precise orbits and clocks."""

from dataclasses import dataclass

import numpy as np

from gpssim.constellation.base import CLOCK, DRIFT, GROUP_DELAY, POSITION, STATE_SIZE, VELOCITY
from orbit.constants import EARTH_SPIN_RAD_S, LIGHT_SPEED_M_S
from orbit.earth.time import Instant
from orbit.formats.states import StateTable
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.compiled import loop
from orbit.numerics.vectors import add, cross, load, store
from orbit.propagation.ephemeris import REACH_S
from orbit.propagation.tabulated import Interpolant


@dataclass(frozen=True)
class PreciseSatellite:
    orbit: Interpolant  # in ITRF
    clock_pieces: Floats  # straight lines, a row each: start (s), stop (s), offset at the start (m), drift (m/s)


def precise_satellite(table: StateTable, epoch: Instant) -> PreciseSatellite:
    seconds = epoch.seconds_to(table.gps_ns)
    orbit = Interpolant(seconds, table.states, table.breaks)
    clock_m = np.full(len(seconds), np.nan) if table.clock_s is None else LIGHT_SPEED_M_S * table.clock_s
    lines = np.column_stack([seconds[:-1], seconds[1:], clock_m[:-1], np.diff(clock_m) / np.diff(seconds)])
    usable = np.isfinite(lines[:, 3] + orbit.states((seconds[:-1] + seconds[1:]) / 2)[:, 0])
    if table.clock_breaks is not None:
        usable &= ~table.clock_breaks[1:]
    return PreciseSatellite(orbit, lines[usable])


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
        rows[k, GROUP_DELAY] = 0.0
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
