"""Joins results about one flight into the annex on its air risk.

A report is such an annex if it has two or more of the flight's volumes, traffic and risk ratio.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from atmrisk.report import reading, units, wording
from atmrisk.report.blocks import Block, Summary, Verdict
from atmrisk.report.density import sheets as density
from atmrisk.report.figures import geography
from atmrisk.report.figures.chart import Chart
from atmrisk.report.tables import ratio_sheets
from atmrisk.report.volumes.reading import Volume, about_the_nearest, buffers_in_words, volumes_of
from atmrisk.schema.kinds import ratio as declared

EVIDENCE = "Evidence for the air risk class"
ORDER = "The volumes", "The traffic", "The risk ratio"
"""An annex has these sections first."""
_ASSIGNED = "The authority assigns the air risk class."
_LOW = 500.0
"""SORA tells flights under so many ft above the ground from those above."""
_SAME_PLACE = 1e-5
_MOST_NAMED = 5
_MOST_GOALS = 4
_NOTABLY = 1.2
"""The map's rate is set beside that of the risk ratio if it is higher by this factor."""


def _is_of_a_route(result: xr.Dataset) -> bool:
    return "own_id" in result or result.sizes.get("route") == 1


def _own_of(ratio: xr.Dataset) -> str | None:
    return reading.options(ratio).get("own")


class Annex(NamedTuple):
    """The results about one flight. Any one of them may be missing."""

    flight: str
    volumes: xr.Dataset | None
    traffic: xr.Dataset | None
    ratio: xr.Dataset | None

    @classmethod
    def among(cls, results: Sequence[xr.Dataset]) -> "Annex | None":
        """Returns the annex, if the results make one. Several of one kind make none."""
        volumes, traffic, ratio = (
            [each for each in results if each.attrs["kind"] == kind]
            for kind in ("contain", "observe", "ratio")
        )
        counts = sorted(map(len, (volumes, traffic, ratio)))
        if counts[1:] != [1, 1] or not (
            all(map(_is_of_a_route, traffic)) and all(map(_own_of, ratio))
        ):
            return None
        flight = _own_of(ratio[0]) if ratio else _route_of(traffic[0])
        return cls(str(flight), *(each[0] if each else None for each in (volumes, traffic, ratio)))

    @property
    def _with_plans(self) -> list[xr.Dataset]:
        found = (each for each in (self.volumes, self.traffic) if each is not None)
        return [each for each in found if self.flight in reading.texts(each, "flight")]

    def verdicts(self) -> Iterator[Verdict]:
        """Yields a verdict if the results are not about one and the same plan."""
        plans = [reading.given_plans(each, [self.flight])[self.flight] for each in self._with_plans]
        is_one = len(plans) == sum(each is not None for each in (self.volumes, self.traffic))
        if self.traffic is not None:
            is_one &= _route_of(self.traffic) == self.flight
        if is_one and len(plans) == 2:
            one, other = (np.array([plan.x, plan.y]) for plan in plans)
            is_one = one.shape == other.shape and abs(one - other).max() < _SAME_PLACE
        if not is_one:
            yield Verdict(
                "inconclusive", f"These results are not all about one plan of {self.flight}."
            )

    def summary(self) -> Summary:
        rows = {
            "Route": self._route(),
            "Airspace": self._airspace(),
            "Volumes": self._buffers(),
            "Traffic": self._exposure(with_rate=False),
            "Risk ratio": self._ratios(),
            "Remaining rate": self._remaining(),
            "Air risk class": "The authority assigns it. The next section has the evidence.",
        }
        return Summary(list(rows.items()))

    def evidence(self) -> Iterator[Block]:
        yield f"{_ASSIGNED} These are the facts that SORA asks for, as far as the inputs show them."
        rows = {
            "Height": self._height(),
            "Aerodromes": self._aerodrome(),
            "Airspace": self._airspace(),
            "Traffic": self._exposure(with_rate=True),
            "Tactical mitigation": self._classes(),
            "Not known here": (
                "Whether the ground is urban or rural, which airspace the given files lack, and "
                "how many aircraft fly without a transmitter."
            ),
        }
        yield Summary(list(rows.items()))

    def _its_volumes(self) -> list[Volume]:
        every = [] if self.volumes is None else volumes_of(self.volumes)
        return [each for each in every if each.facts["id"] == self.flight]

    def _route(self) -> str:
        if not self._with_plans:
            return f"No result has the plan of {self.flight}."
        result = self._with_plans[0]
        plan = reading.given_plans(result, [self.flight])[self.flight]
        nmi = abs(np.diff(Chart(result, plan.x, plan.y).places(plan.x, plan.y))).sum()
        start = reading.place(result, round(plan.x[0], 4), round(plan.y[0], 4))
        minutes = np.ptp(plan.time)
        return f"{self.flight} flies {units.amount(nmi, 'nmi')} in {minutes:.3g} min, from {start}."

    def _airspace(self) -> str:
        if self.volumes is None or not self._its_volumes():
            return "It was not looked at, since there is no result of contain for this flight."
        areas = reading.scenario_facts(self.volumes)["areas"]
        if not areas:
            return "It was not looked at, since contain was given no file of airspace."
        rows = zip(
            *(reading.texts(self.volumes, f"touch_{key}") for key in ("id", "area")), strict=True
        )
        names = list(dict.fromkeys(f"“{area}”" for name, area in rows if name == self.flight))
        if len(names) > _MOST_NAMED:
            names[_MOST_NAMED:] = [f"and {len(names) - _MOST_NAMED} more"]
        given = wording.counted(len(areas), "area")
        text = f"Of the {given} given, the volumes touch {', '.join(names) or 'none'}."
        return text if self.volumes.sizes["touch"] else text + about_the_nearest(self.volumes)

    def _buffers(self) -> str:
        parts = []
        for each in self._its_volumes()[:_MOST_GOALS]:
            suffix = "_model_upper" if "time_model_upper" in each.facts else ""
            wide, tall, late = buffers_in_words(each.facts, suffix)
            parts.append(
                f"Outside at most {each.goal}: {wide} sideways, {tall} in height, {late} in time."
            )
        if not parts:
            return "There is no result of contain for this flight."
        return " ".join(parts)

    def _exposure(self, with_rate: bool) -> str:
        result = self.traffic
        if result is None:
            return "There is no result of observe for this route."
        hours = wording.number(result["hours_recorded"].sum().item(), 3)
        flights = wording.counted(result.attrs["flights"], "flight")
        passes = result["route_passes"].sel(route=_route_of(result)).item()
        text = (
            f"The recording has {flights} in {hours} h, of which {passes:,} came within "
            f"{reading.options(result)['near']:g} nmi and 500 ft of the route."
        )
        return (
            f"{text} {density.about_the_route(result)}"
            if with_rate and "own_id" in result
            else text
        )

    def _ratios(self) -> str:
        if self.ratio is None:
            return "There is no result of ratio for this flight."
        parts = []
        for zone, name in enumerate(reading.texts(self.ratio, "zone")):
            found = ratio_sheets.ratio(self.ratio, declared.RISK_RATIO, zone)
            parts.append(f"{found.in_words if found else 'unknown'} for “{name}”")
        return f"It is {', and '.join(parts)}."

    def _remaining(self) -> str:
        if self.ratio is None or "collision_rate" not in self.ratio:
            return "It is unknown, since there is no risk ratio with a density of the traffic."
        rate = ratio_sheets.per_hour(self.ratio, declared.COLLISION_RATE)
        share = reading.options(self.ratio)["collision_share"]
        text = (
            f"With the mitigation, the rate of collisions is {rate.stated} per flight hour"
            f"{rate.aside}, if {share:g} of near mid-air collisions are collisions."
        )
        text += self._by_the_map(self.ratio, rate.probability, share)
        if self.traffic is not None and self.traffic.get("own_known", 1) < density.WHOLE:
            text += " It may be too low, since the recording does not cover the whole route."
        return text

    def _by_the_map(self, ratio: xr.Dataset, mitigated: float, share: float) -> str:
        """Words the remaining rate that the map's own rate gives, if that is the higher one."""
        if self.traffic is None or "own_id" not in self.traffic:
            return ""
        mapped = density.route_rate(self.traffic)
        unmitigated = ratio_sheets.per_hour(ratio, declared.UNMITIGATED_COLLISION_RATE)
        if mapped is None or not (mapped.lower and unmitigated.lower):
            return ""
        if share * mapped.probability <= _NOTABLY * unmitigated.probability:
            return ""
        factor = share * mitigated / unmitigated.probability
        value, upper = (
            wording.number(factor * each, 2) for each in (mapped.probability, mapped.upper)
        )
        return (
            " That takes the density around the route, and the speeds of the encounter model. The "
            f"map takes the route's own cells and the recorded speeds, and leads to {value}, or up "
            f"to {upper}. File the higher figure."
        )

    def _height(self) -> str:
        for result in self._with_plans[:1]:
            facts = reading.scenario_facts(result)
            ground = facts.get("own_ground", {}).get(self.flight, facts.get("ground"))
            if ground is None and reading.datum(result) in ("ground", "take-off point"):
                ground = 0.0
            if ground is not None:
                highest = reading.given_plans(result, [self.flight])[self.flight].altitude.max()
                ceilings = (block.ceiling for each in self._its_volumes() for block in each.blocks)
                return _about_heights(
                    highest - np.min(ground), max(ceilings, default=math.nan) - np.min(ground)
                )
        return "The height above the ground is unknown; --ground-elevation gives it."

    def _aerodrome(self) -> str:
        if not (self._with_plans and reading.scenario_facts(self._with_plans[0])["geodetic"]):
            return "They were not looked at, since the route has no latitudes and longitudes."
        result = self._with_plans[0]
        plan = reading.given_plans(result, [self.flight])[self.flight]
        chart = Chart(result, plan.x, plan.y)
        route = chart.flown(
            plan, np.union1d(plan.time, np.linspace(plan.time[0], plan.time[-1], 200))
        )
        known = geography.airports()
        places = chart.places(known["lon"], known["lat"])
        near = np.argsort(abs(places))[:100]
        distances = abs(places[near, None] - route).min(axis=1)
        code, name = known[["icao", "name"]].iloc[near[distances.argmin()]]
        return (
            f"The nearest that atmrisk knows of is {name} ({code}), "
            f"{units.amount(distances.min(), 'nmi', math.floor)} from the route. Its list lacks "
            "most heliports and many small airfields."
        )

    def _classes(self) -> str:
        columns = ("limit_standard", "limit_verdict")
        rows = (
            []
            if self.ratio is None
            else zip(*(reading.texts(self.ratio, each) for each in columns), strict=True)
        )
        parts = [
            f"{verdict} for class {name[-1]}" for name, verdict in rows if name.startswith("sora")
        ]
        if not parts:
            return "No risk ratio was judged against SORA's limits."
        return f"The risk ratio that SORA asks for is {', '.join(parts)}."


def _route_of(traffic: xr.Dataset) -> str:
    return str(traffic["own_id" if "own_id" in traffic else "route"].item())


def _about_heights(plan: float, volumes: float) -> str:
    """Words the greatest heights above the ground. Without volumes, theirs is not a number."""
    text = f"The plan reaches {units.amount(plan, 'ft')} above the ground"
    if not math.isnan(volumes):
        text += f", and its volumes {units.amount(volumes, 'ft', math.ceil)}"
    side = "under" if np.nanmax([plan, volumes]) < _LOW else "not under"
    return f"{text}, which is {side} {_LOW:g} ft. That takes the ground to be as it was stated."
