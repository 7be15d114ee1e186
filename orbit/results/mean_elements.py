"""What `orbit.mean_elements` returns: its report, its table and its figure."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from orbit.constants import DAY_S, EARTH_RADIUS_M
from orbit.display.report import show_report
from orbit.earth.gravity_field import YEAR_DAYS
from orbit.earth.time import Scale, iso_labels
from orbit.formats.ephemeris_writers import decimals_needed
from orbit.formats.identity import csv_comment_lines
from orbit.formats.output import write_lines
from orbit.numerics.arrays import Floats
from orbit.propagation.cowell import REENTRY_HEIGHT_M
from orbit.propagation.elements import elements_table
from orbit.results.ephemeris import utc_labels
from orbit.scenario.loading import Source
from orbit.setup.mean_elements import MeanOrbit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each column's label in the report, and its decimals there and in a file. The first six are the keys of [orbit].
_COLUMNS = {
    "a_km": ("semi-major axis (km)", 3, 7),
    "e": ("eccentricity", 6, 11),
    "i_deg": ("inclination (°)", 4, 9),
    "raan_deg": ("right ascension of the node (°)", 3, 9),
    "argp_deg": ("argument of perigee (°)", 3, 9),
    "mean_anomaly_deg": ("mean anomaly (°)", 3, 9),
    "perigee_altitude_km": ("perigee altitude (km)", 1, 4),
    "apogee_altitude_km": ("apogee altitude (km)", 1, 4),
}
_SURVIVALS = {  # by whether the orbit has drag
    True: "No re-entry in this span. ",
    False: "This orbit has no drag, so it says nothing of a lifetime. ",
    None: "",
}
_ROUNDING = 1e-13  # a smaller eccentricity is that of a circle, whose perigee is put at the node
_ANGLE_DECIMALS = 9
_LONGEST_IN_DAYS = 1000
_WRAPPING = ("raan_deg", "argp_deg")  # one that goes all the way round is drawn as dots from 0 to 360°
_FEWEST_FOR_A_LINE = 50


@dataclass(frozen=True)
class MeanElements:
    """An orbit's mean elements, with a row for each time. Printing it gives the command's report."""

    frame: str
    reentry: np.datetime64 | None  # in UTC
    time: NDArray[np.datetime64] = field(repr=False)  # likewise
    a_km: Floats = field(repr=False)
    e: Floats = field(repr=False)
    i_deg: Floats = field(repr=False)
    raan_deg: Floats = field(repr=False)
    argp_deg: Floats = field(repr=False)
    mean_anomaly_deg: Floats = field(repr=False)
    perigee_altitude_km: Floats = field(repr=False)  # above the equatorial radius
    apogee_altitude_km: Floats = field(repr=False)
    _has_drag: bool | None = field(default=None, repr=False)

    _repr_pretty_ = show_report

    def __str__(self) -> str:
        first, last = np.datetime_as_string(self.time[[0, -1]], unit="m")
        lines = [f"{f'Mean elements in {self.frame}, UTC':<34}{first:>18}{last:>18}"]
        for name, (label, decimals, _) in _COLUMNS.items():
            values = getattr(self, name)
            lines.append(f"{label:<34}{values[0]:>18,.{decimals}f}{values[-1]:>18,.{decimals}f}")
        return "\n".join([*lines, "", _fate(self)])

    def plot(self, output: Source | None = None, *, overwrite: bool = False) -> "Figure":
        """Return a figure of the elements over time. It is saved if `output` is given."""
        from orbit.display.figures import figure

        with figure(output, overwrite) as drawing:
            draw_mean_elements(self, drawing)
        return drawing


def mean_elements_result(orbit: MeanOrbit) -> MeanElements:
    """Return the elements of a table of mean states, in its frame."""
    table = orbit.table
    a_m, e, *angles_rad = elements_table(np.ascontiguousarray(table.states), orbit.gm).T
    reentry = None
    if orbit.reentry is not None:
        reentry = utc_labels(np.array([orbit.reentry.gps_ns]))[0].astype("datetime64[s]")
    inclination, node, perigee, mean_anomaly = np.degrees(angles_rad)
    is_circle = e < _ROUNDING
    mean_anomaly[is_circle] += perigee[is_circle]
    perigee[is_circle] = 0.0
    return MeanElements(
        frame=table.frame,
        reentry=reentry,
        time=utc_labels(table.gps_ns),
        a_km=a_m / 1e3,
        e=e,
        i_deg=inclination,
        raan_deg=_within_turn(node),
        argp_deg=_within_turn(perigee),
        mean_anomaly_deg=_within_turn(mean_anomaly),
        perigee_altitude_km=(a_m * (1 - e) - EARTH_RADIUS_M) / 1e3,
        apogee_altitude_km=(a_m * (1 + e) - EARTH_RADIUS_M) / 1e3,
        _has_drag=orbit.has_drag,
    )


def _within_turn(angles_deg: Floats) -> Floats:
    """Return angles from 0 up to 360°. One that only rounding has put below 0 becomes 0."""
    return np.round(angles_deg, _ANGLE_DECIMALS) % 360


def _seconds_to(result: MeanElements, times: NDArray[np.datetime64] | np.datetime64) -> Floats:
    """Return the seconds from the first row to some times, without leap seconds."""
    seconds: Floats = (times - result.time[0]) / np.timedelta64(1, "s")
    return seconds


def _fate(result: MeanElements) -> str:
    """Return when the spacecraft re-enters, or else how low it comes, in a sentence."""
    if result.reentry is None:
        lowest = int(np.argmin(result.perigee_altitude_km))
        date = np.datetime_as_string(result.time[lowest], unit="D")
        altitude_km = result.perigee_altitude_km[lowest]
        return f"{_SURVIVALS[result._has_drag]}The mean perigee is lowest on {date}, at {altitude_km:,.1f} km."
    days = float(_seconds_to(result, result.reentry)) / DAY_S
    lifetime = f"{days:.1f} days" if days < _LONGEST_IN_DAYS else f"{days / YEAR_DAYS:.2f} years"
    return (
        f"Re-entry: below {REENTRY_HEIGHT_M / 1e3:.0f} km at {np.datetime_as_string(result.reentry, unit='m')} UTC, "
        f"after {lifetime}.\nA lifetime is only as good as the solar activity and the drag area that it assumes."
    )


def write_mean_elements(path: Path, result: MeanElements, orbit: MeanOrbit, scale: Scale) -> None:
    """Write the elements as CSV, with dates on a time scale."""
    write_lines(path, _csv_lines(result, orbit, scale))


def _csv_lines(result: MeanElements, orbit: MeanOrbit, scale: Scale) -> Iterator[str]:
    """Yield the lines of a table whose first row names the columns. The last column names the frame."""
    table = orbit.table
    yield from csv_comment_lines(table.identity)
    yield ",".join([scale.lower(), *_COLUMNS, "frame"])
    row_format = ",".join(["{}", *(f"{{:.{decimals}f}}" for *_, decimals in _COLUMNS.values()), result.frame])
    dates = iso_labels(table.gps_ns, scale, decimals_needed(table.gps_ns))
    for row in zip(dates, *(getattr(result, name).tolist() for name in _COLUMNS), strict=True):
        yield row_format.format(*row)


def summary_of(result: MeanElements) -> dict[str, object]:
    """Return what `--json` prints: the frame, the re-entry, and the first and the last row."""
    summary: dict[str, object] = {"frame": result.frame, "reentry": result.reentry and str(result.reentry)}
    for name, row in (("first", 0), ("last", -1)):
        time = np.datetime_as_string(result.time[row], unit="ms")
        summary[name] = {"time": str(time)} | {column: float(getattr(result, column)[row]) for column in _COLUMNS}
    return summary


def draw_mean_elements(result: MeanElements, drawing: "Figure") -> None:
    """Draw the five slow elements and the perigee's altitude, with a line at any re-entry."""
    from orbit.display.figures import time_unit

    seconds = _seconds_to(result, result.time)
    unit, unit_s = time_unit(seconds[-1])
    if seconds[-1] > _LONGEST_IN_DAYS * DAY_S:
        unit, unit_s = "years", YEAR_DAYS * DAY_S
    times = seconds / unit_s
    panels = drawing.subplots(3, 2, sharex=True).ravel()
    names = ("a_km", "perigee_altitude_km", "e", "i_deg", "raan_deg", "argp_deg")
    for panel, name in zip(panels, names, strict=True):
        values = getattr(result, name)
        wraps = False
        if name in _WRAPPING:
            unwrapped = np.unwrap(values, period=360)
            wraps = bool(np.ptp(unwrapped) > 360)
            values = values if wraps else unwrapped
        if wraps or len(times) < _FEWEST_FOR_A_LINE:
            panel.plot(times, values, ".", markersize=1 if len(times) > _FEWEST_FOR_A_LINE else 4, rasterized=True)
        else:
            panel.plot(times, values, linewidth=1)
        label = _COLUMNS[name][0]
        panel.set_title(label[0].upper() + label[1:], loc="left")
        panel.ticklabel_format(axis="y", style="plain", useOffset=False)
        panel.grid(alpha=0.25)
        if result.reentry is not None:
            panel.axvline(_seconds_to(result, result.reentry) / unit_s, color="black", linestyle=":", linewidth=1)
    for panel in panels[-2:]:
        panel.set_xlabel(f"Time from {np.datetime_as_string(result.time[0], unit='m')} UTC ({unit})")
    title = f"Mean elements in {result.frame}"
    if result.reentry is not None:
        title += f"; re-entry on {np.datetime_as_string(result.reentry, unit='D')} (dotted)"
    drawing.suptitle(title)
