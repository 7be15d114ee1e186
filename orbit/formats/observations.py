"""What an observation file's signals mean, which the navigator and the orbit fit must agree on."""

from collections.abc import Mapping

from orbit.constants import GPS_L1_HZ, GPS_L5_HZ
from orbit.numerics.arrays import Array, Floats

GROUP_DELAY_NAMES = ("transmitter_group_delay", "transmitter_l5_group_delay")


def group_delay_m(signals: Mapping[str, Array], frequency_hz: float, weight: float = 1.0) -> Floats:
    """Return the believed group delay of the code on one band, times a weight.

    At L2 it is L1's times the frequencies' ratio squared (IS-GPS-200). L5 has its own (IS-GPS-705), except in files of
    format 1, whose L5 was scaled like L2.
    """
    if frequency_hz == GPS_L5_HZ and "transmitter_l5_group_delay" in signals:
        return weight * signals["transmitter_l5_group_delay"]
    return weight * (GPS_L1_HZ / frequency_hz) ** 2 * signals["transmitter_group_delay"]


def corrected_ranges(signals: Mapping[str, Array], frequencies_hz: Floats, band_weights: Floats) -> Floats:
    """The bands' combination, less what is believed of the transmitter: the range plus the receiver clock's offset."""
    ranges: Floats = signals["transmitter_clock"].astype(float)
    for band, (frequency_hz, weight) in enumerate(zip(frequencies_hz, band_weights, strict=True)):
        if weight:
            ranges += weight * signals["pseudorange"][:, band]
            if "transmitter_group_delay" in signals:
                ranges -= group_delay_m(signals, frequency_hz, weight)
    return ranges
