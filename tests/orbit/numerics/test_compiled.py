"""The kernel cache, on a copy of the package with two small kernels added."""

import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import orbit

CALLER = """from orbit.callee import value
from orbit.numerics.compiled import kernel
@kernel
def call(factor): return factor * value()
"""
CALLEE = "from orbit.numerics.compiled import inline\n@inline\ndef value(): return {}\n"
PROGRAM = "import logging; logging.basicConfig(level='INFO'); from orbit.caller import call; print(call(1), call(0.5))"
COMPILED, LOADED = ("7 3.5", 1), ("7 3.5", 0)


@pytest.fixture
def call(tmp_path):
    """Runs the kernel in a new process with no home. Returns what it printed, and whether it compiled."""
    package = tmp_path / "orbit"
    shutil.copytree(Path(orbit.__file__).parent, package)
    (package / "caller.py").write_text(CALLER)

    def call(value=7, prepare=None, **variables):
        (package / "callee.py").write_text(CALLEE.format(value))
        done = subprocess.run(
            [sys.executable, "-Bc", PROGRAM],
            cwd=tmp_path,
            env={"HOME": "/proc/nowhere", "TMPDIR": str(tmp_path), **variables},
            preexec_fn=prepare,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip(), done.stderr.count("Compiling")

    return call


def test_the_cache_is_reused_but_notices_an_edited_callee(call):
    assert [call(), call(), call(value=2)] == [COMPILED, LOADED, ("2 1.0", 1)]


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("damaged", [lambda content: b"", lambda content: content[:-9], flipped])
@pytest.mark.slow
def test_a_damaged_cache_is_made_anew(call, tmp_path, damaged):
    call()
    for path in tmp_path.rglob("*.kernel"):
        path.write_bytes(damaged(path.read_bytes()))
    assert [call(), call()] == [COMPILED, LOADED]


def test_a_file_of_another_signature_is_not_run(call, tmp_path):
    call()
    first, second = tmp_path.rglob("*.kernel")
    shutil.copy(first, second)
    assert call() == COMPILED


@pytest.mark.parametrize("room", [0, 1000])
def test_a_full_disk_is_done_without(call, tmp_path, room):
    assert call(prepare=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))) == COMPILED
    assert not [path for path in tmp_path.glob("gpssim-cache-*/**/*") if path.is_file()]


def test_a_cache_that_cannot_be_written_is_done_without(call, tmp_path):
    assert [call(GPSSIM_CACHE="/proc/cache"), call(GPSSIM_CACHE="/proc/cache")] == [COMPILED, LOADED]
    (folder,) = tmp_path.glob("gpssim-cache-*/*")
    shutil.rmtree(folder)
    folder.write_text("a file in the folder's place")
    assert call() == COMPILED


@pytest.mark.slow
def test_each_kind_of_processor_has_files_of_its_own(call, tmp_path):
    call()
    ours = {path: path.read_bytes() for path in tmp_path.rglob("*.kernel")}
    assert [call(NUMBA_CPU_NAME="generic"), call(NUMBA_CPU_NAME="generic"), call()] == [COMPILED, LOADED, LOADED]
    assert len(list(tmp_path.rglob("*.kernel"))) == 2 * len(ours)
    assert all(path.read_bytes() == content for path, content in ours.items())
