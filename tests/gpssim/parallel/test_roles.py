import numpy as np

from gpssim.block import pack
from gpssim.parallel.master import Master
from gpssim.parallel.navigator import Navigator
from gpssim.parallel.post import Post, Tag, first_number, numbers


def test_the_master_stays_within_a_window_of_what_is_written():
    post = Post()
    master = Master(post, task_count=1000, worker_count=2, show=lambda written: None)

    def handed_out():
        master.step()
        return [first_number(letter[1]) for letter in iter(lambda: post.receive(Tag.TASK), None)]

    for _ in range(100):
        post.send(0, Tag.ASK, numbers())
    first = handed_out()
    assert 2 <= len(first) <= 8
    assert handed_out() == []
    post.send(0, Tag.WRITTEN, numbers(2))
    assert handed_out() == [len(first), len(first) + 1]


class Recorder:
    task_count = 50

    def open_sink(self):
        self.seen = []
        return self

    def write(self, result):
        self.seen.append(int(result["value"][0]))

    def close(self):
        self.seen.append("closed")


def test_the_navigator_restores_the_order():
    post, job = Post(), Recorder()
    navigator = Navigator(post, job)
    for task in np.random.default_rng(1).permutation(50):
        post.send(0, Tag.RESULT, pack({"task": np.array([task]), "value": np.array([task], np.int8)}))
        while not navigator.finished and navigator.step():
            pass
    assert job.seen == [*range(50), "closed"]
