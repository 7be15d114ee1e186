import os
import shutil
import signal
import subprocess

import pytest
from jobs import ranks_of

import gpssim
from support import BIN, EVERY_EFFECT, assert_same_bits, command, settings_words, slow, the_error, variables

CASE = {"time.duration_days": 2, "receiver.mask_altitude_km": 0}
RUN = ["gpssim", "run", "borealis-noon", "-o", "out.nc"]
LONG = settings_words({"time.step_s": 0.01, "orbit.propagator": "two-body", "output.signals": False})
OPEN_MPI = {
    "MPI4PY_LIBMPI": "libmpi.so.40",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return gpssim.run("borealis-noon", tmp_path_factory.mktemp("alone") / "alone.nc", overrides=CASE).path


@pytest.mark.parametrize(("ranks", "block_size"), [(1, 500), (2, 333), (3, 2048), slow(4, 1), slow(16, 61)])
def test_ranks_change_no_bit(alone, here, ranks, block_size):
    done = command(*RUN, *settings_words(CASE), "--block-size", block_size, ranks=ranks)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Availability") == 1
    assert_same_bits("out.nc", alone)
    assert os.listdir() == ["out.nc"]


@pytest.mark.parametrize(
    ("ranks", "block_size", "step_s"), [(None, 7, 20), (3, 101, 20), slow(16, 333, 20), (2, 50, 300)]
)
def test_with_every_effect_on_too(here, ranks, block_size, step_s):
    case = EVERY_EFFECT | {"time.step_s": step_s, "time.duration_days": step_s / 15, "forces.drag": "none"}
    alone = variables(gpssim.run("heo", "alone.nc", overrides=case, block_size=100_000).path)
    assert {0, 1, 4} <= set(alone["status"]) and 3 in alone["n_used"] and 0 in alone["used"]
    done = command(
        "gpssim", "run", "heo", "-o", "out.nc", *settings_words(case), "--block-size", block_size, ranks=ranks
    )
    assert done.returncode == 0, done.stderr
    assert_same_bits("out.nc", "alone.nc")


def require_open_mpi():
    if not shutil.which("mpirun.openmpi"):
        pytest.skip("Open MPI is not installed (Debian's openmpi-bin)")


def open_mpirun(*words, env):
    require_open_mpi()
    launcher = [
        "mpirun.openmpi",
        "--oversubscribe",
        "--mca",
        "btl",
        "self,vader",
        "--mca",
        "pml",
        "ob1",
        "-n",
        "4",
    ]
    return subprocess.run(
        [*launcher, BIN / words[0], *words[1:]],
        env=os.environ | env,
        capture_output=True,
        text=True,
        timeout=240,
    )


def test_open_mpi_gives_the_same_bits(alone, here):
    done = open_mpirun(*RUN, *settings_words(CASE), "--block-size", "400", env=OPEN_MPI)
    assert done.returncode == 0, done.stderr
    assert "4 ranks" in done.stderr
    assert_same_bits("out.nc", alone)


def test_another_librarys_launcher_is_refused(here):
    require_open_mpi()
    assert "mpirun that belongs to the library" in the_error(command(*RUN, ranks=3, env=OPEN_MPI), 2)
    assert os.listdir() == []


def test_a_slurm_step_that_the_library_does_not_see_is_refused(here):
    step = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "3"}
    assert "mpirun that belongs to the library" in the_error(command(*RUN, env=step), 2)


def test_a_slurm_step_of_one_task_needs_no_mpi_library(alone, here):
    step = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "1", "MPI4PY_LIBMPI": "no-such-library.so"}
    done = command(*RUN, *settings_words(CASE), env=step)
    assert done.returncode == 0, done.stderr
    assert_same_bits("out.nc", alone)


def test_orbit_does_its_work_once(alone, here):
    done = command("orbit", "fit", alone, "-o", "fit.nc", ranks=2)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("converged") == 1
    assert "only the first runs" in done.stderr


def test_a_script_may_give_orbit_other_work_on_each_rank(here):
    script = (
        "import os, subprocess; subprocess.run(['orbit', 'track', 'cei-geo', '-o', os.environ['PMI_RANK'] + '.tdm'])"
    )
    assert command("python", "-c", script, ranks=2).returncode == 0
    assert sorted(os.listdir()) == ["0.tdm", "1.tdm"]


def test_open_mpis_launcher_with_the_embedded_library_is_refused(here):
    done = open_mpirun(*RUN, env={key: value for key, value in OPEN_MPI.items() if key.startswith("OMPI")})
    assert "mpirun that belongs to the library" in the_error(done, 2)


def test_a_plain_command_inside_an_allocation_runs(here):
    assert command("gpssim", "run", "iridium", env={"SLURM_NTASKS": "16", "SLURM_PROCID": "0"}).returncode == 0


CUT_OEM = """CCSDS_OEM_VERS = 2.0
META_START
CENTER_NAME = EARTH
REF_FRAME = GCRF
TIME_SYSTEM = UTC
START_TIME = 1999-04-21T00:00:00
STOP_TIME = 1999-05-21T00:00:00
META_STOP
1999-04-21T00:00:00 7000 0 0 0 7.5 0
1999-04-21T00:01:00 6985.4 44"""


@pytest.mark.parametrize(
    ("words", "cause", "ranks"),
    [
        (["--set", "receiver.half_angel_deg=3"], "receiver.half_angle_deg", 16),
        slow(["--set", "orbit.a_km=700"], "inside the Earth", 16),
        (["--set", "time.step_s=0"], "time.step_s", 3),
        (["--set", "orbit.ephemeris=../cut.oem"], "cut.oem", 3),
        (["--set", "orbit.ephemeris=../short.csv"], "does not cover", 3),
        (["--no-such-flag"], "--no-such-flag", 3),
        (["-o", "/proc/out.nc"], "Cannot write out.nc", 3),
    ],
)
def test_bad_input_gets_one_message(tmp_path, words, cause, ranks):
    (tmp_path / "cut.oem").write_text(CUT_OEM)
    rows = "".join(f"1999-04-21T01:48:{second:02},7000,{7.5 * second},0\n" for second in range(20))
    (tmp_path / "short.csv").write_text(f"# frame: GCRF\nutc,x_km,y_km,z_km\n{rows}")
    (tmp_path / "work").mkdir()
    assert cause in the_error(command(*RUN, *words, ranks=ranks, cwd=tmp_path / "work"), 2)
    assert os.listdir(tmp_path / "work") == []


def patched(tmp_path, code):
    """An environment in which every Python process first runs this code."""
    (tmp_path / "patch").mkdir()
    (tmp_path / "patch/sitecustomize.py").write_text(code)
    return {"PYTHONPATH": str(tmp_path / "patch")}


RAISING = """
from gpssim.simulation.job import Simulation
work = Simulation.work
Simulation.work = lambda self, task: work(self, task) if task < 3 else 1 / 0
"""
FILE_SIZE_LIMIT = """
import resource
from gpssim.simulation.job import Simulation
open_sink = Simulation.open_sink
Simulation.open_sink = lambda self: (resource.setrlimit(resource.RLIMIT_FSIZE, (10**5, 10**5)), open_sink(self))[1]
"""


@pytest.mark.parametrize("ranks", [None, 2, slow(5)])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [(RAISING, "ZeroDivisionError"), (FILE_SIZE_LIMIT, "Cannot write out.nc")],
    ids=["raise", "disk"],
)
def test_a_failure_ends_the_job_with_one_message_and_no_file(here, fault, cause, ranks):
    assert cause in the_error(command(*RUN, *LONG, ranks=ranks, env=patched(here, fault), timeout=120), 1)
    assert not list(here.glob("out.nc"))


def test_a_killed_worker_ends_the_job(here):
    words = [BIN / "mpirun", "-n", "4", BIN / "gpssim", *RUN[1:], *LONG]
    with subprocess.Popen(
        words, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as job:
        try:
            assert any("left" in line for line in job.stderr), "the run should report the time left"
            os.kill(ranks_of(job.pid)[1], signal.SIGKILL)
            assert job.wait(timeout=60) != 0
        finally:
            job.terminate()
    assert not (here / "out.nc").exists()
