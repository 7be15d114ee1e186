"""Fourteen days in each atmosphere, with the default forces.

A new process has sampled none of NRLMSISE-00's table ("cold"). A fit's later iterations find it kept ("warm").
"""

import time

import numpy as np

from orbit.constants import DAY_S
from orbit.forces import msis
from orbit.propagation.propagator import Propagator
from orbit.scenario.loading import load
from orbit.scenario.schema import Scenario
from orbit.setup.forces import force_inputs
from orbit.setup.truth import epoch_of, truth_orbit

SPAN_S = 14 * DAY_S
REPEATS = 9
CASES = {  # the keys, and whether the table is kept
    "Jacchia-Roberts": ({"forces.drag": "jacchia-roberts"}, True),
    "NRLMSISE-00 cold": ({}, False),
    "warm": ({}, True),
    "storm-time cold": ({"forces.storm_time": True}, False),
}


def seconds_for(settings, state, solved, is_warm):
    """The wall time of one propagation."""
    if not is_warm:
        msis._kept_shells.clear()
    start = time.perf_counter()
    propagator = Propagator(force_inputs(settings), epoch_of(settings), 0.0, SPAN_S)
    propagator.propagate(0.0, state, (0.0, SPAN_S), solved=solved)
    return time.perf_counter() - start


def main():
    for name in ("leo", "borealis-noon"):
        (state,) = truth_orbit(load(Scenario, name), 1.0).states(np.zeros(1))
        cases = [(load(Scenario, name, overrides), is_warm) for overrides, is_warm in CASES.values()]
        for solved in (None, ("cd", "cr")):
            # The cases take turns, so that a busy moment falls on all alike.
            turns = [[seconds_for(each, state, solved, is_warm) for each, is_warm in cases] for _ in range(REPEATS)]
            times = [f"{case} {median:.3f} s" for case, median in zip(CASES, np.median(turns, axis=0), strict=True)]
            print(f"{name}, {'with' if solved else 'without'} partial derivatives: {', '.join(times)}")
