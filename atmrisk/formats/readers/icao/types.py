"""Chooses the rates and speeds with which the type of a plan climbs and descends."""

from functools import cache

import numpy as np

from atmrisk.airspace.air.atmosphere import true_airspeed
from atmrisk.airspace.air.performance import (
    MIDDLES,
    Performance,
    Phase,
    class_of,
    likeliest_class,
)
from atmrisk.airspace.airframes import Airframe
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.inputs.units import METRES_PER_FOOT, METRES_PER_NMI

_KNOTS = 3600 / METRES_PER_NMI
_FEET_A_MINUTE = 60 / METRES_PER_FOOT


def performance_for(airframe: Airframe, knots: float, library: str | None) -> Performance:
    """Returns the performance of a type that files so many kt. Its name says what stands in."""
    if library and (found := _in_openap(airframe.type)):
        return found
    known = class_of(airframe)
    performance = (known or likeliest_class(airframe, knots)).performance
    reasons = [] if known else ["by its speed, as the type is not listed"]
    if library:
        reasons.append("OpenAP has no model of its class")
    if reasons:
        return performance._replace(name=f"{performance.name} ({'; '.join(reasons)})")
    return performance


@cache
def _in_openap(designator: str) -> Performance | None:
    """Returns OpenAP's kinematic model of a type (Sun, Ellerbroek and Hoekstra 2019).

    For a type that it lacks, OpenAP takes another, and makes a jet of a turboprop. Such a model is
    used only if the two types are of one class.
    """
    try:
        from openap.kinematic import WRAP
    except ImportError:
        raise InputError(
            'performance: openap is not installed; install atmrisk with ".[openap]"'
        ) from None
    try:
        model = WRAP(designator)
    except ValueError:
        return None
    modelled = model.ac.upper()
    name = f"OpenAP's {modelled}"
    if modelled != designator:
        if class_of(Airframe(modelled)) is not class_of(Airframe(designator)):
            return None
        name += f" (it lacks the {designator})"

    def usual(figure: str) -> float:
        return abs(float(getattr(model, figure)()["default"]))

    def phase(kind: str, low: str, slowest: str) -> Phase:
        """The model has a low part, one of constant calibrated airspeed, and one of Mach."""
        kilometres = [0.0, usual(f"{kind}_cross_alt_concas"), usual(f"{kind}_cross_alt_conmach")]
        feet = np.array(kilometres) * 1000 / METRES_PER_FOOT
        rates = np.array([usual(f"{kind}_vs_{part}") for part in (low, "concas", "conmach")])
        calibrated = np.interp(MIDDLES, feet[:2], [usual(slowest), usual(f"{kind}_const_vcas")])
        mach = usual(f"{kind}_const_mach")
        knots = [
            min(true_airspeed(_KNOTS * speed, altitude, False), true_airspeed(mach, altitude, True))
            for speed, altitude in zip(calibrated.tolist(), MIDDLES.tolist(), strict=True)
        ]
        return Phase(_FEET_A_MINUTE * rates[np.searchsorted(feet, MIDDLES) - 1], np.array(knots))

    climb = phase("climb", "pre_concas", "initclimb_vcas")
    return Performance(name, climb, phase("descent", "post_concas", "finalapp_vcas"))
