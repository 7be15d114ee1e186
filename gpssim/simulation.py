"""A run as a job for the master, the workers and the navigator: a task is a block of time steps."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gpssim.block import Block, pack, unpack
from gpssim.formats.journal import results
from gpssim.resuming import Destination
from orbit.progress import progress

if TYPE_CHECKING:  # only the master imports what it takes to read input, and only the navigator netCDF
    from gpssim.formats.header import Header
    from gpssim.formats.observations import ObservationWriter
    from gpssim.observer import Observer
    from gpssim.receiver.solver import Solver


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


@dataclass(frozen=True)
class Simulation:
    plan: Plan
    block_size: int
    solve_on_workers: bool
    destination: Destination

    @property
    def task_count(self) -> int:
        return -(-(self.plan.header.step_count - self.destination.start.done) // self.block_size)

    @contextmanager
    def progress(self) -> Iterator[Callable[[int], None]]:
        total, done = self.plan.header.step_count, self.destination.start.done
        with progress("Simulating", total, done) as show:
            yield lambda tasks: show(min(done + tasks * self.block_size, total))

    def warm_up(self) -> None:
        block = self.plan.observed(0, 2)
        for form in (block, unpack(pack(block))):  # as it comes from this process, and from another
            self.plan.solved(form)

    def work(self, task: int) -> Block:
        block = self.plan.observed(self.destination.start.done + task * self.block_size, self.block_size)
        return self.plan.solved(block) if self.solve_on_workers else block

    def open_sink(self) -> _Writer:
        return _Writer(self)


class _Writer:
    """A first attempt writes the netCDF file as it goes. A later one makes it from the journal, at the end."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._destination = simulation, simulation.destination
        with self._destination.writing():
            self._journal = self._destination.open_journal()
            self._file = None if self._destination.start.done else self._new_file()

    def _new_file(self) -> ObservationWriter:
        from gpssim.formats.observations import ObservationWriter

        self._destination.partial.unlink(missing_ok=True)
        return ObservationWriter(self._destination.partial, self._simulation.plan.header)

    def write(self, result: Block) -> None:
        solved = result if self._simulation.solve_on_workers else self._simulation.plan.solved(result)
        with self._destination.writing():
            solved = self._journal.append(solved, len(solved["time"]))
            if self._file:
                self._file.append(solved)

    def close(self) -> None:
        count = self._simulation.plan.header.step_count
        with self._destination.writing():
            if self._file:
                self._file.close()
            elif self._journal.done == count:
                with self._new_file() as file:
                    for block in results(self._destination.journal, count):
                        file.append(block)
            self._journal.close()
