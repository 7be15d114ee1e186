"""Points over a revolution for a force with edges: Gauss's sixteen nodes on each panel between them.

A revolution runs from perigee to perigee. Panels end at the force's edges, and where the air near perigee gives out.
"""

import math

import numpy as np

from orbit.earth.bodies import sun_and_moon
from orbit.forces.nodes import NODE_COUNT
from orbit.forces.registry import Models, smooth_region
from orbit.numerics.arrays import Floats
from orbit.numerics.compiled import inline, kernel, loop
from orbit.numerics.vectors import Vector
from orbit.propagation.collocation import END, FRACTIONS, INTEGRAL
from orbit.propagation.dsst.samples import Background, Grid, Revolutions, central_field
from orbit.propagation.equinoctial import LONGITUDE, Ellipse, ellipse_of, place_of_eccentric_longitude, state_at

_TURN = 2 * math.pi
_SEARCH_POINTS = 128  # a shadow that falls between two of them is missed
_EDGE_TOLERANCE_RAD = 1e-5
_NARROWEST_RAD = 0.02  # two edges as near as this, such as a low orbit's penumbra, count as one between them
_WIDEST_RAD = 1.001 * math.pi
_THICK_AIR_M = 200e3  # above perigee: nearly all the drag of an eccentric orbit is below it
_MOST_CUTS = 24
_SHORTEST_PERIOD_S = 5000.0  # that of an orbit at the Earth's surface is longer


@loop
def _region(models: Models, ellipse: Ellipse, anomaly: float, pole: Vector, sun: Vector, moon: Vector) -> int:
    """Return the number of the region, between the forces' edges, at an eccentric anomaly."""
    place = place_of_eccentric_longitude(ellipse, anomaly + math.atan2(ellipse.h, ellipse.k))
    position, _ = state_at(ellipse, place)
    return smooth_region(models, position, pole, sun, moon)


@inline
def _add_cut(cuts: Floats, count: int, anomaly: float) -> int:
    """Put an anomaly after the last of some cuts, with one between if they are far apart. Returns their new count."""
    if anomaly - cuts[count - 1] > _WIDEST_RAD:
        cuts[count] = (cuts[count - 1] + anomaly) / 2
        count += 1
    cuts[count] = anomaly
    return count + 1


@inline
def _find_cuts(models: Models, background: Background, t: float, ellipse: Ellipse, cuts: Floats) -> int:
    """Fill in the eccentric anomalies between which the panels lie, from 0 to 2π, and return how many they are."""
    pole = central_field(background, t).pole
    sun, moon = sun_and_moon(background.bodies, t)
    swing_m = ellipse.a * math.hypot(ellipse.k, ellipse.h)
    air_points = 0  # of the search, on each side of perigee
    if swing_m > _THICK_AIR_M:
        air_points = math.ceil(math.acos(1 - _THICK_AIR_M / swing_m) * _SEARCH_POINTS / _TURN)

    cuts[0] = 0.0
    count = 1
    last_edge = -math.inf
    before = 0.0
    region = _region(models, ellipse, before, pole, sun, moon)
    for search in range(1, _SEARCH_POINTS + 1):
        end = _TURN * search / _SEARCH_POINTS
        while count < _MOST_CUTS and _region(models, ellipse, end, pole, sun, moon) != region:
            after = end
            while after - before > _EDGE_TOLERANCE_RAD:
                middle = (before + after) / 2
                if _region(models, ellipse, middle, pole, sun, moon) == region:
                    before = middle
                else:
                    after = middle
            if after - last_edge < _NARROWEST_RAD and cuts[count - 1] == last_edge:
                cuts[count - 1] = (last_edge + after) / 2
            else:
                count = _add_cut(cuts, count, after)
            last_edge = after
            before = after
            region = _region(models, ellipse, after, pole, sun, moon)
        before = end
        if search in (air_points, _SEARCH_POINTS - air_points, _SEARCH_POINTS) and end > cuts[count - 1]:
            count = _add_cut(cuts, count, end)
    return count


@inline
def _share_of_turn(turn: int, first: float, last: float) -> float:
    """Return how much of a window lies in one revolution. Its ends are in turns; without length, it is all in one."""
    if first == last:
        return 1.0
    return (min(last, turn + 1) - max(first, turn)) / (last - first)


@kernel
def panel_grid(models: Models, background: Background, revolutions: Revolutions, windows_s: Floats) -> Grid:
    """Return the nodes of each revolution's panels, again for every pass from perigee to perigee within its window.

    Their times are those at which the spacecraft is there, so an attitude that changes is met at all times.
    """
    cuts = np.empty(2 * _MOST_CUTS)
    longest_s = (windows_s[:, 1] - windows_s[:, 0]).max()
    room = len(revolutions.seconds) * (2 + int(longest_s / _SHORTEST_PERIOD_S)) * len(cuts) * NODE_COUNT
    points = Grid(np.empty(room, np.int64), np.empty(room), np.empty(room), np.empty(room))
    point = 0
    for revolution, t in enumerate(revolutions.seconds):
        elements = revolutions.elements[revolution]
        ellipse = ellipse_of(elements, background.gm, background.sense)
        e = math.hypot(ellipse.k, ellipse.h)
        perigee_longitude = math.atan2(ellipse.h, ellipse.k)
        turns_now = (elements[LONGITUDE] - perigee_longitude) / _TURN  # of the mean anomaly
        period_s = _TURN / ellipse.mean_motion
        first = turns_now + (windows_s[revolution, 0] - t) / period_s
        last = turns_now + (windows_s[revolution, 1] - t) / period_s
        panel_count = _find_cuts(models, background, t, ellipse, cuts) - 1
        for turn in range(math.floor(first), math.floor(last) + 1):
            share = _share_of_turn(turn, first, last)
            for panel in range(panel_count):
                start = (cuts[panel] - e * math.sin(cuts[panel])) / _TURN
                stop = (cuts[panel + 1] - e * math.sin(cuts[panel + 1])) / _TURN
                for node in range(NODE_COUNT):
                    turns = start + (stop - start) * FRACTIONS[node]
                    points.revolution[point] = revolution
                    points.longitude[point] = perigee_longitude + _TURN * turns
                    points.weight[point] = share * INTEGRAL[END, node] * (stop - start)
                    points.seconds[point] = t + (turn + turns - turns_now) * period_s
                    point += 1
    return Grid(points.revolution[:point], points.longitude[:point], points.weight[:point], points.seconds[:point])
