"""Small tracking networks with two-body motion, as overrides of a built-in scenario."""

from orbit.tracking.registry import TYPES

EPOCH = "2010-07-27T00:00:00"
TWO_BODY = {"degree": 0, "drag": "none"} | dict.fromkeys(("sun", "moon", "radiation_pressure", "solid_tides"), False)
ELEMENTS = {"a_km": 9000, "e": 0.1, "i_deg": 55, "raan_deg": 290, "argp_deg": 10, "mean_anomaly_deg": 5}
RELAY = {"a_km": 42164, "e": 0.001, "i_deg": 12, "raan_deg": 40, "argp_deg": 0, "mean_anomaly_deg": 270}
STATIONS = {"A": (40.4, 4.2, 800), "B": (47.9, 11.1, 600), "C": (35.0, 18.0, 50)}
SIGMAS = {"m": 2, "m_s": 0.002, "deg": 0.002, "ps": 300, "ps_s": 1}


def measurement(name, observers=None, **keys):
    unit = TYPES[name].unit.key
    observers = observers or (["A", "relay"] if "relay" in name else list(STATIONS))
    return {"type": name, "observers": observers, f"sigma_{unit}": SIGMAS[unit], **keys}


def network(*measurements, **errors):
    """The spacecraft passes over the stations in the first half hour."""
    observers = [
        {"name": name, "latitude_deg": north, "longitude_deg": east, "height_m": up, "mask_deg": 5}
        for name, (north, east, up) in STATIONS.items()
    ]
    observers.append({"name": "relay", "orbit": RELAY | {"propagator": "two-body"}})
    return {
        "time": {"epoch": EPOCH, "duration_days": 0.125, "step_s": 120},
        "orbit": dict(ELEMENTS),
        "forces": TWO_BODY,
        "initial": {},
        "tracking": {"observers": observers, "measurements": list(measurements), "errors": errors},
    }
