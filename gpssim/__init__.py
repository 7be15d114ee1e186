"""Simulate the fixes of a GPS receiver in orbit.

The names in `__all__` are the public interface, described in docs/python.md. All else is private.
"""

from typing import TYPE_CHECKING

from orbit.diagnostics import DataWarning, InputError, RunError
from orbit.lazy import lazy_names
from orbit.scenario.builtin import scenario_text, scenarios

if TYPE_CHECKING:
    from gpssim.exporting import export
    from gpssim.plotting import plot
    from gpssim.running import run
    from gpssim.solving import solve
    from gpssim.studying import StudyResult, run_study
    from gpssim.summarizing import Summary, summary

__all__ = [
    "DataWarning",
    "InputError",
    "RunError",
    "StudyResult",
    "Summary",
    "export",
    "plot",
    "run",
    "run_study",
    "scenario_text",
    "scenarios",
    "solve",
    "summary",
]

__getattr__ = lazy_names(
    __name__,
    {
        "Summary": "gpssim.summarizing",
        "export": "gpssim.exporting",
        "solve": "gpssim.solving",
        "StudyResult": "gpssim.studying",
        "run_study": "gpssim.studying",
        "plot": "gpssim.plotting",
        "run": "gpssim.running",
        "summary": "gpssim.summarizing",
    },
)
