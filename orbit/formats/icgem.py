"""Gravity fields in the ICGEM format, versions 1.0 and 2.0, with their time-variable terms."""

import functools
import math
import re
from pathlib import Path
from typing import cast, get_args

import numpy as np

from orbit.diagnostics import InputError
from orbit.earth.gravity_field import GravityField, TideSystem, Variations
from orbit.formats.dates import calendar_days
from orbit.formats.text import read_lines

_KEYS = ("gfc", "gfct", "trnd", "dot", "acos", "asin")


def read_icgem(path: Path, degree: int, order: int) -> GravityField:
    """The field up to a degree and order."""
    lines = read_lines(path)
    end = next((number for number, line in enumerate(lines) if line.strip().lower().startswith("end_of_head")), None)
    if end is None:
        raise InputError(f"{path} is not an ICGEM gravity file (.gfc): it has no line `end_of_head`.")
    header = {words[0]: words[1] for line in lines[:end] if len(words := line.lower().split()) >= 2}
    gm_key = next((key for key in header if key.endswith("gravity_constant")), "earth_gravity_constant")
    gm, radius_m, file_degree = (_header_number(path, header, key) for key in (gm_key, "radius", "max_degree"))
    if not (abs(gm / 3.986e14 - 1) < 0.01 and abs(radius_m / 6.378e6 - 1) < 0.01):
        raise InputError(f"{path} has GM = {gm:g} m³/s² and a radius of {radius_m:g} m, which are not the Earth's.")
    if degree > file_degree:
        raise InputError(f"{path} goes to degree {file_degree:.0f}, but forces.degree is {degree}. Lower it.")

    coefficients, terms, last_line = np.zeros((degree + 1, order + 1), complex), [], (0, 0)
    epochs: dict[tuple[int, int], tuple[float, ...]] = {}
    for number, line in enumerate(lines[end + 1 :], end + 2):
        key, *words = line.lower().split() or ["#"]
        if key.startswith("#"):
            continue
        try:
            n, m = int(words[0]), int(words[1])
            if key not in _KEYS or not 0 <= m <= n <= file_degree or len(words) < 4:
                raise ValueError
            last_line = max(last_line, (m, n))
            if not (1 <= n <= degree and m <= order):
                continue
            value = complex(_number(words[2]), -_number(words[3]))
            if header.get("norm") == "unnormalized":
                value *= math.exp((math.lgamma(n + m + 1) - math.lgamma(n - m + 1)) / 2) / math.sqrt(
                    (2 - (m == 0)) * (2 * n + 1)
                )
            if not abs(value) < 0.01:
                raise ValueError
            if key == "gfc":
                coefficients[n, m] = value
            else:
                epochs[n, m] = timing = _timing(key, words[4:], header.get("format") == "icgem2.0", epochs.get((n, m)))
                terms.append((n, m, value, *timing))
        except (ValueError, IndexError, TypeError, ArithmeticError):
            raise InputError(
                f"{path}, line {number}: expected a term like `gfc 2 0 -4.8e-4 0.0`, found {line[:80]!r}."
            ) from None
    if last_line[0] < order or not (
        degree < 2 or coefficients[degree].any() or any(term[0] == degree for term in terms)
    ):
        raise InputError(
            f"{path} ends before degree {degree} and order {order}. Is it cut off? If not, lower forces.order."
        )
    tides = header.get("tide_system")
    system = cast(TideSystem, tides if tides in get_args(TideSystem) else "tide_free")
    variations = Variations._make(map(np.array, zip(*terms, strict=True))) if terms else None
    return GravityField(gm, radius_m, coefficients, system, variations)


def _number(text: str) -> float:
    return float(text.replace("d", "e"))


def _header_number(path: Path, header: dict[str, str], key: str) -> float:
    try:
        return _number(header[key])
    except (KeyError, ValueError):
        raise InputError(f"{path}: the header needs a number for `{key}`.") from None


@functools.cache
def _mjd(text: str) -> float:
    """From yyyymmdd or yyyymmdd.hhmm."""
    match = re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.(\d\d)(\d\d)?\d*)?", text)
    if not match:
        raise ValueError
    (day,), (exists,) = calendar_days(*np.array([[int(part)] for part in match.groups()[:3]]))
    if not exists:
        raise ValueError
    return float(day) + int(match[4] or 0) / 24 + int(match[5] or 0) / 1440


def _timing(key: str, tail: list[str], piecewise: bool, before: tuple[float, ...] | None) -> tuple[float, ...]:
    """The fields of `Variations` from its epoch on. They are read from the line's end, past any error columns."""
    frequency = 1 / _number(tail.pop()) if key in ("acos", "asin") else 0.0
    shape = (float(key in ("trnd", "dot")), frequency, math.pi / 2 * (key == "asin"))
    if piecewise:
        return _mjd(tail[-2]), *shape, _mjd(tail[-2]), _mjd(tail[-1])
    if key != "gfct" and before is None:
        raise ValueError
    return before[0] if before and key != "gfct" else _mjd(tail[-1]), *shape, -math.inf, math.inf
