"""Whether a fit that has converged can be right."""

import numpy as np

from orbit.constants import DAY_S
from orbit.diagnostics import NotConverged, warn
from orbit.earth.time import Instant
from orbit.estimation.batch import ADVICE, Trial, all_rows
from orbit.estimation.editing import sizes_of
from orbit.estimation.manoeuvres import Manoeuvre, likely_manoeuvre
from orbit.estimation.problem import Problem
from orbit.formats.damage import GROSS_M
from orbit.results.fit import Parameter, Residuals

_MOST_WEIGHTED_RMS = 10.0
_MOST_REJECTED = 0.2
_LARGE_M, _NO_ORBIT_M = 3e3, 3e5


def check_fit(
    problem: Problem, trial: Trial, residuals: dict[str, Residuals], parameters: dict[str, Parameter], start_days: float
) -> None:
    """Warn of whatever casts doubt on a fit. Raises NotConverged if its orbit does not follow the data at all."""
    for name, kind in residuals.items():
        if kind.unit == "m" and kind.rms > _NO_ORBIT_M:
            raise NotConverged(
                f"The fit settles on an orbit that does not follow the data, with {_size(name, kind)}. {ADVICE}"
            )
    if manoeuvre := likely_manoeuvre(problem, trial):
        warn(_manoeuvre_text(manoeuvre, trial.orbit.epoch, problem.span[0], start_days))
    else:
        _warn_of_poor_residuals(problem, residuals)
        _warn_of_gross_residuals(problem, trial, residuals)
    for name in ("cd", "cr"):
        if name in parameters and parameters[name].value < 0:
            warn(f"{name} comes out negative: it stands in for a force that the model lacks.")


def _size(name: str, kind: Residuals) -> str:
    return f"{name.replace('_', ' ')} residuals of {kind.rms:.4g} {kind.unit} RMS"


def _manoeuvre_text(manoeuvre: Manoeuvre, epoch: Instant, start_s: float, start_days: float) -> str:
    """Say when a manoeuvre was, what shows it, and which keys fit one side of it."""
    signs = []
    if run := manoeuvre.run:
        first, last = ((epoch + t).iso() for t in (run.start_s, run.stop_s))
        signs.append(f"the fit rejects a run of measurements, from {first} to {last}")
    if manoeuvre.dv_m_s is None:
        signs.append("no single impulse explains it, so it may also be a stretch of bad data, or of wrong dates")
    else:
        radial, along, across = manoeuvre.dv_m_s
        signs.append(
            f"an impulse of {np.linalg.norm(manoeuvre.dv_m_s):.2g} m/s explains the residuals "
            f"({radial:.3f} radial, {along:.3f} along-track, {across:.3f} cross-track)"
        )
    days = (manoeuvre.t - start_s) / DAY_S
    return (
        f"There is likely a manoeuvre at about {(epoch + manoeuvre.t).iso()} UTC: {'; '.join(signs)}. The orbit cannot "
        "be right on both sides of it, whatever its formal error. Fit one side: "
        f"fit.span_days under {days:.3f}, or fit.start_days over {start_days + days:.3f}."
    )


def _warn_of_poor_residuals(problem: Problem, residuals: dict[str, Residuals]) -> None:
    has_considered = any(unknown.is_considered for unknown in problem.own)
    for measurements, (name, kind) in zip(problem.measurements, residuals.items(), strict=True):
        is_large = kind.weighted_rms > _MOST_WEIGHTED_RMS if measurements.has_stated_errors else kind.rms > _LARGE_M
        if is_large and not has_considered:
            warn(
                f"The fit leaves {_size(name, kind)}, so its formal error is too small. Is a force or a bias missing, "
                "or are there several burns?"
            )
        if (share := kind.rejected / (kind.used + kind.rejected)) > _MOST_REJECTED:
            warn(f"The fit rejects {100 * share:.0f} % of the {name} measurements. Is a force or a bias missing?")


def _warn_of_gross_residuals(problem: Problem, trial: Trial, residuals: dict[str, Residuals]) -> None:
    """Name the positions or ranges that are over a kilometre off. Poor geometry explains a fix's."""
    for index, (name, kind) in enumerate(residuals.items()):
        measurements = problem.measurements[index]
        if kind.unit != "m" or measurements.is_from_navigator:
            continue
        rejected_s, kept_s = _times_of_gross_residuals(problem, trial, index)
        what = f"of the {name.replace('_', ' ')} measurements"
        if rejected_s:
            warn(
                f"The fit rejects {len(rejected_s):,} {what} as over {GROSS_M / 1e3:g} km from its orbit. "
                f"The first is at {(trial.orbit.epoch + min(rejected_s)).iso()} UTC."
            )
        if kept_s and not measurements.has_stated_errors and kind.rms <= _LARGE_M:  # the others have been judged
            warn(
                f"The fit keeps {len(kept_s):,} {what} that are over {GROSS_M / 1e3:g} km from its orbit, the first at "
                f"{(trial.orbit.epoch + min(kept_s)).iso()} UTC. Unless they are that noisy, its formal error is too "
                "small. Is a row or a time wrong, is a force missing, or are there several burns?"
            )


def _times_of_gross_residuals(problem: Problem, trial: Trial, kind: int) -> tuple[list[float], list[float]]:
    """Return the times of one kind's residuals of over a kilometre: those that are rejected, and those kept."""
    rejected_s, kept_s = [], []
    for rows in all_rows(problem, trial, kind, sample=False):
        is_gross = np.linalg.norm(rows.residual, axis=1) > GROSS_M
        is_rejected = trial.screens[kind].weights(sizes_of(rows)) < 0.5
        rejected_s += rows.seconds[is_gross & is_rejected].tolist()
        kept_s += rows.seconds[is_gross & ~is_rejected].tolist()
    return rejected_s, kept_s
