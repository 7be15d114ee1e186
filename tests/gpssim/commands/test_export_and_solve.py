import json
from pathlib import Path

import georinex
import hatanaka
import numpy as np
import pytest
from validation.modern_gps import rtklib_misses_m

import gpssim
import orbit
from gpssim import InputError
from support import command, fix_errors, of_signals, real_file, run, the_error, variables

pytestmark = pytest.mark.filterwarnings("ignore:.*lacks", "ignore:Only GPS is used", "ignore::FutureWarning")
SHORT = {"time.duration_days": 0.1, "time.step_s": 60, "forces.drag": "none"}
CLEAN = SHORT | {"errors.preset": "none"}


@pytest.mark.parametrize(
    ("source", "date"),
    [
        (None, "2024-03-02T23:00"),  # across the turn of a week
        ("gps-2022-001/brdc0010.22n", "2022-01-01"),
        ("gps-2022-001/COD_MGEX_2022001_05M.sp3.gz", "2022-01-01"),
        ("almanac/yuma.txt", "2016-03-02"),
    ],
)
def test_rtklib_recovers_the_truth(source, date):
    case = {"time.epoch": date, "time.duration_days": 0.2, "errors.receiver_clock": "tcxo"}
    misses = rtklib_misses_m(case | ({"constellation.source": real_file(source)} if source else {}))
    assert len(misses) == 288 and misses.max() < 0.05


def test_georinex_reads_both_files(here):
    c = run("leo", SHORT, "naïve\nname.nc")
    assert command("gpssim", "export", "naïve\nname.nc", "-o", "a.rnx", "--nav", "n.rnx").returncode == 0
    theirs = georinex.load("a.rnx")
    assert theirs.time.size == 144 and str(theirs.time.values[0]).startswith("2024-03-01T00:00:18")
    for code, ours in (("C2L", c["pseudorange"][:, 1]), ("D1C", c["doppler"][:, 0]), ("S1C", c["cn0"][:, 0])):
        assert np.abs(theirs[code].values[np.isfinite(theirs[code].values)] - ours).max() < 6e-4
    assert georinex.load("n.rnx").sqrtA.median() == pytest.approx(26559.8e3**0.5, abs=1e-7)


@pytest.mark.parametrize("compressed", [False, True])
def test_solving_our_own_export_gives_the_same_fixes(here, compressed):
    ours = run("leo", SHORT | {"receiver.weighting": "equal", "errors.seed": 3, "time.duration_days": 0.5})
    gpssim.export("run.nc", "a.rnx", nav="n.rnx")
    if compressed:
        Path("a.rnx").write_bytes(hatanaka.compress(Path("a.rnx").read_bytes()))
    again = variables(gpssim.solve("a.rnx", "n.rnx", "again.nc").path)
    assert np.abs(ours["clock_bias"]).max() > 1e5
    assert np.abs(again["position"] - ours["position"]).max() < 0.016
    assert np.abs(again["velocity"] - ours["velocity"]).max() < 8e-4
    assert np.abs(again["carrier_phase"] - ours["carrier_phase"]).max() < 4e-4
    assert np.abs(again["pass_number"] - ours["pass_number"]).max() == 0


@pytest.mark.parametrize("name", ["a.sp3", "a.csv"])
@pytest.mark.parametrize("doppler", [False, True])
def test_exported_fixes_can_be_fitted(here, name, doppler):
    case = CLEAN | {"errors.receiver_clock": "tcxo", "receiver.doppler": doppler}
    c = run("leo", case | {"receiver.duty_on_s": 1200, "receiver.duty_period_s": 1500})
    fit = orbit.fit(gpssim.export("run.nc", name), "fit.nc", scenario="leo", overrides=SHORT)
    assert fit.residuals["position"].used == np.sum(c["status"] == 0) < 144
    assert orbit.compare("fit.nc", "run.nc").span.position_max_m < 2e-3


def test_a_cut_off_file_loses_its_last_epoch_and_an_uncovered_one_is_refused(here):
    run("leo", SHORT)
    text = gpssim.export("run.nc", "a.rnx", nav="n.rnx").read_text()
    for cut in (text[:-3], text[: text.rindex("\nG")]):
        Path("cut.rnx").write_text(cut)
        with pytest.warns(gpssim.DataWarning, match=r"cut.rnx, line \d+.*cut off"):
            assert gpssim.solve("cut.rnx", "n.rnx", "cut.nc", overwrite=True).fixes == 143
    Path("cut.crx").write_bytes(hatanaka.compress(text.encode(), compression="none")[:-40])
    with pytest.raises(InputError, match="crx is cut off"):
        gpssim.solve("cut.crx", "n.rnx", "out.nc")
    words = ["gpssim", "solve", "a.rnx", "-o", "out.nc", "--ephemeris"]
    assert "does not cover 2024-03-01" in the_error(command(*words, real_file("gps-2022-001/brdc0010.22n")), 2)
    assert "is an input" in the_error(
        command(*words, "n.rnx", "-o", "run.nc", "--ephemeris", "run.nc", "--overwrite"), 2
    )
    assert json.loads(command(*words, "n.rnx", "--json").stdout)["availability"] == 1


def test_a_pseudorange_fit_is_exact_without_errors_and_counts_steps_without_a_fix(here):
    case = CLEAN | {"errors.receiver_clock": "tcxo", "time.duration_days": 1, "receiver.antennas": "zenith"}
    c = run("leo", case | {"receiver.half_angle_deg": 45})
    fit = orbit.fit("run.nc", "fit.nc", overrides={"fit.measurements": "pseudoranges"})
    assert np.isnan(fix_errors(c)).mean() > 0.8
    assert fit.residuals["pseudorange"].used == np.sum(of_signals(c, "n_signals") > 1)
    assert orbit.compare("fit.nc", "run.nc").span.position_max_m < 3e-5


@pytest.mark.parametrize("half_angle_deg", [23.5, 21.3])
def test_main_lobes_alone_give_a_geostationary_orbit(here, half_angle_deg):
    assert gpssim.run("geo", overrides={"constellation.half_angle_deg": half_angle_deg}).availability < 0.05
    orbit.fit("geo.nc", "fit.nc")
    assert orbit.compare("fit.nc", "geo.nc").span.position_rms_m < 10
