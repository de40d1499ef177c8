"""Turns a scenario's altitudes into the heights above the ellipsoid that an intent states."""

from typing import NamedTuple

from atmrisk.airspace.heights import Datum, sea_level
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.inputs.units import METRES_PER_FOOT
from atmrisk.airspace.scenario import Scenario

GEOID_RANGE = (-107 / METRES_PER_FOOT, 86 / METRES_PER_FOOT)
"""Everywhere on earth, sea level lies between so many ft above the ellipsoid (EGM96)."""


class Conversion(NamedTuple):
    """The ft that lead from an altitude to other datums, with the words that say how."""

    to_sea: float
    to_ellipsoid: tuple[float, float]
    """These are the least and the most that it can be."""
    remarks: list[Remark]


def conversion_for(scenario: Scenario, geoid: float | None) -> Conversion | None:
    """Returns the conversion, or nothing if the heights are above a ground of unknown elevation.

    `geoid` is the height of sea level above the ellipsoid, in ft.
    """
    if scenario.datum.needs_the_ground:
        return None
    if scenario.datum is Datum.ELLIPSOID:
        text = "the heights are above the ellipsoid already, and the intents have them unchanged"
        return Conversion(-(geoid or 0.0), (0.0, 0.0), [Remark(text)])
    remarks = []
    to_sea = 0.0
    if scenario.datum is Datum.PRESSURE and scenario.qnh:
        to_sea = -sea_level(scenario.qnh)
        text = f"a QNH of {scenario.qnh:.5g} hPa and the standard temperature"
        remarks.append(Remark(f"the exported heights are above sea level by {text}"))
    elif scenario.datum is Datum.PRESSURE:
        remarks.append(
            warning(
                "the exported heights take pressure altitudes for heights above sea level, which "
                "holds only on a standard day; give --qnh"
            )
        )
    if geoid is None:
        low, high = GEOID_RANGE
        remarks.append(
            warning(
                "the intents reach 107 m lower and 86 m higher, since sea level can be so far from "
                "the ellipsoid; give the local --geoid-height"
            )
        )
    else:
        low = high = geoid
        text = (
            f"the intents take sea level to be {geoid * METRES_PER_FOOT:.4g} m above the ellipsoid"
        )
        if _took_the_ellipsoid_for_sea_level(scenario):
            low, high = sorted([0.0, geoid])
            text += ", and also hold the heights that were read as above the ellipsoid"
        remarks.append(Remark(text))
    return Conversion(to_sea, (to_sea + low, to_sea + high), remarks)


def _took_the_ellipsoid_for_sea_level(scenario: Scenario) -> bool:
    """A scenario keeps the datum of each input only in its remarks."""
    words = f"the heights are {Datum.ELLIPSOID.in_words}"
    return any(words in each.text for each in scenario.remarks)
