"""Results in memory, which stand wherever their files would."""

import os
from dataclasses import dataclass
from typing import Protocol

from orbit.earth.time import Instant
from orbit.formats.observations import Observations
from orbit.formats.states import StateTable


@dataclass(frozen=True)
class Contents:
    """What a result's file would hold, as far as another command reads it."""

    name: str  # for messages
    scenario_toml: str
    observations: Observations | None = None  # of a run
    orbit: StateTable | None = None  # of a fit
    fit_end: Instant | None = None


class InMemory(Protocol):
    """A run or a fit."""

    @property
    def _contents(self) -> Contents | None: ...


FileOrResult = str | os.PathLike[str] | InMemory


def contents_of(source: object) -> Contents | None:
    """Return what a result in memory holds; None for anything else, such as a path."""
    contents: Contents | None = getattr(source, "_contents", None)
    return contents
