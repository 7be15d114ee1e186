"""An overview of an observation file in one figure."""

import math
import os
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from orbit.constants import EARTH_RADIUS_M
from orbit.display.figures import figure, plain, time_unit
from orbit.formats.in_memory import FileOrResult
from orbit.formats.observation_file import opened_observations
from orbit.formats.observations import Observations
from orbit.numerics.arrays import Array, Floats

_MOST_STEPS = 40_000  # longer runs are thinned evenly
_CLOSE_UP_S, _MOST_CLOSE_UP_STEPS = 4 * 3600, 15_000
_TITLES = {"clock_dither": "Clock dither (m)", "ionosphere_delay": "Ionospheric delay (m)", "cn0": "C/N0 (dB-Hz)"}
_DOTS = {"linestyle": "none", "marker": ".", "markersize": 2, "markeredgewidth": 0, "rasterized": True}
_LEGEND: dict[str, Any] = {"markerscale": 5, "loc": "upper right", "ncols": 2, "fontsize": 8}


def plot(
    observations: FileOrResult,
    output: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
) -> Figure:
    """Plot the satellites in view, DOP, fix error, C/N0 and error budget. The figure is saved if `output` is given."""
    with opened_observations(observations) as opened, figure(output, overwrite) as drawing:
        _draw(opened, drawing)
    return drawing


def _draw(observations: Observations, drawing: Figure) -> None:
    close_ups = _close_ups(observations)
    budget = _budget(observations)
    count = 4 + len(close_ups) + bool(budget)
    row_count = math.ceil(count / 2)
    drawing.set_size_inches(12, 3 * row_count)
    panels = np.array([drawing.add_subplot(row_count, 2, k + 1) for k in range(count)])
    start = _draw_steps(observations, panels[:4])
    if close_ups:
        _draw_signals(observations, dict(zip(close_ups, panels[4:], strict=False)))
    if budget:
        _draw_budget(budget, panels[-1])
    for panel in panels:
        panel.grid(alpha=0.25)
    name = observations.path.name if observations.path else observations.name
    drawing.suptitle(f"{plain(name)}, from {start}")


def _thinned(observations: Observations, name: str) -> Array:
    """Return a variable at evenly spaced steps, few enough to draw. The time is in seconds."""
    stride = math.ceil(observations.count("time") / _MOST_STEPS)
    pieces = []
    for rows in observations.pieces("time", stride * max(1, 65_536 // stride)):  # netCDF's own strides are slow
        values = observations.times(rows)[1] if name == "time" else observations.read(name, rows)
        pieces.append(values[::stride].copy())
    return np.concatenate(pieces)


def _note(panel: Axes, text: str) -> None:
    panel.text(0.5, 0.5, text, transform=panel.transAxes, ha="center", va="center", color="grey")
    panel.set(xticks=[], yticks=[])


def _draw_steps(observations: Observations, panels: Array) -> str:
    origin, _ = observations.times(slice(1))
    seconds = _thinned(observations, "time")
    unit, length_s = time_unit(seconds[-1] - seconds[0])
    times, visible, fixes = (
        (seconds - seconds[0]) / length_s,
        _thinned(observations, "n_visible"),
        _thinned(observations, "position"),
    )
    truth = _thinned(observations, "truth_position") if "truth_position" in observations.variables else None
    altitude_km = (np.linalg.norm(fixes if truth is None else truth, axis=1) - EARTH_RADIUS_M) / 1e3
    (in_time, in_altitude, dop, error), tracked = panels, _thinned(observations, "n_signals")

    for panel, x, label in ((in_time, times, f"Time ({unit})"), (in_altitude, altitude_km, "Altitude (km)")):
        panel.plot(x, visible, **_DOTS)
        if (tracked != visible).any():
            panel.plot(x, tracked, **_DOTS)
            panel.legend(["in view", "tracked"], **_LEGEND)
            panel.margins(y=0.2)
        panel.axhline(3.5, color="C3", linewidth=0.8, linestyle="--")
        panel.set(title="Satellites in view (a fix needs four)", xlabel=label)
        panel.yaxis.set_major_locator(MaxNLocator(integer=True))
    dop.set(title="Dilution of precision", xlabel=f"Time ({unit})")
    error.set(title="Fix error (m)", xlabel=f"Time ({unit})")
    if np.isnan(fixes).all():
        _note(dop, "no fixes")
        _note(error, "no fixes")
    else:
        for name in ("gdop", "pdop"):
            dop.semilogy(times, _thinned(observations, name), label=name.upper(), **_DOTS)
        dop.legend(**_LEGEND)
        dop.margins(y=0.2)
        if truth is None:
            sigmas = np.sqrt(np.trace(_thinned(observations, "position_covariance"), axis1=1, axis2=2))
            error.semilogy(times, sigmas, **_DOTS)
            error.set(title="Formal fix error (m); the file holds no truth")
        else:
            error.semilogy(times, np.maximum(np.linalg.norm(fixes - truth, axis=1), 1e-9), **_DOTS)
    return str(origin + seconds[0])


def _close_ups(observations: Observations) -> list[str]:
    on = ["cn0", *observations.attributes.get("errors", "").split()]
    return [name for name in _TITLES if name in on and name in observations.variables]


def _budget(observations: Observations) -> dict[str, tuple[float, float]]:
    """For each source, the RMS on the first band and in the navigator's combination, over pieces spread evenly."""
    names = [name for name in observations.attributes.get("errors", "").split() if name in observations.variables]
    if not names or not (count := observations.count("signal")):
        return {}
    starts, weights, budget = range(0, count, max(count // 40, 8192)), observations.read("band_weight"), {}
    for name in names:
        values = np.concatenate([observations.read(name, slice(at, at + 8192)) for at in starts])
        first, combined = (values[:, 0], values @ weights) if values.ndim == 2 else (values, values)
        budget[name] = float(np.sqrt(np.mean(first**2))), float(np.sqrt(np.mean(combined**2)))
    return budget


def _draw_budget(budget: dict[str, tuple[float, float]], panel: Axes) -> None:
    labels, (first, combined) = [name.replace("_", " ") for name in budget], np.array(list(budget.values())).T
    places, series = (
        np.arange(len(labels)),
        {"first band": first} | ({} if np.allclose(first, combined) else {"combination": combined}),
    )
    for k, (label, values) in enumerate(series.items()):
        height = 0.8 / len(series)
        panel.bar_label(panel.barh(places + height * (k + 0.5) - 0.4, values, height, label=label), fmt=" %.2f", size=8)
    panel.set_yticks(places, labels)
    panel.set(title="Error budget", xlabel="RMS range error (m)", ylim=(len(labels) - 0.4, -0.6))
    panel.margins(x=0.15)
    if len(series) > 1:
        panel.legend(loc="lower right")


def _draw_signals(observations: Observations, panels: dict[str, Axes]) -> None:
    """A close-up of the first hours, in which single passes can be told apart."""
    _, seconds = observations.times(slice(_MOST_CLOSE_UP_STEPS))
    seconds = seconds[seconds <= seconds[0] + _CLOSE_UP_S]
    counts = observations.read("n_signals", slice(len(seconds)))
    rows, steps = slice(int(counts.sum())), np.repeat(np.arange(len(seconds)), counts)
    prns = observations.read("prn", rows)
    unit, length_s = time_unit(seconds[-1] - seconds[0])
    for name, panel in panels.items():
        panel.set(title=f"{_TITLES[name]}, by satellite", xlabel=f"Time, at the start of the run ({unit})")
        if not len(prns):
            _note(panel, "no signals")
            continue
        values = observations.read(name, rows).reshape(len(prns), -1)[:, 0]
        for prn in np.unique(prns):
            line: Floats = np.full(len(seconds), np.nan)
            line[steps[prns == prn]] = values[prns == prn]
            panel.plot((seconds - seconds[0]) / length_s, line, linewidth=0.7)
