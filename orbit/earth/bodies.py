"""The Sun and the Moon: geometric, geocentric, in GCRF."""

import warnings
from pathlib import Path
from typing import NamedTuple

import erfa
import numpy as np

from orbit.constants import DAY_S
from orbit.diagnostics import InputError
from orbit.earth.frames import node_times
from orbit.earth.rotation import cubic
from orbit.earth.time import Instant
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel
from orbit.numerics.vectors import Vector, scale, store, subtract

# DE440
SUN_GM_M3_S2 = 1.3271244004127946e20
MOON_GM_M3_S2 = 4.902800118457551e12

NODE_SPACING_S = 3600.0  # a cubic then follows the Moon to half a metre
FINE_SPACING_S = 300.0  # and then to a tenth of a millimetre, for an orbit that passes near it
_SUN_SPACING_S = 4 * DAY_S  # for forces that are averaged: a cubic follows the Sun to 1e-6 of its distance
_NUDGE_S = 1.0  # for the Moon's velocity, by differences

# NAIF's numbers for the bodies in a JPL kernel
_SOLAR_SYSTEM_BARYCENTRE = 0
_EARTH_MOON_BARYCENTRE = 3
_SUN = 10
_MOON = 301
_EARTH = 399


class Bodies(NamedTuple):
    """The positions of the Sun and the Moon, a row for each node of an even grid of times."""

    first_node_s: float  # from the epoch that the table was made for
    spacing_s: float
    sun: Floats
    moon: Floats


def tabulate_bodies(
    epoch: Instant, start_s: float, stop_s: float, jpl_kernel: Path | None, spacing_s: float = NODE_SPACING_S
) -> Bodies:
    """Tabulate the Sun and the Moon between two times, given in seconds from an epoch.

    They come from a JPL kernel, or else from ERFA's series, which miss the Moon by some kilometres.
    """
    first, seconds = node_times(epoch, start_s, stop_s, spacing_s)
    day, fraction = first.tt_julian_date(seconds)
    if jpl_kernel is None:
        sun, moon = _from_series(day, fraction)
    else:
        tdb_minus_tt_s = erfa.dtdb(day, fraction, 0, 0, 0, 0)  # at the Earth's centre
        sun, moon = _from_kernel(jpl_kernel, day, fraction + tdb_minus_tt_s / DAY_S)
    return Bodies(first - epoch, spacing_s, np.ascontiguousarray(sun), np.ascontiguousarray(moon))


def coarse_bodies(epoch: Instant, start_s: float, stop_s: float, jpl_kernel: Path | None, spacing_s: float) -> Bodies:
    """Tabulate the Sun and the Moon for forces that are averaged. The Sun's series is slow, so few nodes call it."""
    if jpl_kernel is not None:
        return tabulate_bodies(epoch, start_s, stop_s, jpl_kernel, spacing_s)
    first, seconds = node_times(epoch, start_s, stop_s, spacing_s)
    sparse = tabulate_bodies(first, 0.0, seconds[-1], None, _SUN_SPACING_S)
    moon = _moon_by_series(*first.tt_julian_date(seconds))
    return Bodies(first - epoch, spacing_s, _sun_positions(sparse, seconds), np.ascontiguousarray(moon))


def _moon_by_series(day: Floats, fraction: Floats) -> Floats:
    """Return the positions of the Moon by ERFA's series, at two-part Julian dates."""
    positions: Floats = erfa.DAU * erfa.moon98(day, fraction)["p"]
    return positions


def _from_series(day: Floats, fraction: Floats) -> tuple[Floats, Floats]:
    """Return the positions of the Sun and the Moon by ERFA's series, at two-part Julian dates."""
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):  # past 2100 they fade slowly
        earth_from_sun, _ = erfa.epv00(day, fraction)
    return -erfa.DAU * earth_from_sun["p"], _moon_by_series(day, fraction)


def _from_kernel(path: Path, day: Floats, tdb_fraction: Floats) -> tuple[Floats, Floats]:
    """Read the positions of the Sun and the Moon from a JPL kernel, at two-part Julian dates."""
    from jplephem.exceptions import OutOfRangeError
    from jplephem.spk import SPK

    def position_m(centre: int, body: int) -> Floats:
        """Return a body's positions from a centre, a row for each date."""
        position_km: Floats = spk[centre, body].compute(day, tdb_fraction).T
        return 1e3 * position_km

    try:
        with SPK.open(str(path)) as spk:
            sun = position_m(_SOLAR_SYSTEM_BARYCENTRE, _SUN)
            barycentre = position_m(_SOLAR_SYSTEM_BARYCENTRE, _EARTH_MOON_BARYCENTRE)
            earth = position_m(_EARTH_MOON_BARYCENTRE, _EARTH)
            moon = position_m(_EARTH_MOON_BARYCENTRE, _MOON)
    except OutOfRangeError as error:
        raise InputError(f"{path} (forces.planetary_ephemeris) does not cover the run: {error}.") from None
    except Exception as error:  # a damaged kernel fails in many ways
        reason = error.strerror if isinstance(error, OSError) else "it should be a whole JPL kernel, such as de440.bsp"
        raise InputError(f"{path} (forces.planetary_ephemeris) cannot be read: {reason}.") from None
    return sun - barycentre - earth, moon - earth


@inline
def sun_and_moon(bodies: Bodies, t: float) -> tuple[Vector, Vector]:
    """Return the positions of the Sun and the Moon at a time, by a cubic through four nodes."""
    place = (t - bodies.first_node_s) / bodies.spacing_s
    node = min(max(int(place), 1), len(bodies.sun) - 3)  # the cubic needs one node before it, and two after
    return cubic(bodies.sun, node, place - node), cubic(bodies.moon, node, place - node)


@kernel
def _sun_positions(bodies: Bodies, seconds: Floats) -> Floats:
    """Return a row of the Sun's position for each time."""
    positions = np.empty((len(seconds), 3))
    for row in range(len(seconds)):
        sun, _ = sun_and_moon(bodies, seconds[row])
        store(positions, row, sun)
    return positions


@inline
def moon_state(bodies: Bodies, t: float) -> tuple[Vector, Vector]:
    """Return the Moon's position and velocity at a time."""
    _, position = sun_and_moon(bodies, t)
    _, before = sun_and_moon(bodies, t - _NUDGE_S)
    _, after = sun_and_moon(bodies, t + _NUDGE_S)
    return position, scale(0.5 / _NUDGE_S, subtract(after, before))


@kernel
def moon_states(bodies: Bodies, seconds: Floats) -> Floats:
    """Return a row of the Moon's position and velocity for each time."""
    states = np.empty((len(seconds), 6))
    for row in range(len(seconds)):
        position, velocity = moon_state(bodies, seconds[row])
        store(states, row, position)
        store(states, row, velocity, 3)
    return states
