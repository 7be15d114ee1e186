"""A study as a job for the master, the workers and the navigator: a task is one run with all its fits."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from gpssim.block import Block, as_bytes, as_text
from gpssim.parallel.attempt import Destination
from gpssim.parallel.journal import results
from gpssim.study.case import Row, forget_truths, rows_of
from gpssim.study.design import Design
from gpssim.study.spreads import digest
from gpssim.study.tables import labelled, write_csv, write_netcdf
from orbit.display.progress import progress
from orbit.formats.netcdf import provenance
from orbit.formats.output import claimed, write_lines

TABLE, SHEET, REPORT = "results.nc", "results.csv", "report.html"


@dataclass(frozen=True)
class StudyJob:
    design: Design
    destination: Destination

    @property
    def task_count(self) -> int:
        return self.design.run_count - self.destination.start.done

    @contextmanager
    def progress(self) -> Iterator[Callable[[int], None]]:
        done = self.destination.start.done
        with progress("Study", self.design.run_count, done) as show:
            yield lambda tasks: show(done + tasks)

    def warm_up(self) -> None:
        """A short run reaches most kernels. Another may still compile what only it needs."""
        forget_truths()
        rows_of(self.design.shortened(), 0)

    def work(self, task: int) -> Block:
        return {"rows": as_bytes(json.dumps(rows_of(self.design, self.destination.start.done + task)))}

    def open_sink(self) -> _Collector:
        return _Collector(self.design, self.destination)


class _Collector:
    """The results stay in the journal until all are there."""

    def __init__(self, design: Design, destination: Destination) -> None:
        self._design, self._destination = design, destination
        with destination.writing():
            self._journal = destination.open_journal()

    def write(self, result: Block) -> None:
        with self._destination.writing():
            self._journal.append(result, 1)

    def _runs(self) -> Iterator[list[Row]]:
        return (
            json.loads(as_text(block["rows"])) for block in results(self._destination.journal, self._design.run_count)
        )

    def close(self) -> None:
        design, destination = self._design, self._destination
        if self._journal.done == design.run_count:
            from gpssim.study.report import report_lines

            found = digest(design, self._runs())
            with claimed(destination.partial.with_name(SHEET), overwrite=True) as partial:
                write_csv(partial, design, labelled(design, self._runs()))
            with claimed(destination.partial.with_name(REPORT), overwrite=True) as partial:
                write_lines(partial, report_lines(design, found))
            hashes = {key: value for key, value in destination.identity.items() if key.startswith("/")}
            attributes = provenance("", hashes, list(found.warnings)) | {"study": json.dumps(destination.identity)}
            del attributes["scenario"]
            with destination.writing():
                write_netcdf(
                    destination.partial,
                    design,
                    labelled(design, self._runs()),
                    attributes | {"failed": float(found.failed)},
                )
        self._journal.close()
