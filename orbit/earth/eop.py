"""Earth orientation parameters from the IERS table `finals2000A.all`."""

import functools
import math
from pathlib import Path
from typing import NamedTuple

import astropy_iers_data
import numpy as np

from orbit.diagnostics import warn
from orbit.earth.time import DAY_NS, GPS_EPOCH_MJD, Instant, gps_ns_from_labels, tai_minus_utc_s
from orbit.numerics.arrays import Floats

EOP_FILE = Path(astropy_iers_data.IERS_A_FILE)

_ARCSECOND_RAD = math.pi / 648_000
_UNITS = np.array([_ARCSECOND_RAD, _ARCSECOND_RAD, 1.0, 1e-3 * _ARCSECOND_RAD, 1e-3 * _ARCSECOND_RAD])
# The columns of xp, yp, UT1 − UTC, dX and dY, from the IERS's readme.finals2000A
_BULLETIN_A = (slice(18, 27), slice(37, 46), slice(58, 68), slice(97, 106), slice(116, 125))
_BULLETIN_B = (slice(134, 144), slice(144, 154), slice(154, 165), slice(165, 175), slice(175, 185))


class EarthParameters(NamedTuple):
    """Polar motion, UT1 and the celestial pole's offsets, without sub-daily tidal terms."""

    xp_rad: Floats
    yp_rad: Floats
    ut1_minus_tai_s: Floats
    dx_rad: Floats
    dy_rad: Floats


@functools.cache
def _table() -> tuple[int, list[bytes]]:
    """The first day (MJD), and a line for each day that has values."""
    lines = [line for line in EOP_FILE.read_bytes().splitlines() if line[_BULLETIN_A[2]].strip()]
    return int(float(lines[0][7:15])), lines


def _values(line: bytes) -> list[float]:
    """The final values of Bulletin B where there are any. Far predictions have no pole offsets."""
    return [float(line[b].strip() or line[a].strip() or 0) for a, b in zip(_BULLETIN_A, _BULLETIN_B, strict=True)]


def earth_parameters(epoch: Instant, seconds: Floats) -> EarthParameters:
    """The parameters at some times, by a cubic through four days. Outside the table they are held."""
    first_mjd, lines = _table()
    gps_ns = epoch.after(seconds)
    days = (GPS_EPOCH_MJD + gps_ns // DAY_NS)[:, None] + np.arange(-1, 3)
    rows, row_of_day = np.unique(np.clip(days - first_mjd, 0, len(lines) - 1), return_inverse=True)
    daily = np.array([_values(lines[row]) for row in rows]) * _UNITS
    daily[:, 2] -= tai_minus_utc_s(first_mjd + rows)  # UT1 − TAI is smooth across leap seconds

    offsets = (gps_ns[:, None] - gps_ns_from_labels(days, 0, "UTC")) / DAY_NS
    weights = np.ones_like(offsets)
    for j in range(4):
        for k in set(range(4)) - {j}:
            weights[:, j] *= offsets[:, k] / (offsets[:, k] - offsets[:, j])
    return EarthParameters(*(weights[..., None] * daily[row_of_day.reshape(days.shape)]).sum(axis=1).T)


def warn_outside_table(start: Instant, stop: Instant) -> None:
    """Say which values stand in, if the span leaves the table."""
    first_mjd, lines = _table()
    first, last = (Instant(int(gps_ns_from_labels(first_mjd + row, 0, "UTC"))) for row in (0, len(lines) - 1))
    for outside, edge, line, side in (
        (start < first, first, lines[0], "begins"),
        (stop > last, last, lines[-1], "ends"),
    ):
        if outside:
            xp, yp, ut1_minus_utc, _, _ = _values(line)
            warn(
                f"The Earth-orientation table {side} on {edge.iso()[:10]}. Outside it that day's values are held: "
                f'UT1-UTC = {ut1_minus_utc:.4f} s, pole at ({xp:.4f}", {yp:.4f}"). '
                "The package astropy-iers-data supplies the table."
            )
