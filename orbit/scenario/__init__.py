"""The settings that both commands share, and the built-in scenarios."""

__all__: list[str] = []
