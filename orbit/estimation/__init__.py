"""Batch least squares, comparison, accuracy and initial orbits."""

__all__: list[str] = []
