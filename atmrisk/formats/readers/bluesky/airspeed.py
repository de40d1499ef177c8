"""True airspeed in the International Standard Atmosphere."""

import math

from atmrisk.airspace.units import METRES_PER_FOOT

_SEA_LEVEL_KELVIN, _LAPSE, _TROPOPAUSE = 288.15, 0.0065, 11_000.0
_SEA_LEVEL_SOUND = 661.4788
_GRAVITY_OVER_GAS = 9.80665 / 287.05287


def is_mach(speed: float) -> bool:
    return 0.1 < speed < 1


def true_airspeed(speed: float, altitude: float, mach: bool) -> float:
    """In kt, from a calibrated airspeed in kt or a Mach number, at an altitude in ft."""
    metres = altitude * METRES_PER_FOOT
    warmth = 1 - _LAPSE * min(metres, _TROPOPAUSE) / _SEA_LEVEL_KELVIN
    if not mach:
        above = max(metres - _TROPOPAUSE, 0) / (warmth * _SEA_LEVEL_KELVIN)
        pressure = warmth ** (_GRAVITY_OVER_GAS / _LAPSE) * math.exp(-_GRAVITY_OVER_GAS * above)
        impact = (1 + 0.2 * (speed / _SEA_LEVEL_SOUND) ** 2) ** 3.5 - 1
        speed = math.sqrt(5 * ((impact / pressure + 1) ** (2 / 7) - 1))
    return speed * _SEA_LEVEL_SOUND * math.sqrt(warmth)
