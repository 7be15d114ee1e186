"""Random processes of a value and its rate, which can be read at any step without visiting the steps before.

The scenario's time is cut into fixed stretches of 2^n steps, each longer than the process's memory. To
double precision the states at their ends are then independent draws from the stationary law, just as if
warmed up from the distant past. Inside a stretch, each midpoint is drawn given its two ends (Lévy's
construction). The result has the exact law for any step, and no seams. A random walk never forgets, so the ends of
its stretches are drawn one after another from the epoch, once, and kept.
"""

import math
from typing import NamedTuple

import numpy as np

from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.compiled import inline, loop
from orbit.numerics.random import Stream, normals

Pair = tuple[float, float]  # a value and its rate

_FORGOTTEN = 40.0  # time constants: e^-40 is below the rounding of a double
_WALK_STRETCH_S = 21_600.0


class Bridges(NamedTuple):
    """For an interval of 2^(level + 1) steps: midpoint = left·start + right·end + noise·(two draws)."""

    left: Floats
    right: Floats
    noise: Floats


class Process(NamedTuple):
    key: Stream
    bridges: Bridges
    sigmas: Pair  # of the stationary value and rate, which are uncorrelated
    nodes: Floats  # the states at the stretches' ends, if they are not independent; otherwise empty


def discretised(dynamics: Floats, density: Floats, step_s: float) -> tuple[Floats, Floats]:
    """The transition matrix and the noise covariance over a step, for dx/dt = dynamics·x + white noise.

    Summing the series over a short time and doubling it avoids the cancellation that spoils the closed form
    (Neelon 1999, equation 3.17) at short steps.
    """
    doublings = max(0, math.ceil(math.log2(step_s * max(np.abs(dynamics).max(), 1e-9))) + 3)
    short_s = step_s / 2**doublings
    transition, covariance = np.zeros((2, 2)), np.zeros((2, 2))
    transition_term, covariance_term = np.eye(2), density * short_s
    for order in range(1, 20):
        transition, covariance = transition + transition_term, covariance + covariance_term
        transition_term = dynamics @ transition_term * short_s / order
        covariance_term = (dynamics @ covariance_term + covariance_term @ dynamics.T) * short_s / (order + 1)
    for _ in range(doublings):
        transition, covariance = transition @ transition, transition @ covariance @ transition.T + covariance
    return transition, covariance


def bridges(dynamics: Floats, density: Floats, step_s: float, levels: int) -> Bridges:
    table = Bridges(*np.empty((3, levels, 2, 2)))
    for level in range(levels):
        transition, covariance = discretised(dynamics, density, step_s * 2**level)
        information = np.linalg.inv(covariance)
        given_ends = np.linalg.inv(information + transition.T @ information @ transition)
        table.left[level] = given_ends @ information @ transition
        table.right[level] = given_ends @ transition.T @ information
        table.noise[level] = np.linalg.cholesky(given_ends)
    return table


def gauss_markov(key: Stream, sigma: float, frequency_rad_s: float, damping: float, step_s: float) -> Process:
    """x'' + 2·damping·frequency·x' + frequency²·x = white noise, for a damping of at most 1."""
    dynamics = np.array([[0, 1], [-(frequency_rad_s**2), -2 * damping * frequency_rad_s]])
    density = np.diag([0, 4 * damping * frequency_rad_s**3 * sigma**2])
    levels = max(0, math.ceil(math.log2(_FORGOTTEN / (damping * frequency_rad_s * step_s))))
    return Process(key, bridges(dynamics, density, step_s, levels), (sigma, sigma * frequency_rad_s), np.empty((0, 2)))


def lasting(key: Stream, sigma: float, correlation_s: float, step_s: float) -> Process:
    """A critically damped process whose autocorrelation falls to 1/e in `correlation_s`."""
    return gauss_markov(key, max(sigma, 1e-30), 2.146 / correlation_s, 1.0, step_s)


def random_walk(key: Stream, densities: Pair, step_s: float, step_count: int) -> Process:
    """A value and its rate, each driven by white noise of its own, from zero at the epoch."""
    dynamics, density = np.array([[0.0, 1.0], [0.0, 0.0]]), np.diag(densities)
    levels = max(0, math.ceil(math.log2(_WALK_STRETCH_S / step_s)))
    transition, covariance = discretised(dynamics, density, step_s * 2**levels)
    ends = np.arange(1, (step_count >> levels) + 2) << levels
    nodes, spread = np.zeros((len(ends) + 1, 2)), np.linalg.cholesky(covariance)
    for k, draws in enumerate(normals(key, 0 * ends, ends, 2)):
        nodes[k + 1] = transition @ nodes[k] + spread @ draws
    return Process(key, bridges(dynamics, density, step_s, levels), (0.0, 0.0), nodes)


@inline
def _times(matrices: Floats, level: int, x: Pair) -> Pair:
    return (
        matrices[level, 0, 0] * x[0] + matrices[level, 0, 1] * x[1],
        matrices[level, 1, 0] * x[0] + matrices[level, 1, 1] * x[1],
    )


@inline
def midpoint(table: Bridges, level: int, start: Pair, end: Pair, draws: Pair) -> Pair:
    a, b, c = (
        _times(table.left, level, start),
        _times(table.right, level, end),
        _times(table.noise, level, draws),
    )
    return a[0] + b[0] + c[0], a[1] + b[1] + c[1]


def sample(process: Process, members: Integers, steps: Integers) -> Floats:
    """The value and rate of each member's own process at a step. Steps in rising order cost one draw each."""
    values, member_count = np.empty((len(steps), 2)), members.max(initial=0) + 1
    top, levels = len(process.bridges.left), np.empty(len(steps), np.int64)
    count = _count_levels(levels, top, members, steps, np.full(member_count, -(2**62)))
    owners, indices = np.empty((2, count), np.int64)
    _list_draws(owners, indices, top, members, steps, levels)
    draws, nests = normals(process.key, owners, indices, 2), np.empty((member_count, top + 1, 3, 2))
    _sample(values, process, members, steps, levels, draws, nests)
    return values


@loop
def _count_levels(levels: Integers, top: int, members: Integers, steps: Integers, last_step: Integers) -> int:
    """How many of the nested intervals around each step are new to its member. Returns the number of draws."""
    count = 0
    for k in range(len(steps)):
        changed, level = steps[k] ^ last_step[members[k]], 0
        while level <= top and changed >> level:
            level += 1
        levels[k], last_step[members[k]] = level, steps[k]
        count += max(level - 1, 0) + 2 * (level > top)
    return count


@loop
def _list_draws(
    owners: Integers, indices: Integers, top: int, members: Integers, steps: Integers, levels: Integers
) -> None:
    """A draw's index is the step whose state it gives: a new stretch's two ends, and then each new midpoint."""
    used = 0
    for k in range(len(steps)):
        for end in range(2 * (levels[k] > top)):
            owners[used], indices[used], used = members[k], ((steps[k] >> top) + end) << top, used + 1
        for inner in range(levels[k] - 1, 0, -1):
            owners[used], indices[used], used = members[k], (steps[k] >> inner << inner) + (1 << (inner - 1)), used + 1


@loop
def _sample(
    values: Floats, process: Process, members: Integers, steps: Integers, levels: Integers, draws: Floats, nests: Floats
) -> None:
    """`nests` holds, for each member, the start, midpoint and end of the nested intervals around its last step."""
    top, used = len(process.bridges.left), 0
    for k in range(len(steps)):
        member, step, level = members[k], steps[k], levels[k]
        used += 2 * (level > top)
        for inner in range(level - 1, -1, -1):
            if inner == top and len(process.nodes):
                start = process.nodes[step >> top, 0], process.nodes[step >> top, 1]
                end = process.nodes[(step >> top) + 1, 0], process.nodes[(step >> top) + 1, 1]
            elif inner == top:
                start = draws[used - 2, 0] * process.sigmas[0], draws[used - 2, 1] * process.sigmas[1]
                end = draws[used - 1, 0] * process.sigmas[0], draws[used - 1, 1] * process.sigmas[1]
            else:
                half = (step >> inner) & 1
                start = nests[member, inner + 1, half, 0], nests[member, inner + 1, half, 1]
                end = nests[member, inner + 1, half + 1, 0], nests[member, inner + 1, half + 1, 1]
            nests[member, inner, 0, 0], nests[member, inner, 0, 1] = start
            nests[member, inner, 2, 0], nests[member, inner, 2, 1] = end
            if inner:
                middle = midpoint(process.bridges, inner - 1, start, end, (draws[used, 0], draws[used, 1]))
                used += 1
                nests[member, inner, 1, 0], nests[member, inner, 1, 1] = middle
        values[k, 0], values[k, 1] = nests[member, 0, 0, 0], nests[member, 0, 0, 1]
