"""What a user sees: the console, progress and figures."""

__all__: list[str] = []
