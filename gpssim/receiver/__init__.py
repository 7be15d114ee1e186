"""From pseudoranges to fixes."""

__all__: list[str] = []
