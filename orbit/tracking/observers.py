"""Those who measure: stations on the ground, and satellites."""

import math
from dataclasses import dataclass

import erfa
import numpy as np

from orbit.constants import EARTH_SPIN_RAD_S
from orbit.earth.rotation import EarthRotation, from_itrf, itrf_matrices
from orbit.numerics.arrays import Floats
from orbit.propagation.elements import orbit_frames
from orbit.propagation.ephemeris import Ephemeris


@dataclass(frozen=True)
class Station:
    name: str
    earth: EarthRotation
    latitude: float  # geodetic, on WGS 84
    longitude: float
    height_m: float
    mask: float  # the least elevation
    position_sigma_m: float | None = None
    delay_s = 0.0

    def states(self, seconds: Floats) -> Floats:
        """The velocity is a difference over a second, so that it holds the pole's motion too: up to 0.05 mm/s."""
        fixed = np.zeros((len(seconds), 6))
        fixed[:, :3] = erfa.gd2gc(erfa.WGS84, self.longitude, self.latitude, self.height_m)
        before, states, after = (from_itrf(self.earth, seconds + shift_s, fixed) for shift_s in (-0.5, 0.0, 0.5))
        states[:, 3:] = (after - before)[:, :3]
        return states

    def axes(self, seconds: Floats) -> Floats:
        """North, east and up, as rows in GCRF."""
        east = np.array([-math.sin(self.longitude), math.cos(self.longitude), 0.0])
        up = erfa.s2c(self.longitude, self.latitude)
        axes: Floats = np.array([np.cross(up, east), east, up]) @ itrf_matrices(self.earth, seconds)
        return axes

    def spin(self, seconds: Floats) -> Floats:
        """The angular velocity of those axes."""
        return EARTH_SPIN_RAD_S * itrf_matrices(self.earth, seconds)[:, 2]


@dataclass(frozen=True)
class Satellite:
    name: str
    orbit: Ephemeris
    delay_s: float  # of its transponder, each time that it relays
    position_sigma_m: float | None = None

    def states(self, seconds: Floats) -> Floats:
        return self.orbit.states(seconds)

    def axes(self, seconds: Floats) -> Floats:
        """Nadir, along-track and the orbit's normal: for a geostationary relay, down, east and north."""
        axes = orbit_frames(self.states(seconds))
        axes[:, 0] *= -1
        return axes

    def spin(self, seconds: Floats) -> Floats:
        states = self.states(seconds)
        spin: Floats = np.cross(states[:, :3], states[:, 3:]) / np.sum(states[:, :3] ** 2, axis=1, keepdims=True)
        return spin


Observer = Station | Satellite
