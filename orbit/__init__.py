"""Astrodynamics and orbit determination.

The names in `__all__` are the public interface, described in docs/python.md. All else is private.
"""

from orbit.diagnostics import DataWarning, InputError, RunError

__all__ = ["DataWarning", "InputError", "RunError"]
