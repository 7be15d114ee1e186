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
_SPARE_NODES = 2


def node_times(epoch: Instant, start_s: float, stop_s: float, spacing_s: float) -> tuple[Instant, Floats]:
    """Return the first node of a grid that covers a span, and each node's seconds from there.

    The grid is fixed in GPS time, and has spare nodes at each end, as room for a cubic.
    """
    spacing_ns = round(spacing_s * SECOND_NS)
    node_at_start = (epoch + start_s).gps_ns // spacing_ns
    first = Instant((node_at_start - _SPARE_NODES) * spacing_ns)
    last_node = math.ceil((epoch + stop_s - first) / spacing_s) + _SPARE_NODES
    return first, spacing_s * np.arange(last_node + 1, dtype=np.float64)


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
        spacing_s=NODE_SPACING_S,
        celestial_pole=np.column_stack([x + eop.dx_rad, y + eop.dy_rad, s]),
        terrestrial_pole=np.column_stack([eop.xp_rad, eop.yp_rad, lead]),
        uniform_angle=erfa.era00(day, fraction - _TT_AHEAD_OF_TAI_S / DAY_S),
    )


def coarse_earth_rotation(epoch: Instant, start_s: float, stop_s: float) -> EarthRotation:
    """Tabulate the Earth's turning for forces that are averaged over a day, far sooner than `earth_rotation`.

    It has a node a day, and the IAU 2000B pole, which is good to a milliarcsecond. Polar motion is left out, since it
    swings the Earth's figure round that pole once a day, and so has no mean. Outside the IERS's table UT1 is held.
    """
    first, seconds = node_times(epoch, start_s, stop_s, DAY_S)
    day, fraction = first.tt_julian_date(seconds)
    terrestrial_pole = np.zeros((len(seconds), 3))
    terrestrial_pole[:, 2] = EARTH_SPIN_RAD_S * earth_parameters(first, seconds).ut1_minus_tai_s
    return EarthRotation(
        first_node_s=first - epoch,
        spacing_s=DAY_S,
        celestial_pole=np.column_stack(erfa.xys00b(day, fraction)),
        terrestrial_pole=terrestrial_pole,
        uniform_angle=erfa.era00(day, fraction - _TT_AHEAD_OF_TAI_S / DAY_S),
    )


def convert(epoch: Instant, seconds: Floats, states: Floats, source: Frame, target: Frame) -> Floats:
    """Return states (a row of position and velocity for each time) in another frame.

    ITRF velocities are relative to the turning Earth. Unknown (NaN) velocities do not spoil the positions.
    """
    if source == target or not len(seconds):
        return states
    seconds = np.ascontiguousarray(seconds, dtype=float)
    states = np.ascontiguousarray(states, dtype=float)
    in_gcrf = _to_gcrf(source, epoch, seconds, states)
    return _from_gcrf(target, epoch, seconds, in_gcrf)


def _to_gcrf(frame: Frame, epoch: Instant, seconds: Floats, states: Floats) -> Floats:
    """Return a frame's states in GCRF."""
    if frame == "GCRF":
        return states
    if frame == "ITRF":
        return from_itrf(earth_rotation(epoch, seconds.min(), seconds.max()), seconds, states)
    inverses = _inertial_matrices(frame, epoch, seconds).swapaxes(-1, -2)
    return _rotate(inverses, states)


def _from_gcrf(frame: Frame, epoch: Instant, seconds: Floats, states: Floats) -> Floats:
    """Return GCRF states in a frame."""
    if frame == "GCRF":
        return states
    if frame == "ITRF":
        return to_itrf(earth_rotation(epoch, seconds.min(), seconds.max()), seconds, states)
    return _rotate(_inertial_matrices(frame, epoch, seconds), states)


def _rotate(matrices: Floats, states: Floats) -> Floats:
    """Return the states with position and velocity each multiplied by a matrix: one for all, or one for each state."""
    rotated: Floats = states.reshape(-1, 2, 3) @ matrices.swapaxes(-1, -2)
    return rotated.reshape(-1, 6)


def _inertial_matrices(frame: Frame, epoch: Instant, seconds: Floats) -> Floats:
    """Return the matrices from GCRF to a frame that does not turn with the Earth. EME2000 has one for all times."""
    if frame == "EME2000":
        frame_bias, _, _ = erfa.bp06(erfa.DJ00, 0.0)
        return np.asarray(frame_bias)

    first, nodes = node_times(epoch, seconds.min(), seconds.max(), NODE_SPACING_S)
    date = first.tt_julian_date(nodes)
    at_nodes = erfa.pnm06a(*date)  # frame bias, precession and nutation: to TOD
    if frame == "TEME":
        equation_of_equinoxes = erfa.ee06a(*date)
        at_nodes = erfa.rz(equation_of_equinoxes, at_nodes)

    node, fraction = np.divmod((seconds - (first - epoch)) / NODE_SPACING_S, 1)
    first_of_four = node.astype(int) - 1
    weights = cubic_weights.py_func(fraction)  # type: ignore[attr-defined]  # uncompiled, it takes arrays
    return np.asarray(sum(weights[k][:, None, None] * at_nodes[first_of_four + k] for k in range(4)))
