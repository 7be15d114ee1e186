"""Drag on a sphere or on flat plates, in air that turns with the Earth.

a = −½·cd·(A/m)·ρ·|w|·w,    where w = v − ω × r is the velocity through the air.

For plates, their vector area S (`plates.py`) takes the place of A·w/|w|.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from orbit.diagnostics import warn
from orbit.earth.shape import radial_height
from orbit.forces.air import Air, density, log_density_gradient, smooth_layer, uniform_air
from orbit.forces.atmospheres import NO_AIR, Atmosphere, HarrisPriester, JacchiaRoberts, Nrlmsise00, Points
from orbit.forces.force import Force, ForceInputs, ForceParameter, Piece, World
from orbit.forces.nodes import NODE_COUNT, Accelerations, Nodes, add_matrix, add_to, set_parameter_partial
from orbit.forces.outside import Outside, Plate
from orbit.forces.plate_quadrature import average_areas
from orbit.forces.plates import Plates, area_partials
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, loop
from orbit.numerics.vectors import (
    Matrix,
    Vector,
    add_outer,
    add_scaled,
    apply,
    apply_transposed,
    cross,
    cross_matrix,
    diagonal,
    dot,
    load,
    load_matrix,
    multiply,
    norm,
    scale,
    subtract,
)


class Model(NamedTuple):
    """The spacecraft and the air during one piece."""

    area_to_mass_m2_kg: float  # with plates, of each square metre
    cd: float
    cd_row: int
    ceiling_m: float  # no air above it
    air: Air
    plates: Plates | None


@inline
def drag_partials(factor: float, wind: Vector, spin: Vector, gradient: Vector) -> tuple[Matrix, Matrix]:
    """Return the partial derivatives of a = factor·w by the position and by the velocity.

    The factor is in proportion to ρ·|w|, so ∂a/∂w = factor·(I + w·wᵀ/w²). The position acts through w and through ρ.
    `gradient` is ∇ρ/ρ.
    """
    by_wind = add_outer(diagonal(factor), factor / norm(wind) ** 2, wind, wind)
    through_wind = multiply(by_wind, cross_matrix(scale(-1.0, spin)))
    return add_outer(through_wind, factor, wind, gradient), by_wind


@inline
def _add_plate_drag(
    model: Model,
    plates: Plates,
    nodes: Nodes,
    node: int,
    rho: float,
    gradient: Vector,
    total: Accelerations,
    with_partials: bool,
) -> None:
    """Add a = factor·S at one node, where the factor is in proportion to ρ·w². `gradient` is ∇ρ/ρ."""
    spin = load(nodes.spin, node)
    wind = subtract(load(nodes.velocity, node), cross(spin, load(nodes.position, node)))
    area = load(plates.areas, node)
    factor_per_cd = -0.5 * model.area_to_mass_m2_kg * rho * dot(wind, wind)
    factor = model.cd * factor_per_cd
    add_to(total.acceleration, node, scale(factor, area))
    if with_partials:
        by_position, by_velocity = area_partials(plates, nodes, node, factor)
        log_factor_by_wind = scale(2 / dot(wind, wind), wind)
        log_factor_by_position = add_scaled(gradient, 1.0, cross(spin, log_factor_by_wind))
        add_matrix(total.by_position, node, add_outer(by_position, factor, area, log_factor_by_position))
        add_matrix(total.by_velocity, node, add_outer(by_velocity, factor, area, log_factor_by_wind))
        set_parameter_partial(total, node, model.cd_row, scale(factor_per_cd, area))


@inline
def _add_drag(model: Model, plates: Plates | None, nodes: Nodes, total: Accelerations, with_partials: bool) -> None:
    """Add the drag at each node that is within the air."""
    has_areas = False
    for node in range(NODE_COUNT):
        position = load(nodes.position, node)
        to_itrf = load_matrix(nodes.to_itrf, node)
        if radial_height(position, to_itrf[2]) > model.ceiling_m:
            continue
        t = nodes.seconds[node]
        fixed_position = apply(to_itrf, position)
        fixed_sun = apply(to_itrf, load(nodes.sun, node))
        rho = density(model.air, t, fixed_position, fixed_sun)
        gradient = (0.0, 0.0, 0.0)
        if with_partials:
            gradient = apply_transposed(to_itrf, log_density_gradient(model.air, t, fixed_position, fixed_sun, rho))
        if plates is not None:
            if not has_areas:
                average_areas(plates, nodes)
                has_areas = True
            _add_plate_drag(model, plates, nodes, node, rho, gradient, total, with_partials)
            continue
        spin = load(nodes.spin, node)
        wind = subtract(load(nodes.velocity, node), cross(spin, position))
        factor_per_cd = -0.5 * model.area_to_mass_m2_kg * rho * norm(wind)
        factor = model.cd * factor_per_cd
        add_to(total.acceleration, node, scale(factor, wind))
        if with_partials:
            by_position, by_velocity = drag_partials(factor, wind, spin, gradient)
            add_matrix(total.by_position, node, by_position)
            add_matrix(total.by_velocity, node, by_velocity)
            set_parameter_partial(total, node, model.cd_row, scale(factor_per_cd, wind))


class Drag(Force):
    """Its parameter is `cd`. It has edges at the top of the air and between its layers, and breaks with the weather."""

    @dataclass(frozen=True)
    class Settings:
        """The atmosphere, and the spacecraft."""

        drag: Literal["nrlmsise00", "jacchia-roberts", "harris-priester", "none"] = "none"
        storm_time: bool = False
        mass_kg: float = 1.0
        area_m2: float = 0.0
        plates: tuple[Plate, ...] = ()
        cd: float = 0.0

    def __init__(self, inputs: ForceInputs) -> None:
        settings = inputs.settings(self.Settings)
        self._atmosphere = _atmosphere(settings, inputs)
        self._area_to_mass_m2_kg = (1.0 if settings.plates else settings.area_m2) / settings.mass_kg
        self._outside = Outside(inputs, settings.plates, is_on=settings.drag != "none", is_in_air=True)
        if settings.drag != "none":
            self.spacecraft_keys = ("mass_kg", "cd") if settings.plates else ("mass_kg", "area_m2", "cd")
            self.has_edges = True
        cd = ForceParameter(
            name="cd",
            value=settings.cd,
            groups=("cd",),
            prior_key="cd_sigma",
            prediction_key="predict_cd_scale",
            plausible_sigma=max(settings.cd, 1.0),
            sigma_beside_piecewise=0.5,
            is_positive=True,
        )
        self.parameters = (cd,)

    def breaks_s(self, world: World) -> Floats:
        """Return the times at which the space weather changes, and those at which the plates' attitude may jump."""
        return np.concatenate(
            [world.utc_midnights_s(), self._atmosphere.breaks_s(world), self._outside.breaks_s(world)]
        )

    def model(self, piece: Piece) -> Model:
        """Return the spacecraft and the air during a piece."""
        air = self._atmosphere.air(piece)
        if air is None:
            return self._model_in(piece, uniform_air(), NO_AIR)
        return self._model_in(piece, air, self._atmosphere.ceiling_m)

    def model_of_unit_density(self, piece: Piece) -> Model:
        """Return a model whose air has 1 kg/m³ up to the atmosphere's ceiling. Times `densities`, it gives the drag."""
        return self._model_in(piece, uniform_air(), self._atmosphere.ceiling_m)

    def densities(self, world: World, seconds: Floats, windows_s: Floats, positions: Floats, suns: Floats) -> Floats:
        """Return the density at some times and ITRF positions, given the Sun's in ITRF too. It needs no table.

        Each is the mean over the space weather of its window: a start and a stop, in seconds from the world's epoch.
        Above the ceiling it is zero, and under 95 km that of 95 km.
        """
        if not len(seconds):
            return np.empty(0)
        arrays = [np.ascontiguousarray(each, dtype=float) for each in (seconds, windows_s, positions, suns)]
        return self._atmosphere.densities(world.epoch, Points(*arrays))

    def _model_in(self, piece: Piece, air: Air, ceiling_m: float) -> Model:
        """Return the spacecraft during a piece, in some air."""
        return Model(
            area_to_mass_m2_kg=self._area_to_mass_m2_kg,
            cd=piece.values["cd"],
            cd_row=piece.row_of("cd"),
            ceiling_m=ceiling_m,
            air=air,
            plates=self._outside.plates(piece.world),
        )

    @staticmethod
    @inline
    def side(model: Model, position: Vector, pole: Vector, sun: Vector, moon: Vector) -> int:
        """Return 0 above the air, and within it a number for each of its smooth layers."""
        height_m = radial_height(position, pole)
        return 0 if height_m > model.ceiling_m else 1 + smooth_layer(model.air, height_m)

    @staticmethod
    @loop
    def accelerate(model: Model, nodes: Nodes, total: Accelerations, with_partials: bool) -> None:
        """Add the drag. The plates go as an argument, so that a sphere's None leaves their code uncompiled."""
        _add_drag(model, model.plates, nodes, total, with_partials)


def _atmosphere(settings: Drag.Settings, inputs: ForceInputs) -> Atmosphere:
    """Return the atmosphere that the settings name."""
    if settings.storm_time and settings.drag != "nrlmsise00":
        warn(f'forces.storm_time does nothing, as forces.drag is "{settings.drag}". It is a mode of "nrlmsise00".')
    if settings.drag == "none":
        return Atmosphere()
    if settings.drag == "harris-priester":
        return HarrisPriester()
    assert inputs.read_weather is not None
    if settings.drag == "jacchia-roberts":
        return JacchiaRoberts(inputs.read_weather())
    return Nrlmsise00(inputs.read_weather(), inputs.field.gm, settings.storm_time)
