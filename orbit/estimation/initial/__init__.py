"""Initial orbits by homotopy continuation: Smith and Huang, NASA TM-86230 (1986)."""

__all__: list[str] = []
