"""Whether a signal reaches the receiver: Neelon (1999), 3.2.2 and 5.1.1."""

from typing import NamedTuple

from orbit.arrays import Floats
from orbit.compiled import inline
from orbit.vectors import Matrix, Vector, apply, dot, load, norm


class Sky(NamedTuple):
    """What limits the view."""

    mask_radius_m: float
    beam_cosine: float  # of the transmitter's half angle
    antennas: Floats  # a row each: the axis (radial, along-track, cross-track) and the half angle's cosine


@inline
def clears_mask(sky: Sky, receiver: Vector, sight: Vector, distance: float) -> bool:
    """No ray may dip below the mask, but a receiver that is already below it can still look upwards."""
    to_lowest_point = -dot(receiver, sight)
    if to_lowest_point <= 0 or to_lowest_point >= distance:
        return True
    return dot(receiver, receiver) - to_lowest_point**2 >= sky.mask_radius_m**2


@inline
def in_beam(sky: Sky, transmitter: Vector, sight: Vector) -> bool:
    """The beam points at the Earth's centre."""
    return dot(transmitter, sight) >= sky.beam_cosine * norm(transmitter)


@inline
def in_any_cone(sky: Sky, orbit_axes: Matrix, sight: Vector) -> bool:
    direction, seen = apply(orbit_axes, sight), False
    for antenna in range(len(sky.antennas)):
        seen |= dot(load(sky.antennas, antenna), direction) >= sky.antennas[antenna, 3]
    return seen
