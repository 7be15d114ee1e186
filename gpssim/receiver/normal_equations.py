"""Least squares for three coordinates and a clock, from rows of the form (u, 1)."""

import math
from typing import NamedTuple

from orbit.numerics.compiled import inline
from orbit.numerics.vectors import Matrix, Vector, add_outer, add_scaled, apply, dot, scale


class Sums(NamedTuple):
    """Weighted sums over the rows of 1, u, u·uᵀ, the right-hand side y, and u·y."""

    weight: float
    u: Vector
    uu: Matrix
    y: float
    uy: Vector


class Solution(NamedTuple):
    offset: Vector
    clock: float
    cofactor: Matrix  # of the offset
    clock_cofactor: float


@inline
def no_rows() -> Sums:
    zero = (0.0, 0.0, 0.0)
    return Sums(0.0, zero, (zero, zero, zero), 0.0, zero)


@inline
def with_row(sums: Sums, u: Vector, y: float, weight: float) -> Sums:
    return Sums(
        sums.weight + weight,
        add_scaled(sums.u, weight, u),
        add_outer(sums.uu, weight, u, u),
        sums.y + weight * y,
        add_scaled(sums.uy, weight * y, u),
    )


@inline
def symmetric_inverse(m: Matrix) -> Matrix:
    """By an LDLᵀ factorisation, which keeps its accuracy where cofactors do not. NaN if m is not positive."""
    l10, l20 = m[1][0] / m[0][0], m[2][0] / m[0][0]
    d1 = m[1][1] - l10 * m[1][0]
    l21 = (m[2][1] - l20 * m[1][0]) / d1
    d2 = m[2][2] - l20 * m[2][0] - l21 * l21 * d1
    if not min(m[0][0], d1, d2) > 1e-14 * (m[0][0] + m[1][1] + m[2][2]):
        d2 = float("nan")
    zero, second, third = (0.0, 0.0, 0.0), (-l10, 1.0, 0.0), (l10 * l21 - l20, -l21, 1.0)  # rows of L's inverse
    return add_outer(add_outer(((1 / m[0][0], 0.0, 0.0), zero, zero), 1 / d1, second, second), 1 / d2, third, third)


@inline
def solved(sums: Sums) -> Solution:
    """Taking the mean off every row removes the clock and leaves three equations."""
    mean_u, mean_y = scale(1 / sums.weight, sums.u), sums.y / sums.weight
    cofactor = symmetric_inverse(add_outer(sums.uu, -sums.weight, mean_u, mean_u))
    offset = apply(cofactor, add_scaled(sums.uy, -mean_y, sums.u))
    return Solution(
        offset, mean_y - dot(mean_u, offset), cofactor, 1 / sums.weight + dot(mean_u, apply(cofactor, mean_u))
    )


@inline
def pdop(solution: Solution) -> float:
    return math.sqrt(solution.cofactor[0][0] + solution.cofactor[1][1] + solution.cofactor[2][2])


@inline
def gdop(solution: Solution) -> float:
    return math.sqrt(pdop(solution) ** 2 + solution.clock_cofactor)
