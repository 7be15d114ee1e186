"""Drawn errors of the satellites' orbits: the true position wanders about the one that the receiver believes."""

from dataclasses import dataclass

import numpy as np

from gpssim.block import Block
from gpssim.constellation.base import POSITION, VELOCITY
from gpssim.errors.source import delay
from gpssim.signal.rays import Rays
from gpssim.signal.setting import Setting
from orbit.formats.variables import EPHEMERIS_ERROR
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import kernel
from orbit.numerics.markov import Process, lasting, sample
from orbit.numerics.random import stream
from orbit.numerics.vectors import apply_transposed, dot, load, orbit_axes, store, subtract

_CORRELATION_S = 4 * 3600.0
_ACROSS_SHARE = 0.14  # of an along-track or cross-track error that a typical ray sees


@dataclass(frozen=True)
class EphemerisError:
    processes: tuple[Process, ...]  # radial, along-track, cross-track
    sigma_m: float
    variable = EPHEMERIS_ERROR

    def apply(self, rays: Rays, block: Block) -> None:
        offsets = np.column_stack([sample(process, rays.prn, rays.step)[:, 0] for process in self.processes])
        errors = _seen_along_rays(rays, offsets)
        block["truth_transmitter_position"] = block.get("truth_transmitter_position", rays.transmitter[:, :3]) + offsets
        delay(block, self.variable, errors)


@kernel
def _seen_along_rays(rays: Rays, offsets: Floats) -> Floats:
    """Also turns the offsets into ITRF."""
    errors = np.empty(len(offsets))
    for k in range(len(offsets)):
        position = load(rays.transmitter, k, POSITION)
        offset = apply_transposed(orbit_axes(position, load(rays.transmitter, k, VELOCITY)), load(offsets, k))
        store(offsets, k, offset)
        errors[k] = dot(offset, subtract(position, load(rays.receiver, k))) / rays.range_m[k]
    return errors


def ephemeris_error(setting: Setting) -> EphemerisError | None:
    errors, step_s = setting.scenario.errors, setting.scenario.time.step_s
    if not errors.ephemeris:
        return None
    processes = tuple(
        lasting(stream(errors.seed, f"ephemeris {axis}"), sigma, _CORRELATION_S, step_s)
        for axis, sigma in enumerate(errors.ephemeris_sigma_m)
    )
    return EphemerisError(
        processes, float(np.linalg.norm(np.multiply(errors.ephemeris_sigma_m, [1, *[_ACROSS_SHARE] * 2])))
    )
