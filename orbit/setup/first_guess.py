"""A fit's first guess: the one that is given, one from positions, or the best of a search."""

import math
from dataclasses import replace

from orbit.diagnostics import NotConverged, warn
from orbit.estimation.initial.equations import STATE_UNITS
from orbit.estimation.initial.finder import Search, search
from orbit.estimation.initial.gibbs import first_guess
from orbit.estimation.problem import Problem, Span
from orbit.numerics.arrays import Floats
from orbit.scenario.schema import Scenario
from orbit.setup.problem import Data, build_problem, given_state

_ALIKE = 12.0  # a lead in χ² that is still within chance: odds of 400 to 1
_MOST_RMS_TO_FIT = 100.0


def best_state(settings: Scenario, data: Data) -> tuple[float, Floats]:
    """A first guess for a fit."""
    found, _ = search_orbits(settings, data, data.span[0])
    best = found.candidates[0] if found.candidates else None
    if best and best.refined and settings.initial.accept_rms < max(best.weighted_rms.values()) < _MOST_RMS_TO_FIT:
        warn(f"The first guess is doubtful: {best.objection}. Are the deviations too small, or is there a bias?")
    elif not best or best.objection:
        raise NotConverged(f"{verdict_of(found)} `orbit initial` lists what was tried; [fit.initial] gives a guess.")
    if rival_count(found):
        warn(f"{verdict_of(found)} The fit takes the first; `orbit initial` lists them, and [fit.initial] chooses.")
    return found.t, best.state


def search_orbits(settings: Scenario, data: Data, report_s: float) -> tuple[Search, dict[float, Problem]]:
    untied = settings.fit.apriori.model_copy(update=dict.fromkeys(("position_sigma_m", "velocity_sigma_m_s")))
    free, problems = settings.model_copy(update={"fit": settings.fit.model_copy(update={"apriori": untied})}), {}

    def pose(t: float) -> Problem:
        own = [unknown._replace(is_considered=False) for unknown in data.own]  # or they would spoil the residuals
        problems[t] = replace(build_problem(free, data, t, STATE_UNITS, (report_s, report_s)), own=own)
        return problems[t]

    given = settings.initial.guess or settings.fit.initial
    guess = given_state(given, settings, data.epoch, must_clear=False) if given else None
    return search(data.series, data.epoch, pose, settings.initial, guess), problems


def rival_count(found: Search) -> int:
    return sum(other.chi_square < found.accepted[0].chi_square + _ALIKE for other in found.accepted[1:])


def verdict_of(found: Search) -> str:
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
    if rivals := rival_count(found):
        return f"The data cannot tell the first {rivals + 1} solutions apart. Angles, or another observer, could."
    return (
        "The first solution is the only one that fits." if len(found.accepted) == 1 else "The first fits clearly best."
    )


def problem_with_first_guess(settings: Scenario, data: Data, reach: Span) -> Problem:
    """The problem, with the first guess that is given, or else one from the data."""
    if settings.fit.initial:
        return build_problem(settings, data, *given_state(settings.fit.initial, settings, data.epoch), reach)
    if data.rough_positions:
        return build_problem(settings, data, *first_guess(*data.rough_positions()), reach)
    return replace(build_problem(settings, data, *best_state(settings, data), reach), first_reach_s=math.inf)
