"""The solar flux and the maps that the Chapman ionosphere needs for a run."""

import itertools
from pathlib import Path

import numpy as np

from gpssim.errors.chapman import ChapmanIonosphere, Weather
from gpssim.formats.ionex import read_ionex
from gpssim.gnss import dispersion
from gpssim.signal.setting import Setting
from orbit.diagnostics import InputError
from orbit.earth.time import DAY_NS, Instant, gps_ns_from_labels
from orbit.numerics.arrays import Floats
from orbit.propagation.tabulated import first_gap
from orbit.setup.forces import space_weather

_EQUINOX = "2000-03-20T07:35"
_LONGEST_GAP_S = 6 * 3600.0  # between maps


def chapman_ionosphere(setting: Setting) -> ChapmanIonosphere | None:
    scenario, epoch = setting.scenario, setting.epoch
    if scenario.errors.ionosphere != "chapman":
        return None
    days, indices = (
        np.arange(epoch.utc_day(), (epoch + scenario.time.last_step_s).utc_day() + 1),
        space_weather(scenario.forces),
    )
    noons_s = epoch.seconds_to(gps_ns_from_labels(days, DAY_NS // 2, "UTC"))
    weather = Weather(float(noons_s[0]) - 43_200, Instant.parse(_EQUINOX, "UTC") - epoch, *_maps(setting))
    fluxes = np.array([indices.mean_flux(day) for day in days.tolist()])
    return ChapmanIonosphere(weather, noons_s, fluxes, dispersion(setting.bands))


def _maps(setting: Setting) -> tuple[Floats, Floats, Floats, Floats]:
    names, epoch = setting.scenario.errors.ionex, setting.epoch
    files = [read_ionex(Path(name)) for name in names]
    if not files:
        return np.empty(0), np.empty(0), np.empty(0), np.empty((0, 0, 0))
    if len({maps.tecu.shape[1:] for maps in files}) > 1:
        raise InputError(f"{', '.join(names)} have different grids; one grid would do.")
    gps_ns, rows = np.unique(np.concatenate([maps.gps_ns for maps in files]), return_index=True)
    times_s = epoch.seconds_to(gps_ns)
    # Maps are on UTC, and a run on GPS time starts up to 18 s before them.
    spans = [(start - 60, stop + 60) for start, stop in itertools.pairwise(times_s) if stop - start <= _LONGEST_GAP_S]
    if gap := first_gap(spans, 0.0, setting.scenario.time.last_step_s):
        raise InputError(
            f"{', '.join(names)} (errors.ionex) does not cover {epoch + gap[0]} to {epoch + gap[1]}. "
            f"The maps run from {epoch + times_s[0]} to {epoch + times_s[-1]}, and none serves across a gap of "
            f"over {_LONGEST_GAP_S / 3600:g} hours."
        )
    tecu = np.ascontiguousarray(np.concatenate([maps.tecu for maps in files])[rows])
    return times_s, files[0].latitudes_deg, files[0].longitudes_deg, tecu
