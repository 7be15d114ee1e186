"""From a scenario and its files to the objects that do the work."""

__all__: list[str] = []
