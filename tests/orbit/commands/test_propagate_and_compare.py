from pathlib import Path

import georinex
import numpy as np
import pytest
from samples import SECONDS, oem_text, sp3_text

import orbit
from orbit import DataWarning, InputError
from orbit.formats.ephemeris_file import read_ephemeris

SHORT = {"time.duration_days": 0.1, "orbit.propagator": "two-body"}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.nc", {}),
        ("a.oem", {}),
        ("a.OEM", {"frame": "teme", "time_scale": "TT"}),
        ("a.oem", {"frame": "ITRF"}),
        ("a.sp3", {}),
        ("a.sp3", {"time_scale": "UTC"}),
        ("a.csv", {}),
        ("a.csv", {"frame": "EME2000", "time_scale": "GPS"}),
    ],
)
def test_each_format_reads_back(here, name, options):
    orbit.propagate("molniya", name, overrides=SHORT, **options)
    errors = orbit.compare(name, "molniya", overrides=SHORT).span
    assert errors.count == 144
    assert errors.position_max_m < (1e-3 if "sp3" in name else 2e-5) and errors.velocity_max_m_s < 4e-7


def test_georinex_reads_our_sp3(here):
    orbit.propagate("topex", "a.sp3", overrides=SHORT)
    theirs = georinex.load_sp3(Path("a.sp3"), None)
    assert np.allclose(1e3 * theirs.position[:, 0], read_ephemeris(Path("a.sp3")).states[:, :3], rtol=0, atol=1e-6)


def test_a_conversion_keeps_rows_and_breaks_and_finds_velocities(here):
    Path("two.oem").write_text(oem_text(spans=(SECONDS, SECONDS + SECONDS[-1])))
    orbit.propagate(orbit.propagate("two.oem", "two.nc"), "back.oem")
    assert Path("back.oem").read_text().count("META_START") == 2
    Path("bare.sp3").write_text(sp3_text())
    assert orbit.compare(orbit.propagate("bare.sp3", "bare.csv"), "two.oem").span.velocity_max_m_s < 2e-3
    with pytest.raises(InputError, match="would do nothing"):
        orbit.propagate("two.oem", "c.csv", overrides={"time.duration_days": 1})


def test_a_known_offset_lands_on_its_own_axis(here):
    circle = SHORT | {"orbit.e": 0, "orbit.mean_anomaly_deg": 10}
    orbit.propagate("topex", "a.nc", overrides=circle)
    orbit.propagate("topex", "b.nc", overrides=circle | {"orbit.mean_anomaly_deg": 10.0001, "time.step_s": 47})
    arc_m = np.radians(1e-4) * 7714.4e3
    means = {key: part.mean for key, part in orbit.compare("b.nc", "a.nc").span.components.items()}
    assert [means[f"{axis}_m"] for axis in ("radial", "along_track", "cross_track")] == pytest.approx(
        [0, arc_m, 0], abs=4e-5
    )
    orbit.propagate("topex", "c.nc", overrides=circle | {"orbit.i_deg": 66.05})
    assert orbit.compare("c.nc", "a.nc", axes="elements").span.components["i_deg"].mean == pytest.approx(0.01)


def test_a_gap_is_left_out_and_no_overlap_is_refused(here):
    Path("gap.oem").write_text(oem_text(spans=(SECONDS / 10, 600 + SECONDS / 10)))
    Path("whole.oem").write_text(oem_text())
    with pytest.warns(DataWarning, match="fall in a gap"):
        assert orbit.compare("gap.oem", "whole.oem").span.count == 4
    with pytest.raises(InputError, match="no time in common"):
        orbit.compare("whole.oem", "topex", overrides=SHORT)
