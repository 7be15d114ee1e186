"""The numerical propagator as a fit's motion: the state, and the force parameters that are solved for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.time import Instant
from orbit.estimation.problem import STATE_NAMES, Span, Unknown
from orbit.forces.empirical import TERMS
from orbit.forces.force import ForceSettings
from orbit.forces.nodes import CD, CR, EMPIRICAL, PARAMETER_COUNT
from orbit.numerics.arrays import Array, Floats
from orbit.propagation.ephemeris import REACH_S
from orbit.propagation.propagator import Parameters, Propagator
from orbit.propagation.trajectory import Trajectory
from orbit.scenario.schema import Fit

MAX_EMPIRICAL = 2000
_SIGMA_BESIDE_EMPIRICAL = 0.5  # of cd and cr, which the empirical accelerations can mimic


@dataclass(frozen=True)
class _Orbit:
    trajectory: Trajectory
    t: float
    columns: list[int]  # of the trajectory's partials: the state, and the parameters that hold throughout
    empirical_columns: list[int]
    edges_s: Floats

    @property
    def epoch(self) -> Instant:
        return self.trajectory.epoch

    def states(self, seconds: Floats) -> Floats:
        return self.trajectory.states(seconds)

    def partials(self, seconds: Floats) -> Floats:
        partials = self.trajectory.partials(seconds)
        if not self.empirical_columns:
            return partials[..., self.columns]
        # An acceleration that acts from a to b is worth a change G(b) − G(a) of the initial state, with G = Φ⁻¹·E.
        edges_s = np.clip(self.edges_s, self.trajectory.edges[0], self.trajectory.edges[-1])
        at_edges, now = self._as_initial_change(self.trajectory.partials(edges_s)), self._as_initial_change(partials)
        parts: list[Array] = [partials[..., self.columns]]
        for k in range(len(edges_s) - 1):
            until = np.where((seconds > edges_s[k + 1])[:, None, None], at_edges[k + 1], now)
            until[seconds < edges_s[k]] = at_edges[k]
            if not edges_s[k] <= self.t <= edges_s[k + 1]:
                until -= at_edges[k + (self.t > edges_s[k])]
            parts.append(partials[..., :6] @ until)
        return np.concatenate(parts, axis=2)

    def _as_initial_change(self, partials: Floats) -> Floats:
        return np.asarray(np.linalg.solve(partials[..., :6], partials[..., self.empirical_columns]), dtype=np.float64)


class NumericalMotion:
    """Beyond the data's span there are no empirical accelerations, and cd and cr take the prediction's scales."""

    def __init__(
        self,
        forces: ForceSettings,
        spacecraft: Mapping[str, float],
        fit: Fit,
        epoch: Instant,
        t: float,
        state: Floats,
        data: Span,
        reach: Span,
    ) -> None:
        self.t = t
        self._propagator = Propagator(forces, epoch, min(reach[0], t) - REACH_S, max(reach[1], t))
        self._nominal = spacecraft["cd"], spacecraft["cr"]
        self._predict_scales = fit.predict_cd_scale, fit.predict_cr_scale
        sigmas = [fit.apriori.position_sigma_m] * 3 + [fit.apriori.velocity_sigma_m_s] * 3
        self.unknowns = [Unknown(*parts) for parts in zip(STATE_NAMES, state.tolist(), sigmas, strict=True)]

        kinds = ["empirical_constant"] * 3 + ["empirical_once_per_rev"] * 6
        self._terms = [k for k, kind in enumerate(kinds) if {kind, "empirical"} & set(fit.solve_for)]
        self._solved = [slot for slot, name in ((CD, "cd"), (CR, "cr")) if name in fit.solve_for]
        for slot in self._solved:
            name, sigma = ("cd", fit.apriori.cd_sigma) if slot == CD else ("cr", fit.apriori.cr_sigma)
            sigma = sigma or (_SIGMA_BESIDE_EMPIRICAL if self._terms else None)
            self.unknowns.append(Unknown(name, spacecraft[name], sigma, max(spacecraft[name], 1.0)))
        intervals = max(1, round((data[1] - data[0]) / fit.empirical_interval_s)) if self._terms else 1
        if intervals * len(self._terms) > MAX_EMPIRICAL:
            raise InputError(
                f"fit.empirical_interval_s gives {intervals * len(self._terms):,} accelerations; the limit is "
                f"{MAX_EMPIRICAL:,}. Lengthen the interval, or shorten fit.span_days."
            )
        self._edges_s = np.linspace(*data, intervals + 1)
        self.unknowns += [
            Unknown(f"{TERMS[term]}_{interval + 1}_m_s2", 0.0, fit.apriori.empirical_sigma_m_s2)
            for interval in range(intervals)
            for term in self._terms
        ]

    def _parameters(self, values: Floats) -> Parameters:
        """A row for the time before the data, one for each interval, and one for the prediction."""
        rows = np.zeros((len(self._edges_s) + 1, PARAMETER_COUNT if self._terms else EMPIRICAL))
        rows[:, [CD, CR]] = self._nominal
        rows[:, self._solved] = values[6 : 6 + len(self._solved)]
        if self._terms:
            amplitudes = values[6 + len(self._solved) :].reshape(-1, len(self._terms))
            rows[1:-1, EMPIRICAL + np.array(self._terms)] = amplitudes
        rows[-1, [CD, CR]] *= self._predict_scales
        return Parameters(self._edges_s, rows)

    def orbit(self, values: Floats, span: Span) -> _Orbit:
        if not math.isfinite(values.sum()):
            values = np.zeros(len(values))  # which the propagator refuses
        span = span[0] - REACH_S, span[1]  # signals leave before they are received
        trajectory = self._propagator.propagate(self.t, values[:6], span, self._parameters(values), partials=True)
        columns = [*range(6), *(6 + slot for slot in self._solved)]
        return _Orbit(trajectory, self.t, columns, [6 + EMPIRICAL + term for term in self._terms], self._edges_s)
