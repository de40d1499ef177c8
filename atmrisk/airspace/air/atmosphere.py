"""The International Standard Atmosphere, and the airspeeds that follow from it."""

import math
from functools import lru_cache

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.units import METRES_PER_FOOT

_SEA_LEVEL_KELVIN = 288.15
_SEA_LEVEL_HPA = 1013.25
_LAPSE = 0.0065
"""The air cools by so many kelvin in a metre, up to the tropopause."""
_TROPOPAUSE = 11_000.0
"""Above so many metres, the temperature is constant."""
_SEA_LEVEL_SOUND = 661.4788
"""The speed of sound at sea level, in kt."""
_GRAVITY_OVER_GAS = 9.80665 / 287.05287
"""Gravity over the specific gas constant of air, in kelvin a metre."""


def _air(altitude: float) -> tuple[float, float]:
    """Returns the speed of sound in kt, and the pressure over that at sea level, at so many ft."""
    metres = altitude * METRES_PER_FOOT
    warmth = 1 - _LAPSE * min(metres, _TROPOPAUSE) / _SEA_LEVEL_KELVIN
    above = max(metres - _TROPOPAUSE, 0) / (warmth * _SEA_LEVEL_KELVIN)
    pressure = warmth ** (_GRAVITY_OVER_GAS / _LAPSE) * math.exp(-_GRAVITY_OVER_GAS * above)
    return _SEA_LEVEL_SOUND * math.sqrt(warmth), pressure


def standard_kelvin(altitude: Array) -> Array:
    """Returns the standard temperature at pressure altitudes in ft."""
    return _SEA_LEVEL_KELVIN - _LAPSE * np.minimum(altitude * METRES_PER_FOOT, _TROPOPAUSE)


def pressure_at(altitude: Array) -> Array:
    """Returns the pressure in hPa at pressure altitudes in ft."""
    kelvin = standard_kelvin(altitude)
    above = np.maximum(altitude * METRES_PER_FOOT - _TROPOPAUSE, 0)
    at_the_tropopause = (kelvin / _SEA_LEVEL_KELVIN) ** (_GRAVITY_OVER_GAS / _LAPSE)
    return _SEA_LEVEL_HPA * at_the_tropopause * np.exp(-_GRAVITY_OVER_GAS * above / kelvin)


def altitude_at(pressure: float) -> float:
    """Returns the pressure altitude in ft of a pressure in hPa, to about a foot."""
    altitudes = np.arange(150_000.0, -5000.0, -250.0)
    return float(np.interp(pressure, pressure_at(altitudes), altitudes))


def speed_of_sound(kelvin: Array) -> Array:
    """Returns the speed of sound in kt."""
    return _SEA_LEVEL_SOUND * np.sqrt(kelvin / _SEA_LEVEL_KELVIN)


def _mach_at(mach: float, ratio: float) -> float:
    """Returns the Mach number whose impact pressure is `ratio` times that of `mach`.

    Both impact pressures are relative to the static pressure, and the flow is subsonic.
    """
    impact = (1 + 0.2 * mach**2) ** 3.5 - 1
    return math.sqrt(5 * ((impact * ratio + 1) ** (2 / 7) - 1))


@lru_cache(maxsize=64)
def true_airspeed(speed: float, altitude: float, mach: bool) -> float:
    """Returns the true airspeed in kt at an altitude in ft.

    The `speed` is a Mach number if `mach` is set, and otherwise a calibrated airspeed in kt.
    """
    sound, pressure = _air(altitude)
    return sound * (speed if mach else _mach_at(speed / _SEA_LEVEL_SOUND, 1 / pressure))


def calibrated_airspeed(true: float, altitude: float) -> float:
    """Returns the calibrated airspeed in kt, from a true one in kt at an altitude in ft."""
    sound, pressure = _air(altitude)
    return _SEA_LEVEL_SOUND * _mach_at(true / sound, pressure)
