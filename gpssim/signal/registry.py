"""Every source of range error. Each entry makes its source, or returns None if the scenario has it off."""

from collections.abc import Callable

from gpssim.signal.chapman_inputs import chapman_ionosphere
from gpssim.signal.ephemeris_error import ephemeris_error
from gpssim.signal.faults import faults
from gpssim.signal.group_delay import group_delay_error
from gpssim.signal.ionosphere import uniform_ionosphere
from gpssim.signal.multipath import multipath
from gpssim.signal.relativity import uncorrected_relativity
from gpssim.signal.satellite_clock import clock_dither, satellite_clock_error
from gpssim.signal.source import ErrorSource, Setting
from gpssim.signal.thermal_noise import thermal_noise
from gpssim.signal.troposphere import troposphere

SOURCES: tuple[Callable[[Setting], ErrorSource | None], ...] = (
    clock_dither,
    uniform_ionosphere,
    chapman_ionosphere,
    ephemeris_error,
    satellite_clock_error,
    uncorrected_relativity,
    group_delay_error,
    thermal_noise,
    multipath,
    troposphere,
    faults,
)
