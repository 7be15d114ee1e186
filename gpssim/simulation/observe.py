"""A worker's job: what the receiver measures during a block of steps."""

from dataclasses import dataclass

import numpy as np

from gpssim.block import Block
from gpssim.errors.source import ErrorSource
from gpssim.receiver.tracking import Tracker
from gpssim.signal.observables import Observables
from gpssim.signal.view import Scene
from orbit.formats.variables import CLOCK_DITHER, IONOSPHERE_DELAY
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.random import Stream, normals

_AMBIGUITY_CYCLES = 1e4  # the spread of the ambiguities


@dataclass(frozen=True)
class Observer:
    scene: Scene
    tracker: Tracker | None  # None if it tracks all that is in view
    observables: Observables
    errors: tuple[ErrorSource, ...]
    wavelengths_m: Floats
    ambiguity_keys: tuple[Stream, ...]  # by band

    def observe(self, first_step: int, count: int) -> Block:
        steps = np.arange(first_step, first_step + count)
        view = self.scene.view(steps)
        in_view = np.bincount(view.rays.row, minlength=count).astype(np.int16)
        block: Block = {"time": self.scene.step_s * steps, "n_visible": in_view, "n_signals": in_view}
        if self.tracker:
            view, block["pass_number"] = self.tracker.track(view)
            block["n_signals"] = np.bincount(view.rays.row, minlength=count).astype(np.int16)
            block["is_on"] = self.tracker.is_on(steps)
        rays = view.rays
        block |= {"truth_position": view.receivers[:, :3], "truth_velocity": view.receivers[:, 3:]}
        block |= {"system": np.full((len(rays.prn), 1), b"G"), "prn": rays.prn.astype(np.int16)}
        if view.clock is not None:
            block |= {"truth_clock_bias": view.clock[:, 0], "truth_clock_drift": view.clock[:, 1]}
        if view.cn0 is not None:
            block["cn0"] = view.cn0
        block |= self.observables.measure(rays, view.receivers, view.clock, view.believed)
        for source in self.errors:
            source.apply(rays, block)
        for variable, like in ((CLOCK_DITHER, rays.range_m), (IONOSPHERE_DELAY, block["pseudorange"])):
            if variable.name not in block:
                block[variable.name] = np.zeros(like.shape)
        if "range_rate" in block:
            block["doppler"] = -block.pop("range_rate") / self.wavelengths_m
        if "carrier_phase" in block:
            block["phase_ambiguity"] = self._ambiguities(rays.prn, block["pass_number"])
            block["carrier_phase"] += block["phase_ambiguity"] * self.wavelengths_m
        return block

    def _ambiguities(self, prns: Integers, passes: Integers) -> Floats:
        return np.rint(_AMBIGUITY_CYCLES * np.hstack([normals(key, prns, passes, 1) for key in self.ambiguity_keys]))
