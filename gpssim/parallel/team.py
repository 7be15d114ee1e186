"""Deals the roles to the ranks, runs them, and ends the whole job if one fails.

Rank 0 is the master, the last rank the navigator, and the rest are workers. With two processes the master
also works; a single process takes all three roles in turn.
"""

import functools
import pickle
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Protocol

import numpy as np

from gpssim.parallel.job import Job
from gpssim.parallel.launcher import launch
from gpssim.parallel.master import Master
from gpssim.parallel.navigator import Navigator
from gpssim.parallel.post import MASTER, Nap, Post, Tag, sleep_until
from gpssim.parallel.worker import Worker
from orbit.console import failure_text
from orbit.diagnostics import RunError

_PATIENCE_S = 5.0  # how long a failed rank waits for the master to end the job


class Role(Protocol):
    @property
    def finished(self) -> bool: ...

    def step(self) -> bool: ...


def join() -> Post:
    """MPI starts only under a launcher, so a plain command needs no MPI library."""
    launched = launch()
    if launched is None:
        return Post()
    from gpssim.parallel.mpi import MpiPost

    return MpiPost(launched)


def lead(post: Post, prepare: Callable[[], Job], clean_up: Callable[[], None]) -> None:
    """On the master: make the job, share it and see it through. `clean_up` runs if that fails."""
    try:
        job = prepare()
        job.warm_up()
        payload = pickle.dumps(job) if post.size > 1 else b""
    except BaseException:
        clean_up()
        post.broadcast(b"")
        raise
    try:
        post.broadcast(payload)
        _play(post, lambda: job)
    except BaseException as error:
        clean_up()
        if post.size > 1:
            print(f"Error: {failure_text(error)}", file=sys.stderr)
            post.abort(1)
        raise


def follow(post: Post) -> None:
    """On every other rank."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the master answers for all
    try:
        if payload := post.broadcast(b""):
            # Loading the job imports the compiler, which a worker that gets no task can do without.
            _play(post, functools.cache(lambda: pickle.loads(payload)))
    except BaseException as error:
        role = "the navigator" if post.rank == post.size - 1 else "a worker"
        text = failure_text(error)
        text = text if isinstance(error, RunError) else f"Rank {post.rank} ({role}) failed: {text}"
        post.send(MASTER, Tag.FAILED, np.frombuffer(text.encode(errors="replace"), np.uint8))
        deadline = time.monotonic() + _PATIENCE_S
        while time.monotonic() < deadline:
            post.unsent()
            time.sleep(0.01)
        print(f"Error: {text}", file=sys.stderr)
        post.abort(1)


def _play(post: Post, job: Callable[[], Job]) -> None:
    post.first_on_each_host(lambda: job().warm_up())
    navigator = post.size - 1
    workers = range(1, navigator) or range(1)
    with ExitStack() as stack:
        roles: list[Role] = []
        if post.rank == MASTER:
            roles.append(Master(post, job().task_count, len(workers), stack.enter_context(job().progress())))
        if post.rank in workers:
            roles.append(Worker(post, job, navigator))
        if post.rank == navigator:
            roles.append(Navigator(post, job()))
        nap = Nap()
        while roles := [role for role in roles if not role.finished]:
            busy = [role.step() for role in roles]
            post.unsent()
            if any(busy):
                nap = Nap()
            elif post.size > 1:
                nap.take()
    sleep_until(lambda: not post.unsent())
    post.broadcast(b"")  # all sleep here until the master has heard the last word; MPI's own ending spins
