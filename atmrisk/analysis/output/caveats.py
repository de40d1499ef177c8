"""What in a scenario would make a low risk misleading."""

from collections.abc import Iterable, Iterator

import numpy as np

from atmrisk.airspace.error_models.presets import DEFAULT_PRESET
from atmrisk.airspace.error_models.uncertainty import NO_SOURCES, Uncertainty
from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import Level, Remark, caveat, warning
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.analysis.estimation.candidates import FEW_AIRCRAFT
from atmrisk.simulation.approach import beyond_the_window
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.runtime.records import Table

_MOST_NAMED = 3
_FIRST_SOURCES = 5
_LEAST_TURN = 0.02
"""Radians."""
_OFTEN_BLUNDERS = 0.2
"""Above this chance for one flight, its second blunder is worth a warning."""
_FASTEST_KT = 1600
_JET_KT = 300


def error_model(scenario: Scenario) -> list[Remark]:
    """The error sources, with a caveat for what they assume or lack."""
    own = [flight for flight in scenario.flights if flight.uncertainty]
    lines = []
    if len(own) < len(scenario.flights) or scenario.uncertainty is not None:
        if scenario.uncertainty is None:
            lines.append(caveat(f"the input states no uncertainty, so {DEFAULT_PRESET} is assumed"))
        lines += scenario.uncertainty_of().remarks()
    for flight in own:
        if _switches_all_off(flight.uncertainty):
            lines.append(Remark(f"{flight.id} has no errors"))
        elif flight.uncertainty:
            described = flight.uncertainty.describe()
            lines += [Remark(f"{flight.id} has its own {each}") for each in described]
    errors = [scenario.uncertainty_of(flight) for flight in scenario.flights]
    exact = [
        f.id for f, each in zip(scenario.flights, errors, strict=True) if not each.is_horizontal
    ]
    if len(exact) == len(errors):
        lines.append(
            caveat("no horizontal error: aircraft keep their planned tracks and times exactly")
        )
    elif exact:
        lines.append(caveat(f"no horizontal error for {some(exact, _MOST_NAMED)}"))
    if not any(each.is_vertical for each in errors):
        lines.append(caveat("no vertical error: aircraft keep their planned altitudes exactly"))
    return [*lines, *_barriers(scenario)]


def _barriers(scenario: Scenario) -> Iterator[Remark]:
    own = [flight for flight in scenario.flights if flight.mitigation]
    if len(own) < len(scenario.flights):
        yield from map(Remark, scenario.mitigation.describe())
    for flight in own if scenario.barriers else ():
        lines = scenario.mitigation_of(flight).describe()
        yield from (Remark(f"{flight.id} has {line}") for line in lines or ["no mitigation"])
    if "controller" in scenario.barriers:
        yield caveat("the controller's defaults are assumptions; state figures of your own")
    if "tcas" in scenario.barriers:
        yield caveat("the advisories are TCAS-style: they follow its outline, not version 7.1")


def _about_the_barriers(scenario: Scenario, fleet: Fleet) -> Iterator[Remark]:
    """What the closed loop leaves out."""
    if scenario.has_flows:
        yield caveat(
            "two flows meet one pair at a time, and no third aircraft of theirs interferes"
        )
    if scenario.areas:
        yield Remark("areas are judged without any manoeuvre, and their upper ends allow for one")
    if any(
        each and each.axes[2]
        for each in (scenario.uncertainty_of(f).navigation for f in fleet.flights)
    ):
        yield warning(
            "the barriers are taken to see the vertical navigation error; the part of it that is "
            "altimetry is hidden from them, and keeps its unmitigated risk"
        )


def _switches_all_off(errors: Uncertainty | None) -> bool:
    """A result file knows only the sources of its own release."""
    stated = errors.stated if errors else {}
    return len(stated) >= _FIRST_SOURCES and all(
        NO_SOURCES.stated[k] == v for k, v in stated.items()
    )


def _drifts_off(flight: Flight, errors: Uncertainty, legs: Table) -> bool:
    """Whether a drift can take it off a route: the wind anywhere, and its speed at a corner."""
    if errors.guidance or flight.onward:
        return False
    has_corner = abs(np.diff(legs["axis"])).sum() > _LEAST_TURN or np.ptp(legs["climb"]) > 1
    has_speed_error = errors.speed and errors.speed.largest_size
    return bool((errors.wind and errors.wind.speed) or (has_speed_error and has_corner))


def _about_times(scenario: Scenario, fleet: Fleet) -> Iterator[Remark]:
    legs = np.split(fleet.tables.legs[:-1], fleet.craft["first_leg"][1:])
    errors = [fleet.scenario.uncertainty_of(flight) for flight in fleet.flights]
    rows = list(zip(fleet.flights, errors, legs, strict=True))
    if drifting := [row[0].id for row in rows if _drifts_off(*row)]:
        yield warning(
            f"errors of speed or wind take {some(drifting, _MOST_NAMED)} off the route; add "
            'guidance = "route" under [uncertainty] if they keep to it, or else "heading"'
        )
    if scenario.has_flows:
        yield Remark("for flows, counts are of one hour, and a probability is of any meeting in it")
        if scenario.start is not None or scenario.duration is not None:
            yield warning("a flow has no window, so start and duration do nothing; leave them out")
    elif any(flight.is_recorded and own.reach for flight, own, _ in rows):
        yield Remark(
            "shifts undo the controllers' work, and so show the risk of the routes themselves; "
            "they also thin the traffic out at both ends of the recording"
        )


def _about_blunders(fleet: Fleet) -> Iterator[Remark]:
    if (chance := fleet.jump_chances.max()) > _OFTEN_BLUNDERS:
        yield warning(
            f"a flight blunders at most once, and {fleet.flights[fleet.jump_chances.argmax()].id} "
            f"does so with a chance of {chance:.0%}; the risk that blunders bring at its end is "
            "too low by that share, so assess shorter windows"
        )


def _about_the_region(scenario: Scenario) -> Iterator[Remark]:
    outline, floor, ceiling = scenario.region
    words = ["within the outline"] * (outline is not None)
    words += [
        f"{word} {feet:,.0f} ft"
        for word, feet in (("from", floor), ("up to", ceiling))
        if abs(feet) < np.inf
    ]
    if words:
        yield Remark(f"only events and flight hours {' '.join(words)} count")
    if scenario.exempt:
        names = some([area.name for area in scenario.exempt], _MOST_NAMED)
        yield Remark(
            f"a pair does not count while both are in one of these, nor do the hours "
            f"flown there: {names}"
        )


def scope_remarks(scenario: Scenario, fleet: Fleet) -> Iterator[Remark]:
    """Flights that the window leaves out, and values that look like slips of a unit."""
    yield from _about_times(scenario, fleet)
    yield from _about_blunders(fleet)
    yield from _about_the_region(scenario)
    yield from _about_the_barriers(scenario, fleet) if fleet.is_mitigated else ()
    flying = set(scenario.flying())
    if absent := [flight.id for flight in scenario.flights if flight not in flying]:
        level = Level.WARNING if len(scenario.flights) <= FEW_AIRCRAFT else Level.NOTE
        yield Remark(f"outside the window, and so left out: {some(absent, _MOST_NAMED)}", level)
    legs = fleet.tables.legs[:-1]
    firsts = fleet.craft["first_leg"]
    knots, feet = (np.maximum.reduceat(legs[name], firsts) for name in ("speed", "altitude"))
    knots = 60 * knots
    is_level = ~np.logical_or.reduceat(legs["climb"] != 0, firsts)
    for odd, words in (
        (knots > _FASTEST_KT, f"faster than {_FASTEST_KT:,} kt; check the places and the times"),
        ((knots > 0.1) & (knots < 1) & (feet > 10_000), "under 1 kt; a speed is in kt, not Mach"),
        ((knots > _JET_KT) & (feet > 0) & (feet < 600) & is_level, "under 600 ft; was FL meant?"),
    ):
        if names := [fleet.flights[index].id for index in np.flatnonzero(odd)]:
            yield warning(f"{some(names, _MOST_NAMED)}: {words}")


def cut_off(fleet: Fleet, pairs: Iterable[tuple[str, str]]) -> Iterator[Remark]:
    """For those of the pairs that would come nearer outside the window."""
    numbers = {flight.id: number for number, flight in enumerate(fleet.flights)}
    for a, b in () if fleet.scenario.has_flows else pairs:
        if edge := beyond_the_window(fleet, numbers[a], numbers[b]):
            when = "still closing when it ends" if edge > 0 else "already parting when it starts"
            yield warning(f"the window may be too short: {a} and {b} are {when}")
