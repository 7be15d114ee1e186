"""The state from which a numerical orbit stays nearest to a path that is given in another way."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from orbit.attitude.attitude import Attitude
from orbit.diagnostics import InputError
from orbit.earth.time import Instant
from orbit.forces.force import ForceInputs
from orbit.numerics.arrays import Floats
from orbit.propagation.dsst.propagator import DsstStart, propagate_dsst
from orbit.propagation.propagator import ParameterValues, Propagator

_SAMPLE_COUNT = 361  # over twenty in each revolution of the lowest orbit, for an arc of a day
_LONGEST_SPACING_S = 900.0  # between those of a longer arc
_MOST_PASSES = 10  # three usually do
_SETTLED_M = 0.1  # the most by which the last correction may move the orbit


class Match(NamedTuple):
    """A GCRF state at the epoch, and how far its orbit is from the path."""

    state: Floats
    rms_m: float


def match_path(path: Callable[[Floats], Floats], inputs: ForceInputs, epoch: Instant, reach_s: float) -> Match:
    """Return the least-squares fit of a coasting orbit to a path's positions, from `reach_s` before an epoch to after.

    `path` gives GCRF states at seconds from the epoch. With the epoch in the middle, a difference in drag between the
    two leaves the period there unbiased. Raises PropagationFailed.
    """
    return _match_at(np.linspace(-reach_s, reach_s, _SAMPLE_COUNT), path, inputs, epoch)


def match_dsst(mean_state: Floats, inputs: ForceInputs, epoch: Instant, stop_s: float) -> Match:
    """Return the fit of a coasting orbit to the semi-analytic one, from an epoch to a time (Neelon 1999, 3.1).

    `mean_state` is the GCRF state that the mean elements would give if they were osculating. Raises PropagationFailed.
    """
    start = DsstStart(mean_state, is_mean=True)
    dsst = propagate_dsst(_coasting(inputs), epoch, start, (0.0, stop_s), ParameterValues())
    sample_count = max(_SAMPLE_COUNT, 1 + math.ceil(stop_s / _LONGEST_SPACING_S))
    return _match_at(np.linspace(0.0, stop_s, sample_count), dsst.states, inputs, epoch)


def _match_at(seconds: Floats, path: Callable[[Floats], Floats], inputs: ForceInputs, epoch: Instant) -> Match:
    """Return the fit to a path's positions at some times in order, whose span holds the epoch."""
    span_s = (float(seconds[0]), float(seconds[-1]))
    wanted = path(seconds)[:, :3]
    propagator = Propagator(_coasting(inputs), epoch, *span_s)
    (state,) = path(np.zeros(1))
    for _ in range(_MOST_PASSES):
        orbit = propagator.propagate(0.0, state, span_s, solved=())
        misses = (wanted - orbit.states(seconds)[:, :3]).ravel()
        by_state = orbit.partials(seconds)[:, :3, :6].reshape(-1, 6)
        correction, *_ = np.linalg.lstsq(by_state, misses)
        state = state + correction
        if np.abs(by_state @ correction).max() < _SETTLED_M:
            break
    return Match(state, math.sqrt(misses @ misses / len(seconds)))


def _coasting(inputs: ForceInputs) -> ForceInputs:
    """Return the forces without the burns, and fit to serve outside the run."""

    def attitude_if_known(epoch: Instant, start_s: float, stop_s: float) -> Attitude | None:
        """Return the attitude; or None, for the orbit frame, if its file stops short. The run names any true fault."""
        try:
            return inputs.attitude_over(epoch, start_s, stop_s) if inputs.attitude_over else None
        except InputError:
            return None

    return replace(inputs, burns=(), attitude_over=attitude_if_known)
