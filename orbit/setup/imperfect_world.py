"""The imperfect world that `[truth]` describes: what is drawn, and the forces that the spacecraft then feels."""

import math
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from orbit.diagnostics import warn
from orbit.earth.time import Instant
from orbit.forces.burn import Burn
from orbit.forces.burn_errors import GatesModel, draw_burn_error
from orbit.forces.field_errors import true_field
from orbit.forces.force import ForceInputs
from orbit.forces.wander import STEADY, Wander, draw_factor, draw_wander
from orbit.numerics.arrays import Floats
from orbit.numerics.random import stream
from orbit.propagation.propagator import ParameterValues
from orbit.scenario.orbit_table import BY_FORCES
from orbit.scenario.schema import MODERN_FIELD, Forces, Shared
from orbit.scenario.truth_table import MODERN_DEGREE, TruthTable
from orbit.setup.gravity_fields import gravity_field
from orbit.setup.manoeuvres import listed_burns

Settings = TypeVar("Settings", bound=Shared)

IMPERFECT_COMMENT = "The true world is imperfect"  # in the header of a simulated TDM, before what was drawn

AIR_KEYS = ("density_sigma", "density_time_s", "cd_sigma")
_SUNLIGHT_KEYS = ("sunlight_sigma", "sunlight_time_s", "cr_sigma")
_DRAWN_BURN_KEYS = ("burn_size_sigma", "burn_size_sigma_m_s", "burn_pointing_sigma_deg", "burn_pointing_sigma_m_s")


class Draws(NamedTuple):
    """What was drawn for one true orbit, but for its gravity field."""

    cd_factor: float
    density: Wander
    cr_factor: float
    sunlight: Wander
    burn_errors_m_s: list[Floats]  # one for each listed burn


def is_integrated(scenario: Shared) -> bool:
    """Return whether the spacecraft's true orbit comes from its forces."""
    return scenario.orbit.ephemeris is None and scenario.orbit.propagator in BY_FORCES


def _idle_keys(scenario: Shared) -> dict[str, str]:
    """Return the keys of `[truth]` that can do nothing to an integrated orbit, each with the reason."""
    truth = scenario.truth
    forces = scenario.forces
    reasons = {}
    if not truth.density_sigma:
        reasons["density_time_s"] = "truth.density_sigma is 0"
    if not truth.sunlight_sigma:
        reasons["sunlight_time_s"] = "truth.sunlight_sigma is 0"
    if forces.drag == "none":
        reasons |= dict.fromkeys(AIR_KEYS, 'forces.drag is "none"')
    if not forces.radiation_pressure:
        reasons |= dict.fromkeys(_SUNLIGHT_KEYS, "forces.radiation_pressure is false")
    if forces.degree < 2:
        reasons["gravity_error_scale"] = "forces.degree leaves the field no terms"
    if truth.gravity_degree <= max(forces.highest_order, 1):
        reasons["gravity_degree"] = "[forces] leaves out no term to that degree"
    if len(truth.burn_errors) == len(scenario.manoeuvres):
        reasons |= dict.fromkeys(_DRAWN_BURN_KEYS, "no listed burn has a drawn error")
    return reasons


def acting_keys(scenario: Shared) -> list[str]:
    """Return the keys of `[truth]` that change the spacecraft's orbit. In a perfect world there are none."""
    if not is_integrated(scenario):
        return []
    passed_over = {"preset", "density_time_s", "sunlight_time_s", *_idle_keys(scenario)}
    return [key for key, value in scenario.truth if value and key not in passed_over]


def warn_of_idle_truth(scenario: Shared) -> None:
    """Warn if `[truth]` can do nothing; or if a key of it cannot, that the user has set apart from the preset."""
    truth = scenario.truth
    if truth == TruthTable():
        return
    if not is_integrated(scenario):
        source = "orbit.ephemeris" if scenario.orbit.ephemeris else f'the propagator "{scenario.orbit.propagator}"'
        warn(
            f"[truth] does nothing: it changes the forces, and the true orbit comes from {source}. Set truth.preset = "
            '"none" and remove its other keys, or integrate the orbit with "cowell".'
        )
        return
    preset = TruthTable(preset=truth.preset)
    for key, reason in _idle_keys(scenario).items():
        value = getattr(truth, key)
        if value and value != getattr(preset, key):
            warn(f"truth.{key} does nothing, as {reason}.")


def in_perfect_world(scenario: Settings) -> Settings:
    """Return a scenario without its `[truth]`."""
    return scenario.model_copy(update={"truth": TruthTable()})


def in_perfect_world_for_accuracy(scenario: Settings) -> Settings:
    """Return a scenario without its `[truth]`, and warn that `orbit accuracy` leaves any such errors out."""
    if acting_keys(scenario):
        warn(
            "`orbit accuracy` leaves [truth] out: it takes the forces to be known, so its errors are a best case. "
            "To see what wrong forces add, simulate the measurements with `orbit track`, and fit them."
        )
    return in_perfect_world(scenario)


def draw_world(scenario: Shared, stop_s: float) -> Draws:
    """Return the draws up to a time. Each has a stream of its own, and is made only if its force is on."""
    truth = scenario.truth
    seed = scenario.seed
    cd_factor = cr_factor = 1.0
    density = sunlight = STEADY
    if scenario.forces.drag != "none":
        cd_factor = draw_factor(stream(seed, "truth cd"), truth.cd_sigma)
        density = draw_wander(stream(seed, "truth density"), truth.density_sigma, truth.density_time_s, stop_s)
    if scenario.forces.radiation_pressure:
        cr_factor = draw_factor(stream(seed, "truth cr"), truth.cr_sigma)
        sunlight = draw_wander(stream(seed, "truth sunlight"), truth.sunlight_sigma, truth.sunlight_time_s, stop_s)

    pointing_rad = math.radians(truth.burn_pointing_sigma_deg)
    gates = GatesModel(truth.burn_size_sigma, truth.burn_size_sigma_m_s, pointing_rad, truth.burn_pointing_sigma_m_s)
    burn_errors_m_s = [draw_burn_error(burn, gates, seed) for burn in listed_burns(scenario)]
    for stated in truth.burn_errors:
        burn_errors_m_s[stated.manoeuvre - 1] = np.array(stated.dv_m_s)
    return Draws(cd_factor, density, cr_factor, sunlight, burn_errors_m_s)


def true_forces(
    scenario: Shared, modelled: ForceInputs, epoch: Instant, stop_s: float
) -> tuple[ForceInputs, ParameterValues]:
    """Return what the true forces are made from, and their parameters' values up to a time, given the modelled ones.

    Drag is in proportion to both the density and `cd`, so the density's wander acts through `cd`; sunlight's likewise.
    """
    acting = acting_keys(scenario)
    if not acting:
        return modelled, ParameterValues()
    truth = scenario.truth
    field = modelled.field
    if "gravity_error_scale" in acting or "gravity_degree" in acting:
        degree = min(max(scenario.forces.degree, truth.gravity_degree), MODERN_DEGREE)
        modern = gravity_field(Forces(gravity=MODERN_FIELD, degree=degree))
        noon_mjd = epoch.utc_day() + 0.5
        field = true_field(field, modern, noon_mjd, scenario.seed, truth.gravity_error_scale, truth.gravity_degree)

    draws = draw_world(scenario, stop_s)
    burns = tuple(map(_with_error, modelled.burns, draws.burn_errors_m_s))
    changes_s = np.union1d(draws.density.changes_s, draws.sunlight.changes_s)
    starts_s = np.append(0.0, changes_s)
    values = {
        "cd": modelled.keys["cd"] * draws.cd_factor * draws.density.after(starts_s),
        "cr": modelled.keys["cr"] * draws.cr_factor * draws.sunlight.after(starts_s),
    }
    return replace(modelled, field=field, burns=burns), ParameterValues(changes_s, values)


def _with_error(burn: Burn, error_m_s: Floats) -> Burn:
    """Return a burn as it is made."""
    radial, along_track, cross_track = (burn.dv_m_s + error_m_s).tolist()
    return burn._replace(dv_m_s=(radial, along_track, cross_track))


def record_of_draws(scenario: Shared, stop_s: float) -> dict[str, Any]:
    """Return what was drawn up to a time, in plain values for a file or a report; nothing in a perfect world."""
    acting = acting_keys(scenario)
    if not acting:
        return {}
    draws = draw_world(scenario, stop_s)
    record: dict[str, Any] = {}
    if "cd_sigma" in acting:
        record["cd_factor"] = draws.cd_factor
    if "density_sigma" in acting:
        record["density_factor"] = _extent_of(draws.density)
    if "cr_sigma" in acting:
        record["cr_factor"] = draws.cr_factor
    if "sunlight_sigma" in acting:
        record["sunlight_factor"] = _extent_of(draws.sunlight)
    for key in ("gravity_error_scale", "gravity_degree"):
        if key in acting:
            record[key] = getattr(scenario.truth, key)
    if any(key.startswith("burn_") for key in acting):
        record["burn_errors_m_s"] = [error.tolist() for error in draws.burn_errors_m_s]
    return record


def _extent_of(wander: Wander) -> dict[str, float]:
    """Return the least, the mean and the greatest value of a wandering factor."""
    factors = wander.factors
    return {"min": float(factors.min()), "mean": float(factors.mean()), "max": float(factors.max())}


def describe_draws(record: dict[str, Any]) -> str:
    """Return a record of draws as one line, in ASCII so that a TDM can hold it."""
    parts = []
    for name in ("cd", "density", "cr", "sunlight"):
        factor = record.get(f"{name}_factor")
        if isinstance(factor, dict):
            parts.append(f"{name} {100 * (factor['min'] - 1):+.0f} to {100 * (factor['max'] - 1):+.0f} %")
        elif factor is not None:
            parts.append(f"{name} {100 * (factor - 1):+.1f} %")
    if "gravity_error_scale" in record:
        parts.append("errors in the field")
    if "gravity_degree" in record:
        parts.append(f"its terms to degree {record['gravity_degree']}")
    if errors_m_s := record.get("burn_errors_m_s"):
        largest_m_s = max(math.hypot(*error) for error in errors_m_s)
        parts.append(f"burns off by up to {largest_m_s:.2g} m/s")
    return ", ".join(parts)
