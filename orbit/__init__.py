"""Astrodynamics and orbit determination.

The names in `__all__` are the public interface, described in docs/python.md. All else is private.
"""

from typing import TYPE_CHECKING

from orbit.diagnostics import DataWarning, InputError, RunError
from orbit.lazy import lazy_names

if TYPE_CHECKING:
    from orbit.commands.accuracy import accuracy
    from orbit.commands.compare import compare
    from orbit.commands.ephemeris import ephemeris
    from orbit.commands.filter import filter
    from orbit.commands.fit import fit
    from orbit.commands.initial import initial
    from orbit.commands.mean_elements import mean_elements
    from orbit.commands.plot import plot
    from orbit.commands.propagate import propagate
    from orbit.commands.track import track
    from orbit.results.accuracy import Accuracy
    from orbit.results.comparison import Comparison
    from orbit.results.ephemeris import Ephemeris
    from orbit.results.fit import Fit
    from orbit.results.initial import InitialOrbits
    from orbit.results.mean_elements import MeanElements

__all__ = [
    "Accuracy",
    "Comparison",
    "DataWarning",
    "Ephemeris",
    "Fit",
    "InitialOrbits",
    "InputError",
    "MeanElements",
    "RunError",
    "accuracy",
    "compare",
    "ephemeris",
    "filter",
    "fit",
    "initial",
    "mean_elements",
    "plot",
    "propagate",
    "track",
]

__getattr__ = lazy_names(
    __name__,
    {
        "Accuracy": "orbit.results.accuracy",
        "Comparison": "orbit.results.comparison",
        "Ephemeris": "orbit.results.ephemeris",
        "Fit": "orbit.results.fit",
        "InitialOrbits": "orbit.results.initial",
        "MeanElements": "orbit.results.mean_elements",
        "accuracy": "orbit.commands.accuracy",
        "compare": "orbit.commands.compare",
        "ephemeris": "orbit.commands.ephemeris",
        "filter": "orbit.commands.filter",
        "fit": "orbit.commands.fit",
        "initial": "orbit.commands.initial",
        "mean_elements": "orbit.commands.mean_elements",
        "plot": "orbit.commands.plot",
        "propagate": "orbit.commands.propagate",
        "track": "orbit.commands.track",
    },
)
