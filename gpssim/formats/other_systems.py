"""Saying which satellites of a file are passed over, as only GPS is used."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from orbit.diagnostics import warn

OTHER_SYSTEMS = {
    "R": "GLONASS",
    "E": "Galileo",
    "C": "BeiDou",
    "J": "QZSS",
    "I": "NavIC",
    "S": "SBAS",
    "L": "low orbit",
}


def warn_of_other_systems(path: Path, satellites: Iterable[str]) -> None:
    """Count the satellites of other systems, given their names in RINEX, such as E05."""
    counts = Counter(OTHER_SYSTEMS.get(name[0], name[0]) for name in set(satellites))
    if counts:
        listed = ", ".join(f"{count} of {system}" for system, count in sorted(counts.items()))
        warn(f"Only GPS is used, so the other satellites in {path} are passed over: {listed}.")
