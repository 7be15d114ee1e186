"""The job scripts under a real one-node Slurm (Debian's slurm-wlm and munge), in a network namespace of its own."""

import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

import gpssim
from support import BIN, TESTS, assert_same_bits, settings_words

pytestmark = pytest.mark.cluster
CONFIGURATION = """ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=10
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=2
ReturnToService=2
MailProg=/bin/true
NodeName={host} NodeAddr=127.0.0.1 CPUs=16
PartitionName=all Nodes=ALL Default=YES
"""
SHORT = {"time.duration_days": 1}


@pytest.fixture(scope="module")
def slurm():
    """Yields a function that runs a command of Slurm's."""
    if os.geteuid() or not all(map(shutil.which, ("slurmd", "munged", "ip"))):
        pytest.skip("this needs root, slurm-wlm, munge and iproute2")
    space, daemons = f"gpssim-slurm-{os.getpid()}", []
    with tempfile.TemporaryDirectory() as name:
        folder, host = Path(name), os.uname().nodename.partition(".")[0]
        (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, folder=folder))
        (folder / "spool").mkdir()
        (folder / "key").write_bytes(os.urandom(128))
        env = os.environ | {"SLURM_CONF": str(folder / "slurm.conf"), "PATH": f"{BIN}:{os.environ['PATH']}"}
        inside = ["nsenter", f"--net=/run/netns/{space}"]  # `ip netns exec` would hide the cgroups

        def run(*words):
            return subprocess.run([*inside, *map(str, words)], env=env, capture_output=True, text=True, timeout=900)

        subprocess.run(["ip", "netns", "add", space], check=True)
        try:
            run("ip", "link", "set", "lo", "up")
            run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")  # or the resolver says that there is no IPv4
            files = [f"--{kind}-file={folder}/{kind}" for kind in ("key", "pid", "seed", "log")]
            for daemon in (
                ["munged", "-Ff", f"--socket={folder}/munge.socket", *files],
                ["slurmctld", "-D"],
                ["slurmd", "-D"],
            ):
                daemons.append(subprocess.Popen([*inside, *daemon], env=env))
                time.sleep(2)
            assert any("idle" in run("sinfo").stdout or time.sleep(1) for _ in range(40))
            yield run
        finally:
            for daemon in reversed(daemons):
                daemon.terminate()
                daemon.wait(60)
            subprocess.run(["ip", "netns", "delete", space], check=True)


def batch(slurm, script, *arguments, options=()):
    done = slurm("sbatch", "--wait", "-n", 3, "-o", "job.log", *options, TESTS.parent / "launch" / script, *arguments)
    assert done.returncode == 0, done.stderr + Path("job.log").read_text()
    return Path("job.log").read_text()


def test_srun_with_pmi2_works_and_without_it_is_refused(slurm, here):
    words = ["-n", 4, "gpssim", "run", "topex", "-o", "out.nc", *settings_words(SHORT)]
    refused = slurm("srun", "--mpi=none", *words)
    assert refused.returncode == 2 and refused.stderr.count("srun --mpi=pmi2") == 1
    assert "4 ranks" in slurm("srun", "--mpi=pmi2", *words).stderr
    assert_same_bits("out.nc", gpssim.run("topex", overrides=SHORT).path)


def test_a_run_and_its_fit(slurm, here):
    assert "converged" in batch(slurm, "run-and-fit.slurm", "topex", "my $(run).nc", *settings_words(SHORT))
    assert Path("my $(run)-fit.nc").exists()


def test_a_study(slurm, here):
    Path("study.toml").write_text('scenario = "iridium"\nseeds = 4')
    assert "3 ranks" in batch(slurm, "study.slurm", "study.toml", "out")
    assert Path("out/report.html").exists()


def test_a_job_that_its_time_limit_stops_is_requeued_and_finishes(slurm, here):
    """Tiny blocks make it slow without making the file large. The warning comes within a minute of the start."""
    case = {"time.step_s": 4, "output.signals": False}
    arguments = ["borealis-noon", "out.nc", *settings_words(case), "--block-size", 2]
    log = batch(slurm, "run.slurm", *arguments, options=["-t", 2, "--signal=USR1@60"])
    assert "Stopped by SIGUSR1" in log and "Going on after" in log
    assert_same_bits("out.nc", gpssim.run("borealis-noon", overrides=case).path)
