"""Progress on standard error: a bar on a terminal, an occasional line in a batch log."""

import datetime
import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

LINE_INTERVAL_S = 2.0  # at first; it grows with the run, up to ten minutes


@contextmanager
def progress(what: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the number done so far."""
    logger = logging.getLogger("orbit")
    if logger.isEnabledFor(logging.INFO) and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(what, total=total, completed=done)
            yield lambda count: bar.update(task, completed=count)
        return

    started = last_line = time.monotonic()
    first: tuple[float, int] | None = None  # the rate is taken from here on, so that start-up does not count

    def log(count: int) -> None:
        nonlocal first, last_line
        now = time.monotonic()
        if first is None:
            first, last_line = (now, count), now
        interval_s = min(max(LINE_INTERVAL_S, (now - started) / 4), 600)
        if first[1] < count < total and now - last_line > interval_s:
            last_line = now
            left = datetime.timedelta(seconds=round((now - first[0]) * (total - count) / (count - first[1])))
            logger.info("%s: %.0f %% done, about %s left", what, 100 * count / total, left)

    yield log
