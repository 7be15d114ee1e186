"""A signal's geometry and its link budget."""

__all__: list[str] = []
