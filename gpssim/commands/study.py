"""`gpssim study`: many runs and fits, and a report on them."""

from __future__ import annotations

import json
import logging
import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpssim.parallel.attempt import Attempt
from gpssim.parallel.journal import Identity
from gpssim.parallel.post import Post
from gpssim.parallel.stopping import StopRequest
from gpssim.parallel.team import RoleTime, roles_text
from orbit.diagnostics import InputError, RunError, warn
from orbit.formats.output import Output

if TYPE_CHECKING:
    from gpssim.parallel.job import Job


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
    return lead_study(Attempt(Post(), StopRequest(), overwrite, resume), study, folder, overrides)


def lead_study(
    attempt: Attempt,
    source: str | os.PathLike[str],
    output: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None,
) -> StudyResult:
    from gpssim.study.design import load_design
    from gpssim.study.job import REPORT, SHEET, TABLE, StudyJob
    from orbit.formats import netcdf

    folder = Path(output)

    def claim(may_exist: bool) -> Output:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {folder}: {error.strerror}.") from None
        return Output(folder / TABLE, may_exist)

    def identity_of(path: Path) -> Identity:
        with netcdf.opened(path, "study") as dataset:
            return dict(json.loads(dataset.study))

    def prepare() -> Job | None:
        design = load_design(source, overrides)
        attempt.claim(claim)
        if not (destination := attempt.destination(design.identity(), identity_of, "runs")):
            return None
        for path in (folder / SHEET, folder / REPORT):
            Output(path, attempt.overwrite or destination.start.done > 0).release()
        logging.getLogger("orbit").info(
            "%s: %s runs, on %s, into %s", source, f"{design.run_count:,}", attempt.team_text, folder
        )
        return StudyJob(design, destination)

    roles = attempt.see_through(prepare, again=lambda: f"-o {shlex.quote(str(folder))}")
    with netcdf.opened(folder / TABLE, "study") as dataset:
        count, failed = len(dataset.dimensions["row"]), int(dataset.failed)
        if failed == count:
            raise RunError(f"Every run failed; see {folder / REPORT}. The first: {dataset['failure'][0]}")
    for path in (path for path in (folder / SHEET, folder / REPORT) if not path.exists()):
        warn(f"{path} has been removed. {folder / TABLE} holds the results; --overwrite makes everything again.")
    if failed:
        warn(f"{failed:,} of {count:,} results failed; {folder / REPORT} says why.")
    return StudyResult(count, failed, folder / TABLE, folder / SHEET, folder / REPORT, roles)
