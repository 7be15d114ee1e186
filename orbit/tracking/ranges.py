"""Ranges: from a station or a satellite, directly or through a relay."""

import numpy as np

from orbit.numerics.arrays import Floats
from orbit.tracking.link import TARGET, Link
from orbit.tracking.measurement import METRE, MeasurementType, Path


def out_and_back(link: Link) -> Path:
    """Half the way from the first observer, through any other, to the spacecraft and back; or the way back alone."""
    outward = [*range(1, len(link.observers)), TARGET]
    point, legs = link.reception(), []
    for who in outward if link.one_way else outward + list(reversed(range(len(link.observers)))):
        legs.append(link.leg(point, who))
        point = legs[-1].found
    return Path(legs, [1.0 if link.one_way else 0.5] * len(legs), {0: 1.0} if link.one_way else {})


def length(link: Link, path: Path) -> tuple[Floats, Floats]:
    lengths, derivatives = np.array([leg.length for leg in path.legs]), np.array([leg.d_length for leg in path.legs])
    return np.tensordot(path.weights, lengths, 1), np.tensordot(path.weights, derivatives, 1)


RANGE = MeasurementType("range", METRE, out_and_back, length, "RANGE")
RELAY_RANGE = RANGE._replace(name="relay_range", pairs=True)
