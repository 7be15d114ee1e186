"""What `orbit accuracy` reports, as text and as a plot."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from orbit.numerics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DIRECTIONS = ("radial", "along-track", "cross-track")
_METHODS = {"Covariance": "-", "Monte Carlo": "o"}


@dataclass(frozen=True)
class Errors:
    """Root mean squares, at the epoch. Those of the velocity are NaN if only the position is solved for."""

    position_rss_m: float
    velocity_rss_m_s: float
    position_rtn_m: list[float]  # radial, along-track, cross-track
    velocity_rtn_m_s: list[float]
    position_over_time_m: list[float]  # at the result's `times_s`
    velocity_over_time_m_s: list[float]

    @classmethod
    def of(cls, variances: Floats) -> "Errors":
        """From a row of six for each time."""
        position, velocity = np.sqrt(variances.reshape(-1, 2, 3).sum(axis=2)).T.tolist()
        first = np.sqrt(variances[0]).tolist()
        return cls(position[0], velocity[0], first[:3], first[3:], position, velocity)


@dataclass(frozen=True)
class Accuracy:
    """How well measurements determine an orbit. Printing it gives the command's report."""

    determined: bool
    epoch: str  # UTC
    measurements: dict[str, int]
    weak_direction_rtn: list[float]  # of the largest error in position, at the epoch
    weak_error_m: float  # its size; infinite if nothing measures it
    covariance: Errors | None = None  # None unless determined
    monte_carlo: Errors | None = None  # None too without a trial that converged
    trials: int = 0
    failed_trials: int = 0
    chi_square: float = math.nan  # of the trials' states in the covariance, per unknown; near 1 if the two agree
    shares: dict[str, float] = field(default_factory=dict)  # of the position's variance at the epoch, by source
    times_s: list[float] = field(default_factory=list)
    sweep_key: str | None = None
    sweep_values: list[Any] = field(default_factory=list)
    sweep: list["Accuracy"] = field(default_factory=list)  # one for each of those

    @property
    def verdict(self) -> str:
        if not self.measurements:
            return "The spacecraft is never in view when scheduled, so nothing determines its orbit."
        size = (
            f"the error would be {_number(self.weak_error_m / 1e3)} km"
            if self.weak_error_m < 1e10
            else "they say nothing"
        )
        return f"The measurements cannot determine the orbit: {size} in the weak direction, {self._direction}."

    @property
    def _direction(self) -> str:
        return ", ".join(f"{part:.2f} {name}" for part, name in zip(self.weak_direction_rtn, _DIRECTIONS, strict=True))

    def _results(self) -> list[Errors]:
        return [errors for errors in (self.covariance, self.monte_carlo) if errors]

    def __str__(self) -> str:
        counts = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in self.measurements.items())
        lines = [f"Measurements: {counts or 'none'}", "", *(self._table() if self.determined else [self.verdict])]
        if self.sweep:
            lines += ["", "Position error at the epoch (m)", _row(str(self.sweep_key), list(_METHODS))]
        for value, case in zip(self.sweep_values, self.sweep, strict=True):
            sizes = [_number(errors.position_rss_m) for errors in case._results()] or ["undetermined"]
            lines.append(
                _row(f"{value}", sizes) + f"  ({case.failed_trials:,} trials failed)" * bool(case.failed_trials)
            )
        return "\n".join(lines)

    def _table(self) -> list[str]:
        results = self._results()
        rows = {"position (m)": [errors.position_rss_m for errors in results]}
        rows |= {f"  {name}": [errors.position_rtn_m[k] for errors in results] for k, name in enumerate(_DIRECTIONS)}
        if len(self.times_s) > 1:
            rows["velocity (m/s)"] = [errors.velocity_rss_m_s for errors in results]
            hours = f"{self.times_s[-1] / 3600:.3g} h"
            rows[f"position, RMS over {hours} (m)"] = [_rms(errors.position_over_time_m) for errors in results]
            rows[f"position after {hours} (m)"] = [errors.position_over_time_m[-1] for errors in results]
        lines = [_row(f"Errors at {self.epoch} UTC", list(_METHODS)[: len(results)])]
        lines += [_row(label, list(map(_number, values))) for label, values in rows.items()]
        lines.append("")
        if done := self.trials - self.failed_trials:
            percent = 100 / math.sqrt(2 * done)
            lines.append(f"Trials: {done:,}, good to about {percent:.2g} %; χ² per unknown {self.chi_square:.3g}")
        if self.failed_trials:
            lines.append(f"{self.failed_trials:,} of {self.trials:,} fits failed, and are left out.")
        shares = ", ".join(f"{source.replace('_', ' ')} {100 * share:.1f} %" for source, share in self.shares.items())
        return [*lines, f"Shares of the variance: {shares}", f"Weakest direction: {self._direction}"]


def _rms(values: list[float]) -> float:
    return math.hypot(*values) / math.sqrt(len(values))


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def _row(label: str, cells: list[str]) -> str:
    return f"{label:34}" + "".join(f"{cell:>14}" for cell in cells)


def draw(result: Accuracy, drawing: "Figure") -> None:
    """The sweep if there is one; otherwise the errors, and beside them the sources' shares."""
    from orbit.display.figures import plain, time_unit

    if result.sweep:
        drawing.set_size_inches(8, 5)
        _draw_sweep(result, drawing.subplots())
        return
    timed = len(result.times_s) > 1
    drawing.set_size_inches(12 if timed else 10, 4)
    *panels, shares = drawing.subplots(1, 3 if timed else 2)
    for k, (errors, (method, style)) in enumerate(zip(result._results(), _METHODS.items(), strict=False)):
        if timed:
            unit, length_s = time_unit(result.times_s[-1])
            curves = {"Position (m)": errors.position_over_time_m, "Velocity (m/s)": errors.velocity_over_time_m_s}
            for panel, (title, values) in zip(panels, curves.items(), strict=True):
                panel.plot(np.array(result.times_s) / length_s, values, style, markersize=2, label=method)
                panel.set(title=title, xlabel=f"Time ({unit})")
        else:
            panels[0].bar(np.arange(3) + 0.4 * k - 0.2, errors.position_rtn_m, 0.4, label=method)
            panels[0].set(title="Position (m)", xticks=range(3), xticklabels=_DIRECTIONS)
    for panel in panels:
        panel.set_ylim(0, 1.2 * panel.get_ylim()[1])
        panel.grid(alpha=0.25)
    panels[0].legend()
    shares.barh([plain(name.replace("_", " ")) for name in result.shares], 100 * np.array([*result.shares.values()]))
    shares.set(title="Share of the position's variance", xlabel="At the epoch (%)", xlim=(0, 100))
    shares.invert_yaxis()


def _draw_sweep(result: Accuracy, panel: "Axes") -> None:
    from orbit.display.figures import plain

    values = result.sweep_values
    places = values if all(type(value) in (int, float) for value in values) else [plain(value) for value in values]
    sizes = np.full((len(values), 2), np.nan)
    for k, case in enumerate(result.sweep):
        sizes[k, : len(case._results())] = [errors.position_rss_m for errors in case._results()]
    for column, (method, style) in zip(sizes.T, _METHODS.items(), strict=True):
        panel.plot(places, column, style.replace("-", ".-"), fillstyle="none", label=method)
    if lost := [place for place, size in zip(places, sizes[:, 0], strict=True) if np.isnan(size)]:
        on_top = panel.get_xaxis_transform()
        panel.plot(lost, [0.97] * len(lost), "x", color="C3", transform=on_top, label="Undetermined")
    known = sizes[np.isfinite(sizes)]
    scale = "log" if len(known) and known.max() > 20 * known.min() else "linear"
    panel.set(xlabel=plain(result.sweep_key), ylabel="Position error at the epoch (m)", yscale=scale)
    panel.grid(alpha=0.25)
    panel.figure.legend(loc="outside upper center", ncols=3)
