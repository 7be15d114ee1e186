"""Runs on real orbit files."""

import numpy as np
import pytest

import gpssim
from support import fix_errors, real_file, variables

pytestmark = pytest.mark.filterwarnings("ignore::orbit.diagnostics.DataWarning")
EXACT = {"errors.clock_dither": False, "errors.ionosphere": "none", "receiver.mask_altitude_km": 0}


def grace(days, source):
    return EXACT | {
        "time.epoch": "2010-07-27T00:00:00",
        "time.scale": "GPS",
        "time.duration_days": days,
        "orbit.ephemeris": real_file("grace-b-2010-208/grcb_truth.csv"),
        "orbit.frame": "ITRF",
        "orbit.time_scale": "GPS",
        "orbit.position_unit": "km",
        "orbit.velocity_unit": "dm/s",
        "receiver.half_angle_deg": 90,
        "constellation.source": source,
    }


def code(day):
    return real_file(f"grace-b-2010-208/COD1594{day}.EPH")


def test_grace_under_codes_orbits_and_clocks(here):
    result = gpssim.run("topex", overrides=grace(1, [code(3), code(1), code(2)]))
    c = variables(result.path)
    rows = np.loadtxt(real_file("grace-b-2010-208/grcb_truth.csv"), delimiter=",", usecols=(2, 3, 4))
    assert c["truth_position"] == pytest.approx(1e3 * rows[:-1:6], abs=1e-7)
    assert result.availability > 0.95
    assert np.nanmax(fix_errors(c)) < 1e-7
    assert "G01" in result.warnings[-1]

    # The clocks of the first step, against the text of the file
    steps = np.repeat(c["time"], c["n_signals"])
    clocks = {(t, prn): clock for t, prn, clock in zip(steps, c["prn"], c["transmitter_clock"], strict=True)}
    listed = code(2).read_text().split("\n*")[1].splitlines()[1:33]
    seen = [line for line in listed if (0, int(line[2:4])) in clocks]
    assert len(seen) >= 4
    for line in seen:  # the relativistic term is at most 15 m
        assert clocks[0, int(line[2:4])] == pytest.approx(299.792458 * float(line.split()[4]), abs=15)
    assert np.abs(c["transmitter_clock"]).max() < 3e5


def test_a_run_from_midnight_needs_only_that_days_file_but_not_past_its_end(here):
    assert variables(gpssim.run("topex", overrides=grace(0.5, code(2))).path)["status"][0] == 0
    with pytest.raises(gpssim.InputError, match="does not cover 2010-07-27T23:44:45"):
        gpssim.run("topex", overrides=grace(1, code(2)))


def test_a_file_without_clocks_still_serves_with_relativity_in_its_ranges(here):
    lines = [line[:46] + " 999999.999999" if line[0] == "P" else line for line in code(2).read_text().splitlines()]
    (here / "bare.sp3").write_text("\n".join(lines))
    result = gpssim.run("topex", overrides=grace(0.5, "bare.sp3"))
    assert any("no GPS clocks" in warning for warning in result.warnings)
    assert result.position_error_m.max < 1e-7
    assert 5 < np.abs(variables(result.path)["transmitter_clock"]).max() < 15


@pytest.mark.parametrize(
    ("name", "epoch", "altitudes_km"),
    [
        ("orbits/ssas3a20.b18358.e19003.DG_.sp3.gz", "2018-12-26", (790, 820)),
        ("orbits/grgtop03.b97344.e97348.D_S.sp3.gz", "1997-12-11", (1325, 1350)),
        ("ccsds/ISS.OEM_J2K_EPH_20230329.txt.gz", "2023-03-30", (400, 430)),  # the day of a reboost
    ],
)
def test_real_targets(here, name, epoch, altitudes_km):
    overrides = EXACT | {"orbit.ephemeris": real_file(name), "time.epoch": epoch, "time.duration_days": 1}
    result = gpssim.run("topex", overrides=overrides | {"receiver.half_angle_deg": 90})
    altitudes = np.linalg.norm(variables(result.path)["truth_position"], axis=1) / 1e3 - 6378.137
    assert altitudes_km[0] < altitudes.min() < altitudes.max() < altitudes_km[1]
    assert result.availability > 0.95
    assert result.position_error_m.max < 1e-7
