"""Directions, to where the spacecraft was when its signal left. There is no aberration or refraction.

Each pair of angles is a longitude and a latitude about some three axes.
"""

import math

import numpy as np

from orbit.numerics.arrays import Floats
from orbit.tracking.link import TARGET, Link, dots
from orbit.tracking.measurement import DEGREE, MeasurementType, Path
from orbit.tracking.observers import Observer

# In the observer's own axes, such as north, east and up
_MOUNTS = {
    "AZEL": np.eye(3),
    "XEYN": np.array([[0.0, 0, 1], [0, 1, 0], [1, 0, 0]]),
    "XSYE": np.array([[0.0, 0, 1], [-1, 0, 0], [0, 1, 0]]),
}


def angle_axes(angle_type: str, observer: Observer, seconds: Floats) -> Floats:
    """Towards zero longitude, towards a quarter turn, and towards the pole."""
    if angle_type == "RADEC":
        return np.tile(np.eye(3), (len(seconds), 1, 1))
    axes: Floats = _MOUNTS[angle_type] @ observer.axes(seconds)
    return axes


def _sight(link: Link) -> Path:
    return Path([link.leg(link.reception(), TARGET)], [0.0], {})


def _angle(name: str, angle_type: str, is_longitude: bool) -> MeasurementType:
    def model(link: Link, path: Path) -> tuple[Floats, Floats]:
        (leg,), axes = path.legs, angle_axes(angle_type, link.observers[0], link.tags)
        x, y, z = dots(leg.direction, axes.swapaxes(1, 2)).T
        level = np.hypot(x, y)
        if is_longitude:
            values, gradient = np.arctan2(y, x), np.array([-y, x, 0 * z]) / level**2
        else:
            values, gradient = np.arctan2(z, level), np.array([-x * z / level, -y * z / level, level])
        d_line = leg.found.d_states[:, :3] - leg.known.d_states[:, :3]
        return values, dots(dots(gradient.T, axes) / leg.length[:, None], d_line)

    keyword = "ANGLE_1" if is_longitude else "ANGLE_2"
    return MeasurementType(name, DEGREE, _sight, model, keyword, angle_type, period=2 * math.pi * is_longitude)


ANGLES = tuple(
    _angle(name, angle_type, name == names[0])
    for angle_type, names in {
        "AZEL": ("azimuth", "elevation"),
        "RADEC": ("right_ascension", "declination"),
        "XEYN": ("x_east", "y_north"),
        "XSYE": ("x_south", "y_east"),
    }.items()
    for name in names
)
