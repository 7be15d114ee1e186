"""What a step costs each role, and the throughput that this predicts on a cluster. Then whole studies."""

import json
import tempfile
from pathlib import Path

from benchmarks.timing import whole_command

from support import EVERY_EFFECT, command, settings_words

CASES = {
    "`borealis-noon`": ("borealis-noon", {}),
    "The same, fixes only": ("borealis-noon", {"output.signals": False}),
    "`leo`, every effect": ("leo", EVERY_EFFECT | {"time.duration_days": 4}),
}
RANKS = (4, 16, 64, 1000)


def microseconds_a_step(scenario, overrides, solve_on):
    """In one process, so that no role is charged for another's use of the cores."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["gpssim", "run", scenario, *settings_words(overrides | {"time.step_s": 1}), "--solve-on", solve_on]
        result = json.loads(command(*words, "--json", cwd=folder).stdout)
    return [1e6 * role["busy_s"] / result["steps"] for role in result["roles"].values()]


def main():
    print(
        "| Run | Solved on | Master (µs) | Worker (µs) | Navigator (µs) | Ranks that pay |",
        *(f"{n:,} ranks |" for n in RANKS),
    )
    for label, case in CASES.items():
        for solve_on in ("navigator", "workers"):
            master, worker, navigator = microseconds_a_step(*case, solve_on)
            rates = " | ".join(f"{min((n - 2) / worker, 1 / navigator, 1 / master):.2f}" for n in RANKS)
            costs = f"{master:.3f} | {worker:.2f} | {navigator:.2f} | {2 + round(worker / navigator)}"
            print(f"| {label} | {solve_on} | {costs} | {rates} |", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        for seeds in (1000, 10_000):
            brief = 'set = { time.duration_days = 0.01, orbit.propagator = "two-body" }'
            (Path(folder) / "study.toml").write_text(f'scenario = "topex"\nseeds = {seeds}\n{brief}')
            seconds, megabytes = whole_command("gpssim", "study", "study.toml", "-o", seeds, ranks=4, cwd=folder)
            print(f"{seeds:,} short runs on 4 ranks: {seconds:.0f} s, largest process {megabytes:.0f} MB", flush=True)
        seconds, _ = whole_command("gpssim", "study", "thesis", "-o", "thesis", ranks=4, cwd=folder)
        print(f"The thesis on 4 ranks: {seconds:.0f} s")
