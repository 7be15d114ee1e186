"""What the Earth's bulge, J2, does to the elements at first order: a secular drift, and short-period terms η₁.

By the true longitude L, J2's rates are polynomials of degree five in cos L and sin L. So twelve samples give

    η₁ = c₀ + Σ (c_k·cos kL + s_k·sin kL) + d·(L − λ)

exactly, at any eccentricity. The constant c₀ makes its mean over λ zero.
"""

import math
from typing import NamedTuple

import numpy as np

from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel, loop
from orbit.numerics.vectors import add_scaled, dot, load, scale
from orbit.propagation.analytic import Rates
from orbit.propagation.equinoctial import (
    ELEMENT_COUNT,
    LONGITUDE,
    A,
    Ellipse,
    H,
    K,
    P,
    Place,
    Q,
    ellipse_of,
    equation_of_centre,
    gauss_matrix,
    place_at,
    state_at,
    true_longitude_partials,
)
from orbit.propagation.step import CentralField, central_and_j2

_HARMONICS = 5
_TERM_COUNT = 2 * _HARMONICS + 2  # 1; the cosine and the sine of each harmonic; and L − λ
_CENTRE = _TERM_COUNT - 1
_NUDGE = 2.0**-25  # of k, h, q and p, for the coefficients' partial derivatives

_LONGITUDES = 2 * np.pi * np.arange(_TERM_COUNT) / _TERM_COUNT  # of the samples
_COSINES = np.cos(_LONGITUDES)
_SINES = np.sin(_LONGITUDES)


def _integrating_weights() -> Floats:
    """Return what each sample of a function of L adds to each coefficient of its integral."""
    weights = np.zeros((_TERM_COUNT, _TERM_COUNT))
    for k in range(1, _HARMONICS + 1):
        weights[:, 2 * k - 1] = -2 * np.sin(k * _LONGITUDES) / k
        weights[:, 2 * k] = 2 * np.cos(k * _LONGITUDES) / k
    weights[:, _CENTRE] = 1
    return weights / _TERM_COUNT


_WEIGHTS = _integrating_weights()


class BulgeTerms(NamedTuple):
    """The coefficients of η₁ on one ellipse, and room to evaluate them."""

    coefficients: Floats  # [set, element, term]: set 0 is themselves, and the sets K to P their partials by those
    functions: Floats  # each term's function of L, at one place
    slopes: Floats  # and its derivative by L


@loop
def _fit_coefficients(ellipse: Ellipse, field: CentralField, gauss: Floats, coefficients: Floats) -> None:
    """Fill in the coefficients of η₁, as [element, term]. `gauss` is room for Gauss's matrix."""
    coefficients[:] = 0.0
    for sample in range(_TERM_COUNT):
        place = place_at(ellipse, _COSINES[sample], _SINES[sample])
        position, _ = state_at(ellipse, place)
        _, acceleration = central_and_j2(field, position)
        gauss_matrix(ellipse, place, gauss)
        seconds_per_rad = ellipse.flatness**3 / (ellipse.mean_motion * (1 + place.e_cos) ** 2)
        for element in range(ELEMENT_COUNT):
            rate = dot(load(gauss, element), acceleration)
            if element == LONGITUDE:  # the mean motion follows a, which follows J2's potential, −r·acceleration/3
                rate += dot(position, acceleration) / (ellipse.mean_motion * ellipse.a**2)
            for term in range(_TERM_COUNT):
                coefficients[element, term] += rate * seconds_per_rad * _WEIGHTS[sample, term]

    # The mean over λ of exp(ikL) is (1 + k·√(1 − e²))·ratio^k.
    ratio = -complex(ellipse.k, ellipse.h) / (1 + ellipse.flatness)
    power = complex(1.0)
    for k in range(1, _HARMONICS + 1):
        power *= ratio
        mean = (1 + k * ellipse.flatness) * power
        for element in range(ELEMENT_COUNT):
            row = coefficients[element]
            row[0] -= row[2 * k - 1] * mean.real + row[2 * k] * mean.imag


@kernel
def bulge_terms(elements: Floats, field: CentralField, sense: float) -> BulgeTerms:
    """Return the coefficients of η₁ for one row of elements, with their partial derivatives."""
    coefficients = np.empty((P + 1, ELEMENT_COUNT, _TERM_COUNT))
    gauss = np.empty((ELEMENT_COUNT, 3))
    _fit_coefficients(ellipse_of(elements, field.gm, sense), field, gauss, coefficients[0])
    nudged = elements.copy()
    for by in range(K, P + 1):
        nudged[by] += _NUDGE
        _fit_coefficients(ellipse_of(nudged, field.gm, sense), field, gauss, coefficients[by])
        nudge = nudged[by] - elements[by]
        nudged[by] = elements[by]
        for element in range(ELEMENT_COUNT):
            for term in range(_TERM_COUNT):
                coefficients[by, element, term] -= coefficients[0, element, term]
                coefficients[by, element, term] /= nudge
    return BulgeTerms(coefficients, np.empty(_TERM_COUNT), np.empty(_TERM_COUNT))


@inline
def _fill_functions(terms: BulgeTerms, ellipse: Ellipse, place: Place) -> None:
    """Fill in each term's function and its slope at a place."""
    terms.functions[0] = 1.0
    terms.slopes[0] = 0.0
    turn = complex(1.0)
    for k in range(1, _HARMONICS + 1):
        turn *= complex(place.cos, place.sin)
        terms.functions[2 * k - 1] = turn.real
        terms.functions[2 * k] = turn.imag
        terms.slopes[2 * k - 1] = -k * turn.imag
        terms.slopes[2 * k] = k * turn.real
    terms.functions[_CENTRE] = equation_of_centre(ellipse, place)
    terms.slopes[_CENTRE] = 1.0


@inline
def _series(coefficients: Floats, functions: Floats) -> float:
    """Return the sum of the terms."""
    total = 0.0
    for term in range(_TERM_COUNT):
        total += coefficients[term] * functions[term]
    return total


@loop
def bulge_motion(terms: BulgeTerms, ellipse: Ellipse, place: Place, motion: Floats, jacobian: Floats) -> None:
    """Fill in η₁ at a place, and I + ∂η₁/∂y: the partials of the osculating elements by those without it."""
    _fill_functions(terms, ellipse, place)
    longitude_by_k, longitude_by_h, longitude_by_mean = true_longitude_partials(ellipse, place)
    for element in range(ELEMENT_COUNT):
        coefficients = terms.coefficients[0, element]
        motion[element] = _series(coefficients, terms.functions)
        slope = _series(coefficients, terms.slopes)
        power_of_a = -1 if element == A else -2  # η₁ goes as (R/a)², times a if it is a length
        jacobian[element, A] = power_of_a * motion[element] / ellipse.a
        for by in range(K, P + 1):
            jacobian[element, by] = _series(terms.coefficients[by, element], terms.functions)
        jacobian[element, K] += slope * longitude_by_k
        jacobian[element, H] += slope * longitude_by_h
        jacobian[element, LONGITUDE] = slope * longitude_by_mean - coefficients[_CENTRE]
        jacobian[element, element] += 1


@inline
def drift_of(ellipse: Ellipse, field: CentralField) -> Rates:
    """Return J2's first-order secular rates about the Earth's pole (Kozai 1959)."""
    cos_i = dot(ellipse.w, field.pole)
    semi_latus = ellipse.a * ellipse.flatness**2
    unit_rate = 0.5 * ellipse.mean_motion * field.oblateness_m2 / semi_latus**2
    return Rates(
        node=-2 * unit_rate * cos_i,
        perigee=unit_rate * (5 * cos_i**2 - 1),
        mean_anomaly=ellipse.mean_motion + unit_rate * ellipse.flatness * (3 * cos_i**2 - 1),
    )


@loop
def secular_rates(elements: Floats, field: CentralField, sense: float, rates: Floats) -> None:
    """Fill in the elements' rates on an ellipse that turns with that drift: nearly the whole of the mean rates."""
    ellipse = ellipse_of(elements, field.gm, sense)
    drift = drift_of(ellipse, field)
    spin = add_scaled(scale(drift.node, field.pole), drift.perigee, ellipse.w)
    about_f = dot(spin, ellipse.f)
    about_g = dot(spin, ellipse.g)
    perigee_rate = dot(spin, ellipse.w) + ellipse.q * about_g - ellipse.p * about_f  # of its longitude
    tilt = (1 + math.hypot(ellipse.p, ellipse.q) ** 2) / 2
    rates[A] = 0.0
    rates[K] = -ellipse.h * perigee_rate
    rates[H] = ellipse.k * perigee_rate
    rates[Q] = tilt * about_f
    rates[P] = tilt * about_g
    rates[LONGITUDE] = drift.mean_anomaly + perigee_rate
