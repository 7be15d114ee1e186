"""Which columns of a table hold the position and the velocity, by their names."""

import re
from pathlib import Path
from typing import NamedTuple

from orbit.diagnostics import InputError
from orbit.earth.frames import Frame
from orbit.formats.states import frame_named
from orbit.formats.table_words import words_of

_AXES = ("x", "y", "z")
_POSITION_WORDS = {"r", "p", "pos", "position"}
_VELOCITY_WORDS = {"v", "vel", "velocity", "dot"}
_FRAME_WORDS = {"ecef", "ecf", "eci", "itrf", "gcrf", "teme", "j2000"}
_VOCABULARY = {*_AXES, *_POSITION_WORDS, *_VELOCITY_WORDS, *_FRAME_WORDS}
_NAVIGATION_WORDS = {"gps", "gnss", "nav", "pvt", *_VOCABULARY} - set(_AXES)
_UNIT = re.compile(r"(?:^|_)(?P<length>[kd]?m)(?P<per_second>_?p?s|_sec|_per_s|_per_sec)?(?=_|$)")
_NOT_A_STATE = re.compile(r"sigma|std|err|cov|acc")
_ANOTHER_SYSTEM = re.compile(  # as GMAT names them: about another body, or on axes that we do not turn
    r"(luna|moon|sun|mercury|venus|mars|jupiter|saturn|uranus|neptune|pluto|ssb)(m?j2000\w*|icrf|inertial|fixed)"
    r"|(earth)?(mj2000ec|(mod|moe|toe)e[qc]|todec|gse|gsm)|ecliptic|eclipj2000"
)
_ANOTHER_VECTOR = re.compile(r"mag|gyr|ang|omega|wheel|torque|quat|(^|_)(sun|moon|att|body|b|q|w|rw)(_|$)")


class Coordinate(NamedTuple):
    column: int
    name: str
    place: int  # in a state, from 0 to 5
    unit: str | None
    frame: Frame | None
    owner: frozenset[str]  # the other words of its name, such as a satellite's
    likelihood: int  # that it is the spacecraft's own: 0 if it is a sensor's, 2 if its name says so, and else 1


def coordinates_named(path: Path, names: list[str], frame: Frame | None) -> list[Coordinate]:
    """Return the columns of x, y, z, vx, vy and vz, as far as there are any. `frame` picks between two sets."""
    candidates = [found for column, name in enumerate(names) if (found := _coordinate(column, name))]
    chosen: list[Coordinate] = []
    for place in range(6):
        rivals = [each for each in candidates if each.place == place]
        if place >= 3 and chosen:
            rivals = _velocities_of(chosen[0], rivals)
        rivals = [each for each in rivals if _has_all_axes(each, candidates)] or rivals
        if rivals:
            chosen.append(_likeliest(path, rivals, frame))
    for coordinate in chosen:
        if any(map(_ANOTHER_SYSTEM.fullmatch, coordinate.owner)):
            raise InputError(
                f"{path}: {coordinate.name} is about another body, or in a frame that cannot be read. Write the table "
                "about the Earth, in EarthMJ2000Eq, EarthICRF, EarthTODEq or EarthFixed."
            )
    return chosen


def _has_all_axes(coordinate: Coordinate, candidates: list[Coordinate]) -> bool:
    """Whether a column is one of three. `rx_time` has no `ry_time`, and so is no position."""
    return len({each.place % 3 for each in candidates if each.owner == coordinate.owner}) == 3


def _coordinate(column: int, name: str) -> Coordinate | None:
    """Return what a column's name says of it, or None if it names no single axis."""
    unit = next(reversed(list(_UNIT.finditer(name))), None)
    words = words_of(name if unit is None else name[: unit.start()] + name[unit.end() :], _VOCABULARY)
    axes = [word for word in words if word in _AXES]
    if len(axes) != 1 or _NOT_A_STATE.search(name):
        return None
    is_velocity = bool(_VELOCITY_WORDS.intersection(words) or (unit and unit["per_second"]))
    frame = next(filter(None, map(frame_named, words)), None)
    owner = frozenset(word for word in words if word and word not in _VOCABULARY and not frame_named(word))
    if _ANOTHER_VECTOR.search(name) or any(map(_ANOTHER_SYSTEM.fullmatch, owner)):
        likelihood = 0
    elif unit or frame or not owner or (_NAVIGATION_WORDS - {"v", "p"}).intersection(words):
        likelihood = 2
    else:
        likelihood = 1
    unit_name = None if unit is None else unit["length"] + ("/s" if is_velocity else "")
    return Coordinate(column, name, _AXES.index(axes[0]) + 3 * is_velocity, unit_name, frame, owner, likelihood)


def _velocities_of(position: Coordinate, velocities: list[Coordinate]) -> list[Coordinate]:
    """Return those velocities that can be of the same object as a position."""
    own = [each for each in velocities if each.owner == position.owner]
    return own or [each for each in velocities if each.likelihood >= position.likelihood]


def _likeliest(path: Path, rivals: list[Coordinate], frame: Frame | None) -> Coordinate:
    """Return the one column that is the spacecraft's, of those that name one axis."""
    best = max(each.likelihood for each in rivals)
    rivals = [each for each in rivals if each.likelihood == best]
    if len(rivals) > 1 and frame is not None:
        rivals = [each for each in rivals if each.frame == frame] or rivals
    if len(rivals) > 1:
        raise InputError(
            f"{path} has several columns like {rivals[0].name} and {rivals[1].name}. Keep one object's; "
            "or, if they differ by their frames, choose one with orbit.frame."
        )
    return rivals[0]
