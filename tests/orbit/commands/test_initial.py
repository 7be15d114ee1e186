import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from networks import ELEMENTS, measurement, network
from validation import smith_huang

import orbit
from orbit import DataWarning, InputError
from orbit.constants import EARTH_GM_M3_S2 as GM
from orbit.estimation.initial.equations import STATE_UNITS, Geometry, Shape, measurement_table
from orbit.estimation.initial.loops import build_homotopy, follow_loops
from orbit.estimation.initial.reduction import build_pool, reduce_to_geometry
from orbit.propagation.elements import Elements, state_of
from orbit.scenario.orbit_table import ELEMENT_KEYS
from orbit.tracking.registry import TYPES
from support import command, the_error

LANDSAT_ELEMENTS = (7080, 0.0006, 98.2, 137.4, 189.9, 281)


def position(elements):
    a_km, e, *angles = (elements[key] for key in ELEMENT_KEYS)
    return state_of(Elements(1e3 * a_km, e, *np.radians(angles)), GM)[:3]


def random_six(draws):
    axes = np.linalg.qr(draws.normal(size=(6, 3, 3)))[0].copy()
    return Geometry(
        np.array([0, 1, 2, 3, 0, 1]), draws.uniform(-4000, 4000, 6), draws.normal(size=(6, 6)) * STATE_UNITS, axes
    )


@pytest.mark.parametrize("speed", [0.6, 1.0, 2**0.5, 2.5])
def test_gradients_match_differences_on_ellipses_and_hyperbolas(speed):
    six, point = random_six(np.random.default_rng(1)), np.array([0.6, 0.8, 0, -0.48 * speed, 0.36 * speed, 0.8 * speed])
    slopes = [
        (measurement_table(six, point + step) - measurement_table(six, point - step))[:, 6] / 2e-6
        for step in 1e-6 * np.eye(6)
    ]
    assert measurement_table(six, point)[:, :6] == pytest.approx(np.transpose(slopes), rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_any_curve_ends_and_its_solutions_solve(seed):
    draws = np.random.default_rng(seed)
    six, (truth, guess) = random_six(draws), draws.normal(size=(2, 6))
    values, periods = measurement_table(six, truth)[:, 6], 2 * np.pi * (six.shapes == 2)
    for _, loop in zip(
        range(6),
        follow_loops(build_homotopy(six, values, periods, guess * STATE_UNITS), guess * STATE_UNITS),
        strict=False,
    ):
        for state in loop.solutions:
            assert np.sin((measurement_table(six, state / STATE_UNITS)[:, 6] - values) / 2) == pytest.approx(
                0, abs=1e-10
            )


@pytest.mark.slow
def test_the_papers_eccentric_case_whatever_the_scenario_says_is_true(here):
    command("orbit", "track", "relay-eccentric", "-o", "t.tdm")
    words = "orbit", "initial", "t.tdm", "--scenario", "relay-eccentric", "--json"
    result = json.loads(command(*words, "--plot", "curve.png").stdout)
    first, second = result["solutions"][:2]
    assert first["accepted"] and second["accepted"] and result["ambiguous"] and Path("curve.png").exists()
    for solution, expected in ((first, (10.0, 145, 270)), (second, (13.079, 320.117, 94.98))):
        assert solution["a_km"] == pytest.approx(12_500, abs=0.016) and solution["e"] == pytest.approx(0.44, abs=5e-7)
        assert [solution[key] for key in ("i_deg", "raan_deg", "argp_deg")] == pytest.approx(expected, abs=0.008)
    assert any(solution["a_km"] == pytest.approx(21_000, rel=0.03) for solution in result["solutions"][2:])
    Path("other.toml").write_text(command("orbit", "scenarios", "relay-eccentric").stdout.replace("12500", "30000"))
    assert json.loads(command(*words[:4], "other.toml", "--json").stdout) == result
    with pytest.warns(DataWarning, match="cannot tell"):
        orbit.fit("t.tdm", "fit.nc", scenario="relay-eccentric")


def test_the_papers_loop_closes_after_an_even_number_of_solutions():
    _, truth, every = smith_huang.in_view(LANDSAT_ELEMENTS, smith_huang.LANDSAT[:2])
    six, guess = reduce_to_geometry(build_pool(every), np.arange(6), 3000.0), 1.01 * truth.states(np.array([3000.0]))[0]
    loop = next(follow_loops(build_homotopy(six.geometry, six.values, six.periods, guess), guess))
    assert loop.is_closed and len(loop.solutions) in (2, 4) and np.array_equal(loop.states[0], loop.states[-1])


def test_each_range_rate_and_angle_has_the_shape_that_its_type_implies():
    _, _, (ranges, *_) = smith_huang.in_view(LANDSAT_ELEMENTS, smith_huang.LANDSAT)
    for name, kind in TYPES.items():
        if "delay" not in name:
            series = replace(ranges, type_name=name, seconds=np.arange(6.0), values=np.ones(6))
            if kind.angle_type:
                expected = Shape.LONGITUDE if kind.period else Shape.LATITUDE
            else:
                expected = Shape.RATE if kind.is_rate else Shape.RANGE
            assert set(build_pool([series]).shapes) == {expected}, name


def test_a_new_type_of_measurement_is_left_out_of_the_search(monkeypatch):
    """The new type is a range times a million: far off if taken for a range, or judged as one."""

    def magnified(link, path):
        values, derivatives = TYPES["relay_range"].model(link, path)
        return 1e6 * values, 1e6 * derivatives

    monkeypatch.setitem(TYPES, "magnified", TYPES["relay_range"]._replace(name="magnified", model=magnified))
    scenario, truth, known = smith_huang.in_view(LANDSAT_ELEMENTS, smith_huang.LANDSAT)
    known = [replace(series, values=series.compute(truth).values) for series in known]
    new = replace(known[0], type_name="magnified", seconds=780 + np.arange(8.0), sigma=5e6)
    new = replace(new, values=new.compute(truth).values)

    found = smith_huang.searched(scenario, truth.epoch, [*known, new])
    assert "magnified" not in [name for name, _ in found.chosen]
    assert smith_huang.is_true(found, truth)[0] and "magnified" in found.accepted[0].weighted_rms
    with pytest.raises(InputError, match=r"has 0 distinct.*Measurements of magnified cannot start a search"):
        smith_huang.searched(scenario, truth.epoch, [new])


def test_landsat(here):
    result = orbit.initial(orbit.track("relay-landsat", "t.tdm"), scenario="relay-landsat")
    (best,), truth = (
        [one for one in result.solutions if one.accepted],
        position(dict(zip(ELEMENT_KEYS, LANDSAT_ELEMENTS, strict=True))),
    )
    assert np.linalg.norm(position(vars(best)) - truth) < 2.5
    two_body = {f"orbit.{key}": value for key, value in best.two_body.items()} | {"orbit.propagator": "two-body"}
    orbit.propagate("relay-landsat", "rough.oem", overrides=two_body)
    assert 10e3 < orbit.compare("rough.oem", "relay-landsat").span.position_max_m < 100e3


@pytest.mark.slow
@pytest.mark.parametrize("third", [0, *(pytest.param(third, marks=pytest.mark.long) for third in (1, 2))])
def test_one_trial_of_each_subcase(third):
    subcases = list(enumerate(smith_huang.subcases()))[third::3]
    assert [k for k, (_, case) in subcases if not any(smith_huang.trial(case, k))] == []


@pytest.mark.slow
def test_two_levels_reach_what_one_loop_does_not():
    cases = [smith_huang.random_case(seed)[1] for seed in range(8)]
    newton, one, two, more = np.sum([[found for found, _ in case.values()] for case in cases], axis=0)
    assert newton < one < two < more == 8


@pytest.mark.parametrize(
    "tables",
    [
        [measurement("range")],
        [measurement("range_rate")],
        [measurement("azimuth", ["A"]), measurement("elevation", ["A"])],
        [
            measurement("right_ascension", ["A"], windows_s=[[400, 1400]]),
            measurement("declination", ["A"], windows_s=[[400, 1400]]),
        ],
        [measurement(name, ["A"], windows_s=[[400, 900]]) for name in ("range", "azimuth", "elevation")],
        [
            measurement("relay_range", ambiguity_km=12_800),
            measurement("relay_doppler"),
            measurement("elevation", ["relay"]),
        ],
    ],
    ids=["ranges", "doppler", "angles", "telescope", "radar", "ambiguous"],
)
def test_other_networks(here, tables):
    case = network(*tables)
    orbit.track("relay-eccentric", "t.tdm", overrides=case)
    best = orbit.initial("t.tdm", scenario="relay-eccentric", overrides=case | {"orbit": {}}).solutions[0]
    assert best.accepted and np.linalg.norm(position(vars(best)) - position(ELEMENTS)) < 4 * best.position_sigma_m


@pytest.mark.filterwarnings("ignore:.*repeats")
@pytest.mark.slow
def test_data_that_gives_no_orbit(here):
    lines = orbit.track("relay-eccentric", "t.tdm").read_text().splitlines()
    for name, rows, cause in (
        ("five", lines[-6:-1], "has 5 distinct"),
        ("same", lines[-4:-1] * 2, "has 3 distinct.*repeated"),
    ):
        Path(name).write_text("\n".join([*lines[:-7], *rows, lines[-1]]))
        with pytest.raises(InputError, match=cause):
            orbit.initial(name, scenario="relay-eccentric")
    text = orbit.track("relay-landsat", "landsat.tdm").read_text()
    Path("wild.tdm").write_text(re.sub(r"(DOPPLER_\w+ = \S+) -", r"\1 ", text))
    assert "No orbit fits" in the_error(command("orbit", "initial", "wild.tdm", "--scenario", "relay-landsat"), 1)
    assert "No orbit fits" in the_error(
        command("orbit", "fit", "wild.tdm", "--scenario", "relay-landsat", "-o", "f.nc"), 1
    )


@pytest.mark.parametrize(("names", "observers"), [(["range_rate"], ["A"]), (["range", "range_rate"], ["A", "B"])])
@pytest.mark.slow
def test_a_low_orbit_over_a_day_of_short_passes(here, names, observers):
    case = network(*(measurement(name, observers, step_s=40) for name in names))
    case |= {"time.duration_days": 1, "forces.degree": 2, "orbit": ELEMENTS | {"a_km": 6978, "e": 0.001, "i_deg": 97.8}}
    orbit.track("relay-eccentric", "t.tdm", overrides=case)
    for guess in ({}, {"fit.initial": case["orbit"]}):
        orbit.fit("t.tdm", "fit.nc", scenario="relay-eccentric", overrides=case | guess | {"orbit": {}}, overwrite=True)
        assert orbit.compare("fit.nc", "relay-eccentric", overrides=case).span.position_rms_m < 1.6
