"""Messages between roles. No call blocks, because a blocked MPI call spins and starves the busy ranks."""

import enum
import time
from collections import defaultdict, deque
from collections.abc import Callable

import numpy as np

from gpssim.block import Block, pack, unpack
from orbit.numerics.arrays import Array

MASTER = 0


class Tag(enum.IntEnum):
    ASK = 1  # worker to master: ready for a task
    TASK = 2  # master to worker: a task's number, or NO_TASK
    RESULT = 3  # worker to navigator: a packed block, with the task's number in the column `task`
    WRITTEN = 4  # navigator to master: how many tasks are written
    CLOSED = 5  # navigator to master: the output is whole
    FAILED = 6  # anyone to master: a message, in UTF-8
    STOP = 7  # anyone to master: why the work should stop early
    LAST = 8  # master to navigator: how many tasks there will be after all
    TIMES = 9  # everyone to master, at the end: each role's busy and idle time


def numbers(*values: float) -> Array:
    return np.array(values, np.float64).view(np.uint8)


def first_number(message: Array) -> int:
    return int(message.view(np.float64)[0])


class Nap:
    """Sleeps a little longer each time that there is still nothing to do."""

    SHORTEST_S, LONGEST_S = 3e-4, 0.02

    def __init__(self) -> None:
        self.slept_s = 0.0

    def take(self) -> None:
        length_s = min(max(self.SHORTEST_S, self.slept_s / 3), self.LONGEST_S)
        time.sleep(length_s)
        self.slept_s += length_s


def sleep_until(condition: Callable[[], bool]) -> None:
    nap = Nap()
    while not condition():
        nap.take()


class Post:
    """The post of a single process, whose roles write to each other. Messages are arrays of bytes."""

    rank, size = MASTER, 1

    def __init__(self) -> None:
        self._boxes: defaultdict[Tag, deque[Array]] = defaultdict(deque)
        self._results: deque[Block] = deque()

    def send(self, rank: int, tag: Tag, message: Array) -> None:
        self._boxes[tag].append(message)

    def receive(self, tag: Tag) -> tuple[int, Array] | None:
        """The sender and the message, if one is waiting. One sender's messages of a tag keep their order."""
        return (self.rank, self._boxes[tag].popleft()) if self._boxes[tag] else None

    def send_result(self, rank: int, block: Block) -> None:
        """Within one process it need not be packed."""
        if rank == self.rank:
            self._results.append(block)
        else:
            self.send(rank, Tag.RESULT, pack(block))

    def receive_result(self) -> Block | None:
        if self._results:
            return self._results.popleft()
        return unpack(letter[1]) if (letter := self.receive(Tag.RESULT)) else None

    def unsent(self) -> int:
        """Push the outgoing messages along, and count those that have not yet left."""
        return 0

    def broadcast(self, payload: bytes) -> bytes:
        """The master's payload, on every rank."""
        return payload

    def first_on_each_host(self, action: Callable[[], None]) -> None:
        """One rank of each host but the master's acts, while the others sleep."""

    def abort(self, code: int) -> None:
        """End every other process, and this one with them."""
