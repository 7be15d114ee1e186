"""Sweeps, Monte Carlo and reports."""

__all__: list[str] = []
