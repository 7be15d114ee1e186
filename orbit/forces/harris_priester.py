"""The Harris-Priester atmosphere at mean solar activity (Montenbruck and Gill 2000, 3.5.2)."""

import functools
import math
from pathlib import Path

import numpy as np

from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline
from orbit.numerics.vectors import Vector, dot, norm

CEILING_M = 1000e3
_COS_LAG, _SIN_LAG = math.cos(math.radians(30)), math.sin(math.radians(30))  # the bulge is east of the Sun


@functools.cache
def density_table() -> Floats:
    """A row for each height, with the logarithms of the least and the greatest density."""
    table = np.loadtxt(Path(__file__).parent / "data" / "harris_priester.txt")
    return np.column_stack([table[:, 0], np.log(table[:, 1:])])


@inline
def harris_priester_density(table: Floats, height: float, position: Vector, sun: Vector) -> float:
    """For ITRF vectors. The bulge falls off as the fourth power of the half angle's cosine, on every orbit."""
    row = len(table) - 2
    while row > 0 and table[row, 0] > height:
        row -= 1
    u = (height - table[row, 0]) / (table[row + 1, 0] - table[row, 0])
    least = math.exp((1 - u) * table[row, 1] + u * table[row + 1, 1])
    greatest = math.exp((1 - u) * table[row, 2] + u * table[row + 1, 2])
    bulge = (_COS_LAG * sun[0] - _SIN_LAG * sun[1], _SIN_LAG * sun[0] + _COS_LAG * sun[1], sun[2])
    return least + (greatest - least) * ((1 + dot(bulge, position) / (norm(bulge) * norm(position))) / 2) ** 2
