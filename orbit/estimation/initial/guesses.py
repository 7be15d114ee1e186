"""Where the curves start: a rough state from ranges and angles (section 5.1, step 3), or any orbit at all."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from orbit.constants import EARTH_GM_M3_S2, EARTH_RADIUS_M
from orbit.estimation.initial.equations import LENGTH_M, SPEED_M_S, STATE_UNITS, Shape, Six, measure
from orbit.estimation.initial.loops import homotopy_of, loops
from orbit.estimation.initial.reduction import Pool, Reduced, reduced, triples
from orbit.numerics.arrays import Booleans, Floats, Integers
from orbit.numerics.compiled import kernel
from orbit.numerics.vectors import scale, store
from orbit.propagation.elements import elements_of, on_ellipse, perifocal_axes
from orbit.propagation.kepler import two_body_states

_BEAM = math.sqrt(3)  # the half width of an even error, in deviations
_LOWEST_M = 0.5 * EARTH_RADIUS_M  # a rough orbit's perigee may be far out
_LEAST_AXIS_M, _AXIS_RANGE = 6.65e6, 7.0
_BATCHES = (8000, 300, 8000, 3)


def _scattered(index: int | Integers, count: int) -> Floats:
    """Points in a unit cube, each far from those before (a Kronecker sequence). The first is its centre."""
    return np.asarray((0.5 + np.multiply.outer(index, np.sqrt([2, 3, 5, 7, 11, 13][:count]))) % 1)


def any_orbits(six: Reduced) -> Iterator[Floats]:
    """Each is the nearest to the measurements of so many arbitrary orbits. Of few, it may lie anywhere."""
    used = 0
    for count in itertools.cycle(_BATCHES):
        size, e, tilt, *turns = _scattered(np.arange(used + 1, used + count + 1), 6).T
        a = _LEAST_AXIS_M * _AXIS_RANGE ** (size**2)  # most orbits are low
        table = np.column_stack(
            [a, e**2 * (1 - _LEAST_AXIS_M / a), np.arccos(1 - 2 * tilt), *(2 * math.pi * np.array(turns))]
        )
        used += count
        yield _nearest(six.six, six.values, table)


@kernel
def _nearest(six: Six, values: Floats, elements: Floats) -> Floats:
    least, best, point, table = math.inf, np.ones(6), np.empty((2, 3)), np.empty((6, 7))
    for a, e, inclination, node, perigee, anomaly in elements:
        axes = perifocal_axes(inclination, node, perigee)
        position, velocity = on_ellipse(a, e, axes, anomaly, math.sqrt(EARTH_GM_M3_S2 / a**3))
        store(point, 0, scale(1 / LENGTH_M, position))
        store(point, 1, scale(1 / SPEED_M_S, velocity))
        measure(six, point.reshape(6), table)
        distance = 0.0
        for k in range(6):
            miss = table[k, 6] - values[k]
            distance += (2 * math.sin(miss / 2) if six.shapes[k] == Shape.LONGITUDE else miss) ** 2
        if distance < least:
            least = distance
            for k in range(6):
                best[k] = point[k // 3, k % 3] * STATE_UNITS[k]
    return best


def _positions(pair: Reduced, values: Floats) -> Floats:
    length, longitude, latitude = values.reshape(2, 3).T
    local = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    lines = np.einsum("in,nij->nj", local * length * LENGTH_M, pair.six.axes[1::3])
    positions: Floats = pair.six.observers[::3, :3] + lines
    return positions


def _best_pair(pool: Pool, window: Booleans, t: float) -> Reduced | None:
    """Two positions about a quarter turn apart fix the orbit's plane best."""
    found = triples(pool, window)
    others = [found[k] for k in np.unique(np.geomspace(1, len(found) - 1, 8).round().astype(int))] if found[1:] else []
    best, chosen = 0.0, None
    for pair in (reduced(pool, np.concatenate([found[0], other]), t) for other in others):
        a, b = _positions(pair, pair.values)
        if (sine := np.linalg.norm(np.cross(a, b)) / np.linalg.norm(a) / np.linalg.norm(b)) > 1.2 * best:
            best, chosen = float(sine), pair
    return chosen


def rough_states(pool: Pool, window: Booleans, t: float) -> Iterator[list[Floats]]:
    """The states at `t` through two measured positions: as they are, and then with ever other errors of the angles."""
    pair = _best_pair(pool, window, t)
    if pair is None:
        return
    is_angle = pair.six.shapes >= Shape.LONGITUDE
    for index in itertools.count():
        values = pair.values.copy()
        values[is_angle] += _BEAM * pair.sigmas[is_angle] * (2 * _scattered(index, 4) - 1)
        if pair.periods[0]:  # and with ever other numbers of whole ambiguities
            wanted = np.linalg.norm(pair.six.observers[::3, :3], axis=1) / LENGTH_M + (index > 0) * (
                2 * _scattered(index, 6)[4:] - 1
            )
            values[::3] += pair.periods[0] * np.rint((wanted - values[::3]) / pair.periods[0])
        a, b = _positions(pair, values)
        heading, states = np.cross(np.cross(a, b), a), []
        heading *= math.sqrt(EARTH_GM_M3_S2 / np.linalg.norm(a)) / np.linalg.norm(heading)
        for sign in (1, -1):  # the short way round, and the long
            (start,) = two_body_states(np.concatenate([a, sign * heading]), -pair.six.seconds[:1])
            homotopy = homotopy_of(pair.six, values, pair.periods * is_angle, start)
            states += list(next(loops(homotopy, start)).solutions)
        yield [state for state in states if _is_possible(state)]


def _is_possible(state: Floats) -> bool:
    elements = elements_of(state, EARTH_GM_M3_S2)
    return elements.a > 0 and elements.a * (1 - elements.e) > _LOWEST_M
