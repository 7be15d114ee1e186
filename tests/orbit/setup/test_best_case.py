"""The line that says when a fit knew more than a real one could."""

from pathlib import Path

import numpy as np
import pytest

import gpssim
import orbit
from orbit.earth.time import Instant
from orbit.formats.states import state_table
from orbit.setup.best_case import best_case_line
from orbit.setup.fit_inputs import fit_settings, inputs_of
from support import CASES, heard

LOW = {
    "time": {"epoch": "2024-03-01T00:00:00", "duration_days": 0.1},
    "orbit": {"altitude_km": 500, "i_deg": 60},
    "spacecraft": {"mass_kg": 100, "area_m2": 1, "cd": 2.2, "cr": 1.3},
    "forces": {"degree": 8},
}
REALISTIC = {"truth.preset": "realistic", "truth.gravity_degree": 10}
PREDICT = {"fit.predict_days": 1}
FORECAST = PREDICT | {"fit.predict_weather": "forecast"}
FORCES = {"the true forces", 'truth.preset = "realistic"'}
WEATHER = {"the coming space weather", 'predict_weather = "forecast"'}
STEADY = {"the coming space weather", "past dates"}
ANY_ORBIT = state_table("fit", np.zeros(1, int), np.full((1, 6), 7e6), "GCRF", np.ones(1, int))


def words_of(source, overrides=None, scenario=None, has_air=True, date="2024-03-01T02:00:00"):
    sources = inputs_of(source)
    settings = fit_settings(sources, scenario, overrides)
    line = best_case_line(sources, scenario, settings, ANY_ORBIT, Instant.parse(date, "UTC"), has_air)
    assert line is None or ("best case" in line and "\n" not in line)
    return {words for words in FORCES | WEATHER | STEADY if words in (line or "")}


@pytest.mark.parametrize(
    ("simulated", "fitted", "expected"),
    [
        ({}, {}, FORCES),
        ({}, PREDICT, FORCES | WEATHER),
        ({}, FORECAST, FORCES),
        ({}, {"forces.degree": 4}, set()),
        ({}, {"spacecraft.cd": 3}, set()),
        ({}, {"spacecraft.cd": 3, "fit.solve_for": "cd"}, FORCES),
        ({"orbit.propagator": "j2-secular"}, {}, set()),
        (REALISTIC, PREDICT, WEATHER),
        (REALISTIC, FORECAST, set()),
        (REALISTIC | {"forces.drag": "harris-priester"}, PREDICT, set()),
        (REALISTIC | {"forces.drag": "jacchia-roberts"}, PREDICT, WEATHER),
        (REALISTIC | {"forces.f107": 150, "forces.ap": 9}, FORECAST, STEADY),
    ],
)
def test_a_run(simulated, fitted, expected):
    assert words_of(gpssim.simulate(LOW, simulated), fitted) == expected


def test_errors_of_the_air_count_only_within_it():
    run = gpssim.simulate(LOW, {"truth.density_sigma": 0.1})
    assert words_of(run, PREDICT) == WEATHER
    assert words_of(run, PREDICT, has_air=False) == FORCES


@pytest.mark.parametrize("kind", ["nc", "oem", "csv", "sp3"])
def test_an_ephemeris_that_we_propagated(here, kind):
    assert "the true forces" in orbit.fit(orbit.propagate(LOW, f"perfect.{kind}"), scenario=LOW).best_case
    assert orbit.fit(orbit.propagate(LOW, f"other.{kind}", overrides=REALISTIC), scenario=LOW).best_case is None


def test_real_data_can_have_only_the_coming_weather(here):
    real = CASES / "orbits" / "truth.csv"
    converted = orbit.propagate(real, "converted.nc")
    with heard():
        solved = gpssim.solve(CASES / "gnss" / "good.rnx", CASES / "gnss" / "good.nav", "solved.nc", scenario=LOW).path
    for source in (real, converted, solved):
        assert words_of(source, scenario=LOW) == set()
        assert words_of(source, PREDICT, LOW) == WEATHER
        assert words_of(source, PREDICT, LOW, date="2040-01-01T00:00:00") == set()
        assert words_of(source, PREDICT | {"forces.f107": 150, "forces.ap": 9}, LOW) == set()


def test_a_tdm_says_which_world_it_is_from(here):
    perfect = orbit.track("radar-geo", "perfect.tdm")
    imperfect = orbit.track("radar-geo", "imperfect.tdm", overrides=REALISTIC)
    assert imperfect.read_text().splitlines()[1].startswith("COMMENT The true world is imperfect: cr ")
    assert perfect.read_text().splitlines()[-2] != imperfect.read_text().splitlines()[-2]
    Path("real.tdm").write_text(perfect.read_text().replace("Simulated", "Measured"))
    found = [words_of(path, scenario="radar-geo", has_air=False) for path in (perfect, imperfect, "real.tdm")]
    assert found == [FORCES, set(), set()]
