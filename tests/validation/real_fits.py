"""Fits to real precise orbits, beside Orekit's with the same model."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from validation.orekit_orbits import model

import orbit
from support import real_file

GRACE_CSV = {
    "orbit.frame": "ITRF",
    "orbit.time_scale": "GPS",
    "orbit.position_unit": "km",
    "orbit.velocity_unit": "dm/s",
}


class Case(NamedTuple):
    file: str
    days: int
    mass_kg: float
    area_m2: float
    solve_for: list
    orekit_m: float


CASES = {
    "Etalon-2": Case("orbits/asi.orb.etalon2.171209.v70.sp3", 7, 1415, 1.315, ["cr"], 0.12),
    "LAGEOS-2": Case("orbits/ilrsa.orb.lageos2.180804.v70.sp3.gz", 6, 405, 0.283, ["cr"], 0.22),
    "TOPEX": Case("orbits/grgtop03.b97344.e97348.D_S.sp3.gz", 1, 2400, 25, ["cr"], 0.32),
    "Sentinel-3A": Case("orbits/ssas3a20.b18358.e19003.DG_.sp3.gz", 1, 1130, 10, ["cr", "cd"], 0.50),
    "GRACE-B": Case("grace-b-2010-208/grcb_truth.csv", 1, 480, 1, ["cr", "cd"], 2.43),
}


def residual_m(name, empirical):
    case = CASES[name]
    settings = model(4) | (GRACE_CSV if name == "GRACE-B" else {})
    settings |= {
        "spacecraft": {"mass_kg": case.mass_kg, "area_m2": case.area_m2, "cd": 2.2, "cr": 1.3},
        "fit": {
            "span_days": case.days,
            "spacing_s": 240,
            "edit_sigma": 0,
            "solve_for": case.solve_for + ["empirical"] * empirical,
        },
    }
    with tempfile.TemporaryDirectory() as folder:
        return orbit.fit(real_file(case.file), Path(folder) / "fit.nc", overrides=settings).residual_rms_m


def table():
    yield "| Satellite | Days | Orekit (m) | ours (m) | with empirical accelerations (m) |"
    yield "|---|--:|--:|--:|--:|"
    for name, case in CASES.items():
        plain, empirical = residual_m(name, False), residual_m(name, True)
        yield f"| {name} | {case.days} | {case.orekit_m:.2f} | {plain:.2f} | {empirical:.3f} |"
