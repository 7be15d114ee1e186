"""`gpssim solve`: a real receiver's observations, through the same navigator into the same file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gpssim.block import Block
from gpssim.constellation.base import CLOCK, STATE_SIZE, Constellation
from gpssim.constellation.loading import Need, load_constellation
from gpssim.formats.observations import ObservationWriter
from gpssim.formats.rinex_observations import RinexObservations, read_observations
from gpssim.gnss import BANDS, Band, band_weights
from gpssim.receiver.real_fixes import checked_fixes
from gpssim.receiver.solver import Solver
from gpssim.results.summary import Summary, summary
from gpssim.scenario import Scenario
from gpssim.signal.light_time import at_transmission
from gpssim.signal.observables import GroupDelays, transmitter_columns
from gpssim.signal.setting import Setting
from gpssim.simulation.build import UNSTATED_RANGE_SIGMA_M, group_delays_of, header_of, solver_of
from orbit.constants import DAY_S, LIGHT_SPEED_M_S
from orbit.diagnostics import InputError, recorded_warnings, warn
from orbit.earth.frames import earth_rotation
from orbit.earth.time import Instant
from orbit.formats.netcdf import provenance
from orbit.formats.output import claimed, format_of
from orbit.formats.provenance import note_input, recorded_inputs
from orbit.numerics.arrays import Booleans, Floats, Integers
from orbit.scenario.loading import (
    Overrides,
    ScenarioSource,
    Source,
    as_toml,
    checked,
    paths_of,
    read_tables,
    scenario_name,
    with_overrides,
)

_STEPS_AT_ONCE = 4096
_LONGEST_STEPS = 1.5  # of the usual length, within a pass: an epoch that is missing may have held a loss of lock
_FIX_KEYS = (
    "bands", "ionosphere_free", "min_geometry_deg", "range_sigma_m", "weighting", "fault_detection", "false_alarm_rate",
    "hold_clock_s", "code_bandwidth_hz", "correlator_spacing_chips",
)  # fmt: skip
_UNKNOWN_CLOCK = (0.01, 0.04)  # the noise densities of a TCXO, for a held clock


def solve(
    observations: Source,
    ephemeris: Source | Sequence[Source],
    output: Source,
    *,
    scenario: ScenarioSource | None = None,
    overrides: Overrides | None = None,
    overwrite: bool = False,
) -> Summary:
    """Solve the fixes of a RINEX observation file, given one or more SP3 or RINEX navigation files.

    `scenario` and `overrides` give the navigator's settings in `[receiver]`, and the models for a later fit.
    """
    sources = paths_of(ephemeris)
    format_of(output, ("nc",))
    with claimed(output, overwrite, [observations, *sources]) as partial, recorded_warnings() as warnings:
        with recorded_inputs() as inputs:
            real = read_observations(Path(observations))
            note_input(Path(observations))
            epoch = Instant(int(real.gps_ns[0]))
            seconds = epoch.seconds_to(real.gps_ns)
            settings = _settings(real, seconds, sources, scenario, overrides)
            earth, max_age_days = earth_rotation(epoch, 0.0, seconds[-1]), settings.constellation.almanac_max_age_days
            need = Need(epoch, seconds[-1], earth, max_age_days, "Add files with --ephemeris.", seconds)
            constellation = load_constellation(settings.constellation.source, need)
        setting = Setting(settings, epoch, tuple(BANDS[name] for name in settings.receiver.bands))
        block = _block(real, seconds, setting.bands, constellation)
        if not len(block["prn"]) and np.isfinite(real.values[:, 0]).any():
            names = ", ".join(map(str, sources))
            raise InputError(f"{names} has no healthy orbit for any satellite of {observations}, when it is observed.")
        ranged = np.isfinite(block["pseudorange"]).sum(axis=0)
        if not ranged.all():
            raise InputError(f"{observations} has no usable pseudorange on {settings.receiver.bands[ranged.argmin()]}.")
        if settings.receiver.weighting == "cn0" and "cn0" not in block:
            raise InputError(f"{observations} gives no signal strengths in dB-Hz, so receiver.weighting cannot be cn0.")
        partner = 1 + int(ranged[1:].argmax()) if len(ranged) > 1 and settings.receiver.ionosphere_free else None
        if partner and (share := np.isnan(block["pseudorange"][:, [0, partner]]).any(axis=1).mean()) > 0.02:
            warn(
                f"{100 * share:.0f} % of the signals lack one of the two bands that are combined, and are left out. "
                "receiver.ionosphere_free = false uses the first band alone."
            )
        sigma_m = settings.receiver.range_sigma_m or UNSTATED_RANGE_SIGMA_M
        solver = solver_of(setting, band_weights(setting.bands, partner), sigma_m, _UNKNOWN_CLOCK)
        _warn_of_missing_l5_corrections(block, solver, group_delays_of(constellation, setting.bands))
        block |= checked_fixes(block, solver, Path(observations), real.line_numbers)
        attributes = provenance(as_toml(settings), inputs, warnings) | {"real_data": Path(observations).name}
        with ObservationWriter(partial, header_of(setting, len(seconds), solver, block, (), attributes)) as writer:
            writer.append(block)
    return summary(output)


def _settings(
    real: RinexObservations,
    seconds: Floats,
    sources: Sequence[object],
    scenario: ScenarioSource | None,
    overrides: Overrides | None,
) -> Scenario:
    """A band counts if it has half as many pseudoranges as the best. There is no geometry test unless asked for."""
    origin = scenario_name(scenario) if scenario else "--set"
    tables = with_overrides(Scenario, read_tables(scenario) if scenario else {}, overrides)
    checked(Scenario, tables, origin)
    for table, _, key in (name.lower().partition(".") for name in overrides or {}):
        if table in ("time", "orbit", "errors") or (table == "receiver" and key and key not in _FIX_KEYS):
            raise InputError(f"{table}.{key} shapes simulated signals, so it would do nothing to real ones.")
    counts = np.isfinite(real.values[:, 0]).sum(axis=0)
    bands = [name for name, count in zip(BANDS, counts, strict=True) if count >= counts.max() / 2]
    step_s = max(float(np.median(np.diff(seconds))), 1e-3) if len(seconds) > 1 else 1.0
    time = {"epoch": Instant(int(real.gps_ns[0])).iso("GPS", 7), "scale": "GPS", "step_s": step_s}
    tables |= {"time": time | {"duration_days": (seconds[-1] + step_s) / DAY_S}, "orbit": {}, "errors": {}}
    tables["receiver"] = {"bands": bands, "min_geometry_deg": 0} | tables.get("receiver", {})
    tables = with_overrides(Scenario, tables, {"constellation.source": sources, "constellation.believed": []})
    return checked(Scenario, tables, origin)


def _block(real: RinexObservations, seconds: Floats, bands: Sequence[Band], constellation: Constellation) -> Block:
    """The transmitters are placed by the pseudoranges themselves, in the ITRF of each tag."""
    values = real.values[:, :, [list(BANDS.values()).index(band) for band in bands]]
    states, places = np.full((len(real.prn), STATE_SIZE), np.nan), np.searchsorted(constellation.prns[:-1], real.prn)
    for start in range(0, len(seconds), _STEPS_AT_ONCE):
        rows = slice(*np.searchsorted(real.row, [start, start + _STEPS_AT_ONCE]))
        states[rows] = constellation.states(seconds[start : start + _STEPS_AT_ONCE])[
            places[rows], real.row[rows] - start
        ]
    first_band = np.isfinite(values[:, 0]).argmax(axis=1)
    travel_s = (values[np.arange(len(values)), 0, first_band] + states[:, CLOCK]) / LIGHT_SPEED_M_S
    is_known = np.isfinite(states[:, 0] + states[:, CLOCK]) & (constellation.prns[places] == real.prn)
    _warn_of_unknown_satellites(real, is_known)
    kept = is_known & np.isfinite(travel_s)
    code, phase, doppler, strength = (np.ascontiguousarray(values[kept, kind]) for kind in range(4))
    block: Block = {
        "time": seconds,
        "n_visible": np.bincount(real.row, minlength=len(seconds)).astype(np.int16),
        "n_signals": np.bincount(real.row[kept], minlength=len(seconds)).astype(np.int16),
        "system": np.full((len(code), 1), b"G"),
        "prn": real.prn[kept].astype(np.int16),
        "pseudorange": code,
    }
    if np.isfinite(phase).any():
        block["carrier_phase"] = phase * [band.wavelength_m for band in bands]
        block["pass_number"] = _pass_starts(real)[kept]
    if np.isfinite(doppler[:, 0]).any():
        block["doppler"] = doppler
    if np.isfinite(strength).any() and np.nanmedian(strength) > 10 and np.nanquantile(strength, 0.99) < 70:
        block["cn0"] = np.where((strength > 0) & (strength < 70), strength, np.nan)  # or the unit is the receiver's own
    sent = at_transmission(states[kept], travel_s[kept])
    return block | transmitter_columns(sent, real.prn[kept], group_delays_of(constellation, bands), "doppler" in block)


def _warn_of_unknown_satellites(real: RinexObservations, is_known: Booleans) -> None:
    """Name the satellites that were observed while the ephemeris served others, but not them."""
    is_served = np.bincount(real.row, is_known)[real.row] > 0
    prns = real.prn[is_served & ~is_known]
    if len(prns):
        names = ", ".join(f"G{prn:02}" for prn in np.unique(prns))
        warn(
            f"The ephemeris lacks a healthy orbit or a clock for {len(prns):,} signals, of {names}. They are left out."
        )


def _pass_starts(real: RinexObservations) -> Integers:
    """For each signal, the last epoch at which its satellite came back or lost lock."""
    order = np.lexsort((real.row, real.prn))
    rows, prns = real.row[order], real.prn[order]
    fresh = real.lock_lost[order] | (np.diff(rows, prepend=-2) != 1) | (np.diff(prns, prepend=-1) != 0)
    steps_ns = np.diff(real.gps_ns)
    if len(steps_ns):
        fresh |= np.append(False, steps_ns > _LONGEST_STEPS * np.median(steps_ns))[rows]
    starts = np.empty(len(rows), np.int64)
    starts[order] = rows[np.maximum.accumulate(np.where(fresh, np.arange(len(rows)), 0))]
    return starts


def _warn_of_missing_l5_corrections(block: Block, solver: Solver, group_delays: GroupDelays | None) -> None:
    if group_delays is None or group_delays.l5_corrections_m is None or not solver.band_weights[-1]:
        return
    prns = np.unique(block["prn"][np.isfinite(block["pseudorange"][:, -1])])
    if lacking := np.isnan(group_delays.l5_corrections_m[prns]).sum():
        warn(
            f"The navigation files give no inter-signal correction for {lacking} of the {len(prns)} satellites on L5. "
            "It is taken as zero, which can cost a few metres. The CNAV records of RINEX 4 have it."
        )
