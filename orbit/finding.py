"""`orbit initial`: every orbit that some tracking data allows, without a good guess."""

import math
import textwrap
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from orbit.arrays import Floats
from orbit.constants import DAY_S, EARTH_GM_M3_S2
from orbit.diagnostics import InputError, NotConverged, warn
from orbit.estimation.initial.equations import STATE_UNITS
from orbit.estimation.initial.finder import Search, search
from orbit.estimation.initial.loops import Loop
from orbit.estimation.initial.screening import Candidate
from orbit.estimation.problem import Problem
from orbit.posing import Data, fit_settings, gathered, given_state, posed
from orbit.propagation.elements import elements_of
from orbit.propagation.kepler import two_body_states
from orbit.propagation.propagator import PropagationFailed
from orbit.scenario.loading import Overrides, Source, paths_of
from orbit.scenario.orbit_table import ELEMENT_KEYS
from orbit.scenario.schema import Scenario
from orbit.truth import element_keys, epoch_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALIKE = 12.0  # a lead in χ² that is still within chance: odds of 400 to 1
_MOST_RMS_TO_FIT = 100.0
_MOST_PRINTED, _MOST_PLOTTED = 12, 3


@dataclass(frozen=True)
class Solution:
    """Osculating elements in GCRF. A hyperbola has a negative `a_km` and no mean anomaly."""

    a_km: float
    e: float
    i_deg: float
    raan_deg: float
    argp_deg: float
    mean_anomaly_deg: float
    accepted: bool
    reason: str
    refined: bool  # by the full models on all the data; if not, all here is of the two-body orbit
    chi_square: float
    weighted_rms: dict[str, float]  # by type of measurement
    residual_rms: dict[str, float]  # in each type's own unit
    position_sigma_m: float  # formal, at the epoch
    two_body: dict[str, float]  # the elements before refinement
    origin: str


@dataclass(frozen=True)
class InitialOrbits:
    """Printing it gives the command's report."""

    epoch: str  # UTC
    solutions: list[Solution]  # best first
    ambiguous: bool
    verdict: str
    chosen: list[str]  # the six measurements
    loops: int

    def __str__(self) -> str:
        lines = [
            textwrap.fill(f"Followed {self.loops} loops for {', '.join(self.chosen)}.", 100),
            "",
            f"Elements at {self.epoch} UTC",
        ]
        lines.append("   " + "".join(f"{key:>{max(len(key) + 2, 11)}}" for key in ELEMENT_KEYS) + f"{'χ²':>10}")
        shown = self.solutions[: max(_MOST_PRINTED, sum(one.accepted for one in self.solutions))]
        for number, one in enumerate(shown, 1):
            cells = (f"{getattr(one, key):{max(len(key) + 2, 11)}.{5 if key == 'e' else 3}f}" for key in ELEMENT_KEYS)
            residuals = ", ".join(f"{name} {round(value, 2):.3g}" for name, value in one.weighted_rms.items())
            lines += [
                f"{number:3}{''.join(cells)}{round(one.chi_square, 2):10.3g}",
                f"      {one.reason}; weighted RMS: {residuals}",
            ]
        if more := len(self.solutions) - len(shown):
            lines.append(f"      and {more} more that are rejected; --json lists them")
        return "\n".join([*lines, "", self.verdict])


def initial(
    tracking: Source | Sequence[Source],
    *,
    scenario: Source,
    plot: Source | None = None,
    overrides: Overrides | None = None,
    overwrite: bool = False,
) -> InitialOrbits:
    """Find the orbits that fit one or more TDMs. The scenario gives the observers and models; its orbit is not read."""
    paths = paths_of(tracking)
    with ExitStack() as stack:
        settings = fit_settings(paths, scenario, overrides)
        data = gathered(paths, settings, stack)
        if data.rough_positions:
            raise InputError(
                "Only a TDM will do. From positions or GPS signals, `orbit fit` finds its own first guess."
            )
        if plot is not None:
            from orbit.figures import figure

            drawing = stack.enter_context(figure(plot, overwrite))
        t = epoch_of(settings) - data.epoch if settings.time.epoch else math.inf
        t = t if data.span[0] - DAY_S <= t <= data.span[1] + DAY_S else data.span[0]
        found, problems = _searched(settings, data, t)
        if plot is not None:
            _draw(found, drawing)
    solutions = [_solution(candidate, problems[found.t], t) for candidate in found.candidates]
    chosen = [f"{name} at {(seconds - t) / 60:.5g} min" for name, seconds in found.rows]
    return InitialOrbits(
        (data.epoch + t).iso(decimals=3), solutions, _rivals(found) > 0, _verdict(found), chosen, len(found.loops)
    )


def best_state(settings: Scenario, data: Data) -> tuple[float, Floats]:
    """A first guess for a fit."""
    found, _ = _searched(settings, data, data.span[0])
    best = found.candidates[0] if found.candidates else None
    if best and best.refined and settings.initial.accept_rms < max(best.weighted_rms.values()) < _MOST_RMS_TO_FIT:
        warn(f"The first guess is doubtful: {best.objection}. Are the deviations too small, or is there a bias?")
    elif not best or best.objection:
        raise NotConverged(f"{_verdict(found)} `orbit initial` lists what was tried; [fit.initial] gives a guess.")
    if _rivals(found):
        warn(f"{_verdict(found)} The fit takes the first; `orbit initial` lists them, and [fit.initial] chooses.")
    return found.t, best.state


def _searched(settings: Scenario, data: Data, report_s: float) -> tuple[Search, dict[float, Problem]]:
    untied = settings.fit.apriori.model_copy(update=dict.fromkeys(("position_sigma_m", "velocity_sigma_m_s")))
    free, problems = settings.model_copy(update={"fit": settings.fit.model_copy(update={"apriori": untied})}), {}

    def pose(t: float) -> Problem:
        own = [unknown._replace(is_considered=False) for unknown in data.own]  # or they would spoil the residuals
        problems[t] = replace(posed(free, data, t, STATE_UNITS, (report_s, report_s)), own=own)
        return problems[t]

    given = settings.initial.guess or settings.fit.initial
    guess = given_state(given, settings, data.epoch, must_clear=False) if given else None
    return search(data.series, data.epoch, pose, settings.initial, guess), problems


def _rivals(found: Search) -> int:
    return sum(other.chi_square < found.accepted[0].chi_square + _ALIKE for other in found.accepted[1:])


def _verdict(found: Search) -> str:
    if not found.candidates:
        return "No orbit fits the data: no curve reaches the measurements. Check their units, observers and times."
    if not found.accepted:
        best = found.candidates[0]
        advice = ""
        if best.refined:
            advice = (
                " A manoeuvre would do that: try a part of the data, with fit.start_days and fit.span_days."
                " Or, if the deviations are too small, raise them or initial.accept_rms."
            )
        return f"No orbit fits the data. The best of {len(found.candidates)} is rejected: {best.objection}.{advice}"
    if rivals := _rivals(found):
        return f"The data cannot tell the first {rivals + 1} solutions apart. Angles, or another observer, could."
    return (
        "The first solution is the only one that fits." if len(found.accepted) == 1 else "The first fits clearly best."
    )


def _solution(candidate: Candidate, problem: Problem, t: float) -> Solution:
    (two_body,) = two_body_states(candidate.two_body, np.array([t - candidate.t]))
    state, sigma_m, at, moving = two_body, math.nan, np.array([t]), len(problem.motion.unknowns)
    if candidate.refined:
        with suppress(PropagationFailed):
            orbit = problem.motion.orbit(candidate.refined.trial.values[:moving], (t, t))
            state = orbit.states(at)[0]
            sigma_m = float(np.linalg.norm(orbit.partials(at)[0, :3] @ candidate.refined.inverse_root[:moving]))
    return Solution(
        **element_keys(elements_of(state, EARTH_GM_M3_S2)),
        accepted=candidate.objection is None,
        reason=f"rejected: {candidate.objection}" if candidate.objection else "accepted: it fits all the data",
        refined=math.isfinite(sigma_m),
        chi_square=candidate.chi_square,
        weighted_rms=candidate.weighted_rms,
        residual_rms=candidate.rms,
        position_sigma_m=sigma_m,
        two_body=element_keys(elements_of(two_body, EARTH_GM_M3_S2)),
        origin=candidate.origin,
    )


def _draw(found: Search, drawing: "Figure") -> None:
    """As in the paper's figures: the first loop, and the next few that reach an accepted orbit first."""
    shown, missing = list[Loop](), [candidate.two_body for candidate in found.accepted]
    for loop in found.loops:
        left = [state for state in missing if not any(np.allclose(state, one, atol=1e4) for one in loop.solutions)]
        shown += [loop] * (not shown or len(left) < len(missing))
        missing = left
    drawing.set_size_inches(12, 4.6)
    for axis, panel in enumerate(drawing.subplots(1, 3, sharex=True)):
        for k, loop in enumerate(shown[:_MOST_PLOTTED]):
            panel.plot(
                loop.lambdas, loop.states[:, axis] / 1e3, color=f"C{9 * k % 11}", linewidth=1, label=f"loop {k + 1}"
            )
        panel.plot(0, found.loops[0].start[axis] / 1e3, "ks", label="the first guess")
        panel.axvline(1, color="grey", linewidth=0.6)
        panel.set(xlabel="λ", ylabel=f"{'xyz'[axis]} in GCRF, half way through the six (km)", ylim=panel.get_ylim())
        for accepted, style, label in ((False, "C3x", "rejected"), (True, "C2o", "accepted")):
            places = [one.two_body[axis] / 1e3 for one in found.candidates if (one.objection is None) == accepted]
            panel.plot([1] * len(places), places, style, label=label)
        panel.grid(alpha=0.25)
    drawing.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=6)
