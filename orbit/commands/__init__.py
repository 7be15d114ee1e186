"""One public function for each command of `orbit`."""

__all__: list[str] = []
