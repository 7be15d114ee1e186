"""How far a fit's true error exceeds its formal one when the range errors are correlated or biased."""

import tempfile
from pathlib import Path

import numpy as np

import gpssim
import orbit
from orbit.formats.ephemeris_file import read_ephemeris
from orbit.scenario.loading import load
from orbit.scenario.schema import Scenario
from orbit.setup.truth import truth_orbit

LIGHT = {"forces.degree": 8, "forces.drag": "none", "time.duration_days": 2, "output.signals": False}


def ratio(overrides, seeds=30):
    truth, squares = truth_orbit(load(Scenario, "borealis-noon", LIGHT), 86400.0), []
    with tempfile.TemporaryDirectory() as folder:
        run, fitted = Path(folder) / "run.nc", Path(folder) / "fit.nc"
        for seed in range(seeds):
            gpssim.run("borealis-noon", run, overrides=LIGHT | overrides | {"errors.seed": seed}, overwrite=True)
            fit = orbit.fit(run, fitted, overwrite=True)
            start = truth.epoch.seconds_to(read_ephemeris(fitted).gps_ns[:1])
            miss = [parameter.value for parameter in fit.parameters.values()] - truth.states(start)[0]
            squares.append(miss @ np.linalg.solve(fit.covariance, miss) / 6)
    return np.mean(squares) ** 0.5


def table():
    steps_s = (10, 60, 240, 900)
    yield "| Errors | " + " | ".join(f"{step_s} s steps" for step_s in steps_s) + " |"
    yield "|---|" + "--:|" * len(steps_s)
    for label, ionosphere in (("Dither", "none"), ("Dither and ionosphere", "uniform")):
        ratios = [ratio({"time.step_s": step_s, "errors.ionosphere": ionosphere}) for step_s in steps_s]
        yield f"| {label} | " + " | ".join(f"{value:.1f}" for value in ratios) + " |"
