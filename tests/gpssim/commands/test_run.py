import hashlib
import json
import subprocess
import sys
import tomllib

import netCDF4
import numpy as np
import pytest
import xarray

import gpssim
from orbit.earth.eop import EOP_FILE
from orbit.formats.output import Output
from support import assert_same_bits, command, fix_errors, the_error, variables

DAY = {"time.duration_days": 1}
EXACT = {"errors.clock_dither": False, "errors.ionosphere": "none"}


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return gpssim.run("borealis-noon", tmp_path_factory.mktemp("day") / "day.nc", overrides=DAY)


@pytest.mark.parametrize("name", ["borealis-noon", "borealis-midnight", "concordia", "molniya", "topex", "iridium"])
def test_without_errors_every_fix_is_within_a_millimetre(name, here):
    loosened = {"receiver.mask_altitude_km": 0, "receiver.min_geometry_deg": 0}
    columns = variables(gpssim.run(name, overrides=EXACT | loosened).path)
    usable = columns["gdop"] < 100
    assert usable.sum() > 500
    assert fix_errors(columns)[usable].max() < 3e-6
    assert np.array_equal(columns["status"] == 0, np.isfinite(fix_errors(columns)))


def test_xarray_opens_the_file_as_it_is(day):
    with xarray.open_dataset(day.path) as data:
        assert str(data.time.values[0]).startswith("1999-04-21T01:48:13")  # GPS time was 13 s ahead
        assert np.all(np.diff(data.time) == np.timedelta64(60, "s"))
        assert data.position_covariance.shape == (1440, 3, 3)
        assert data.n_signals.sum() == data.sizes["signal"]
        assert data.n_signals.attrs["sample_dimension"] == "signal"
        assert data.pseudorange.dims == ("signal", "band")
        assert set(data.system.values) == {"G"}
        assert data.status.attrs["flag_meanings"].split()[0] == "fix"
        assert data.attrs["format_version"] == 2
        assert tomllib.loads(data.attrs["scenario"])["time"]["duration_days"] == 1
        assert (
            json.loads(data.attrs["inputs"])["astropy_iers_data/data/finals2000A.all"]
            == hashlib.sha256(EOP_FILE.read_bytes()).hexdigest()
        )


def test_a_pseudorange_is_the_sum_of_what_the_file_records(day):
    c = variables(day.path)
    distance = np.linalg.norm(
        c["transmitter_position"] - np.repeat(c["truth_position"], c["n_signals"], axis=0), axis=1
    )
    rebuilt = distance - c["transmitter_clock"] + c["clock_dither"] + c["ionosphere_delay"][:, 0]
    assert c["pseudorange"][:, 0] == pytest.approx(rebuilt, abs=1e-6)
    assert c["clock_dither"].std() == pytest.approx(23.0, rel=0.05)


def test_with_dither_alone_the_covariance_is_honest(here):
    c = variables(gpssim.run("borealis-noon", overrides={"errors.ionosphere": "none", "time.step_s": 300}).path)
    fixed = c["status"] == 0
    miss = (c["position"] - c["truth_position"])[fixed]
    squares = np.einsum("ti,tij,tj->t", miss, np.linalg.inv(c["position_covariance"][fixed]), miss)
    assert squares.mean() == pytest.approx(3, abs=0.15)


def test_switching_an_antenna_or_an_error_leaves_the_other_draws_alone(day, here):
    def dither(path):
        c = variables(path)
        return set(zip(np.repeat(c["time"], c["n_signals"]), c["prn"], c["clock_dither"], strict=True))

    fewer = gpssim.run("borealis-noon", overrides=DAY | {"receiver.antennas": "nadir", "errors.ionosphere": "none"})
    assert set() < dither(fewer.path) < dither(day.path)
    assert not dither(gpssim.run("borealis-noon", overrides=DAY | {"errors.seed": 2}).path) & dither(day.path)


@pytest.mark.parametrize("block_size", [1, 7, 1439, 100_000])
def test_the_block_size_changes_no_bit(day, here, block_size):
    assert_same_bits(gpssim.run("borealis-noon", overrides=DAY, block_size=block_size).path, day.path)


def test_the_summary_matches_numpy(day):
    errors = fix_errors(variables(day.path))
    assert day.availability == np.isfinite(errors).mean()
    ours = day.position_error_m
    assert [ours.mean, ours.median, ours.p95, ours.max] == pytest.approx(
        [np.nanmean(errors), *np.nanpercentile(errors, [50, 95, 100], method="inverted_cdf")], rel=5e-4
    )
    assert json.loads(command("gpssim", "summary", day.path, "--json").stdout)["fixes"] == day.fixes


@pytest.mark.parametrize(
    ("overrides", "panels"),
    [
        ({}, 7),
        ({"output.signals": False}, 4),
        ({"constellation.half_angle_deg": 0.01}, 6),
        ({"time.step_s": 1e6}, 7),
    ],
)
def test_odd_runs_can_be_summarised_and_plotted(here, overrides, panels):
    result = gpssim.run("borealis-noon", overrides=DAY | overrides)
    assert "Availability" in str(result)
    assert len(gpssim.plot(result.path, "a.png").axes) == panels
    assert (here / "a.png").read_bytes().startswith(b"\x89PNG")


def test_nothing_is_overwritten_unasked(here):
    assert [gpssim.run("iridium").path.name for _ in range(2)] == ["iridium.nc", "iridium-2.nc"]
    with pytest.raises(gpssim.InputError, match="--overwrite"):
        gpssim.run("iridium", "iridium.nc")
    assert gpssim.run("iridium", "iridium.nc", overwrite=True, overrides={"time.step_s": 120}).steps == 720
    assert sorted(path.name for path in here.iterdir()) == ["iridium-2.nc", "iridium.nc"]


def test_two_jobs_cannot_write_one_output(here):
    first = Output(here / "a.nc")
    assert "Another job" in the_error(command("gpssim", "run", "iridium", "-o", "a.nc", "--overwrite"), 2)
    first.release()


def test_a_far_future_date_warns_once_and_is_recorded(here):
    done = command("gpssim", "run", "iridium", "--set", "time.epoch=2080-01-01T00:00:00")
    assert done.returncode == 0
    assert done.stderr.count("Earth-orientation") == 1
    assert "Earth-orientation" in gpssim.summary("iridium.nc").warnings[0]
    assert "Errors on      none" in done.stdout


def test_a_newer_or_foreign_or_cut_off_file_is_refused(day, here):
    (here / "cut.nc").write_bytes(day.path.read_bytes()[:50_000])
    (here / "new.nc").write_bytes(day.path.read_bytes())
    with netCDF4.Dataset("new.nc", "a") as dataset:
        dataset.format_version = 99
    netCDF4.Dataset("foreign.nc", "w").close()
    for name, message in [
        ("cut", "cut off"),
        ("new", "Upgrade"),
        ("foreign", "did not write"),
        ("none", "no such file"),
    ]:
        with pytest.raises(gpssim.InputError, match=message):
            gpssim.summary(f"{name}.nc")


def test_help_imports_nothing_heavy():
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "gpssim", "--help"], capture_output=True, text=True
    )
    assert "Simulate" in imports.stdout
    assert [name for name in ("numpy", "numba", "pydantic", "mpi4py", "rich") if name in imports.stderr] == []
