"""Astrodynamics and orbit determination.

The names in `__all__` are the public interface, described in docs/python.md. All else is private.
"""

from typing import TYPE_CHECKING

from orbit.diagnostics import DataWarning, InputError, RunError
from orbit.lazy import lazy_names

if TYPE_CHECKING:
    from orbit.comparing import Comparison, compare
    from orbit.estimation.fit_file import Fit
    from orbit.fitting import fit
    from orbit.propagating import propagate

__all__ = ["Comparison", "DataWarning", "Fit", "InputError", "RunError", "compare", "fit", "propagate"]

__getattr__ = lazy_names(
    __name__,
    {
        "Comparison": "orbit.comparing",
        "Fit": "orbit.estimation.fit_file",
        "compare": "orbit.comparing",
        "fit": "orbit.fitting",
        "propagate": "orbit.propagating",
    },
)
