"""The navigator's job: the fixes of a block."""

from dataclasses import dataclass

import numpy as np

from gpssim.block import Block
from gpssim.receiver.fix import solve_fixes


@dataclass(frozen=True)
class Solver:
    min_geometry_rad: float
    range_sigma_m: float

    def solve(self, block: Block) -> Block:
        ranges = block["pseudorange"][:, 0] + block["transmitter_clock"]
        positions = np.ascontiguousarray(block["transmitter_position"])
        return solve_fixes(block["n_signals"], positions, ranges, self.min_geometry_rad, self.range_sigma_m)._asdict()
