"""The Earth's ellipsoid."""

import math
from typing import NamedTuple

from orbit.constants import EARTH_FLATTENING, EARTH_POLAR_RADIUS_M, EARTH_RADIUS_M
from orbit.numerics.compiled import inline
from orbit.numerics.vectors import Vector, dot, norm

ECCENTRICITY_SQUARED = EARTH_FLATTENING * (2 - EARTH_FLATTENING)


@inline
def radial_height(position: Vector, pole: Vector) -> float:
    """Return the height above the ellipsoid along the radius: within 40 m of the geodetic height."""
    radius = norm(position)
    cos_squared = 1 - (dot(position, pole) / radius) ** 2  # of the geocentric latitude
    return radius - EARTH_POLAR_RADIUS_M / math.sqrt(1 - ECCENTRICITY_SQUARED * cos_squared)


class Geodetic(NamedTuple):
    """A place's height along the ellipsoid's normal, and that normal's latitude."""

    height_m: float
    sin_latitude: float
    cos_latitude: float


@inline
def geodetic(position: Vector) -> Geodetic:
    """Return the height and latitude of an ITRF position, by one step of Bowring's (1976) iteration.

    From the ground to 2,500 km they are within 1 µm and 1e-8 rad.
    """
    x, y, z = position
    from_axis = math.sqrt(x * x + y * y)
    stretched_z = z / (1 - EARTH_FLATTENING)
    stretched_radius = math.sqrt(from_axis**2 + stretched_z**2)
    cos_reduced = from_axis / stretched_radius  # of the reduced latitude
    sin_reduced = stretched_z / stretched_radius
    outward = from_axis - ECCENTRICITY_SQUARED * EARTH_RADIUS_M * cos_reduced**3
    northward = z + ECCENTRICITY_SQUARED * EARTH_RADIUS_M / (1 - EARTH_FLATTENING) * sin_reduced**3
    length = math.sqrt(outward**2 + northward**2)
    cos_latitude = outward / length
    sin_latitude = northward / length
    surface_m = EARTH_RADIUS_M * math.sqrt(1 - ECCENTRICITY_SQUARED * sin_latitude**2)
    return Geodetic(from_axis * cos_latitude + z * sin_latitude - surface_m, sin_latitude, cos_latitude)
