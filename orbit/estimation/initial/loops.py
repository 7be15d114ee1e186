"""The loops through a guess, and the network of them that the two-level algorithm reaches (section 6.2.3)."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orbit.estimation.initial.equations import ALONG, STATE_UNITS, Homotopy, Six, measurements_of
from orbit.estimation.initial.follower import Room, correct, follow
from orbit.numerics.arrays import Floats

_SAME = 1e-5
_NEAR_MISS = 0.01  # of a turning point from the real measurements: about 100 km, or 60 m/s
_ASKEW = np.cos(np.arange(1.0, 9.0) ** 2)  # a direction that no problem singles out


class Loop(NamedTuple):
    level: int
    start: Floats  # a state
    lambdas: Floats
    states: Floats
    is_closed: bool
    solutions: Floats  # states
    near_misses: Floats  # states at which it turns just short of λ = 1, as noise can make it do


def homotopy_of(six: Six, values: Floats, periods: Floats, guess: Floats) -> Homotopy:
    """A measurement with a period is taken at the turn nearest to the guess's."""
    start = measurements_of(six, guess / STATE_UNITS)[:, -1].copy()
    way = values - start
    way -= periods * np.rint(way / np.where(periods > 0, periods, np.inf))
    distance = float(np.linalg.norm(way))
    along = way / distance if distance else np.eye(6)[0]
    across = _ASKEW[:6] - (_ASKEW[:6] @ along) * along  # the paper leaves this direction free
    return Homotopy(six, start, along, across / np.linalg.norm(across), distance)


def loops(homotopy: Homotopy, guess: Floats) -> Iterator[Loop]:
    """The guess's own loop first. A critical point lies on one loop of each level; each loop is followed once."""
    room, waiting = Room.empty(), deque([(1, np.append(guess / STATE_UNITS, [0.0, 0.0]))])
    met: dict[int, list[Floats]] = {1: [], 2: []}
    while waiting:
        level, point = waiting.popleft()
        if met[level] and np.abs(np.array(met[level]) - point).max(axis=1).min() < _SAME:
            continue
        path, events, closed = _whole(homotopy, level, point, room)
        critical, solutions = events[events[:, 8] == 0, :8], events[events[:, 8] == 1, :6]
        met[level] += [point, *critical]
        waiting += [(3 - level, other) for other in critical]
        near = critical[np.abs(critical[:, ALONG] - homotopy.distance) < _NEAR_MISS * (level == 1), :6]
        start, states, solutions, near = (part * STATE_UNITS for part in (point[:6], path[:, :6], solutions, near))
        yield Loop(level, start, path[:, ALONG] / (homotopy.distance or 1.0), states, closed, solutions, near)


def _whole(homotopy: Homotopy, level: int, point: Floats, room: Room) -> tuple[Floats, Floats, bool]:
    """A curve that does not close is followed both ways."""
    room.point[:] = point
    if not correct(homotopy, level, _ASKEW, float(_ASKEW @ point), True, room):
        return point[None], np.empty((0, 9)), False
    first, tangent, paths, events = room.point.copy(), room.tangent.copy(), list[Floats](), []
    for sign in (1, -1):
        room.path[0], room.tangents[0] = first, sign * tangent
        steps, count, closed = follow(homotopy, level, room)
        paths.insert(0, room.path[:steps][::sign].copy())
        events.append(room.events[:count].copy())
        if closed:
            break
    return np.vstack(paths), np.vstack(events), closed
