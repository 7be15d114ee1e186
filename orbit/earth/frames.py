"""Reference frames, and the conversion of states between them."""

import math
from typing import Literal, get_args

import erfa
import numpy as np

from orbit.constants import DAY_S, EARTH_SPIN_RAD_S
from orbit.earth.eop import earth_parameters, warn_outside_table
from orbit.earth.rotation import NODE_SPACING_S, EarthRotation, cubic_weights, from_itrf, to_itrf
from orbit.earth.time import SECOND_NS, Instant
from orbit.numerics.arrays import Floats

# TOD is the true equator and equinox of date; TEME the true equator and mean equinox.
Frame = Literal["GCRF", "EME2000", "TOD", "TEME", "ITRF"]
FRAMES: tuple[Frame, ...] = get_args(Frame)

_TT_AHEAD_OF_TAI_S = 32.184


def node_times(epoch: Instant, start_s: float, stop_s: float, spacing_s: float) -> tuple[Instant, Floats]:
    """A grid fixed in GPS time, with room for a cubic at both ends: its first node, and seconds from there."""
    spacing_ns = round(spacing_s * SECOND_NS)
    first = Instant(((epoch + start_s).gps_ns // spacing_ns - 2) * spacing_ns)
    return first, spacing_s * np.arange(math.ceil((epoch + stop_s - first) / spacing_s) + 3, dtype=np.float64)


def earth_rotation(epoch: Instant, start_s: float, stop_s: float) -> EarthRotation:
    """Tabulate the Earth's orientation between two times, given in seconds from an epoch."""
    warn_outside_table(epoch + start_s, epoch + stop_s)
    first, seconds = node_times(epoch, start_s, stop_s, NODE_SPACING_S)
    day, fraction = first.tt_julian_date(seconds)
    eop = earth_parameters(first, seconds)
    x, y, s = erfa.xys06a(day, fraction)
    lead = EARTH_SPIN_RAD_S * eop.ut1_minus_tai_s + erfa.sp00(day, fraction)
    return EarthRotation(
        first_node_s=first - epoch,
        celestial_pole=np.column_stack([x + eop.dx_rad, y + eop.dy_rad, s]),
        terrestrial_pole=np.column_stack([eop.xp_rad, eop.yp_rad, lead]),
        uniform_angle=erfa.era00(day, fraction - _TT_AHEAD_OF_TAI_S / DAY_S),
    )


def convert(epoch: Instant, seconds: Floats, states: Floats, source: Frame, target: Frame) -> Floats:
    """States (a row of position and velocity for each time) in another frame.

    ITRF velocities are relative to the turning Earth. Unknown (NaN) velocities do not spoil the positions.
    """
    if source == target or not len(seconds):
        return states
    seconds, states = (np.ascontiguousarray(array, dtype=float) for array in (seconds, states))
    if source == "ITRF":
        states = from_itrf(earth_rotation(epoch, seconds.min(), seconds.max()), seconds, states)
    elif source != "GCRF":
        states = _turned(_inertial_matrices(source, epoch, seconds).swapaxes(-1, -2), states)
    if target == "ITRF":
        return to_itrf(earth_rotation(epoch, seconds.min(), seconds.max()), seconds, states)
    return states if target == "GCRF" else _turned(_inertial_matrices(target, epoch, seconds), states)


def _turned(matrices: Floats, states: Floats) -> Floats:
    turned: Floats = states.reshape(-1, 2, 3) @ matrices.swapaxes(-1, -2)
    return turned.reshape(-1, 6)


def _inertial_matrices(frame: Frame, epoch: Instant, seconds: Floats) -> Floats:
    """The matrices from GCRF to a frame that does not turn with the Earth."""
    if frame == "EME2000":
        return np.asarray(erfa.bp06(erfa.DJ00, 0.0)[0])
    first, nodes = node_times(epoch, seconds.min(), seconds.max(), NODE_SPACING_S)
    date = first.tt_julian_date(nodes)
    matrices = erfa.pnm06a(*date)
    if frame == "TEME":
        matrices = erfa.rz(erfa.ee06a(*date), matrices)
    node, fraction = np.divmod((seconds - (first - epoch)) / NODE_SPACING_S, 1)
    weights = cubic_weights.py_func(fraction)  # type: ignore[attr-defined]
    return np.asarray(sum(weights[k][:, None, None] * matrices[node.astype(int) + k - 1] for k in range(4)))
