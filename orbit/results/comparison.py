"""The differences between two orbits, and their statistics."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from orbit.constants import DAY_S, EARTH_GM_M3_S2
from orbit.diagnostics import InputError
from orbit.earth.time import Instant
from orbit.numerics.arrays import Floats
from orbit.propagation.elements import elements_table, orbit_frames
from orbit.scenario.loading import Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PLOTTED = 30_000

_DIRECTIONS = ("radial", "along_track", "cross_track")
COMPONENTS = {
    "rtn": (*(f"{name}_m" for name in _DIRECTIONS), *(f"{name}_m_s" for name in _DIRECTIONS)),
    "cartesian": ("x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"),
    "elements": ("a_m", "e", "i_deg", "raan_deg", "argp_deg", "mean_anomaly_deg"),
}


def components(states: Floats, reference: Floats, axes: str) -> Floats:
    """Velocities are the inertial differences, along the reference's axes."""
    if axes == "cartesian":
        return states - reference
    if axes == "rtn":
        turned: Floats = (states - reference).reshape(-1, 2, 3) @ orbit_frames(reference).swapaxes(1, 2)
        return turned.reshape(-1, 6)
    differences = elements_table(states, EARTH_GM_M3_S2) - elements_table(reference, EARTH_GM_M3_S2)
    differences[:, 2:] = np.degrees((differences[:, 2:] + math.pi) % (2 * math.pi) - math.pi)
    return differences


@dataclass(frozen=True)
class Spread:
    mean: float
    rms: float
    max: float  # of the magnitude

    @classmethod
    def of(cls, values: Floats) -> "Spread":
        known = values[np.isfinite(values)]
        if not len(known):
            return cls(math.nan, math.nan, math.nan)
        return cls(float(known.mean()), math.sqrt(known @ known / len(known)), float(np.abs(known).max()))


@dataclass(frozen=True)
class SpanErrors:
    start: str  # UTC
    days: float
    count: int
    position_mean_m: float
    position_rms_m: float
    position_max_m: float
    velocity_mean_m_s: float
    velocity_rms_m_s: float
    velocity_max_m_s: float
    components: dict[str, Spread]

    def table(self, title: str) -> str:
        rows = {
            "position_m": Spread(self.position_mean_m, self.position_rms_m, self.position_max_m),
            "velocity_m_s": Spread(self.velocity_mean_m_s, self.velocity_rms_m_s, self.velocity_max_m_s),
            **self.components,
        }
        lines = [f"  {label(name):22}{row.mean:12.4g}{row.rms:12.4g}{row.max:12.4g}" for name, row in rows.items()]
        heading = f"{title}: {self.days:.4g} days from {self.start} UTC, at {self.count:,} times"
        return "\n".join([heading, f"{'mean':>36}{'RMS':>12}{'max':>12}", *lines])


def label(key: str) -> str:
    """`along_track_m_s` as `along-track (m/s)`."""
    for suffix, unit in (("_m_s", "m/s"), ("_m", "m"), ("_deg", "deg")):
        if key.endswith(suffix):
            return f"{key.removesuffix(suffix).replace('_track', '-track').replace('_', ' ')} ({unit})"
    return key


def span_errors(epoch: Instant, seconds: Floats, states: Floats, reference: Floats, axes: str) -> SpanErrors:
    position, velocity = map(Spread.of, np.linalg.norm((states - reference).reshape(-1, 2, 3), axis=2).T)
    return SpanErrors(
        (epoch + seconds[0]).iso(),
        float(seconds[-1] - seconds[0]) / DAY_S,
        len(seconds),
        position.mean,
        position.rms,
        position.max,
        velocity.mean,
        velocity.rms,
        velocity.max,
        dict(zip(COMPONENTS[axes], map(Spread.of, components(states, reference, axes).T), strict=True)),
    )


@dataclass(frozen=True)
class Curves:
    """The differences over time, few enough to draw."""

    title: str
    axes: str
    seconds: Floats  # from the first
    differences: Floats
    prediction_start_s: float | None

    @classmethod
    def of(cls, title: str, seconds: Floats, states: Floats, truth: Floats, axes: str, end_s: float | None) -> Self:
        rows = slice(None, None, math.ceil(len(seconds) / _MOST_PLOTTED))
        prediction_start_s = None if end_s is None else max(end_s - seconds[0], 0.0)
        differences = components(states[rows], truth[rows], axes)
        return cls(title, axes, seconds[rows] - seconds[0], differences, prediction_start_s)

    def draw(self, drawing: "Figure") -> None:
        from orbit.display.figures import plain, time_unit

        unit, length_s = time_unit(self.seconds[-1])
        panels = drawing.subplots(3, 2, sharex=True)
        time_label = f"Time ({unit})"
        for panel, key, values in zip(panels.T.ravel(), COMPONENTS[self.axes], self.differences.T, strict=True):
            panel.plot(self.seconds / length_s, values, linewidth=0.7)
            panel.set(ylabel=label(key))
            panel.grid(alpha=0.25)
        if self.prediction_start_s is not None:
            time_label += "; the prediction is shaded"
            predicted = self.prediction_start_s / length_s, self.seconds[-1] / length_s
            for panel in panels.ravel():
                panel.axvspan(*predicted, color="C1", alpha=0.12, linewidth=0)
        for panel in panels[-1]:
            panel.set(xlabel=time_label)
        drawing.suptitle(plain(self.title))


@dataclass(frozen=True)
class Comparison:
    """A fit has a `fit_span` and perhaps a `predict_span`; `span` is always all that the two orbits share."""

    span: SpanErrors
    fit_span: SpanErrors | None
    predict_span: SpanErrors | None
    _curves: ClassVar[Curves | None] = None  # each instance gets its own; as no field, `asdict` leaves it out

    def __str__(self) -> str:
        parts = {"Fit span": self.fit_span, "Predict span": self.predict_span}
        return "\n\n".join(part.table(title) for title, part in parts.items() if part) or self.span.table("Span")

    def plot(self, output: Source | None = None, *, overwrite: bool = False) -> "Figure":
        """Return a figure of the six differences over time. It is saved if `output` is given."""
        from orbit.display.figures import figure

        if self._curves is None:
            raise InputError("Only a comparison that `orbit.compare` has made can be drawn.")
        with figure(output, overwrite) as drawing:
            self._curves.draw(drawing)
        return drawing


def with_curves(comparison: Comparison, curves: Curves) -> Comparison:
    """Return a comparison that can now be drawn."""
    object.__setattr__(comparison, "_curves", curves)
    return comparison
