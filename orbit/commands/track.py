"""`orbit track`: simulated measurements, as a CCSDS TDM."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from orbit.diagnostics import InputError
from orbit.formats.ephemeris_writers import one_line
from orbit.formats.output import claimed, format_of, write_lines
from orbit.numerics.random import normals, stream
from orbit.propagation.ephemeris import Ephemeris
from orbit.scenario.loading import Overrides, ScenarioSource, Source, files_among, load, short_name
from orbit.scenario.schema import Scenario
from orbit.setup.network import error_model, schedule_measurements
from orbit.setup.tdm import message_lines
from orbit.tracking.errors import Parameter
from orbit.tracking.series import Series, pieces

_CYCLES_SIGMA = 20.0


def track(
    scenario: ScenarioSource, output: Source, *, overrides: Overrides | None = None, overwrite: bool = False
) -> Path:
    """Write the scheduled measurements that have the spacecraft in view, with their errors, and return the path."""
    format_of(output, ("tdm", "kvn", "txt"))
    with claimed(output, overwrite, files_among(scenario)) as partial:
        settings = load(Scenario, scenario, overrides)
        truth, every = schedule_measurements(settings)
        if not every:
            raise InputError("The spacecraft is never in view when scheduled. Check the observers and their masks.")
        name = one_line(short_name(scenario), 40).replace("[", "(").replace("=", "_").strip() or "spacecraft"
        while name.lower() in [observer.name.lower() for observer in settings.tracking.observers]:
            name += "-spacecraft"
        labels = [series.label for series in every]
        measured = [with_errors(one, truth, settings, labels[:k].count(one.label)) for k, one in enumerate(every)]
        write_lines(partial, message_lines(measured, truth.epoch, name, settings.tracking.whole_path))
    return Path(output)


def with_errors(series: Series, truth: Ephemeris, scenario: Scenario, twins: int = 0) -> Series:
    """A draw depends only on the seed, on what is drawn, and on the time. `twins` counts like series before it."""
    seed, errors, values = scenario.errors.seed, error_model(scenario), series.values.copy()
    if scenario.tracking.errors.noise:
        times_us = np.rint(1e6 * series.seconds).astype(np.int64)
        key = stream(seed, f"{series.label} {twins}")
        values += series.sigma * normals(key, 0 * times_us, times_us, 1)[:, 0]
    lasting = [
        sum((_drawn(seed, p) * column for p, column in piece.computed(truth, errors).effects.items()), 0 * piece.values)
        for piece in pieces(series)
    ]
    return replace(series, values=values + np.concatenate(lasting))


def _drawn(seed: int, parameter: Parameter) -> float:
    draw = float(normals(stream(seed, parameter.name), np.zeros(1, np.int64), np.zeros(1, np.int64), 1)[0, 0])
    return round(_CYCLES_SIGMA * draw) if parameter.sigma is None else parameter.sigma * draw
