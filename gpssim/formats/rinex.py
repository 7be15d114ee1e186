"""What RINEX files, and IONEX after them, share: a header of labelled lines."""

import importlib.metadata
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from orbit.diagnostics import InputError
from orbit.formats.damage import fault
from orbit.formats.ephemeris_writers import now, one_line
from orbit.formats.text import number

_KINDS = {"N": "a navigation file", "O": "an observation file", "I": "an IONEX file"}
OTHER_NAVIGATION = {"G": "R", "H": "S", "E": "E", "L": "E", "J": "J", "C": "C"}  # version 2's types, and their systems
_LABEL_AT = 60
_FIRST_LABEL = re.compile(r"(RINEX|IONEX) VERSION / TYPE", re.IGNORECASE)
_ANY_LABEL = re.compile(r"[#A-Z][-#A-Z0-9 /:]+")

Fields = dict[str, list[str]]  # the first 60 columns of each line, by its label
Numbered = tuple[int, str]


class Head(NamedTuple):
    version: float
    kind: str  # the letter of its type
    fields: Fields


class Section(NamedTuple):
    """One file, of one or of several that were joined: its header, and the lines that follow."""

    head: Head
    first_line: int
    lines: list[str]

    def numbered(self) -> Iterator[Numbered]:
        return enumerate(self.lines, self.first_line)


def label_of(line: str) -> str:
    return line[_LABEL_AT:].strip().upper()


def labelled(lines: list[str]) -> Fields:
    fields = defaultdict(list)
    for line in lines:
        fields[label_of(line)].append(line[:_LABEL_AT])
    return dict(fields)


def is_rinex(lines: list[str]) -> bool:
    return any(re.search("RINEX VERS", line[:100].upper()) for line in lines[:10])


def sections(path: Path, lines: list[str], kind: str) -> list[Section]:
    """Return the file that these lines are, or each of the files if several were joined."""
    first = next((k for k, line in enumerate(lines[:10]) if label_of(line).endswith("VERSION / TYPE")), None)
    if first is None:
        raise InputError(f"{path} is not {_KINDS[kind]}: it starts {lines[0][:80].strip()!r}.")
    end = next((k for k, line in enumerate(lines) if k > first and "END OF HEADER" in line.upper()), None)
    head = _head(path, lines[first : end or first + 1], first + 1, kind)
    if end is None:
        raise InputError(f"{path} is cut off at line {len(lines)}: it has no END OF HEADER.")
    found = []
    for start, column, next_end in _later_headers(lines, end + 1):
        glued = [lines[start][:column]] if column else []  # a last line that had no newline
        found.append(Section(head, end + 2, lines[end + 1 : start] + glued))
        head = _head(path, [lines[start][column:], *lines[start + 1 : next_end]], start + 1, kind)
        end = next_end
    return [*found, Section(head, end + 2, lines[end + 1 :])]


def _head(path: Path, lines: list[str], line_number: int, kind: str) -> Head:
    letter = lines[0][20:21].upper()
    if letter != kind and not (kind == "N" and letter in OTHER_NAVIGATION):
        raise InputError(f"{path} is not {_KINDS[kind]}: line {line_number} is {lines[0][:80].strip()!r}.")
    try:
        version = number(lines[0][:9])
        if not 1 <= version < 5:
            raise ValueError
    except ValueError:
        raise fault(path, line_number, "a version up to 4", lines[0][:9]) from None
    return Head(version, letter, labelled(lines))


def _later_headers(lines: list[str], start: int) -> Iterator[tuple[int, int, int]]:
    """Yield the index and the column at which each further whole header starts, and the index of its last line."""
    end = start - 1
    for first in [k for k in range(start, len(lines)) if "/" in lines[k]]:
        match = _FIRST_LABEL.search(lines[first])
        if first <= end or match is None or match.start() < _LABEL_AT:
            continue
        for end in range(first + 1, len(lines)):
            if label_of(lines[end]) == "END OF HEADER":
                yield first, match.start() - _LABEL_AT, end
                break
            if lines[end].strip() and not _ANY_LABEL.fullmatch(label_of(lines[end])):
                break


def header_line(content: str, label: str) -> str:
    return f"{one_line(content):60}{label:20}"


def opening_lines(kind: str) -> list[str]:
    program = f"gpssim {importlib.metadata.version('gpssim')}"[:20]
    return [
        header_line(f"{3.04:9.2f}{'':11}{kind:20}G: GPS", "RINEX VERSION / TYPE"),
        header_line(f"{program:40}{now():%Y%m%d %H%M%S} UTC", "PGM / RUN BY / DATE"),
    ]
