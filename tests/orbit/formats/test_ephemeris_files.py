import gzip
import re

import numpy as np
import pytest
from samples import EPOCH, KEPLER, SECONDS, csv_text, oem_text, rows, sp3_text

from orbit import InputError
from orbit.formats import text
from orbit.formats.ephemeris_file import read_ephemeris, tabulated_ephemeris
from orbit.formats.states import EphemerisHints

BETWEEN = SECONDS[3:-4] + 17


def read(tmp_path, content, **hints):
    (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
    return tabulated_ephemeris(read_ephemeris(tmp_path / "file", EphemerisHints(**hints)), EPOCH)


def assert_is_the_orbit(ephemeris):
    assert ephemeris.states(BETWEEN) == pytest.approx(KEPLER.states(BETWEEN), abs=2e-3)


def table(header, row_text):
    return "\n".join(["Reference frame: GCRF", header, *(row_text(row[0], row[1:]) for row in rows())])


def xml_oem():
    tags = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    states = ("".join(f"<{tag}>{value}</{tag}>" for tag, value in zip(tags, row, strict=True)) for row in rows())
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<oem id="CCSDS_OEM_VERS" version="3.0"><body><segment><metadata>'
        "<CENTER_NAME>EARTH</CENTER_NAME><REF_FRAME>GCRF</REF_FRAME><TIME_SYSTEM>UTC</TIME_SYSTEM></metadata><data>"
        + "".join(f"<stateVector>{state}</stateVector>" for state in states)
        + "</data></segment></body></oem>"
    )


FORMS = {
    "csv": csv_text(),
    "csv, positions only": table("Time (UTC),X (km),Y (km),Z (km)", lambda t, s: ",".join([t, *s[:3]])),
    "csv, decimal commas": table(
        "utc;x_km;y_km;z_km",
        lambda t, s: (
            ";".join([f"04.03.2021 {t[11:19]}", *s[:3]])
            .replace(s[0], s[0].replace(".", ","))
            .replace(s[1], s[1].replace(".", ","))
            .replace(s[2], s[2].replace(".", ","))
        ),
    ),
    "csv, units row": table(
        "date\ttime\tz\ty\tx\n\tUTC\tkm\tkm\tkm", lambda t, s: "\t".join([*t.split("T"), *s[2::-1]])
    ),
    "csv, thousands": table(
        "utc,x_m,y_m,z_m", lambda t, s: ",".join([t, *(f'"{1e3 * float(v):,.4f}"' for v in s[:3])])
    ),
    "csv, blanks": table(
        "Time (UTCG)  x (km)  y (km)  z (km)", lambda t, s: "  ".join([f"4 Mar 2021 {t[11:]}", *s[:3]])
    ),
    "csv, zone": table("time,x_km,y_km,z_km", lambda t, s: ",".join([t.replace("T00", " 02") + "+02:00", *s[:3]])),
    **{
        f"oem, {frame}, {scale}": oem_text(frame, scale)
        for frame, scale in [("EME2000", "UTC"), ("TOD", "TT"), ("ITRF", "GPS"), ("TEME", "TAI")]
    },
    "oem, segments": oem_text(spans=(SECONDS[:9], SECONDS[8:])),
    "oem, xml": xml_oem(),
    "sp3-a": sp3_text("a", name="  7"),
    "sp3-c": sp3_text("c", "UTC"),
    "sp3-d": sp3_text("d", "TAI"),
}
SAVINGS = {
    "plain": str.encode,
    "windows": lambda content: content.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda content: content.encode("utf-16"),
    "gzip, blank lines": lambda content: gzip.compress(content.replace("\n", "\n\n").encode()),
}


@pytest.mark.parametrize("saved", SAVINGS)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_orbit(tmp_path, form, saved):
    assert_is_the_orbit(read(tmp_path, SAVINGS[saved](FORMS[form])))


@pytest.mark.parametrize("form", ["csv", "oem, EME2000, UTC", "sp3-c"])
def test_lower_case(tmp_path, form):
    assert_is_the_orbit(read(tmp_path, FORMS[form].lower()))


def test_what_a_table_leaves_open_is_asked_for(tmp_path):
    bare = "\n".join(",".join([f"4/3/2021,{t[11:19]}", *state]) for t, *state in rows())
    hints = {"frame": "GCRF", "time_scale": "UTC", "position_unit": "km", "velocity_unit": "km/s", "date_order": "dmy"}
    assert_is_the_orbit(read(tmp_path, bare, **hints))
    for key in hints:
        with pytest.raises(InputError, match=f"orbit.{key}"):
            read(tmp_path, bare, **hints | {key: None})
    for key, value, message in [("position_unit", "m", "inside the Earth"), ("velocity_unit", "m/s", "times as fast")]:
        with pytest.raises(InputError, match=message):
            read(tmp_path, bare, **hints | {key: value})
    with pytest.raises(InputError, match="says GCRF"):
        read(tmp_path, csv_text(), frame="ITRF")


@pytest.mark.parametrize(
    "content",
    [
        csv_text()[:-50],
        oem_text()[:-50],
        oem_text().rsplit("\n", 3)[0],
        sp3_text()[:-40],
        sp3_text().rsplit("*", 1)[0],
        gzip.compress(csv_text().encode())[:-30],
        xml_oem()[:-40],
    ],
    ids=range(7),
)
def test_a_cut_off_file_is_refused(tmp_path, content):
    with pytest.raises(InputError, match="cut off"):
        read(tmp_path, content)


def test_an_sp3_position_of_zeros_or_a_manoeuvre_flag_is_a_gap(tmp_path):
    lines = sp3_text().splitlines()
    flagged, absent = list(lines), list(lines)
    flagged[24] = lines[24].ljust(78) + "M"
    absent[24] = re.sub(r"[-\d.]+(?= )", lambda match: "0.000000".rjust(len(match[0])), lines[24][4:]).join(
        ["PL01", ""]
    )
    assert read(tmp_path, "\n".join(flagged)).interpolant.intervals == [(0, 540), (600, 1140)]
    ephemeris = read(tmp_path, "\n".join(absent))
    assert ephemeris.interpolant.first_gap(0, 1000) == (540, 660)
    assert np.isnan(ephemeris.states(np.array([600.0]))).all()


def test_size_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 2**23)
    with pytest.raises(InputError, match="unpacks to more"):
        read(tmp_path, gzip.compress(b" " * 2**24))
    with pytest.raises(InputError, match="larger than"):
        read(tmp_path, b" " * 2**24)
