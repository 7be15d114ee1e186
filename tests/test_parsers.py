"""Every parser, on files as people save them and on damaged ones.

For a longer search than CI's: FUZZ_CASES=20000 pytest tests/test_parsers.py
"""

import bz2
import gzip
import os
import random
import re
import time
import warnings
from pathlib import Path

import ncompress
import numpy as np
import pytest
from parsers import kinds

from orbit import InputError
from orbit.diagnostics import recorded_warnings
from orbit.earth.time import Instant
from orbit.formats.celestrak import read_space_weather
from orbit.formats.ephemeris_file import read_ephemeris
from orbit.formats.states import EphemerisHints

CASES = int(os.environ.get("FUZZ_CASES", "150"))
SAVED = {
    "windows": lambda text: ("\ufeff" + text.replace("\n", "\r\n")).encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "code page": lambda text: text.encode("cp1252", "replace"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip("\n").encode(),
    "blank lines after": lambda text: (text + "\n \n").encode(),
    "bzip2": lambda text: bz2.compress(text.encode(), 1),
    "compress": lambda text: ncompress.compress(text.encode()),
    "gzip": lambda text: gzip.compress(text.encode()),
}
ODD = [
    *"0-.eE9 ,;\t\n=\"'[]{}#:\\é",
    "nan",
    "inf",
    "1e308",
    "-1e308",
    "1e-320",
    "9" * 25,
    "1e9",
    "99",
    "true",
    "",
    "\0",
    "²",
    "٣",
]


def read(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return kinds()[name][1](Path(name))


@pytest.mark.filterwarnings("ignore:.*not valid UTF-8")
@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", kinds())
def test_as_people_save_it(here, name, saved):
    text = kinds()[name][0]
    np.testing.assert_equal(read(name, SAVED[saved](text)), read(name, text))


@pytest.mark.parametrize("name", [name for name in kinds() if name.endswith(".csv")])
def test_as_a_european_spreadsheet_saves_it(here, name):
    head, rows = kinds()[name][0].split("\n", 1)
    european = (
        "Exported table;;\n;;\n" + head.upper().replace(",", ";") + "\n" + rows.replace(",", ";").replace(".", ",")
    )
    np.testing.assert_equal(read(name, european), read(name, kinds()[name][0]))


@pytest.mark.parametrize(
    "date", ["2024/03/01", "1 Mar 2024 00:00", "01.03.2024", "March 1, 2024", "2024-03-01T01:00+01:00"]
)
def test_an_epoch_in_another_spelling(here, date):
    text = kinds()["scenario.toml"][0]
    assert read("scenario.toml", text.replace("2024-03-01T00:00:00", date)).time.epoch.startswith("2024-03-01T00:00:00")


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ('epoch = "3/1/2024"', "day/month or month/day"),
        ("epoch = “2024-03-01”", "straight quotes"),
        ('epoch = "C:\\data"', "Windows path"),
        ('[orbit]\nephemeris = "data\\new.oem"', "single quotes"),
        ("step_s = 0,5", "decimal point"),
        ("scale = UTC", "in quotes"),
    ],
)
def test_what_cannot_be_read_gets_advice(here, line, advice):
    with pytest.raises(InputError, match=advice):
        read("scenario.toml", f"[time]\n{line}\n")


def test_a_patterns_columns_go_by_their_names(here):
    text = kinds()["pattern.csv"][0]
    np.testing.assert_equal(read("pattern.csv", re.sub(r"(.+),(.+)", r"x,\2,\1", text)), read("pattern.csv", text))
    with pytest.raises(InputError, match="line 2"):
        read("pattern.csv", text.replace("4.25", "n/a"))


def test_space_weather_with_a_spreadsheets_dates(here):
    text = kinds()["weather.csv"][0]
    np.testing.assert_equal(
        read("weather.csv", re.sub(r"2021-03-(\d+)", r"3/\1/2021", text)), read("weather.csv", text)
    )
    Path("serial.csv").write_text(text.replace("2021-03-", "442"))
    with pytest.raises(InputError, match="line 2: expected a date"):
        read_space_weather(Path("serial.csv"))


def damaged(text, draws):
    for _ in range(draws.choice([1, 1, 2, 5])):
        lines, at, way = text.split("\n"), draws.randrange(len(text) + 1), draws.randrange(8)
        row, other, numbers = draws.randrange(len(lines)), draws.choice(lines), list(re.finditer(r"[-\d.E+]+", text))
        if way < 3 and numbers:
            start, stop = draws.choice(numbers).span()
            text = text[:start] + draws.choice(ODD).rjust((stop - start) * draws.randrange(2)) + text[stop:]
        elif way < 5:
            text = text[:at] + draws.choice(ODD) + text[at + draws.choice([0, 1, 1, 7]) :]
        else:
            text = (
                text[:at]
                if way == 5
                else "\n".join(lines[:row] + [other] * (way == 6) + lines[row + draws.randrange(3) :])
            )
    return text


@pytest.mark.parametrize("name", kinds())
def test_a_damaged_file_is_read_or_refused(here, name):
    text, noticed = kinds()[name][0], 0
    read(name, text)
    for seed in range(CASES):
        started = time.process_time()
        with warnings.catch_warnings(action="ignore"), recorded_warnings() as said:
            try:
                read(name, damaged(text, random.Random(seed)))
                noticed += bool(said)
            except InputError:
                noticed += 1
            except Exception as error:
                raise AssertionError(f"seed {seed}: {error!r}") from error
        assert time.process_time() - started < 60, f"seed {seed} all but hangs"
    assert noticed > CASES / 10


ROWS = "".join(f"{{0}} 00:0{k}:00,{7000 - 14 * k * k},{450 * k},0\n" for k in range(3))


@pytest.mark.parametrize(
    ("head", "date", "frame"),
    [
        ("Frame: True of Date\nTime frame: March 2024\nutc,px_km,py_km,pz_km", "2024-03-01", "TOD"),
        ("Sat.UTCGregorian,Sat.EarthICRF.X (km),Sat.EarthICRF.Y (km),Sat.EarthICRF.Z (km)", "01 Mar 2024", "GCRF"),
        ("# frame: GCRF as usual\nutc,x_km,y_km,z_km\n,km,km,km", "2024-03-01", "GCRF"),
    ],
)
def test_other_tools_headers(here, head, date, frame):
    found, gps_ns, states = read("orbit.csv", f"{head}\n{ROWS.format(date)}")
    assert (found, Instant(gps_ns[0]).iso(), states[1, 1]) == (frame, "2024-03-01T00:00:00", 450e3)


def test_a_table_with_two_readings_is_refused(here):
    head = "# frame: GCRF\nutc,x_km,y_km,z_km\n"
    with pytest.raises(InputError, match="both as UTC and as TAI"):
        read("orbit.csv", "# time system: TAI\n" + head + ROWS.format("2024-03-01"))
    with pytest.raises(InputError, match="first or last"):
        read("orbit.csv", head + ROWS.format("24-03-01"))
    for order, day in (("ymd", "2024-03-01"), ("dmy", "2001-03-24")):
        assert Instant(read_ephemeris(Path("orbit.csv"), EphemerisHints(date_order=order)).gps_ns[0]).iso()[:10] == day
