"""Stopping early, on a signal or at a time limit, so that the work can go on later."""

import math
import signal
import time
from types import FrameType

from orbit.diagnostics import Stopped

_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
_ECHO_S = 1.0  # a launcher may pass on a signal that the process has already had


class StopRequest:
    def __init__(self, time_limit_s: float | None = None) -> None:
        self._deadline = time.monotonic() + (time_limit_s or math.inf)
        self._signal: str | None = None
        self._signalled_at = math.inf
        self.at_once = False  # raise in the handler: no work is in hand

    def listen(self) -> "StopRequest":
        for number in _SIGNALS:
            signal.signal(number, self._note)
        return self

    def _note(self, number: int, frame: FrameType | None) -> None:
        insists = number == signal.SIGINT and time.monotonic() > self._signalled_at + _ECHO_S
        self._signal, self._signalled_at = signal.Signals(number).name, min(self._signalled_at, time.monotonic())
        if self.at_once or insists:
            self.at_once = False
            raise Stopped(f"Stopped by {self._signal}. To go on, give the same command with --resume.")

    @property
    def reason(self) -> str | None:
        return self._signal or ("the time limit" if time.monotonic() > self._deadline else None)
