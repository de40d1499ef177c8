"""How classes of aircraft climb and descend, and how high and fast their types can fly.

The classes are our own round figures for a usual mass on a standard day, and stand for no single
type. The ceilings are the makers' certified or service ceilings.
"""

from typing import NamedTuple

import numpy as np

from atmrisk.airspace.air.atmosphere import true_airspeed
from atmrisk.airspace.airframes import Airframe
from atmrisk.airspace.geometry.surface import Array

EDGES = np.array([3, 6, 10, 15, 20, 25, 30, 35, 40]) * 1000.0
"""These altitudes part the bands within which a rate and a speed hold."""
MIDDLES = np.array([1.5, 4.5, 8, 12.5, 17.5, 22.5, 27.5, 32.5, 37.5, 42.5]) * 1000.0
_USUAL_CEILING = 41_000.0
"""Most jets can reach so many ft."""


class Phase(NamedTuple):
    """A climb or a descent, with a value for each band of altitude."""

    rates: Array
    """These are in ft/min, and above 0."""
    knots: Array
    """These are true airspeeds. A flight is no faster than it has filed."""


class Performance(NamedTuple):
    name: str
    climb: Phase
    descent: Phase


class AircraftClass(NamedTuple):
    performance: Performance
    fastest: float
    """No type of the class cruises faster than this true airspeed in kt."""
    ceilings: dict[str, float]
    """Each of its types has its ceiling here, in ft."""


def _phase(rates: str, calibrated: str) -> Phase:
    """Makes a phase of values from the lowest band up. The last of them holds above."""

    def by_band(text: str) -> Array:
        values = np.array(text.split(), float)
        return np.pad(values, (0, len(MIDDLES) - len(values)), "edge")

    speeds = zip(by_band(calibrated).tolist(), MIDDLES.tolist(), strict=True)
    return Phase(by_band(rates), np.array([true_airspeed(*each, False) for each in speeds]))


def _class(name: str, climb: Phase, descent: Phase, fastest: float, types: str) -> AircraftClass:
    """Makes a class. In `types`, each ceiling in ft comes before the designators that have it."""
    ceilings: dict[str, float] = {}
    for group in types.split(","):
        feet, *designators = group.split()
        ceilings |= dict.fromkeys(designators, float(feet))
    return AircraftClass(Performance(name, climb, descent), fastest, ceilings)


_JET_DESCENT = _phase("800 1100 1400 1800 2100 2200 2400 2500 2200", "160 210 250 290")
PISTON = _class(
    "light piston",
    _phase("650 550 400 250 200", "80"),
    _phase("500", "90 110"),
    165,
    "14000 C172, 14100 P28A, 14700 C152, 16400 DA40, 18100 C182",
)
FAST_PISTON = _class(
    "fast piston",
    _phase("1100 950 800 600 400", "105"),
    _phase("600 700", "110 145"),
    220,
    "17500 SR22, 18000 DA42",
)
HELICOPTER = _class(
    "helicopter",
    _phase("900 800 600 400", "75"),
    _phase("500 700", "90 110"),
    165,
    "14000 R44, 20000 EC35 EC45",
)
TURBOPROP = _class(
    "turboprop",
    _phase("1500 1400 1200 1000 700 500 400", "150 170"),
    _phase("700 1100 1400 1500", "140 200 220"),
    380,
    "25000 AT45 AT72 AT75 AT76 SF34 C208, 27000 DH8D, 30000 PC12, 35000 BE20",
)
JET = _class(
    "narrow-body jet",
    _phase("2200 2500 2500 2200 1900 1500 1200 1000 700 500", "175 230 250 290"),
    _JET_DESCENT,
    520,
    """35000 F100 RJ85, 37000 B712 B733 B734 B735 MD82 MD83 E135 E145,
    39800 A318 A319 A320 A321 A19N A20N A21N, 42000 B752 B753,
    41000 BCS1 BCS3 B736 B737 B738 B739 B38M B39M E170 E75L E75S E190 E195 E290 E295,
    41000 CRJ2 CRJ7 CRJ9 CRJX SU95""",
)
HEAVY_JET = _class(
    "wide-body jet",
    _phase("1700 2000 2100 1900 1600 1300 1050 800 600 400", "185 235 250 305"),
    _JET_DESCENT,
    550,
    """40000 A306, 41000 A310, 41100 B78X, 41450 A332 A333 A339 A343 A346 A35K, 43000 MD11,
    43100 A359 A388 B748 B762 B763 B764 B772 B773 B77L B77W B788 B789, 45100 B744""",
)
BUSINESS_JET = _class(
    "business jet",
    _phase("2600 2900 2900 2700 2400 2100 1700 1400 1000 700", "170 230 250 270"),
    _JET_DESCENT,
    560,
    "41000 CL60, 45000 C25A C56X E55P CL35, 47000 C680 F2TH, 51000 FA7X GLEX GLF5 GLF6",
)
_CLASSES = PISTON, FAST_PISTON, HELICOPTER, TURBOPROP, JET, HEAVY_JET, BUSINESS_JET
_BY_TYPE = {designator: each for each in _CLASSES for designator in each.ceilings}
_LEAST_FOR_A_JET = 340.0
"""A type that is not listed is taken for a jet if it files at least so many kt."""


def class_of(airframe: Airframe) -> AircraftClass | None:
    return _BY_TYPE.get(airframe.type)


def ceiling_of(airframe: Airframe, knots: float) -> float:
    """Returns a type's ceiling in ft. One that is not listed gets a low one for its speed."""
    if known := class_of(airframe):
        return known.ceilings[airframe.type]
    if knots >= _LEAST_FOR_A_JET:
        return _USUAL_CEILING
    return min(likeliest_class(airframe, knots).ceilings.values())


def likeliest_class(airframe: Airframe, knots: float) -> AircraftClass:
    """Returns a class for a type that is not listed, by its wake category and its speed."""
    if knots >= _LEAST_FOR_A_JET:
        by_wake = {"H": HEAVY_JET, "J": HEAVY_JET, "L": BUSINESS_JET}
        return by_wake.get(airframe.wake, JET)
    if airframe.wake in ("L", ""):
        for each in (PISTON, FAST_PISTON):
            if knots <= each.fastest:
                return each
    return TURBOPROP
