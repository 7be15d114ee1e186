"""From mean elements to an osculating state.

Mean elements are taken to be the averages of the osculating equinoctial elements over a revolution in the
zonal field. Semi-analytic theories define them so too, to their own order.
"""

import math
from dataclasses import replace

import numpy as np

from orbit.earth.gravity_field import GravityField
from orbit.earth.time import Instant
from orbit.forces.force import ForceSettings
from orbit.numerics.arrays import Floats
from orbit.propagation.elements import Elements, elements_table, state_of
from orbit.propagation.propagator import Parameters, Propagator

_SAMPLES_PER_TURN = 1024


def _equinoctial(elements: Floats) -> Floats:
    a, e, inclination, node, perigee, anomaly = elements.T
    shape, tilt = e * np.exp(1j * (node + perigee)), np.tan(inclination / 2) * np.exp(1j * node)
    return np.array([a, shape.real, shape.imag, tilt.real, tilt.imag, np.unwrap(node + perigee + anomaly)]).T


def _keplerian(equinoctial: Floats) -> Elements:
    a, k, h, q, p, longitude = equinoctial.tolist()
    node, perigee = math.atan2(p, q), math.atan2(h, k)
    return Elements(a, math.hypot(k, h), 2 * math.atan(math.hypot(p, q)), node, perigee - node, longitude - perigee)


def osculating_state(mean_state: Floats, field: GravityField, epoch: Instant) -> Floats:
    """`mean_state` is the GCRF state that the mean elements would give if they were osculating."""
    # In the mean orbit's own axes the inclination is near zero, where equinoctial elements are always regular.
    radial, normal = mean_state[:3], np.cross(mean_state[:3], mean_state[3:])
    axes = np.array([axis / np.linalg.norm(axis) for axis in (radial, np.cross(normal, radial), normal)])
    turn = np.kron(np.eye(2), axes)
    (wanted,) = _equinoctial(elements_table((turn @ mean_state)[None], field.gm))
    period_s = 2 * math.pi * math.sqrt(wanted[0] ** 3 / field.gm)
    # Two turns under a triangular window, which forgives the period's being slightly off
    count = _SAMPLES_PER_TURN * math.ceil((1 - math.hypot(*wanted[1:3])) ** -1.5 / 2)
    turns = np.linspace(-1, 1, 2 * min(count, 2**19) + 1)
    zonal = replace(field, coefficients=field.on_day(epoch.utc_day())[:, :1], variations=None)
    propagator = Propagator(ForceSettings(zonal), epoch, -period_s, period_s)

    osculating = wanted.copy()
    for _ in range(4):  # each pass gains the factor J2
        state = turn.T @ state_of(_keplerian(osculating), field.gm)
        orbit = propagator.propagate(0.0, state, (-period_s, period_s), Parameters.constant())
        history = _equinoctial(elements_table(orbit.states(period_s * turns) @ turn.T, field.gm))
        miss = wanted - np.average(history, axis=0, weights=1 - np.abs(turns))
        miss[5] = math.remainder(miss[5], 2 * math.pi)
        osculating += miss
    result: Floats = turn.T @ state_of(_keplerian(osculating), field.gm)
    return result
