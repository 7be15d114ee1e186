"""Astrodynamics and orbit determination.

The names in `__all__` are the public interface, described in docs/python.md. All else is private.
"""

from typing import TYPE_CHECKING

from orbit.diagnostics import DataWarning, InputError, RunError
from orbit.lazy import lazy_names

if TYPE_CHECKING:
    from orbit.assessing import accuracy
    from orbit.comparing import Comparison, compare
    from orbit.estimation.accuracy_report import Accuracy
    from orbit.estimation.fit_file import Fit
    from orbit.finding import InitialOrbits, initial
    from orbit.fitting import fit
    from orbit.propagating import propagate
    from orbit.simulating import track

__all__ = [
    "Accuracy",
    "Comparison",
    "DataWarning",
    "Fit",
    "InitialOrbits",
    "InputError",
    "RunError",
    "accuracy",
    "compare",
    "fit",
    "initial",
    "propagate",
    "track",
]

__getattr__ = lazy_names(
    __name__,
    {
        "Accuracy": "orbit.estimation.accuracy_report",
        "Comparison": "orbit.comparing",
        "InitialOrbits": "orbit.finding",
        "accuracy": "orbit.assessing",
        "initial": "orbit.finding",
        "track": "orbit.simulating",
        "Fit": "orbit.estimation.fit_file",
        "compare": "orbit.comparing",
        "fit": "orbit.fitting",
        "propagate": "orbit.propagating",
    },
)
