"""The atmospheres that `forces.drag` names.

Each gives the air of one piece to Cowell's propagator, and the density at some points to an averaging one.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from orbit.constants import EARTH_POLAR_RADIUS_M, EARTH_RADIUS_M
from orbit.diagnostics import RunError
from orbit.earth.geomagnetic import INTERVAL_S, INTERVALS_PER_DAY
from orbit.earth.shape import geodetic, radial_height
from orbit.earth.space_weather import SpaceWeather
from orbit.earth.time import MJD_ZERO, Instant, gps_ns_from_labels
from orbit.forces import harris_priester, jacchia_roberts, lagged_indices, msis
from orbit.forces.air import HARRIS_PRIESTER, JACCHIA_ROBERTS, MSIS, Air, uniform_air
from orbit.forces.force import Piece, World
from orbit.forces.harris_priester import harris_priester_density
from orbit.forces.jacchia_roberts import activity_of, jacchia_roberts_density
from orbit.forces.spells import Calendar, Clock, Shares, clock_of, utc_seconds
from orbit.numerics.arrays import Floats, Integers
from orbit.numerics.compiled import kernel
from orbit.numerics.vectors import load

NO_AIR = -math.inf  # as a ceiling
_POLE = (0.0, 0.0, 1.0)  # in ITRF

# How far the other forces may take the spacecraft below its perigee and above its apogee during one piece
_ROOM_BELOW_M = 40e3
_ROOM_ABOVE_M = 60e3
_FAST_DECAY_M = 250e3  # from a lower perigee, drag itself may take it anywhere down
_STEADY_ECCENTRICITY = 0.9  # beyond it the Sun and the Moon move the perigee far
_SAFE_PERIGEE_M = 5 * EARTH_RADIUS_M  # from the centre: even they will not bring it down to the air


class Points(NamedTuple):
    """Where and when the density is wanted, a row for each point. Times are in seconds from an epoch."""

    seconds: Floats
    windows_s: Floats  # the start and the stop of the time over whose space weather it is averaged
    positions: Floats  # in ITRF
    suns: Floats  # likewise


class Atmosphere:
    """No air at all, and the base of the others."""

    ceiling_m = NO_AIR  # no air above it

    def breaks_s(self, world: World) -> Floats:
        """Return the times, beside the UTC midnights, at which the density jumps."""
        return np.empty(0)

    def air(self, piece: Piece) -> Air | None:
        """Return the air during a piece; or None if the spacecraft cannot reach any."""
        return None

    def densities(self, epoch: Instant, points: Points) -> Floats:
        """Return the density at each of one or more points. Under 95 km it is that of 95 km."""
        return np.zeros(len(points.seconds))


class HarrisPriester(Atmosphere):
    """It takes no space weather."""

    ceiling_m = harris_priester.CEILING_M

    def air(self, piece: Piece) -> Air:
        """Return the air, which is always the same."""
        return uniform_air()._replace(kind=HARRIS_PRIESTER)

    def densities(self, epoch: Instant, points: Points) -> Floats:
        """Return the density at each point."""
        return _harris_priester_densities(harris_priester.density_table(), points)


@kernel
def _harris_priester_densities(table: Floats, points: Points) -> Floats:
    """Return the density at each point."""
    densities = np.zeros(len(points.seconds))
    for row in range(len(densities)):
        position = load(points.positions, row)
        height = max(radial_height(position, _POLE), msis.FLOOR_M)
        if height <= harris_priester.CEILING_M:
            densities[row] = harris_priester_density(table, height, position, load(points.suns, row))
    return densities


class Nrlmsise00(Atmosphere):
    """Cowell's propagator gets a table of it, and an averaging one the model's own values."""

    ceiling_m = msis.CEILING_M

    def __init__(self, weather: SpaceWeather, gm: float, is_storm_time: bool) -> None:
        self._weather = weather
        self._gm = gm
        self._is_storm_time = is_storm_time
        spells_of_day = lagged_indices.storm_time_spells if is_storm_time else lagged_indices.daily_spells
        self._calendar = Calendar(functools.partial(spells_of_day, weather))

    def breaks_s(self, world: World) -> Floats:
        """Return the start of every three hours in the storm-time mode."""
        if not self._is_storm_time:
            return np.empty(0)
        starts_s: Floats = np.add.outer(world.utc_midnights_s(), lagged_indices.INTERVAL_STARTS_S)
        return starts_s.ravel()

    def air(self, piece: Piece) -> Air | None:
        """Return the table of the piece's day or three hours, at the heights that the spacecraft can reach."""
        lowest_m, highest_m = _height_bounds(piece.state, self._gm)
        if not lowest_m < msis.CEILING_M:
            return None
        epoch = piece.world.epoch
        day = (epoch + piece.middle_s).utc_day()
        midnight_s = Instant(int(gps_ns_from_labels(day, 0, "UTC"))) - epoch
        storm = None
        if self._is_storm_time:
            interval = min(int((piece.middle_s - midnight_s) // INTERVAL_S), INTERVALS_PER_DAY - 1)  # a leap second
            _, _, _, *aps = self._calendar.on_day(day).indices[interval].tolist()
            storm = msis.StormHistory(interval, tuple(aps))
        table = msis.density_table(day, midnight_s, self._weather.on_day(day), lowest_m, highest_m, storm)
        return uniform_air()._replace(kind=MSIS, msis=table)

    def densities(self, epoch: Instant, points: Points) -> Floats:
        """Return the density at each point, from one call of pymsis."""
        clock = clock_of(epoch)
        shares, indices = self._calendar.share(clock, points.windows_s)
        point, weight, utc_s, inputs = _msis_inputs(clock, points, shares, indices)
        if not len(point):
            return np.zeros(len(points.seconds))
        dates = MJD_ZERO + utc_s.view("timedelta64[s]")
        columns = list(inputs[: -msis.AP_COLUMNS])
        densities = msis.mass_densities(dates, columns, inputs[-msis.AP_COLUMNS :].T, self._is_storm_time)
        if not densities.min() > 0:
            raise RunError(
                f"NRLMSISE-00 has no density on {dates[0].astype('datetime64[D]')}: its equations fail near 110 km in "
                'so great a storm. A lower forces.ap, or forces.drag = "jacchia-roberts", would do.'
            )
        return np.asarray(np.bincount(point, weight * densities, len(points.seconds)), float)


@kernel
def _msis_inputs(
    clock: Clock, points: Points, shares: Shares, indices: Floats
) -> tuple[Integers, Floats, Integers, Floats]:
    """Return, for each share within the air: its point, its weight, its UTC, and a column of pymsis's arguments.

    Those are the longitude and latitude in degrees, the height in km, and the spell's indices.
    """
    room = len(shares.window)
    point = np.empty(room, np.int64)
    weight = np.empty(room)
    utc_s = np.empty(room, np.int64)
    inputs = np.empty((3 + indices.shape[1], room))
    count = 0
    for share in range(room):
        row = shares.window[share]
        position = load(points.positions, row)
        if radial_height(position, _POLE) > msis.CEILING_M:
            continue
        place = geodetic(position)
        point[count] = row
        weight[count] = shares.weight[share]
        utc_s[count] = math.floor(utc_seconds(clock, points.seconds[row]) + 0.5)
        inputs[0, count] = math.degrees(math.atan2(position[1], position[0]))
        inputs[1, count] = math.degrees(math.atan2(place.sin_latitude, place.cos_latitude))
        inputs[2, count] = max(place.height_m, msis.FLOOR_M) / 1e3
        for column in range(indices.shape[1]):
            inputs[3 + column, count] = indices[shares.spell[share], column]
        count += 1
    return point[:count], weight[:count], utc_s[:count], inputs[:, :count]


def _height_bounds(state: Floats, gm: float) -> tuple[float, float]:
    """Return heights between which the spacecraft will stay during one piece."""
    position = state[:3]
    velocity = state[3:]
    momentum_squared = float(position @ position * (velocity @ velocity) - (position @ velocity) ** 2)
    semi_latus_m = momentum_squared / gm
    inverse_a = 2 / math.hypot(*position) - float(velocity @ velocity) / gm
    e = math.sqrt(max(1 - semi_latus_m * inverse_a, 0))
    perigee_m = semi_latus_m / (1 + e)
    if e > _STEADY_ECCENTRICITY:
        lowest_m = msis.FLOOR_M if perigee_m < _SAFE_PERIGEE_M else math.inf
        return lowest_m, math.inf
    lowest_m = perigee_m - EARTH_RADIUS_M - _ROOM_BELOW_M
    if lowest_m <= _FAST_DECAY_M:
        lowest_m = msis.FLOOR_M
    apogee_m = semi_latus_m / (1 - e)
    return lowest_m, apogee_m - EARTH_POLAR_RADIUS_M + _ROOM_ABOVE_M


class JacchiaRoberts(Atmosphere):
    """It is quick enough to need no table."""

    ceiling_m = jacchia_roberts.CEILING_M

    def __init__(self, weather: SpaceWeather) -> None:
        self._weather = weather
        self._calendar = Calendar(functools.partial(lagged_indices.jacchia_roberts_spells, weather))

    def breaks_s(self, world: World) -> Floats:
        """Return the times at which its Kp and its F10.7 may change."""
        first_day = (world.epoch + world.start_s).utc_day()
        breaks_s = [
            midnight_s + lagged_indices.jacchia_roberts_starts_s(self._weather, day)
            for day, midnight_s in enumerate(world.utc_midnights_s().tolist(), first_day)
        ]
        return np.concatenate(breaks_s)

    def air(self, piece: Piece) -> Air:
        """Return the air under the piece's indices."""
        utc_s = utc_seconds(clock_of(piece.world.epoch), piece.middle_s)
        activity = activity_of(*self._calendar.at(utc_s).tolist())
        return uniform_air()._replace(kind=JACCHIA_ROBERTS, activity=activity, epoch_utc_s=utc_s - piece.middle_s)

    def densities(self, epoch: Instant, points: Points) -> Floats:
        """Return the density at each point."""
        clock = clock_of(epoch)
        shares, indices = self._calendar.share(clock, points.windows_s)
        return _jacchia_roberts_densities(clock, points, shares, indices)


@kernel
def _jacchia_roberts_densities(clock: Clock, points: Points, shares: Shares, indices: Floats) -> Floats:
    """Return the density at each point, as the mean over its window's spells."""
    activities = [activity_of(f107, f107_mean, kp) for f107, f107_mean, kp in indices]
    densities = np.zeros(len(points.seconds))
    for share in range(len(shares.window)):
        row = shares.window[share]
        position = load(points.positions, row)
        if radial_height(position, _POLE) > jacchia_roberts.CEILING_M:
            continue
        utc_s = utc_seconds(clock, points.seconds[row])
        density = jacchia_roberts_density(activities[shares.spell[share]], utc_s, position, load(points.suns, row))
        densities[row] += shares.weight[share] * density
    return densities
