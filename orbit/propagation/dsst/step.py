"""One step of the mean elements, by Gauss-Legendre collocation on four stages.

J2's secular drift is nearly the whole of the rates, and is cheap. So a step is settled with that, while the rest of the
rates, the remainder, is held. The forces are then averaged at the stages, and the step is settled again. That is
repeated only if the stages moved far.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre, polynomial

from orbit.constants import DAY_S
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel
from orbit.propagation.dsst.averaging import mean_rates
from orbit.propagation.dsst.bulge import secular_rates
from orbit.propagation.dsst.forces import AveragedForces
from orbit.propagation.dsst.samples import Background, Revolutions, central_field
from orbit.propagation.elements import period_s
from orbit.propagation.equinoctial import ELEMENT_COUNT, LONGITUDE, A, H, perigee_height_m

_STAGE_COUNT = 4
_ROOTS, _WEIGHTS = legendre.leggauss(_STAGE_COUNT)
_FRACTIONS = (_ROOTS + 1) / 2  # of the step, at each stage
_SHARES = np.append(0.0, np.cumsum(_WEIGHTS / 2))
_WINDOWS = np.column_stack([_SHARES[:-1], _SHARES[1:]])  # the part of the step that each stage stands for
_LAGRANGE: Floats = np.linalg.inv(polynomial.polyvander(_FRACTIONS, _STAGE_COUNT - 1)).astype(float)  # [power, stage]

_SWEEPS = 10  # of the secular drift; each gains a factor of twenty or more
_MOST_AVERAGINGS = 8
_SETTLED = 2e-6  # the most by which a stage's slow elements may move after an averaging, with a in units of itself
_SETTLED_RAD = 2e-4  # and its mean longitude, on which only the resonant terms depend

# The most that one step may change. If one revolution changes more, the forces cannot be averaged over it.
_MOST_OF_A = 0.01
_MOST_OF_E = 0.02
_MOST_OF_PERIGEE = 0.05  # of its height above _AIR_BASE_M: about a quarter of the air's scale height
_AIR_BASE_M = 80e3
_LOW_PERIGEE_M = 500e3  # above this height, that last limit is not needed
LOWEST_PERIGEE_M = 120e3  # below this one, the spacecraft may come down on any revolution


class MeanStep(NamedTuple):
    """A step of the mean elements, which are a polynomial in time. One that goes backwards has a negative length."""

    start_s: float
    length_s: float
    elements: Floats  # at the start
    rates: Floats  # a row for each stage
    remainder: Floats  # the mean over the step of what the rates have beside J2's drift


@inline
def _advance(step: MeanStep, fraction: float, elements: Floats) -> None:
    """Fill in the elements at a fraction of a step: the start, plus the integral of the rates' polynomial."""
    for element in range(ELEMENT_COUNT):
        elements[element] = step.elements[element]
    for stage in range(_STAGE_COUNT):
        integral = 0.0
        for power in range(_STAGE_COUNT - 1, -1, -1):
            integral = (integral + _LAGRANGE[power, stage] / (power + 1)) * fraction
        for element in range(ELEMENT_COUNT):
            elements[element] += step.length_s * integral * step.rates[stage, element]


@kernel
def elements_at(step: MeanStep, seconds: Floats) -> Floats:
    """Return a row of mean elements for each of some times within a step."""
    elements = np.empty((len(seconds), ELEMENT_COUNT))
    for row in range(len(seconds)):
        _advance(step, (seconds[row] - step.start_s) / step.length_s, elements[row])
    return elements


def rates_at(step: MeanStep, seconds: Floats) -> Floats:
    """Return a row of their rates."""
    fractions = (seconds - step.start_s) / step.length_s
    weights = polynomial.polyval(fractions, _LAGRANGE)  # [stage, time]
    rates: Floats = (weights[:, :, None] * step.rates[:, None]).sum(axis=0)
    return rates


@kernel
def _remainders(background: Background, revolutions: Revolutions, rates: Floats) -> Floats:
    """Return each revolution's rates less J2's drift."""
    drifts = np.empty_like(rates)
    for row, t in enumerate(revolutions.seconds):
        secular_rates(revolutions.elements[row], central_field(background, t), background.sense, drifts[row])
    return rates - drifts


@kernel
def _settle(background: Background, step: MeanStep, remainders: Floats, stages: Revolutions) -> bool:
    """Solve for a step's rates and stages, in place, with these remainders. Returns whether the stages hardly moved."""
    before = stages.elements.copy()
    fields = [central_field(background, t) for t in stages.seconds]
    for _ in range(_SWEEPS):
        for stage in range(_STAGE_COUNT):
            secular_rates(stages.elements[stage], fields[stage], background.sense, step.rates[stage])
            for element in range(ELEMENT_COUNT):
                step.rates[stage, element] += remainders[stage, element]
        for stage in range(_STAGE_COUNT):
            _advance(step, _FRACTIONS[stage], stages.elements[stage])

    is_settled = True
    for element in range(ELEMENT_COUNT):
        tolerance = _SETTLED_RAD if element == LONGITUDE else _SETTLED
        if element == A:
            tolerance *= step.elements[A]
        step.remainder[element] = 0.0
        for stage in range(_STAGE_COUNT):
            step.remainder[element] += _WEIGHTS[stage] / 2 * remainders[stage, element]
            is_settled &= abs(stages.elements[stage, element] - before[stage, element]) < tolerance
    return is_settled


def _longest_step_s(elements: Floats, remainder: Floats) -> float:
    """Return the time in which some rates change an orbit by as much as one step may."""
    a, k, h = elements[: H + 1].tolist()
    a_rate, k_rate, h_rate = remainder[: H + 1].tolist()
    e = math.hypot(k, h)
    e_rate = (k * k_rate + h * h_rate) / e if e else math.hypot(k_rate, h_rate)
    steps_per_s = max(abs(a_rate) / (_MOST_OF_A * a), abs(e_rate) / _MOST_OF_E)
    height_m = perigee_height_m(elements)
    if height_m < _LOW_PERIGEE_M:
        perigee_rate = a_rate * (1 - e) - a * e_rate
        steps_per_s = max(steps_per_s, abs(perigee_rate) / (_MOST_OF_PERIGEE * (height_m - _AIR_BASE_M)))
    return 1 / steps_per_s if steps_per_s else math.inf


def _remainder_now(forces: AveragedForces, t: float, elements: Floats) -> Floats:
    """Return the remainder at one instant."""
    now = Revolutions(np.array([t]), elements[None])
    rates = mean_rates(forces, forces.during(t, t, elements), now, np.array([[t, t]]))
    remainder: Floats = _remainders(forces.background, now, rates)[0]
    return remainder


def _solve_step(
    forces: AveragedForces, t: float, length_s: float, elements: Floats, remainder: Floats
) -> MeanStep | None:
    """Return a step of a given length, from a guess of its remainder; or None if it does not settle above the air."""
    background = forces.background
    acting = forces.during(t, t + length_s, elements)
    windows_s = np.sort(t + length_s * _WINDOWS)
    step = MeanStep(t, length_s, elements, np.empty((_STAGE_COUNT, ELEMENT_COUNT)), np.empty(ELEMENT_COUNT))
    stages = Revolutions(t + length_s * _FRACTIONS, elements[None].repeat(_STAGE_COUNT, axis=0))
    _settle(background, step, remainder[None].repeat(_STAGE_COUNT, axis=0), stages)
    for _ in range(_MOST_AVERAGINGS):
        if not perigee_height_m(stages.elements[-1]) > _AIR_BASE_M:
            return None
        rates = mean_rates(forces, acting, stages, windows_s)
        if _settle(background, step, _remainders(background, stages, rates), stages):
            return step
    return None


def take_step(
    forces: AveragedForces, t: float, elements: Floats, direction: float = 1.0, remainder: Floats | None = None
) -> MeanStep | None:
    """Return the step from some mean elements, forwards or (with −1) backwards; or None if they change too fast.

    It lasts a day, or less while the orbit decays fast. `remainder` is that of the step before, if there was one.
    """
    if not perigee_height_m(elements) > LOWEST_PERIGEE_M:
        return None
    if remainder is None:
        remainder = _remainder_now(forces, t, elements)
    revolution_s = period_s(elements[A], forces.background.gm)
    longest_s = _longest_step_s(elements, remainder)
    while longest_s >= revolution_s:
        length_s = min(longest_s, DAY_S)
        step = _solve_step(forces, t, direction * length_s, elements, remainder)
        if step is not None:
            return step
        longest_s = length_s / 2
    return None
