"""The navigator takes results in any order, and passes them to the output in the order of their tasks."""

from gpssim.block import Block
from gpssim.parallel.job import Job
from gpssim.parallel.post import MASTER, Post, Tag, first_number, numbers


class Navigator:
    def __init__(self, post: Post, job: Job) -> None:
        self._post, self._task_count, self._sink = post, job.task_count, job.open_sink()
        self._early: dict[int, Block] = {}
        self._written = 0
        self.finished = False

    def step(self) -> bool:
        if last := self._post.receive(Tag.LAST):
            self._task_count = first_number(last[1])
        while result := self._post.receive_result():
            self._early[int(result.pop("task")[0])] = result
        if self._written in self._early:
            self._sink.write(self._early.pop(self._written))
            self._written += 1
            self._post.send(MASTER, Tag.WRITTEN, numbers(self._written))
            return True
        if self._written == self._task_count:
            self._sink.close()
            self._post.send(MASTER, Tag.CLOSED, numbers())
            self.finished = True
        return self.finished
