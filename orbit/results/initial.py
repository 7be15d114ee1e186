"""The initial orbits that a search has found: their report and their plot."""

import math
import textwrap
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from orbit.constants import EARTH_GM_M3_S2
from orbit.estimation.initial.finder import Search
from orbit.estimation.initial.loops import Loop
from orbit.estimation.initial.screening import Candidate
from orbit.estimation.problem import Problem
from orbit.propagation.elements import elements_of
from orbit.propagation.kepler import two_body_states
from orbit.propagation.propagator import PropagationFailed
from orbit.scenario.orbit_table import ELEMENT_KEYS
from orbit.setup.truth import element_keys

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def solution_of(candidate: Candidate, problem: Problem, t: float) -> Solution:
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


def draw_loops(found: Search, drawing: "Figure") -> None:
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
