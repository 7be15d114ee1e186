"""Small ephemeris files of a known two-body orbit, written without the product's writers; and a single ray."""

import math

import numpy as np

from gpssim.signal.rays import Rays
from orbit.earth.frames import convert
from orbit.earth.time import Instant
from orbit.propagation.analytic import AnalyticEphemeris, two_body_rates
from orbit.propagation.elements import Elements

EPOCH = Instant.parse("2021-03-04T00:00:00", "UTC")
ELEMENTS = Elements(7.1e6, 0.01, 1.2, 0.3, 2.0, 1.0)
KEPLER = AnalyticEphemeris(EPOCH, ELEMENTS, two_body_rates(ELEMENTS))
SECONDS = 60.0 * np.arange(20)


def rows(frame="GCRF", scale="UTC", seconds=SECONDS):
    states = convert(EPOCH, seconds, KEPLER.states(seconds), "GCRF", frame) / 1e3
    return [
        ((EPOCH + t).iso(scale, 3), *(f"{value:.9f}" for value in state))
        for t, state in zip(seconds, states, strict=True)
    ]


def csv_text():
    return "# frame: GCRF\nutc,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s\n" + "".join(
        ",".join(row) + "\n" for row in rows()
    )


def oem_text(frame="EME2000", scale="UTC", spans=(SECONDS,)):
    text = "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2021-03-01T00:00:00\nORIGINATOR = TEST\n"
    for seconds in spans:
        data = rows(frame, scale, seconds)
        text += (
            f"META_START\nOBJECT_NAME = SAT\nOBJECT_ID = 2021-001A\nCENTER_NAME = EARTH\nREF_FRAME = {frame}\n"
            f"TIME_SYSTEM = {scale}\nSTART_TIME = {data[0][0]}\nSTOP_TIME = {data[-1][0]}\nMETA_STOP\n"
        ) + "".join(" ".join(row) + "\n" for row in data)
    return text


def sp3_text(version="c", scale="GPS", name="L01"):
    text = f"#{version}P2021  3  4  0  0 18.00000000      20 ORBIT IGS14 FIT TEST\n"
    text += f"%c L  cc {scale if version >= 'c' else 'ccc'} ccc cccc\n/* a comment\n"
    for date, *state in rows("ITRF", scale):
        fields = [*map(int, date[:16].replace("T", "-").replace(":", "-").split("-")), float(date[17:])]
        text += "*  {:4} {:2} {:2} {:2} {:2} {:11.8f}\n".format(*fields)
        text += f"P{name}" + "".join(f"{float(value):14.6f}" for value in state[:3]) + " 999999.999999\n"
    return text + "EOF\n"


def earth_explorer_text(quality="NOMINAL"):
    text = '<?xml version="1.0"?>\n<Earth_Explorer_File>\n<Ref_Frame>EARTH_FIXED</Ref_Frame>\n<List_of_OSVs>\n'
    for date, *state in rows("ITRF"):
        text += f"<OSV>\n<UTC>UTC={date}</UTC>\n"
        for name, value in zip(("X", "Y", "Z", "VX", "VY", "VZ"), state, strict=True):
            text += f'<{name} unit="{"m/s" if "V" in name else "m"}">{1e3 * float(value):.6f}</{name}>\n'
        text += f"<Quality>{quality}</Quality>\n</OSV>\n"
    return text + "</List_of_OSVs>\n</Earth_Explorer_File>\n"


def ray(receiver, transmitter):
    ends = np.array([receiver], float), np.array([[*transmitter, *[0] * 6]], float)
    return Rays(
        np.zeros(1, int), np.zeros(1, int), np.ones(1, int), *ends, np.array([math.dist(receiver, transmitter)])
    )
