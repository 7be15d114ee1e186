"""`orbit.ephemeris`: the states of any orbit, at times of the user's choice."""

from orbit.constants import DAY_S
from orbit.formats.interpolation import interpolant_of
from orbit.results.ephemeris import Ephemeris
from orbit.scenario.loading import Overrides, load
from orbit.scenario.schema import Scenario
from orbit.setup.ephemeris import OrbitSource, as_scenario, first_instant, name_of, read_state_table, require_only_hints
from orbit.setup.truth import lasting_truth


def ephemeris(source: OrbitSource, *, overrides: Overrides | None = None) -> Ephemeris:
    """Return the orbit of a scenario, an ephemeris file, a run (its true orbit) or a fit.

    A scenario's is integrated over its duration, or by `dsst` up to any re-entry. The others are interpolated
    between their rows.
    """
    name = name_of(source)
    scenario = as_scenario(source)
    if scenario is not None:
        settings = load(Scenario, scenario, overrides)
        span_s = DAY_S * settings.time.duration_days
        if settings.orbit.ephemeris is not None:  # a file need cover only the steps
            span_s = settings.time.last_step_s
        truth, span_s, _ = lasting_truth(settings, span_s)
        return Ephemeris(name, truth.epoch, span_s, "GCRF", truth.states)
    require_only_hints(overrides, f"{name} is not a scenario")
    table, _ = read_state_table(source, overrides)
    interpolant = interpolant_of(table, first_instant(table))
    return Ephemeris(name, first_instant(table), float(table.seconds[-1]), table.frame, interpolant.states)
