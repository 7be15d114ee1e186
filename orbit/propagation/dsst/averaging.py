"""The rates of the mean elements: the mean over a revolution of the rates that the forces give."""

import numpy as np

from orbit.numerics.arrays import Array, Booleans, Floats
from orbit.numerics.compiled import kernel
from orbit.numerics.trigonometry import cos_sin
from orbit.numerics.vectors import dot, load
from orbit.propagation.dsst.forces import AveragedForces, StepForces
from orbit.propagation.dsst.grids import averaging_grid
from orbit.propagation.dsst.panels import panel_grid
from orbit.propagation.dsst.resonance import Resonances, resonances
from orbit.propagation.dsst.samples import COASTING, Grid, Revolutions, Samples, sample
from orbit.propagation.equinoctial import ELEMENT_COUNT, LONGITUDE


def mean_rates(forces: AveragedForces, acting: StepForces, revolutions: Revolutions, windows_s: Floats) -> Floats:
    """Return a row of rates for each revolution. `windows_s` has the span of time that each stands for."""
    background = forces.background
    rates = np.zeros_like(revolutions.elements)

    found = resonances(background, revolutions)
    is_slow = np.asarray(found.shares.any(axis=0))
    points = averaging_grid(background, revolutions, found)
    samples = sample(background, revolutions, points)
    accelerations = forces.smooth_accelerations(acting.smooth, revolutions, points, samples)
    by_order = forces.field_accelerations(acting.field, is_slow, revolutions, points, samples)
    _add_slow_field(accelerations, by_order, is_slow, found, revolutions, points)
    _add_means(rates, points, samples, accelerations, coasting=1.0)

    for force in acting.edged:
        passes_s = windows_s if force.turns_in_time else revolutions.seconds[:, None].repeat(2, axis=1)
        points = panel_grid(force.models, background, revolutions, passes_s)
        samples = sample(background, revolutions, points)
        accelerations = forces.edged_accelerations(force, revolutions, windows_s, points, samples)
        _add_means(rates, points, samples, accelerations, coasting=0.0)
    return rates


@kernel
def _add_slow_field(
    accelerations: Floats,
    by_order: Array,
    is_slow: Booleans,
    found: Resonances,
    revolutions: Revolutions,
    points: Grid,
) -> None:
    """Add Re(A_m·exp(ij·(λ now − λ of the point))) for each slow order m. Its mean is that order's slow term."""
    for row, m in enumerate(np.flatnonzero(is_slow)):
        for point, revolution in enumerate(points.revolution):
            lag = revolutions.elements[revolution, LONGITUDE] - points.longitude[point]
            cos, sin = cos_sin(found.multiples[revolution, m] * lag)
            factor = found.shares[revolution, m] * complex(cos, sin)
            for axis in range(3):
                accelerations[point, axis] += (factor * by_order[row, point, axis]).real


@kernel
def _add_means(rates: Floats, points: Grid, samples: Samples, accelerations: Floats, coasting: float) -> None:
    """Add the mean rates that some accelerations give, and `coasting` times those with no acceleration."""
    for point, revolution in enumerate(points.revolution):
        response = samples.responses[point]
        for element in range(ELEMENT_COUNT):
            rate = dot(load(response, element), load(accelerations, point)) + coasting * response[element, COASTING]
            rates[revolution, element] += points.weight[point] * rate
