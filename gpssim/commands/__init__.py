"""One public function for each command of `gpssim`."""

__all__: list[str] = []
