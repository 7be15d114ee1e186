"""Broadcast records fitted to a constellation that has none, for a navigation file: Neelon (1999), appendix A."""

import math

import numpy as np

from gpssim.constellation.base import CLOCK, GROUP_DELAY, Constellation
from gpssim.constellation.user_algorithm import GM_M3_S2, SPIN_RAD_S, record_states
from gpssim.gnss import RECORD, WEEK_S
from orbit.constants import LIGHT_SPEED_M_S
from orbit.diagnostics import warn
from orbit.earth.time import SECOND_NS, Instant
from orbit.numerics.arrays import Array, Floats
from orbit.propagation.elements import elements_table

_INTERVALS_S = (7200, 3600, 900, 300)  # the last two are those of SP3 clocks, which are straight lines between epochs
_GOOD_M, _SAMPLES = 0.01, 12
_SMALL = ("delta_n", "omega_dot", "i_dot", "cuc", "cus", "cic", "cis", "crc", "crs")
# The unknowns: √a, e·cos ω, e·sin ω, i, the node, ω + M and the small terms. Each size moves an orbit by about 100 m.
_SIZES = np.array([1e-2, *[4e-6] * 5, *[1e-9] * 3, *[4e-6] * 4, 100, 100])
_DAMPING_M = 3e-3  # a short arc cannot tell all of them apart


def fitted_records(constellation: Constellation, epoch: Instant, start_s: float, stop_s: float) -> Array:
    """The longest interval that follows the orbits and clocks to a centimetre."""
    for interval_s in _INTERVALS_S:
        first_ns = (epoch + start_s).gps_ns // (interval_s * SECOND_NS) * interval_s * SECOND_NS
        starts_s = np.arange(Instant(first_ns) - epoch, stop_s + 1e-6, interval_s)
        pieces = [
            _fitted(constellation, epoch, starts_s[at : at + 48] + interval_s / 2, interval_s)
            for at in range(0, len(starts_s), 48)
        ]
        miss_m = max(miss for _, miss in pieces)
        if miss_m < _GOOD_M:
            break
    if miss_m > 3 * _GOOD_M:
        warn(f"The fitted navigation records follow the constellation only to {miss_m:.2g} m.")
    return np.concatenate([records for records, _ in pieces])


def _total_clock(states: Floats) -> Floats:
    clock: Floats = states[..., CLOCK] - 2 * np.sum(states[..., :3] * states[..., 3:6], axis=-1) / LIGHT_SPEED_M_S
    return clock


def _fitted(constellation: Constellation, epoch: Instant, toes_s: Floats, interval_s: int) -> tuple[Array, float]:
    offsets_s = np.cos(np.linspace(math.pi, 0, _SAMPLES + 1)) * (interval_s / 2 - 3)
    states = constellation.states((toes_s[:, None] + offsets_s).ravel())
    states = states.reshape(-1, len(offsets_s), states.shape[-1])
    records, known = np.zeros(len(states), RECORD), np.asarray(np.isfinite(states).all(axis=2))
    records["prn"] = np.repeat(constellation.prns, len(toes_s))
    records["toc_ns"] = records["toe_ns"] = np.tile(epoch.after(toes_s), len(constellation.prns))
    records["week"], records["toe"] = np.divmod(records["toe_ns"] // SECOND_NS, WEEK_S)
    records["iode"] = records["iodc"] = records["toe"] // interval_s % 240
    records["accuracy"], records["fit_hours"], records["transmitted"] = 2.0, 4.0, records["toe"] - interval_s / 2
    whole = known.all(axis=1)
    if (known.any(axis=1) & ~whole).any() and interval_s > _INTERVALS_S[-1]:
        return records[:0], math.inf  # a satellite comes or goes inside an interval
    records, states = records[whole], states[whole]
    if not len(records):
        return records, 0.0
    times = np.tile(offsets_s, (len(records), 1))

    def positions(values: Floats) -> Floats:
        return record_states(_with_orbit(records, values), times)[..., :3].reshape(len(records), -1)

    values = _osculating(states[:, _SAMPLES // 2, :6], records["toe"])
    start = positions(values)
    design = np.stack([(positions(values + 1e-2 * nudge) - start) / 1e-2 for nudge in np.diag(_SIZES)], axis=2)
    left, sizes, right = np.linalg.svd(design, full_matrices=False)
    inverse = right.swapaxes(1, 2) * (sizes / (sizes**2 + _DAMPING_M**2))[:, None] @ left.swapaxes(1, 2)
    for _ in range(3):
        values = (
            values + _SIZES * (inverse @ (states[..., :3].reshape(start.shape) - positions(values))[..., None])[..., 0]
        )
    records = _with_orbit(records, values)
    clock_s = (_total_clock(states) - _total_clock(record_states(records, times))) / LIGHT_SPEED_M_S
    records["af0"], records["af1"], records["af2"] = np.polynomial.polynomial.polyfit(offsets_s, clock_s.T, 2)
    records["tgd"] = states[:, 0, GROUP_DELAY] / LIGHT_SPEED_M_S
    ours = record_states(records, times)
    misses = np.linalg.norm((ours - states)[..., :3], axis=2) + np.abs(_total_clock(ours) - _total_clock(states))
    return records, float(misses.max())


def _osculating(states: Floats, toe: Floats) -> Floats:
    a, e, inclination, node, perigee, anomaly = elements_table(np.ascontiguousarray(states), GM_M3_S2).T
    orbit = [
        np.sqrt(a),
        e * np.cos(perigee),
        e * np.sin(perigee),
        inclination,
        node + SPIN_RAD_S * toe,
        perigee + anomaly,
    ]
    return np.column_stack([*orbit, np.zeros((len(a), len(_SMALL)))])


def _with_orbit(records: Array, values: Floats) -> Array:
    filled, (sqrt_a, e_cos, e_sin, inclination, node, argument) = records.copy(), values.T[:6]
    filled["sqrt_a"], filled["i0"] = sqrt_a, inclination
    filled["e"], filled["omega"] = np.hypot(e_cos, e_sin), np.arctan2(e_sin, e_cos)
    for name, angle in (("omega0", node), ("m0", argument - filled["omega"])):
        filled[name] = (angle + math.pi) % (2 * math.pi) - math.pi
    for name, column in zip(_SMALL, values.T[6:], strict=True):
        filled[name] = column
    return filled
