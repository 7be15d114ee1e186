"""Orbits as functions of time."""

__all__: list[str] = []
