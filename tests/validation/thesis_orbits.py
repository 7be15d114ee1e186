"""The thesis's mean orbit errors over a 14-day fit, beside our median over seeds."""

import statistics
import tempfile
from pathlib import Path

from validation.thesis_fixes import settings

import gpssim
import orbit

CASES = {
    ("borealis-noon", "both, masked", 240): 2.19,
    ("borealis-noon", "zenith", 240): 6.92,
    ("borealis-noon", "both", 240): 28.4,
    ("borealis-noon", "nadir", 240): 340,
    ("borealis-midnight", "both, masked", 240): 1.63,
    ("molniya", "both, masked", 240): 16.3,
    ("concordia", "both, masked", 900): 2.80,
}


def median_errors_m(case, variants, seeds):
    scenario, antennas, step_s = case
    errors = []
    with tempfile.TemporaryDirectory() as folder:
        observations, fit = Path(folder) / "run.nc", Path(folder) / "fit.nc"
        for seed in range(1, seeds + 1):
            overrides = settings(antennas) | {"time.step_s": step_s, "errors.seed": seed, "output.signals": False}
            gpssim.run(scenario, observations, overrides=overrides, overwrite=True)
            for variant in variants:
                orbit.fit(observations, fit, overrides=variant, overwrite=True)
                errors.append(orbit.compare(fit, observations).fit_span.position_mean_m)
    return [statistics.median(errors[k :: len(variants)]) for k in range(len(variants))]


def table():
    yield "| Scenario | Antennas | Step (s) | Thesis (m) | Equal weights (m) | ratio | Covariance weights (m) |"
    yield "|---|---|--:|--:|--:|--:|--:|"
    for case, theirs in CASES.items():
        equal, weighted = median_errors_m(case, [{"fit.weights": "equal"}, {}], 15)
        ours = f"{equal:.3g} | {equal / theirs:.2f} | {weighted:.3g}"
        yield f"| `{case[0]}` | {case[1]} | {case[2]} | {theirs} | {ours} |"
