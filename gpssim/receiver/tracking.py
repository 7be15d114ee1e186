"""Which of the signals in view the receiver tracks, and to which pass each belongs.

Lock has a memory, which any worker must be able to rebuild. It is kept on anchors: steps about a minute apart,
counted from the epoch. The anchors are cut into fixed stretches, and each stretch is replayed from the start of
the one before. A pass that outlasts that memory, of 12 hours or more, is acquired anew.
"""

from dataclasses import dataclass, field

import numpy as np

from gpssim.gnss import MAX_PRN
from gpssim.receiver.selection import best_channels
from gpssim.signal.link_budget import NO_SIGNAL_DB
from gpssim.signal.view import Scene, View
from orbit.numerics.arrays import Array, Booleans, Integers

_ANCHOR_S, _STRETCH_ANCHORS = 60.0, 720
_TRACKABLE, _ACQUIRABLE, _NO_PASS = 1, 2, -1


@dataclass(frozen=True)
class Tracker:
    scene: Scene
    thresholds_dbhz: tuple[float, float] | None  # to acquire and to keep track
    duty_s: tuple[float, float] | None  # how long it is on, in a period of what length
    channels: int | None
    needs_passes: bool
    _levels: dict[int, Array] = field(default_factory=dict)  # the last few stretches; only a saving

    @property
    def _anchor_steps(self) -> int:
        return max(1, round(_ANCHOR_S / self.scene.step_s))

    def is_on(self, steps: Integers) -> Booleans:
        on_s, period_s = self.duty_s or (np.inf, np.inf)
        on: Booleans = (self.scene.step_s * steps + 1e-6) % period_s < on_s
        return on

    def track(self, view: View) -> tuple[View, Integers]:
        """The tracked part of a view, and for each of its signals the step near which its pass began."""
        rays, levels = view.rays, self._strength(view)
        passes, kept = np.zeros(len(levels), np.int64), levels == _ACQUIRABLE
        if self.needs_passes or (self.thresholds_dbhz and self.thresholds_dbhz[0] > self.thresholds_dbhz[1]):
            anchors = rays.step // self._anchor_steps
            for stretch in np.unique(anchors // _STRETCH_ANCHORS).tolist():
                rows = anchors // _STRETCH_ANCHORS == stretch
                passes[rows] = self._pass_starts(stretch)[anchors[rows] % _STRETCH_ANCHORS, rays.prn[rows]]
            kept |= (levels == _TRACKABLE) & (passes != _NO_PASS)
            passes = self._anchor_steps * np.where(passes == _NO_PASS, anchors + 1, passes)
            if self.duty_s:  # however short the rest, the phase starts anew
                period_steps = self.duty_s[1] / self.scene.step_s
                first, following = (np.ceil(((rays.step + 1e-6) // period_steps + k) * period_steps) for k in (0, 1))
                passes = np.clip(passes, first, following - 1).astype(np.int64)
        if self.channels:
            best_channels(kept, rays, self.channels)
        return view.where(kept), passes[kept]

    def _strength(self, view: View) -> Array:
        """The first band is acquired and tracked, and aids the others."""
        levels = np.where(self.is_on(view.rays.step), _ACQUIRABLE, 0).astype(np.int8)
        if view.cn0 is not None:
            acquisition, tracking = self.thresholds_dbhz or (-np.inf, -np.inf)
            levels[(view.cn0[:, 0] < acquisition) & (levels > 0)] = _TRACKABLE
            levels[(view.cn0[:, 0] < tracking) | (view.cn0.min(axis=1) < NO_SIGNAL_DB / 2)] = 0
        return levels

    def _levels_of(self, stretch: int) -> Array:
        """By anchor and PRN."""
        if stretch not in self._levels:
            steps = self._anchor_steps * (_STRETCH_ANCHORS * stretch + np.arange(_STRETCH_ANCHORS))
            levels = np.zeros((_STRETCH_ANCHORS, MAX_PRN + 1), np.int8)
            if stretch >= 0:
                view = self.scene.view(steps[steps < self.scene.step_count])
                levels[view.rays.row, view.rays.prn] = self._strength(view)
            if len(self._levels) > 3:
                del self._levels[next(iter(self._levels))]
            self._levels[stretch] = levels
        return self._levels[stretch]

    def _pass_starts(self, stretch: int) -> Integers:
        """By anchor and PRN: the first anchor with a strong signal since the last with none."""
        levels = np.vstack([self._levels_of(stretch - 1), self._levels_of(stretch)])
        anchors = np.arange(len(levels))[:, None]
        last_lost = np.maximum.accumulate(np.where(levels == 0, anchors, -1))
        last_strong = np.maximum.accumulate(np.where(levels == _ACQUIRABLE, anchors, -1))
        locked = last_strong > last_lost
        last_unlocked = np.maximum.accumulate(np.where(locked, -1, anchors))
        starts: Integers = np.where(locked, last_unlocked + 1 + _STRETCH_ANCHORS * (stretch - 1), _NO_PASS)
        return starts[_STRETCH_ANCHORS:]
