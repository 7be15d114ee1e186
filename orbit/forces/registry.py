"""Every force, and one compiled function that adds them all."""

from collections.abc import Callable
from typing import Any

from orbit.forces.drag import Drag
from orbit.forces.empirical import EmpiricalAccelerations
from orbit.forces.force import Force
from orbit.forces.gravity import Gravity
from orbit.forces.nodes import Nodes, Sums
from orbit.forces.radiation import RadiationPressure
from orbit.forces.third_body import ThirdBodies
from orbit.forces.tides import SolidTides
from orbit.numerics.compiled import expanded

FORCES: tuple[type[Force], ...] = (
    Gravity,
    SolidTides,
    ThirdBodies,
    RadiationPressure,
    Drag,
    EmpiricalAccelerations,
)

Models = tuple[Any, ...]  # each force's model, in the order above
_Accelerate = Callable[[Models, Nodes, Sums, bool], None]


@expanded
def _nothing(models: Models, nodes: Nodes, sums: Sums, partials: bool) -> None:
    return


def _from(index: int) -> _Accelerate:
    """Compiled code cannot loop over functions of different types, so each force calls the next."""
    this, rest = FORCES[index].accelerate, _from(index + 1) if index + 1 < len(FORCES) else _nothing

    def accelerate(models: Models, nodes: Nodes, sums: Sums, partials: bool) -> None:
        this(models[index], nodes, sums, partials)
        rest(models, nodes, sums, partials)

    return expanded(accelerate)


add_forces = _from(0)
