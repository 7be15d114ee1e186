"""A run across two hosts: network namespaces, joined by a cable of their own and to nothing else."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

import gpssim
from support import BIN, EVERY_EFFECT, assert_same_bits, settings_words

pytestmark = pytest.mark.cluster
ADDRESSES = ("10.213.0.1", "10.213.0.2")


@pytest.fixture
def hosts():
    if os.geteuid() or not shutil.which("ip"):
        pytest.skip("this needs root and iproute2")
    names = [f"gpssim-{os.getpid()}-{address}" for address in ADDRESSES]
    lines = [f"netns add {name}" for name in names]
    lines.append(f"link add cable netns {names[0]} type veth peer name cable netns {names[1]}")
    for name, address in zip(names, ADDRESSES, strict=True):
        lines += [
            f"-n {name} {line}"
            for line in (f"address add {address}/30 dev cable", "link set cable up", "link set lo up")
        ]
    try:
        for line in lines:
            subprocess.run(["ip", *line.split()], check=True)
        yield names
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name])


def test_two_hosts_give_the_same_bits(hosts, here):
    Path("remote").write_text(  # stands in for ssh
        f'#!/bin/sh\nshift\nhost=$1\nshift\nexec ip netns exec "gpssim-{os.getpid()}-$host" '
        'unshare --uts sh -c "hostname $host; $*"\n'
    )
    Path("remote").chmod(0o755)
    launcher = [BIN / "mpirun", "-launcher", "ssh", "-launcher-exec", here / "remote", "-iface", "cable"]
    words = [BIN / "gpssim", "run", "leo", "-o", "out.nc", "--block-size", "500", *settings_words(EVERY_EFFECT)]
    everywhere = ["ip", "netns", "exec", hosts[0], *launcher, "-hosts", ",".join(ADDRESSES), "-ppn", "2", "-n", "4"]
    over_tcp = ["-genv", "UCX_TLS", "tcp,self", "-genv", "FI_PROVIDER", "tcp"]  # or they find that they share memory
    done = subprocess.run(
        [*everywhere, *over_tcp, *words], stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    assert_same_bits("out.nc", gpssim.run("leo", overrides=EVERY_EFFECT).path)
    counter = ["ip", "netns", "exec", hosts[1], "cat", "/sys/class/net/cable/statistics/rx_bytes"]
    assert int(subprocess.check_output(counter)) > 1e6, "the blocks should have crossed the cable"
