"""Availability and error statistics of an observation file, read in pieces so that memory stays flat."""

import math
import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gpssim.formats.variables import Status
from gpssim.parallel.team import RoleTime, roles_text
from orbit.arrays import Floats
from orbit.formats import netcdf

_STEPS_PER_READ = 65_536


@dataclass(frozen=True)
class Statistics:
    """Of a positive quantity. The median and the 95th percentile are good to 0.05 %."""

    mean: float
    rms: float
    median: float
    p95: float
    max: float

    def __str__(self) -> str:
        labelled = {
            "mean": self.mean,
            "RMS": self.rms,
            "median": self.median,
            "95 %": self.p95,
            "max": self.max,
        }
        return ", ".join(
            f"{label} {value:,.0f}" if value >= 1000 else f"{label} {value:.3g}" for label, value in labelled.items()
        )


class Tally:
    """Gathers `Statistics`, with quantiles from a histogram of the logarithm."""

    _BINS_PER_OCTAVE, _LOWEST_OCTAVE, _OCTAVES = 1024, -40, 80

    def __init__(self) -> None:
        self._bins = np.zeros(self._BINS_PER_OCTAVE * self._OCTAVES, np.int64)
        self._sum = self._sum_of_squares = self._max = 0.0

    def add(self, values: Floats) -> None:
        values = values[np.isfinite(values)]
        octaves = np.log2(np.maximum(values, 2.0**self._LOWEST_OCTAVE)) - self._LOWEST_OCTAVE
        bins = np.minimum((octaves * self._BINS_PER_OCTAVE).astype(np.int64), len(self._bins) - 1)
        self._bins += np.bincount(bins, minlength=len(self._bins))
        self._sum += float(values.sum())
        self._sum_of_squares += float(values @ values)
        self._max = max(self._max, float(values.max(initial=0)))

    def statistics(self) -> Statistics | None:
        running = np.cumsum(self._bins)
        count = int(running[-1])
        if not count:
            return None
        bins = np.searchsorted(running, [0.5 * count, 0.95 * count])
        median, p95 = np.minimum(2 ** ((bins + 0.5) / self._BINS_PER_OCTAVE + self._LOWEST_OCTAVE), self._max).tolist()
        return Statistics(self._sum / count, math.sqrt(self._sum_of_squares / count), median, p95, self._max)


@dataclass(frozen=True)
class Summary:
    """What a run gave. Printing it gives the command's report."""

    path: Path
    steps: int
    fixes: int
    availability: float  # the share of steps with a fix, from 0 to 1
    no_fix: dict[str, int]  # steps, by reason
    mean_visible: float
    mean_signals: float
    one_or_more: float  # the share of steps with so many signals
    four_or_more: float
    pdop: Statistics | None
    position_error_m: Statistics | None  # None without fixes or without a truth
    errors: list[str]  # the sources that were on
    warnings: list[str]
    roles: dict[str, RoleTime] = field(default_factory=dict, compare=False)  # only of a run that has just ended

    def __str__(self) -> str:
        reasons = ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in self.no_fix.items() if count)
        rows = {
            "Errors on": ", ".join(self.errors).replace("_", " ") or "none",
            "Availability": f"{100 * self.availability:.1f} % ({self.fixes:,} fixes in {self.steps:,} steps)",
            "No fix": reasons,
            "In view": f"{self.mean_visible:.1f} satellites on average",
            "Tracked": f"{self.mean_signals:.1f} on average; one or more at {100 * self.one_or_more:.1f} % of steps, "
            f"four or more at {100 * self.four_or_more:.1f} %",
            "PDOP": self.pdop,
            "Fix error (m)": self.position_error_m,
            "Busy/idle (s)": roles_text(self.roles),
            "File": self.path,
        }
        return "\n".join(f"{label:15}{text}" for label, text in rows.items() if text)


def summary(observations: str | os.PathLike[str]) -> Summary:
    """Summarise an observation file."""
    with netcdf.opened(observations, "observations") as dataset:
        steps = len(dataset.dimensions["time"])
        statuses, visible, pdop, error = np.zeros(len(Status), np.int64), 0, Tally(), Tally()
        signals = np.zeros(3)
        for start in range(0, steps, _STEPS_PER_READ):
            rows = slice(start, start + _STEPS_PER_READ)
            statuses += np.bincount(netcdf.read(dataset, "status", rows), minlength=len(Status))
            visible += int(netcdf.read(dataset, "n_visible", rows).sum())
            counts = netcdf.read(dataset, "n_signals", rows)
            signals += counts.sum(), np.sum(counts >= 1), np.sum(counts >= 4)
            pdop.add(netcdf.read(dataset, "pdop", rows))
            if "truth_position" in dataset.variables:
                miss = netcdf.read(dataset, "position", rows) - netcdf.read(dataset, "truth_position", rows)
                error.add(np.sqrt(np.einsum("ij,ij->i", miss, miss)))
        no_fix = {status.name.lower(): int(statuses[status]) for status in Status if status != Status.FIX}
        fixes = steps - sum(no_fix.values())
        mean_signals, one_or_more, four_or_more = (signals / max(steps, 1)).tolist()
        return Summary(
            path=Path(observations),
            steps=steps,
            fixes=fixes,
            availability=fixes / max(steps, 1),
            no_fix=no_fix,
            mean_visible=visible / max(steps, 1),
            mean_signals=mean_signals,
            one_or_more=one_or_more,
            four_or_more=four_or_more,
            pdop=pdop.statistics(),
            position_error_m=error.statistics(),
            errors=getattr(dataset, "errors", "real_data").split(),
            warnings=getattr(dataset, "warnings", "").splitlines(),
        )
