"""The post between MPI ranks."""

import hashlib
import os
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from gpssim.parallel.post import MASTER, Post, Tag, sleep_until
from orbit.diagnostics import InputError
from orbit.launcher import Launch
from orbit.numerics.arrays import Array

_BROADCAST_PIECE = 2**30  # counts are 32-bit
_ADVICE = (
    "Use the mpirun that belongs to the library (with the extra [mpich] it is beside gpssim), or srun --mpi=pmi2 "
    "(MPICH) or --mpi=pmix (Open MPI). To use your site's MPI, install gpssim without that extra."
)


class MpiPost(Post):
    def __init__(self, launched: Launch) -> None:
        super().__init__()
        try:
            import mpi4py

            mpi4py.rc(initialize=False, finalize=True)
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise InputError(
                f"No MPI library could be loaded ({str(error).splitlines()[0]}). "
                "Load your site's MPI, or install gpssim with its extra [mpich]."
            ) from None
        if launched.variable.startswith("OMPI_") and "MPICH" in MPI.get_vendor()[0]:  # it would crash as it starts
            raise InputError(f"The launcher is Open MPI's, but the MPI library is {MPI.get_vendor()[0]}. {_ADVICE}")
        if not MPI.Is_initialized():
            MPI.Init()
        self._mpi, self._world = MPI, MPI.COMM_WORLD
        self.rank, self.size = self._world.rank, self._world.size
        self._sending: list[tuple[Any, Array]] = []
        if self.size == 1 and max(launched.size or 0, launched.rank + 1) > 1:
            raise InputError(
                f"The launcher started {launched.size or 'several'} processes ({launched.variable}), but the MPI "
                f"library ({MPI.get_vendor()[0]}) sees each as alone, so they would all do the same run. {_ADVICE}"
            )

    def send(self, rank: int, tag: Tag, message: Array) -> None:
        if rank == self.rank:
            super().send(rank, tag, message)
        else:
            self._sending.append((self._world.Isend([message, self._mpi.UINT8_T], rank, tag), message))

    def receive(self, tag: Tag) -> tuple[int, Array] | None:
        if local := super().receive(tag):
            return local
        status = self._mpi.Status()
        # A probe may look before it lets new messages in, so one that finds nothing is tried again.
        probed = self._world.Improbe(tag=tag, status=status) or self._world.Improbe(tag=tag, status=status)
        if not probed:
            return None
        message = np.empty(status.Get_count(self._mpi.UINT8_T), np.uint8)
        sleep_until(probed.Irecv([message, self._mpi.UINT8_T]).Test)
        return status.source, message

    def unsent(self) -> int:
        self._sending = [(request, message) for request, message in self._sending if not request.Test()]
        return len(self._sending)

    def broadcast(self, payload: bytes) -> bytes:
        size = np.array([len(payload)])
        sleep_until(self._world.Ibcast(size, MASTER).Test)
        buffer = np.frombuffer(payload, np.uint8) if self.rank == MASTER else np.empty(size[0], np.uint8)
        for start in range(0, len(buffer), _BROADCAST_PIECE):
            sleep_until(self._world.Ibcast(buffer[start : start + _BROADCAST_PIECE], MASTER).Test)
        return buffer.tobytes()

    def first_on_each_host(self, action: Callable[[], None]) -> None:
        host = np.frombuffer(hashlib.sha256(self._mpi.Get_processor_name().encode()).digest()[:8], np.int64)
        hosts = np.empty(self.size, np.int64)
        sleep_until(self._world.Iallgather(host, hosts).Test)
        if self.rank != MASTER and np.argmax(hosts == host) == self.rank:
            action()
        sleep_until(self._world.Ibarrier().Test)

    def abort(self, code: int) -> None:
        sys.stderr.flush()
        time.sleep(0.1)  # lets the launcher pass our message on
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI would add a message of its own
        self._world.Abort(code)
