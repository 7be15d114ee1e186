"""Beyond each stated limit, a command refuses at once, under a cap on memory and processor time."""

import gzip
import resource
import subprocess
import zipfile
from pathlib import Path

import pytest

from support import BIN, the_error


def capped(line):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1200 << 20, 1200 << 20))
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    program, *words = line.split()
    return subprocess.run([BIN / program, *words], preexec_fn=cap, capture_output=True, text=True, timeout=240)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("gpssim run topex --set time.step_s=0.001", "1,000,000,000"),
        ("gpssim run topex --set time.duration_days=1e9", "3660"),
        ("gpssim run topex --set forces.degree=100000", "forces.degree"),
        ("gpssim run topex --block-size 1000000000", "100,000"),
        ("orbit propagate topex -o a.oem --set time.step_s=0.01", "20,000,000"),
        ("orbit accuracy cei-geo --set accuracy.trials=1000000000", "1000000"),
        ("orbit accuracy cei-geo --sweep orbit.range_km=1:5000:1", "1,000"),
        ("orbit track radar-geo -o a.tdm --set time.step_s=0.01", "5,000,000"),
    ],
)
def test_too_much_work(here, line, cause):
    assert cause in the_error(capped(line), 2)
    assert not list(here.iterdir())


@pytest.mark.parametrize("packing", ["none", "gzip", "zip"])
def test_too_large_a_file(here, packing):
    megabyte = b"1,2,3,4\n" * 2**17
    if packing == "zip":
        with (
            zipfile.ZipFile("big", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open("a", "w") as file,
        ):
            file.writelines([megabyte] * 520)
    elif packing == "none":
        with Path("big").open("wb") as file:
            file.truncate(2**40)
    else:
        Path("big").write_bytes(gzip.compress(megabyte) * 20_000)
    assert "512 MB" in the_error(capped("orbit fit big -o fit.nc"), 2)
