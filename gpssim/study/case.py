"""One run of a study and its fits, on a worker."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gpssim.formats.observations import ObservationWriter
from gpssim.results.run import Run
from gpssim.results.summary import Summary, summary
from gpssim.scenario import Scenario
from gpssim.simulation.build import build_plan
from gpssim.study.design import Design
from orbit.commands.fit import fit
from orbit.constants import DAY_S
from orbit.diagnostics import Stopped, recorded_warnings, warn
from orbit.display.console import failure_text
from orbit.formats.output import WriteFailed, write_failure
from orbit.propagation.ephemeris import Ephemeris
from orbit.results.comparison import span_errors
from orbit.results.fit import STEP_S, Fit
from orbit.scenario import schema
from orbit.setup.ephemeris import name_of, states_named
from orbit.setup.truth import truth_orbit

Row = dict[str, Any]  # the labels, `failure`, `warnings` and those of the measures that are known

MOST_STEPS_IN_MEMORY = 50_000  # about 60 MB with their signals
_TRUTHS_KEPT = 4
_RUN_NAME = "The run"
_truths: dict[str, tuple[Ephemeris, list[str]]] = {}


def _shared_truth(scenario: Scenario, stop_s: float) -> Ephemeris:
    """A worker integrates an orbit once, for all its runs that have that orbit."""
    key = scenario.model_dump_json(
        include={"time": {"epoch", "scale"}, "orbit": True, "spacecraft": True, "forces": True}
    )
    key += str(stop_s)
    if key not in _truths:
        if len(_truths) >= _TRUTHS_KEPT:
            del _truths[next(iter(_truths))]
        with recorded_warnings() as notes:
            _truths[key] = truth_orbit(scenario, stop_s), notes
    for note in _truths[key][1]:
        warn(note)
    return _truths[key][0]


def forget_truths() -> None:
    """Their files may have changed since the last study."""
    _truths.clear()


@contextmanager
def _recorded(row: Row) -> Iterator[None]:
    """A failure or a warning goes into the row, not to the user."""
    with recorded_warnings() as notes, warnings.catch_warnings(action="ignore"):
        try:
            yield
        except (Stopped, WriteFailed, MemoryError):  # these end the study, which can go on where there is room
            raise
        except Exception as error:
            if isinstance(error, OSError) or type(error) is RuntimeError:
                raise write_failure(Path(tempfile.gettempdir()) / "a run's scratch file", error) from None
            row["failure"] = failure_text(error)
    row["warnings"] = list(dict.fromkeys(row["warnings"] + notes))


def rows_of(design: Design, number: int) -> list[Row]:
    """One for each fit, or one for the run alone."""
    run = design.run(number)
    fits = design.groups[run.group].fits
    base: Row = {"run": number, "seed": -1, "failure": "", "warnings": []}
    rows = []
    with ExitStack() as stack:
        with _recorded(base):
            scenario = design.scenario(run)
            base["seed"] = scenario.errors.seed
            settings = [design.fit_settings(scenario, variant) for variant in fits]
            truth = _shared_truth(scenario, _last_time_s(scenario, settings))
            needs_signals = any(each.measurements == "pseudoranges" for each in settings)
            observations, result = _simulate(scenario, truth, needs_signals, stack)
            base |= _measures_of_fixes(result)
        for variant in fits:
            row = dict(base)
            if not base["failure"]:
                with _recorded(row):
                    row |= _measures_of_fit(fit(observations, overrides=variant.set), truth)
                row["failure"] = row["failure"].replace(name_of(observations), _RUN_NAME)
            rows.append(row)
    return rows or [base]


def _last_time_s(scenario: Scenario, fits: list[schema.Fit]) -> float:
    """Return until when the true orbit is needed: for the run, and to judge each fit's prediction."""
    stop_s = scenario.time.last_step_s
    for settings in fits:
        if settings.predict_days:
            end_days = min(settings.start_days + (settings.span_days or np.inf), scenario.time.duration_days)
            stop_s = max(stop_s, (end_days + settings.predict_days) * DAY_S)
    return stop_s


def _simulate(scenario: Scenario, truth: Ephemeris, signals: bool, stack: ExitStack) -> tuple[Run | Path, Summary]:
    """Return a run and its summary. A long one goes to a scratch file, which lasts as long as the stack."""
    output = scenario.output.model_copy(update={"signals": signals})
    plan = build_plan(scenario.model_copy(update={"output": output}), truth)
    if plan.header.step_count <= MOST_STEPS_IN_MEMORY:
        run = Run(_RUN_NAME, plan.header, plan.all_steps())
        return run, run.summary
    path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gpssim-"))) / "run.nc"
    with ObservationWriter(path, plan.header) as writer:
        for block in plan.blocks():
            writer.append(block)
    return path, summary(path)


def _measures_of_fixes(result: Summary) -> Row:
    row = {"availability": result.availability, "mean_signals": result.mean_signals}
    if result.pdop and (errors := result.position_error_m):
        row |= {f"fix_{name}_m": getattr(errors, name) for name in ("mean", "rms", "median", "p95")}
        row["pdop_median"] = result.pdop.median
    return row


def _measures_of_fit(result: Fit, truth: Ephemeris) -> Row:
    table, _ = states_named(result, None)
    seconds = truth.epoch.seconds_to(table.gps_ns)
    true_states, end_s = truth.states(seconds), seconds[0] + result.span_days * DAY_S + 1
    row = {"residual_rms_m": result.residual_rms_m, "formal_sigma_m": result.position_sigma_m}
    for span, rows in (("fit", seconds <= end_s), ("predict", seconds > end_s + STEP_S)):
        if (rows := rows & np.isfinite(true_states[:, 0])).any():
            errors = span_errors(truth.epoch, seconds[rows], table.states[rows], true_states[rows], "cartesian")
            row |= {f"{span}_{name}_m": getattr(errors, f"position_{name}_m") for name in ("mean", "rms", "max")}
            row |= {f"{span}_velocity_{name}_m_s": getattr(errors, f"velocity_{name}_m_s") for name in ("mean", "max")}
    return row
