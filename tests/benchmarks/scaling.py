"""Whole commands: start-up, speed and memory against ranks and the run's length."""

import tempfile
from pathlib import Path

from benchmarks.timing import whole_command

from support import settings_words


def run(ranks, overrides, cache=None):
    with tempfile.TemporaryDirectory() as folder:
        words = ["gpssim", "run", "borealis-noon", "-o", Path(folder) / "run.nc", *settings_words(overrides)]
        return whole_command(*words, ranks=ranks, env={"GPSSIM_CACHE": cache} if cache else {})


def main():
    run(None, {})
    print(f"gpssim --help: {whole_command('gpssim', '--help')[0]:.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        print(f"default scenario, 16 ranks, with the first compilation: {run(16, {}, cache)[0]:.1f} s")
    for label, overrides, rank_counts in [
        ("default scenario", {}, (None, 16)),
        ("2.4 million steps", {"time.step_s": 0.5}, (None, 4)),
        ("24 million steps", {"time.step_s": 0.05}, (None, 4, 16)),
    ]:
        for ranks in rank_counts:
            seconds, megabytes = run(ranks, overrides)
            print(
                f"{label}, {ranks or 1} ranks: {seconds:.1f} s, largest process {megabytes:.0f} MB",
                flush=True,
            )
