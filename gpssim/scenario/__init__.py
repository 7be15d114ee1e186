"""The simulator's settings."""

__all__: list[str] = []
