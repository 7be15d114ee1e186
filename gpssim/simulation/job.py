"""A run as a job for the master, the workers and the navigator: a task is a block of time steps."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gpssim.block import Block, pack, unpack
from gpssim.parallel.attempt import Destination
from gpssim.parallel.journal import results
from gpssim.simulation.plan import Plan
from orbit.display.progress import progress

if TYPE_CHECKING:  # only the master imports what it takes to read input, and only the navigator netCDF
    from gpssim.formats.observations import ObservationWriter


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
