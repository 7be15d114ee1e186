"""Every source of range error. Each entry makes its source, or returns None if the scenario has it off."""

from collections.abc import Callable

from gpssim.errors.chapman_inputs import chapman_ionosphere
from gpssim.errors.ephemeris_error import ephemeris_error
from gpssim.errors.faults import faults
from gpssim.errors.group_delay import group_delay_error
from gpssim.errors.multipath import multipath
from gpssim.errors.relativity import uncorrected_relativity
from gpssim.errors.satellite_clock import clock_dither, satellite_clock_error
from gpssim.errors.source import ErrorSource
from gpssim.errors.thermal_noise import thermal_noise
from gpssim.errors.troposphere import troposphere
from gpssim.errors.uniform_ionosphere import uniform_ionosphere
from gpssim.signal.setting import Setting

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
