"""Seeded damage to a good text file, as logs suffer it."""

import random
import re
from typing import NamedTuple

WAYS = ("cut", "garble", "digit", "repeat", "drop", "reorder")


class Damaged(NamedTuple):
    text: str
    touched: range  # the indices of the good file's lines that were changed, lost or moved


def damaged(text, way, seed, header_lines):
    """One fault, which nine times in ten is past the header."""
    draws = random.Random(f"{way} {seed}")
    lines = text.splitlines(keepends=True)
    first = draws.randrange(0 if draws.random() < 0.1 else header_lines, len(lines))
    stop = min(first + draws.choice([1, 1, 2, 3, 10]), len(lines))
    line, elsewhere = lines[first], draws.randrange(header_lines, len(lines))
    at = draws.randrange(len(line))
    if way == "cut":
        return Damaged("".join(lines[:first]) + line[:at], range(first, len(lines)))
    if way == "garble":
        junk = "".join(draws.choices('x#\0-.,;" 7é\t', k=draws.choice([1, 1, 3, 20])))
        lines[first] = line[:at] + junk + line[at + draws.choice([0, len(junk), 2 * len(junk)]) :]
        return Damaged("".join(lines), range(first, first + 2))
    if way == "digit":  # a wrong value that still parses
        digits = [match.start() for match in re.finditer(r"\d", line)]
        if digits:
            at = draws.choice(digits)
            lines[first] = line[:at] + str((int(line[at]) + draws.randrange(1, 10)) % 10) + line[at + 1 :]
        return Damaged("".join(lines), range(first, first + 1))
    part = lines[first:stop]
    if way != "repeat":
        lines[first:stop] = [""] * len(part)
    if way != "drop":
        lines[elsewhere:elsewhere] = part
    return Damaged("".join(lines), range(first, stop))
