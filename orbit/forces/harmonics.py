"""The acceleration of a spherical-harmonic field and its gradient, with no singularity at the poles.

The derivative of a solid harmonic is a sum of harmonics one degree higher (Cunningham 1970). So each
component of the acceleration, and of its gradient, is a series of its own, with coefficients that are
worked out once.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from orbit.forces.nodes import NODE_COUNT, Nodes, Sums, add_matrix, add_to
from orbit.numerics.arrays import Array, Floats
from orbit.numerics.compiled import inline, loop
from orbit.numerics.lanes import WIDTH, multiply_add, put, spread, take
from orbit.numerics.vectors import apply, apply_transposed, load, load_matrix, multiply, norm, scale, transposed

_NEGLIGIBLE = 1e-11  # of (R/r)^n: with coefficients under 1e-6, such a term is under 1e-16 m/s²


class Series(NamedTuple):
    radius_m: float
    # [field, triple, order, degree, 6]: cosine and sine terms of the triples (x, y, z), (xx, xy, xz), (yy, yz, zz)
    coefficients: Floats
    recursion: Floats  # [order, degree, 2]
    points: Floats  # room for x/r, y/r, z/r and R/r at each node
    values: Floats  # room for the triples at each node


def _derivatives(k: Array) -> tuple[Array, Array, Array]:
    """The coefficients of ∂/∂x, ∂/∂y and ∂/∂z, in units of the radius, of the series Re Σ k[..., n, m] Y_nm."""
    n, m = np.indices(k.shape[-2:])
    k = np.where(m == 0, k.real, k) * np.sqrt((2 * n + 1) / (2 * n + 3))
    room = np.maximum(n - m + 1, 0)
    up = k * np.sqrt((n + m + 1) * (n + m + 2) * np.where(m == 0, 2, 1)) / 2
    down = k * np.sqrt(room * (room + 1) * np.where(m == 1, 2, 1)) / 2
    raised, lowered, along_z = np.zeros((3, *k.shape), complex)
    raised[..., 1:, 1:], lowered[..., 1:, :-1] = up[..., :-1, :-1], down[..., :-1, 1:]
    along_z[..., 1:, :] = -(k * np.sqrt(room * (n + m + 1)))[..., :-1, :]
    return lowered - raised, 1j * (lowered + raised), along_z


@functools.lru_cache(maxsize=8)
def _recursion(degrees: int, orders: int) -> Floats:
    """Q_nm = a·(zR/r²)·Q_n−1,m + b·(R/r)²·Q_n−2,m. On the diagonal, a steps from one sectoral term to the next."""
    m, n = np.indices((orders, degrees + 1), dtype=float)
    with np.errstate(all="ignore"):
        a = np.sqrt((2 * n - 1) * (2 * n + 1) / ((n - m) * (n + m)))
        b = -np.sqrt((2 * n + 1) * (n + m - 1) * (n - m - 1) / ((2 * n - 3) * (n + m) * (n - m)))
        sectoral = np.where(m == 0, 1, np.sqrt((2 * m + 1) / (2 * m) * np.where(m == 1, 2, 1)))
    return np.stack([np.where(n > m, a, sectoral), np.where(n > m + 1, b, 0)], axis=-1)


def series(gm: float, radius_m: float, fields: Array) -> Series:
    """From coefficients C − iS by field, degree and order."""
    x, y, z = _derivatives(np.pad(fields, ((0, 0), (0, 2), (0, 2))) * gm / radius_m**2)
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = (_derivatives(first / radius_m) for first in (x, y, z))
    triples = np.array([[x, y, z], [xx, xy, xz], [yy, yz, zz]]).conj().transpose(2, 0, 4, 3, 1)
    coefficients = np.ascontiguousarray(triples).view(np.float64)
    return Series(
        radius_m, coefficients, _recursion(*x.shape[1:]), np.empty((4, NODE_COUNT)), np.empty((3, 3, NODE_COUNT))
    )


@loop
def _sum_triple(values: Floats, coefficients: Floats, recursion: Floats, points: Floats, degrees: int) -> None:
    """Y_nm = Q_nm·((x + iy)/r)^m: the real recursion runs up each order, and the power is applied at its end."""
    for first in range(0, NODE_COUNT, WIDTH):
        x, y, ratio = take(points[0], first), take(points[1], first), take(points[3], first)
        z_ratio, ratio_squared = take(points[2], first) * ratio, ratio * ratio
        sectoral, real, imaginary = spread(1.0), spread(1.0), spread(0.0)
        total_0 = total_1 = total_2 = spread(0.0)
        for m in range(min(len(coefficients), degrees)):
            column, factors = coefficients[m], recursion[m]
            sectoral = sectoral * ratio * factors[m, 0]
            q, below = sectoral, spread(0.0)
            cos_0 = sin_0 = cos_1 = sin_1 = cos_2 = sin_2 = spread(0.0)
            for n in range(np.uint64(m), np.uint64(degrees)):  # unsigned, which spares a test of every index
                cos_0, sin_0 = multiply_add(q, column[n, 0], cos_0), multiply_add(q, column[n, 1], sin_0)
                cos_1, sin_1 = multiply_add(q, column[n, 2], cos_1), multiply_add(q, column[n, 3], sin_1)
                cos_2, sin_2 = multiply_add(q, column[n, 4], cos_2), multiply_add(q, column[n, 5], sin_2)
                above = n + np.uint64(1)
                q, below = multiply_add(z_ratio * factors[above, 0], q, ratio_squared * factors[above, 1] * below), q
            total_0 = multiply_add(cos_0, real, multiply_add(sin_0, imaginary, total_0))
            total_1 = multiply_add(cos_1, real, multiply_add(sin_1, imaginary, total_1))
            total_2 = multiply_add(cos_2, real, multiply_add(sin_2, imaginary, total_2))
            real, imaginary = real * x - imaginary * y, real * y + imaginary * x
        put(values[0], first, total_0)
        put(values[1], first, total_1)
        put(values[2], first, total_2)


@inline
def place_points(field: Series, axes: Floats, nodes: Nodes) -> int:
    """Express the nodes in the field's axes. Returns how many degrees are felt there."""
    largest_ratio = 0.0
    for k in range(NODE_COUNT):
        position = apply(load_matrix(axes, k), load(nodes.position, k))
        inverse = 1 / norm(position)
        field.points[0, k], field.points[1, k], field.points[2, k] = scale(inverse, position)
        field.points[3, k] = field.radius_m * inverse
        largest_ratio = max(largest_ratio, field.points[3, k])
    felt = 3 + math.log(_NEGLIGIBLE) / math.log(min(largest_ratio, 0.99))
    return min(int(felt), field.coefficients.shape[3])


@loop
def add_field(
    field: Series, which: int, weights: Floats, degrees: int, axes: Floats, sums: Sums, partials: bool
) -> None:
    """Add one field at the placed points, with a weight for each node."""
    for triple in range(3 if partials else 1):
        _sum_triple(field.values[triple], field.coefficients[which, triple], field.recursion, field.points, degrees)
    first, second, third = field.values[0], field.values[1], field.values[2]
    for k in range(NODE_COUNT):
        turn, weight = load_matrix(axes, k), weights[k]
        add_to(sums.acceleration, k, apply_transposed(turn, scale(weight, (first[0, k], first[1, k], first[2, k]))))
        if partials:
            xx, xy, xz = scale(weight, (second[0, k], second[1, k], second[2, k]))
            yy, yz, zz = scale(weight, (third[0, k], third[1, k], third[2, k]))
            gradient = ((xx, xy, xz), (xy, yy, yz), (xz, yz, zz))
            add_matrix(sums.by_position, k, multiply(transposed(turn), multiply(gradient, turn)))
