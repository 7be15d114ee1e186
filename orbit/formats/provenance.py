"""The name and hash of every file that a result depends on."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import astropy_iers_data

from orbit.formats.output import require_not_output

_PACKAGES = (Path(__file__).parents[1], Path(astropy_iers_data.__file__).parent)
_recorders: list[dict[str, str]] = []


def _name_of(path: Path) -> str:
    """A table that comes with a package is the same wherever that is installed."""
    package = next((folder for folder in _PACKAGES if path.is_relative_to(folder)), None)
    return str(path.relative_to(package.parent) if package else path)


def note_input(path: Path) -> None:
    require_not_output(path)
    if any(_name_of(path) not in inputs for inputs in _recorders):
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        for inputs in _recorders:
            inputs[_name_of(path)] = digest


@contextmanager
def recorded_inputs() -> Iterator[dict[str, str]]:
    """Collect the paths and SHA-256 hashes of the files noted inside the block."""
    inputs: dict[str, str] = {}
    _recorders.append(inputs)
    try:
        yield inputs
    finally:
        _recorders.pop()
