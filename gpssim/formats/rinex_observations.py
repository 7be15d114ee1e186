"""Reading the GPS signals of RINEX 2, 3 and 4 observation files, Hatanaka-compressed or not."""

import re
import warnings
from array import array
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpssim.formats.other_systems import OTHER_SYSTEMS, warn_of_other_systems
from gpssim.formats.rinex import Fields, Numbered, Section, labelled, sections
from gpssim.formats.rinex_epochs import (
    CYCLE_SLIPS,
    POWER_FAILURE,
    Epoch,
    epochs_of,
    lines_of_event,
    lose_strays,
    satellites_2,
    satellites_3,
)
from gpssim.formats.rinex_types import BANDS, KINDS, NO_PHASE, Measured, ObservationTypes
from orbit.diagnostics import InputError, warn
from orbit.formats.damage import Damage, expected
from orbit.formats.dates import FILE_SCALES, Dates
from orbit.formats.stray_dates import lose_stray_dates
from orbit.formats.text import MAX_BYTES, read_text
from orbit.numerics.arrays import Booleans, Floats, Integers

_OFFSET_LABELS = ("ANTENNA: DELTA H/E/N", "ANTENNA: DELTA X/Y/Z", "ANTENNA: PHASECENTER", "CENTER OF MASS: XYZ")


class RinexObservations(NamedTuple):
    gps_ns: Integers  # the receiver's tags
    line_numbers: Integers  # of those epochs
    row: Integers  # for each signal, its epoch; in order of that and then of PRN
    prn: Integers
    values: Floats  # [signal, kind, band], in the file's units; NaN where missing
    lock_lost: Booleans  # a phase's ambiguity may have changed since the satellite's last signal


def read_observations(path: Path) -> RinexObservations:
    """Return the sound GPS signals of a file, or of several of one receiver that were joined."""
    found = sections(path, _expanded(path), "O")
    _require_one_receiver(path, found)
    reader = _Reader(path)
    for section in found:
        reader.read(section)
    observations = reader.assembled(_time_scale(path, found))
    warn_of_other_systems(path, reader.other_satellites)
    fields = found[0].head.fields
    if offsets := [label for label in _OFFSET_LABELS if re.search(r"[1-9]", _numbers_of(fields.get(label, [])))]:
        warn(f"{path} declares {' and '.join(offsets)}, which is not applied: the fixes are of the antenna.")
    return observations


def _numbers_of(lines: list[str]) -> str:
    return " ".join(word for line in lines for word in line.split() if "." in word)


def _expanded(path: Path) -> list[str]:
    """Return the lines of a file, with Hatanaka's differences undone. Damage to those spoils all that follows."""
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


def _require_one_receiver(path: Path, found: list[Section]) -> None:
    names = [section.head.fields.get("MARKER NAME", [""])[0].strip() for section in found]
    for section, name in zip(found, names, strict=True):
        if name.lower() != names[0].lower():
            raise InputError(
                f"{path}, line {section.first_line - 1}: the header of a second file ends here. It is of {name!r}, and "
                f"the first of {names[0]!r}. Solve each on its own."
            )


def _time_scale(path: Path, found: list[Section]) -> str:
    """Return the scale of the epochs. Programs put its name a column or two out of place."""
    lines = [section.head.fields.get("TIME OF FIRST OBS", [""])[0] for section in found]
    scales = sorted({"".join(re.findall(r"[A-Z]\w*", line.upper())) or "GPS" for line in lines})
    if len(scales) > 1 or scales[0] not in FILE_SCALES:
        raise InputError(f"{path} is on the time scale {' and '.join(scales)}; GPS would do.")
    return scales[0]


class _Reader:
    """Collects the epochs and signals in the file's own order."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._damage = Damage(path, "observations")
        self._dates = Dates(path)
        self._types = ObservationTypes()
        self._epoch_count = 0
        self._values = array("d")
        self._keys = array("q")  # for each signal: its epoch, its PRN, and whether lock was lost
        self._modes = array("b")
        self._other_count = 0
        self.other_satellites: set[str] = set()

    def read(self, section: Section) -> None:
        self._types = ObservationTypes()
        self._follow_header(section.head.fields)
        if not self._types.has_code:
            raise InputError(f"{self._path} lists no GPS pseudorange among its observation types.")
        for epoch in epochs_of(section, self._damage):
            if epoch.is_event:
                header, strays = lines_of_event(epoch)
                self._follow_header(labelled(header))
                lose_strays(strays, self._damage)
            elif epoch.flag == CYCLE_SLIPS:
                self._damage.note(epoch.line_number, "a record of cycle slips is passed over")
            elif section.head.version < 3:
                self._add_epoch(epoch, satellites_2(epoch, len(self._types.names), self._damage))
            else:
                self._add_epoch(epoch, satellites_3(epoch, self._damage))

    def _follow_header(self, fields: Fields) -> None:
        self._types = self._types.updated(self._path, fields)

    def _add_epoch(self, epoch: Epoch, satellites: list[Numbered]) -> None:
        """Add an epoch with its sound signals. One in which the file is cut off is left out whole."""
        if epoch.size and not satellites:
            return
        signals = []
        for line_number, line in satellites:
            try:
                signals.append(self._signal(line))
            except ValueError:
                is_cut = epoch.is_last and line_number == satellites[-1][0]
                cause = expected("a satellite's observations" + (" (is the file cut off?)" if is_cut else ""), line)
                self._damage.lose(line_number, cause, len(signals) + 1 if is_cut else 1)
                if is_cut:
                    return
        self._dates.add_fields(epoch.line_number, epoch.date)
        for prn, (values, modes, lock_lost) in filter(None, signals):
            self._values.extend(values)
            self._modes.extend(modes)
            self._keys.extend((self._epoch_count, prn, lock_lost or epoch.flag == POWER_FAILURE))
        self._epoch_count += 1

    def _signal(self, line: str) -> tuple[int, Measured] | None:
        """Return a satellite's PRN and what was measured of it; or None for another system's. Raises ValueError."""
        system = line[0].upper()
        prn = int(line[1:3])
        if system in OTHER_SYSTEMS:
            self.other_satellites.add(f"{system}{prn:02}")
            self._other_count += 1
            return None
        if system not in "G " or prn < 1 or "\0" in line:
            raise ValueError
        return prn, self._types.read(line)

    def assembled(self, scale: str) -> RinexObservations:
        """Return what was read in time order, each signal once, and report the damage."""
        epoch_of, prn, lock_lost = np.array(self._keys).reshape(-1, 3).T
        gps_ns, is_sound = self._sound_epochs(scale, np.bincount(epoch_of, minlength=self._epoch_count))
        tags, first_places, row_of_sound = np.unique(gps_ns, return_index=True, return_inverse=True)
        row_of_epoch = np.full(self._epoch_count, -1)
        row_of_epoch[is_sound] = row_of_sound
        row = row_of_epoch[epoch_of]
        kept = np.unique(100 * row + prn, return_index=True)[1]
        kept = kept[row[kept] >= 0]
        self._damage.report(len(kept) + self._other_count)
        if not len(kept):
            raise InputError(f"{self._path} holds no GPS observation.")

        values = np.array(self._values).reshape(-1, len(KINDS), len(BANDS))[kept]
        modes = np.array(self._modes, np.int64).reshape(-1, len(BANDS))[kept]
        starts_anew = (lock_lost[kept] > 0) | _changes_mode(prn[kept], modes)
        line_numbers = self._dates.line_numbers[is_sound][first_places]
        return RinexObservations(tags, line_numbers, row[kept], prn[kept], values, starts_anew)

    def _sound_epochs(self, scale: str, signal_counts: Integers) -> tuple[Integers, Booleans]:
        """Return the instants of the epochs whose dates can be right, and which those are."""
        gps_ns, is_sound = self._dates.sound_instants(scale, self._damage)
        lines = self._dates.line_numbers[is_sound]
        belongs = lose_stray_dates(gps_ns, lines, self._damage, parts=signal_counts[is_sound])
        is_sound[is_sound] = belongs
        gps_ns, lines = gps_ns[belongs], lines[belongs]

        is_first = np.zeros(len(gps_ns), bool)
        is_first[np.unique(gps_ns, return_index=True)[1]] = True
        for line_number in lines[~is_first]:
            self._damage.note(line_number, "an epoch is repeated, and each satellite's first values count")
        for line_number in lines[is_first][1:][np.diff(gps_ns[is_first]) < 0]:
            self._damage.note(line_number, "the epochs go back in time, and are sorted")
        return gps_ns, is_sound


def _changes_mode(prn: Integers, modes: Integers) -> Booleans:
    """Return which signals have a phase in another tracking mode than their satellite's last."""
    changes = np.zeros(len(prn), bool)
    by_satellite = np.argsort(prn, kind="stable")
    for band_modes in modes.T:
        signals = by_satellite[band_modes[by_satellite] != NO_PHASE]
        changes[signals[1:]] |= (np.diff(band_modes[signals]) != 0) & (np.diff(prn[signals]) == 0)
    return changes
