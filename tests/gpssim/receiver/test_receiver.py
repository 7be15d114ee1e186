"""What the receiver tracks, and how it solves."""

import itertools

import numpy as np
import pytest

from orbit.constants import LIGHT_SPEED_M_S as C
from orbit.formats.variables import Status
from support import fix_errors, of_signals, run

QUICK = {"orbit.propagator": "two-body", "time.duration_days": 1, "time.step_s": 60}
CLEAN = QUICK | {"errors.preset": "none", "receiver.weighting": "equal"}


def by_satellite(columns, values):
    table = np.full((len(columns["time"]), 100), np.nan)
    table[np.repeat(np.arange(len(table)), columns["n_signals"]), columns["prn"]] = values
    return table


def test_the_doppler_is_the_phases_rate_and_gives_the_velocity(here):
    c = run("leo", CLEAN | {"time.step_s": 0.1, "time.duration_days": 0.01, "errors.receiver_clock": "none"})
    phase, rate = (
        by_satellite(c, c["carrier_phase"][:, 0]),
        by_satellite(c, -c["doppler"][:, 0] * C / c["frequency"][0]),
    )
    assert np.nanmax(np.abs((phase[2:] - phase[:-2]) / 0.2 - rate[1:-1])) < 1e-4
    assert np.abs(c["velocity"] - c["truth_velocity"]).max() < 1e-9


@pytest.mark.parametrize("step_s", [60, 10])
def test_lock_and_ambiguities_follow_a_plain_replay(here, step_s):
    case = CLEAN | {"receiver.carrier_phase": True, "time.duration_days": 2, "time.step_s": step_s}
    every = run("geo", case | {"receiver.acquisition_dbhz": -99, "receiver.tracking_dbhz": -99})
    c = run("geo", case | {"receiver.acquisition_dbhz": 33, "receiver.tracking_dbhz": 24})
    locked = [np.zeros(100, bool)]
    for cn0 in by_satellite(every, every["cn0"][:, 0]):
        locked.append((cn0 >= 33) | (locked[-1] & (cn0 >= 24)))
    ambiguities = by_satellite(c, c["phase_ambiguity"][:, 0])
    assert np.sum(np.isfinite(ambiguities) != locked[1:]) <= (0 if step_s == 60 else 0.002 * len(c["prn"]))
    assert np.mean(c["cn0"] < 33) > 0.1
    assert not np.nan_to_num(np.diff(ambiguities, axis=0)).any()
    passes = np.sum(np.isfinite(ambiguities[1:]) & np.isnan(ambiguities[:-1]))
    assert len(set(zip(c["prn"], c["phase_ambiguity"][:, 0], strict=True))) >= passes > 50


def test_few_channels_get_nearly_the_best_geometry(here):
    every, c = (
        run("leo", CLEAN | {"time.step_s": 1800}),
        run("leo", CLEAN | {"time.step_s": 1800, "receiver.channels": 5}),
    )
    sights = every["transmitter_position"] - of_signals(every, "truth_position")
    rows = np.column_stack([sights / np.linalg.norm(sights, axis=1, keepdims=True), np.ones(len(sights))])
    best = [
        min(np.sum(np.linalg.svd(five, compute_uv=False) ** -2) for five in itertools.combinations(step, 5)) ** 0.5
        for step in np.split(rows, np.cumsum(every["n_signals"])[:-1])
    ]
    assert (c["n_signals"] == 5).all() and (c["n_visible"] == every["n_visible"]).all()
    assert 1 - 1e-6 < np.mean(c["gdop"] / best) < 1.05


def test_weighting_helps_where_signals_differ(here):
    case = CLEAN | {"errors.thermal_noise": True}
    equal, weighted = run("geo", case), run("geo", case | {"receiver.weighting": "cn0"})
    assert fix_errors(weighted).mean() < 0.9 * fix_errors(equal).mean()
    assert weighted["gdop"] == pytest.approx(equal["gdop"], rel=1.2e-5)


def test_a_faulty_satellite_is_excluded(here):
    case = QUICK | {"errors.faults": [{"prn": 3, "bias_m": 200, "start_s": 3600}]}
    blind, c = run("leo", case), run("leo", case | {"receiver.fault_detection": True})
    assert fix_errors(blind).max() > 100 and np.nanmax(fix_errors(c)) < 20
    assert np.mean((c["used"] == 0) == (c["fault"] > 0)) > 0.999 and c["fault"].any()
    five = run("leo", case | {"receiver.fault_detection": True, "receiver.channels": 5})
    assert np.mean(five["status"] == Status.FAULT_DETECTED) > 0.05


def test_false_alarms_come_at_the_stated_rate(here):
    case = CLEAN | {"errors.thermal_noise": True, "receiver.weighting": "cn0", "time.step_s": 10}
    c = run("leo", case | {"receiver.fault_detection": True, "receiver.false_alarm_rate": 0.05})
    assert np.mean(c["n_used"] < c["n_signals"]) == pytest.approx(0.05, abs=0.01)


def test_a_held_clock_gives_fixes_from_three_satellites_for_a_while(here):
    narrow = CLEAN | {"receiver.antennas": "zenith", "receiver.half_angle_deg": 58, "receiver.hold_clock_s": 300}
    c = run("leo", narrow)
    held = c["n_used"] == 3
    assert held.sum() > 100 and (c["n_signals"][held] == 3).all() and np.median(fix_errors(c)[held]) < 3e-7
    assert (np.convolve(c["n_used"] >= 4, np.ones(6))[: len(held)][held] >= 2).all()
    c = run(
        "leo",
        narrow
        | {
            "errors.receiver_clock": "tcxo",
            "errors.thermal_noise": True,
            "receiver.weighting": "cn0",
            "time.duration_days": 10,
        },
    )
    held = c["n_used"] == 3
    ratios = fix_errors(c)[held] / np.trace(c["position_covariance"][held], axis1=1, axis2=2) ** 0.5
    assert np.median(ratios) == pytest.approx(0.675, rel=0.2) and ratios.max() < 8


def test_a_duty_cycle_rests_and_starts_new_passes(here):
    c = run("leo", CLEAN | {"time.step_s": 10, "receiver.duty_on_s": 60, "receiver.duty_period_s": 90})
    off = np.arange(8640) % 9 >= 6
    assert np.array_equal(c["status"] == Status.RECEIVER_OFF, off) and not c["n_signals"][off].any()
    ambiguities = by_satellite(c, c["phase_ambiguity"][:, 0])
    assert not np.nan_to_num(np.diff(ambiguities, axis=0)).any()
    assert np.sum(ambiguities[9::9] == ambiguities[5:-9:9]) < 5
