"""A worker asks for a task, does it, and sends the result to the navigator."""

from collections.abc import Callable

import numpy as np

from gpssim.parallel.job import Job
from gpssim.parallel.master import NO_TASK
from gpssim.parallel.post import MASTER, Post, Tag, first_number, numbers


class Worker:
    def __init__(self, post: Post, job: Callable[[], Job], navigator: int) -> None:
        self._post, self._job, self._navigator = post, job, navigator
        self.finished = False
        post.send(MASTER, Tag.ASK, numbers())

    def step(self) -> bool:
        answer = self._post.receive(Tag.TASK)
        if not answer:
            return False
        task = first_number(answer[1])
        if task == NO_TASK:
            self.finished = True
            return True
        self._post.send_result(self._navigator, self._job().work(task) | {"task": np.array([task])})
        self._post.send(MASTER, Tag.ASK, numbers())
        return True
