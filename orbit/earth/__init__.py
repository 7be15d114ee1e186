"""Time scales, Earth orientation and reference frames."""

__all__: list[str] = []
