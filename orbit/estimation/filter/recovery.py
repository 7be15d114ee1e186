"""Recovering when the measurements stop agreeing with the filter: after an unlisted burn, or a gap in a storm.

The remedy is an upset: noise on the velocity over some stretch of the past. The recent windows are run again with
upsets of many sizes and stretches, and the one that makes their measurements most likely is kept, if it is far better
than none. It must also beat two simpler stories: that the measurements are noisier than was thought, or the forces.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from orbit.constants import EARTH_GM_M3_S2
from orbit.estimation.filter.model import Behaviour, FilterModel
from orbit.estimation.filter.noise import Noise, Upset
from orbit.estimation.filter.passes import pass_forward
from orbit.estimation.filter.replay import Replay
from orbit.estimation.filter.smoother import Track
from orbit.estimation.filter.upset_search import NARROWING_GAIN, UpsetSearch, on_rows
from orbit.numerics.arrays import Floats
from orbit.propagation.elements import period_s

_TELLING_GAIN = 50.0  # of −2 ln(likelihood), for a remedy to be kept
_NOISIER = (3.0, 10.0, 30.0)  # factors on deviations
_LOOK_BACK = 0.25  # revolutions before the disagreement began
_LOOK_AHEAD = 1.5  # revolutions after an upset, by which the smoother judges it
_SOON_S = 300.0  # an upset so soon after another follows hard on it
_LONGEST_PERIOD_S = 86_400.0
_MOST_REJECTED = 0.2  # of the measurements well after some upsets, if the orbit has done without them
_FEWEST_BAD = 5  # measurements, in a stretch of bad data


def recover(model: FilterModel, track: Track, quiet_s: float, now_s: float) -> bool:
    """Mend a track whose measurements have disagreed since some time. Return whether any remedy was found."""
    lasted_s = now_s - quiet_s
    span = on_rows(model, quiet_s - max(lasted_s, _LOOK_BACK * _period_s(track, now_s)), now_s)
    replay = Replay(model, track, *span)
    cost_without = replay(track.noise, track.upsets).cost
    search = UpsetSearch(model, replay, track.noise, track.upsets, span)
    best = search.best([(quiet_s, now_s), (quiet_s - lasted_s, now_s)], cost_without)
    noisier_cost, noisier = _best_noisier(model, replay, track.noise, track.upsets)

    if best.cost < min(cost_without, noisier_cost) - _TELLING_GAIN:
        track.upsets.append(_prolonged(model, best.upset, track.upsets, now_s))
    elif noisier_cost < cost_without - _TELLING_GAIN:
        track.noise = noisier
    else:
        return False
    _pass_again(model, track, track.window_at(span[0]), len(track.windows))
    return True


def review_upsets(model: FilterModel, track: Track) -> None:
    """Judge the upsets again by the data after them: drop them, or place them better."""
    for cluster in _clusters(track):
        others = [upset for upset in track.upsets if upset not in cluster]
        start_s = min(upset.start_s for upset in cluster)
        stop_s = max(upset.stop_s for upset in cluster)
        revolution_s = _period_s(track, stop_s)
        span = on_rows(model, start_s - _LOOK_BACK * revolution_s, stop_s)
        horizon_s = stop_s + _LOOK_AHEAD * revolution_s
        replay = Replay(model, track, span[0], horizon_s)
        without = replay(track.noise, others)
        cost_as_it_is = replay(track.noise, track.upsets).cost
        single = UpsetSearch(model, replay, track.noise, others, span).best([(start_s, stop_s)], without.cost)
        simpler_cost = min(without.cost, _best_noisier(model, replay, track.noise, others)[0])
        is_needed = min(single.cost, cost_as_it_is) < simpler_cost - _TELLING_GAIN
        if not is_needed or _is_bad_data(replay.seconds, without.weights, stop_s, revolution_s):
            track.upsets = others
        elif single.cost < cost_as_it_is + NARROWING_GAIN * (len(cluster) - 1):
            track.upsets = [*others, single.upset]
        _pass_again(model, track, track.window_at(span[0]), track.window_at(horizon_s) + 1)
    track.upsets.sort()


def _period_s(track: Track, t: float) -> float:
    """Return the period of a circular orbit at the spacecraft's distance, at about some time."""
    radius_m = np.linalg.norm(track.windows[track.window_at(t)].reference[0, :3])
    return min(period_s(float(radius_m), EARTH_GM_M3_S2), _LONGEST_PERIOD_S)


def _best_noisier(model: FilterModel, replay: Replay, noise: Noise, upsets: Sequence[Upset]) -> tuple[float, Noise]:
    """Return the least cost with more noise, and that noise."""
    tried = ((replay(noisier, upsets).cost, noisier) for noisier in _noisier(model, noise))
    return min(tried, key=lambda each: each[0])


def _noisier(model: FilterModel, noise: Noise) -> Iterator[Noise]:
    """Yield the levels with those of the measurements larger and open to change, or those of the rapid forces.

    Errors that displace the spacecraft would explain any burn. So only the radial ones grow, and by themselves: the
    ionosphere lifts fixes by tens of metres, and a burn soon shows along track.
    """
    states = [*model.measurement_states, *model.satellite_states.values()]
    of_measurements = {kind.name for kind in model.kinds}
    of_measurements |= {
        str(state.level) for state in states if state.behaviour == Behaviour.MARKOV and not state.channel
    }
    of_forces = {str(state.level) for state in model.force_states if state.behaviour == Behaviour.RAPID}
    radial = {str(state.level) for state in states if state.is_radial}
    for names in filter(None, (of_measurements, radial, of_forces)):
        tuned = [name for name in names if noise[name].prior_sigma]
        for factor in _NOISIER:
            yield {
                **noise,
                **{name: noise[name]._replace(sigma=factor * noise[name].sigma, degrees=1.0) for name in tuned},
            }


def _prolonged(model: FilterModel, upset: Upset, earlier: Sequence[Upset], now_s: float) -> Upset:
    """Return an upset that goes on into the future if it follows hard on others, as under a thrust that lasts.

    It goes on for as long as they all have lasted, so that a long thrust needs few alarms.
    """
    since_s = upset.start_s
    for other in reversed(earlier):
        if other.stop_s + max(other.stop_s - other.start_s, _SOON_S) >= since_s:
            since_s = min(since_s, other.start_s)
    if since_s == upset.start_s:
        return upset
    _, stop_s = on_rows(model, now_s, 2 * now_s - since_s)
    stop_s = max(min(stop_s, model.timeline.seconds[model.timeline.last_of_data]), upset.stop_s)
    longer = (stop_s - upset.start_s) / (upset.stop_s - upset.start_s)
    return Upset(upset.start_s, stop_s, upset.sigma_m_s * math.sqrt(longer))


def _pass_again(model: FilterModel, track: Track, first: int, stop: int) -> None:
    """Run some of a track's windows again, and let their innovations decide the weights anew."""
    belief = track.passes[first].entered
    for place in range(first, stop):
        done, _ = pass_forward(model, track.windows[place], belief, track.noise, track.upsets)
        track.passes[place] = done
        track.weights[place] = done.weighing.weights
        belief = done.left


def _clusters(track: Track) -> list[list[Upset]]:
    """Return the upsets in groups, each of those that follow within a revolution of one another."""
    clusters: list[list[Upset]] = []
    reach_s = -math.inf
    for upset in sorted(track.upsets):
        if upset.start_s > reach_s:
            clusters.append([])
        clusters[-1].append(upset)
        reach_s = max(reach_s, upset.stop_s + _period_s(track, upset.stop_s))
    return clusters


def _is_bad_data(seconds: Floats, weights: Floats, stop_s: float, revolution_s: float) -> bool:
    """Return whether a filter does without some upsets: it rejects a stretch of data, and then fits what follows."""
    is_after = seconds > stop_s
    if np.sum(weights[~is_after] == 0) < _FEWEST_BAD or not is_after.any():
        return False
    has_revolution_after = seconds[is_after].max() - stop_s > revolution_s
    return bool(has_revolution_after and np.mean(weights[is_after] == 0) < _MOST_REJECTED)
