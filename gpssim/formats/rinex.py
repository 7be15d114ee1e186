"""What RINEX files, and IONEX after them, share: a header of labelled lines."""

import importlib.metadata
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from orbit.diagnostics import InputError
from orbit.formats.ephemeris_writers import now, one_line
from orbit.formats.text import fault, number

_KINDS = {"N": "a GPS or mixed navigation file", "O": "an observation file", "I": "an IONEX file"}


class Head(NamedTuple):
    version: float
    fields: dict[str, list[str]]  # the first 60 columns of each line, by its label
    length: int


def label_of(line: str) -> str:
    return line[60:].strip().upper()


def labelled(lines: list[str]) -> dict[str, list[str]]:
    fields = defaultdict(list)
    for line in lines:
        fields[label_of(line)].append(line[:60])
    return dict(fields)


def is_rinex(lines: list[str]) -> bool:
    return any(re.search("RINEX VERS", line[:100].upper()) for line in lines[:10])


def read_head(path: Path, lines: list[str], kind: str) -> Head:
    first = next((k for k, line in enumerate(lines[:10]) if label_of(line).endswith("VERSION / TYPE")), None)
    if first is None or lines[first][20:21].upper() != kind:
        raise InputError(f"{path} is not {_KINDS[kind]}: it starts {lines[first or 0][:80].strip()!r}.")
    try:
        version = number(lines[first][:9])
        if not 1 <= version < 5:
            raise ValueError
    except ValueError:
        raise fault(path, first + 1, "a version up to 4", lines[first][:9]) from None
    end = next((k for k, line in enumerate(lines) if "END OF HEADER" in line.upper()), None)
    if end is None:
        raise InputError(f"{path} is cut off at line {len(lines)}: it has no END OF HEADER.")
    return Head(version, labelled(lines[:end]), end + 1)


def header_line(content: str, label: str) -> str:
    return f"{one_line(content):60}{label:20}"


def opening_lines(kind: str) -> list[str]:
    program = f"gpssim {importlib.metadata.version('gpssim')}"[:20]
    return [
        header_line(f"{3.04:9.2f}{'':11}{kind:20}G: GPS", "RINEX VERSION / TYPE"),
        header_line(f"{program:40}{now():%Y%m%d %H%M%S} UTC", "PGM / RUN BY / DATE"),
    ]
