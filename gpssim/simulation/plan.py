"""All that a rank needs to observe and solve any block of a run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gpssim.block import BLOCK_SIZE, Block

if TYPE_CHECKING:  # only the master imports what it takes to read input, and only the navigator netCDF
    from gpssim.formats.header import Header
    from gpssim.receiver.solver import Solver
    from gpssim.simulation.observe import Observer


@dataclass(frozen=True)
class Plan:
    observer: Observer
    solver: Solver
    header: Header
    lead_in: int  # how many steps before its own a block needs for a held clock

    def observed(self, first: int, count: int) -> Block:
        lead_in, count = min(self.lead_in, first), min(count, self.header.step_count - first)
        return self.observer.observe(first - lead_in, lead_in + count) | {"lead_in": np.array([lead_in])}

    def solved(self, block: Block) -> Block:
        """The file's columns, without the lead-in."""
        block, steps = block | self.solver.solve(block), int(block["lead_in"][0])
        starts = {"time": steps, "signal": int(block["n_signals"][:steps].sum())}
        columns = {each.name: block[each.name][starts[each.dimensions[0]] :] for each in self.header.variables}
        return columns | {"time": block["time"][steps:]}

    def blocks(self) -> Iterator[Block]:
        """Observe and solve the whole run in this process, a block at a time."""
        for first in range(0, self.header.step_count, BLOCK_SIZE):
            yield self.solved(self.observed(first, BLOCK_SIZE))

    def all_steps(self) -> Block:
        """Return the whole run as one block."""
        blocks = list(self.blocks())
        return {name: np.concatenate([block.pop(name) for block in blocks]) for name in list(blocks[0])}
