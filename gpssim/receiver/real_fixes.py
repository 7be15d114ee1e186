"""The fixes of a real receiver. Each is tested for gross faults, by its residuals and by its neighbours in time."""

from collections import Counter
from pathlib import Path

import numpy as np

from gpssim.block import Block
from gpssim.receiver.gross_faults import GrossFaults, gross_faults
from gpssim.receiver.solver import Solver
from orbit.constants import EARTH_POLAR_RADIUS_M, EARTH_SPIN_RAD_S, LIGHT_SPEED_M_S
from orbit.diagnostics import InputError, warn
from orbit.formats.variables import Status
from orbit.numerics.arrays import Array, Booleans, Integers
from orbit.propagation.neighbours import LEAST_STRAY_M, Track, in_short_pieces, stray_positions, stray_velocities

_LARGE_RESIDUAL_M = 40.0  # selective availability left 23 m
_SATELLITES_NAMED = 4


def checked_fixes(block: Block, solver: Solver, path: Path, line_numbers: Integers) -> Block:
    """Return the navigator's columns, with each faulty fix mended or marked, and warn of those.

    The block gains `is_faulty`, and its transmitters are turned to the instant of reception.
    """
    counts = block["n_signals"]
    positions = np.ascontiguousarray(block["transmitter_position"])
    faults = gross_faults(counts, positions, solver.ranges(block), solver.range_sigma_m)
    marked = faults.unmended.copy()
    block["is_faulty"] = faults.excluded | np.repeat(marked, counts)
    _turn_to_reception(block, solver.solve(block)["clock_bias"])
    fixes = solver.solve(block)

    stray, untested = _stray_fixes(block["time"], fixes, faults.spare)
    if stray.any():
        marked |= stray
        block["is_faulty"] |= np.repeat(marked, counts)
        fixes = solver.solve(block)
    fixes["status"][marked] = Status.FAULT_DETECTED
    _report(block, fixes, faults, marked, path, line_numbers)
    if untested.any():
        warn(
            f"{untested.sum():,} fixes have no spare satellite, and no fix that has one is near enough to judge them. "
            "A gross fault that lasts may not show in them."
        )
    if "velocity" in fixes:
        _drop_stray_velocities(block["time"], fixes, path, line_numbers)
    return fixes


def _turn_to_reception(block: Block, clock_bias: Array) -> None:
    """Turn the transmitters into the ITRF of reception, which is at the tag less the clock's offset."""
    known = np.isfinite(clock_bias)
    if known.any():
        offsets_s = np.interp(block["time"], block["time"][known], clock_bias[known]) / LIGHT_SPEED_M_S
        turns = np.exp(1j * EARTH_SPIN_RAD_S * np.repeat(offsets_s, block["n_signals"]))
        for vectors in (block[name] for name in ("transmitter_position", "transmitter_velocity") if name in block):
            turned = (vectors[:, 0] + 1j * vectors[:, 1]) * turns
            vectors[:, 0], vectors[:, 1] = turned.real, turned.imag


def _track(tags: Array, fixes: Block, steps: Integers) -> Track:
    """Return some fixes as a track, each at its instant of reception."""
    velocities = fixes["velocity"][steps] if "velocity" in fixes else np.full((len(steps), 3), np.nan)
    seconds = tags[steps] - fixes["clock_bias"][steps] / LIGHT_SPEED_M_S
    return Track.of(np.maximum.accumulate(seconds), np.hstack([fixes["position"][steps], velocities]), True)


def _stray_fixes(tags: Array, fixes: Block, spare: Integers) -> tuple[Booleans, Booleans]:
    """Return which fixes lie underground or off the path through their neighbours, and which no sound one tests.

    Fixes with spare satellites judge the others first, as a lasting fault moves a run of those alike.
    """
    stray = np.linalg.norm(fixes["position"], axis=1) < 0.99 * EARTH_POLAR_RADIUS_M
    untested = np.zeros(len(tags), bool)
    steps = np.flatnonzero((fixes["status"] == Status.FIX) & ~stray)
    if not len(steps):
        return stray, untested
    track = _track(tags, fixes, steps)
    by_sound = stray_positions(track, doubted=spare[steps] == 0)
    is_judged = np.isfinite(by_sound.miss_m)
    stray[steps] = by_sound.found
    if not is_judged.all():
        stray[steps] |= ~is_judged & _stray_among_equals(track, by_sound.found)
    untested[steps] = ~is_judged & ~stray[steps] & (spare[steps] == 0)
    return stray, untested


def _stray_among_equals(track: Track, known: Booleans) -> Booleans:
    """Judge fixes by the longest smooth pieces of the track, then by all that those bear out, and then by any."""
    by_longest = stray_positions(track, doubted=known | in_short_pieces(track))
    is_borne_out = by_longest.miss_m < LEAST_STRAY_M
    found = by_longest.found | stray_positions(track, doubted=known | ~is_borne_out).found
    return found | stray_positions(track, doubted=known | found).found


def _drop_stray_velocities(tags: Array, fixes: Block, path: Path, line_numbers: Integers) -> None:
    """Leave out the velocities that the fixes around them belie, as after a garbled Doppler shift."""
    steps = np.flatnonzero(fixes["status"] == Status.FIX)
    if len(steps) < 3:
        return
    wrong = steps[stray_velocities(_track(tags, fixes, steps))[0]]
    if len(wrong):
        fixes["velocity"][wrong] = np.nan
        fixes["clock_drift"][wrong] = np.nan
        warn(
            f"{path}, line {line_numbers[wrong[0]]}: the Doppler shifts give a velocity far from that of the fixes. "
            f"In all, {len(wrong):,} such velocities are left out."
        )


def _report(block: Block, fixes: Block, faults: GrossFaults, marked: Booleans, path: Path, lines: Integers) -> None:
    """Warn once of the faults. Raises InputError if most of the fixes that could be tested have one that stays."""
    step_of_signal = np.repeat(np.arange(len(marked)), block["n_signals"])
    excluded = faults.excluded & ~marked[step_of_signal]
    mended = np.unique(step_of_signal[excluded])
    fix_count = np.sum(fixes["status"] == Status.FIX)
    if faults.unmended.sum() > np.sum(faults.spare > 0):
        raise InputError(
            f"{path}, line {lines[faults.unmended.argmax()]} and on: at {faults.unmended.sum():,} of {len(marked):,} "
            "epochs the ranges fit no position. Check that the ephemeris is sound and of these days, and the "
            "observations' time scale, types and scale factors."
        )
    outcomes = []
    if len(mended):
        culprits = Counter(block["prn"][excluded].tolist()).most_common(_SATELLITES_NAMED)
        names = ", ".join(f"G{prn:02} {count:,}×" for prn, count in culprits)
        outcomes.append(
            f"{len(mended):,} are mended by leaving out a satellite ({names}), from line {lines[mended[0]]}"
        )
    if marked.any():
        outcomes.append(f"{marked.sum():,} are marked fault_detected, from line {lines[marked.argmax()]}")
    if outcomes:
        warn(
            f"Of the {fix_count + marked.sum():,} fixes of {path}, some have a gross fault in a range, or in a "
            f"satellite's orbit or clock: {'; '.join(outcomes)}."
        )
    if faults.typical_residual_m > _LARGE_RESIDUAL_M:
        warn(
            f"The ranges of {path} fit their fixes only to {faults.typical_residual_m:.0f} m, so the fixes may be far "
            "worse. Check the time tags, and that the ephemeris has the satellites' clocks."
        )
