"""Between mean elements and osculating states."""

import numpy as np

from orbit.numerics.arrays import Floats
from orbit.propagation.dsst.forces import AveragedForces
from orbit.propagation.dsst.samples import Background, bulge_motions
from orbit.propagation.dsst.short_period import ShortPeriods, short_period_motions, short_periods
from orbit.propagation.dsst.step import MeanStep, elements_at, take_step
from orbit.propagation.equinoctial import LONGITUDE, A, elements_of_states, states_of_elements

_MOST_PASSES = 12  # each gains a factor of ten at the least, and usually a thousand
_SETTLED_M = 1e-4
_STRAY = 1e-3  # in any element, with a in units of itself: an orbit so far from a step needs other short-period terms


def _sizes(differences: Floats, a: float) -> Floats:
    """Return the largest element of each row of differences, with a in units of itself."""
    scaled = np.abs(differences)
    scaled[:, A] /= a
    sizes: Floats = scaled.max(axis=1)
    return sizes


def with_bulge_motion(background: Background, seconds: Floats, elements: Floats) -> Floats:
    """Return the GCRF states of y + η₁(y), for rows of y."""
    osculating = elements + bulge_motions(background, seconds, elements)
    return states_of_elements(osculating, background.gm, background.sense)


def without_bulge_motion(background: Background, seconds: Floats, states: Floats) -> Floats:
    """Return the y of some GCRF states."""
    osculating = elements_of_states(states, background.gm, background.sense)
    elements = osculating
    for _ in range(_MOST_PASSES):
        before = elements
        elements = osculating - bulge_motions(background, seconds, elements)
        if np.abs(elements[:, A] - before[:, A]).max() < _SETTLED_M:
            break
    return elements


def osculating_states(background: Background, step: MeanStep, terms: ShortPeriods, seconds: Floats) -> Floats:
    """Return the GCRF states at some times within a step."""
    mean = elements_at(step, seconds)
    motions = short_period_motions(terms, seconds, mean[:, LONGITUDE].copy())
    return with_bulge_motion(background, seconds, mean + motions)


def step_from_state(forces: AveragedForces, t: float, state: Floats, direction: float) -> MeanStep | None:
    """Return the step whose osculating orbit starts at a GCRF state; or None if the orbit changes too fast there."""
    now = np.array([t])
    wanted = without_bulge_motion(forces.background, now, state[None])
    mean = wanted
    for _ in range(_MOST_PASSES):
        step = take_step(forces, t, mean[0], direction)
        if step is None:
            return None
        before = mean
        mean = wanted - short_period_motions(short_periods(forces, step), now, mean[:, LONGITUDE].copy())
        if mean[0, A] * _sizes(mean - before, mean[0, A])[0] < _SETTLED_M:
            break
    return step


def mean_elements_of(forces: AveragedForces, seconds: Floats, states: Floats) -> Floats:
    """Return a row of mean elements for each GCRF state of an orbit, in time order.

    A step from one row gives the short-period terms of those after it, until they pass its end or stray from it, as
    after a burn. Where the orbit changes too fast for a step, only J2's terms are taken off.
    """
    elements = without_bulge_motion(forces.background, seconds, states)
    first = 0
    while first < len(seconds):
        step = take_step(forces, float(seconds[first]), elements[first].copy())
        if step is None:
            first += 1
            continue
        stop = first + _rows_near(step, seconds[first:], elements[first:])
        terms = short_periods(forces, step)
        longitudes = elements[first:stop, LONGITUDE].copy()
        longitudes -= short_period_motions(terms, seconds[first:stop], longitudes)[:, LONGITUDE]
        elements[first:stop] -= short_period_motions(terms, seconds[first:stop], longitudes)
        first = stop
    return elements


def _rows_near(step: MeanStep, seconds: Floats, elements: Floats) -> int:
    """Return how many rows, from the one at which a step starts, are within it and keep near its slow elements."""
    count = int(np.searchsorted(seconds, step.start_s + step.length_s, side="right"))
    differences = elements[:count] - elements_at(step, seconds[:count])
    strays = np.flatnonzero(_sizes(differences[:, :LONGITUDE], step.elements[A]) > _STRAY)
    return int(strays[0]) if len(strays) else count
