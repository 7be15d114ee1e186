"""The search: choose six measurements, follow curves to their solutions, and screen those by all the data."""

import functools
import itertools
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from orbit.earth.time import Instant
from orbit.estimation.initial.equations import STATE_UNITS
from orbit.estimation.initial.guesses import any_orbits, rough_states
from orbit.estimation.initial.loops import Loop, homotopy_of, loops
from orbit.estimation.initial.reduction import Pool, Reduced, best_six, pool_of, reduced, windows
from orbit.estimation.initial.screening import Candidate, Judge
from orbit.estimation.problem import Problem
from orbit.numerics.arrays import Booleans, Floats
from orbit.propagation.kepler import two_body_states
from orbit.scenario.tracking_tables import Initial
from orbit.tracking.series import Series

_ANGLE_TRIALS, _LOOPS_PER_GUESS, _MOST_REFINED, _CHOICES = 12, 16, 40, 4
_LEAST_GUESSES = 6  # so that a first solution that passes does not hide a better one
_SAME = 1e-3  # two states, in the equations' units: 10 km

_NEAR = "a state that nearly fits"
_FROM_RANGES_AND_ANGLES = "ranges and angles"

Guess = tuple[float, Floats]


@dataclass
class Search:
    """With one choice of six measurements."""

    t: float
    rows: list[tuple[str, float]]  # each one's type and time
    loops: list[Loop] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)

    @property
    def accepted(self) -> list[Candidate]:
        return [candidate for candidate in self.candidates if candidate.objection is None]


def search(
    every: list[Series], epoch: Instant, pose: Callable[[float], Problem], settings: Initial, guess: Guess | None
) -> Search:
    """The first choice of six that gives an acceptable orbit, or else the best. `pose` takes the state's time."""
    pool, failed = pool_of(every), []
    choices = {tuple(best_six(pool, window, variant)): window for variant in range(2) for window in windows(pool)}
    for rows, window in list(choices.items())[:_CHOICES]:
        span = float(pool.seconds[window].min()), float(pool.seconds[window].max())
        t = float(np.mean(pool.seconds[list(rows)][[0, -1]]))
        result = Search(t, [(pool.series[pool.source[k]].type_name, float(pool.seconds[k])) for k in rows])
        judge = Judge.of(pose(t), every, epoch, span, settings.accept_rms)
        with np.errstate(all="ignore"):
            six = reduced(pool, np.array(rows), t)
            starts = itertools.chain(
                _starts(pool, window, t, guess), (("an arbitrary orbit", x) for x in any_orbits(six))
            )
            _explore(result, six, starts, judge, settings)
        result.candidates.sort(key=functools.partial(_rank, result.loops[0].start))
        if result.accepted:
            return result
        failed.append(result)
        logging.getLogger("orbit").info("No orbit is accepted yet, after %s loops.", sum(len(s.loops) for s in failed))
    return min(
        failed, key=lambda one: min((_rank(STATE_UNITS, c)[:3] for c in one.candidates), default=(True, True, 1e308))
    )


def _rank(start: Floats, candidate: Candidate) -> tuple[bool, bool, float, float]:
    """Of solutions that fit alike, the one nearest to the first guess comes first."""
    misfit = round(float(np.nan_to_num(candidate.chi_square, nan=1e300)), 2)
    apart = float(np.linalg.norm((candidate.state - start) / STATE_UNITS))
    return candidate.objection is not None, not candidate.refined, misfit, apart


def _starts(pool: Pool, window: Booleans, t: float, guess: Guess | None) -> Iterator[tuple[str, Floats]]:
    if guess is not None:
        yield "the guess", two_body_states(guess[1], np.array([t - guess[0]]))[0]
    for states in itertools.islice(rough_states(pool, window, t), _ANGLE_TRIALS):
        yield from ((_FROM_RANGES_AND_ANGLES, state) for state in states)


def _explore(
    result: Search, six: Reduced, starts: Iterator[tuple[str, Floats]], judge: Judge, settings: Initial
) -> None:
    seen, refinements = [np.full(6, np.inf)], 0
    for count, (name, start) in enumerate(starts, 1):
        room = min(_LOOPS_PER_GUESS, settings.max_loops - len(result.loops))
        network = list(itertools.islice(loops(homotopy_of(six.six, six.values, six.periods, start), start), room))
        result.loops += network
        looked = []
        for origin, state in _states(network, name, start, six.mirror):
            if np.abs((np.array(seen) - state) / STATE_UNITS).max(axis=1).min() > _SAME:
                seen.append(state)
                looked.append(judge.first_look(state, origin))
        for candidate in sorted(looked, key=lambda candidate: candidate.misfit):
            if candidate.objection is None:
                refinements += 1
                too_many = replace(candidate, objection="too many others were refined before it")
                candidate = judge.refined(candidate) if refinements <= _MOST_REFINED else too_many
            _add(result.candidates, candidate)
        # With six measurements and no more, every solution fits: only a long search can tell that none is missed.
        is_checked = sum(len(series.seconds) for series in judge.series) > 6
        if len(result.loops) >= settings.max_loops or (is_checked and count >= _LEAST_GUESSES and result.accepted):
            return


def _states(network: list[Loop], name: str, start: Floats, mirror: Floats | None) -> Iterator[tuple[str, Floats]]:
    found = [(f"a loop from {name}", state) for loop in network for state in loop.solutions]
    found += [(_NEAR, state) for loop in network for state in loop.near_misses]
    yield from found
    if mirror is not None:
        flip = np.kron(np.eye(2), np.eye(3) - 2 * np.outer(mirror, mirror))
        yield from ((_NEAR if origin == _NEAR else "a mirror image", flip @ state) for origin, state in found)
    if name == _FROM_RANGES_AND_ANGLES:
        yield _NEAR, start


def _add(candidates: list[Candidate], new: Candidate) -> None:
    """What is not a solution of the six is kept only if it leads to an orbit. Two may refine to the same one."""
    if new.origin == _NEAR and new.objection:
        return
    for k, old in enumerate(candidates):
        if old.refined and new.refined:
            apart = np.linalg.lstsq(old.refined.inverse_root[:6], new.state - old.state, rcond=None)[0]
            if np.linalg.norm(apart) < 1 or np.abs((new.state - old.state) / STATE_UNITS).max() < 1e-6:
                candidates[k] = new if old.origin == _NEAR else old
                return
    candidates.append(new)
