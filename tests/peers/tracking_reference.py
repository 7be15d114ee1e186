"""Remakes tests/reference/tracking.csv with Orekit, and has Orekit parse a TDM of ours with every type in it.

PYTHONPATH=tests python -m peers.tracking_reference
"""

import math
import tempfile
from pathlib import Path

import numpy as np
from networks import ELEMENTS, EPOCH, STATIONS, measurement, network
from peers.orekit import GCRF, ITRF, keplerian
from validation.orekit_tracking import BOUNDS

# isort: split
from org.orekit.bodies import GeodeticPoint, OneAxisEllipsoid
from org.orekit.data import DataSource
from org.orekit.estimation import measurements as m
from org.orekit.files.ccsds.ndm import ParserBuilder
from org.orekit.frames import TopocentricFrame
from org.orekit.propagation.analytical import KeplerianPropagator

import orbit
from orbit.tracking.registry import TYPES
from support import TESTS


def rows():
    start = keplerian(EPOCH, 1e3 * ELEMENTS["a_km"], *list(ELEMENTS.values())[1:])
    earth, satellite = OneAxisEllipsoid(6378137.0, 1 / 298.257223563, ITRF), m.ObservableSatellite(0)
    a, b, _ = (
        m.GroundStation(
            TopocentricFrame(earth, GeodeticPoint(math.radians(north), math.radians(east), float(up)), name)
        )
        for name, (north, east, up) in STATIONS.items()
    )
    pair = [0.0, 0.0], [1.0, 1.0], [1.0, 1.0]
    yield ",".join(["seconds", *BOUNDS])
    for t in np.arange(480.0, 1400, 120):
        date, values = start.getDate().shiftedBy(t), []
        for one in [
            *(m.Range(a, two_way, date, 0.0, 1.0, 1.0, satellite) for two_way in (True, False)),
            *(m.RangeRate(a, date, 0.0, 1.0, 1.0, two_way, satellite) for two_way in (True, False)),
            m.AngularAzEl(a, date, *pair, satellite),
            m.AngularRaDec(a, GCRF, date, *pair, satellite),
            m.TDOA(a, b, date, 0.0, 1.0, 1.0, satellite),
        ]:
            for driver in (driver for driver in one.getParametersDrivers() if driver.getReferenceDate() is None):
                driver.setReferenceDate(start.getDate())
            state = KeplerianPropagator(start).propagate(date)
            values += one.estimateWithoutDerivatives([state]).getEstimatedValue()
        values[-1] *= -299_792_458.0  # Orekit's is the first station's time less the second's
        yield ",".join(map(repr, map(float, [t, *values])))


def parse_ours():
    with tempfile.TemporaryDirectory() as folder:
        tables = [*map(measurement, TYPES), measurement("range_rate", count_s=10), measurement("range", one_way=True)]
        path = orbit.track("relay-eccentric", Path(folder) / "all.tdm", overrides=network(*tables))
        written = [
            line.split()
            for line in path.read_text().splitlines()
            if line.startswith(("RANGE =", "DO", "ANGLE_1", "ANGLE_2"))
        ]
        message = ParserBuilder().buildTdmParser().parseMessage(DataSource(str(path)))
    read = [one for segment in message.getSegments() for one in segment.getData().getObservations()]
    sizes = {"RAN": 1e3, "DOP": 1e3, "ANG": math.pi / 180, "DOR": 1}
    assert [str(one.getType()) for one in read] == [words[0] for words in written]
    assert np.allclose(
        [one.getMeasurement() for one in read], [float(w[3]) * sizes[w[0][:3]] for w in written], 1e-12, 0
    )
    print(f"Orekit reads all {len(read)} measurements, in {len(message.getSegments())} segments.")


if __name__ == "__main__":
    (TESTS / "reference" / "tracking.csv").write_text("\n".join(rows()) + "\n")
    parse_ours()
