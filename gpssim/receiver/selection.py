"""Too many satellites for the channels: those that the geometry misses least are dropped, one at a time."""

import math

from gpssim.receiver.normal_equations import gdop, no_rows, solved, with_row
from gpssim.signal.rays import Rays
from orbit.numerics.arrays import Booleans
from orbit.numerics.compiled import inline, loop
from orbit.numerics.vectors import Vector, load, scale, subtract


@inline
def _sight(rays: Rays, k: int) -> Vector:
    return scale(1 / rays.range_m[k], subtract(load(rays.transmitter, k), load(rays.receiver, k)))


@loop
def best_channels(kept: Booleans, rays: Rays, channels: int) -> None:
    stop = 0
    while stop < len(kept):
        first, sums = stop, no_rows()
        while stop < len(kept) and rays.row[stop] == rays.row[first]:
            if kept[stop]:
                sums = with_row(sums, _sight(rays, stop), 0.0, 1.0)
            stop += 1
        while sums.weight > channels:
            least, dropped = math.inf, -1
            for k in range(first, stop):
                if kept[k]:
                    without = gdop(solved(with_row(sums, _sight(rays, k), 0.0, -1.0)))
                    if without < least or dropped < 0:
                        least, dropped = without if without == without else math.inf, k
            kept[dropped], sums = False, with_row(sums, _sight(rays, dropped), 0.0, -1.0)
