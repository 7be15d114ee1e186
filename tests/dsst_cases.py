"""The five orbits for which Orekit's DSST gives reference values, and others that try the theory, as scenarios."""

import numpy as np

from orbit.propagation.matching import match_dsst
from orbit.scenario.loading import load
from orbit.scenario.orbit_table import ELEMENT_KEYS
from orbit.scenario.schema import Scenario
from orbit.setup.forces import force_inputs
from orbit.setup.initial_state import dsst_start
from orbit.setup.truth import epoch_of, flight_of, truth_orbit
from support import reference

DAY_S = 86400.0
THESIS_EPOCH, EPOCH = "1999-04-21T01:48:00", "2020-06-01T00:00:00"
OF_OREKIT = {  # the epoch, and the mean elements
    "borealis": (THESIS_EPOCH, 10496.882, 0.332088, 116.565, 28.3, 270, 0),
    "concordia": (THESIS_EPOCH, 14428.138, 0.0001, 0.01, 0, 0, 0),
    "molniya": ("1995-01-01T11:03:28.656576", 26468.137, 0.742024, 63.435, 0, 270, 0),
    "sso": (EPOCH, 7078.137, 0.001, 98.188, 47, 90, 0),
    "geo": (EPOCH, 42166.26, 0.0002, 0.05, 0, 0, 280),
}
ORBITS = OF_OREKIT | {
    "station": (EPOCH, 6778.137, 0.0005, 51.6, 10, 20, 30),
    "equatorial": (EPOCH, 6978, 0, 0, 0, 0, 0),
    "retrograde": (EPOCH, 6978, 0, 180, 0, 0, 0),
    "critical": (EPOCH, 7500, 0.05, 63.4349, 10, 45, 30),
    "repeating": (EPOCH, 6945, 0.001, 97.6, 0, 0, 0),
    "gps": (EPOCH, 26560, 0.01, 55, 10, 20, 30),
    "gto": (EPOCH, 24400, 0.728, 7, 10, 20, 30),
    "two-day": (EPOCH, 66900, 0.8, 60, 10, 20, 30),
}
GRAVITY_ALONE = {"drag": "none", "radiation_pressure": False, "solid_tides": False}


def tables(case, days=14, propagator="dsst", **forces):
    """A scenario with the field, the Sun and the Moon, unless `forces` adds more. It has a step a day."""
    epoch, *elements = ORBITS[case]
    return {
        "time": {"epoch": epoch, "duration_days": days + 0.5, "step_s": DAY_S},
        "orbit": {"elements": "mean", "propagator": propagator, **dict(zip(ELEMENT_KEYS, elements, strict=True))},
        "spacecraft": {"mass_kg": 1250, "area_m2": 43.3, "cd": 2.2, "cr": 1.3},
        "forces": GRAVITY_ALONE | forces,
    }


def cowell_fit_m(case, days=14, **forces):
    """The RMS distance from DSST's orbit of the Cowell orbit that best fits it, at every 900 s or less."""
    scenario = load(Scenario, tables(case, days, **forces), None)
    inputs = force_inputs(scenario)
    start = dsst_start(scenario.orbit, epoch_of(scenario), inputs)
    return match_dsst(start.state, inputs, epoch_of(scenario), days * DAY_S).rms_m


def from_one_state(case, overrides=None, **forces):
    """DSST's and Cowell's states at every 900 s of 14 days, with the elements read as osculating."""
    start = {"orbit.elements": "osculating"} | (overrides or {})
    scenarios = (load(Scenario, tables(case, 14, name, **forces), start) for name in ("dsst", "cowell"))
    return [truth_orbit(scenario, 14 * DAY_S).states(900.0 * np.arange(1345)) for scenario in scenarios]


def largest_distance_m(ours, cowell):
    return np.linalg.norm((ours - cowell)[:, :3], axis=1).max()


def orekit_year(case, degree):
    """Orekit's a in km, e and i in degrees, on each day of a year."""
    rows = reference(f"dsst/dsst_mean_{case}_{degree}.csv")
    a, k, h, q, p = (np.array([row[name] for row in rows]) for name in ("a_m", "k_ex", "h_ey", "q_hx", "p_hy"))
    return a / 1e3, np.hypot(k, h), np.degrees(2 * np.arctan(np.hypot(q, p)))


def lifetime_days(propagator, drag, overrides=None, most_days=365):
    """From 400 km, unless overridden, under every force, through the storms of October 2003."""
    scenario = tables("station", most_days, propagator, drag=drag, radiation_pressure=True, solid_tides=True)
    scenario["time"]["epoch"] = "2003-09-20T00:00:00"
    return flight_of(load(Scenario, scenario, overrides), most_days * DAY_S).reentry.t / DAY_S
