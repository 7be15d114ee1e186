"""The pseudoranges of an observation file as measurements. The receiver's clock is a new unknown at every step."""

import functools
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from orbit.constants import LIGHT_SPEED_M_S
from orbit.diagnostics import InputError
from orbit.earth.rotation import EarthRotation, gcrf_to_itrf
from orbit.earth.time import Instant
from orbit.estimation.measurements.positions import Steps, fix_positions
from orbit.estimation.problem import Rows, Span
from orbit.formats.observations import GROUP_DELAY_NAMES, Observations, corrected_ranges
from orbit.numerics.arrays import Booleans, Floats, Integers
from orbit.numerics.compiled import kernel
from orbit.numerics.trilateration import trilaterate
from orbit.numerics.vectors import add_scaled, apply, apply_transposed, cross, dot, load, norm, scale, store, subtract
from orbit.propagation.ephemeris import Ephemeris
from orbit.scenario.schema import Fit

_STEPS_PER_READ, _SAMPLE_STEPS = 16_384, 8192
_FEWEST_DIFFERENCES = 8
_OPTIONAL = {*GROUP_DELAY_NAMES, "range_sigma", "used"}


class _Signals(NamedTuple):
    tags: Floats  # the receiver's, for each signal
    transmitters: Floats
    ranges: Floats
    sigmas: Floats

    def where(self, rows: Booleans | slice) -> "_Signals":
        return _Signals._make(column[rows] for column in self)

    def starts(self) -> Integers:
        """Of each step's signals, and then the end."""
        return (
            np.flatnonzero(np.diff(self.tags, prepend=-np.inf, append=np.inf)) if len(self.tags) else np.zeros(1, int)
        )

    def every(self, stride: int) -> "_Signals":
        counts = np.diff(self.starts())
        return self.where(np.repeat(np.arange(len(counts)) % stride == 0, counts))


class Pseudoranges:
    """A step with one satellite says nothing once its clock is eliminated, and is left out."""

    name, unit = "pseudorange", "m"
    is_from_navigator = True

    def __init__(self, observations: Observations, epoch: Instant, fit: Fit) -> None:
        if "pseudorange" not in observations.variables:
            raise InputError(f"{observations.name} holds no signals to fit. Run it again with output.signals = true.")
        self._observations, self._steps = observations, Steps(observations, epoch, fit, _STEPS_PER_READ)
        self._fixes = functools.partial(fix_positions, observations, epoch, fit)
        self.has_stated_errors = fit.weights == "covariance"
        self._sample, stride = _Signals(np.empty(0), np.empty((0, 3)), np.empty(0), np.empty(0)), 1
        last = self._sample
        for piece in (piece for piece in self._read() if len(piece.tags)):
            self._sample = _Signals._make(map(np.concatenate, zip(self._sample, piece.every(stride), strict=True)))
            while len(self._sample.starts()) > _SAMPLE_STEPS:
                self._sample, stride = self._sample.every(2), 2 * stride
            last = piece
        self.sample_times, self._is_all = np.unique(np.append(self._sample.tags, last.tags[-1:])), stride == 1
        if len(self._sample.tags) - len(self.sample_times) < _FEWEST_DIFFERENCES or len(self.sample_times) < 3:
            raise InputError(
                f"{observations.name} has only {len(self.sample_times)} steps with two or more satellites to fit, "
                "which are too few for an orbit. Check fit.start_days, fit.span_days and fit.spacing_s."
            )

    def _read(self) -> Iterator[_Signals]:
        observations, read = self._observations, 0
        bands = observations.read("frequency"), observations.read("band_weight")
        names = ["pseudorange", "transmitter_position", "transmitter_clock", *(_OPTIONAL & observations.variables)]
        for steps, tags, wanted in self._steps:
            counts = observations.read("n_signals", steps).astype(np.int64)
            rows, read = slice(read, read + counts.sum()), read + counts.sum()
            if not (wanted & (counts > 0)).any():
                continue
            columns = {name: observations.read(name, rows) for name in names}
            ranges, step = corrected_ranges(columns, *bands), np.repeat(np.arange(len(counts)), counts)
            sigmas = columns.get(
                "range_sigma", np.full(len(ranges), float(observations.attributes.get("range_sigma_m", 1.0)))
            )
            kept = wanted[step] & np.isfinite(ranges + sigmas) & (columns.get("used", 1) > 0)
            kept &= np.bincount(step[kept], minlength=len(counts))[step] > 1
            sigmas = sigmas if self.has_stated_errors else np.ones(len(ranges))
            yield _Signals(tags[step], columns["transmitter_position"], ranges, sigmas).where(kept)

    def rows(self, orbit: Ephemeris, own: Floats, span: Span, size: int, sample: bool) -> Iterator[Rows]:
        for piece in [self._sample] if sample or self._is_all else self._read():
            inside = piece.where((piece.tags >= span[0]) & (piece.tags <= span[1]))
            edges = inside.starts()
            for at in range(0, len(edges) - 1, size // 4):
                starts = edges[at : at + size // 4 + 1]
                signals, starts = inside.where(slice(starts[0], starts[-1])), starts - starts[0]
                residuals, partials = _linearised(
                    self._steps.earth, signals, starts, orbit.states(signals.tags[starts[:-1]])
                )
                clocks = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
                yield Rows(
                    signals.tags, residuals[:, None], 1 / signals.sigmas[:, None, None], partials[:, None], None, clocks
                )

    def rough_positions(self) -> tuple[Floats, Floats]:
        """For a first guess: the fixes, or if they are rare, from three satellites with the clock taken as right."""
        starts = self._sample.starts()
        starts, counts = starts[:-1][np.diff(starts) >= 3], np.diff(starts)
        if np.sum(counts >= 4) > len(starts) / 2:
            with suppress(InputError):
                return self._fixes().sample[:2]
        positions = _trilaterated(self._steps.earth, self._sample, starts)
        known = np.isfinite(positions[:, 0])
        return self._sample.tags[starts][known], positions[known]


@kernel
def _linearised(earth: EarthRotation, signals: _Signals, starts: Integers, states: Floats) -> tuple[Floats, Floats]:
    """The residuals, less their step's median, and their partial derivatives by the GCRF state at the tag.

    The median is the clock's offset, and that long before the tag the signals arrived.
    """
    residuals, partials = np.empty(len(signals.tags)), np.zeros((len(signals.tags), 6))
    for step in range(len(states)):
        first, stop = starts[step], starts[step + 1]
        to_itrf, spin = gcrf_to_itrf(earth, signals.tags[first])
        position = apply(to_itrf, load(states, step))
        velocity, clock = subtract(apply(to_itrf, load(states, step, 3)), cross(spin, position)), 0.0
        for _ in range(2):
            receiver = add_scaled(position, -clock / LIGHT_SPEED_M_S, velocity)
            for k in range(first, stop):
                line = subtract(receiver, load(signals.transmitters, k))
                residuals[k] = signals.ranges[k] - norm(line)
                store(partials, k, apply_transposed(to_itrf, scale(1 / norm(line), line)))
            clock = np.median(residuals[first:stop])
        for k in range(first, stop):
            residuals[k] -= clock
    return residuals, partials


@kernel
def _trilaterated(earth: EarthRotation, signals: _Signals, starts: Integers) -> Floats:
    """Of the two points, the one more nearly in the beams, which point at the Earth."""
    positions = np.empty((len(starts), 3))
    for row in range(len(starts)):
        k = starts[row]
        a, b, c = load(signals.transmitters, k), load(signals.transmitters, k + 1), load(signals.transmitters, k + 2)
        one, other = trilaterate(a, b, c, (signals.ranges[k], signals.ranges[k + 1], signals.ranges[k + 2]))
        position = one if dot(subtract(one, other), add_scaled(add_scaled(a, 1.0, b), 1.0, c)) < 0 else other
        store(positions, row, apply_transposed(gcrf_to_itrf(earth, signals.tags[k])[0], position))
    return positions
