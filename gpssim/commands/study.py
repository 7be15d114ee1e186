"""`gpssim study`: many runs and fits, and a report on them."""

from __future__ import annotations

import json
import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpssim.parallel.attempt import Attempt, accept_finished_file
from gpssim.parallel.journal import Identity
from gpssim.parallel.team import RoleTime, roles_text
from orbit.diagnostics import InputError, RunError, warn
from orbit.formats.output import Output


@dataclass(frozen=True)
class StudyResult:
    """Where a study's results are. Printing it gives the command's report."""

    results: int  # one for each fit of each run
    failed: int
    table: Path
    csv: Path
    report: Path
    roles: dict[str, RoleTime]

    def __str__(self) -> str:
        rows = {
            "Results": f"{self.results:,}, of which {self.failed:,} failed",
            "Busy/idle (s)": roles_text(self.roles),
            "Tables": f"{self.table}, {self.csv}",
            "Report": self.report,
        }
        return "\n".join(f"{label:15}{text}" for label, text in rows.items() if text)


def run_study(
    study: str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    resume: bool = False,
) -> StudyResult:
    """Run a study, a TOML file or `thesis`, in this process. `overrides` change the base scenario."""
    return lead_study(Attempt.in_one_process(overwrite, resume), study, folder, overrides)


def lead_study(
    attempt: Attempt,
    source: str | os.PathLike[str],
    output: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None,
) -> StudyResult:
    """On the master: load a study, claim its folder, see it through, and return where the results are."""
    folder = Path(output)
    with attempt:
        from gpssim.study.design import load_design
        from gpssim.study.job import REPORT, SHEET, TABLE, StudyJob

        design = load_design(source, overrides)
        may_exist = attempt.output_may_exist()
        _make_folder(folder)
        table = Output(folder / TABLE, may_exist)
        attempt.claim(table)
        destination = attempt.destination(table, design.identity(), "runs")
        if attempt.finds_finished_file(destination):
            accept_finished_file(destination, _identity_of_table(table.path))
            roles = {}
        else:
            for path in (folder / SHEET, folder / REPORT):  # refuse now what could not be written at the end
                Output(path, attempt.overwrite or destination.start.done > 0).release()
            runs = f"{design.run_count:,} runs"
            logging.getLogger("orbit").info("%s: %s, on %s, into %s", source, runs, attempt.team_text, folder)
            roles = attempt.run(StudyJob(design, destination), table, named_as=folder)
    return _result_in(folder, roles)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None


def _identity_of_table(path: Path) -> Identity:
    from orbit.formats import netcdf

    with netcdf.opened(path, "study") as dataset:
        return dict(json.loads(dataset.study))


def _result_in(folder: Path, roles: dict[str, RoleTime]) -> StudyResult:
    """Return a finished study's result, and warn of failed runs. Raises RunError if all failed."""
    from gpssim.study.job import REPORT, SHEET, TABLE
    from orbit.formats import netcdf

    with netcdf.opened(folder / TABLE, "study") as dataset:
        count, failed = len(dataset.dimensions["row"]), int(dataset.failed)
        if failed == count:
            raise RunError(f"Every run failed; see {folder / REPORT}. The first: {dataset['failure'][0]}")
    for path in (path for path in (folder / SHEET, folder / REPORT) if not path.exists()):
        warn(f"{path} has been removed. {folder / TABLE} holds the results; --overwrite makes everything again.")
    if failed:
        warn(f"{failed:,} of {count:,} results failed; {folder / REPORT} says why.")
    return StudyResult(count, failed, folder / TABLE, folder / SHEET, folder / REPORT, roles)
