"""The rough limits within which BlueSky's performance model (OpenAP) lets each type fly."""

import re
from typing import NamedTuple

from atmrisk.airspace.air.atmosphere import calibrated_airspeed, true_airspeed

ROTORCRAFT = frozenset("EC35 M600 AMZN MNET PHAN4 M100 M200 MAVIC HORSEFLY".split())


class Envelope(NamedTuple):
    """A type's limits: calibrated airspeeds in kt, a Mach number, ft, and a climb in ft/min."""

    slowest: float
    fastest: float
    mach: float
    ceiling: float
    steepest: float

    def excess(self, speed: float, altitude: float) -> str:
        """Names the true airspeed or the altitude that is beyond the limits, or returns ""."""
        calibrated = calibrated_airspeed(speed, altitude)
        if speed > true_airspeed(self.mach + 0.001, altitude, True):
            return f"Mach {speed / true_airspeed(1, altitude, True):.2f}"
        if calibrated > self.fastest + 1 or (calibrated < self.slowest - 1 and altitude > 1000):
            return f"{calibrated:.0f} kt"
        if altitude > self.ceiling:
            return f"{altitude:,.0f} ft"
        return ""

    def on_the_way_to(self, altitude: float, speed: float) -> float:
        """Returns a true airspeed in kt, held within the limits at the selected altitude.

        BlueSky limits the speed by the altitude that is selected, not by the one that is flown.
        """
        most = min(
            true_airspeed(self.fastest, altitude, False), true_airspeed(self.mach, altitude, True)
        )
        return min(max(speed, true_airspeed(self.slowest, altitude, False)), most)


_BY_TYPE = {
    "|".join(ROTORCRAFT): Envelope(0, 36, 1, 8200, 1000),
    r"A(19N|2[01]N|31[089]|32[01])|B(3.M|73[3-579]|7[56]2)": Envelope(130, 318, 0.8, 36_300, 3150),
    "B738": Envelope(140, 313, 0.8, 37_300, 3200),
    r"A(306|33[23]|343)|B763": Envelope(132, 321, 0.83, 36_600, 3200),
    r"A(359|388)|B(77[23LW]|78[89])|MD11": Envelope(140, 332, 0.865, 36_100, 3000),
    r"AT7[256]|C(25A|525|550|56X|RJ[29])|E(1[479][05]|290|75L)|GL(F[56]|5T)|LJ45|PC24|SU95": (
        Envelope(124, 309, 0.79, 36_600, 3270)
    ),
}
_BOEING_747 = Envelope(140, 350, 0.87, 37_050, 2705)


def envelope_of(kind: str) -> Envelope:
    """Returns a type's limits. BlueSky flies a type that it does not know as a Boeing 747."""
    return next((each for name, each in _BY_TYPE.items() if re.fullmatch(name, kind)), _BOEING_747)
