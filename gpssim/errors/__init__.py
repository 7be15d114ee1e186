"""The errors of a range; one source a file."""

__all__: list[str] = []
