"""The broadcast records of some navigation files, without those that are damaged or wrong."""

from pathlib import Path

import numpy as np

from gpssim.constellation.base import CLOCK
from gpssim.constellation.user_algorithm import record_states
from gpssim.formats.rinex_navigation import parse_navigation
from gpssim.gnss import MAX_PRN, is_plausible
from orbit.constants import LIGHT_SPEED_M_S
from orbit.diagnostics import InputError
from orbit.earth.time import SECOND_NS, Instant
from orbit.formats.damage import Damage
from orbit.numerics.arrays import Array, Booleans, Floats

_NEIGHBOURHOOD_S = 12 * 3600.0
_NEIGHBOURS = 4  # on each side
_SPREAD_S = 1200.0  # a wrong periodic term can vanish at any one time
_WILD_M = 300.0  # between records two hours apart, where a metre is usual; it grows with the cube of the time


def sound_records(files: dict[Path, list[str]]) -> tuple[Array, Floats]:
    """Return the records in order, one for each satellite and time; and L5's inter-signal corrections by PRN."""
    damages = [Damage(path, "records") for path in files]
    parsed = [parse_navigation(lines, damage) for lines, damage in zip(files.values(), damages, strict=True)]
    records = np.concatenate([each.records for each in parsed])
    line_numbers = np.concatenate([each.line_numbers for each in parsed])
    file_numbers = np.repeat(np.arange(len(parsed)), [len(each.records) for each in parsed])

    distinct, copy_of = np.unique(records, return_inverse=True)
    order = np.lexsort((distinct["toe_ns"], distinct["prn"]))
    is_wild = np.empty(len(distinct), bool)
    is_wild[order] = _wild(distinct[order])
    is_wild = is_wild[copy_of]
    for row in np.flatnonzero(is_wild):
        name, date = f"G{records['prn'][row]:02}", Instant(int(records["toe_ns"][row]))
        cause = f"the record of {name} for {date} is impossible, or wildly at odds with its neighbours"
        damages[file_numbers[row]].lose(line_numbers[row], cause)
    for file_number, damage in enumerate(damages):
        damage.report(int(np.sum(~is_wild & (file_numbers == file_number))))
    records = records[~is_wild]
    if not len(records):
        raise InputError(f"{', '.join(map(str, files))} holds no GPS broadcast (LNAV) record.")

    l5_corrections_m = np.full(MAX_PRN + 1, np.nan)
    for prn in range(MAX_PRN + 1):
        if corrections_s := [value for each in parsed for value in each.l5_corrections_s.get(prn, [])]:
            l5_corrections_m[prn] = LIGHT_SPEED_M_S * np.median(corrections_s)
    return first_of_each(records), l5_corrections_m


def first_of_each(records: Array) -> Array:
    """Return records in order of satellite and time. Of several for one satellite and time, the first stays."""
    firsts = np.unique(np.column_stack([records["prn"], records["toe_ns"]]), axis=0, return_index=True)[1]
    in_order: Array = records[firsts]
    return in_order


def _wild(records: Array) -> Booleans:
    """Return which healthy records are impossible, or agree with none of their satellite's nearby ones.

    `records` are in order. Unhealthy ones bear witness too: their orbits are usually right, and archives put another
    satellite's record between them. Two for one time may be copies, so their agreement counts for nothing.
    """
    plausible = is_plausible(records)
    rows = np.flatnonzero(plausible)
    compared = np.zeros(len(records), bool)
    agreed = np.zeros(len(records), bool)
    for shift in range(1, _NEIGHBOURS + 1):
        earlier, later = rows[:-shift], rows[shift:]
        apart_s = (records["toe_ns"][later] - records["toe_ns"][earlier]) / SECOND_NS
        near = (records["prn"][earlier] == records["prn"][later]) & (apart_s <= _NEIGHBOURHOOD_S)
        earlier, later, apart_s = earlier[near], later[near], apart_s[near]
        close = (
            _disagreement_m(records[earlier], records[later], apart_s) < _WILD_M * np.maximum(apart_s / 7200, 1) ** 3
        )
        for side in (earlier, later):
            compared[side[~close]] = True
            agreed[side[close & (apart_s > 0)]] = True
    found: Booleans = (records["health"] == 0) & (~plausible | (compared & ~agreed))
    return found


def _disagreement_m(earlier: Array, later: Array, apart_s: Floats) -> Floats:
    """Return how far pairs of records differ in orbit and clock: at most, of some times about half way between them."""
    from_middle_s = np.array([-_SPREAD_S, 0.0, _SPREAD_S])
    half_s = apart_s[:, None] / 2
    miss = record_states(earlier, from_middle_s + half_s) - record_states(later, from_middle_s - half_s)
    disagreement: Floats = np.linalg.norm(miss[..., [0, 1, 2, CLOCK]], axis=2).max(axis=1)
    return disagreement
