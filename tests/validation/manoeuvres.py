"""Whether a fit warns of a manoeuvre: on real orbits with and without one, and on the built-in scenarios."""

import re
import tempfile
from pathlib import Path

import numpy as np
from validation.real_fits import GRACE_CSV

import gpssim
import orbit
from orbit.earth.time import Instant
from support import heard, real_file

ISS, SPOT = "ccsds/ISS.OEM_J2K_EPH_20230329.txt.gz", "manoeuvres/ssasp501.b10170.e10181.D__.sp3.gz"
TELEMETRY = {"orbit.time_scale": "UTC", "orbit.position_unit": "m", "orbit.velocity_unit": "m/s"}
QUIET = {  # each file's days without a burn, and what it takes to read it
    "orbits/asi.orb.etalon2.171209.v70.sp3": (7, {}),
    "orbits/ilrsa.orb.lageos2.180804.v70.sp3.gz": (7, {}),
    "orbits/grgtop03.b97344.e97348.D_S.sp3.gz": (3.5, {}),
    "orbits/ssas3a20.b18358.e19003.DG_.sp3.gz": (9, {}),
    "grace-b-2010-208/grcb_truth.csv": (1, GRACE_CSV),
    "grace-a-2007-080/GRAA_07_080.sp3.gz": (0.5, {}),
    "onboard/telemetry-2024-04.csv": (3.9, TELEMETRY),
    ISS: (5, {}),
    SPOT: (8, {}),
}
_NAMES = (
    "Etalon-2",
    "LAGEOS-2",
    "TOPEX",
    "Sentinel-3A",
    "GRACE-B",
    "GRACE-A",
    "Telemetry across a storm",
    "ISS",
    "SPOT-5",
)
LABELS = dict(zip(QUIET, _NAMES, strict=True))
TRACKED = ("cei-geo", "radar-geo", "vlbi-geo", "relay-eccentric", "relay-landsat")


def reported(source, overrides=None, scenario=None):
    """The time and the size of the manoeuvre that a fit warns of, or None."""
    with tempfile.TemporaryDirectory() as folder, heard() as said:
        orbit.fit(source, Path(folder) / "fit.nc", overrides=overrides, scenario=scenario)
    for warning in (each for each in said if "manoeuvre" in each):
        size = re.search(r"impulse of (\S+) m/s", warning)
        return Instant.parse(re.search(r"at about (\S+)", warning)[1], "UTC"), size and float(size[1])
    return None


def false_alarms_of_file(name, lengths_days=(1,)):
    """The arcs that warn, and the number tried: the whole quiet span, and each arc of these lengths."""
    days, settings = QUIET[name]
    arcs = [(0, days)]
    arcs += [
        (start, length) for length in lengths_days for start in np.arange(0, days - length + 1e-9, max(length, 0.25))
    ]
    spans = [{"fit.start_days": float(start), "fit.span_days": length} for start, length in arcs]
    return [span for span in spans if reported(real_file(name), settings | span)], len(spans)


def false_alarms_of_scenario(name, seeds):
    """The seeds that warn. A scenario of tracking is fitted to its TDM."""
    alarms = []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder, heard():
            if name in TRACKED:
                source = orbit.track(name, Path(folder) / "a.tdm", overrides={"errors.seed": seed})
            else:
                source = gpssim.run(name, Path(folder) / "a.nc", overrides={"errors.seed": seed}).path
            alarms += [seed] if reported(source, scenario=name if name in TRACKED else None) else []
    return alarms


def table():
    yield "| Data | Fits | That warn of a manoeuvre |"
    yield "|---|--:|---|"
    for name, span in ((ISS, (5.1, 0.95)), (SPOT, (8, 2))):
        time, size = reported(real_file(name), dict(zip(("fit.start_days", "fit.span_days"), span, strict=True)))
        yield f"| {LABELS[name]}, from day {span[0]} for {span[1]} days | 1 | {time.iso()}, {size} m/s |"
    for name in QUIET:
        alarms, count = false_alarms_of_file(name, (0.25, 0.5, 1, 2))
        yield f"| {LABELS[name]} | {count} | {alarms or 0} |"
    for name in gpssim.scenarios():
        yield f"| `{name}` | 20 | {false_alarms_of_scenario(name, range(1, 21)) or 0} |"
