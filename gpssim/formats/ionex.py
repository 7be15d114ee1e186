"""Maps of vertical electron content in the IONEX format."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpssim.formats.rinex import label_of, read_head
from orbit.arrays import Floats, Integers
from orbit.diagnostics import InputError
from orbit.formats.dates import Dates
from orbit.formats.provenance import note_input
from orbit.formats.text import fault, number, read_lines

_NO_VALUE = 9999


class Maps(NamedTuple):
    gps_ns: Integers
    latitudes_deg: Floats  # rising
    longitudes_deg: Floats  # rising, once round with both ends
    tecu: Floats  # [time, latitude, longitude]


def _axis(path: Path, fields: dict[str, list[str]], label: str) -> Floats:
    try:
        first, last, step = (number(fields[label][0][at : at + 6]) for at in (2, 8, 14))
        if not 1 <= (last - first) / step <= 3600:
            raise ValueError
    except (KeyError, ValueError, ZeroDivisionError):
        raise InputError(f"{path}: the header needs a grid in {label}.") from None
    return np.linspace(first, last, round((last - first) / step) + 1)


def read_ionex(path: Path) -> Maps:
    lines = read_lines(path)
    note_input(path)
    head, dates = read_head(path, lines, "I"), Dates(path)
    latitudes, longitudes = (
        _axis(path, head.fields, "LAT1 / LAT2 / DLAT"),
        _axis(path, head.fields, "LON1 / LON2 / DLON"),
    )
    if longitudes[-1] - longitudes[0] != 360 or np.ptp(latitudes) < 160:
        raise InputError(f"{path} covers only part of the Earth; a global map would do.")
    maps: list[list[float]] = []
    inside, exponent = False, -1
    for line_number, line in enumerate(lines, 1):
        label = label_of(line)
        try:
            if label == "EXPONENT":
                exponent = int(line[:6])
            elif label == "START OF TEC MAP":
                if inside:  # the last one has no end
                    raise ValueError
                inside = True
                maps.append([])
            elif inside and label == "EPOCH OF CURRENT MAP":
                year, month, day, hour, minute, second = map(int, line[:36].split())
                dates.add(line_number, year, month, day, hour % 24, minute, second, zone_min=-1440 * (hour // 24))
            elif label == "END OF TEC MAP":
                if (
                    not inside
                    or len(maps[-1]) != len(latitudes) * len(longitudes)
                    or len(dates.line_numbers) != len(maps)
                ):
                    raise ValueError
                inside = False
            elif inside and not label.startswith(("LAT/", "COMMENT")):
                counts = [int(line[at : at + 5]) for at in range(0, len(line.rstrip()), 5)]
                maps[-1] += [np.nan if count == _NO_VALUE else max(count, 0) * 10.0**exponent for count in counts]
        except (ValueError, OverflowError):
            raise fault(path, line_number, "a whole two-dimensional map (is the file cut off?)", line) from None
    announced = head.fields.get("# OF MAPS IN FILE", [""])[0].strip()
    if inside or not maps or announced not in ("", str(len(maps))):
        raise InputError(f"{path} is cut off at line {len(lines)}: it has {len(maps) - inside} of {announced} maps.")
    tecu = np.array(maps).reshape(len(maps), len(latitudes), len(longitudes))
    if np.isnan(tecu).any():
        raise InputError(f"{path} has holes in its maps (the value 9999); a full global map would do.")
    order = np.argsort(latitudes)
    return Maps(dates.instants("UTC"), latitudes[order], longitudes, tecu[:, order])
