"""A constellation from broadcast ephemerides or almanacs. The record with the nearest reference time serves."""

from dataclasses import dataclass

import numpy as np

from gpssim.constellation.base import STATE_SIZE
from gpssim.constellation.user_algorithm import fill_states
from orbit.earth.time import Instant
from orbit.numerics.arrays import Array, Booleans, Floats, Integers
from orbit.propagation.ephemeris import REACH_S

_USUAL_FIT_HOURS = 4.0


@dataclass(frozen=True)
class BroadcastConstellation:
    prns: Integers
    records: Array  # by PRN, and then by time
    toe_s: Floats
    spans: Floats  # when each record serves; empty if it is unhealthy
    is_almanac: bool
    l5_corrections_m: Floats  # the inter-signal correction by PRN; NaN where none is known

    def spans_of(self, prn: int) -> Floats:
        spans: Floats = self.spans[(self.records["prn"] == prn) & (self.spans[:, 1] > self.spans[:, 0])]
        return spans

    def states(self, seconds: Floats) -> Floats:
        states = np.empty((len(self.prns), len(seconds), STATE_SIZE))
        edges = np.searchsorted(self.records["prn"], [*self.prns, self.prns[-1] + 1])
        for rows, first, stop in zip(states, edges[:-1], edges[1:], strict=True):
            which = first + np.searchsorted(self.spans[first + 1 : stop, 0], seconds, side="right")
            serves = (seconds >= self.spans[which, 0]) & (seconds <= self.spans[which, 1])
            fill_states(rows, self.records, np.where(serves, which, -1), seconds - self.toe_s[which])
        return states


def broadcast_constellation(
    records: Array, usable: Booleans, epoch: Instant, is_almanac: bool, l5_corrections_m: Floats
) -> BroadcastConstellation:
    """`records` are in order. An unusable one silences its satellite for as long as it is the nearest."""
    toe_s, same = epoch.seconds_to(records["toe_ns"]), records["prn"][1:] == records["prn"][:-1]
    reach_s = np.inf if is_almanac else 1800 * np.clip(records["fit_hours"], _USUAL_FIT_HOURS, 146) + REACH_S
    middles = (toe_s[1:] + toe_s[:-1]) / 2
    starts = np.maximum(toe_s - reach_s, np.append(-np.inf, np.where(same, middles, -np.inf)))
    stops = np.minimum(toe_s + reach_s, np.append(np.where(same, middles, np.inf), np.inf))
    spans = np.column_stack([starts, np.where(usable, stops, -np.inf)])
    return BroadcastConstellation(np.unique(records["prn"]), records, toe_s, spans, is_almanac, l5_corrections_m)
