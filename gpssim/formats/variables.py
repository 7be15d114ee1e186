"""The variables of the observation file. An error source beyond the two here declares its own."""

import enum
from typing import NamedTuple


class Status(enum.IntEnum):
    """Whether a step has a fix, or why not."""

    FIX = 0
    TOO_FEW_SATELLITES = 1
    POOR_GEOMETRY = 2
    NOT_CONVERGED = 3


class Variable(NamedTuple):
    name: str
    dimensions: tuple[str, ...]
    units: str | None
    long_name: str
    dtype: str = "f8"


TIME, TIME_XYZ = ("time",), ("time", "xyz")
SIGNAL, SIGNAL_XYZ, SIGNAL_BAND = ("signal",), ("signal", "xyz"), ("signal", "band")

CLOCK_DITHER = Variable("clock_dither", SIGNAL, "m", "range error from selective availability")
IONOSPHERE_DELAY = Variable("ionosphere_delay", SIGNAL_BAND, "m", "ionospheric delay of the code")

STANDARD = (
    Variable("status", TIME, None, "fix, or why there is none", "i1"),
    Variable("n_visible", TIME, "1", "satellites in view", "i2"),
    Variable("n_signals", TIME, "1", "signals received", "i2"),
    Variable("position", TIME_XYZ, "m", "position fix, ITRF"),
    Variable("position_covariance", ("time", "xyz", "xyz2"), "m2", "covariance of the position fix, ITRF"),
    Variable("clock_bias", TIME, "m", "solved offset of the receiver's clock from GPS time"),
    Variable("gdop", TIME, "1", "geometric dilution of precision"),
    Variable("pdop", TIME, "1", "position dilution of precision"),
    Variable("truth_position", TIME_XYZ, "m", "true position, ITRF"),
    Variable("truth_velocity", TIME_XYZ, "m s-1", "true velocity relative to the Earth, ITRF"),
    Variable("system", ("signal", "letter"), None, "satellite system, as its RINEX letter", "S1"),
    Variable("prn", SIGNAL, None, "satellite's PRN number", "i2"),
    Variable("transmitter_position", SIGNAL_XYZ, "m", "believed position at transmission, in the ITRF of reception"),
    Variable("transmitter_clock", SIGNAL, "m", "believed clock offset, with the periodic relativistic term"),
    Variable("pseudorange", SIGNAL_BAND, "m", "pseudorange as measured"),
    CLOCK_DITHER,
    IONOSPHERE_DELAY,
)
