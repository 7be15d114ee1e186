"""What the commands return: each class, with its text, plot and file."""

__all__: list[str] = []
