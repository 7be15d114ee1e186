"""`orbit compare`: how far one orbit is from another."""

import os
from pathlib import Path

import numpy as np

from orbit.diagnostics import InputError, warn
from orbit.earth.frames import convert
from orbit.earth.time import Instant
from orbit.formats import netcdf
from orbit.formats.in_memory import contents_of
from orbit.formats.states import StateTable
from orbit.numerics.arrays import Floats
from orbit.propagation.tabulated import Interpolant
from orbit.results.comparison import (
    COMPONENTS,
    Comparison,
    Curves,
    SpanErrors,
    span_errors,
    with_curves,
)
from orbit.scenario.loading import Overrides, Source
from orbit.setup.ephemeris import OrbitSource, as_scenario, name_of, require_only_hints, states_named, with_velocities

_SLACK_S = 60.0  # a fit's ephemeris ends on the first whole step after its data


def compare(
    ephemeris: OrbitSource,
    reference: OrbitSource,
    *,
    axes: str = "rtn",
    plot: Source | None = None,
    overrides: Overrides | None = None,
    overwrite: bool = False,
) -> Comparison:
    """Return the first orbit less the reference, at the times of whichever has fewer rows.

    Each is an ephemeris of any kind, a fit, a run or its file (for the truth), or a scenario. `axes` is `rtn`,
    `cartesian` or `elements`. `overrides` change a scenario, or say how to read a CSV.
    """
    name, reference_name = name_of(ephemeris), name_of(reference)
    if axes not in COMPONENTS:
        raise InputError(f"The axes are {axes}; one of {', '.join(COMPONENTS)} would do.")
    if as_scenario(ephemeris) is None and as_scenario(reference) is None:
        require_only_hints(overrides, "Neither orbit is a scenario")
    tables = [with_velocities(states_named(source, overrides, alone=False)[0]) for source in (ephemeris, reference)]
    epoch = Instant(max(int(table.gps_ns[0]) for table in tables))
    times = [epoch.seconds_to(table.gps_ns) for table in tables]
    shared = [own[(own > -1) & (own < min(t[-1] for t in times) + 1)] for own in times]
    seconds = np.unique(min(filter(len, shared), key=len, default=shared[0]))
    states, truth = (_states_at(table, epoch, seconds) for table in tables)
    known = np.isfinite(states[:, 0] + truth[:, 0])
    if not known.any():
        spans = [f"{epoch + t[0]} to {epoch + t[-1]}" for t in times]
        raise InputError(f"{name} ({spans[0]}) and {reference_name} ({spans[1]}) have no time in common.")
    if not known.all():
        warn(f"{np.sum(~known):,} of {len(known):,} times fall in a gap of one orbit, and are left out.")
    seconds, states, truth = seconds[known], states[known], truth[known]

    end_s = next((end - epoch for end in map(_fit_end, (ephemeris, reference)) if end), None)
    parts: list[SpanErrors | None] = [None, None]
    if end_s is not None:
        predicts = _fit_end(ephemeris) and times[0][-1] > end_s + _SLACK_S
        for k, rows in enumerate((seconds <= end_s + 1, seconds > end_s + 1)):
            if rows.any() and (k == 0 or seconds[-1] > end_s + _SLACK_S):
                parts[k] = span_errors(epoch, seconds[rows], states[rows], truth[rows], axes)
        if predicts and times[1][-1] < times[0][-1] - max(2 * _SLACK_S, 0.01 * (times[0][-1] - end_s)):
            warn(f"{reference_name} ends at {epoch + times[1][-1]}, so the prediction after that is not compared.")
    title = f"{Path(name).name} less {Path(reference_name).name}, from {epoch + seconds[0]}"
    curves = Curves.of(title, seconds, states, truth, axes, end_s if parts[1] else None)
    comparison = with_curves(Comparison(span_errors(epoch, seconds, states, truth, axes), *parts), curves)
    if plot is not None:
        comparison.plot(plot, overwrite=overwrite)
    return comparison


def _states_at(table: StateTable, epoch: Instant, seconds: Floats) -> Floats:
    """In GCRF. A row at the very time is taken as it is, even where the rows are too far apart to interpolate."""
    own = epoch.seconds_to(table.gps_ns)
    rows = np.maximum(np.searchsorted(own, seconds + 1e-8) - 1, 0)
    states, between = table.states[rows], np.abs(own[rows] - seconds) > 1e-8
    if between.any():
        states[between] = Interpolant(own, table.states, table.breaks).states(seconds[between])
    return convert(epoch, seconds, states, table.frame, "GCRF")


def _fit_end(source: OrbitSource) -> Instant | None:
    """Return the time of a fit's last measurement; None if the source is no fit."""
    if contents := contents_of(source):
        return contents.fit_end
    if not isinstance(source, str | os.PathLike) or netcdf.kind_of(Path(source)) != "fit":
        return None
    with netcdf.opened(source, "fit") as dataset:
        return Instant.parse(str(getattr(dataset, "fit_end", "")), "GPS")
