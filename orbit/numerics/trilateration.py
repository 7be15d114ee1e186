"""Where three spheres meet."""

import math

from orbit.numerics.compiled import inline
from orbit.numerics.vectors import Vector, add_scaled, cross, dot, norm, scale, subtract, unit


@inline
def trilaterate(a: Vector, b: Vector, c: Vector, radii: Vector) -> tuple[Vector, Vector]:
    """The two points, which mirror each other in the plane of the centres. NaN if the spheres do not meet."""
    along, to_c = subtract(b, a), subtract(c, a)
    base, normal = norm(along), unit(cross(along, to_c))
    x_axis = scale(1 / base, along)
    y_axis = cross(normal, x_axis)
    x = (radii[0] ** 2 - radii[1] ** 2 + base**2) / (2 * base)
    y = (radii[0] ** 2 - radii[2] ** 2 + dot(to_c, to_c) - 2 * x * dot(x_axis, to_c)) / (2 * dot(y_axis, to_c))
    foot, height = add_scaled(add_scaled(a, x, x_axis), y, y_axis), math.sqrt(radii[0] ** 2 - x * x - y * y)
    return add_scaled(foot, height, normal), add_scaled(foot, -height, normal)
