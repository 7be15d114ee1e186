"""The faults of a log, such as a receiver's file or telemetry: one bad part costs only that part.

A reader tells a `Damage` of each fault and goes on. At the end it gets one warning, or a refusal if most is bad.
"""

from pathlib import Path

from orbit.diagnostics import InputError, warn

GROSS_M = 1000.0  # a value that is wrong by more than this must not pass unnoticed
_FAULTS_NAMED = 3


class LineFault(InputError):
    """One line of a file cannot be used."""

    def __init__(self, path: Path, line_number: int, cause: str) -> None:
        super().__init__(f"{path}, line {line_number}: {cause}{_full_stop(cause)}")
        self.line_number = line_number
        self.cause = cause


def _full_stop(sentence: str) -> str:
    return "" if sentence.endswith("?") else "."


def expected(what: str, found: str) -> str:
    """Return the cause of a fault, as what should have stood in a place and what does."""
    return f"expected {what}, found {found.strip()[:90]!r}"


def fault(path: Path, line_number: int, what: str, found: str) -> LineFault:
    return LineFault(path, line_number, expected(what, found))


class Damage:
    """What is wrong with one file. `parts` is what the file is made of, such as "rows".

    In a file that must be whole, the first part that is lost raises a `LineFault`.
    """

    def __init__(self, path: Path, parts: str, must_be_whole: bool = False) -> None:
        self.path = path
        self.must_be_whole = must_be_whole
        self._parts = parts
        self._losses: list[tuple[int, str]] = []
        self._notes: list[tuple[int, str]] = []
        self._lost = 0

    def lose(self, line_number: int, cause: str, count: int = 1) -> None:
        """Record that so many parts are bad, and are left out."""
        if self.must_be_whole:
            raise LineFault(self.path, int(line_number), cause)
        self._losses.append((int(line_number), cause))
        self._lost += count

    def note(self, line_number: int, cause: str) -> None:
        """Record a fault that costs no information, such as a repeat. The cause says what is done about it."""
        self._notes.append((int(line_number), cause))

    def report(self, sound: int) -> None:
        """Warn once of all the faults, given how many parts are sound. Raises InputError if most are bad."""
        total = self._lost + sound
        if self._lost > sound:
            raise InputError(
                f"{self._first_faults(self._losses)} In all, {self._lost:,} of its {total:,} {self._parts} are bad: "
                "too many to trust the rest."
            )
        if self._lost:
            outcome = f"In all, {self._lost:,} of its {total:,} {self._parts} are left out as bad; the rest are used."
            warn(f"{self._first_faults(self._losses, self._notes)} {outcome}")
        elif self._losses or self._notes:
            warn(self._first_faults(self._losses, self._notes))

    def _first_faults(self, *by_gravity: list[tuple[int, str]]) -> str:
        """Name the first few faults. The first line of each different cause goes before the second of any."""
        faults = [each for kind in by_gravity for each in sorted(kind)]
        first_of_cause = {cause: (line_number, cause) for line_number, cause in reversed(faults)}
        named = sorted(faults, key=lambda each: first_of_cause[each[1]] != each)[:_FAULTS_NAMED]
        text = "; ".join(f"line {line_number}: {cause}" for line_number, cause in sorted(named))
        if len(faults) > len(named):
            text += f"; and {len(faults) - len(named):,} more"
        return f"{self.path}, {text}{_full_stop(text)}"
