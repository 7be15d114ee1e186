"""The table that describes an orbit: the spacecraft's, an observer's, or a guess."""

import datetime
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from orbit.diagnostics import warn
from orbit.earth.frames import Frame
from orbit.earth.time import Scale
from orbit.scenario.table import FileName, KeyProblem, Table, Triple

ELEMENT_KEYS = ("a_km", "e", "i_deg", "raan_deg", "argp_deg", "mean_anomaly_deg")
STATE_KEYS = ("position_km", "velocity_km_s")
FILE_KEYS = (
    "ephemeris",
    "satellite",
    "time_scale",
    "position_unit",
    "velocity_unit",
    "date_order",
    "time_column",
    "time_format",
)
PLACE_KEYS = ("range_km", "azimuth_deg", "elevation_deg")
BY_FORCES = ("cowell", "dsst")  # the propagators that obey [forces]
_MOST_DSST_FIT_DAYS = 60

# The forms in which an orbit can be given, each with the keys that show it
_FORMS = {
    "elements": (*ELEMENT_KEYS, "altitude_km", "ltan"),
    "state": STATE_KEYS,
    "ephemeris": ("ephemeris",),
    "tle": ("tle",),
    "longitude": ("longitude_deg",),
}
_ANY_FORM = "elements or an altitude, a state, a TLE, a longitude or an ephemeris"
_STANDS_FOR = {"altitude_km": ("a_km",), "ltan": ("i_deg", "raan_deg")}  # keys that take the place of some elements
_LOCAL_TIME = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?|24:00(:00)?", re.ASCII)


def _as_local_time(value: Any) -> Any:
    """Return a time of day as text, from that, from TOML's own type for it, or from a whole hour."""
    if value is None:
        return None
    text = value.isoformat() if isinstance(value, datetime.time) else str(value).strip()
    if text.isdigit():
        text += ":00"
    if not _LOCAL_TIME.fullmatch(text):
        raise ValueError('it should be a time on the 24-hour clock, such as "10:30"')
    return text


def _number_as_text(value: Any) -> Any:
    """Return a whole number as text, and anything else as it is."""
    return str(value) if type(value) is int else value


class Orbit(Table):
    """The spacecraft's true orbit: elements or an altitude, a state vector, a TLE, a longitude or an ephemeris."""

    elements: Literal["osculating", "mean"] = Field(
        default="osculating", description="How to read the six elements. With `altitude_km` or `ltan` they are mean."
    )
    a_km: float | None = Field(default=None, gt=0, le=1e6, description="Semi-major axis.")
    e: float | None = Field(default=None, ge=0, lt=1, description="Eccentricity.")
    i_deg: float | None = Field(default=None, ge=0, le=180, description="Inclination.")
    raan_deg: float | None = Field(default=None, description="Right ascension of the ascending node.")
    argp_deg: float | None = Field(default=None, description="Argument of perigee.")
    mean_anomaly_deg: float | None = Field(default=None, description="Mean anomaly at the epoch.")
    altitude_km: float | None = Field(
        default=None,
        gt=0,
        le=1e6,
        description="In place of `a_km`: the mean one, less the equatorial radius. Other elements then default to 0.",
    )
    ltan: Annotated[str | None, BeforeValidator(_as_local_time)] = Field(
        default=None,
        description="In place of `i_deg` and `raan_deg`: sun-synchronous, with this mean local time at the ascending "
        'node, such as `"10:30"`.',
    )
    longitude_deg: float | None = Field(
        default=None, ge=-360, le=360, description="Geostationary, at this longitude east."
    )
    tle: FileName | None = Field(default=None, description="A file of [TLEs or OMMs](orbits.md#a-tle-or-an-omm).")
    position_km: Triple | None = Field(default=None, description="Position at the epoch, `[x, y, z]`.")
    velocity_km_s: Triple | None = Field(default=None, description="Velocity at the epoch.")
    frame: Frame | None = Field(
        default=None,
        description="The frame of the elements or state (GCRF if not given), or of a CSV that does not say.",
    )
    centre: Literal["earth", "moon"] | None = Field(
        default=None, description="The body that the elements or state are about; the Earth if not given."
    )
    propagator: Literal["cowell", "dsst", "j2-secular", "two-body", "sgp4"] = Field(
        default="cowell", description="How the orbit is carried forward. `dsst` is for years, and `sgp4` for a TLE."
    )
    dsst_fit_days: float | None = Field(
        default=None,
        ge=0.1,
        le=_MOST_DSST_FIT_DAYS,
        description="With `cowell` and mean elements: start on the orbit that best fits `dsst`'s for so long, "
        f"up to {_MOST_DSST_FIT_DAYS} days.",
    )
    ephemeris: FileName | None = Field(default=None, description="An [ephemeris file](ephemeris-files.md).")
    satellite: Annotated[str | None, BeforeValidator(_number_as_text)] = Field(
        default=None, description="Which satellite, if an SP3 file holds several; of TLEs, its name or number."
    )
    time_scale: Scale | None = Field(default=None, description="For a CSV that does not say.")
    position_unit: Literal["m", "km"] | None = Field(default=None, description="For a CSV that does not say.")
    velocity_unit: Literal["m/s", "km/s", "dm/s"] | None = Field(
        default=None, description="For a CSV that does not say."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="For a CSV with dates like 3/4/2024."
    )
    time_column: str | None = Field(
        default=None, description="For a CSV with several columns of times: the one to use."
    )
    time_format: Literal["mjd", "jd", "gmat_mjd", "unix", "gps_seconds", "gps_week"] | None = Field(
        default=None, description="For a CSV whose times are numbers, under a name that does not say what they count."
    )
    seen_from: str | None = Field(
        default=None, description="The station of the next three keys; the first if not given."
    )
    range_km: float | None = Field(
        default=None,
        gt=0,
        le=1e6,
        description="These three put the spacecraft there at the epoch, on a circular orbit heading east. "
        "One that is not given keeps the value that the other keys imply.",
    )
    azimuth_deg: float | None = Field(default=None, description="Clockwise from north.")
    elevation_deg: float | None = Field(default=None, ge=-90, le=90, description="Above the horizon.")

    @classmethod
    def displaced_by(cls, key: str, given: dict[str, Any]) -> list[str]:
        """Return the keys of the form that is given, if `key` belongs to another; or the elements that it replaces.

        A frame goes too, unless it can serve the new form: elements and a state may share an inertial one. So do a
        centre and a propagator that cannot.
        """
        new_form = _form_of(key, given)
        if new_form is None or key in given:
            return []
        old_keys = [name for name in given if _form_of(name, given) and not _can_stay(name, new_form, given)]
        old_forms = {_form_of(name, given) for name in old_keys}
        displaced = [] if new_form in old_forms else old_keys
        propagator = str(given.get("propagator")).lower()
        if displaced:
            takes_axes = new_form in ("elements", "state") and "ephemeris" not in old_forms
            if not takes_axes:
                displaced += ["frame", "centre"]
            if str(given.get("frame")).upper() == "ITRF":
                displaced.append("frame")
            if propagator == "sgp4":
                displaced.append("propagator")
            if new_form != "elements":
                displaced.append("dsst_fit_days")
        if key == "tle" and propagator not in ("sgp4", "dsst"):
            displaced.append("propagator")
        if key in ("i_deg", "raan_deg") and "ltan" in given:
            warn(
                f"orbit.{key} takes the place of orbit.ltan, which set both the inclination and the node. "
                "Whichever of i_deg and raan_deg is not given is now 0."
            )
        return [name for name in given if name in displaced or name in _alternatives_to(key)]

    @property
    def is_placed(self) -> bool:
        """Whether a range, an azimuth or an elevation from a station puts the spacecraft in its place."""
        return bool(self._given(PLACE_KEYS))

    @property
    def is_given(self) -> bool:
        """Whether it is given in any form, other than by its place from a station."""
        return any(self._given(keys) for keys in _FORMS.values())

    @property
    def has_mean_elements(self) -> bool:
        """Whether it is given by elements or an altitude, and those are mean ones."""
        return self.elements == "mean" and bool(self._given(_FORMS["elements"]))

    @property
    def ltan_hours(self) -> float:
        """The local time of the ascending node, in hours. There must be one."""
        assert self.ltan is not None
        return sum(float(part) / 60**place for place, part in enumerate(self.ltan.split(":")))

    @model_validator(mode="before")
    @classmethod
    def _imply_mean(cls, given: Any) -> Any:
        """Return the given keys with mean elements as the default, if an altitude or a local time is among them."""
        if isinstance(given, dict) and any(given.get(key) is not None for key in _STANDS_FOR):
            return {"elements": "mean"} | given
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Refuse an orbit that is given in two forms or in part of one, and keys that do not suit its form."""
        forms = [form for form, keys in _FORMS.items() if self._given(keys)]
        if len(forms) > 1:
            first = self._given(_FORMS[forms[0]])[0]
            second = self._given(_FORMS[forms[1]])[0]
            raise KeyProblem(second, f"cannot stand beside {first}: give just one of {_ANY_FORM}")
        if "elements" in forms:
            self._check_elements()
        if "state" in forms:
            self.require(*STATE_KEYS, because=f"{', '.join(STATE_KEYS)} go together")
        if self.is_placed and not forms:
            self.require(*PLACE_KEYS, because="without elements or a state, all three place the spacecraft")
        for key in self._given(("tle", "ltan", "longitude_deg")):
            idle_keys = ("frame", *(name for name in FILE_KEYS if (key, name) != ("tle", "satellite")))
            self._refuse(idle_keys, f"would do nothing beside {key}")
        self._check_propagator()
        if self.centre == "moon":
            self._check_about_moon()
        return self

    def _check_elements(self) -> None:
        """Refuse elements that are missing or are given twice over, or that are in a frame that turns."""
        needed = list(ELEMENT_KEYS)
        for key in self._given(tuple(_STANDS_FOR)):
            self._refuse(_STANDS_FOR[key], f"cannot stand beside {key}, which sets it")
            if self.elements != "mean":
                raise KeyProblem("elements", f"is {self.elements}, but with {key} the elements are mean ones")
            needed = [name for name in needed if name not in _STANDS_FOR[key]]
        if self.ltan is not None and not self._given(("a_km", "altitude_km")):
            raise KeyProblem("altitude_km", "is missing: ltan needs it, or a_km")
        if self.altitude_km is None:
            self.require(*needed, because=f"{', '.join(needed)} go together")
        if self.frame == "ITRF":
            raise KeyProblem("frame", "is ITRF, but elements need a frame that does not turn with the Earth")

    def _check_propagator(self) -> None:
        """Refuse SGP4 without a TLE, a TLE with a propagator that would misread it, and an idle fit to DSST."""
        if self.propagator == "sgp4":
            self.require("tle", because="the propagator sgp4 takes only a TLE or an OMM")
            self._refuse(PLACE_KEYS, "cannot move the orbit of the propagator sgp4; cowell would do")
        elif self.tle is not None and self.propagator not in BY_FORCES:
            raise KeyProblem("propagator", f"is {self.propagator}, but a TLE needs sgp4, cowell or dsst")
        if self.propagator != "cowell" or not self.has_mean_elements or self.is_placed:
            self._refuse(("dsst_fit_days",), 'would do nothing: it needs propagator = "cowell" and elements = "mean"')

    def _check_about_moon(self) -> None:
        """Refuse the keys that have a meaning only about the Earth."""
        self._refuse(
            ("tle", "ltan", "longitude_deg", "ephemeris", "dsst_fit_days", *PLACE_KEYS),
            'is about the Earth; with centre = "moon" give elements, an altitude or a state',
        )
        if self.propagator != "cowell":
            raise KeyProblem("propagator", f'is {self.propagator}, but centre = "moon" needs cowell')
        if self.frame not in (None, "GCRF", "EME2000"):
            raise KeyProblem("frame", f"is {self.frame}, but about the Moon the axes are those of GCRF or EME2000")

    def _refuse(self, keys: tuple[str, ...], problem: str) -> None:
        """Raise KeyProblem for the first of some keys that has a value."""
        for key in self._given(keys):
            raise KeyProblem(key, problem)

    def _given(self, keys: tuple[str, ...]) -> list[str]:
        """Return those of some keys that have a value."""
        return [key for key in keys if getattr(self, key) is not None]


def _form_of(key: str, given: dict[str, Any]) -> str | None:
    """Return the form that a key belongs to, among the keys that are given; None if it belongs to no one form."""
    if key == "satellite" and "tle" in given:
        return "tle"
    if key in FILE_KEYS:
        return "ephemeris"
    if key == "elements":
        return "elements"
    return next((form for form, keys in _FORMS.items() if key in keys), None)


def _can_stay(key: str, new_form: str, given: dict[str, Any]) -> bool:
    """Return whether a given key may have been meant for a form whose other keys only an override brings."""
    if key == "satellite":
        return new_form == "tle" and "ephemeris" not in given
    return key == "elements" and new_form == "elements"


def _alternatives_to(key: str) -> list[str]:
    """Return the keys among the elements that say what a key says in another way, or that it leaves no room for."""
    if key == "ltan":
        return [*_STANDS_FOR[key], "elements", "frame"]
    if key == "altitude_km":
        return [*_STANDS_FOR[key], "elements"]
    return [name for name, replaced in _STANDS_FOR.items() if key in replaced]


class OtherOrbit(Orbit):
    """The keys of `[orbit]`, but for those that place it from a station."""

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        """Refuse an orbit that is missing, or is placed from a station."""
        if self.is_placed or not self.is_given:
            raise KeyProblem("a_km", f"is missing: give {_ANY_FORM}, and no place")
        return self
