"""Measurements of one type by the same observers, and what an orbit would make of them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from orbit.constants import LIGHT_SPEED_M_S
from orbit.numerics.arrays import Array, Booleans, Floats
from orbit.propagation.ephemeris import Ephemeris
from orbit.tracking.errors import Effects, ErrorModel, Parameter, path_effects, position_effects
from orbit.tracking.link import Link
from orbit.tracking.measurement import METRE, MeasurementType
from orbit.tracking.observers import Observer
from orbit.tracking.ranges import length
from orbit.tracking.registry import TYPES

ROWS_AT_ONCE = 16_384

NO_ERRORS = ErrorModel()
_MOMENT_S = 0.5  # over which the errors of a length give those of its instantaneous rate


class Computed(NamedTuple):
    values: Floats
    target_s: Floats  # when the spacecraft's state enters
    by_state: Floats
    effects: Effects


@dataclass(frozen=True)
class Series:
    """In SI units and radians; a delay is a length."""

    type_name: str
    observers: tuple[Observer, ...]
    seconds: Floats  # of reception by the first observer; for a count, of its end
    values: Floats
    sigma: float
    bias_sigma: float = 0.0
    one_way: bool = False
    count_s: float = 0.0
    frequency_hz: float = 2.2e9
    range_modulus: float = 0.0
    transponder_s: float = 0.0  # the spacecraft's
    has_unknown_cycles: bool = False

    @property
    def kind(self) -> MeasurementType:
        return TYPES[self.type_name]

    @property
    def label(self) -> str:
        return "_".join([self.type_name, *(observer.name for observer in self.observers)])

    @property
    def period(self) -> float:
        return self.kind.period or self.range_modulus

    @property
    def delays_m(self) -> float:
        """What the transponders add to a range."""
        relayed_s = sum(observer.delay_s for observer in self.observers[1:])
        return LIGHT_SPEED_M_S * (relayed_s + self.transponder_s / 2 * (not self.one_way)) * (self.kind.unit == METRE)

    def where(self, rows: Array | slice) -> "Series":
        return replace(self, seconds=self.seconds[rows], values=self.values[rows])

    def wrapped(self, differences: Floats) -> Floats:
        return differences - self.period * np.rint(differences / self.period) if self.period else differences

    def _link(self, orbit: Ephemeris, errors: ErrorModel, shift_s: float = 0.0) -> Link:
        return Link(orbit, self.observers, self.seconds + shift_s, "station" in errors.sigmas, self.one_way)

    def is_clear(self, orbit: Ephemeris, masks: bool = True) -> Booleans:
        link = self._link(orbit, NO_ERRORS)
        return np.asarray(np.all([link.is_clear(leg, masks) for leg in self.kind.path(link).legs], axis=0))

    def computed(self, orbit: Ephemeris, errors: ErrorModel = NO_ERRORS) -> Computed:
        if self.count_s:
            result = self._differenced(orbit, errors, -self.count_s, 0.0)
        else:
            result = self._at(self._link(orbit, errors), errors, self.kind)
            if self.kind.is_rate and errors.sigmas:
                result = result._replace(effects=self._differenced(orbit, errors, -_MOMENT_S, _MOMENT_S).effects)
        unit, ones = self.kind.unit, np.ones(len(self.seconds))
        if self.bias_sigma:
            bias = Parameter("bias", f"bias_{self.label}_{unit.key}", self.bias_sigma / unit.size)
            result.effects[bias] = unit.size * ones
        if self.has_unknown_cycles:
            result.effects[Parameter("cycles", f"{self.label}_cycles", None)] = (
                LIGHT_SPEED_M_S / self.frequency_hz * ones
            )
        return result

    def _at(self, link: Link, errors: ErrorModel, kind: MeasurementType) -> Computed:
        path = kind.path(link)
        values, derivatives = kind.model(link, path)
        effects = path_effects(errors, link, path, self.frequency_hz, kind.is_phase)
        effects |= position_effects(errors, link, derivatives)
        return Computed(values + self.delays_m, path.target_s, derivatives[:, :6], effects)

    def _differenced(self, orbit: Ephemeris, errors: ErrorModel, start_s: float, stop_s: float) -> Computed:
        """The mean rate of the path's length. Its derivatives are by the state half way, so that gravity cancels."""
        kind, span_s = self.kind._replace(model=length), stop_s - start_s
        start, stop = (self._at(self._link(orbit, errors, shift_s), errors, kind) for shift_s in (start_s, stop_s))
        before, after = start.by_state[:, :3], stop.by_state[:, :3]
        return Computed(
            (stop.values - start.values) / span_s,
            (start.target_s + stop.target_s) / 2,
            np.hstack([(after - before) / span_s, (after + before) / 2]),
            {parameter: (stop.effects[parameter] - column) / span_s for parameter, column in start.effects.items()},
        )


def pieces(series: Series, size: int = ROWS_AT_ONCE) -> list[Series]:
    return [series.where(slice(start, start + size)) for start in range(0, max(len(series.seconds), 1), size)]
