"""The acceleration of a spherical-harmonic field and its gradient, with no singularity at the poles.

The derivative of a solid harmonic is a sum of harmonics one degree higher (Cunningham 1970). So each
component of the acceleration, and of its gradient, is a series of its own, with coefficients that are
worked out once. The nine series are summed in three triples: (x, y, z), (xx, xy, xz) and (yy, yz, zz).
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from orbit.forces.nodes import NODE_COUNT, Accelerations, Nodes, add_matrix, add_to
from orbit.numerics.arrays import Array, Floats
from orbit.numerics.compiled import inline, loop
from orbit.numerics.lanes import WIDTH, Lanes, multiply_add, put, spread, take
from orbit.numerics.vectors import apply, apply_transposed, load, load_matrix, multiply, norm, scale, transposed

_NEGLIGIBLE = 1e-11  # of (R/r)^n: with coefficients under 1e-6, such a term is under 1e-16 m/s²
_LARGEST_RATIO = 0.99  # of R/r, so that its logarithm stays negative
ACCELERATION, _GRADIENT_X, _GRADIENT_YZ = range(3)  # the triples


class HarmonicSeries(NamedTuple):
    """One or more fields, ready to be summed at a step's nodes."""

    radius_m: float
    coefficients: Floats  # [field, triple, order, degree, 6]: the cosine and sine terms of each of the triple's series
    recursion: Floats  # [order, degree, 2]: a and b of `_recursion_factors`
    directions: Floats  # [axis, node]: room for x/r, y/r and z/r
    ratios: Floats  # room for R/r at each node
    sums: Floats  # [triple, series, node]: room for the results


def _derivatives(coefficients: Array) -> tuple[Array, Array, Array]:
    """Return the coefficients of ∂/∂x, ∂/∂y and ∂/∂z of the series Re Σ k[..., n, m]·Y_nm, in units of the radius.

    The term of degree n and order m goes to degree n + 1: to the orders m + 1 and m − 1 for x and y, and to m for z.
    """
    n, m = np.indices(coefficients.shape[-2:])
    k = np.where(m == 0, coefficients.real, coefficients) * np.sqrt((2 * n + 1) / (2 * n + 3))
    above_diagonal = np.maximum(n - m + 1, 0)
    to_higher_order = k * np.sqrt((n + m + 1) * (n + m + 2) * np.where(m == 0, 2, 1)) / 2
    to_lower_order = k * np.sqrt(above_diagonal * (above_diagonal + 1) * np.where(m == 1, 2, 1)) / 2
    to_same_order = -(k * np.sqrt(above_diagonal * (n + m + 1)))

    raised = np.zeros(k.shape, complex)
    raised[..., 1:, 1:] = to_higher_order[..., :-1, :-1]
    lowered = np.zeros(k.shape, complex)
    lowered[..., 1:, :-1] = to_lower_order[..., :-1, 1:]
    by_z = np.zeros(k.shape, complex)
    by_z[..., 1:, :] = to_same_order[..., :-1, :]
    return lowered - raised, 1j * (lowered + raised), by_z


@functools.lru_cache(maxsize=8)
def _recursion_factors(degree_count: int, order_count: int) -> Floats:
    """Return a and b of Q_nm = a·(zR/r²)·Q_n−1,m + b·(R/r)²·Q_n−2,m, by order and degree.

    On the diagonal, a steps from one sectoral term to the next.
    """
    m, n = np.indices((order_count, degree_count + 1), dtype=float)
    with np.errstate(all="ignore"):
        a = np.sqrt((2 * n - 1) * (2 * n + 1) / ((n - m) * (n + m)))
        b = -np.sqrt((2 * n + 1) * (n + m - 1) * (n - m - 1) / ((2 * n - 3) * (n + m) * (n - m)))
        sectoral = np.where(m == 0, 1, np.sqrt((2 * m + 1) / (2 * m) * np.where(m == 1, 2, 1)))
    return np.stack([np.where(n > m, a, sectoral), np.where(n > m + 1, b, 0)], axis=-1)


def harmonic_series(gm: float, radius_m: float, fields: Array) -> HarmonicSeries:
    """Return the series of some fields' accelerations and gradients, from C − iS by field, degree and order."""
    padded = np.pad(fields, ((0, 0), (0, 2), (0, 2)))  # each derivative is a degree and an order higher
    x, y, z = _derivatives(padded * gm / radius_m**2)
    xx, xy, xz = _derivatives(x / radius_m)
    _, yy, yz = _derivatives(y / radius_m)
    _, _, zz = _derivatives(z / radius_m)
    triples = np.array([[x, y, z], [xx, xy, xz], [yy, yz, zz]]).conj()  # [triple, series, field, degree, order]
    in_order_of_use = np.ascontiguousarray(triples.transpose(2, 0, 4, 3, 1))
    return HarmonicSeries(
        radius_m=radius_m,
        coefficients=in_order_of_use.view(np.float64),
        recursion=_recursion_factors(*x.shape[1:]),
        directions=np.empty((3, NODE_COUNT)),
        ratios=np.empty(NODE_COUNT),
        sums=np.empty((3, 3, NODE_COUNT)),
    )


@inline
def sum_order(
    of_order: Floats, factors: Floats, m: int, degree_count: int, sectoral: Lanes, z_ratio: Lanes, ratio_squared: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Return Σ Q_nm·coefficient over the degrees of one order, for the cosine and the sine terms of three series."""
    q = sectoral
    q_below = spread(0.0)
    cos_0 = sin_0 = cos_1 = sin_1 = cos_2 = sin_2 = spread(0.0)
    for n in range(np.uint64(m), np.uint64(degree_count)):  # unsigned, which spares a test of every index
        cos_0 = multiply_add(q, of_order[n, 0], cos_0)
        sin_0 = multiply_add(q, of_order[n, 1], sin_0)
        cos_1 = multiply_add(q, of_order[n, 2], cos_1)
        sin_1 = multiply_add(q, of_order[n, 3], sin_1)
        cos_2 = multiply_add(q, of_order[n, 4], cos_2)
        sin_2 = multiply_add(q, of_order[n, 5], sin_2)
        above = n + np.uint64(1)
        q_above = multiply_add(z_ratio * factors[above, 0], q, ratio_squared * factors[above, 1] * q_below)
        q_below = q
        q = q_above
    return cos_0, sin_0, cos_1, sin_1, cos_2, sin_2


@loop
def _sum_triple(sums: Floats, coefficients: Floats, field: HarmonicSeries, degree_count: int) -> None:
    """Sum three series at the placed points, eight points at a time.

    Y_nm = Q_nm·((x + iy)/r)^m. The real recursion for Q runs up each order, and the power is applied at its end.
    """
    for first in range(0, NODE_COUNT, WIDTH):
        x = take(field.directions[0], first)
        y = take(field.directions[1], first)
        ratio = take(field.ratios, first)
        z_ratio = take(field.directions[2], first) * ratio
        ratio_squared = ratio * ratio
        sectoral = spread(1.0)
        real = spread(1.0)  # of ((x + iy)/r)^m
        imaginary = spread(0.0)
        total_0 = total_1 = total_2 = spread(0.0)
        for m in range(min(len(coefficients), degree_count)):
            factors = field.recursion[m]
            sectoral = sectoral * ratio * factors[m, 0]
            of_order = sum_order(coefficients[m], factors, m, degree_count, sectoral, z_ratio, ratio_squared)
            cos_0, sin_0, cos_1, sin_1, cos_2, sin_2 = of_order
            total_0 = multiply_add(cos_0, real, multiply_add(sin_0, imaginary, total_0))
            total_1 = multiply_add(cos_1, real, multiply_add(sin_1, imaginary, total_1))
            total_2 = multiply_add(cos_2, real, multiply_add(sin_2, imaginary, total_2))
            real, imaginary = real * x - imaginary * y, real * y + imaginary * x
        put(sums[0], first, total_0)
        put(sums[1], first, total_1)
        put(sums[2], first, total_2)


@inline
def place_points(field: HarmonicSeries, axes: Floats, nodes: Nodes) -> int:
    """Express the nodes in the field's axes, and return how many degrees are felt there."""
    largest_ratio = 0.0
    for node in range(NODE_COUNT):
        position = apply(load_matrix(axes, node), load(nodes.position, node))
        inverse_radius = 1 / norm(position)
        for axis in range(3):
            field.directions[axis, node] = inverse_radius * position[axis]
        field.ratios[node] = field.radius_m * inverse_radius
        largest_ratio = max(largest_ratio, field.ratios[node])
    last_felt_degree = math.log(_NEGLIGIBLE) / math.log(min(largest_ratio, _LARGEST_RATIO))
    felt_count = 3 + last_felt_degree  # degrees count from zero, and the gradient's are two higher
    return min(int(felt_count), field.coefficients.shape[3])


@inline
def _weighted_triple(field: HarmonicSeries, triple: int, node: int, weight: float) -> tuple[float, float, float]:
    """Return the sums of one triple at a node, times a weight."""
    sums = field.sums[triple]
    return scale(weight, (sums[0, node], sums[1, node], sums[2, node]))


@loop
def add_field(
    field: HarmonicSeries,
    which: int,
    weights: Floats,
    degree_count: int,
    axes: Floats,
    total: Accelerations,
    with_partials: bool,
) -> None:
    """Add one of the fields at the placed points, with a weight for each node. `axes` are the field's, at each."""
    triple_count = 3 if with_partials else 1
    for triple in range(triple_count):
        _sum_triple(field.sums[triple], field.coefficients[which, triple], field, degree_count)
    for node in range(NODE_COUNT):
        to_field = load_matrix(axes, node)
        acceleration = _weighted_triple(field, ACCELERATION, node, weights[node])
        add_to(total.acceleration, node, apply_transposed(to_field, acceleration))
        if with_partials:
            xx, xy, xz = _weighted_triple(field, _GRADIENT_X, node, weights[node])
            yy, yz, zz = _weighted_triple(field, _GRADIENT_YZ, node, weights[node])
            gradient = ((xx, xy, xz), (xy, yy, yz), (xz, yz, zz))
            add_matrix(total.by_position, node, multiply(transposed(to_field), multiply(gradient, to_field)))
