"""A first state from positions alone. Many triples each give one, and the one that its neighbours bear out wins."""

import numpy as np

from orbit.constants import EARTH_GM_M3_S2, EARTH_POLAR_RADIUS_M
from orbit.diagnostics import InputError, NotConverged
from orbit.numerics.arrays import Floats
from orbit.propagation.kepler import two_body_states

_CANDIDATES, _LEAST_SPAN_S, _NEIGHBOURS = 60, 1800.0, 9
_FARTHEST = 10  # a neighbour, in the triple's own spans: beyond that lies the next burst of a duty cycle


def _herrick_gibbs(t: Floats, r: Floats) -> Floats:
    """The middle velocity from a Taylor series, for a short arc: Vallado (2013), 7.5.2."""
    before, after, whole = t[1] - t[0], t[2] - t[1], t[2] - t[0]
    gravity = EARTH_GM_M3_S2 / (12 * np.linalg.norm(r, axis=1) ** 3)
    spacing = 1 / np.array([before * whole, before * after, after * whole])
    velocity: Floats = (np.array([-after, after - before, before]) * (spacing + gravity)) @ r
    return velocity


def _gibbs(r: Floats) -> Floats:
    """The middle velocity on the conic through three points, but for its sign: Vallado (2013), 7.5.1."""
    radii, areas = np.linalg.norm(r, axis=1), np.cross(r[[1, 2, 0]], r[[2, 0, 1]])
    n, d, s = radii @ areas, areas.sum(axis=0), (radii[[1, 2, 0]] - radii[[2, 0, 1]]) @ r
    velocity: Floats = np.sqrt(EARTH_GM_M3_S2 / (n @ d)) * (np.cross(d, r[1]) / radii[1] + s)
    return velocity


def _is_an_orbit(state: Floats) -> bool:
    momentum_squared = np.sum(np.cross(state[:3], state[3:]) ** 2) / EARTH_GM_M3_S2
    inverse_a = 2 / np.linalg.norm(state[:3]) - state[3:] @ state[3:] / EARTH_GM_M3_S2
    e = np.sqrt(max(1 - momentum_squared * inverse_a, 0))
    return bool(momentum_squared / (1 + e) > 0.9 * EARTH_POLAR_RADIUS_M)


def _is_even(t: Floats) -> bool:
    return bool(np.diff(t).max() < _FARTHEST * np.diff(t).min())


def first_guess(seconds: Floats, positions: Floats) -> tuple[float, Floats]:
    """A time near the start, and the GCRF state then."""
    seconds, rows = np.unique(seconds, return_index=True)
    if len(seconds) < 3:
        raise InputError("Too few steps have three satellites to find a first guess. Give one in [fit.initial].")
    count = min(max(_CANDIDATES, int(np.searchsorted(seconds, seconds[0] + _LEAST_SPAN_S))), len(seconds))
    chosen = np.unique(np.linspace(0, count - 1, _CANDIDATES).round().astype(int))
    t, r = seconds[chosen], positions[rows[chosen]]
    best, found = np.inf, None
    with np.errstate(all="ignore"):
        for middle in range(1, len(t) - 1, 1 + len(t) // 20 * _is_even(t)):
            nearest = np.argsort(np.abs(t - t[middle]))[1 : 1 + _NEIGHBOURS]
            for stride in (stride for stride in (1, 2, 4) if stride <= min(middle, len(t) - 1 - middle)):
                triple = [middle - stride, middle, middle + stride]
                neighbours = nearest[np.abs(t[nearest] - t[middle]) < _FARTHEST * np.ptp(t[triple])]
                conic = _gibbs(r[triple])
                for velocity in (_herrick_gibbs(t[triple], r[triple]), conic, -conic):
                    state = np.concatenate([r[middle], velocity])
                    elapsed = t[neighbours] - t[middle]
                    misses = np.linalg.norm(two_body_states(state, elapsed)[:, :3] - r[neighbours], axis=1)
                    score = np.quantile(misses / np.abs(elapsed), 0.7)
                    if score < best and _is_an_orbit(state):
                        best, found = score, (float(t[middle]), state)
    if found is None:
        raise NotConverged(
            "The first positions follow no orbit that clears the Earth. Check their frame and unit, "
            "or give a first guess in [fit.initial].",
            0,
        )
    return found
