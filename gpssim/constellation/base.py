"""What every kind of constellation offers."""

from typing import Protocol

from orbit.numerics.arrays import Floats, Integers

# The columns of a transmitter's state. The velocity is inertial: that in ITRF, plus a spin about its z axis.
# The clock's offset (m) and drift (m/s) leave out the periodic relativistic term. The group delay (m) is L1's.
POSITION, VELOCITY, CLOCK, DRIFT, GROUP_DELAY, STATE_SIZE = 0, 3, 6, 7, 8, 9


class Constellation(Protocol):
    """GPS satellites as a function of time. It can be pickled, and a state depends on its own time alone."""

    @property
    def prns(self) -> Integers:
        """In rising order."""

    def states(self, seconds: Floats) -> Floats:
        """ITRF states by satellite, time and column; NaN where an orbit or a clock is not known."""
