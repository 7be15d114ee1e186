"""Simulate the fixes of a GPS receiver in orbit.

The names in `__all__` are the public interface, described in docs/python.md. All else is private.
"""

from typing import TYPE_CHECKING

from orbit.diagnostics import DataWarning, InputError, RunError
from orbit.lazy import lazy_names
from orbit.scenario.builtin import scenario_text, scenarios

if TYPE_CHECKING:
    from gpssim.commands.export import export
    from gpssim.commands.run import run
    from gpssim.commands.simulate import simulate
    from gpssim.commands.solve import solve
    from gpssim.commands.study import StudyResult, run_study
    from gpssim.results.plot import plot
    from gpssim.results.run import Run
    from gpssim.results.summary import Summary, summary

__all__ = [
    "DataWarning",
    "InputError",
    "Run",
    "RunError",
    "StudyResult",
    "Summary",
    "export",
    "plot",
    "run",
    "run_study",
    "scenario_text",
    "scenarios",
    "simulate",
    "solve",
    "summary",
]

__getattr__ = lazy_names(
    __name__,
    {
        "Run": "gpssim.results.run",
        "simulate": "gpssim.commands.simulate",
        "Summary": "gpssim.results.summary",
        "export": "gpssim.commands.export",
        "solve": "gpssim.commands.solve",
        "StudyResult": "gpssim.commands.study",
        "run_study": "gpssim.commands.study",
        "plot": "gpssim.results.plot",
        "run": "gpssim.commands.run",
        "summary": "gpssim.results.summary",
    },
)
