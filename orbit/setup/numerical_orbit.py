"""A true orbit by numerical or semi-analytic integration, and the warnings that go with one far out."""

from pathlib import Path

import numpy as np

from orbit.constants import DAY_S
from orbit.diagnostics import warn
from orbit.earth.bodies import moon_states, tabulate_bodies
from orbit.earth.time import Instant
from orbit.forces.force import ForceInputs
from orbit.numerics.arrays import Floats
from orbit.propagation.dsst.orbit import DsstOrbit
from orbit.propagation.dsst.propagator import LONGEST_PERIOD_S, DsstStart, propagate_dsst
from orbit.propagation.elements import elements_of, period_s
from orbit.propagation.near_moon import OUT_OF_REACH_M, SPHERE_OF_INFLUENCE_M
from orbit.propagation.propagator import ParameterValues, Propagator
from orbit.propagation.trajectory import Trajectory

_ROUGH_PERIOD_S = 1.25 * DAY_S
_FIELD_FELT_M = 20_000e3  # from the Moon's centre: there its J2 pulls with 6e-8 m/s², as sunlight pushes


def numerical_orbit(
    state: Floats, inputs: ForceInputs, epoch: Instant, span: tuple[float, float], values: ParameterValues
) -> Trajectory:
    """Return the orbit through a GCRF state at the epoch, over a span that holds it. Raises PropagationFailed."""
    trajectory = Propagator(inputs, epoch, *span).propagate(0.0, state, span, values)
    seconds = trajectory.edges_s  # the steps are shortest where the Moon is nearest
    warn_of_moon_along(epoch, seconds, trajectory.states(seconds), bool(inputs.keys.get("moon")), inputs.jpl_kernel)
    return trajectory


def semi_analytic_orbit(
    start: DsstStart, inputs: ForceInputs, epoch: Instant, span: tuple[float, float], values: ParameterValues
) -> DsstOrbit:
    """Return the orbit from a start at the epoch, over a span that holds it. Raises PropagationFailed."""
    gm = inputs.field.gm
    revolution_s = period_s(abs(elements_of(start.state, gm).a), gm)
    if inputs.keys.get("moon") and _ROUGH_PERIOD_S < revolution_s <= LONGEST_PERIOD_S:
        warn(
            f"The orbit's period is {revolution_s / DAY_S:.1f} days, in which the Moon moves far. The states of "
            '"dsst" may be a kilometre off what its mean elements stand for; "cowell" has no such error.'
        )
    return propagate_dsst(inputs, epoch, start, span, values)


def warn_of_moon_along(
    epoch: Instant, seconds: Floats, states: Floats, has_pull: bool, jpl_kernel: Path | None
) -> None:
    """Warn of what our models lack, if an integrated orbit is in the Moon's sphere of influence at some times."""
    positions = states[:, :3]
    is_far_out = np.linalg.norm(positions, axis=1) > OUT_OF_REACH_M
    if not is_far_out.any():
        return
    far_s = seconds[is_far_out]
    moon = moon_states(tabulate_bodies(epoch, far_s[0], far_s[-1], None), far_s)[:, :3]
    nearest_m = np.linalg.norm(positions[is_far_out] - moon, axis=1).min()
    if nearest_m > SPHERE_OF_INFLUENCE_M:
        return
    passes = f"The orbit comes within about {float(f'{nearest_m / 1e3:.2g}'):,.0f} km of the Moon's centre"
    if not has_pull:
        warn(f"{passes}, but forces.moon is false: its pull is left out.")
        return
    if jpl_kernel is None:
        warn(
            f"{passes}. Our series for the Moon is some kilometres off, which a close pass magnifies. For more than a "
            "design study, name a JPL kernel, such as de440.bsp, in forces.planetary_ephemeris."
        )
    if nearest_m < _FIELD_FELT_M:
        warn(f"{passes}. There is no lunar gravity field: the Moon is a point mass.")
