"""What a fit says of a burn that it does not model. The orbits are two-body, so a burn is a new ellipse."""

import re
from pathlib import Path

import numpy as np
import pytest
from samples import EPOCH, KEPLER

import gpssim
import orbit
from orbit.earth.time import Instant
from orbit.propagation.elements import orbit_frames
from orbit.propagation.kepler import two_body_states
from support import heard

pytestmark = pytest.mark.usefixtures("here")
POINT_MASS = {f"forces.{key}": False for key in ("sun", "moon", "radiation_pressure", "solid_tides")}
POINT_MASS |= {"forces.degree": 0, "forces.drag": "none"}
SECONDS = np.arange(0.0, 86_400, 60)


def states_with_burn(burn_s, dv_m_s):
    states, at_burn = KEPLER.states(SECONDS), KEPLER.states(np.array([burn_s]))
    at_burn[0, 3:] += np.array(dv_m_s) @ orbit_frames(at_burn)[0]
    states[burn_s < SECONDS] = two_body_states(at_burn[0], SECONDS[burn_s < SECONDS] - burn_s)
    return states


def written(states, noise_m=3.0):
    positions = states[:, :3] + np.random.default_rng(1).normal(0, noise_m, (len(states), 3))
    rows = (f"{(EPOCH + t).iso()},{x:.4f},{y:.4f},{z:.4f}\n" for t, (x, y, z) in zip(SECONDS, positions, strict=True))
    Path("a.csv").write_text("utc,x_gcrf_m,y_gcrf_m,z_gcrf_m\n" + "".join(rows))
    return "a.csv"


def warnings_of(source, **settings):
    with heard() as said:
        orbit.fit(source, "fit.nc", overrides=POINT_MASS | settings, overwrite=True)
    return said


def time_in(warning):
    return Instant.parse(re.search(r"likely a manoeuvre at about (\S+)", warning)[1], "UTC") - EPOCH


@pytest.mark.parametrize("burn_s", [1500.0, 20_000.0, 43_000.0, 70_000.0, 85_500.0])
@pytest.mark.parametrize("dv_m_s", [(0, 0.1, 0), (0, -3, 0), (0.5, 0, 0), (0, 0, 1)], ids=str)
def test_a_burn_is_reported_with_its_time_and_size(burn_s, dv_m_s):
    (warning,) = warnings_of(written(states_with_burn(burn_s, dv_m_s)))
    assert time_in(warning) == pytest.approx(burn_s, abs=300)
    assert float(re.search(r"impulse of (\S+) m/s", warning)[1]) == pytest.approx(np.linalg.norm(dv_m_s), rel=0.2)


def test_the_keys_that_the_warning_gives_fit_one_side():
    (warning,) = warnings_of(source := written(states_with_burn(60_000.0, (0, 1, 0))), **{"fit.start_days": 0.1})
    span_days, start_days = map(float, re.search(r"under (\S+), or fit.start_days over (\S+)\.$", warning).groups())
    assert warnings_of(source, **{"fit.start_days": 0.1, "fit.span_days": span_days - 0.002}) == []
    assert warnings_of(source, **{"fit.start_days": start_days + 0.002}) == []


def test_a_run_that_no_impulse_explains_is_reported_from_its_start():
    states = KEPLER.states(SECONDS)
    states[700:720] = KEPLER.states(SECONDS[700:720] + 1)  # a clock that is a second out
    (warning,) = (each for each in warnings_of(written(states)) if "manoeuvre" in each)
    assert time_in(warning) == pytest.approx(SECONDS[700], abs=60) and "bad data" in warning


def test_scattered_outliers_are_no_manoeuvre():
    states = KEPLER.states(SECONDS)
    states[np.random.default_rng(2).choice(len(states), 70), 0] += 200
    assert warnings_of(written(states)) == []


def test_a_burn_shows_in_pseudoranges_too():
    source = written(states_with_burn(80_000.0, (0, 0.3, 0)), noise_m=0)
    truth = {"orbit.ephemeris": source, "time.epoch": EPOCH.iso(), "time.duration_days": 0.99, "time.step_s": 60}
    with heard():
        gpssim.run("leo", "run.nc", overrides=truth)
    (warning,) = warnings_of("run.nc", **{"fit.measurements": "pseudoranges"})
    assert time_in(warning) == pytest.approx(80_000, abs=75)


def test_residuals_of_over_a_kilometre_are_never_kept_in_silence():
    seconds = np.arange(0.0, 36_000, 3600)
    positions = KEPLER.states(seconds)[:, :3]
    positions[4, 0] += 5000
    rows = (f"{(EPOCH + t).iso()},{x},{y},{z}\n" for t, (x, y, z) in zip(seconds, positions, strict=True))
    Path("a.csv").write_text("utc,x_gcrf_m,y_gcrf_m,z_gcrf_m\n" + "".join(rows))
    (warning,) = warnings_of("a.csv")
    assert "that are over 1 km from its orbit" in warning
