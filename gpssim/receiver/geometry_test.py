"""The test that turns away a flat spread of satellites: Neelon (1999), 3.2.4.2."""

from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline
from orbit.numerics.vectors import cross, dot, load, norm, subtract


@inline
def spread_sine(positions: Floats, first: int, stop: int) -> float:
    """Of the four satellites that span the most volume, the sine of the angle at which the last leaves
    the plane of the other three, seen from the first."""
    largest, best = 0.0, (first, first + 1, first + 2, first + 3)
    for i in range(first, stop - 3):
        corner = load(positions, i)
        for j in range(i + 1, stop - 2):
            edge = subtract(load(positions, j), corner)
            for k in range(j + 1, stop - 1):
                normal = cross(edge, subtract(load(positions, k), corner))
                height = dot(normal, corner)
                for last in range(k + 1, stop):
                    volume = abs(dot(normal, load(positions, last)) - height)
                    if volume > largest:
                        largest, best = volume, (i, j, k, last)
    corner = load(positions, best[0])
    normal = cross(subtract(load(positions, best[1]), corner), subtract(load(positions, best[2]), corner))
    return largest / (norm(normal) * norm(subtract(load(positions, best[3]), corner)))
