"""Two-body motion in universal variables, which holds for ellipses, parabolas and hyperbolas alike."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from orbit.constants import EARTH_GM_M3_S2
from orbit.earth.time import Instant
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel, loop
from orbit.numerics.vectors import Vector, add_scaled, dot, load, norm, scale, store, subtract

_GM, _ROOT_GM = EARTH_GM_M3_S2, math.sqrt(EARTH_GM_M3_S2)


class Arc(NamedTuple):
    """Both ends of a stretch of two-body motion, Lagrange's coefficients, and Battin's secular term C."""

    r0: Vector
    v0: Vector
    r: Vector
    v: Vector
    f: float
    g: float
    f_rate: float
    g_rate: float
    secular: float


@inline
def _stumpff(z: float) -> tuple[float, float, float, float]:
    """c₂ to c₅."""
    if abs(z) < 1:
        c4 = c5 = 1.0
        for k in range(9, 1, -1):
            c4, c5 = 1 - z * c4 / ((2 * k + 1) * (2 * k + 2)), 1 - z * c5 / ((2 * k + 2) * (2 * k + 3))
        return 1 / 2 - z * c4 / 24, 1 / 6 - z * c5 / 120, c4 / 24, c5 / 120
    x = math.sqrt(abs(z))
    cos, sin = (math.cos(x), math.sin(x)) if z > 0 else (math.cosh(x), math.sinh(x))
    c2, c3 = (1 - cos) / z, (x - sin) / (z * x)
    return c2, c3, (1 / 2 - c2) / z, (1 / 6 - c3) / z


@loop
def kepler_arc(position: Vector, velocity: Vector, seconds: float) -> Arc:
    """Battin (1999), 4.5, solved by Laguerre's method (Conway 1986). NaN if it does not settle."""
    r0, sigma, goal = norm(position), dot(position, velocity) / _ROOT_GM, _ROOT_GM * seconds
    alpha = 2 / r0 - dot(velocity, velocity) / _GM
    chi = goal / r0
    if alpha * chi * chi > 1:
        chi = goal * alpha
    elif alpha * chi * chi < -1:
        chi = math.asinh(chi * math.sqrt(-alpha)) / math.sqrt(-alpha)
    step = math.inf
    for _ in range(60):
        c2, c3, c4, c5 = _stumpff(alpha * chi * chi)
        u2, u3, u4, u5 = chi**2 * c2, chi**3 * c3, chi**4 * c4, chi**5 * c5
        u0, u1 = 1 - alpha * u2, chi - alpha * u3
        r = r0 * u0 + sigma * u1 + u2
        if abs(step) <= 1e-6 * min(abs(chi), 1 / math.sqrt(abs(alpha))):  # the convergence is cubic
            break
        miss, curvature = r0 * u1 + sigma * u2 + u3 - goal, sigma * u0 + (1 - alpha * r0) * u1
        step = 5 * miss / (r + math.sqrt(abs(16 * r * r - 20 * miss * curvature)))
        chi -= step
    else:
        u2 = math.nan
    f, g, f_rate, g_rate = 1 - u2 / r0, (r0 * u1 + sigma * u2) / _ROOT_GM, -_ROOT_GM * u1 / (r * r0), 1 - u2 / r
    ends = add_scaled(scale(f, position), g, velocity), add_scaled(scale(f_rate, position), g_rate, velocity)
    return Arc(position, velocity, ends[0], ends[1], f, g, f_rate, g_rate, (3 * u5 - chi * u4 - goal * u2) / _ROOT_GM)


@loop
def carried_back(arc: Arc, by_r: Vector, by_v: Vector) -> tuple[Vector, Vector]:
    """A gradient by the final state, as one by the initial state: Battin (1999), 9.84 to 9.87, transposed."""
    r0, r, c, dv = norm(arc.r0), norm(arc.r), arc.secular, subtract(arc.v, arc.v0)
    drop = r0 * (1 - arc.f)
    p_r, p_v, p_dv = dot(by_r, arc.r), dot(by_r, arc.v), dot(by_r, dv)
    q_r, q_v, q_dv = dot(by_v, arc.r), dot(by_v, arc.v), dot(by_v, dv)
    turning = arc.f_rate * (q_r * dot(arc.r, arc.v) - q_v * r * r) / (_GM * r)

    by_r0 = add_scaled(scale(arc.f, by_r), arc.f_rate, add_scaled(by_v, -q_r / r**2, arc.r))
    by_r0 = add_scaled(by_r0, r * p_dv / _GM - q_r / r**2 + turning, dv)
    by_r0 = add_scaled(by_r0, (drop * p_r + c * p_v - r0 * q_dv - _GM * c * q_r / r**3) / r0**3, arc.r0)

    by_v0 = add_scaled(add_scaled(scale(arc.g, by_r), arc.g_rate, by_v), r0 * q_dv / _GM, dv)
    by_v0 = add_scaled(by_v0, drop * (q_r / r**3 - p_dv / _GM), arc.r0)
    return by_r0, add_scaled(by_v0, (drop * (p_r - dot(by_r, arc.r0)) + c * p_v) / _GM - c * q_r / r**3, arc.v0)


@kernel
def two_body_states(state: Floats, seconds: Floats) -> Floats:
    """The states so many seconds after one state."""
    states, start = np.empty((len(seconds), 6)), state.reshape(1, 6)
    for k in range(len(seconds)):
        arc = kepler_arc(load(start, 0), load(start, 0, 3), seconds[k])
        store(states, k, arc.r)
        store(states, k, arc.v, 3)
    return states


@dataclass(frozen=True)
class Conic:
    """The two-body orbit through a state at `t`."""

    epoch: Instant
    t: float
    state: Floats

    def states(self, seconds: Floats) -> Floats:
        return two_body_states(self.state, seconds - self.t)
