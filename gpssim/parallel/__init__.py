"""Master, workers and navigator. The only package that imports mpi4py."""

__all__: list[str] = []
