"""A semi-analytic orbit: steps of mean elements, with arcs by Cowell's method where nothing can be averaged."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from orbit.diagnostics import DataWarning
from orbit.earth.time import Instant
from orbit.numerics.arrays import Floats, Integers
from orbit.propagation.dsst.conversion import mean_elements_of, osculating_states
from orbit.propagation.dsst.forces import AveragedForces
from orbit.propagation.dsst.short_period import ShortPeriods, short_periods
from orbit.propagation.dsst.step import MeanStep, elements_at
from orbit.propagation.ephemeris import REACH_S
from orbit.propagation.equinoctial import ELEMENT_COUNT, states_of_elements
from orbit.propagation.trajectory import Trajectory

Stretch = MeanStep | Trajectory  # one arc of the orbit

_MOST_KEPT_STEPS = 4  # whose short-period terms are at hand


class DsstOrbit:
    """An orbit as arcs in time order. A step's short-period terms are worked out when it is asked for a state."""

    def __init__(self, forces: AveragedForces, arcs: Sequence[Stretch], edges_s: Floats) -> None:
        self.edges_s = edges_s  # the times between which the arcs hold
        self._forces = forces
        self._arcs = arcs
        self._kept: dict[int, ShortPeriods] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_kept": {}}

    @property
    def epoch(self) -> Instant:
        """The instant from which times are counted."""
        return self._forces.world.epoch

    @property
    def gm(self) -> float:
        """The field's GM, with which the elements are defined."""
        return self._forces.background.gm

    @property
    def breaks_s(self) -> Floats:
        """The times at which the velocity or a burn's acceleration jumps."""
        return np.unique(np.concatenate([[], *(arc.breaks_s for arc in self._arcs if isinstance(arc, Trajectory))]))

    def states(self, seconds: Floats) -> Floats:
        """Return a row of GCRF position and velocity for each time; NaN beyond the orbit's reach."""
        states = np.full((len(seconds), 6), np.nan)
        for place, rows, times in self._by_arc(seconds):
            arc = self._arcs[place]
            if isinstance(arc, Trajectory):
                states[rows] = arc.states(times)
            else:
                states[rows] = osculating_states(self._forces.background, arc, self._terms(place, arc), times)
        return states

    def mean_states(self, seconds: Floats) -> Floats:
        """Return, for times in order, the GCRF states that the mean elements would give if they were osculating."""
        elements = np.full((len(seconds), ELEMENT_COUNT), np.nan)
        for place, rows, times in self._by_arc(seconds):
            arc = self._arcs[place]
            if isinstance(arc, Trajectory):
                elements[rows] = mean_elements_of(self._forces, times, arc.states(times))
            else:
                elements[rows] = elements_at(arc, times)
        background = self._forces.background
        return states_of_elements(elements, background.gm, background.sense)

    def _by_arc(self, seconds: Floats) -> Iterator[tuple[int, Integers, Floats]]:
        """Yield the place of each arc that holds any of some times, the rows of those, and the times themselves."""
        times = np.asarray(seconds, dtype=float)
        known = np.flatnonzero((times >= self.edges_s[0] - REACH_S) & (times <= self.edges_s[-1] + REACH_S))
        places = np.searchsorted(self.edges_s[1:-1], times[known], side="right")
        order = np.argsort(places, kind="stable")
        distinct, firsts = np.unique(places[order], return_index=True)
        for place, rows in zip(distinct.tolist(), np.split(known[order], firsts[1:]), strict=False):
            yield place, rows, times[rows]

    def _terms(self, place: int, step: MeanStep) -> ShortPeriods:
        """Return the short-period terms of the step in one place among the arcs."""
        if place not in self._kept:
            if len(self._kept) >= _MOST_KEPT_STEPS:
                del self._kept[next(iter(self._kept))]
            with warnings.catch_warnings(action="ignore", category=DataWarning):  # the step itself gave them
                self._kept[place] = short_periods(self._forces, step)
        return self._kept[place]
