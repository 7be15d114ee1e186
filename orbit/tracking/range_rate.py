"""Range rates, or Doppler shifts: the relative velocity along each leg, as Orekit has it."""

import numpy as np

from orbit.numerics.arrays import Floats
from orbit.tracking.link import Link
from orbit.tracking.measurement import METRE_PER_S, MeasurementType, Path
from orbit.tracking.ranges import out_and_back


def rate(link: Link, path: Path) -> tuple[Floats, Floats]:
    rates, derivatives = map(np.array, zip(*(leg.rate() for leg in path.legs), strict=True))
    return np.tensordot(path.weights, rates, 1), np.tensordot(path.weights, derivatives, 1)


RANGE_RATE = MeasurementType("range_rate", METRE_PER_S, out_and_back, rate, "DOPPLER", is_rate=True, is_phase=True)
RELAY_DOPPLER = RANGE_RATE._replace(name="relay_doppler", pairs=True)
