"""The semi-analytic propagator against Cowell's method, Orekit and closed forms."""

import pickle

import numpy as np
import pytest
from dsst_cases import DAY_S, cowell_fit_m, lifetime_days, tables

import orbit
from orbit.propagation.elements import Elements
from orbit.propagation.propagator import ParameterValues
from orbit.propagation.synchronous import zonal_node_rate
from orbit.scenario.loading import load
from orbit.scenario.schema import Scenario
from orbit.setup.gravity_fields import gravity_field
from orbit.setup.truth import epoch_of, truth_orbit
from support import heard, reference, slow, vector

BURNS = [
    {"epoch": "2020-06-01T00:00:00", "dv_m_s": [0, 1, 0]},
    {"epoch": "2020-06-02T03:00:00", "dv_m_s": [1, 20, 5]},
    {"epoch": "2020-06-02T03:01:00", "dv_m_s": [1, 2, 5], "duration_s": 600},
    {"epoch": "2020-06-03T03:00:00", "dv_m_s": [0, 10, 0], "duration_s": 30_000},
]


def truth(scenario, overrides=None, span_s=(0.0, 3 * DAY_S)):
    return truth_orbit(load(Scenario, scenario, overrides), span_s[1], span_s[0])


def apart_m(scenario, span_s, overrides=None):
    """How far DSST's orbit is from Cowell's, from one osculating state, at 1,001 times."""
    seconds = np.linspace(*span_s, 1001)
    start = {"orbit.elements": "osculating"} | (overrides or {})
    ours, cowell = (truth(scenario, start | {"orbit.propagator": name}, span_s) for name in ("dsst", "cowell"))
    assert np.array_equal(ours.breaks_s, cowell.breaks_s)
    return np.linalg.norm((ours.states(seconds) - cowell.states(seconds))[:, :3], axis=1)


@pytest.mark.parametrize(
    ("case", "forces", "bound_m"),
    [
        ("equatorial", {}, 0.6),
        ("retrograde", {}, 0.6),
        ("critical", {}, 1),
        ("repeating", {}, 1),
        ("station", {}, 2),
        ("gps", {"radiation_pressure": True}, 0.1),
        ("gto", {"degree": 20}, 1.5),
        ("borealis", {"radiation_pressure": True, "solid_tides": True, "relativity": True}, 0.3),
        ("borealis", {"drag": "jacchia-roberts"}, 1.5),
        ("sso", {"drag": "nrlmsise00", "radiation_pressure": True}, 1),
    ],
)
def test_a_cowell_orbit_fits_three_days(case, forces, bound_m):
    assert cowell_fit_m(case, 3, **forces) < bound_m


def test_the_start_is_near_orekits():
    (row,) = [r for r in reference("dsst_mean_to_osculating.csv") if r["case"] == "borealis" and "moon" in r["forces"]]
    ours = truth(tables("borealis")).states(np.zeros(1))[0]
    assert np.linalg.norm(ours[:3] - vector(row, "{}_m")) < 60  # Orekit has no short-period terms of J2²


def test_the_node_drifts_at_brouwers_rate_of_the_second_order():
    scenario = tables("station", 30, degree=2, order=0, sun=False, moon=False)
    scenario["orbit"]["frame"] = "TEME"
    mean = orbit.mean_elements(scenario, frame="TEME")
    settings = load(Scenario, scenario, None)
    elements = Elements(6778137.0, 0.0005, np.radians(51.6), 0, 0, 0)
    expected = zonal_node_rate(elements, gravity_field(settings.forces), epoch_of(settings))
    ours = np.radians(np.unwrap(mean.raan_deg, period=360)[-1] - 10) / (30 * DAY_S)
    assert ours == pytest.approx(expected, rel=2e-5)  # J2² is 1e-3 of it
    assert np.ptp(mean.a_km) < 1e-4


@pytest.mark.parametrize(("case", "bound_m"), [("sso", 3), ("geo", 8)])
def test_it_goes_both_ways_from_an_osculating_state(case, bound_m):
    distances_m = apart_m(tables(case), (-2.5 * DAY_S, 2.5 * DAY_S))
    assert distances_m[500] < 1e-4
    assert distances_m.max() < bound_m


@pytest.mark.parametrize(("case", "bound_m"), [("sso", 12), ("geo", 6)])
def test_it_makes_impulses_and_long_burns(case, bound_m):
    assert apart_m(tables(case) | {"manoeuvres": BURNS}, (0.0, 4 * DAY_S)).max() < bound_m


def test_a_state_depends_on_its_own_time_alone():
    scenario = tables("sso", degree=20, drag="jacchia-roberts", radiation_pressure=True, solid_tides=True)
    seconds = np.random.default_rng(1).uniform(0, 6 * DAY_S, 40)
    short = truth(scenario, span_s=(0.0, 6 * DAY_S))
    together = short.states(seconds)
    longer = pickle.loads(pickle.dumps(truth(scenario, span_s=(0.0, 9.3 * DAY_S))))
    assert np.array_equal([longer.states(np.array([t]))[0] for t in seconds[::-4]], together[::-4])
    assert np.isnan(short.states(np.array([-10.0, 6 * DAY_S + 10]))).all()


@pytest.mark.parametrize("case", ["station", "geo"])
def test_the_orbit_is_continuous_and_its_velocity_is_its_rate(case):
    ours = truth(tables(case))
    ends_s = ours.edges_s[1:-1]
    jumps = ours.states(ends_s) - ours.states(np.nextafter(ends_s, 0))
    assert np.abs(jumps[:, :3]).max() < 0.1
    seconds = np.linspace(100, 80_000, 50)
    rates = (ours.states(seconds + 0.05) - ours.states(seconds - 0.05))[:, :3] / 0.1
    assert np.abs(rates - ours.states(seconds)[:, 3:]).max() < 1e-3


@pytest.mark.parametrize(
    "overrides",
    [
        {"orbit.a_km": 6678},
        {"orbit.a_km": 6678, "truth.preset": "realistic"},
        {"orbit.a_km": 6548},  # too low to average at all
        {"orbit.a_km": 6900, "orbit.e": 0.055},
        slow(
            {
                "orbit.a_km": 6678,
                "attitude.mode": "tumbling",
                "spacecraft.plates": [{"normal": "forward", "area_m2": 170}],
            }
        ),
    ],
    ids=str,
)
def test_the_lifetime_is_cowells(overrides):
    ours, cowell = (
        lifetime_days(name, "jacchia-roberts", overrides | {"forces.degree": 12}) for name in ("dsst", "cowell")
    )
    assert ours == pytest.approx(cowell, rel=0.03 if "orbit.e" in overrides else 0.01)  # that one ends at a perigee


@pytest.mark.slow
def test_an_attitude_file_counts_at_all_times(here):
    """The plate faces the air but for an hour and a half in every six, a period that the stages would alias."""
    minutes = np.arange(0, 12 * 1440, 5)
    half_turns_rad = np.where(minutes % 360 < 90, np.pi / 4, 0.0)
    times = np.datetime64("2003-09-20T00:00:00") + minutes * np.timedelta64(60, "s")
    rows = [f"{t},{np.cos(angle):.9f},{np.sin(angle):.9f},0,0" for t, angle in zip(times, half_turns_rad, strict=True)]
    (here / "turns.csv").write_text("\n".join(["utc,qw,qx,qy,qz", *rows]))
    overrides = {"attitude.file": "turns.csv", "attitude.frame": "RTN", "attitude.rotation": "frame-to-body"}
    overrides |= {"spacecraft.plates": [{"normal": "forward", "area_m2": 43.3}], "orbit.a_km": 6670, "forces.degree": 4}
    ours, cowell = (lifetime_days(name, "jacchia-roberts", overrides, 11) for name in ("dsst", "cowell"))
    assert ours == pytest.approx(cowell, rel=0.003)


def test_an_orbit_too_slow_for_the_moon_is_refused_and_one_nearly_so_warned_of():
    with pytest.raises(orbit.InputError, match=r'period is 3\.1 days.*"cowell"'):
        truth(tables("geo"), {"orbit.a_km": 90_000})
    injection = [{"epoch": "2020-06-02T00:00:00", "dv_m_s": [0, 3120, 0]}]
    with pytest.raises(orbit.InputError, match=r"cannot be averaged over this orbit at 2020-06-02T00:01"):
        truth(tables("equatorial", degree=4) | {"manoeuvres": injection})
    with heard() as said:
        truth(tables("two-day", degree=4))
    assert len(said) == 1 and "a kilometre off" in said[0]


def test_the_mean_of_a_parameter_weighs_each_value_by_its_time():
    values = ParameterValues(np.array([10.0, 20.0]), {"cd": np.array([1.0, 2.0, 4.0])})
    assert values.mean_between(25.0, 0.0) == {"cd": pytest.approx((10 * 1 + 10 * 2 + 5 * 4) / 25)}
    assert values.mean_between(15.0, 15.0) == values.mean_between(11.0, 12.0) == {"cd": 2.0}
