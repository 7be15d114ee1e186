"""Measurements from stations and from other satellites, with their partial derivatives."""

__all__: list[str] = []
