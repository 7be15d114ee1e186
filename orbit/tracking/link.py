"""A signal's legs between the observers and the spacecraft, with light time.

Every quantity carries its derivatives, in columns: six by the spacecraft's state where the signal meets it, and then,
if asked for, three by each observer's position along its own axes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbit.constants import EARTH_GM_M3_S2, EARTH_POLAR_RADIUS_M, EARTH_RADIUS_M, LIGHT_SPEED_M_S
from orbit.numerics.arrays import Booleans, Floats
from orbit.propagation.ephemeris import Ephemeris
from orbit.tracking.observers import Observer, Station

TARGET = -1  # the spacecraft, where an observer's number could stand
_BELOW_ANY_HORIZON = -0.05  # in radians: refraction and a mountain's height do not reach so far


def dots(a: Floats, b: Floats) -> Floats:
    """Row by row, a vector with a vector or with its derivatives."""
    product: Floats = np.einsum("ni,ni...->n...", a, b)
    return product


class Point(NamedTuple):
    who: int
    seconds: Floats
    states: Floats
    d_seconds: Floats
    d_states: Floats


class Leg(NamedTuple):
    """From a point that was known to the one that the light time gave."""

    known: Point
    found: Point
    direction: Floats
    length: Floats
    d_length: Floats

    def rate(self) -> tuple[Floats, Floats]:
        """The relative velocity along the leg, and its derivatives."""
        velocity, d_states = (self.found.states - self.known.states)[:, 3:], self.found.d_states - self.known.d_states
        rate = dots(self.direction, velocity)
        across = (velocity - rate[:, None] * self.direction) / self.length[:, None]
        return rate, dots(across, d_states[:, :3]) + dots(self.direction, d_states[:, 3:])


@dataclass(frozen=True)
class Link:
    target: Ephemeris
    observers: tuple[Observer, ...]
    tags: Floats  # when the first observer receives
    with_observers: bool  # in the derivatives
    one_way: bool = False

    def _columns(self, who: int, seconds: Floats) -> Floats:
        columns = np.zeros((len(seconds), 6, 6 + 3 * len(self.observers) * self.with_observers))
        if who == TARGET:
            columns[:, :, :6] = np.eye(6)
        elif self.with_observers:
            axes, spin = self.observers[who].axes(seconds), self.observers[who].spin(seconds)
            shifts = np.concatenate([axes, np.cross(spin[:, None], axes)], axis=2)
            columns[:, :, 6 + 3 * who : 9 + 3 * who] = shifts.swapaxes(1, 2)
        return columns

    def reception(self) -> Point:
        columns = self._columns(0, self.tags)
        return Point(0, self.tags, self.observers[0].states(self.tags), np.zeros_like(columns[:, 0]), columns)

    def leg(self, known: Point, who: int, later: bool = False) -> Leg:
        """To whoever sent the signal that is at a point, or, if `later`, to whoever receives it from there."""
        mover = self.target if who == TARGET else self.observers[who]
        slowness, travel_s = (1 if later else -1) / LIGHT_SPEED_M_S, np.zeros(len(known.seconds))
        for _ in range(2):  # Newton's method; the second step is under a nanosecond
            states = mover.states(known.seconds + travel_s)
            line = states[:, :3] - known.states[:, :3]
            length = np.sqrt(dots(line, line))
            gain = 1 / (1 - slowness * dots(line, states[:, 3:]) / length)
            step_s = gain * (slowness * length - travel_s)
            travel_s = travel_s + step_s
        states[:, :3] += states[:, 3:] * step_s[:, None]
        line, seconds = states[:, :3] - known.states[:, :3], known.seconds + travel_s
        length = np.sqrt(dots(line, line))
        direction, d_states = line / length[:, None], self._columns(who, seconds)
        d_length = dots(direction, d_states[:, :3] - known.d_states[:, :3])
        d_length = gain[:, None] * (d_length + dots(direction, states[:, 3:])[:, None] * known.d_seconds)
        d_seconds = known.d_seconds + slowness * d_length
        d_states[:, :3] += states[:, 3:, None] * d_seconds[:, None]
        if not isinstance(mover, Station):
            pull = -EARTH_GM_M3_S2 / np.linalg.norm(states[:, :3], axis=1, keepdims=True) ** 3 * states[:, :3]
            d_states[:, 3:] += pull[:, :, None] * d_seconds[:, None]
        return Leg(known, Point(who, seconds, states, d_seconds, d_states), direction, length, d_length)

    def elevations(self, leg: Leg) -> list[tuple[Station, Floats]]:
        """At each end that is on the ground."""
        return [
            (station, np.arcsin(np.clip(sign * dots(station.axes(end.seconds)[:, 2], leg.direction), -1, 1)))
            for sign, end in ((1, leg.known), (-1, leg.found))
            if end.who != TARGET and isinstance(station := self.observers[end.who], Station)
        ]

    def is_clear(self, leg: Leg, masks: bool) -> Booleans:
        """Of the Earth, and of the stations' masks. Without those, only what is surely blocked is not clear."""
        if ends := self.elevations(leg):
            ((station, elevation),) = ends
            return elevation >= (station.mask if masks else _BELOW_ANY_HORIZON)
        start = leg.known.states[:, :3]
        lowest = start + np.clip(-dots(start, leg.direction), 0, leg.length)[:, None] * leg.direction
        return dots(lowest, lowest) > (EARTH_RADIUS_M if masks else EARTH_POLAR_RADIUS_M) ** 2
