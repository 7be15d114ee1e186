"""The epochs of a RINEX observation file. Each is found by the form of its first line, so damage does not spread."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gpssim.formats.rinex import Numbered, Section
from orbit.formats.damage import Damage, expected

_DATE = r"(?P<date> {{0,2}}\d{year}(?: +\d\d?){{5}}(?:\.\d*)?)"
_FLAG = r"(?: {1,3}(?P<flag>[0-6])| {3}(?= ))"  # programs put it a column early, or leave it blank
_SIZE = r"(?P<size> {1,2}\d{1,2}|\d{3})?(?![\d.])"
_NO_DATE = r" {24,}(?=  [2-5])"  # an event need not have one
_EPOCH_2 = re.compile(f"(?:{_DATE.format(year='{1,2}')}|{_NO_DATE}){_FLAG}{_SIZE}", re.ASCII)
_EPOCH_3 = re.compile(f">(?:{_DATE.format(year='{4}')}|{_NO_DATE}){_FLAG}{_SIZE}", re.ASCII)
_OBSERVATIONS = re.compile(r"[A-Z]?[-\d. ]*")  # a header's line has a label
POWER_FAILURE, CYCLE_SLIPS = 1, 6  # flags; those between them are events, with lines of a header
_NAMES_IN_A_LINE, _FIELDS_IN_A_LINE = 12, 5  # of version 2
_CUT = "is the file cut off?"


class Epoch(NamedTuple):
    line_number: int
    line: str
    date: str
    flag: int
    size: int  # the number of its satellites, or of an event's lines
    names_at: int  # where version 2 starts to list the satellites
    body: list[Numbered]  # the lines up to the next epoch
    is_last: bool = False  # of its file

    @property
    def is_event(self) -> bool:
        return POWER_FAILURE < self.flag < CYCLE_SLIPS


def epochs_of(section: Section, damage: Damage) -> Iterator[Epoch]:
    """Yield the epochs of one file. Lines before the first are recorded as lost."""
    pattern = _EPOCH_2 if section.head.version < 3 else _EPOCH_3
    epoch = None
    body: list[Numbered] = []
    for line_number, line in section.numbered():
        match = pattern.match(line)
        if match is None or not (match["size"] or match["flag"] in ("2", "3", "4", "5")):
            body.append((line_number, line))
            continue
        yield from _completed(epoch, body, damage, is_last=False)
        size = int(match["size"] or 0)
        epoch = Epoch(line_number, line, match["date"] or "", int(match["flag"] or 0), size, match.end(), [])
        body = []
    yield from _completed(epoch, body, damage, is_last=True)


def _completed(epoch: Epoch | None, body: list[Numbered], damage: Damage, is_last: bool) -> Iterator[Epoch]:
    if epoch is None:
        lose_strays(body, damage)
    else:
        yield epoch._replace(body=body, is_last=is_last)


def lose_strays(lines: list[Numbered], damage: Damage, lines_each: int = 1) -> None:
    """Record lines that belong to no epoch, as when their own epoch's line is damaged."""
    filled = [(line_number, line) for line_number, line in lines if line.strip()]
    if filled:
        damage.lose(filled[0][0], expected("the start of an epoch", filled[0][1]), -(-len(filled) // lines_each))


def lines_of_event(epoch: Epoch) -> tuple[list[str], list[Numbered]]:
    """Return an event's lines of a header, and its others. Where a flag is garbled, those are observations."""
    header = []
    strays = []
    for line_number, line in epoch.body[: epoch.size]:
        if _OBSERVATIONS.fullmatch(line):
            strays.append((line_number, line))
        else:
            header.append(line)
    return header, strays + epoch.body[epoch.size :]


def satellites_3(epoch: Epoch, damage: Damage) -> list[Numbered]:
    """Return each satellite's line, in version 3 or 4."""
    lines: dict[str, Numbered] = {}
    strays: list[Numbered] = []
    for line_number, line in epoch.body:
        name = line[:3]
        if not line.strip():
            continue
        if name in lines and lines[name][1] == line:
            damage.note(line_number, "a line is repeated, and counts once")
        elif strays or name in lines or len(lines) == epoch.size or line.startswith(">"):
            strays.append((line_number, line))
        else:
            lines[name] = (line_number, line)
    lose_strays(strays, damage)
    if len(lines) < epoch.size:
        cause = f"this epoch has {len(lines)} of its {epoch.size} satellites"
        if epoch.is_last:
            damage.lose(epoch.line_number, f"{cause} ({_CUT})", epoch.size)
            return []
        damage.lose(epoch.line_number, cause)
    return list(lines.values())


def satellites_2(epoch: Epoch, type_count: int, damage: Damage) -> list[Numbered]:
    """Return each satellite's name and fields as one line, as version 3 has them.

    In version 2 only its place tells whose a line is. So an epoch with too few lines, or a few too many, is lost whole.
    """
    name_lines = max(epoch.size - 1, 0) // _NAMES_IN_A_LINE
    lines_each = -(-type_count // _FIELDS_IN_A_LINE)
    due = name_lines + epoch.size * lines_each
    body = _as_many_as_due(epoch, due, lines_each)
    surplus = [line for line in body[due:] if line[1].strip()]
    # Many more lines are the next epoch's, whose own first line is damaged.
    if len(body) < due or 0 < len(surplus) < 3 * lines_each:
        damage.lose(epoch.line_number, f"this epoch has {len(body)} lines, where {due} are due ({_CUT})", epoch.size)
        return []
    lose_strays(surplus, damage, lines_each)

    width = 3 * _NAMES_IN_A_LINE
    names = epoch.line[epoch.names_at :][:width].ljust(width)
    names += "".join(line[32:][:width].ljust(width) for _, line in body[:name_lines])
    satellites = []
    for k, first in enumerate(range(name_lines, due, lines_each)):
        fields = "".join(line[:80].ljust(80) for _, line in body[first : first + lines_each])
        satellites.append((body[first][0], names[3 * k : 3 * k + 3] + fields))
    return satellites


def _as_many_as_due(epoch: Epoch, due: int, lines_each: int) -> list[Numbered]:
    """Undo what editors do to blank lines: put one after every line, or trim those that end the file."""
    body = epoch.body
    if len(body) > due and not any(line.strip() for _, line in body[::2]):
        body = body[1::2]
    if epoch.is_last and 0 < due - len(body) < lines_each:
        return body + [(epoch.line_number, "")] * (due - len(body))
    return body
