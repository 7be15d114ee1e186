"""The Jacchia-Roberts atmosphere: Roberts (1971, Celestial Mechanics 4, 368), with Jacchia's constants of 1971.

This is the form that GTDS has. Its equations and coefficients are as NASA's GMAT and SatelliteToolbox.jl give them.
Within this file heights are geodetic and in km, temperatures in K, molar masses in g/mol and densities in g/cm³.
Polynomials have their lowest power first.
"""

import math
from typing import NamedTuple

import numpy as np

from orbit.constants import DAY_S
from orbit.earth.shape import Geodetic, geodetic
from orbit.numerics.compiled import inline, loop
from orbit.numerics.trigonometry import cos_sin
from orbit.numerics.vectors import AXES, Vector, add_scaled, norm

FLOOR_M = 95e3  # under it the density stays as it is there
CEILING_M = 2500e3
_NUDGE_M = 0.05  # for the density's gradient, which changes over 5 km or more

# The layers, upwards. The density takes a small step from each to the next.
_MIXED, _DIFFUSING, _LOW, _MIDDLE, _HIGH = range(5)
_BASE_KM = 90.0
_MIXED_TOP_KM = 100.0
_INFLECTION_KM = 125.0  # of the temperature
_LOW_TOP_KM = 200.0  # above it, geomagnetic activity acts through the temperature alone
_HYDROGEN_KM = 500.0
_LAYER_TOPS_KM = (_MIXED_TOP_KM, _INFLECTION_KM, _LOW_TOP_KM, _HYDROGEN_KM)
_SEASONAL_TOP_KM = 300.0  # there the seasonal term has fallen under 1e-24

_RADIUS_KM = 6356.766
_GRAVITY_BY_GAS_CONSTANT = 9.80665 / 8.31432  # g₀/R*
_AVOGADRO = 6.022045e23
_LN_10 = math.log(10)
_OBLIQUITY_RAD = math.radians(23.44)
_START_OF_1958_UTC_S = 36_204 * DAY_S
_YEAR_S = 365.2422 * DAY_S

# The day's bulge of temperature, by the Sun's hour angle H: its phase is H − 37° + 6°·sin(H + 43°)
_BULGE_LAG = (math.cos(math.radians(37)), math.sin(math.radians(37)))
_BULGE_SKEW_RAD = math.radians(6)
_BULGE_SKEW_PHASE = (math.cos(math.radians(43)), math.sin(math.radians(43)))

_BASE_K = 183.0
_BASE_DENSITY = 3.46e-9
_BASE_MOLAR_MASS = 28.82678
_RISE_KM = _INFLECTION_KM - _BASE_KM

# In the height
_LOWER_PROFILE = (-89284375.0, 3542400.0, -52687.5, 340.5, -0.8)
_MIXED_MOLAR_MASS = (
    -435093.363387,
    28275.5646391,
    -765.33466108,
    11.043387545,
    -0.08958790995,
    0.00038737586,
    -6.97444e-7,
)
# In the exospheric temperature
_PROFILE_LENGTH_KM = (10314.45, 2.341230, 1.579202e-3, -1.252487e-6, 2.462708e-10)  # Roberts's ℓ
_MOLES_AT_100_KM = (
    1.985549e-11,
    -1.833490e-15,
    1.711735e-18,
    -1.021474e-21,
    3.727894e-25,
    -7.734110e-29,
    7.026942e-33,
)

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)  # in place of Roberts's partial fractions


class _Gas(NamedTuple):
    """One of the gases that diffuse from 100 km up."""

    molar_mass: float
    thermal_diffusion: float
    share_at_100_km: float
    log_number: tuple[float, ...]  # log₁₀ of those in a cm³ at 125 km, as a polynomial in the exospheric temperature


_NITROGEN = _Gas(
    molar_mass=28.0134,
    thermal_diffusion=0.0,
    share_at_100_km=0.78110,
    log_number=(10.93155, 1.186783e-3, -1.677341e-6, 1.420228e-9, -7.139785e-13, 1.969715e-16, -2.296182e-20),
)
_OXYGEN = _Gas(
    molar_mass=31.9988,
    thermal_diffusion=0.0,
    share_at_100_km=0.161778,
    log_number=(9.924237, 1.600311e-3, -2.274761e-6, 1.938454e-9, -9.782183e-13, 2.698450e-16, -3.131808e-20),
)
_ATOMIC_OXYGEN = _Gas(
    molar_mass=15.9994,
    thermal_diffusion=0.0,
    share_at_100_km=0.095544,
    log_number=(10.97083, 6.118742e-5, -1.165003e-7, 9.239354e-11, -3.490739e-14, 5.116298e-18, 0.0),
)
_ARGON = _Gas(
    molar_mass=39.948,
    thermal_diffusion=0.0,
    share_at_100_km=0.0093432,
    log_number=(8.049405, 2.382822e-3, -3.391366e-6, 2.909714e-9, -1.481702e-12, 4.127600e-16, -4.837461e-20),
)
_HELIUM = _Gas(
    molar_mass=4.0026,
    thermal_diffusion=-0.38,
    share_at_100_km=6.1471e-6,
    log_number=(7.646886, -4.383486e-4, 4.694319e-7, -2.894886e-10, 9.451989e-14, -1.270838e-17, 0.0),
)
_HEAVY_GASES = (_NITROGEN, _OXYGEN, _ATOMIC_OXYGEN, _ARGON)
_GASES = (*_HEAVY_GASES, _HELIUM)
_HYDROGEN_MOLAR_MASS = 1.00797


class Activity(NamedTuple):
    """What the space weather does to the air."""

    night_k: float  # the least exospheric temperature, without geomagnetic heating
    heating_k: float  # geomagnetic, from 200 km up
    low_heating_k: float  # under 200 km
    low_log_factor: float  # log₁₀ of the factor on the density, under 200 km


class _Season(NamedTuple):
    """The terms that are the same everywhere at one time."""

    sin_declination: float  # of the Sun, δ
    helium: float  # 0.65·|δ|/ε
    semiannual: float
    annual: float


class _Profile(NamedTuple):
    """The temperatures that set the air over one place."""

    exosphere_k: float
    inflection_k: float


class _Level(NamedTuple):
    """The air at one height above 125 km, where T = T∞ − (T∞ − Tx)·exp(−x)."""

    log_cooling: float  # ln(Tx/T)
    integral: float  # ∫ g/(R*·T) dz from 125 km


@loop
def activity_of(f107: float, f107_mean: float, kp: float) -> Activity:
    """Return what some indices do: the F10.7 of the day before, its 81-day mean, and the Kp of 6.7 hours before."""
    return Activity(
        night_k=379 + 3.24 * f107_mean + 1.3 * (f107 - f107_mean),
        heating_k=28 * kp + 0.03 * math.exp(kp),
        low_heating_k=14 * kp + 0.02 * math.exp(kp),
        low_log_factor=0.012 * kp + 1.2e-5 * math.exp(kp),
    )


@inline
def layer_of(height_m: float) -> int:
    """Return the number of the layer at a height, from 0 to 4."""
    layer = _MIXED
    for top_km in _LAYER_TOPS_KM:
        if height_m > 1e3 * top_km:
            layer += 1
    return layer


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Return a polynomial's value, by Horner's rule."""
    value = 0.0
    for power in range(len(coefficients) - 1, -1, -1):
        value = value * x + coefficients[power]
    return value


@inline
def _cube_of_half_angle(cosine: float) -> float:
    """Return cos³(x/2) from cos x, for an angle within ±180°."""
    squared = max((1 + cosine) / 2, 0.0)
    return squared * math.sqrt(squared)


@inline
def _cos_bulge_phase(position: Vector, sun: Vector) -> float:
    """Return cos τ, where τ = H − 37° + 6°·sin(H + 43°), and H is how far the place is east of the Sun."""
    along = position[0] * sun[0] + position[1] * sun[1]
    across = position[1] * sun[0] - position[0] * sun[1]
    length = math.sqrt(along**2 + across**2)
    if length == 0:
        return 0.0  # at a pole, where it has no effect
    cos_hour = along / length
    sin_hour = across / length
    cos_lagged = cos_hour * _BULGE_LAG[0] + sin_hour * _BULGE_LAG[1]
    sin_lagged = sin_hour * _BULGE_LAG[0] - cos_hour * _BULGE_LAG[1]
    skew_rad = _BULGE_SKEW_RAD * (sin_hour * _BULGE_SKEW_PHASE[0] + cos_hour * _BULGE_SKEW_PHASE[1])
    cos_skew, sin_skew = cos_sin(skew_rad)
    return cos_lagged * cos_skew - sin_lagged * sin_skew


@inline
def _daily_factor(place: Geodetic, sin_declination: float, cos_bulge_phase: float) -> float:
    """Return the exospheric temperature over the night's least: 1 + 0.3·(s + (c − s)·cos³(τ/2)).

    With φ the latitude and δ the Sun's declination, s = sin(|φ + δ|/2)^2.2 and c = cos(|φ − δ|/2)^2.2.
    """
    cosines = place.cos_latitude * math.sqrt(1 - sin_declination**2)
    sines = place.sin_latitude * sin_declination
    at_night: float = (max(1 - cosines + sines, 0.0) / 2) ** 1.1
    by_day: float = ((1 + cosines + sines) / 2) ** 1.1
    return 1 + 0.3 * (at_night + (by_day - at_night) * _cube_of_half_angle(cos_bulge_phase))


@inline
def _profile(exosphere_k: float) -> _Profile:
    """Return the profile under an exospheric temperature."""
    return _Profile(exosphere_k, 371.6678 + 0.0518806 * exosphere_k - 294.3505 * math.exp(-0.00216222 * exosphere_k))


@inline
def _lower_temperature(profile: _Profile, z: float) -> float:
    """Return the temperature at a height up to 125 km."""
    return profile.inflection_k + (profile.inflection_k - _BASE_K) * _polynomial(_LOWER_PROFILE, z) / _RISE_KM**4


@inline
def _barometric_integral(profile: _Profile, bottom_km: float, z: float, is_mixed: bool) -> float:
    """Return ∫ g/(R*·T) dz between two heights up to 125 km; for mixed air, with its molar mass as a factor within."""
    half_km = (z - bottom_km) / 2
    total = 0.0
    for node in range(len(_GAUSS_NODES)):
        height_km = bottom_km + half_km * (1 + _GAUSS_NODES[node])
        gravity = _GRAVITY_BY_GAS_CONSTANT * (_RADIUS_KM / (_RADIUS_KM + height_km)) ** 2
        molar_mass = _polynomial(_MIXED_MOLAR_MASS, height_km) if is_mixed else 1.0
        total += _GAUSS_WEIGHTS[node] * molar_mass * gravity / _lower_temperature(profile, height_km)
    return half_km * total


@inline
def _mixed_density(profile: _Profile, z: float) -> float:
    """Return the density up to 100 km, by the barometric equation."""
    mass_ratio = _polynomial(_MIXED_MOLAR_MASS, z) / _BASE_MOLAR_MASS
    temperature_ratio = _BASE_K / _lower_temperature(profile, z)
    return _BASE_DENSITY * mass_ratio * temperature_ratio * math.exp(-_barometric_integral(profile, _BASE_KM, z, True))


@inline
def _diffusing_density(profile: _Profile, z: float) -> float:
    """Return the density from 100 to 125 km, where each gas thins by its own mass."""
    integral = _barometric_integral(profile, _MIXED_TOP_KM, z, False)
    log_cooling = math.log(_lower_temperature(profile, _MIXED_TOP_KM) / _lower_temperature(profile, z))
    mass_per_mole = 0.0  # of the air at 100 km
    for gas in _GASES:
        thinning = math.exp((1 + gas.thermal_diffusion) * log_cooling - gas.molar_mass * integral)
        mass_per_mole += gas.molar_mass * gas.share_at_100_km * thinning
    return _polynomial(_MOLES_AT_100_KM, profile.exosphere_k) * mass_per_mole


@inline
def _level(profile: _Profile, z: float) -> _Level:
    """Return the air at a height above 125 km. The integral is γ/M·(x − ln(Tx/T)), with Roberts's γ."""
    excess_k = profile.exosphere_k - profile.inflection_k
    length_km = _polynomial(_PROFILE_LENGTH_KM, profile.exosphere_k)
    steepness = (profile.inflection_k - _BASE_K) * length_km / (excess_k * _RISE_KM)
    x = steepness * (z - _INFLECTION_KM) / (_RADIUS_KM + z)
    log_cooling = math.log(profile.inflection_k / (profile.exosphere_k - excess_k * math.exp(-x)))
    potential = _GRAVITY_BY_GAS_CONSTANT * _RADIUS_KM**2 / (_RADIUS_KM + _INFLECTION_KM)
    return _Level(log_cooling, potential / (steepness * profile.exosphere_k) * (x - log_cooling))


@inline
def _gas_density(gas: _Gas, profile: _Profile, level: _Level, log_factor: float) -> float:
    """Return one gas's density above 125 km, times 10 to some power."""
    log_number = _LN_10 * (_polynomial(gas.log_number, profile.exosphere_k) + log_factor)
    log_thinning = (1 + gas.thermal_diffusion) * level.log_cooling - gas.molar_mass * level.integral
    return gas.molar_mass / _AVOGADRO * math.exp(log_number + log_thinning)


@inline
def _hydrogen_density(profile: _Profile, level: _Level) -> float:
    """Return hydrogen's density above 500 km, which follows from the temperature there."""
    base = _level(profile, _HYDROGEN_KM)
    log_base_k = (math.log(profile.inflection_k) - base.log_cooling) / _LN_10
    log_number = _LN_10 * (73.13 - 39.4 * log_base_k + 5.5 * log_base_k**2)
    log_thinning = level.log_cooling - base.log_cooling - _HYDROGEN_MOLAR_MASS * (level.integral - base.integral)
    return _HYDROGEN_MOLAR_MASS / _AVOGADRO * math.exp(log_number + log_thinning)


@inline
def _log_helium_factor(season: _Season, place: Geodetic) -> float:
    """Return log₁₀ of helium's gathering over the winter pole: 0.65·|δ|/ε·(sin³(45° − φ·sign(δ)/2) − 0.35355)."""
    towards_winter = -place.sin_latitude if season.sin_declination > 0 else place.sin_latitude
    return season.helium * (_cube_of_half_angle(towards_winter) - 0.35355)


@inline
def _upper_density(profile: _Profile, z: float, log_helium_factor: float, has_hydrogen: bool) -> float:
    """Return the density above 125 km."""
    level = _level(profile, z)
    density = _gas_density(_HELIUM, profile, level, log_helium_factor)
    for gas in _HEAVY_GASES:
        density += _gas_density(gas, profile, level, 0.0)
    if has_hydrogen:
        density += _hydrogen_density(profile, level)
    return density


@inline
def _sin(angle: float) -> float:
    """Return a sine, without a library call."""
    return cos_sin(angle)[1]


@inline
def _season(utc_s: float, sun: Vector) -> _Season:
    """Return the season. The year's angle is zero at the start of 1958."""
    sin_declination = sun[2] / norm(sun)
    year_rad = 2 * math.pi * (utc_s - _START_OF_1958_UTC_S) / _YEAR_S
    unevenness: float = (max(1 + _sin(year_rad + 6.035), 0.0) / 2) ** 1.65 - 0.5
    uneven_year_rad = year_rad + 2 * math.pi * 0.09544 * unevenness
    amplitude = 0.3817 + 0.17829 * _sin(uneven_year_rad + 4.137)
    return _Season(
        sin_declination=sin_declination,
        helium=0.65 * abs(math.asin(sin_declination)) / _OBLIQUITY_RAD,
        semiannual=0.02835 + amplitude * _sin(2 * uneven_year_rad + 4.259),
        annual=_sin(year_rad + 1.72),
    )


@inline
def _log_semiannual_factor(season: _Season, z: float) -> float:
    """Return log₁₀ of the semiannual variation."""
    in_height: float = (5.876e-7 * z**2.331 + 0.06328) * math.exp(-0.002868 * z)
    return in_height * season.semiannual


@inline
def _log_seasonal_factor(season: _Season, z: float, place: Geodetic) -> float:
    """Return log₁₀ of the lower thermosphere's variation with the season and the latitude."""
    if z > _SEASONAL_TOP_KM:
        return 0.0
    in_height = 0.014 * (z - _BASE_KM) * math.exp(-0.0013 * (z - _BASE_KM) ** 2)
    return in_height * season.annual * place.sin_latitude * abs(place.sin_latitude)


@loop
def _density_in_layer(activity: Activity, season: _Season, position: Vector, sun: Vector, layer: int) -> float:
    """Return the density in kg/m³ by one layer's equations, which run on smoothly beyond it."""
    place = geodetic(position)
    z = max(place.height_m, FLOOR_M) / 1e3
    quiet_k = activity.night_k * _daily_factor(place, season.sin_declination, _cos_bulge_phase(position, sun))
    profile = _profile(quiet_k + (activity.low_heating_k if layer <= _LOW else activity.heating_k))

    if layer == _MIXED:
        density = _mixed_density(profile, z)
    elif layer == _DIFFUSING:
        density = _diffusing_density(profile, z)
    else:
        density = _upper_density(profile, z, _log_helium_factor(season, place), layer == _HIGH)

    log_factor = _log_semiannual_factor(season, z) + _log_seasonal_factor(season, z, place)
    if layer <= _LOW:
        log_factor += activity.low_log_factor
    return 1e3 * density * math.exp(_LN_10 * log_factor)


@inline
def jacchia_roberts_density(activity: Activity, utc_s: float, position: Vector, sun: Vector) -> float:
    """Return the density in kg/m³, given the seconds of UTC from MJD 0, and an ITRF position and the Sun's."""
    return _density_in_layer(activity, _season(utc_s, sun), position, sun, layer_of(geodetic(position).height_m))


@loop
def jacchia_roberts_gradient(
    activity: Activity, utc_s: float, position: Vector, sun: Vector, density_here: float
) -> Vector:
    """Return ∇ρ/ρ in ITRF, by differences. They keep to the position's own layer, and so cross no step."""
    season = _season(utc_s, sun)
    layer = layer_of(geodetic(position).height_m)
    gradient = (0.0, 0.0, 0.0)
    for axis in AXES:
        density_there = _density_in_layer(activity, season, add_scaled(position, _NUDGE_M, axis), sun, layer)
        gradient = add_scaled(gradient, math.log(density_there / density_here) / _NUDGE_M, axis)
    return gradient
