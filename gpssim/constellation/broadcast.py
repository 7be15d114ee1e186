"""A constellation from broadcast ephemerides or almanacs. The record with the nearest reference time serves."""

from dataclasses import dataclass

import numpy as np

from gpssim.constellation.base import CLOCK, STATE_SIZE
from gpssim.constellation.user_algorithm import fill_states, record_states
from gpssim.formats.records import is_plausible
from orbit.arrays import Array, Booleans, Floats, Integers
from orbit.earth.time import SECOND_NS, Instant
from orbit.propagation.ephemeris import REACH_S

_USUAL_FIT_HOURS = 4.0
_NEIGHBOURHOOD_S = 12 * 3600.0
_WILD_M = 300.0  # between records two hours apart, where a metre is usual; it grows with the cube of the time


@dataclass(frozen=True)
class BroadcastConstellation:
    prns: Integers
    records: Array  # by PRN, and then by time
    toe_s: Floats
    spans: Floats  # when each record serves; empty if it is unhealthy
    is_almanac: bool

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
    records: Array, usable: Booleans, epoch: Instant, is_almanac: bool
) -> BroadcastConstellation:
    """`records` are in order. An unusable one silences its satellite for as long as it is the nearest."""
    toe_s, same = epoch.seconds_to(records["toe_ns"]), records["prn"][1:] == records["prn"][:-1]
    reach_s = np.inf if is_almanac else 1800 * np.clip(records["fit_hours"], _USUAL_FIT_HOURS, 146) + REACH_S
    middles = (toe_s[1:] + toe_s[:-1]) / 2
    starts = np.maximum(toe_s - reach_s, np.append(-np.inf, np.where(same, middles, -np.inf)))
    stops = np.minimum(toe_s + reach_s, np.append(np.where(same, middles, np.inf), np.inf))
    spans = np.column_stack([starts, np.where(usable, stops, -np.inf)])
    return BroadcastConstellation(np.unique(records["prn"]), records, toe_s, spans, is_almanac)


def wild(records: Array) -> Booleans:
    """Which healthy records are impossible, or agree with none of their satellite's nearby ones."""
    healthy, plausible = records["health"] == 0, is_plausible(records)
    rows = np.flatnonzero(healthy & plausible)
    compared, agreed = np.zeros((2, len(records)), bool)
    for shift in (1, 2, 3):
        earlier, later = rows[:-shift], rows[shift:]
        apart_s = (records["toe_ns"][later] - records["toe_ns"][earlier]) / SECOND_NS
        near = (records["prn"][earlier] == records["prn"][later]) & (apart_s <= _NEIGHBOURHOOD_S)
        earlier, later, apart_s = earlier[near], later[near], apart_s[near, None]
        miss = record_states(records[earlier], apart_s / 2) - record_states(records[later], -apart_s / 2)
        close = np.linalg.norm(miss[..., [0, 1, 2, CLOCK]], axis=2) < _WILD_M * np.maximum(apart_s / 7200, 1) ** 3
        for side in (earlier, later):
            compared[side], agreed[side[close[:, 0]]] = True, True
    found: Booleans = healthy & (~plausible | (compared & ~agreed))
    return found
