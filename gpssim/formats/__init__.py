"""The simulator's files."""

__all__: list[str] = []
