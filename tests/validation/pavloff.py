"""The numerical cases of Pavloff's three papers."""

import tempfile
from pathlib import Path

import numpy as np

import gpssim
import orbit
from orbit.scenario.loading import load
from orbit.scenario.schema import Scenario
from orbit.setup.network import schedule_measurements
from support import variables

PLACE = {"orbit.range_km": 37_850, "orbit.azimuth_deg": 205}
NAMES = ["SE", "SW", "NE", "NW"]


def swept_km(key, values, overrides=PLACE):
    result = orbit.accuracy("cei-geo", sweep=(key, values), overrides=overrides | {"accuracy.trials": 0})
    return [case.covariance.position_rss_m / 1e3 if case.determined else np.inf for case in result.sweep]


def listed(values):
    return ", ".join("undetermined" if np.isinf(value) else f"{value:.3g}" for value in values)


def both_km(scenario):
    result = orbit.accuracy(scenario, overrides={"accuracy.trials": 10_000})
    return f"{result.covariance.position_rss_m / 1e3:.3g}; Monte Carlo {result.monte_carlo.position_rss_m / 1e3:.3g}"


def radars_km(is_weighted):
    """The radars' error by covariance. Appendix B's listing has no weights: a kilometre counts as much as a degree."""
    truth, all_series = schedule_measurements(load(Scenario, "radar-geo"), at_epoch=True)
    sizes = np.array([1e3 if series.kind.is_range else np.radians(1) for series in all_series])
    partials = np.array([series.compute(truth).by_state[0, :3] for series in all_series])
    sigmas = np.array([series.sigma for series in all_series])
    weights = 1 / (sigmas if is_weighted else sizes)
    gain = np.linalg.pinv(weights[:, None] * partials) * weights
    return np.linalg.norm(gain * sigmas) / 1e3


def table():
    yield from ("| Case | Published | Ours |", "|---|---|---|")
    yield f"| The square, 0.4 ps (km) | 3.2 | {both_km('cei-geo')} |"
    orders = [NAMES[k:] + NAMES[:k] for k in range(4)]
    yield f"| Each station as the common one (km) | 3.2 for all | {listed(swept_km('tracking.measurements.0.observers', orders, {}))} |"
    yield f"| Range of 10, 20, 30, 40 thousand km (km) | rises | {listed(swept_km('orbit.range_km', [1e4, 2e4, 3e4, 4e4]))} |"
    yield f"| Azimuth of 135°, 180°, 225°, 270° (km) | least at 135° and 225°, most at 180° and 270° | {listed(swept_km('orbit.azimuth_deg', [135, 180, 225, 270]))} |"
    yield f"| Elevation of 10°, 30°, 60°, 90° (km) | rises; degenerate at 90° | {listed(swept_km('orbit.elevation_deg', [10, 30, 60, 90]))} |"
    wet = swept_km("orbit.elevation_deg", range(10, 70, 10), PLACE | {"tracking.errors.troposphere": "consider"})
    yield f"| With the troposphere, 10° to 60° by 10° (km) | least near 30° | {listed(wet)} |"
    yield f"| Three radars, weighted (km) | none | {both_km('radar-geo')} |"
    yield f"| Three radars, without weights (km) | 3.9 | {radars_km(is_weighted=False):.3g} |"
    yield f"| Long baselines, 320 ps (km) | none | {both_km('vlbi-geo')} |"
    with tempfile.TemporaryDirectory() as folder:
        run = gpssim.run("iridium", Path(folder) / "iridium.nc")
        yield f"| Iridium: share of time with four satellites | 0.83 | {run.four_or_more:.2f} |"
        pdop = np.nanmedian(variables(run.path)["pdop"])
        yield f"| Iridium: PDOP, and a fix's error for 3 m ranges (m) | 2 to 3; 9 | median {pdop:.1f}; {3 * pdop:.0f} |"
        arcs = orbit.accuracy(
            run.path, sweep=("fit.span_days", [4.1 / 24, 10.1 / 24, 1]), overrides={"accuracy.trials": 0}
        )
        errors = [np.sqrt(np.mean(np.square(arc.covariance.position_over_time_m))) for arc in arcs.sweep]
        yield f"| Iridium: hourly ranges for 4, 10, 24 h, RMS over the arc (m) | 3, 1.5, about 1.5 | {listed(errors)} |"
