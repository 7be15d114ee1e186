"""An antenna's gain against the angle off its axis, from a table."""

import re
from pathlib import Path

import numpy as np

from orbit.diagnostics import InputError
from orbit.formats.damage import fault
from orbit.formats.delimited import Delimited
from orbit.formats.provenance import note_input
from orbit.formats.text import read_lines
from orbit.numerics.arrays import Floats

_NAMES = ("angle|theta|boresight|deg", "gain|db")


def read_pattern(path: Path) -> tuple[Floats, Floats]:
    """Rising angles from zero, in degrees, and gains in dBi. The two sides of a cut through the axis are averaged."""
    table, rows = Delimited(path, read_lines(path), least_numbers=2), []
    note_input(path)
    named = [[k for k, name in enumerate(table.header or []) if re.search(word, name)] for word in _NAMES]
    columns = [found[0] for found in named] if all(len(found) == 1 for found in named) and named[0] != named[1] else []
    if table.title and re.match(r'[\s"]*[-+]?\d+([.,]\d*)?[\s"]*[,;\t]', table.title[-1]):
        raise fault(path, len(table.title), "an angle and a gain", table.title[-1])
    for line_number, row in table.rows():
        cells = [cell for cell in ([*(row[k] for k in columns if k < len(row))] if columns else row) if cell]
        if len(cells) != 2:
            raise InputError(f"{path}, line {line_number}: expected an angle and a gain, found {len(cells)} values.")
        angle, gain = (table.number(line_number, cell) for cell in cells)
        if abs(angle) > 180 or not -200 <= gain <= 80:
            raise InputError(f"{path}, line {line_number}: expected up to 180° and then -200 to 80 dBi.")
        rows.append((angle, gain))
    angles, gains = np.array(sorted(set(rows))).T
    if len(angles) < 2 or not np.diff(angles).all() or angles[0] > 5 or angles[-1] <= 0:
        raise InputError(
            f"{path} should give one gain for each angle off the axis, starting from 0°, in its first column."
        )
    if any("rad" in name.split("_") or "elev" in name for name in table.header or []):
        raise InputError(f"{path} has the columns {', '.join(table.header or [])}; degrees off the axis would do.")
    if angles[0] >= 0:
        return angles, gains
    folded = np.unique(np.abs(angles))
    ahead, behind = (np.interp(side * folded, angles, gains, np.nan, np.nan) for side in (1, -1))
    return folded, np.nanmean([ahead, behind], axis=0)
