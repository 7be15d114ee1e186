"""What happens to a signal between transmitter and receiver; one effect a file."""

__all__: list[str] = []
