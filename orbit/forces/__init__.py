"""Accelerations with their partial derivatives; one force a file."""

__all__: list[str] = []
