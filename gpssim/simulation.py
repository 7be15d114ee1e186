"""A run as a job for the master, the workers and the navigator: a task is a block of time steps."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gpssim.block import Block, pack, unpack
from orbit.formats.output import write_failure
from orbit.progress import progress

if TYPE_CHECKING:  # only the master imports what it takes to read input
    from gpssim.formats.header import Header
    from gpssim.observer import Observer
    from gpssim.receiver.solver import Solver


@dataclass(frozen=True)
class Simulation:
    observer: Observer
    solver: Solver
    header: Header
    lead_in: int
    block_size: int
    path: Path
    partial_path: Path

    @property
    def task_count(self) -> int:
        return -(-self.header.step_count // self.block_size)

    def progress(self) -> AbstractContextManager[Callable[[int], None]]:
        return progress("Simulating", self.task_count)

    def warm_up(self) -> None:
        self.solver.solve(unpack(pack(self.observer.observe(0, min(2, self.header.step_count)))))

    def work(self, task: int) -> Block:
        first = task * self.block_size
        lead_in, count = min(self.lead_in, first), min(self.block_size, self.header.step_count - first)
        return self.observer.observe(first - lead_in, lead_in + count) | {"lead_in": np.array([lead_in])}

    def solved(self, block: Block) -> Block:
        """The file's columns, without the lead-in."""
        block, steps = block | self.solver.solve(block), int(block["lead_in"][0])
        starts = {"time": steps, "signal": int(block["n_signals"][:steps].sum())}
        columns = {
            variable.name: block[variable.name][starts[variable.dimensions[0]] :] for variable in self.header.variables
        }
        return columns | {"time": block["time"][steps:]}

    def open_sink(self) -> _SolvingWriter:
        return _SolvingWriter(self)


class _SolvingWriter:
    def __init__(self, simulation: Simulation) -> None:
        from gpssim.formats.observations import ObservationWriter  # only the navigator pays for netCDF

        self._simulation = simulation
        with self._explained():
            self._writer = ObservationWriter(simulation.partial_path, simulation.header)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            raise write_failure(self._simulation.path, error) from None

    def write(self, result: Block) -> None:
        solved = self._simulation.solved(result)
        with self._explained():
            self._writer.append(solved)

    def close(self) -> None:
        with self._explained():
            self._writer.close()
