"""Following one curve by its arc length: a step along the tangent, and Newton's method back on to it (section 3.5)."""

import math
from typing import NamedTuple

import numpy as np

from orbit.estimation.initial.equations import ACROSS, ALONG, Homotopy, eliminate, equations
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, loop

MAX_STEPS = 1500  # so that it always ends
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.01, 0.5, 1e-7
_TURN, _MOST_TURN = 0.15, 0.4  # of the tangent in one step, in radians: the aim, and the limit
_ON_THE_WAY, _EXACTLY = 1e-6, 1e-10  # the last of Newton's corrections
_FARTHEST = 60.0  # a state beyond the Moon, or many times too fast
_UNIT = np.eye(8)


class Room(NamedTuple):
    """All that the follower writes to."""

    table: Floats
    spare: Floats
    tangent: Floats
    point: Floats
    path: Floats
    tangents: Floats
    events: Floats  # a point, and then 1 for a solution or 0 for a critical point

    @classmethod
    def empty(cls) -> "Room":
        return cls._make(map(np.zeros, [(8, 10), (6, 7), (8,), (8,), (MAX_STEPS, 8), (MAX_STEPS, 8), (MAX_STEPS, 9)]))


@inline
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(8):
        total += a[k] * b[k]
    return total


@inline
def _apart(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(8):
        total += (a[k] - b[k]) ** 2
    return math.sqrt(total)


@inline
def _blend(out: Floats, weight_a: float, a: Floats, weight_b: float, b: Floats) -> None:
    for k in range(8):
        out[k] = weight_a * a[k] + weight_b * b[k]


@loop
def correct(homotopy: Homotopy, level: int, normal: Floats, offset: float, exactly: bool, room: Room) -> bool:
    """Moves the room's point to where the curve meets a plane, and leaves the tangent there, on the normal's side."""
    table, point, before = room.table, room.point, math.inf
    for _ in range(20 if exactly else 5):
        equations(homotopy, level, point, table, room.spare)
        for k in range(8):
            table[7, k] = normal[k]
        table[7, 8], table[7, 9] = 1.0, _dot(normal, point) - offset
        eliminate(table, 8)
        size = length = 0.0
        for k in range(7, -1, -1):
            for side in (8, 9):
                for column in range(k + 1, 8):
                    table[k, side] -= table[k, column] * table[column, side]
                table[k, side] /= table[k, k]
            point[k] -= table[k, 9]
            length, size = length + table[k, 8] ** 2, size + table[k, 9] ** 2
        for k in range(8):
            room.tangent[k] = table[k, 8] / math.sqrt(length)
        size = math.sqrt(size)
        if size < (_EXACTLY if exactly else _ON_THE_WAY) or before / 2 < size < _ON_THE_WAY:  # or down to the rounding
            return True
        if not size < (1.0 if exactly else before / 2):
            break
        before = size
    return False


@loop
def _crossing(
    homotopy: Homotopy, level: int, place: int, goal: float, a: Floats, b: Floats, room: Room, count: int
) -> int:
    """If one unknown passes a goal between two points, records where. Returns the number of events."""
    if (a[place] < goal) == (b[place] < goal) or count >= MAX_STEPS:
        return count
    part = (goal - a[place]) / (b[place] - a[place])
    _blend(room.point, 1 - part, a, part, b)
    return _recorded(homotopy, level, place, goal, room, count)


@loop
def _recorded(homotopy: Homotopy, level: int, place: int, goal: float, room: Room, count: int) -> int:
    if count >= MAX_STEPS or not correct(homotopy, level, _UNIT[place], goal, True, room):
        return count
    _blend(room.events[count], 1.0, room.point, 0.0, room.point)
    room.events[count, 8] = place == ALONG
    return count + 1


@loop
def _events(homotopy: Homotopy, level: int, step: int, room: Room, count: int) -> int:
    """Within one step. λ can pass 1 on both sides of a turning point, so the step is cut there."""
    a, b = room.path[step - 1], room.path[step]
    if level == 2:
        return _crossing(homotopy, 2, ACROSS, 0.0, a, b, room, count)
    rise_a, rise_b = room.tangents[step - 1, ALONG], room.tangents[step, ALONG]
    if rise_a * rise_b < 0:
        _blend(room.point, rise_b / (rise_b - rise_a), a, rise_a / (rise_a - rise_b), b)
        if _recorded(homotopy, 2, ACROSS, 0.0, room, count) > count:
            turn = room.events[count]
            count = _crossing(homotopy, 1, ALONG, homotopy.distance, a, turn, room, count + 1)
            a = turn
    return _crossing(homotopy, 1, ALONG, homotopy.distance, a, b, room, count)


@loop
def _closes(homotopy: Homotopy, level: int, step: int, room: Room) -> bool:
    """Whether this step went through the first point. If so, it now ends there."""
    a, b, first, ahead = room.path[step - 1], room.path[step], room.path[0], room.tangents[0]
    offset = _dot(ahead, first)
    short, past = offset - _dot(ahead, a), _dot(ahead, b) - offset
    if step < 3 or short <= 0 or past < 0 or _apart(a, first) > 1.5 * _apart(a, b):
        return False
    _blend(room.point, past / (short + past), a, short / (short + past), b)
    if not correct(homotopy, level, ahead, offset, True, room) or _apart(room.point, first) > 10 * _ON_THE_WAY:
        return False
    _blend(b, 1.0, first, 0.0, first)
    _blend(room.tangents[step], 1.0, ahead, 0.0, ahead)
    return True


@loop
def follow(homotopy: Homotopy, level: int, room: Room) -> tuple[int, int, bool]:
    """From the path's first point, along its tangent. Returns the counts of points and events, and if it closed."""
    step, count, length = 1, 0, _FIRST_STEP
    while step < MAX_STEPS and length > _SHORTEST_STEP:
        here, tangent = room.path[step - 1], room.tangents[step - 1]
        _blend(room.point, 1.0, here, length, tangent)
        found = correct(homotopy, level, tangent, _dot(tangent, room.point), False, room)
        turn = _apart(room.tangent, tangent)
        if not (found and turn < _MOST_TURN and _apart(room.point, here) < 1.05 * length):
            length /= 2
            continue
        _blend(room.path[step], 1.0, room.point, 0.0, room.point)
        _blend(room.tangents[step], 1.0, room.tangent, 0.0, room.tangent)
        closed = _closes(homotopy, level, step, room)
        count = _events(homotopy, level, step, room, count)
        size = math.sqrt(_dot(room.path[step], room.path[step]))
        step += 1
        if closed or size > _FARTHEST:
            return step, count, closed
        length = min(length * min(2.0, _TURN / turn), _LONGEST_STEP * max(1.0, size / 4))
    return step, count, False
