"""Two-body motion in universal variables, which holds for ellipses, parabolas and hyperbolas alike."""

import math

import numpy as np

from orbit.arrays import Floats
from orbit.compiled import inline, kernel, loop
from orbit.constants import EARTH_GM_M3_S2
from orbit.vectors import Vector, add_scaled, dot, load, norm, scale, store

_ROOT_GM = math.sqrt(EARTH_GM_M3_S2)


@inline
def _stumpff(z: float) -> tuple[float, float]:
    """c₂ and c₃."""
    if abs(z) < 0.5:
        c2 = c3 = 1.0
        for k in range(8, 0, -1):
            c2, c3 = 1 - z * c2 / ((2 * k + 1) * (2 * k + 2)), 1 - z * c3 / ((2 * k + 2) * (2 * k + 3))
        return c2 / 2, c3 / 6
    x = math.sqrt(abs(z))
    if z > 0:
        return (1 - math.cos(x)) / z, (x - math.sin(x)) / (z * x)
    return (1 - math.cosh(x)) / z, (x - math.sinh(x)) / (z * x)


@loop
def kepler_step(position: Vector, velocity: Vector, seconds: float) -> tuple[Vector, Vector]:
    """Battin (1999), 4.5, solved by Laguerre's method (Conway 1986). NaN if it does not settle."""
    r0, sigma, goal = norm(position), dot(position, velocity) / _ROOT_GM, _ROOT_GM * seconds
    alpha = 2 / r0 - dot(velocity, velocity) / EARTH_GM_M3_S2
    chi = goal / r0
    if alpha * chi * chi > 1:
        chi = goal * alpha
    elif alpha * chi * chi < -1:
        chi = math.asinh(chi * math.sqrt(-alpha)) / math.sqrt(-alpha)
    step = math.inf
    for _ in range(60):
        c2, c3 = _stumpff(alpha * chi * chi)
        u2, u3 = chi * chi * c2, chi**3 * c3
        u0, u1 = 1 - alpha * u2, chi - alpha * u3
        r = r0 * u0 + sigma * u1 + u2
        if abs(step) <= 1e-8 * min(abs(chi), 1 / math.sqrt(abs(alpha))):  # the convergence is cubic
            moved = add_scaled(scale(1 - u2 / r0, position), (r0 * u1 + sigma * u2) / _ROOT_GM, velocity)
            return moved, add_scaled(scale(-_ROOT_GM * u1 / (r * r0), position), 1 - u2 / r, velocity)
        miss, curvature = r0 * u1 + sigma * u2 + u3 - goal, sigma * u0 + (1 - alpha * r0) * u1
        step = 5 * miss / (r + math.sqrt(abs(16 * r * r - 20 * miss * curvature)))
        chi -= step
    return scale(math.nan, position), scale(math.nan, velocity)


@kernel
def two_body_states(state: Floats, seconds: Floats) -> Floats:
    """The states so many seconds after one state."""
    states, start = np.empty((len(seconds), 6)), state.reshape(1, 6)
    for k in range(len(seconds)):
        position, velocity = kepler_step(load(start, 0), load(start, 0, 3), seconds[k])
        store(states, k, position)
        store(states, k, velocity, 3)
    return states
