"""Reading the GPS signals of RINEX 2, 3 and 4 observation files, Hatanaka-compressed or not."""

import math
import warnings
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpssim.formats.rinex import is_rinex, labelled, read_head
from orbit.arrays import Booleans, Floats, Integers
from orbit.diagnostics import InputError, warn
from orbit.formats.dates import FILE_SCALES, Dates, full_year
from orbit.formats.text import MAX_BYTES, fault, number, read_text

BANDS, KINDS = (1, 2, 5), "CLDS"  # code, phase, Doppler, strength
# The tracking modes in order of preference. Precise and broadcast clocks refer to the P code.
_MODES = {1: "WPYCLXS", 2: "WPYDLXSC", 5: "QXI"}
_WIDTH = 16

_Numbered = Iterator[tuple[int, str]]


class Observations(NamedTuple):
    gps_ns: Integers  # the receiver's tags
    row: Integers  # for each signal, its epoch; in order of that and then of PRN
    prn: Integers
    values: Floats  # [signal, kind, band], in the file's units; NaN where missing
    lock_lost: Booleans


def _expanded(path: Path) -> list[str]:
    packed = read_text(path)
    if "CRINEX" not in packed[:80].upper():
        return packed.removesuffix("\n").split("\n")
    import hatanaka

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            text: bytes = hatanaka.crx2rnx(packed.encode("ascii", "replace"))
    except (hatanaka.HatanakaException, Warning) as error:
        raise InputError(f"{path} is cut off or damaged: {' '.join(str(error).split())[:200]}") from None
    if len(text) > MAX_BYTES:
        raise InputError(f"{path} unpacks to more than the limit of {MAX_BYTES >> 20} MB.")
    return text.decode("ascii", "replace").splitlines()


def _types(fields: dict[str, list[str]]) -> list[str]:
    types, system = [word for line in fields.get("# / TYPES OF OBSERV", []) for word in line[6:].upper().split()], ""
    for line in fields.get("SYS / # / OBS TYPES", []):
        system = line[0].strip().upper() or system
        types += line[6:].upper().split() if system == "G" else []
    return types


def _choices(types: list[str]) -> list[list[int]]:
    """For each kind and band, the columns that may hold it, best first."""
    choices = []
    for kind in KINDS:
        for band in BANDS:
            names = [f"P{band}"] * (kind == "C") + [f"{kind}{band}{mode}" for mode in ("", *_MODES[band])]
            choices.append([types.index(name) for name in names if name in types])
    return choices


def _next_line(path: Path, lines: _Numbered, epoch_line: int) -> tuple[int, str]:
    numbered = next(lines, None)
    if numbered is None:
        raise InputError(f"{path} is cut off: the epoch at line {epoch_line} is not whole.")
    return numbered


def _satellites(path: Path, lines: _Numbered, line_number: int, line: str, count: int, width: int) -> _Numbered:
    """Each satellite's name and then its fields, as version 3 has them. `width` is zero for that version."""
    names = line[32:68].ljust(36)
    for _ in range((count - 1) // 12 if width else 0):
        names += _next_line(path, lines, line_number)[1][32:68].ljust(36)
    for k in range(count):
        parts = [_next_line(path, lines, line_number) for _ in range(-(-width // 5) or 1)]
        if not width and parts[0][1].startswith(">"):
            raise InputError(f"{path}, line {line_number}: this epoch has {k} of its {count} satellites.")
        text = names[3 * k : 3 * k + 3] + "".join(part[:80].ljust(80) for _, part in parts) if width else parts[0][1]
        yield parts[0][0], text


def _first_value(text: str, columns: list[int]) -> float:
    """Blanks and zeros are missing. A number ends in its fourteenth column, unless it is cut off."""
    for column in columns:
        field = text[3 + _WIDTH * column :][:14]
        if field.strip():
            if len(field.rstrip()) < 14:
                raise ValueError
            if value := number(field):
                return value
    return math.nan


def read_observations(path: Path) -> Observations:
    every_line = _expanded(path)
    head, dates, values, keys = read_head(path, every_line, "O"), Dates(path), array("d"), array("q")
    types, old, epochs = _types(head.fields), head.version < 3, 0
    lines: _Numbered = enumerate(every_line[head.length :], head.length + 1)
    choices = _choices(types)
    if not any(choices[: len(BANDS)]):
        raise InputError(f"{path} lists no GPS pseudorange among its observation types.")
    for line_number, line in lines:
        if not line.strip():
            continue
        if is_rinex([line]):
            raise InputError(f"{path}, line {line_number}: a second file starts here. Solve each on its own.")
        try:
            if old == line.startswith(">"):
                raise ValueError
            flag_at = 28 if old else 31
            flag, count = int(line[flag_at].strip() or 0), int(line[flag_at + 1 : flag_at + 4])
            if 2 <= flag <= 5:  # an event, with lines of a header
                types = _types(labelled([_next_line(path, lines, line_number)[1] for _ in range(count)])) or types
                choices = _choices(types)
                continue
            satellites = list(_satellites(path, lines, line_number, line, count, len(types) * old))
            if flag == 6:  # cycle slips, laid out like observations
                continue
            year, month, day, hour, minute, second = line[1:flag_at].split()
            dates.add(line_number, full_year(int(year)), int(month), int(day), int(hour), int(minute), number(second))
            for line_number, line in satellites:  # noqa: B007
                if line[0] in "Gg ":
                    values.extend([_first_value(line, columns) for columns in choices])
                    slips = [line[17 + _WIDTH * k :][:1] for band in choices[3:6] for k in band[:1]]
                    keys.extend((epochs, int(line[1:3]), flag == 1 or any(mark in tuple("1357") for mark in slips)))
            epochs += 1
        except InputError:
            raise
        except (ValueError, IndexError, OverflowError):
            raise fault(path, line_number, "an epoch or its observations (is the file cut off?)", line) from None
    return _assembled(path, head.fields, dates, np.array(keys).reshape(-1, 3), np.array(values))


def _assembled(path: Path, fields: dict[str, list[str]], dates: Dates, keys: Integers, values: Floats) -> Observations:
    scale = fields.get("TIME OF FIRST OBS", [""])[0][48:51].strip().upper() or "GPS"
    if scale not in FILE_SCALES:
        raise InputError(f"{path} is on the time scale {scale}; GPS would do.")
    if not len(keys):
        raise InputError(f"{path} holds no GPS observation.")
    if any(line[0] in "Gg" and line[2:6].strip() != "1" for line in fields.get("SYS / SCALE FACTOR", [])):
        raise InputError(f"{path} scales its GPS observations (SYS / SCALE FACTOR); a file that does not would do.")
    gps_ns = dates.instants(scale)
    if (disorder := np.diff(gps_ns) < 0).any():
        raise InputError(f"{path}, line {dates.line_numbers[disorder.argmax() + 1]}: this epoch is before the last.")
    tags, row_of = np.unique(gps_ns, return_inverse=True)
    if len(tags) < len(gps_ns):
        warn(f"{path} repeats {len(gps_ns) - len(tags)} epochs. Each satellite's first values are kept.")
    keys[:, 0] = row_of[keys[:, 0]]
    order = np.unique(100 * keys[:, 0] + keys[:, 1], return_index=True)[1]
    table = values.reshape(len(keys), len(KINDS), len(BANDS))[order]
    return Observations(tags, keys[order, 0], keys[order, 1], table, keys[order, 2] > 0)
