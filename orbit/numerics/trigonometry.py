"""Sine and cosine together, without branches or a library call: several times as fast in an inner loop."""

import math

import numpy as np

from orbit.numerics.compiled import inline

# Taylor's series, which reach the rounding of a double within an eighth of a turn
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))


@inline
def cos_sin_of_turns(turns: float) -> tuple[float, float]:
    quarters = np.rint(4 * turns)
    x = (4 * turns - quarters) * (math.pi / 2)
    cos = sin = 0.0
    for k in range(len(_SINE)):
        cos, sin = cos * (x * x) + _COSINE[k], sin * (x * x) + _SINE[k]
    quadrant = quarters - 4 * np.rint(quarters / 4)  # from -2 to 2
    turn_cos, turn_sin = 1 - abs(quadrant), quadrant * (2 - abs(quadrant))
    return cos * turn_cos - x * sin * turn_sin, x * sin * turn_cos + cos * turn_sin


@inline
def cos_sin(angle: float) -> tuple[float, float]:
    return cos_sin_of_turns(angle * (0.5 / math.pi))
