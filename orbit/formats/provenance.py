"""The name and hash of every file that a result depends on."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from orbit.formats.output import require_not_output

_recorders: list[dict[str, str]] = []


def note_input(path: Path) -> None:
    require_not_output(path)
    if any(str(path) not in inputs for inputs in _recorders):
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        for inputs in _recorders:
            inputs[str(path)] = digest


@contextmanager
def recorded_inputs() -> Iterator[dict[str, str]]:
    """Collect the paths and SHA-256 hashes of the files noted inside the block."""
    inputs: dict[str, str] = {}
    _recorders.append(inputs)
    try:
        yield inputs
    finally:
        _recorders.pop()
