"""An orbit that gives its state at any time within its span."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orbit.diagnostics import InputError, one_of
from orbit.earth.frames import FRAMES, Frame, convert
from orbit.earth.time import DAY_NS, MJD_ZERO, SCALES, Instant, Scale, gps_ns_from_labels, labels_from_gps_ns
from orbit.numerics.arrays import Floats, Integers

_ROUNDING_S = 1e-3  # a time as it is printed may lie that far beyond an end


class Ephemeris:
    """An orbit that gives its state at any time from `start` to `stop`, which are in UTC."""

    start: np.datetime64
    stop: np.datetime64

    def __init__(
        self, name: str, first: Instant, span_s: float, frame: Frame, states_at: Callable[[Floats], Floats]
    ) -> None:
        self._name = name
        self._first = first
        self._span_s = span_s
        self._frame = frame
        self._states_at = states_at  # in that frame, by the seconds from the first instant; NaN in a gap
        self.start, self.stop = utc_labels(first.after(np.array([0.0, span_s])))

    def __repr__(self) -> str:
        return f"<orbit.Ephemeris of {self._name}, from {self._first} to {self._first + self._span_s}>"

    def states(self, times: ArrayLike, frame: str = "GCRF", *, time_scale: str = "UTC") -> Floats:
        """Return x, y, z in m and vx, vy, vz in m/s, along a last axis, at some `datetime64` or ISO times.

        Raises InputError for a time outside the span, or in a gap.
        """
        wanted_frame = one_of(FRAMES, frame, "frame")
        labels = _labels(times)
        scale = one_of(SCALES, time_scale, "time scale")
        seconds = self._first.seconds_to(_gps_ns(labels.ravel(), scale))
        if not len(seconds):
            return np.empty((*labels.shape, 6))
        is_outside = (seconds < -_ROUNDING_S) | (seconds > self._span_s + _ROUNDING_S)
        if is_outside.any():
            raise InputError(
                f"{self._first + seconds[is_outside][0]} is outside {self._name}, which runs from {self._first} to "
                f"{self._first + self._span_s}."
            )
        distinct_s, places = np.unique(seconds, return_inverse=True)
        states = self._states_at(distinct_s)
        is_unknown = np.isnan(states).any(axis=1)
        if is_unknown.any():
            raise InputError(f"{self._first + distinct_s[is_unknown][0]} is in a gap of {self._name}.")
        states = convert(self._first, distinct_s, states, self._frame, wanted_frame)
        return states[places].reshape(*labels.shape, 6)


def _labels(times: ArrayLike) -> NDArray[np.datetime64]:
    """Return some times as `datetime64`. A number is refused: NumPy would take it for nanoseconds from 1970."""
    given = np.asarray(times)
    advice = "The times should be numpy.datetime64, datetime or ISO dates such as '2024-03-01T12:00:00'"
    if given.size and given.dtype.kind not in "MOU":  # NumPy's codes for datetime64, Python objects and text
        raise InputError(f"{advice}, not {given.dtype}.")
    if given.dtype.kind == "O" and any(isinstance(each, int | float) for each in given.ravel()):
        raise InputError(f"{advice}, not numbers.")
    try:
        labels: NDArray[np.datetime64] = given.astype("datetime64[ns]")
        days = given.astype("datetime64[D]")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{advice}: {error}.") from None
    is_lost = labels.astype("datetime64[D]") != days  # nanoseconds wrap around outside these years; NaT equals nothing
    if is_lost.any():
        raise InputError("One of the times is missing (NaT), or is outside the years 1678 to 2261.")
    return labels


def _gps_ns(labels: NDArray[np.datetime64], scale: Scale) -> Integers:
    """Return the instants that some `datetime64` stand for in a time scale."""
    days = labels.astype("datetime64[D]")
    mjd = (days - MJD_ZERO).astype(np.int64)
    of_day_ns = (labels - days).astype(np.int64)
    return gps_ns_from_labels(mjd, of_day_ns, scale)


def utc_labels(gps_ns: Integers) -> NDArray[Any]:
    """Return instants as `datetime64`, which has no leap second: one within it becomes its day's last moment."""
    mjd, of_day_ns = labels_from_gps_ns(gps_ns, "UTC")
    labels: NDArray[Any] = MJD_ZERO + mjd + np.minimum(of_day_ns, DAY_NS - 1).astype("timedelta64[ns]")
    return labels
