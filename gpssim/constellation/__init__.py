"""Where the transmitters are, and what their clocks read."""

__all__: list[str] = []
