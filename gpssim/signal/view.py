"""What is in view at some steps, and how strongly."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpssim.constellation.base import CLOCK, Constellation
from gpssim.signal.light_time import at_transmission
from gpssim.signal.link_budget import Link, carrier_to_noise
from gpssim.signal.rays import Rays, trace
from gpssim.signal.receiver_clock import ReceiverClock
from gpssim.signal.visibility import Sky
from orbit.constants import LIGHT_SPEED_M_S
from orbit.earth.rotation import EarthRotation, to_itrf
from orbit.numerics.arrays import Booleans, Floats, Integers
from orbit.propagation.ephemeris import Ephemeris

_STEPS_AT_ONCE = 700  # every satellite's states then stay in the processor's cache


class View(NamedTuple):
    receivers: Floats  # by step: the true ITRF state at reception
    clock: Floats | None  # by step: the receiver clock's offset and drift
    rays: Rays
    cn0: Floats | None  # by ray and band
    believed: Floats | None  # by ray: the transmitter's state, if the receiver believes another

    def where(self, kept: Booleans) -> "View":
        cn0, believed = (None if column is None else column[kept] for column in (self.cn0, self.believed))
        return View(self.receivers, self.clock, Rays._make(column[kept] for column in self.rays), cn0, believed)


def _joined(parts: tuple[Any, ...]) -> Floats | None:
    return None if parts[0] is None else np.concatenate(parts)


@dataclass(frozen=True)
class Scene:
    step_s: float
    step_count: int
    truth: Ephemeris
    earth: EarthRotation
    constellation: Constellation
    sky: Sky
    believed: Constellation | None = None
    clock: ReceiverClock | None = None
    link: Link | None = None

    def view(self, steps: Integers) -> View:
        starts = range(0, max(len(steps), 1), _STEPS_AT_ONCE)
        views = [self._view(steps[start : start + _STEPS_AT_ONCE]) for start in starts]
        rays = [view.rays._replace(row=view.rays.row + start) for view, start in zip(views, starts, strict=True)]
        receivers, clock, _, cn0, believed = zip(*views, strict=True)
        joined = Rays._make(map(np.concatenate, zip(*rays, strict=True)))
        return View(np.concatenate(receivers), _joined(clock), joined, _joined(cn0), _joined(believed))

    def _view(self, steps: Integers) -> View:
        seconds, prns = self.step_s * steps.astype(np.float64), self.constellation.prns
        clock = self.clock.offsets(steps) if self.clock else None
        if clock is not None:
            seconds = seconds - clock[:, 0] / LIGHT_SPEED_M_S
        receivers = to_itrf(self.earth, seconds, self.truth.states(seconds))
        transmitters, believed = self.constellation.states(seconds), None
        if self.believed:  # a satellite of which the receiver knows nothing is of no use to it
            believed, places = self.believed.states(seconds), np.searchsorted(self.believed.prns[:-1], prns)
            unknown = np.isnan(believed[places, :, 0] + believed[places, :, CLOCK])
            transmitters[unknown | (self.believed.prns[places] != prns)[:, None]] = np.nan
        rays = trace(self.sky, steps, receivers, prns, transmitters)
        if self.believed and believed is not None:
            states = believed[np.searchsorted(self.believed.prns, rays.prn), rays.row]
            believed = at_transmission(states, rays.range_m / LIGHT_SPEED_M_S)
        cn0 = None if self.link is None else carrier_to_noise(self.link, self.sky, receivers, rays)
        return View(receivers, clock, rays, cn0, believed)
