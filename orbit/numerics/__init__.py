"""Numerical tools that know nothing of orbits."""

__all__: list[str] = []
