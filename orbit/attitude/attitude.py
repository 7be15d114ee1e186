"""The body's axes as a function of time and orbit, by a rule or from a file."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orbit.attitude.history import History, no_history, recorded_axes
from orbit.attitude.pointing import Pointing, orbit_pointing, pointed_axes
from orbit.earth.bodies import Bodies, sun_and_moon
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import kernel, loop
from orbit.numerics.vectors import Matrix, Vector, load, store


def _no_bodies() -> Bodies:
    """Return a table of the Sun for an attitude that does not look at it."""
    return Bodies(0.0, 1.0, np.empty((0, 3)), np.empty((0, 3)))


class Steering(NamedTuple):
    """An attitude as compiled code takes it. The history is in use, unless it is empty."""

    pointing: Pointing
    history: History

    @property
    def turns_in_time(self) -> bool:
        """Whether the axes depend on the time, and not only on where the spacecraft and the Sun are."""
        return bool(len(self.history.spans_s) or self.pointing.spin_rad_s)


@dataclass(frozen=True, eq=False)
class Attitude:
    """An attitude, by default the orbit's own axes. It can be pickled, and a row depends on its own time alone."""

    pointing: Pointing = field(default_factory=orbit_pointing)
    history: History = field(default_factory=no_history)
    bodies: Bodies = field(default_factory=_no_bodies)
    jumps_s: Floats = field(default_factory=lambda: np.empty(0))  # where one part of a file gives way to the next
    fastest_rad_s: float = 0.0  # of a spin, or of a file's turns

    @property
    def steering(self) -> Steering:
        """What `body_axes` takes."""
        return Steering(self.pointing, self.history)

    def axes(self, seconds: Floats, states: Floats) -> Floats:
        """Return [time, body axis, GCRF component], given the GCRF states. The axes are zenith, forward and normal."""
        return _axes_at_times(self.steering, self.bodies, np.array(seconds, float), np.array(states, float, order="C"))


@loop
def body_axes(steering: Steering, t: float, position: Vector, velocity: Vector, sun: Vector) -> Matrix:
    """Return zenith, forward and normal in GCRF, a row each."""
    if len(steering.history.spans_s):
        return recorded_axes(steering.history, t, position, velocity)
    return pointed_axes(steering.pointing, t, position, velocity, sun)


@kernel
def _axes_at_times(steering: Steering, bodies: Bodies, seconds: Floats, states: Floats) -> Floats:
    """Return the body's axes at each time."""
    axes = np.empty((len(seconds), 3, 3))
    for row in range(len(seconds)):
        sun = (0.0, 0.0, 0.0)
        if len(bodies.sun):
            sun, _ = sun_and_moon(bodies, seconds[row])
        matrix = body_axes(steering, seconds[row], load(states, row), load(states, row, 3), sun)
        for axis in range(3):
            store(axes[row], axis, matrix[axis])
    return axes
