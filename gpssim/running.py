"""Running a scenario, in one process or on every rank of an MPI job."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpssim.parallel import team
from gpssim.parallel.post import MASTER, Post
from orbit.diagnostics import InputError
from orbit.formats.output import Output

if TYPE_CHECKING:  # only the master imports what it takes to read input
    from gpssim.parallel.job import Job
    from gpssim.summarizing import Summary

BLOCK_SIZE, MAX_BLOCK_SIZE = 4096, 100_000


def run(
    scenario: str | os.PathLike[str] = "borealis-noon",
    output: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    block_size: int = BLOCK_SIZE,
) -> Summary:
    """Simulate a scenario in this process, write its observation file, and return the summary.

    `scenario` is a TOML file or a built-in name. Without `output` the file is `NAME.nc`, or the first free
    `NAME-2.nc`. `overrides` maps dotted keys to values, such as `{"time.step_s": 30}`.
    """
    return lead_run(Post(), scenario, output, overrides, overwrite, block_size)


def run_on_ranks(*arguments: Any) -> Summary | None:
    """`lead_run` on the ranks that the launcher started. Only the master gets the summary."""
    post = team.join()
    if post.rank == MASTER:
        return lead_run(post, *arguments)
    team.follow(post)
    return None


def lead_run(
    post: Post,
    source: str | os.PathLike[str],
    path: str | os.PathLike[str] | None,
    overrides: Mapping[str, Any] | None,
    overwrite: bool,
    block_size: int,
) -> Summary:
    output: Output

    def prepare() -> Job:
        nonlocal output
        from gpssim.planning import plan
        from gpssim.scenario.schema import Scenario
        from gpssim.simulation import Simulation
        from orbit.scenario.loading import load

        if not 1 <= block_size <= MAX_BLOCK_SIZE:
            raise InputError(f"The block size is {block_size}; it should be from 1 to {MAX_BLOCK_SIZE:,} steps.")
        scenario = load(Scenario, source, overrides)
        name = Path(source).stem
        if path is None and not overwrite:
            output = Output.first_free(name, ".nc")
        else:
            output = Output(Path(path or f"{name}.nc"), overwrite, [source])
        claims.callback(output.release)
        planned = plan(scenario)
        logging.getLogger("orbit").info(
            "%s: %s steps from %s, on %s, into %s",
            name,
            f"{planned.header.step_count:,}",
            planned.header.epoch,
            f"{post.size} ranks" if post.size > 1 else "one process",
            output.path,
        )
        return Simulation(
            planned.observer,
            planned.solver,
            planned.header,
            planned.lead_in,
            block_size,
            output.path,
            output.partial.absolute(),
        )

    with ExitStack() as claims:
        team.lead(post, prepare, clean_up=claims.close)
        output.publish()
    from gpssim.summarizing import summary

    return summary(output.path)
