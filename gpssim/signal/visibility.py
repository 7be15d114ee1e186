"""Whether a signal reaches the receiver: Neelon (1999), 3.2.2 and 5.1.1."""

from typing import NamedTuple

from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline
from orbit.numerics.vectors import Matrix, Vector, apply, dot, load, norm, subtract

_ABERRATION = 4e-4  # ten times what the light time turns a ray by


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
def _is_outside(along: float, lengths_squared: float, cosine: float) -> bool:
    """Whether two vectors with this scalar product are surely further apart than an angle."""
    return along * abs(along) < (cosine - _ABERRATION) * abs(cosine - _ABERRATION) * lengths_squared


@inline
def is_surely_hidden(sky: Sky, orbit_axes: Matrix, receiver: Vector, transmitter: Vector) -> bool:
    """A test without roots or light time, which spares most satellites the exact ones."""
    line = subtract(transmitter, receiver)
    length_squared, local, unseen = dot(line, line), apply(orbit_axes, line), True
    for antenna in range(len(sky.antennas)):
        unseen &= _is_outside(dot(load(sky.antennas, antenna), local), length_squared, sky.antennas[antenna, 3])
    return unseen or _is_outside(
        dot(transmitter, line), dot(transmitter, transmitter) * length_squared, sky.beam_cosine
    )


@inline
def in_any_cone(sky: Sky, orbit_axes: Matrix, sight: Vector) -> bool:
    direction, seen = apply(orbit_axes, sight), False
    for antenna in range(len(sky.antennas)):
        seen |= dot(load(sky.antennas, antenna), direction) >= sky.antennas[antenna, 3]
    return seen
