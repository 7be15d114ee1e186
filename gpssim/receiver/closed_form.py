"""A first position and clock from the pseudoranges alone, with no guess."""

import math

from gpssim.receiver.normal_equations import no_rows, solved, with_row
from orbit.constants import EARTH_POLAR_RADIUS_M
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline
from orbit.numerics.vectors import Vector, add, add_scaled, apply, dot, load, norm, scale, subtract

# Between roots that fit equally well, the one nearer the right time wins: 10 km of clock count as 1 m of misfit.
_CLOCK_PENALTY = 1e-4
_UNDERGROUND_PENALTY_M = 1e5


@inline
def _misfit(positions: Floats, ranges: Floats, first: int, stop: int, receiver: Vector, clock: float) -> float:
    total = (_CLOCK_PENALTY * clock) ** 2
    if norm(receiver) < 0.9 * EARTH_POLAR_RADIUS_M:
        total += _UNDERGROUND_PENALTY_M**2
    for k in range(first, stop):
        total += (ranges[k] - clock - norm(subtract(load(positions, k), receiver))) ** 2
    return total


@inline
def closed_form(positions: Floats, ranges: Floats, first: int, stop: int) -> tuple[Vector, float]:
    """Squaring |s − x| = ρ − b and differencing leaves x linear in b (Neelon 1999, equation 3.33).

    The mean of the squared equations is then a quadratic in b. Below the constellation one root is false,
    with negative distances. Above it both can be real places, and with four satellites both fit exactly.
    Positions and ranges are taken from their means, to keep the numbers small.
    """
    count, centre, mean_range = stop - first, (0.0, 0.0, 0.0), 0.0
    for k in range(first, stop):
        centre, mean_range = add_scaled(centre, 1 / count, load(positions, k)), mean_range + ranges[k] / count
    sums, by_range = no_rows(), (0.0, 0.0, 0.0)
    for k in range(first, stop):
        s, rho = subtract(load(positions, k), centre), ranges[k] - mean_range
        sums, by_range = with_row(sums, s, (dot(s, s) - rho * rho) / 2, 1.0), add_scaled(by_range, rho, s)
    linear = solved(sums)
    base, slope = (
        linear.offset,
        apply(linear.cofactor, by_range),
    )  # x − centre = base + slope·β, β = b − mean_range

    a, half_b, c = dot(slope, slope) - 1, dot(base, slope), dot(base, base) + 2 * sums.y / count
    q = -half_b - math.copysign(math.sqrt(max(half_b * half_b - a * c, 0.0)), half_b)
    x1, x2 = add(centre, add(base, scale(q / a, slope))), add(centre, add(base, scale(c / q, slope)))
    b1, b2 = mean_range + q / a, mean_range + c / q
    if _misfit(positions, ranges, first, stop, x1, b1) < _misfit(positions, ranges, first, stop, x2, b2):
        return x1, b1
    return x2, b2
