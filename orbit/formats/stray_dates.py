"""Dates that cannot belong with the rest of a log, such as 1980 from a clock that was not yet set."""

import numpy as np

from orbit.earth.time import DAY_NS, Instant
from orbit.formats.damage import Damage
from orbit.numerics.arrays import Booleans, Integers

_NEVER_BRIDGED_NS = 365 * DAY_NS  # no log is silent for longer; a GPS week's rollover is 19.6 years
_FAR_NS = 30 * DAY_NS
_FAR_SPANS = 10  # of the bulk of the dates
_FEW = 0.1  # of the dates
_ALONE_NS = DAY_NS // 2
_ALONE_SPANS = 2


def stray_dates(gps_ns: Integers, is_sparse: bool = False) -> Booleans:
    """Return which dates are stray. They may come in any order.

    Long silences cut the dates into groups. A group is stray if it is over a year from the largest, or if it is small
    and far from it: over a month, and ten times the span of the bulk. So is a single date with no other within half a
    day and twice that span, unless the data `is_sparse` by nature, as tracking is.
    """
    times, place_of, counts = np.unique(gps_ns, return_inverse=True, return_counts=True)
    if len(times) < 3:
        return np.zeros(len(gps_ns), bool)
    silences = np.diff(times)
    low, high = np.quantile(gps_ns, [_FEW, 1 - _FEW], method="nearest")
    bulk_ns = float(high - low)

    stray = _outside_largest_group(silences > _NEVER_BRIDGED_NS, counts)
    far = _outside_largest_group(silences > max(_FAR_NS, _FAR_SPANS * bulk_ns), counts)
    if counts[far].sum() <= _FEW * len(gps_ns):
        stray |= far
    if not is_sparse:
        is_long = silences > max(_ALONE_NS, _ALONE_SPANS * bulk_ns)
        stray |= np.append(True, is_long) & np.append(is_long, True)
    by_row: Booleans = stray[place_of]
    return by_row


def _outside_largest_group(cuts: Booleans, counts: Integers) -> Booleans:
    """Return which sorted times lie outside the group with the most rows, given which silences part the groups."""
    groups = np.append(0, np.cumsum(cuts))
    outside: Booleans = groups != np.bincount(groups, counts).argmax()
    return outside


def lose_stray_dates(
    gps_ns: Integers, line_numbers: Integers, damage: Damage, is_sparse: bool = False, parts: Integers | None = None
) -> Booleans:
    """Record the stray dates as lost, and return which are kept. `parts` counts what each date stands for."""
    stray = stray_dates(gps_ns, is_sparse)
    for row in np.flatnonzero(stray):
        cause = f"its date, {Instant(int(gps_ns[row])).iso('GPS')[:10]}, is far from all the others"
        damage.lose(line_numbers[row], cause, 1 if parts is None else int(parts[row]))
    return ~stray
