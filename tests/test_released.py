"""The two promises: what a release offered still works, and what it wrote still opens."""

import json
import shutil
import subprocess

import netCDF4
import numpy as np
import pytest
import xarray
from parsers import RELEASED
from surface import PINNED, is_offered, surface

import gpssim
import orbit
from support import command

BRIEF = {"time.duration_days": 0.0125, "time.step_s": 120, "forces.degree": 4}


def test_no_public_name_is_lost_or_added_unawares():
    pinned = set(PINNED.read_text().splitlines())
    names = surface()
    assert [name for name in sorted(pinned) if not is_offered(name, names)] == [], "a release offered these"
    assert sorted(names - pinned) == [], "if these are meant to be kept for good, run `make docs`"


def test_an_argument_may_gain_a_default_but_not_lose_or_change_one():
    assert is_offered("f(1: output)", {"f(1: output=None)"})
    assert not is_offered("f(1: output=None)", {"f(1: output)", "f(1: output=3)"})
    assert not is_offered("f(1: output)", {"f(2: output=None)", "f(1: outputs=None)"})


@pytest.mark.parametrize(
    "name", ["orbit.nc", "orbit.oem", "orbit.sp3", "orbit.csv", "fit.nc", "fixes.csv", "fixes.sp3"]
)
def test_released_orbits_open(name):
    errors = orbit.compare(RELEASED / name, RELEASED / "observations.nc").span
    assert errors.count >= 9 and errors.position_max_m < (0.002 if name.startswith("orbit") else 30)


def test_released_observations_serve_every_command(here):
    path = RELEASED / "observations.nc"
    assert gpssim.summary(path).fixes == 9 and gpssim.plot(path).axes
    assert gpssim.export(path, "again.csv").read_text() == (RELEASED / "fixes.csv").read_text()
    orbit.fit(path, "fit.nc")
    assert orbit.compare("fit.nc", RELEASED / "fit.nc").span.position_max_m < 0.05
    assert gpssim.solve(RELEASED / "signals.rnx", RELEASED / "navigation.rnx", "solved.nc").fixes == 9


def test_released_tracking_data_is_fitted(here):
    fit = orbit.fit(RELEASED / "tracking.tdm", "fit.nc", scenario="relay-landsat")
    assert fit.residuals["relay_range"].used == 5 and orbit.compare("fit.nc", "relay-landsat").span.position_max_m < 55


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """Each kind of netCDF file, made as the released ones were."""
    folder = tmp_path_factory.mktemp("fresh")
    receiver = {"receiver.channels": 5, "receiver.fault_detection": True}
    orbit.fit(gpssim.run("leo", folder / "observations.nc", overrides=BRIEF | receiver).path, folder / "fit.nc")
    orbit.propagate("leo", folder / "orbit.nc", overrides=BRIEF)
    orbit.fit(RELEASED / "tracking.tdm", folder / "tracked.nc", scenario="relay-landsat")
    gpssim.solve(RELEASED / "signals.rnx", RELEASED / "navigation.rnx", folder / "solved.nc")
    (folder / "s.toml").write_text(
        'scenario = "topex"\nsweep.time.duration_days = [0.01]\nsweep.errors.ionosphere = ["none"]'
    )
    shutil.copy(gpssim.run_study(folder / "s.toml", folder / "study").table, folder / "study.nc")
    return folder


@pytest.mark.parametrize("name", sorted(path.name for path in RELEASED.glob("*.nc") if path.stem != "l5"))
def test_new_files_have_all_that_released_ones_have(fresh, name):
    def layout(path):
        with netCDF4.Dataset(path) as file:
            return {
                *file.ncattrs(),
                *((v.name, v.dimensions, getattr(v, "units", "")) for v in file.variables.values()),
            }

    assert layout(RELEASED / name) <= layout(fresh / name)


@pytest.mark.parametrize("name", ["observations.nc", "solved.nc", "fit.nc", "tracked.nc", "orbit.nc", "study.nc"])
def test_other_tools_take_our_netcdf(fresh, name):
    """CF only recommends that time be the last dimension (section 2.4); ours are laid out in rows of time."""
    command(
        "compliance-checker",
        "--test=cf:1.11",
        "--criteria=strict",
        "-f",
        "json",
        "-o",
        fresh / f"{name}.json",
        fresh / name,
    )
    checks = json.loads((fresh / f"{name}.json").read_text())["cf:1.11"]["all_priorities"]
    assert len(checks) > 10
    assert [text for check in checks for text in check["msgs"] if "not in the recommended order" not in text] == []
    with xarray.open_dataset(fresh / name) as data:
        assert name == "study.nc" or np.issubdtype(data.load().time.dtype, np.datetime64)
    if not shutil.which("ncdump"):
        pytest.skip("this needs netcdf-bin")
    assert ":format_version = 2" in subprocess.check_output(["ncdump", fresh / name], text=True)
