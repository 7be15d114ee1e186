"""Every source of range error. Each entry makes its source, or returns None if the scenario has it off."""

from collections.abc import Callable

from gpssim.signal.dither import clock_dither
from gpssim.signal.ionosphere import uniform_ionosphere
from gpssim.signal.source import ErrorSource, Setting

SOURCES: tuple[Callable[[Setting], ErrorSource | None], ...] = (
    clock_dither,
    uniform_ionosphere,
)
