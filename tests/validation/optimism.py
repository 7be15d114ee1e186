"""How far a fit's true error exceeds its formal one when the range errors are correlated or biased."""

import numpy as np

import gpssim
import orbit
from orbit.earth.time import Instant
from orbit.scenario.loading import load
from orbit.scenario.schema import Scenario
from orbit.setup.truth import truth_orbit

LIGHT = {"forces.degree": 8, "forces.drag": "none", "time.duration_days": 2, "output.signals": False}


def ratio(overrides, seeds=30):
    truth = truth_orbit(load(Scenario, "borealis-noon", LIGHT), 86400.0)
    squares = []
    for seed in range(seeds):
        fit = orbit.fit(gpssim.simulate("borealis-noon", LIGHT | overrides | {"errors.seed": seed}))
        start_s = Instant.parse(fit.epoch, "UTC") - truth.epoch
        miss = [parameter.value for parameter in fit.parameters.values()] - truth.states(np.array([start_s]))[0]
        squares.append(miss @ np.linalg.solve(fit.covariance, miss) / 6)
    return np.mean(squares) ** 0.5


def table():
    steps_s = (10, 60, 240, 900)
    yield "| Errors | " + " | ".join(f"{step_s} s steps" for step_s in steps_s) + " |"
    yield "|---|" + "--:|" * len(steps_s)
    for label, ionosphere in (("Dither", "none"), ("Dither and ionosphere", "uniform")):
        ratios = [ratio({"time.step_s": step_s, "errors.ionosphere": ionosphere}) for step_s in steps_s]
        yield f"| {label} | " + " | ".join(f"{value:.1f}" for value in ratios) + " |"
