"""Positions as measurements: the fixes of an observation file, or the rows of an ephemeris."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from orbit.constants import DAY_S, LIGHT_SPEED_M_S
from orbit.diagnostics import InputError
from orbit.earth.frames import convert, earth_rotation
from orbit.earth.rotation import EarthRotation, gcrf_to_itrf
from orbit.earth.time import Instant
from orbit.estimation.problem import Rows, Span
from orbit.formats.observations import Observations
from orbit.formats.states import StateTable
from orbit.formats.variables import Status
from orbit.numerics.arrays import Booleans, Floats
from orbit.numerics.compiled import kernel
from orbit.numerics.vectors import add_scaled, apply_transposed, load, scale, store
from orbit.propagation.ephemeris import Ephemeris
from orbit.scenario.schema import Fit

SAMPLE_SIZE = 20_000
STEPS_PER_READ = 65_536
_FEWEST = 4


class Points(NamedTuple):
    seconds: Floats
    positions: Floats  # GCRF
    whitening: Floats

    def where(self, rows: Booleans | slice) -> "Points":
        return Points._make(column[rows] for column in self)


def chosen(fit: Fit, seconds: Floats, before_s: float) -> Booleans:
    """Which steps the scenario asks for. Times count from the file's first; `before_s` is the step before these."""
    elapsed = np.append(before_s, seconds) - fit.start_days * DAY_S + 1e-6
    wanted: Booleans = (elapsed[1:] >= 0) & (elapsed[1:] < (fit.span_days or np.inf) * DAY_S)
    if fit.spacing_s:
        wanted &= np.diff(np.floor(elapsed / fit.spacing_s)) > 0
    return wanted


class Positions:
    """`read` yields them in pieces, afresh for each pass, so that memory holds only a sample."""

    name, unit = "position", "m"

    def __init__(
        self, origin: str, read: Callable[[], Iterator[Points]], has_stated_errors: bool, is_from_navigator: bool
    ) -> None:
        self.is_from_navigator = is_from_navigator
        self._read, self.has_stated_errors = read, has_stated_errors
        self.sample = last = Points(np.empty(0), np.empty((0, 3)), np.empty((0, 3, 3)))
        self._count, stride = 0, 1
        for points in (points for points in read() if len(points.seconds)):
            thinned = points.where(slice(-self._count % stride, None, stride))
            self.sample = Points._make(map(np.concatenate, zip(self.sample, thinned, strict=True)))
            self._count, last = self._count + len(points.seconds), points.where(slice(-1, None))
            while len(self.sample.seconds) > SAMPLE_SIZE:
                self.sample, stride = self.sample.where(slice(None, None, 2)), 2 * stride
        if (self._count - 1) % stride:
            self.sample = Points._make(map(np.concatenate, zip(self.sample, last, strict=True)))
        self.sample_times, self._is_all = self.sample.seconds, stride == 1
        if (times := len(np.unique(self.sample_times.round(2)))) < _FEWEST:
            raise InputError(
                f"{origin} has {self._count} position{'s' * (self._count != 1)} to fit"
                f"{f', at only {times} time' + 's' * (times > 1) if times < self._count else ''}. An orbit needs "
                f"{_FEWEST} or more at different times. Check fit.start_days, fit.span_days and fit.spacing_s; "
                'a run with few fixes may do with fit.measurements = "pseudoranges".'
            )

    def rows(self, orbit: Ephemeris, own: Floats, span: Span, size: int, sample: bool) -> Iterator[Rows]:
        for piece in [self.sample] if sample or self._is_all else self._read():
            inside = piece.where((piece.seconds >= span[0]) & (piece.seconds <= span[1]))
            for start in range(0, len(inside.seconds), size):
                seconds, positions, whitening = inside.where(slice(start, start + size))
                yield Rows(seconds, positions - orbit.states(seconds)[:, :3], whitening, np.eye(3, 6)[None])


def _alike(count: int) -> Floats:
    return np.broadcast_to(np.eye(3), (count, 3, 3))


def table_positions(origin: str, table: StateTable, epoch: Instant, fit: Fit) -> Positions:
    seconds = epoch.seconds_to(table.gps_ns)
    rows = chosen(fit, seconds - seconds[0], -np.inf)
    positions = convert(epoch, seconds[rows], table.states[rows], table.frame, "GCRF")[:, :3]
    points = Points(seconds[rows], positions, _alike(len(positions)))
    return Positions(origin, lambda: iter([points]), has_stated_errors=False, is_from_navigator=False)


class Steps:
    """The time steps of an observation file, in pieces."""

    def __init__(self, observations: Observations, epoch: Instant, fit: Fit, size: int) -> None:
        self._observations, self._fit, self._size = observations, fit, size
        self._count = observations.count("time")
        origin, (self._first_s,) = observations.times(slice(1))
        self._shift_s = origin - epoch
        last_s = observations.times(slice(self._count - 1, None))[1][0]
        self.earth = earth_rotation(epoch, self._first_s + self._shift_s, last_s + self._shift_s)

    def __iter__(self) -> Iterator[tuple[slice, Floats, Booleans]]:
        """Each piece's rows, their tags in seconds from the epoch, and which of them the fit asks for."""
        before_s = -np.inf
        for start in range(0, self._count, self._size):
            rows = slice(start, start + self._size)
            tags = self._observations.times(rows)[1]
            yield rows, tags + self._shift_s, chosen(self._fit, tags - self._first_s, before_s)
            before_s = tags[-1] - self._first_s


def fix_positions(observations: Observations, epoch: Instant, fit: Fit) -> Positions:
    steps, weighted = Steps(observations, epoch, fit, STEPS_PER_READ), fit.weights == "covariance"

    def read() -> Iterator[Points]:
        for rows, tags, wanted in steps:
            fixed = observations.read("position", rows).astype(float)
            seconds = tags - observations.read("clock_bias", rows) / LIGHT_SPEED_M_S
            wanted &= np.isfinite(seconds + fixed.sum(axis=1)) & (observations.read("status", rows) == Status.FIX)
            covariance = observations.read("position_covariance", rows) if weighted else _alike(len(tags))
            points = _in_gcrf(steps.earth, seconds[wanted], fixed[wanted], np.array(covariance[wanted], dtype=float))
            yield points.where(np.isfinite(points.whitening[:, 2, 2]))

    return Positions(observations.name, read, has_stated_errors=weighted, is_from_navigator=True)


@kernel
def _in_gcrf(earth: EarthRotation, seconds: Floats, fixed: Floats, covariance: Floats) -> Points:
    """The whitening is L⁻¹·M, with L the covariance's Cholesky factor and M the rotation to ITRF."""
    points = Points(seconds, np.empty((len(seconds), 3)), np.empty((len(seconds), 3, 3)))
    for k in range(len(seconds)):
        m, c = gcrf_to_itrf(earth, seconds[k])[0], covariance[k]
        l00 = np.sqrt(c[0, 0])
        l10, l20 = c[1, 0] / l00, c[2, 0] / l00
        l11 = np.sqrt(c[1, 1] - l10 * l10)
        l21 = (c[2, 1] - l20 * l10) / l11
        l22 = np.sqrt(c[2, 2] - l20 * l20 - l21 * l21)
        first = scale(1 / l00, m[0])
        second = scale(1 / l11, add_scaled(m[1], -l10, first))
        store(points.positions, k, apply_transposed(m, load(fixed, k)))
        store(points.whitening[k], 0, first)
        store(points.whitening[k], 1, second)
        store(points.whitening[k], 2, scale(1 / l22, add_scaled(add_scaled(m[2], -l20, first), -l21, second)))
    return points
