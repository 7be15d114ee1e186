"""A fit's problem with the burns that a search finds."""

import functools
from dataclasses import replace

import numpy as np

from orbit.constants import DAY_S, EARTH_GM_M3_S2
from orbit.earth.bodies import MOON_GM_M3_S2, moon_states, tabulate_bodies
from orbit.earth.time import Instant
from orbit.estimation.burns.search import FoundBurns, find_burns
from orbit.estimation.problem import Problem, Span
from orbit.forces.burn import BURN_PREFIX, Burn
from orbit.numerics.arrays import Floats
from orbit.numerics.vectors import Vector
from orbit.propagation.elements import elements_of, period_s
from orbit.propagation.near_moon import SPHERE_OF_INFLUENCE_M
from orbit.scenario.schema import Scenario
from orbit.setup.measurements import FitData
from orbit.setup.problem import build_problem

_MILLISECONDS = 3  # the decimals of a found burn's times
_LONGEST_PERIOD_S = 2 * DAY_S  # of a wider orbit, so much counts as a revolution


def with_found_burns(problem: Problem, settings: Scenario, data: FitData, reach: Span) -> tuple[Problem, Floats]:
    """Return a problem that also solves for the unlisted burns in its data, and values that roughly fit it all."""
    t = problem.motion.t
    first_guess = np.array([unknown.value for unknown in problem.unknowns[:6]])
    fit = settings.fit.without_empirical()
    for_search = settings.model_copy(update={"fit": fit})  # empirical accelerations would hide part of a burn

    def problem_with(found: FoundBurns) -> Problem:
        """Return the search's problem with some burns."""
        searched = build_problem(for_search, data, t, first_guess, data.span, _as_burns(found, settings, data))
        return replace(searched, first_reach_s=problem.first_reach_s)

    found, rough_values = find_burns(problem_with, functools.partial(_period_s, data.epoch + t))
    burns = [
        burn._replace(sigma_m_s=_vector(sigma_m_s), tie_m_s=_vector(tie_m_s))
        for burn, sigma_m_s, tie_m_s in zip(
            _as_burns(found, settings, data), found.sigma_m_s, found.tie_m_s, strict=True
        )
    ]
    whole = build_problem(settings, data, t, first_guess, reach, burns)
    return whole, np.array([rough_values.get(unknown.name, unknown.value) for unknown in whole.unknowns])


def _period_s(instant: Instant, state: Floats) -> float:
    """Return the length of one revolution: about the Moon within its sphere of influence, and else about the Earth."""
    from_moon = state - moon_states(tabulate_bodies(instant, 0.0, 0.0, None), np.zeros(1))[0]
    gm = EARTH_GM_M3_S2
    if np.linalg.norm(from_moon[:3]) < SPHERE_OF_INFLUENCE_M:
        state = from_moon
        gm = MOON_GM_M3_S2
    a_m = elements_of(state, gm).a
    if not a_m > 0:
        return _LONGEST_PERIOD_S
    return min(period_s(a_m, gm), _LONGEST_PERIOD_S)


def _as_burns(found: FoundBurns, settings: Scenario, data: FitData) -> list[Burn]:
    """Return found burns as the forces take them, numbered on from the listed ones."""
    burns = []
    for place, timing in enumerate(found.timings):
        name = f"{BURN_PREFIX}{len(settings.manoeuvres) + place + 1}"
        start = data.epoch + round(timing.start_s, _MILLISECONDS)
        duration_s = round(timing.duration_s, _MILLISECONDS)
        burns.append(Burn(name, start, duration_s, _vector(found.dv_m_s[place]), is_found=True))
    return burns


def _vector(row: Floats) -> Vector:
    """Return a row of three as plain numbers."""
    radial, along_track, cross_track = row.tolist()
    return radial, along_track, cross_track
