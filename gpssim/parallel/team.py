"""Deals the roles to the ranks, runs them, and ends the whole job if one fails.

Rank 0 is the master, the last rank the navigator, and the rest are workers. With two processes the master
also works; a single process takes all three roles in turn.
"""

import functools
import json
import pickle
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from gpssim.block import as_bytes, as_text
from gpssim.parallel.job import Job
from gpssim.parallel.master import Master
from gpssim.parallel.navigator import Navigator
from gpssim.parallel.post import MASTER, Nap, Post, Tag, sleep_until
from gpssim.parallel.stopping import StopRequest
from gpssim.parallel.worker import Worker
from orbit.diagnostics import InputError, RunError
from orbit.display.console import failure_text
from orbit.launcher import launch

_PATIENCE_S = 5.0  # how long a failed rank waits for the master to end the job


class Role(Protocol):
    @property
    def finished(self) -> bool: ...

    def step(self) -> bool: ...


@dataclass(frozen=True)
class RoleTime:
    """Wall-clock seconds, as the mean over the role's ranks."""

    ranks: int
    busy_s: float
    idle_s: float


class Outcome(NamedTuple):
    stopped_by: str | None
    roles: dict[str, RoleTime]


def roles_text(roles: dict[str, RoleTime]) -> str:
    return "; ".join(
        f"{f'{role.ranks} {name}s' if role.ranks > 1 else name} {role.busy_s:.2f} / {role.idle_s:.2f}"
        for name, role in roles.items()
    )


def join() -> Post:
    """Start MPI if a launcher has started several processes. One process needs no MPI library."""
    launched = launch()
    if launched is None or launched.size == 1:
        return Post()
    from gpssim.parallel.mpi import MpiPost

    return MpiPost(launched)


def lead(post: Post, stop: StopRequest, job: Job, pickled_job: bytes, clean_up: Callable[[], None]) -> Outcome:
    """On the master: share a job and see it through. If it fails, `clean_up` runs before all ranks are ended."""
    try:
        post.broadcast(pickled_job)
        return _play(post, stop, lambda: job)
    except BaseException as error:
        clean_up()
        if post.size > 1:
            print(f"Error: {failure_text(error)}", file=sys.stderr)
            post.abort(1)
        raise


def dismiss(post: Post) -> None:
    """On the master: tell the other ranks that there is no job."""
    post.broadcast(b"")


def follow(post: Post, stop: StopRequest) -> None:
    """On every other rank: wait for the master's job, if it has one, and play this rank's roles."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the master answers for all
    try:
        if payload := post.broadcast(b""):
            # Loading the job imports the compiler, which a worker that gets no task can do without.
            _play(post, stop, functools.cache(lambda: pickle.loads(payload)))
    except BaseException as error:
        role, text = "the navigator" if post.rank == post.size - 1 else "a worker", failure_text(error)
        explained = isinstance(error, RunError | InputError) or type(error).__module__.startswith("mpi4py")
        text = text if explained else f"Rank {post.rank} ({role}) failed: {text}"
        post.send(MASTER, Tag.FAILED, as_bytes(text))
        deadline = time.monotonic() + _PATIENCE_S
        while time.monotonic() < deadline:
            post.unsent()
            time.sleep(0.01)
        print(f"Error: {text}", file=sys.stderr)
        post.abort(1)


def _play(post: Post, stop: StopRequest, job: Callable[[], Job]) -> Outcome:
    post.first_on_each_host(lambda: job().warm_up())
    navigator, master = post.size - 1, None
    workers = range(1, navigator) or range(1)
    with ExitStack() as stack:
        roles: dict[str, Role] = {}
        if post.rank == MASTER:
            show = stack.enter_context(job().progress())
            roles["master"] = master = Master(post, job().task_count, len(workers), show)
        if post.rank in workers:
            roles["worker"] = Worker(post, job, navigator)
        if post.rank == navigator:
            roles["navigator"] = Navigator(post, job())
        post.send(MASTER, Tag.TIMES, as_bytes(json.dumps(_take_turns(post, stop, roles))))
    outcome = Outcome(master.stopped_by, _gather_times(post)) if master else Outcome(None, {})
    sleep_until(lambda: not post.unsent())
    post.broadcast(b"")  # all sleep here until the master has heard the last word; MPI's own ending spins
    return outcome


def _take_turns(post: Post, stop: StopRequest, roles: dict[str, Role]) -> dict[str, tuple[float, float]]:
    """Until all are finished. Returns each role's busy and idle time."""
    started, busy_s, nap, told = time.perf_counter(), dict.fromkeys(roles, 0.0), Nap(), False
    while roles := {name: role for name, role in roles.items() if not role.finished}:
        if not told and (reason := stop.reason):
            post.send(MASTER, Tag.STOP, as_bytes(reason))
            told = True
        idle = True
        for name, role in roles.items():
            before = time.perf_counter()
            if role.step():
                busy_s[name], nap, idle = busy_s[name] + time.perf_counter() - before, Nap(), False
        post.unsent()
        if idle and post.size > 1:
            nap.take()
    return {name: (busy, time.perf_counter() - started - busy) for name, busy in busy_s.items()}


def _gather_times(post: Post) -> dict[str, RoleTime]:
    reports = []

    def all_heard() -> bool:
        post.receive(Tag.STOP)  # too late, but its sender waits until it is taken
        while letter := post.receive(Tag.TIMES):
            reports.append(json.loads(as_text(letter[1])))
        return len(reports) == post.size

    sleep_until(all_heard)
    times = {name: [report[name] for report in reports if name in report] for name in ("master", "worker", "navigator")}
    return {
        name: RoleTime(len(own), *(sum(part) / len(own) for part in zip(*own, strict=True)))
        for name, own in times.items()
    }
