"""Interferometry: how much later one wave front reaches the second observer than the first (Pavloff 1993, 2.2)."""

from orbit.tracking.link import TARGET, Link
from orbit.tracking.measurement import PICOSECOND, PICOSECOND_PER_S, MeasurementType, Path
from orbit.tracking.range_rate import rate
from orbit.tracking.ranges import length


def to_both(link: Link) -> Path:
    first = link.leg(link.reception(), TARGET)
    return Path([first, link.leg(first.found, 1, later=True)], [-1.0, 1.0], {0: -1.0, 1: 1.0})


GROUP_DELAY = MeasurementType("group_delay", PICOSECOND, to_both, length, "DOR", pairs=True)
PHASE_DELAY = GROUP_DELAY._replace(name="phase_delay", is_phase=True)
DELAY_RATE = MeasurementType(
    "delay_rate", PICOSECOND_PER_S, to_both, rate, "DOPPLER", pairs=True, is_rate=True, is_phase=True
)
