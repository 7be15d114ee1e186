"""Each command at a usual size and at ten times that."""

import tempfile

from benchmarks.timing import whole_command

LINES = {
    "gpssim run": "gpssim run leo -o {n}.nc --set time.duration_days={n}",
    "gpssim summary": "gpssim summary {n}.nc",
    "gpssim plot": "gpssim plot {n}.nc -o {n}.png",
    "gpssim export": "gpssim export {n}.nc -o {n}.rnx --nav {n}-nav.rnx",
    "gpssim solve": "gpssim solve {n}.rnx --ephemeris {n}-nav.rnx -o {n}-solved.nc",
    "orbit fit": "orbit fit {n}.nc -o {n}-fit.nc",
    "orbit fit, pseudoranges": "orbit fit {n}.nc -o {n}-ranges.nc --set fit.measurements=pseudoranges",
    "orbit compare": "orbit compare {n}-fit.nc {n}.nc",
    "orbit propagate": "orbit propagate leo -o {n}.oem --set time.duration_days={n}",
    "orbit track": "orbit track radar-geo -o {n}.tdm --set time.duration_days={n} --set time.step_s=120",
    "orbit fit, tracking": "orbit fit {n}.tdm --scenario radar-geo -o {n}-radar.nc",
    "orbit initial": "orbit initial {n}.tdm --scenario radar-geo",
    "orbit accuracy": "orbit accuracy radar-geo --set accuracy.trials={n}0000",
}


def main():
    print("| Command | One day (s) | Ten days (s) | One day (MB) | Ten days (MB) |")
    with tempfile.TemporaryDirectory() as name:
        for label, line in LINES.items():
            # The first only compiles.
            _, usual, tenfold = (whole_command(*line.format(n=n).split(), cwd=name) for n in (2, 1, 10))
            print(f"| {label} | {usual[0]:.1f} | {tenfold[0]:.1f} | {usual[1]:.0f} | {tenfold[1]:.0f} |", flush=True)
