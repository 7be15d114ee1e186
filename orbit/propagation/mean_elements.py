"""From mean elements to an osculating state.

Mean elements are taken to be the averages of the osculating equinoctial elements over a revolution in the
zonal field. Semi-analytic theories define them so too, to their own order.
"""

import math
from dataclasses import replace

import numpy as np

from orbit.earth.gravity_field import GravityField
from orbit.earth.time import Instant
from orbit.forces.force import ForceInputs
from orbit.numerics.arrays import Floats
from orbit.propagation.elements import elements_table, period_s, state_of
from orbit.propagation.equinoctial import LONGITUDE, equinoctial_of, keplerian_of
from orbit.propagation.propagator import Propagator

_SAMPLES_PER_TURN = 1024  # of a circular orbit; an eccentric one takes a multiple
_MOST_SAMPLES_PER_TURN = 2**19
_PASSES = 4  # each gains the factor J2


def _rotation_to_orbit_axes(state: Floats) -> Floats:
    """Return the 6 × 6 matrix that turns GCRF states into one state's radial, along-track and cross-track axes."""
    radial = state[:3]
    normal = np.cross(radial, state[3:])
    along_track = np.cross(normal, radial)
    axes = np.array([axis / np.linalg.norm(axis) for axis in (radial, along_track, normal)])
    rotation: Floats = np.kron(np.eye(2), axes)
    return rotation


def _sample_turns(e: float) -> Floats:
    """Return even steps from one turn before the epoch to one after, the finer the quicker the pass of perigee is."""
    samples_per_turn = _SAMPLES_PER_TURN * math.ceil((1 - e) ** -1.5 / 2)
    return np.linspace(-1, 1, 2 * min(samples_per_turn, _MOST_SAMPLES_PER_TURN) + 1)


def osculating_state(mean_state: Floats, field: GravityField, epoch: Instant) -> Floats:
    """Return the GCRF state whose elements average to some mean elements.

    `mean_state` is the GCRF state that the mean elements would give if they were osculating. Each pass propagates a
    trial state, averages its elements, and corrects it by what that average misses.
    """
    # In the mean orbit's own axes the inclination is near zero, where equinoctial elements are always regular.
    rotation = _rotation_to_orbit_axes(mean_state)
    (wanted,) = equinoctial_of(elements_table((rotation @ mean_state)[None], field.gm))
    a, k, h = wanted[:3]
    turn_s = period_s(a, field.gm)

    # Two turns under a triangular window, which forgives the period's being slightly off
    turns = _sample_turns(math.hypot(k, h))
    window = 1 - np.abs(turns)
    zonal_coefficients = field.on_day(epoch.utc_day())[:, :1]
    zonal_field = replace(field, coefficients=zonal_coefficients, variations=None)
    propagator = Propagator(ForceInputs(zonal_field), epoch, -turn_s, turn_s)

    osculating = wanted.copy()
    for _ in range(_PASSES):
        state = rotation.T @ state_of(keplerian_of(osculating), field.gm)
        orbit = propagator.propagate(0.0, state, (-turn_s, turn_s))
        samples = orbit.states(turn_s * turns) @ rotation.T
        history = equinoctial_of(elements_table(samples, field.gm))
        miss = wanted - np.average(history, axis=0, weights=window)
        miss[LONGITUDE] = math.remainder(miss[LONGITUDE], 2 * math.pi)
        osculating += miss
    result: Floats = rotation.T @ state_of(keplerian_of(osculating), field.gm)
    return result
