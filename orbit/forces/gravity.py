"""The Earth's field beyond the central term."""

from typing import NamedTuple

import numpy as np

from orbit.forces.force import ForceSettings, Piece, World
from orbit.forces.harmonics import Series, add_field, place_points, series
from orbit.forces.nodes import NODE_COUNT, Nodes, Sums
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import loop


class Model(NamedTuple):
    field: Series
    ones: Floats


class Gravity:
    """Time-variable terms are held through each UTC day at their value at noon."""

    def __init__(self, settings: ForceSettings, world: World) -> None:
        self._field, self._epoch = settings.field, world.epoch
        self._day: int | None = None

    def model(self, piece: Piece) -> Model:
        field = self._field
        day = 0 if field.variations is None else (self._epoch + piece.middle_s).utc_day()
        if day != self._day:
            self._day = day
            self._model = Model(series(field.gm, field.radius_m, field.on_day(day + 0.5)[None]), np.ones(NODE_COUNT))
        return self._model

    @staticmethod
    @loop
    def accelerate(model: Model, nodes: Nodes, sums: Sums, partials: bool) -> None:
        degrees = place_points(model.field, nodes.to_itrf, nodes)
        add_field(model.field, 0, model.ones, degrees, nodes.to_itrf, sums, partials)
