"""The short-period terms η₂ over one step, by Fourier analysis of the rates of y.

Beside their mean, those rates are a sum of terms c(t)·exp(i(j·u − m·γ)), with the angles of `resonance.py`. Each gives
a term b(t)·exp(i(j·u − m·γ)) of η₂, for which

    db/dt + iν·b = J·b + c,

where ν is the rate of the phase, and J the Jacobian of J2's secular drift. The amplitudes c are found at five instants
of the step, and b as a polynomial through those. So the Moon's motion and the orbit's own turning are allowed for.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from orbit.constants import EARTH_SPIN_RAD_S
from orbit.numerics.arrays import Array, Floats, Integers
from orbit.numerics.compiled import inline, kernel
from orbit.numerics.trigonometry import cos_sin
from orbit.numerics.vectors import dot, load
from orbit.propagation.dsst.bulge import drift_of, secular_rates
from orbit.propagation.dsst.forces import AveragedForces, StepForces
from orbit.propagation.dsst.grids import fourier_grid, fourier_size
from orbit.propagation.dsst.resonance import resonances
from orbit.propagation.dsst.samples import COASTING, Background, Revolutions, Samples, central_field, sample
from orbit.propagation.dsst.step import MeanStep, elements_at, rates_at
from orbit.propagation.equinoctial import ELEMENT_COUNT, LONGITUDE, A, ellipse_of

_INSTANT_COUNT = 5
_OFFSETS = (
    -np.cos(np.pi * np.arange(_INSTANT_COUNT) / (_INSTANT_COUNT - 1)) / 2
)  # Chebyshev's, in steps from the middle
_MIDDLE = _INSTANT_COUNT // 2
_TO_POWERS: Floats = np.linalg.inv(polynomial.polyvander(_OFFSETS, _INSTANT_COUNT - 1)).astype(float)
_DERIVATIVE: Array = polynomial.polyval(_OFFSETS, polynomial.polyder(_TO_POWERS)).T.copy()  # from values to slopes
_COEFFICIENT_COUNT = _INSTANT_COUNT * ELEMENT_COUNT

_SMALLEST_M = 1e-3  # of a term that is kept
_MOST_SWEEPS = 10
_SLOWEST_RAD_S = 1e-6  # keeps a divisor from zero. So slow a term is wholly in the mean rates
_NUDGE = 1e-7  # for J, with a in units of itself


class ShortPeriods(NamedTuple):
    """The terms of η₂ over one step."""

    middle_s: float
    length_s: float
    node_rate: float  # at which the origin of u drifts in mean longitude
    earth_rate: float  # of γ
    multiples: Integers  # j
    orders: Integers  # m
    amplitudes: Floats  # [term, real or imaginary, power of the offset and element]


@kernel
def _node_rate(background: Background, t: float, elements: Floats) -> float:
    """Return the rate at which J2 turns the node."""
    return drift_of(ellipse_of(elements, background.gm, background.sense), central_field(background, t)).node


@kernel
def _drift_jacobians(background: Background, seconds: Floats, elements: Floats) -> Floats:
    """Return J for each row of elements, by differences. Nothing depends on the mean longitude."""
    jacobians = np.empty((len(seconds), ELEMENT_COUNT, LONGITUDE))
    rates = np.empty(ELEMENT_COUNT)
    nudged_rates = np.empty(ELEMENT_COUNT)
    for row in range(len(seconds)):
        field = central_field(background, seconds[row])
        secular_rates(elements[row], field, background.sense, rates)
        for by in range(LONGITUDE):
            nudge = _NUDGE * elements[row, A] if by == A else _NUDGE
            nudged = elements[row].copy()
            nudged[by] += nudge
            secular_rates(nudged, field, background.sense, nudged_rates)
            for element in range(ELEMENT_COUNT):
                jacobians[row, element, by] = (nudged_rates[element] - rates[element]) / nudge
    return jacobians


@kernel
def _rates_by_order(samples: Samples, by_order: Array, others: Floats) -> Array:
    """Return the rates of y as [order, element, point]. Order 0 is real, and has the other forces too."""
    rates = np.empty((len(by_order), ELEMENT_COUNT, len(others)), np.complex128)
    for point in range(len(others)):
        for element in range(ELEMENT_COUNT):
            x, y, z = response = load(samples.responses[point], element)
            for m in range(len(by_order)):
                field = by_order[m, point]
                real = x * field[0].real + y * field[1].real + z * field[2].real
                rates[m, element, point] = complex(real, x * field[0].imag + y * field[1].imag + z * field[2].imag)
            without_field = dot(response, load(others, point)) + samples.responses[point, element, COASTING]
            rates[0, element, point] = rates[0, element, point].real + without_field
    return rates


def _spectrum(
    forces: AveragedForces, acting: StepForces, now: Revolutions, origin: float, size: tuple[int, int]
) -> Array:
    """Return the amplitudes c at one instant, as [m, element, j], without what the mean rates have.

    `origin` is the mean longitude at which u is zero, and γ is zero. A negative j counts from the end.
    """
    point_count, highest_order = size
    t = float(now.seconds[0])
    points = fourier_grid(t, origin, point_count)
    samples = sample(forces.background, now, points)
    others = forces.smooth_accelerations(acting.smooth, now, points, samples)
    for force in acting.edged:
        others += forces.edged_accelerations(force, now, np.array([[t, t]]), points, samples)
    by_order = forces.field_accelerations(acting.field, np.ones(highest_order + 1, bool), now, points, samples)
    spectrum: Array = np.fft.fft(_rates_by_order(samples, by_order, others), norm="forward")

    spectrum[0, :, : point_count // 2] *= 2  # order 0 is real, so its negative j can join the positive ones
    spectrum[0, :, point_count // 2 :] = 0
    found = resonances(forces.background, now)
    orders = np.arange(highest_order + 1)
    spectrum[orders, :, found.multiples[0, orders] % point_count] *= 1 - found.shares[0, orders, None]
    return spectrum


@inline
def _size_m(terms: Array, a: float) -> float:
    """Return about how far some terms of the six elements move the spacecraft."""
    size_m = abs(terms[A].real) + abs(terms[A].imag)
    for element in range(A + 1, ELEMENT_COUNT):
        size_m = max(size_m, a * (abs(terms[element].real) + abs(terms[element].imag)))
    return float(size_m)


@kernel
def _large_terms(spectrum: Array, a: float, orbit_rate: float, earth_rate: float) -> tuple[Integers, Integers]:
    """Return the j and the m of the terms that count."""
    order_count, _, point_count = spectrum.shape
    multiples = np.empty(order_count * point_count, np.int64)
    orders = np.empty_like(multiples)
    count = 0
    for m in range(order_count):
        for j in range(1 - point_count // 2, point_count // 2):
            rate = max(abs(j * orbit_rate - m * earth_rate), _SLOWEST_RAD_S)
            through_a = 1.5 * orbit_rate / rate * abs(spectrum[m, A, j])  # a slow change of a adds up along the track
            if max(_size_m(spectrum[m, :, j], a), through_a) > _SMALLEST_M * rate:
                multiples[count] = j
                orders[count] = m
                count += 1
    return multiples[:count].copy(), orders[:count].copy()


@inline
def _sweep(forcing: Array, rates: Floats, jacobians: Floats, length_s: float, old: Array, new: Array) -> None:
    """Fill in b = (c − db/dt + J·b)/iν at each instant, as [instant, element], from the last such guess."""
    for instant in range(_INSTANT_COUNT):
        for element in range(ELEMENT_COUNT):
            total = forcing[instant, element]
            for other in range(_INSTANT_COUNT):
                total -= _DERIVATIVE[instant, other] / length_s * old[other, element]
            for by in range(LONGITUDE):  # the longitude follows a strongly, and so takes the newest values
                known = new if element == LONGITUDE else old
                total += jacobians[instant, element, by] * known[instant, by]
            new[instant, element] = complex(total.imag / rates[instant], -total.real / rates[instant])


@kernel
def _solve_terms(forcings: Array, phase_rates: Floats, jacobians: Floats, length_s: float, a: float) -> Floats:
    """Return `ShortPeriods.amplitudes`, from c as [term, instant, element] and ν as [term, instant].

    The sweeps add the terms of an asymptotic series, so they stop when it no longer shrinks.
    """
    amplitudes = np.zeros((len(forcings), 2, _COEFFICIENT_COUNT))
    kept = np.empty((_INSTANT_COUNT, ELEMENT_COUNT), np.complex128)
    trial = np.empty_like(kept)
    change = np.empty(ELEMENT_COUNT, np.complex128)
    for term in range(len(forcings)):
        kept[:] = 0.0
        last_change_m = math.inf
        for _ in range(_MOST_SWEEPS):
            _sweep(forcings[term], phase_rates[term], jacobians, length_s, kept, trial)
            change_m = 0.0
            for instant in range(_INSTANT_COUNT):
                for element in range(ELEMENT_COUNT):
                    change[element] = trial[instant, element] - kept[instant, element]
                change_m = max(change_m, _size_m(change, a))
            if change_m > last_change_m:
                break
            kept, trial = trial, kept
            last_change_m = change_m
            if change_m < 10 * _SMALLEST_M:
                break
        for power in range(_INSTANT_COUNT):
            for instant in range(_INSTANT_COUNT):
                for element in range(ELEMENT_COUNT):
                    part = _TO_POWERS[power, instant] * kept[instant, element]
                    amplitudes[term, 0, power * ELEMENT_COUNT + element] += part.real
                    amplitudes[term, 1, power * ELEMENT_COUNT + element] += part.imag
    return amplitudes


def short_periods(forces: AveragedForces, step: MeanStep) -> ShortPeriods:
    """Return the short-period terms over a step."""
    background = forces.background
    acting = forces.during(step.start_s, step.start_s + step.length_s, step.elements)
    middle_s = step.start_s + step.length_s / 2
    since_middle_s = step.length_s * _OFFSETS
    seconds = middle_s + since_middle_s
    elements = elements_at(step, seconds)
    a = float(elements[_MIDDLE, A])
    node_drift = _node_rate(background, middle_s, elements[_MIDDLE])
    node_rate = background.sense * node_drift
    earth_rate = EARTH_SPIN_RAD_S - node_drift
    orbit_rates = rates_at(step, seconds)[:, LONGITUDE] - node_rate
    size = fourier_size(background, elements[_MIDDLE])

    def spectrum_at(instant: int) -> Array:
        """Return the amplitudes at one of the instants."""
        now = Revolutions(seconds[instant : instant + 1], elements[instant : instant + 1])
        return _spectrum(forces, acting, now, node_rate * since_middle_s[instant], size)

    at_middle = spectrum_at(_MIDDLE)
    multiples, orders = _large_terms(at_middle, a, orbit_rates[_MIDDLE], earth_rate)
    forcings = np.empty((len(orders), _INSTANT_COUNT, ELEMENT_COUNT), complex)
    for instant in range(_INSTANT_COUNT):
        spectrum = at_middle if instant == _MIDDLE else spectrum_at(instant)
        since_zero = np.exp(1j * orders * earth_rate * since_middle_s[instant])  # γ counts from the middle
        forcings[:, instant] = spectrum[orders, :, multiples] * since_zero[:, None]

    phase_rates = multiples[:, None] * orbit_rates - orders[:, None] * earth_rate
    phase_rates = np.copysign(np.maximum(np.abs(phase_rates), _SLOWEST_RAD_S), phase_rates)
    jacobians = _drift_jacobians(background, seconds, elements)
    amplitudes = _solve_terms(forcings, phase_rates, jacobians, step.length_s, a)
    return ShortPeriods(middle_s, step.length_s, node_rate, earth_rate, multiples, orders, amplitudes)


@kernel
def short_period_motions(terms: ShortPeriods, seconds: Floats, longitudes: Floats) -> Floats:
    """Return a row of η₂ for each time, given the mean longitude then."""
    motions = np.zeros((len(seconds), ELEMENT_COUNT))
    cosines = np.empty(len(terms.orders))
    sines = np.empty_like(cosines)
    sums = np.empty(_COEFFICIENT_COUNT)
    for row in range(len(seconds)):
        since_middle_s = seconds[row] - terms.middle_s
        u = longitudes[row] - terms.node_rate * since_middle_s
        gamma = terms.earth_rate * since_middle_s
        for term in range(len(cosines)):
            cosines[term], sines[term] = cos_sin(terms.multiples[term] * u - terms.orders[term] * gamma)
        sums[:] = 0.0
        for term in range(len(cosines)):
            for k in range(_COEFFICIENT_COUNT):
                sums[k] += terms.amplitudes[term, 0, k] * cosines[term] - terms.amplitudes[term, 1, k] * sines[term]
        offset = since_middle_s / terms.length_s
        for power in range(_INSTANT_COUNT - 1, -1, -1):
            for element in range(ELEMENT_COUNT):
                motions[row, element] = motions[row, element] * offset + sums[power * ELEMENT_COUNT + element]
    return motions
