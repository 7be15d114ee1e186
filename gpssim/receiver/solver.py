"""The navigator's job: the fixes of a block."""

from dataclasses import dataclass

import numpy as np

from gpssim.block import Block
from gpssim.errors.thermal_noise import Loops, jitter_m
from gpssim.receiver.fix import Rules, Signals, solve_fixes
from gpssim.receiver.held_clock import Hold, add_held_fixes
from gpssim.receiver.velocity import solve_velocities
from orbit.constants import LIGHT_SPEED_M_S
from orbit.formats.observations import corrected_ranges
from orbit.formats.variables import Status
from orbit.numerics.arrays import Floats


@dataclass(frozen=True)
class Solver:
    rules: Rules
    frequencies_hz: Floats
    band_weights: Floats
    range_sigma_m: float
    loops: Loops | None = None  # if their noise adds to that deviation
    hold: Hold | None = None

    def ranges(self, block: Block) -> Floats:
        """Return each signal's corrected range; NaN if it is incomplete, or has been found faulty."""
        ranges = corrected_ranges(block, self.frequencies_hz, self.band_weights)
        if "is_faulty" in block:
            ranges[block["is_faulty"]] = np.nan
        return ranges

    def solve(self, block: Block) -> Block:
        """The columns that the navigator adds."""
        ranges = self.ranges(block)
        variances = np.full(len(ranges), self.range_sigma_m**2)
        if self.loops is not None:
            for weight, jitter in zip(self.band_weights, jitter_m(self.loops, block["cn0"])[0].T, strict=True):
                variances += (weight * jitter) ** 2 if weight else 0.0
        used = np.isfinite(ranges + variances).view(np.int8)
        signals = Signals(
            block["n_signals"], np.ascontiguousarray(block["transmitter_position"]), ranges, variances, used
        )
        fixes = solve_fixes(signals, self.rules)
        if self.hold is not None:
            add_held_fixes(fixes, signals, block["time"], self.hold)
        if "is_on" in block:
            fixes.status[~block["is_on"]] = Status.RECEIVER_OFF
        solved = fixes._asdict() | {"used": used} | ({} if self.loops is None else {"range_sigma": np.sqrt(variances)})
        if "doppler" in block:
            rates = block["transmitter_drift"] - block["doppler"][:, 0] * (LIGHT_SPEED_M_S / self.frequencies_hz[0])
            velocities = np.ascontiguousarray(block["transmitter_velocity"])
            motion = solve_velocities(fixes, signals, rates, velocities, self.rules.weighted)
            solved |= {"velocity": motion[:, :3], "clock_drift": motion[:, 3]}
        return solved
