"""The acceleration of a field's terms of each order apart, which says how it changes as the Earth turns.

If the Earth turns on by an angle δ beneath a fixed point, the terms of order m give Re(A_m·exp(−imδ)) there. The
complex vector A_m comes from the series of `harmonics.py`. With X, Y and Z the complex sums of one order of those
series, (X − iY)/2 stems from the field's order above, −(X + iY)/2 from the order below, and Z from the same order.
"""

from orbit.forces.harmonics import ACCELERATION, HarmonicSeries, sum_order
from orbit.forces.nodes import NODE_COUNT
from orbit.numerics.arrays import Booleans, Floats
from orbit.numerics.compiled import inline, loop
from orbit.numerics.lanes import WIDTH, Lanes, put, spread, take
from orbit.numerics.vectors import Matrix, Vector, apply_transposed

_REAL, _IMAGINARY = range(2)


@inline
def _is_needed(is_wanted: Booleans, m: int) -> bool:
    """Return whether the series' order m holds part of any of the field's orders that are wanted."""
    is_needed = False
    for order in range(max(m - 1, 0), min(m + 2, len(is_wanted))):
        is_needed |= is_wanted[order]
    return is_needed


@inline
def _put_sum(sums: Floats, first: int, cosine: Lanes, sine: Lanes, real: Lanes, imaginary: Lanes) -> None:
    """Store (cosine − i·sine)·(real + i·imaginary) for eight points."""
    put(sums[_REAL], first, cosine * real + sine * imaginary)
    put(sums[_IMAGINARY], first, cosine * imaginary - sine * real)


@loop
def sum_by_order(field: HarmonicSeries, degree_count: int, is_wanted: Booleans, sums: Floats) -> None:
    """Fill in X, Y and Z at the placed points, as [order, series, real or imaginary, node], for the wanted orders.

    `sums` has one order more than `is_wanted`.
    """
    coefficients = field.coefficients[0, ACCELERATION]
    for first in range(0, NODE_COUNT, WIDTH):
        x = take(field.directions[0], first)
        y = take(field.directions[1], first)
        ratio = take(field.ratios, first)
        z_ratio = take(field.directions[2], first) * ratio
        sectoral = spread(1.0)
        real = spread(1.0)  # of ((x + iy)/r)^m
        imaginary = spread(0.0)
        for m in range(len(sums)):
            factors = field.recursion[m]
            sectoral = sectoral * ratio * factors[m, 0]
            if _is_needed(is_wanted, m):
                of_order = sum_order(coefficients[m], factors, m, degree_count, sectoral, z_ratio, ratio * ratio)
                _put_sum(sums[m, 0], first, of_order[0], of_order[1], real, imaginary)
                _put_sum(sums[m, 1], first, of_order[2], of_order[3], real, imaginary)
                _put_sum(sums[m, 2], first, of_order[4], of_order[5], real, imaginary)
            real, imaginary = real * x - imaginary * y, real * y + imaginary * x


@inline
def _sum_of(sums: Floats, m: int, series: int, node: int) -> complex:
    """Return one of the complex sums."""
    return complex(sums[m, series, _REAL, node], sums[m, series, _IMAGINARY, node])


@inline
def order_acceleration(sums: Floats, m: int, node: int, to_field: Matrix) -> tuple[Vector, Vector]:
    """Return the real and the imaginary part of A_m at a node, in GCRF. Of order 0, only the real part counts."""
    raised = -0.5 * (_sum_of(sums, m + 1, 0, node) + 1j * _sum_of(sums, m + 1, 1, node))
    lowered = complex(0.0)
    if m > 0:
        lowered = 0.5 * (_sum_of(sums, m - 1, 0, node) - 1j * _sum_of(sums, m - 1, 1, node))
    x = lowered - raised
    y = 1j * (lowered + raised)
    z = _sum_of(sums, m, 2, node)
    return apply_transposed(to_field, (x.real, y.real, z.real)), apply_transposed(to_field, (x.imag, y.imag, z.imag))
