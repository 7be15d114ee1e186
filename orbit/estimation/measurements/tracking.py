"""Tracking data as a fit's measurements, in the units that people give them in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from orbit.earth.time import Instant
from orbit.estimation.problem import Rows, Span, Unknown
from orbit.numerics.arrays import Floats
from orbit.propagation.ephemeris import Ephemeris
from orbit.propagation.kepler import Conic
from orbit.scenario.tracking_tables import TrackingErrors
from orbit.tracking.errors import ErrorModel, Parameter
from orbit.tracking.series import Series, pieces

_MOST_CYCLES = 1e6  # a larger error of a phase's ambiguity means that it is not determined


@dataclass(frozen=True)
class Tracked:
    """All the series of one type."""

    series: Sequence[Series]
    errors: ErrorModel
    columns: dict[str, int]  # among the measurements' own unknowns
    has_stated_errors = True
    is_from_navigator = False

    @property
    def name(self) -> str:
        return self.series[0].type_name

    @property
    def unit(self) -> str:
        return self.series[0].kind.unit.symbol

    @property
    def sample_times(self) -> Floats:
        return np.concatenate(
            [
                np.append(series.seconds[0] - series.count_s, series.seconds[series.count_s == 0 :])
                for series in self.series
            ]
        )

    def rows(self, orbit: Ephemeris, own: Floats, span: Span, size: int, sample: bool) -> Iterator[Rows]:
        for series in self.series:
            inside = series.where((series.seconds - series.count_s >= span[0]) & (series.seconds <= span[1]))
            for piece in pieces(inside, size) if len(inside.seconds) else ():
                yield self.rows_of(piece, orbit, own)

    def rows_of(self, series: Series, orbit: Ephemeris, own: Floats) -> Rows:
        """`own` may differ from row to row."""
        computed, size = series.computed(orbit, self.errors), series.kind.unit.size
        by_own = np.zeros((len(series.seconds), len(self.columns)))
        for parameter, column in computed.effects.items():
            by_own[:, self.columns[parameter.name]] = column
        residual = series.wrapped(series.values - computed.values - np.sum(by_own * own, axis=1))
        whitening = np.full((len(residual), 1, 1), size / series.sigma)
        partials = computed.by_state[:, None] / size, by_own[:, None] / size
        return Rows(computed.target_s, residual[:, None] / size, whitening, *partials)


def parameters_of(every: Sequence[Series], errors: ErrorModel) -> list[Parameter]:
    """Those that the measurements respond to. Series of one type by the same observers share a bias."""
    nothing = Conic(Instant(0), 0.0, np.zeros(6))
    found = [parameter for series in every for parameter in series.where(slice(0)).computed(nothing, errors).effects]
    return list({parameter.name: parameter for parameter in reversed(found)}.values())[::-1]


def tracked(
    every: Sequence[Series], errors: ErrorModel, treatments: TrackingErrors
) -> tuple[list[Tracked], list[Unknown]]:
    own = [
        Unknown(
            name, 0.0, sigma, None if sigma else _MOST_CYCLES, source, getattr(treatments, source, "") == "consider"
        )
        for source, name, sigma in parameters_of(every, errors)
    ]
    own.sort(key=lambda unknown: unknown.is_considered)
    columns, names = {unknown.name: k for k, unknown in enumerate(own)}, dict.fromkeys(s.type_name for s in every)
    return [Tracked([series for series in every if series.type_name == name], errors, columns) for name in names], own
