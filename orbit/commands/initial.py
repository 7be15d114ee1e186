"""`orbit initial`: every orbit that some tracking data allows, without a good guess."""

import math
from collections.abc import Sequence
from contextlib import ExitStack

from orbit.constants import DAY_S
from orbit.diagnostics import InputError
from orbit.results.initial import InitialOrbits, draw_loops, solution_of
from orbit.scenario.loading import Overrides, ScenarioSource, Source, paths_of
from orbit.setup.first_guess import rival_count, search_orbits, verdict_of
from orbit.setup.problem import fit_settings, read_measurements
from orbit.setup.truth import epoch_of


def initial(
    tracking: Source | Sequence[Source],
    *,
    scenario: ScenarioSource,
    plot: Source | None = None,
    overrides: Overrides | None = None,
    overwrite: bool = False,
) -> InitialOrbits:
    """Find the orbits that fit one or more TDMs. The scenario gives the observers and models; its orbit is not read."""
    paths = paths_of(tracking)
    with ExitStack() as stack:
        settings = fit_settings(paths, scenario, overrides)
        data = read_measurements(paths, settings, stack)
        if data.rough_positions:
            raise InputError(
                "Only a TDM will do. From positions or GPS signals, `orbit fit` finds its own first guess."
            )
        if plot is not None:
            from orbit.display.figures import figure

            drawing = stack.enter_context(figure(plot, overwrite))
        t = epoch_of(settings) - data.epoch if settings.time.epoch else math.inf
        t = t if data.span[0] - DAY_S <= t <= data.span[1] + DAY_S else data.span[0]
        found, problems = search_orbits(settings, data, t)
        if plot is not None:
            draw_loops(found, drawing)
    solutions = [solution_of(candidate, problems[found.t], t) for candidate in found.candidates]
    chosen = [f"{name} at {(seconds - t) / 60:.5g} min" for name, seconds in found.rows]
    return InitialOrbits(
        (data.epoch + t).iso(decimals=3), solutions, rival_count(found) > 0, verdict_of(found), chosen, len(found.loops)
    )
