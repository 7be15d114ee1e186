"""What the tests share: reference tables, real data files, and running the commands."""

import csv
import json
import os
import subprocess
import sys
import warnings
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import gpssim
from orbit.diagnostics import recorded_warnings

TESTS = Path(__file__).resolve().parent
CASES = TESTS / "cases"
BIN = Path(sys.executable).parent
DATA = Path(os.environ.get("GPSSIM_TEST_DATA", TESTS.parent.parent / "shared" / "data"))
EVERY_EFFECT = {
    "errors.preset": "modern",
    "errors.clock_dither": True,
    "errors.relativity": True,
    "errors.faults.prn": 5,
    "errors.faults.bias_m": 5000,
    "receiver.bands": ["L1", "L2", "L5"],
    "receiver.doppler": True,
    "receiver.carrier_phase": True,
    "receiver.channels": 8,
    "receiver.fault_detection": True,
    "receiver.hold_clock_s": 1200,
    "receiver.duty_on_s": 9000,
    "receiver.duty_period_s": 10_000,
}


def real_file(name):
    """A real data file. These are not ours to ship, so the test skips where they are absent."""
    if not DATA.is_dir():
        pytest.skip("real data files are absent; name their folder in GPSSIM_TEST_DATA")
    return DATA / name


def reference(name):
    """The rows of a table of Orekit's values, with numbers as floats."""

    def number(text):
        try:
            return float(text)
        except ValueError:
            return text

    with (TESTS / "reference" / name).open() as file:
        return [{key: number(value) for key, value in row.items()} for row in csv.DictReader(file)]


def vector(row, pattern):
    return np.array([row[pattern.format(axis)] for axis in "xyz"])


def command(*words, ranks=None, cwd=None, env=None, timeout=240):
    """Run an installed command, under the embedded mpirun if `ranks` is given."""
    launcher = [BIN / "mpirun", "-n", ranks] if ranks else []
    return subprocess.run(
        [str(word) for word in (*launcher, BIN / words[0], *words[1:])],
        cwd=cwd,
        env={**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}", **(env or {})},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout,
    )


def variables(path):
    """Every variable of a netCDF file, raw."""
    with netCDF4.Dataset(path) as dataset:
        dataset.set_auto_maskandscale(False)
        dataset.set_auto_chartostring(False)
        return {name: variable[...] for name, variable in dataset.variables.items()}


def _bits(values):
    return values.tolist() if values.dtype == object else values.tobytes()


def assert_same_bits(path, other_path):
    ours, theirs = variables(path), variables(other_path)
    assert ours.keys() == theirs.keys()
    assert [name for name in ours if _bits(ours[name]) != _bits(theirs[name])] == []


def run(scenario, overrides, name="run.nc"):
    """The variables of a run in the working folder."""
    return variables(gpssim.run(scenario, name, overrides=overrides, overwrite=True).path)


def of_signals(columns, name):
    """A variable of the steps, repeated for each of their signals."""
    return np.repeat(columns[name], columns["n_signals"], axis=0)


def fix_errors(columns):
    """The distance of each fix from the truth; NaN where there is no fix."""
    return np.linalg.norm(columns["position"] - columns["truth_position"], axis=1)


def settings_words(overrides):
    return [word for key, value in overrides.items() for word in ("--set", f"{key}={json.dumps(value)}")]


@contextmanager
def heard():
    """Collects the warnings for users, in place of raising them."""
    with warnings.catch_warnings(action="ignore", category=gpssim.DataWarning), recorded_warnings() as said:
        yield said


def the_error(result, code):
    """Check that a command failed with this code and one message, and return the message."""
    assert result.returncode == code, result.stderr
    assert "Traceback" not in result.stderr
    (message,) = [line for line in result.stderr.splitlines() if line.startswith("Error:")]
    return message


def slow(*values):
    """One case of a parametrised test, for `make test-all` alone."""
    return pytest.param(*values, marks=pytest.mark.slow)
