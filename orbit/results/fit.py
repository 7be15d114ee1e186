"""What a fit reports, and its netCDF file."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from orbit.estimation.batch import Estimate, all_rows
from orbit.estimation.editing import sizes_of
from orbit.estimation.problem import Problem, SensitiveOrbit
from orbit.formats import netcdf
from orbit.formats.ephemeris_netcdf import add_states
from orbit.formats.states import StateTable
from orbit.numerics.arrays import Floats
from orbit.propagation.elements import orbit_frames

_CELLS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Residuals:
    """Of one kind of measurement."""

    used: int
    rejected: int
    rms: float  # of those used; 3D for positions
    unit: str
    weighted_rms: float  # near 1 if the stated errors are right


@dataclass(frozen=True)
class Parameter:
    value: float
    sigma: float
    considered: bool  # not solved for


@dataclass(frozen=True)
class Fit:
    """What a fit gave. Printing it gives the command's report."""

    path: Path
    converged: bool
    iterations: int
    residual_rms_m: float | None  # of the first kind of measurement that is in metres
    residuals: dict[str, Residuals]
    epoch: str  # UTC
    span_days: float
    elements: dict[str, float]  # osculating, in GCRF, under the keys of [orbit]
    position_sigma_m: float  # at the epoch, the root sum of squares
    velocity_sigma_m_s: float
    parameters: dict[str, Parameter]  # the GCRF state at the epoch, and then the others
    covariance: Floats = field(compare=False)  # in that order
    warnings: list[str]

    def __str__(self) -> str:
        rows = [
            ("Fit", f"converged in {self.iterations} iterations, on {self.span_days:.4g} days from {self.epoch} UTC")
        ]
        for name, kind in self.residuals.items():
            counts = f"{kind.used:,} used, {kind.rejected:,} rejected"
            rows.append(
                (
                    name.replace("_", " ").capitalize(),
                    f"{counts}; residual RMS {kind.rms:.4g} {kind.unit}, weighted {kind.weighted_rms:.3g}",
                )
            )
        elements = [
            f"{key} {value:.{4 if key == 'a_km' else 7 if key == 'e' else 5}f}" for key, value in self.elements.items()
        ]
        rows += [("Elements", ", ".join(elements[:3])), ("", ", ".join(elements[3:]))]
        rows.append(
            ("Formal error", f"{self.position_sigma_m:.3g} m and {self.velocity_sigma_m_s:.3g} m/s at the epoch")
        )
        others = list(self.parameters.items())[6:]
        empirical = [parameter.value for name, parameter in others if name.endswith("_m_s2")]
        rows += [
            (name, f"{'considered, at ' * p.considered}{p.value:.6g} ± {p.sigma:.3g}")
            for name, p in others
            if not name.endswith("_m_s2")
        ]
        if empirical:
            rows.append(
                (
                    "Empirical",
                    f"{len(empirical)} accelerations, RMS {math.hypot(*empirical) / len(empirical) ** 0.5:.3g} m/s²",
                )
            )
        return "\n".join(f"{label:14} {text}" for label, text in [*rows, ("File", str(self.path))])


def add_orbit(dataset: netcdf.Dataset, orbit: SensitiveOrbit, seconds: Floats, inverse_root: Floats) -> None:
    states = orbit.states(seconds)
    add_states(dataset, StateTable("", orbit.epoch.after(seconds), states, "GCRF", np.zeros(len(seconds), bool)))
    dataset.createDimension("rtn", 3)
    meaning = "formal standard deviation of the position: radial, along-track, cross-track"
    sigmas, size = (
        netcdf.add(dataset, "position_sigma", ("time", "rtn"), "m", meaning),
        _CELLS_AT_ONCE // len(inverse_root),
    )
    for rows in (slice(start, start + size) for start in range(0, len(seconds), size)):
        partials = orbit_frames(states[rows]) @ orbit.partials(seconds[rows])[:, :3]
        spread = partials.reshape(-1, partials.shape[2]) @ inverse_root[: partials.shape[2]]
        sigmas[rows] = np.linalg.norm(spread, axis=1).reshape(-1, 3)


def add_parameters(dataset: netcdf.Dataset, parameters: dict[str, Parameter], covariance: Floats) -> None:
    for name in ("parameter", "parameter2"):
        dataset.createDimension(name, len(parameters))
    netcdf.add_labels(dataset, "parameter_name", "parameter", "name of the parameter, with its unit", list(parameters))
    values = np.array([parameter.value for parameter in parameters.values()])
    netcdf.add(
        dataset, "parameter_value", ("parameter",), None, "estimate; the state is GCRF, at the first time", values
    )
    flags = np.array([parameter.considered for parameter in parameters.values()], np.int8)
    netcdf.add(dataset, "parameter_considered", ("parameter",), "1", "1 if it is not solved for", flags)
    netcdf.add(
        dataset, "covariance", ("parameter", "parameter2"), None, "formal covariance of the estimates", covariance
    )


def add_residuals(dataset: netcdf.Dataset, problem: Problem, estimate: Estimate, index: int) -> Residuals:
    """Streams one kind's residuals into the file, and sums them up."""
    kind, screen, name = problem.measurements[index], estimate.trial.screens[index], problem.measurements[index].name
    dimension, shift_s = f"{name}_row", estimate.trial.orbit.epoch - netcdf.time_origin(dataset)[0]
    dataset.createDimension(dimension, None)
    times = netcdf.add(dataset, f"{name}_time", (dimension,), dataset["time"].units, "time, on the GPS scale")
    times.setncatts({key: dataset["time"].getncattr(key) for key in ("calendar", "units_metadata")})
    shape = (dimension, "xyz") if name == "position" else (dimension,)
    residuals = netcdf.add(dataset, f"{name}_residual", shape, kind.unit, "measured less computed; vectors are GCRF")
    weights = netcdf.add(dataset, f"{name}_weight", (dimension,), "1", "from 1, in full use, to 0, rejected")
    count, used, squares, weighted_squares = 0, 0, 0.0, 0.0
    for rows in all_rows(problem, estimate.trial, index, sample=False):
        sizes = sizes_of(rows)
        at, weight = slice(count, count + len(sizes)), screen.weights(sizes)
        times[at], weights[at] = rows.seconds + shift_s, weight
        residuals[at] = rows.residual if len(shape) > 1 else rows.residual[:, 0]
        kept = weight >= 0.5
        count, used = at.stop, used + int(kept.sum())
        squares += float(np.sum(rows.residual[kept] ** 2))
        weighted_squares += float(np.sum((sizes[kept] / screen.scale) ** 2))
    rms, weighted_rms = (math.sqrt(total / max(used, 1)) for total in (squares, weighted_squares))
    return Residuals(used, count - used, rms, kind.unit, weighted_rms)
