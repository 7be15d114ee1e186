"""Availability and error statistics of observations, read in pieces so that memory stays flat."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gpssim.gnss import BANDS, MAX_PRN
from gpssim.parallel.team import RoleTime, roles_text
from orbit.formats.in_memory import FileOrResult
from orbit.formats.observation_file import opened_observations
from orbit.formats.observations import GROUP_DELAY_NAMES, Observations, corrected_ranges
from orbit.formats.variables import Status
from orbit.numerics.arrays import Floats

_STEPS_PER_READ = 65_536
_SIGNALS_PER_READ = 8 * _STEPS_PER_READ
_OF_RESIDUALS = {
    *("time", "n_signals", "n_used", "position", "clock_bias", "frequency", "band_weight"),
    *("pseudorange", "transmitter_position", "transmitter_clock", "used", *GROUP_DELAY_NAMES),
}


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

    path: Path | None  # None for a run in memory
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
    bands: list[str]  # those that the fixes use
    excluded: dict[str, int]  # the signals left out as faulty, by satellite
    range_residual_rms_m: float | None  # of real data, for each degree of freedom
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
            "Bands": " and ".join(self.bands) + ", combined to remove the ionosphere" * (len(self.bands) > 1),
            "Excluded": ", ".join(f"{name} {count:,}×" for name, count in list(self.excluded.items())[:8]),
            "Residuals": self.range_residual_rms_m and f"{self.range_residual_rms_m:.3g} m RMS",
            "PDOP": self.pdop,
            "Fix error (m)": self.position_error_m,
            "Busy/idle (s)": roles_text(self.roles),
            "File": self.path,
        }
        return "\n".join(f"{label:15}{text}" for label, text in rows.items() if text)


def summary(observations: FileOrResult) -> Summary:
    """Summarise an observation file, or a run."""
    with opened_observations(observations) as opened:
        return summary_of(opened)


def summary_of(observations: Observations) -> Summary:
    """Return the availability and the error statistics of some observations."""
    statuses = np.zeros(len(Status), np.int64)
    pdop = Tally()
    error = Tally()
    visible = signals = one_or_more = four_or_more = 0
    for rows in observations.pieces("time", _STEPS_PER_READ):
        statuses += np.bincount(observations.read("status", rows), minlength=len(Status))
        visible += int(observations.read("n_visible", rows).sum())
        counts = observations.read("n_signals", rows)
        signals += int(counts.sum())
        one_or_more += int(np.sum(counts >= 1))
        four_or_more += int(np.sum(counts >= 4))
        pdop.add(observations.read("pdop", rows))
        if "truth_position" in observations.variables:
            miss = observations.read("position", rows) - observations.read("truth_position", rows)
            error.add(np.sqrt(np.einsum("ij,ij->i", miss, miss)))

    steps = observations.count("time")
    no_fix = {status.name.lower(): int(statuses[status]) for status in Status if status != Status.FIX}
    fixes = steps - sum(no_fix.values())
    band_names = {band.frequency_hz: name for name, band in BANDS.items()}
    used_hz = observations.read("frequency")[observations.read("band_weight") != 0]
    return Summary(
        path=observations.path,
        steps=steps,
        fixes=fixes,
        availability=fixes / max(steps, 1),
        no_fix=no_fix,
        mean_visible=visible / max(steps, 1),
        mean_signals=signals / max(steps, 1),
        one_or_more=one_or_more / max(steps, 1),
        four_or_more=four_or_more / max(steps, 1),
        pdop=pdop.statistics(),
        position_error_m=error.statistics(),
        bands=[band_names[frequency_hz] for frequency_hz in used_hz],
        excluded=_excluded(observations),
        range_residual_rms_m=_residual_rms_m(observations),
        errors=observations.attributes.get("errors", "real_data").split(),
        warnings=observations.attributes.get("warnings", "").splitlines(),
    )


def _excluded(observations: Observations) -> dict[str, int]:
    """Count each satellite's signals that were left out as faulty, and not for lack of a band."""
    if "used" not in observations.variables:
        return {}
    counts = np.zeros(MAX_PRN + 1, np.int64)
    combined = observations.read("band_weight") != 0
    for rows in observations.pieces("signal", _SIGNALS_PER_READ):
        unused = observations.read("used", rows) == 0
        if unused.any():
            is_complete = np.isfinite(observations.read("pseudorange", rows)[:, combined]).all(axis=1)
            counts += np.bincount(observations.read("prn", rows)[unused & is_complete], minlength=len(counts))
    return {f"G{prn:02}": int(counts[prn]) for prn in np.argsort(-counts, kind="stable") if counts[prn]}


def _residual_rms_m(observations: Observations) -> float | None:
    """Real data has no truth to be judged by. It was solved in memory, so it fits there."""
    if "real_data" not in observations.attributes or "pseudorange" not in observations.variables:
        return None
    columns = {name: observations.read(name) for name in observations.variables & _OF_RESIDUALS}
    step = np.repeat(np.arange(len(columns["time"])), columns["n_signals"])
    residuals = corrected_ranges(columns, columns["frequency"], columns["band_weight"]) - columns["clock_bias"][step]
    residuals -= np.linalg.norm(columns["position"][step] - columns["transmitter_position"], axis=1)
    freedom = np.maximum(columns["n_used"] - 4, 0).sum(dtype=float)
    return math.sqrt(np.nansum((residuals * columns.get("used", 1)) ** 2) / freedom) if freedom else None
