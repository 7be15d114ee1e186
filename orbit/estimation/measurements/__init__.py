"""The kinds of measurement that an estimator takes."""

__all__: list[str] = []
