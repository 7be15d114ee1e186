"""The master hands the next task to whichever worker asks."""

from collections import deque
from collections.abc import Callable

from gpssim.block import as_text
from gpssim.parallel.post import Post, Tag, first_number, numbers
from orbit.diagnostics import RunError

NO_TASK = -1


class Master:
    def __init__(self, post: Post, task_count: int, worker_count: int, show: Callable[[int], None]) -> None:
        self._post, self._task_count, self._show = post, task_count, show
        # It runs no further ahead of what is written, so the navigator's memory is bounded.
        self._window = worker_count + min(2 * worker_count, 6)
        self._asking: deque[int] = deque()
        self._working = worker_count
        self._next = self._written = 0
        self._closed = False
        self.stopped_by: str | None = None

    @property
    def finished(self) -> bool:
        return self._closed and not self._working

    def step(self) -> bool:
        """Do what can be done without waiting, and say whether there was anything."""
        if failure := self._post.receive(Tag.FAILED):
            raise RunError(as_text(failure[1]))
        busy = False
        while stop := self._post.receive(Tag.STOP):
            self._stop(as_text(stop[1]))
        while ask := self._post.receive(Tag.ASK):
            self._asking.append(ask[0])
        while written := self._post.receive(Tag.WRITTEN):
            self._written = first_number(written[1])
            self._show(self._written)
        if self._written == self._task_count and self._post.receive(Tag.CLOSED):
            self._closed = busy = True
        while self._asking and (self._next == self._task_count or self._next < self._written + self._window):
            self._answer(self._asking.popleft())
            busy = True
        return busy

    def _stop(self, reason: str) -> None:
        """The tasks in hand are finished. There is always one, so that every attempt gets somewhere."""
        if (last := max(self._next, 1)) < self._task_count:
            self._task_count, self.stopped_by = last, reason
            self._post.send(self._post.size - 1, Tag.LAST, numbers(last))

    def _answer(self, worker: int) -> None:
        if self._next < self._task_count:
            self._post.send(worker, Tag.TASK, numbers(self._next))
            self._next += 1
        else:
            self._post.send(worker, Tag.TASK, numbers(NO_TASK))
            self._working -= 1
