"""The thesis's fix errors (tables 5.1, 5.6 and 5.11) and shares of steps with a fix, beside ours."""

import tempfile
from pathlib import Path

import gpssim

ANTENNAS = {
    "zenith": (["zenith"], 0),
    "nadir": (["nadir"], 0),
    "both": (["zenith", "nadir"], 0),
    "nadir, masked": (["nadir"], 1000),
    "both, masked": (["zenith", "nadir"], 1000),
}
MEAN_ERRORS_M = {
    "borealis-noon": dict(zip(ANTENNAS, [90.2, 1705, 246, 238, 50.7], strict=True)),
    "borealis-midnight": dict(zip(ANTENNAS, [88.1, 1790, 221, 227, 48.3], strict=True)),
    "molniya": dict(zip(ANTENNAS, [88.6, 2689, 1035, 305, 72.2], strict=True)),
}
SHARES_PERCENT = {
    ("borealis-noon", "both"): 95,
    ("borealis-noon", "both, masked"): 86,
    ("borealis-noon", "nadir, masked"): 26.7,
    ("molniya", "both"): 10,
}


def settings(antennas):
    return dict(zip(["receiver.antennas", "receiver.mask_altitude_km"], ANTENNAS[antennas], strict=True))


def ours(scenario, antennas):
    with tempfile.TemporaryDirectory() as folder:
        return gpssim.run(scenario, Path(folder) / "run.nc", overrides=settings(antennas) | {"output.signals": False})


def table():
    yield "| Scenario | Antennas | Mean error: thesis (m) | ours (m) | ratio | Steps with a fix: thesis | ours |"
    yield "|---|---|--:|--:|--:|--:|--:|"
    for scenario, published in MEAN_ERRORS_M.items():
        for antennas, theirs in published.items():
            result, share = ours(scenario, antennas), SHARES_PERCENT.get((scenario, antennas))
            mean = result.position_error_m.mean
            yield (
                f"| `{scenario}` | {antennas} | {theirs} | {mean:.{int(mean < 100)}f} | {mean / theirs:.2f} "
                f"| {f'{share} %' if share else ''} | {100 * result.availability:.1f} % |"
            )
