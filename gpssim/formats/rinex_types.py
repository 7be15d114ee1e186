"""What the header of a RINEX observation file says of its GPS columns: which signal each holds, and its scale."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

from gpssim.formats.rinex import Fields
from orbit.diagnostics import InputError
from orbit.formats.text import number

BANDS, KINDS = (1, 2, 5), "CLDS"  # code, phase, Doppler, strength
# The tracking modes in order of preference. Precise and broadcast clocks refer to the P code.
_MODES = {1: "WPYCLXS", 2: "WPYDLXSC", 5: "QXI"}
_NAME_WIDTH, _FIELD_WIDTH, _NUMBER_WIDTH = 3, 16, 14  # after the number come the loss-of-lock flag and the strength
_LOCK_LOST = ("1", "3", "5", "7")  # the flag's lowest bit
_LARGEST = 1e12
_EVERY_TYPE = ""
NO_PHASE = 0


class Measured(NamedTuple):
    values: list[float]  # by kind and then by band; NaN where missing
    phase_modes: list[int]  # by band: the tracking mode's letter, as a number. Each mode has its own ambiguity
    lock_lost: bool  # on any of those phases


@dataclass(frozen=True)
class ObservationTypes:
    names: tuple[str, ...] = ()
    factors: dict[str, int] = field(default_factory=dict)  # by which the values of a type have been multiplied

    def updated(self, path: Path, fields: Fields) -> Self:
        """Return the types after some lines of a header, such as those of an event within the file."""
        return type(self)(tuple(_names(fields)) or self.names, self.factors | dict(_factors(path, fields)))

    @property
    def has_code(self) -> bool:
        return any(self._columns[: len(BANDS)])

    @cached_property
    def _columns(self) -> list[list[tuple[int, int, int]]]:
        """For each kind and band, the columns that may hold it, best first: their start, factor and tracking mode."""
        columns = []
        for kind in KINDS:
            for band in BANDS:
                wanted = [f"{kind}{band}{mode}" for mode in ("", *_MODES[band])]
                if kind == "C":
                    wanted.insert(0, f"P{band}")
                columns.append([self._column(name) for name in wanted if name in self.names])
        return columns

    def _column(self, name: str) -> tuple[int, int, int]:
        factor = self.factors.get(name, self.factors.get(_EVERY_TYPE, 1))
        return _NAME_WIDTH + _FIELD_WIDTH * self.names.index(name), factor, ord(name[-1])

    def read(self, line: str) -> Measured:
        """Return the best of each kind and band on one satellite's line.

        Blanks and zeros are missing. Raises ValueError, as for a number that is cut off before its last column.
        """
        values = [math.nan] * len(self._columns)
        modes = [NO_PHASE] * len(BANDS)
        lock_lost = False
        for place, columns in enumerate(self._columns):
            for start, factor, mode in columns:
                text = line[start : start + _NUMBER_WIDTH].rstrip()
                value = number(text) if text else 0.0
                if 0 < len(text) < _NUMBER_WIDTH or abs(value) > _LARGEST:
                    raise ValueError
                if value:
                    values[place] = value / factor
                    if KINDS[place // len(BANDS)] == "L":
                        modes[place % len(BANDS)] = mode
                        lock_lost |= line[start + _NUMBER_WIDTH :][:1] in _LOCK_LOST
                    break
        return Measured(values, modes, lock_lost)


def _gps_lines(lines: list[str]) -> Iterator[str]:
    """Yield the lines for GPS, of a record that starts with a system's letter and may go on under a blank."""
    system = ""
    for line in lines:
        system = line[:1].strip().upper() or system
        if system == "G":
            yield line.upper()


def _names(fields: Fields) -> list[str]:
    """Return the types that a header lists, as many as it announces."""
    lines = [line.upper() for line in fields.get("# / TYPES OF OBSERV", [])]
    lines += _gps_lines(fields.get("SYS / # / OBS TYPES", []))
    names = [word for line in dict.fromkeys(lines) for word in line[6:].split()]
    announced = lines[0][1:6].strip() if lines else ""
    return names[: int(announced)] if announced.isascii() and announced.isdigit() else names


def _factors(path: Path, fields: Fields) -> Iterator[tuple[str, int]]:
    """Yield each scaled type with its factor. A factor that lists no types is for all of them."""
    lines = [line.upper() for line in fields.get("OBS SCALE FACTOR", [])]
    lines += [line[1:] for line in _gps_lines(fields.get("SYS / SCALE FACTOR", []))]
    factor = 1
    for line in lines:
        numbers = [word for word in line.split() if not word[0].isalpha()]
        names = [word for word in line.split() if word[0].isalpha()]
        if numbers:
            if not (numbers[0].isascii() and numbers[0].isdigit() and int(numbers[0]) in (1, 10, 100, 1000)):
                raise InputError(f"{path} has the scale factor {numbers[0]}; 1, 10, 100 or 1000 would do.")
            factor = int(numbers[0])
        if names or numbers:
            yield from ((name, factor) for name in names or [_EVERY_TYPE])
