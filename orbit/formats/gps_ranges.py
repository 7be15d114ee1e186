"""What an observation file's signals mean, which the navigator and the orbit fit must agree on."""

from collections.abc import Mapping

from orbit.arrays import Array, Floats
from orbit.constants import GPS_L1_HZ


def corrected_ranges(signals: Mapping[str, Array], frequencies_hz: Floats, band_weights: Floats) -> Floats:
    """The bands' combination, less what is believed of the transmitter: the range plus the receiver clock's offset."""
    ranges: Floats = signals["transmitter_clock"].astype(float)
    for band, (frequency_hz, weight) in enumerate(zip(frequencies_hz, band_weights, strict=True)):
        if weight:
            ranges += weight * signals["pseudorange"][:, band]
            if "transmitter_group_delay" in signals:
                ranges -= weight * (GPS_L1_HZ / frequency_hz) ** 2 * signals["transmitter_group_delay"]
    return ranges
