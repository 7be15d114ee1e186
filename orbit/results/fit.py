"""The result of a fit: its orbit, its parameters and its residuals, and the report on them."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from orbit.constants import DAY_S, EARTH_GM_M3_S2
from orbit.diagnostics import warn
from orbit.earth.time import Instant
from orbit.estimation.batch import Estimate, all_rows
from orbit.estimation.editing import sizes_of
from orbit.estimation.problem import Problem, SensitiveOrbit
from orbit.formats.in_memory import InMemory
from orbit.formats.states import StateTable
from orbit.numerics.arrays import Floats
from orbit.propagation.elements import elements_of
from orbit.propagation.propagator import PropagationFailed
from orbit.setup.truth import element_keys

STEP_S = 60.0  # of the fitted ephemeris: it then interpolates to well under a millimetre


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
class Fit(InMemory):
    """What a fit gave. Printing it gives the command's report."""

    path: Path | None  # None if it was not written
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
        if self.path:
            rows.append(("File", str(self.path)))
        return "\n".join(f"{label:14} {text}" for label, text in rows)


@dataclass(frozen=True)
class FittedOrbit:
    """A solution's orbit, from the start of the data to the end of the prediction."""

    orbit: SensitiveOrbit
    seconds: Floats  # of the rows of its table
    table: StateTable
    fit_end: Instant  # of the data


def fitted_orbit(problem: Problem, solution: Estimate, seconds: Floats) -> FittedOrbit:
    """Return the orbit at some times, or at those of them that come before a re-entry."""
    values = solution.trial.values[: len(problem.motion.unknowns)]
    orbit = solution.trial.orbit
    end_s = problem.span[1]
    while seconds[-1] > end_s + 1:
        try:
            orbit = problem.motion.orbit(values, (seconds[0], seconds[-1]))
            break
        except PropagationFailed as failure:
            warn(f"The prediction ends early. {failure}")
            seconds = seconds[seconds < min(max(failure.t - STEP_S, end_s), seconds[-1])]
    table = StateTable("fit", orbit.epoch.after(seconds), orbit.states(seconds), "GCRF", np.zeros(len(seconds), bool))
    return FittedOrbit(orbit, seconds, table, orbit.epoch + end_s)


def fit_result(problem: Problem, solution: Estimate, fitted: FittedOrbit) -> Fit:
    """Return what a fit reports, with its state and covariance carried to the orbit's first row."""
    first_s = fitted.seconds[:1]
    values = solution.trial.values.copy()
    values[:6] = fitted.orbit.states(first_s)[0]
    root = solution.inverse_root.copy()
    root[:6] = fitted.orbit.partials(first_s)[0] @ root[: len(problem.motion.unknowns)]
    sigmas = np.linalg.norm(root, axis=1).tolist()
    parameters = {
        unknown.name: Parameter(float(values[k]), sigmas[k], unknown.is_considered)
        for k, unknown in enumerate(problem.unknowns)
    }
    residuals = {kind.name: _summed_residuals(problem, solution, k) for k, kind in enumerate(problem.measurements)}
    start_s, end_s = problem.span
    return Fit(
        path=None,
        converged=True,  # one that does not raises NotConverged
        iterations=solution.iterations,
        residual_rms_m=next((kind.rms for kind in residuals.values() if kind.unit == "m"), None),
        residuals=residuals,
        epoch=str(fitted.orbit.epoch + first_s[0]).removesuffix(" UTC"),
        span_days=(end_s - start_s) / DAY_S,
        elements=element_keys(elements_of(values[:6], EARTH_GM_M3_S2)),
        position_sigma_m=math.hypot(*sigmas[:3]),
        velocity_sigma_m_s=math.hypot(*sigmas[3:6]),
        parameters=parameters,
        covariance=root @ root.T,
        warnings=[],
    )


def _summed_residuals(problem: Problem, solution: Estimate, kind: int) -> Residuals:
    """Return the counts and the RMS of one kind's residuals."""
    screen = solution.trial.screens[kind]
    count = used = 0
    squares = weighted_squares = 0.0
    for rows in all_rows(problem, solution.trial, kind, sample=False):
        sizes = sizes_of(rows)
        kept = screen.weights(sizes) >= 0.5
        count += len(sizes)
        used += int(kept.sum())
        squares += float(np.sum(rows.residual[kept] ** 2))
        weighted_squares += float(np.sum((sizes[kept] / screen.scale) ** 2))
    rms = math.sqrt(squares / max(used, 1))
    weighted_rms = math.sqrt(weighted_squares / max(used, 1))
    return Residuals(used, count - used, rms, problem.measurements[kind].unit, weighted_rms)
