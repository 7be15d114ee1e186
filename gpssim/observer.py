"""A worker's job: what the receiver measures during a block of steps."""

from dataclasses import dataclass

import numpy as np

from gpssim.block import Block
from gpssim.constellation.base import CLOCK, Constellation
from gpssim.signal.rays import trace
from gpssim.signal.source import ErrorSource
from gpssim.signal.visibility import Sky
from orbit.earth.rotation import EarthRotation, to_itrf
from orbit.propagation.ephemeris import Ephemeris


@dataclass(frozen=True)
class Observer:
    step_s: float
    truth: Ephemeris
    earth: EarthRotation
    constellation: Constellation
    sky: Sky
    errors: tuple[ErrorSource, ...]

    def observe(self, first_step: int, count: int) -> Block:
        seconds = self.step_s * np.arange(first_step, first_step + count, dtype=np.float64)
        receivers = to_itrf(self.earth, seconds, self.truth.states(seconds))
        rays = trace(self.sky, first_step, receivers, self.constellation.prns, self.constellation.states(seconds))
        in_view = np.bincount(rays.step - first_step, minlength=count).astype(np.int16)
        pseudorange = (rays.range_m - rays.transmitter[:, CLOCK])[:, None]
        block: Block = {
            "time": seconds,
            "n_visible": in_view,
            "n_signals": in_view,
            "truth_position": receivers[:, :3],
            "truth_velocity": receivers[:, 3:],
            "system": np.full((len(rays.prn), 1), b"G"),
            "prn": rays.prn.astype(np.int16),
            "transmitter_position": rays.transmitter[:, :3],
            "transmitter_clock": rays.transmitter[:, CLOCK],
            "pseudorange": pseudorange,
            "clock_dither": np.zeros(len(pseudorange)),
            "ionosphere_delay": np.zeros(pseudorange.shape),
        }
        for source in self.errors:
            error = block[source.variable.name] = source.range_error(rays)
            pseudorange += error if error.ndim == 2 else error[:, None]
        return block
