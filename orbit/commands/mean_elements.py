"""`orbit propagate --mean-elements`: an orbit without its short-period motion, and the date of its re-entry."""

import os
from contextlib import nullcontext
from pathlib import Path

from orbit.diagnostics import one_of
from orbit.display.plot_option import figure_if_asked
from orbit.earth.frames import FRAMES
from orbit.earth.time import SCALES
from orbit.formats.output import claim_output, format_of
from orbit.results.mean_elements import MeanElements, draw_mean_elements, mean_elements_result, write_mean_elements
from orbit.scenario.loading import (
    Overrides,
    Source,
    check_settings,
    files_among,
    load,
    parse_tables,
    short_name,
    with_overrides,
)
from orbit.scenario.schema import Scenario
from orbit.setup.ephemeris import (
    OrbitSource,
    as_scenario,
    in_frame,
    name_of,
    read_state_table,
    require_contents,
    require_only_hints,
    resample,
)
from orbit.setup.fit_inputs import stored_scenario
from orbit.setup.mean_elements import GRAVITY_KEYS, MeanOrbit, of_scenario, of_table

_INERTIAL_FRAMES = tuple(frame for frame in FRAMES if frame != "ITRF")
_KEYS_FOR_A_FILE = ("time.step_s", *(f"forces.{key}" for key in GRAVITY_KEYS))


def mean_elements(
    source: OrbitSource,
    output: Source | None = None,
    *,
    plot: Source | None = None,
    overrides: Overrides | None = None,
    frame: str | None = None,
    time_scale: str | None = None,
    overwrite: bool = False,
) -> MeanElements:
    """Return the mean elements of a scenario, an ephemeris file, a run or a fit, and the date of any re-entry.

    They are written as CSV if `output` is given, and drawn if `plot` names a file. They are in GCRF, and the file's
    dates in UTC, unless `frame` or `time_scale` says otherwise.
    """
    wanted_frame = one_of(_INERTIAL_FRAMES, frame or "GCRF", "frame of mean elements")
    scale = one_of(SCALES, time_scale or "UTC", "time scale")
    if output is not None:
        format_of(output, ("csv",))
    claim = nullcontext() if output is None else claim_output(output, overwrite, files_among(source))
    with claim as partial, figure_if_asked(plot, overwrite) as drawing:
        orbit = _mean_orbit(source, overrides)
        orbit = orbit._replace(table=in_frame(orbit.table, wanted_frame))
        result = mean_elements_result(orbit)
        if partial is not None:
            write_mean_elements(partial, result, orbit, scale)
        if drawing is not None:
            draw_mean_elements(result, drawing)
    return result


def _mean_orbit(source: OrbitSource, overrides: Overrides | None) -> MeanOrbit:
    """Return the mean elements of a source. Raises InputError for an override that would do nothing."""
    scenario = as_scenario(source)
    if scenario is not None:
        return of_scenario(load(Scenario, scenario, overrides), short_name(scenario))
    hints = {key.lower(): value for key, value in (overrides or {}).items()}
    keys = {key: hints.pop(key) for key in _KEYS_FOR_A_FILE if key in hints}
    require_only_hints(hints, f"{name_of(source)} is not a scenario", _KEYS_FOR_A_FILE)
    table, _ = read_state_table(source, hints)
    if "time.step_s" in keys:
        step = {"time.step_s": keys.pop("time.step_s")}
        settings = check_settings(Scenario, with_overrides(Scenario, {"time": {"duration_days": 1}}, step), "--set")
        table = resample(table, settings.time.step_s)
    file_or_result = Path(source) if isinstance(source, str | os.PathLike) else require_contents(source)
    stored = parse_tables(stored_scenario(file_or_result) or "", f"The scenario in {name_of(source)}", Path.cwd())
    return of_table(table, stored, keys)
