"""What is made of an observation file: its summary and its plot."""

__all__: list[str] = []
