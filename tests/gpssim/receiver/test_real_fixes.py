"""`gpssim solve` on ranges with gross faults, and the signals' group delays."""

import re
from pathlib import Path

import numpy as np
import pytest

import gpssim
import orbit
from gpssim import InputError
from gpssim.formats.rinex_observations import read_observations
from orbit.constants import LIGHT_SPEED_M_S
from orbit.formats.variables import Status
from support import CASES, TESTS, fix_errors, heard, real_file, run, variables

pytestmark = pytest.mark.usefixtures("here")
GOOD, NAVIGATION = CASES / "gnss" / "good.rnx", CASES / "gnss" / "good.nav"


def solved(text):
    Path("a.rnx").write_text(text)
    with heard() as said:
        return variables(gpssim.solve("a.rnx", NAVIGATION, "a.nc", overwrite=True).path), said


def edited(faults_m, kept=None, column=3):
    """The good file with errors added, by epoch and place in it; and with only the last satellites of some epochs."""
    header, *epochs = GOOD.read_text().split(">")
    for number, epoch in enumerate(epochs):
        first, *lines = epoch.splitlines()
        lines = lines[-(kept or {}).get(number, 0) :]
        for place, error_m in faults_m.get(number, {}).items():
            line = lines[place]
            lines[place] = f"{line[:column]}{float(line[column : column + 14]) + error_m:14.3f}{line[column + 14 :]}"
        header += "\n".join([f">{first[:31]}{len(lines):3}", *lines, ""])
    return header


@pytest.mark.parametrize("faults_m", [{2: 100}, {0: -3e5}, {1: 1e7, 4: 3e5}, {0: 3e5, 1: 3e5}], ids=str)
def test_faults_are_mended_while_satellites_can_be_spared(faults_m):
    good, (columns, said) = solved(edited({}))[0], solved(edited({4: faults_m}))
    assert np.linalg.norm(columns["position"] - good["position"], axis=1).max() < 10
    assert np.flatnonzero(columns["used"] == 0).tolist() == [4 * 9 + place for place in faults_m]
    assert len(said) == 1 and "1 are mended" in said[0] and "line 58" in said[0]


@pytest.mark.parametrize(
    ("faults_m", "kept"),
    [
        ({4: {0: 1500}}, {4: 5}),
        ({4: {0: 1500}}, {4: 4}),
        ({10: {0: 1500}}, {10: 4}),
        ({4: {0: 3e3, 3: -5e4, 5: 7e5}}, {}),
        ({epoch: {1: 3e5} for epoch in (3, 4, 5, 6)}, dict.fromkeys((3, 4, 5, 6), 4)),
    ],
    ids=["five", "four", "four, at the end", "three faults", "a lasting fault among four"],
)
def test_other_faults_are_marked(faults_m, kept):
    assert (solved(edited({}, kept))[0]["status"] == 0).all()
    columns, said = solved(edited(faults_m, kept))
    assert np.flatnonzero(columns["status"] == Status.FAULT_DETECTED).tolist() == list(faults_m)
    assert np.isnan(columns["position"][list(faults_m)]).all() and "marked fault_detected" in said[0]
    assert gpssim.summary("a.nc").fixes == 11 - len(faults_m)


def test_fixes_that_nothing_can_test_are_counted():
    text = edited({}, dict.fromkeys(range(11), 4))
    assert "2 fixes have no spare satellite" in solved(">".join(text.split(">")[:3]))[1][0]


def test_a_garbled_doppler_shift_costs_its_velocity():
    columns, said = solved(edited({4: {0: 2e4}}, column=67))
    assert np.flatnonzero(np.isnan(columns["velocity"][:, 0])).tolist() == [4] and "line 58: the Doppler" in said[0]


def test_observations_on_the_wrong_time_scale_are_refused():
    with pytest.raises(InputError, match=r"fit no position.*time scale"):
        solved(GOOD.read_text().replace("0.0000000     GPS", "0.0000000     GLO"))


def test_what_a_file_holds_and_is_not_used_is_named():
    text = GOOD.read_text().replace("G27 ", "E27 ").replace("G26 ", "G33 ")
    said = solved(text.replace(f"{0:14.4f}{'':18}ANTENNA", f"{0.4:14.4f}{'':18}ANTENNA"))[1]
    assert [bool(re.search(pattern, " ".join(said))) for pattern in ("1 of Galileo", "DELTA H/E/N", "of G33")] == [
        True
    ] * 3


@pytest.mark.parametrize("glue", ["\n", ""])
def test_one_receivers_files_may_be_joined(glue):
    header, *epochs = GOOD.read_text().split(">")
    first, second = (">".join([header, *part]) for part in (epochs[:5], epochs[5:]))
    Path("a.rnx").write_text(first.rstrip("\n") + glue + second)
    np.testing.assert_equal(read_observations(Path("a.rnx")).values, read_observations(GOOD).values)
    with pytest.raises(InputError, match="Solve each on its own"):
        solved(first + second.replace("m   ", "else", 1))


@pytest.mark.slow
def test_l5s_group_delay_is_tgd_less_the_inter_signal_correction():
    """G01's values are read off the file: its LNAV and CNAV records near 02:00."""
    source = real_file("rinex4/BRD400DLR_S_20230710000_01D_MN.rnx.gz")
    case = {"time.epoch": "2023-03-12T01:00", "time.duration_days": 0.1, "constellation.source": source}
    with heard():
        columns = run("leo", case | {"errors.preset": "none", "receiver.bands": ["L1", "L5"]})
    l1, l5 = columns["pseudorange"][columns["prn"] == 1].T
    assert (l5 - l1) / LIGHT_SPEED_M_S == pytest.approx(-7.275957614183e-09, abs=5e-17)
    assert columns["transmitter_group_delay"][columns["prn"] == 1] / LIGHT_SPEED_M_S == pytest.approx(
        4.656612873077e-09
    )
    assert fix_errors(columns).max() < 1e-7


def test_without_cnav_l5s_group_delay_is_tgd_and_solve_says_so():
    columns = variables(TESTS / "released" / "2" / "l5.nc")
    assert np.abs(columns["transmitter_group_delay"]).min() > 1
    assert np.array_equal(*columns["pseudorange"].T)
    gpssim.export(TESTS / "released" / "2" / "l5.nc", "a.rnx")
    with heard() as said:
        gpssim.solve("a.rnx", NAVIGATION, "a.nc")
    assert "no inter-signal correction" in said[0]


@pytest.mark.parametrize("version", ["1", "2"])
def test_each_formats_l5_ranges_are_fitted_as_they_were_made(version):
    path = TESTS / "released" / version / "l5.nc"
    orbit.fit(path, "fit.nc", overrides={"fit.measurements": "pseudoranges"})
    assert orbit.compare("fit.nc", path).span.position_max_m < 1e-6


@pytest.mark.parametrize("count", [5, 40])
def test_a_lasting_fault_is_marked_where_no_fix_has_a_spare_satellite(count):
    case = {"time.duration_days": 0.02, "time.step_s": 10, "receiver.channels": 4, "receiver.bands": ["L1", "L2"]}
    truth = run("leo", case)["truth_position"]
    gpssim.export("run.nc", "a.rnx", nav="a.nav")
    header, *epochs = Path("a.rnx").read_text().split(">")
    for number in range(30, 30 + count):
        first, line, *others = epochs[number].split("\n")
        fields = [f"{float(line[start : start + 14]) + 3000:14.3f}" for start in range(3, len(line), 16)]
        epochs[number] = "\n".join([first, line[:3] + "  ".join(fields), *others])
    Path("a.rnx").write_text(">".join([header, *epochs]))
    with heard() as said:
        columns = variables(gpssim.solve("a.rnx", "a.nav", "a.nc").path)
    assert np.flatnonzero(columns["status"] == Status.FAULT_DETECTED).tolist() == list(range(30, 30 + count))
    assert np.nanmax(np.linalg.norm(columns["position"] - truth, axis=1)) < 25
    assert "A gross fault that lasts may not show" in said[-1]


def test_observations_under_an_events_flag_are_reported():
    header, *epochs = GOOD.read_text().split(">")
    epochs[3] = epochs[3][:30] + "4" + epochs[3][31:]
    columns, said = solved(">".join([header, *epochs]))
    assert len(columns["time"]) == 10 and "9 of its 96 observations" in said[0]
