"""A constellation as a table of Keplerian elements."""

import math
from pathlib import Path

from gpssim.gnss import MAX_PRN
from orbit.constants import EARTH_RADIUS_M
from orbit.diagnostics import InputError
from orbit.formats.delimited import Delimited
from orbit.propagation.elements import Elements

_COLUMNS = ("prn", "a_km", "e", "i_deg", "raan_deg", "argp_deg", "mean_anomaly_deg")


def parse_elements(files: dict[Path, list[str]]) -> dict[int, Elements]:
    found: dict[int, Elements] = {}
    for path, lines in files.items():
        try:
            table = Delimited(path, lines, least_numbers=6)
        except InputError:
            table = None
        if table is None or not set(_COLUMNS) <= set(header := table.header or []):
            raise InputError(
                f"{path} is not a constellation. An SP3 file, a RINEX navigation file, a YUMA or SEM almanac, or a "
                f"table with the columns {', '.join(_COLUMNS)} would do."
            )
        columns = [header.index(name) for name in _COLUMNS]
        for line_number, row in table.rows():
            if len(row) <= max(columns):
                raise table.cut_off(line_number, max(columns) + 1)
            prn, a_km, e, *angles = (table.number(line_number, row[k].lstrip("Gg")) for k in columns)
            if prn not in range(1, MAX_PRN + 1) or prn in found:
                raise InputError(f"{path}, line {line_number}: the PRN should be from 1 to {MAX_PRN}, and not repeat.")
            if not (0 <= e < 1 and 1e3 * a_km * (1 - e) > EARTH_RADIUS_M and a_km < 2e5):
                raise InputError(
                    f"{path}, line {line_number}: this is no ellipse that clears the Earth, within 200,000 km."
                )
            found[int(prn)] = Elements(1e3 * a_km, e, *map(math.radians, angles))
    return found
