"""A run: its plan, what the receiver observes, and the job that the ranks share."""

__all__: list[str] = []
