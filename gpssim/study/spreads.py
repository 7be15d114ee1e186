"""A study's results summed up over the seeds."""

import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gpssim.study.case import Row
from gpssim.study.design import Design
from gpssim.study.measures import MEASURES
from gpssim.study.tables import value_text

MOST_LINES, _MOST_MESSAGES = 500, 30  # of a group's table, and of each list


class Spread(NamedTuple):
    least: float
    median: float
    most: float


class Line(NamedTuple):
    """One case, point and fit."""

    labels: dict[str, Any]
    spreads: dict[str, Spread]
    published: dict[str, float]
    failures: int


@dataclass
class Digest:
    lines: list[list[Line]]  # by group
    left_out: Counter[int] = field(default_factory=Counter)  # lines, by group
    failures: Counter[str] = field(default_factory=Counter)  # rows, by message
    warnings: Counter[str] = field(default_factory=Counter)
    failed: int = 0

    def note(self, row: Row, labels: dict[str, Any]) -> None:
        self.failed += bool(row["failure"])
        where = ", ".join(f"{key} = {value_text(value)}" for key, value in labels.items())
        failure = [f"{where}: {row['failure']}".removeprefix(": ")] * bool(row["failure"])
        for counter, messages in ((self.failures, failure), (self.warnings, row["warnings"])):
            counter.update(message for message in messages if message in counter or len(counter) < _MOST_MESSAGES)


def digest(design: Design, runs: Iterable[list[Row]]) -> Digest:
    found = Digest([[] for _ in design.groups])
    for first, seeds in itertools.groupby(runs, lambda rows: rows[0]["run"] - design.run(rows[0]["run"]).seed_index):
        run = design.run(first)
        group = design.groups[run.group]
        fits = group.fits or (None,)
        labels = [
            ({"case": run.case.name} if group.cases else {}) | run.point | ({"fit": fit.name} if fit else {})
            for fit in fits
        ]
        values, failures = np.full((len(fits), len(MEASURES), group.seeds), np.nan), [0] * len(fits)
        for seed, rows in enumerate(seeds):
            for k, row in enumerate(rows):
                values[k, :, seed] = [row.get(name, np.nan) for name in MEASURES]
                failures[k] += bool(row["failure"])
                found.note(row, labels[k])
        for k, fit in enumerate(fits):
            if len(found.lines[run.group]) == MOST_LINES:
                found.left_out[run.group] += 1
                continue
            known = {name: own[np.isfinite(own)] for name, own in zip(MEASURES, values[k], strict=True)}
            spreads = {name: Spread(*np.quantile(own, [0, 0.5, 1]).tolist()) for name, own in known.items() if len(own)}
            found.lines[run.group].append(
                Line(labels[k], spreads, run.case.published | (fit.published if fit else {}), failures[k])
            )
    return found
