"""Any ephemeris file, told by its content."""

from pathlib import Path

from orbit.diagnostics import InputError
from orbit.earth.time import Instant
from orbit.formats.ccsds import is_message
from orbit.formats.csv_ephemeris import parse_csv
from orbit.formats.damage import Damage
from orbit.formats.earth_explorer import is_earth_explorer, parse_earth_explorer
from orbit.formats.horizons import is_horizons, parse_horizons
from orbit.formats.oem import parse_oem
from orbit.formats.provenance import note_input
from orbit.formats.sp3 import is_sp3, parse_sp3
from orbit.formats.starlink import is_starlink, parse_starlink
from orbit.formats.states import EphemerisHints, StateTable, agreed
from orbit.formats.stk import is_stk, parse_stk
from orbit.formats.text import is_netcdf, read_lines
from orbit.formats.vetting import Use, vetted, warn_of_wrong_frame
from orbit.propagation.tabulated import Interpolant, TabulatedEphemeris

NO_HINTS = EphemerisHints()

# Other tools' files: how each is told, and its parser, which returns a table and the file's time scale
_OTHER_TOOLS = (
    (is_stk, parse_stk),
    (is_horizons, parse_horizons),
    (is_starlink, parse_starlink),
    (is_earth_explorer, parse_earth_explorer),
)


def read_ephemeris(path: Path, hints: EphemerisHints = NO_HINTS, use: Use = Use.TRUTH) -> StateTable:
    """Return one object's states, checked as their use demands."""
    if is_netcdf(path):
        from orbit.formats.ephemeris_netcdf import read_netcdf_ephemeris  # the library is slow to import

        note_input(path)
        table = read_netcdf_ephemeris(path)
        warn_of_wrong_frame(path, table)
        return table
    lines = read_lines(path)
    note_input(path)
    damage = Damage(path, "rows", must_be_whole=use is Use.TRUTH)
    return vetted(_parsed(path, lines, hints, damage), damage, use)


def _parsed(path: Path, lines: list[str], hints: EphemerisHints, damage: Damage) -> StateTable:
    """Return the table of a text file. Only a plain table can be a log; the others are read whole or refused."""
    if is_sp3(lines):
        tables, scale = parse_sp3(path, lines)
        table = _one_of(path, tables, hints.satellite)
    elif is_message(lines, "OEM"):
        table, scale = parse_oem(path, lines)
    elif "RINEX VERS" in "".join(lines[:3]).upper():
        raise InputError(f"{path} is a RINEX file, not an orbit. `gpssim solve` turns observations into fixes.")
    elif is_message(lines, "TDM"):
        raise InputError(f"{path} is tracking data, not an orbit. `orbit fit` makes one of it.")
    elif parse := next((parse for is_of_tool, parse in _OTHER_TOOLS if is_of_tool(lines)), None):
        table, scale = parse(path, lines)
    else:
        return parse_csv(path, lines, hints, damage)
    agreed(path, "frame", table.frame, hints)
    agreed(path, "time_scale", scale, hints)
    return table


def _one_of(path: Path, tables: dict[str, StateTable], satellite: str | None) -> StateTable:
    if satellite is None and len(tables) == 1:
        return next(iter(tables.values()))
    if satellite is None or satellite.upper() not in tables:
        raise InputError(f"{path} holds {', '.join(tables) or 'no positions'}. Name one in orbit.satellite.")
    return tables[satellite.upper()]


def tabulated_ephemeris(table: StateTable, epoch: Instant) -> TabulatedEphemeris:
    return TabulatedEphemeris(
        epoch, table.frame, Interpolant(epoch.seconds_to(table.gps_ns), table.states, table.breaks)
    )
