"""The output of work that can be stopped or killed, and gone on with."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from gpssim.parallel import team
from gpssim.parallel.job import Job
from gpssim.parallel.journal import (
    Identity,
    Journal,
    SafePoint,
    discard_if_empty,
    journal_path,
    require_same,
    safe_point,
)
from gpssim.parallel.post import MASTER, Post
from gpssim.parallel.stopping import StopRequest
from orbit.diagnostics import InputError, RunError, Stopped
from orbit.formats.output import Output, write_failure

Result = TypeVar("Result")


@dataclass(frozen=True)
class Destination:
    """What the navigator needs to know of the output."""

    name: Path
    partial: Path
    journal: Path
    identity: Identity
    start: SafePoint

    def open_journal(self) -> Journal:
        return Journal(self.journal, self.identity, self.start)

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except RunError:
            raise
        except (OSError, RuntimeError) as error:
            raise write_failure(self.name, error) from None


class Attempt:
    """One go at an output, on the master."""

    output: Output

    def __init__(self, post: Post, stop: StopRequest, overwrite: bool, resume: bool) -> None:
        self.post, self._stop, self.overwrite, self._resume = post, stop, overwrite, resume
        self._claims = ExitStack()

    @property
    def team_text(self) -> str:
        return f"{self.post.size} ranks" if self.post.size > 1 else "one process"

    def claim(self, make: Callable[[bool], Output]) -> None:
        """`make` is told whether the file may exist."""
        if self.overwrite and self._resume:
            raise InputError("Give --overwrite to start again, or --resume to go on, but not both.")
        self.output = make(self.overwrite or self._resume)
        self._claims.callback(self.output.release)
        self._claims.callback(discard_if_empty, journal_path(self.output.path))

    def destination(self, identity: Identity, identity_of: Callable[[Path], Identity], unit: str) -> Destination | None:
        """None if the output is already whole. The same work goes on from its journal even unasked: nothing is lost."""
        path, journal, log = self.output.path, journal_path(self.output.path), logging.getLogger("orbit")
        start = SafePoint() if self.overwrite else safe_point(journal, identity)
        if start.done:
            log.info("Going on after %s %s.", f"{start.done:,}", unit)
        elif self._resume and path.exists():
            require_same(identity_of(path), identity, path)
            log.info("%s is already complete.", path)
            return None
        return Destination(path, self.output.partial.absolute(), journal.absolute(), identity, start)

    def see_through(self, prepare: Callable[[], Job | None], again: Callable[[], str]) -> dict[str, team.RoleTime]:
        """`again` gives the options with which to go on."""
        with self._claims:
            outcome = team.lead(self.post, self._stop, prepare, clean_up=self._claims.close)
            if outcome.stopped_by:
                raise Stopped(
                    f"Stopped by {outcome.stopped_by}. To go on, give the same command with {again()} --resume"
                    f"{' in place of --overwrite' * self.overwrite}."
                )
            if outcome.roles:
                self.output.publish()
                journal_path(self.output.path).unlink()
        return outcome.roles or {}


def on_ranks(lead: Callable[..., Result], *arguments: Any, time_limit_s: float | None, **options: Any) -> Result | None:
    """For a command: `lead` on the master, which alone gets a result, and the other ranks at its service."""
    stop = StopRequest(time_limit_s).listen()
    post = team.join()
    if post.rank == MASTER:
        return lead(Attempt(post, stop, options.pop("overwrite"), options.pop("resume")), *arguments, **options)
    team.follow(post, stop)
    return None
