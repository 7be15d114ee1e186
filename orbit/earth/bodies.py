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
from orbit.numerics.compiled import inline
from orbit.numerics.vectors import Vector

# DE440
SUN_GM_M3_S2 = 1.3271244004127946e20
MOON_GM_M3_S2 = 4.902800118457551e12

NODE_SPACING_S = 3600.0  # a cubic then follows the Moon to half a metre


class Bodies(NamedTuple):
    first_node_s: float
    sun: Floats
    moon: Floats


def tabulate_bodies(epoch: Instant, start_s: float, stop_s: float, jpl_kernel: Path | None) -> Bodies:
    """From a JPL kernel, or else from ERFA's series, which miss the Moon by some kilometres."""
    first, seconds = node_times(epoch, start_s, stop_s, NODE_SPACING_S)
    day, fraction = first.tt_julian_date(seconds)
    if jpl_kernel is None:
        with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):  # past 2100 they fade slowly
            sun, moon = -erfa.DAU * erfa.epv00(day, fraction)[0]["p"], erfa.DAU * erfa.moon98(day, fraction)["p"]
    else:
        sun, moon = _from_kernel(jpl_kernel, day, fraction + erfa.dtdb(day, fraction, 0, 0, 0, 0) / DAY_S)
    return Bodies(first - epoch, np.ascontiguousarray(sun), np.ascontiguousarray(moon))


def _from_kernel(path: Path, day: Floats, tdb_fraction: Floats) -> tuple[Floats, Floats]:
    from jplephem.exceptions import OutOfRangeError
    from jplephem.spk import SPK

    solar_system, earth_moon, sun, moon, earth = 0, 3, 10, 301, 399  # NAIF's numbers
    pairs = ((solar_system, sun), (solar_system, earth_moon), (earth_moon, earth), (earth_moon, moon))
    try:
        with SPK.open(str(path)) as kernel:
            to_sun, to_pair, to_earth, to_moon = (1e3 * kernel[pair].compute(day, tdb_fraction).T for pair in pairs)
    except OutOfRangeError as error:
        raise InputError(f"{path} (forces.planetary_ephemeris) does not cover the run: {error}.") from None
    except Exception as error:  # a damaged kernel fails in many ways
        reason = error.strerror if isinstance(error, OSError) else "it should be a whole JPL kernel, such as de440.bsp"
        raise InputError(f"{path} (forces.planetary_ephemeris) cannot be read: {reason}.") from None
    return to_sun - to_pair - to_earth, to_moon - to_earth


@inline
def sun_and_moon(bodies: Bodies, t: float) -> tuple[Vector, Vector]:
    place = (t - bodies.first_node_s) / NODE_SPACING_S
    node = min(max(int(place), 1), len(bodies.sun) - 3)
    return cubic(bodies.sun, node, place - node), cubic(bodies.moon, node, place - node)
