"""Remarks on whatever in a scenario would make a low risk misleading."""

import math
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
"""A remark names at most this many flights or areas, and counts the rest."""
_FIRST_SOURCES = 5
"""Every release has had at least this many error sources."""
_LEAST_TURN = 0.02
"""A route has a corner if it turns by more than this many radians in all."""
_OFTEN_BLUNDERS = 0.2
"""A warning is given if one flight blunders with a chance above this."""
_NO_BOUNDS = "a chain has no bounds, so no pair is ruled out, and the figures rest on samples alone"

# Beyond these values, a plan looks like the slip of a unit. Tighter ones would flag real flights.
_FASTEST_KT = 1600
_JET_KT = 300
_HOVERING_KT = 0.1
_HIGH_FT = 10_000


def error_model(scenario: Scenario) -> list[Remark]:
    """Returns remarks on the error sources and barriers, and on what they assume or lack."""
    if scenario.chain:
        return [Remark(scenario.chain.description), caveat(_NO_BOUNDS)]
    with_errors = [flight for flight in scenario.flights if flight.uncertainty]
    lines = []
    if len(with_errors) < len(scenario.flights) or scenario.uncertainty is not None:
        if scenario.uncertainty is None:
            lines.append(caveat(f"the input states no uncertainty, so {DEFAULT_PRESET} is assumed"))
        lines += scenario.uncertainty_of().remarks()
    for flight in with_errors:
        if _switches_all_off(flight.uncertainty):
            lines.append(Remark(f"{flight.id} has no errors"))
        elif flight.uncertainty:
            described = flight.uncertainty.describe()
            lines += [Remark(f"{flight.id} has its own {each}") for each in described]
    errors = [scenario.uncertainty_of(flight) for flight in scenario.flights]
    exact = [
        flight.id
        for flight, each in zip(scenario.flights, errors, strict=True)
        if not each.is_horizontal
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
    """Yields remarks that describe the barriers, and caveats on how they are modelled."""
    with_mitigation = [flight for flight in scenario.flights if flight.mitigation]
    if len(with_mitigation) < len(scenario.flights):
        yield from map(Remark, scenario.mitigation.describe())
    if scenario.barriers:
        for flight in with_mitigation:
            for line in scenario.mitigation_of(flight).describe() or ["no mitigation"]:
                yield Remark(f"{flight.id} has {line}")
    lines = (line for each in scenario.flights for line in scenario.mitigation_of(each).caveats())
    yield from map(caveat, dict.fromkeys(lines))


def _about_the_barriers(scenario: Scenario, fleet: Fleet) -> Iterator[Remark]:
    """Yields remarks on what the simulation of the barriers leaves out."""
    if scenario.has_flows:
        yield caveat(
            "two flows meet one pair at a time, and no third aircraft of theirs interferes"
        )
    if scenario.areas:
        yield Remark("areas are judged without any manoeuvre, and their upper ends allow for one")
    navigations = (scenario.uncertainty_of(flight).navigation for flight in fleet.flights)
    if any(each and each.axes[2] for each in navigations):
        yield warning(
            "the barriers are taken to see the vertical navigation error; the part of it that is "
            "altimetry is hidden from them, and keeps its unmitigated risk"
        )


def _switches_all_off(errors: Uncertainty | None) -> bool:
    """Says whether a flight's error model switches off every source.

    A result file knows only the sources of the release that wrote it, and so may list fewer.
    """
    stated = errors.stated if errors else {}
    if len(stated) < _FIRST_SOURCES:
        return False
    return all(NO_SOURCES.stated[name] == keys for name, keys in stated.items())


def _drifts_off(flight: Flight, errors: Uncertainty, legs: Table) -> bool:
    """Says whether a drift can take the flight off its route.

    The wind can do so anywhere, and an error of speed can at a corner.
    """
    if errors.guidance or flight.onward:
        return False
    has_corner = abs(np.diff(legs["axis"])).sum() > _LEAST_TURN or np.ptp(legs["climb"]) > 1
    has_speed_error = errors.speed and errors.speed.largest_size
    return bool((errors.wind and errors.wind.speed) or (has_speed_error and has_corner))


def _about_times(scenario: Scenario, fleet: Fleet) -> Iterator[Remark]:
    """Yields remarks on drifts off a route, on flows, and on recordings that are shifted."""
    legs = np.split(fleet.tables.legs[:-1], fleet.craft["first_leg"][1:])
    errors = [fleet.scenario.uncertainty_of(flight) for flight in fleet.flights]
    rows = list(zip(fleet.flights, errors, legs, strict=True))
    if drifting := [row[0].id for row in rows if _drifts_off(*row)]:
        yield warning(
            f"errors of speed or wind take {some(drifting, _MOST_NAMED)} off the route; add "
            'guidance = "route" under [uncertainty] if they keep to it, or else "heading"'
        )
    filed = (row for row in rows if row[0].passage and row[0].passage.filed_minutes is not None)
    if len(rows) > 1 and (punctual := [flight.id for flight, each, _ in filed if not each.reach]):
        yield warning(
            f"filed plans are judged with no error in time ({some(punctual, _MOST_NAMED)}), though "
            "flights leave minutes early or late; give --uncertainty filed, or a timing error"
        )
    if scenario.has_flows:
        yield Remark("for flows, counts are of one hour, and a probability is of any meeting in it")
        if math.isfinite(scenario.limits[0]) or scenario.duration is not None:
            yield warning("a flow has no window, so start and duration do nothing; leave them out")
    elif any(flight.is_recorded and each.reach for flight, each, _ in rows):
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


def _about_the_chain(fleet: Fleet) -> Iterator[Remark]:
    if fleet.walker.moments.is_rough:
        yield warning(
            "the chain's errors are rough, and are flown as a straight line in each step; shorter "
            "steps give a higher probability, above all for a zone that looks ahead"
        )
    if not fleet.walker.moments.is_linear:
        yield warning(
            "the chain is not known to be linear in Gaussian noise, so a rare figure can miss a "
            "way into the zone that needs a rare jump and a large error at once"
        )


def _about_the_region(scenario: Scenario) -> Iterator[Remark]:
    outline, floor, ceiling = scenario.region
    words = []
    if outline is not None:
        words.append("within the outline")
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
    """Yields remarks on what a result covers, and on values that look like slips of a unit."""
    yield from _about_times(scenario, fleet)
    yield from _about_blunders(fleet)
    yield from _about_the_region(scenario)
    if scenario.chain:
        yield from _about_the_chain(fleet)
    if fleet.is_mitigated:
        yield from _about_the_barriers(scenario, fleet)
    flying = set(scenario.flying())
    if absent := [flight.id for flight in scenario.flights if flight not in flying]:
        level = Level.WARNING if len(scenario.flights) <= FEW_AIRCRAFT else Level.NOTE
        yield Remark(f"outside the window, and so left out: {some(absent, _MOST_NAMED)}", level)
    yield from _about_units(fleet)


def _about_units(fleet: Fleet) -> Iterator[Remark]:
    """Yields warnings of speeds and altitudes that look like slips of a unit."""
    legs = fleet.tables.legs[:-1]
    firsts = fleet.craft["first_leg"]
    knots = 60 * np.maximum.reduceat(legs["speed"], firsts)
    feet = np.maximum.reduceat(legs["altitude"], firsts)
    is_level = ~np.logical_or.reduceat(legs["climb"] != 0, firsts)
    may_be_mach = (knots > _HOVERING_KT) & (knots < 1) & (feet > _HIGH_FT)
    may_be_a_level = (knots > _JET_KT) & (feet > 0) & (feet < 600) & is_level
    for odd, words in (
        (knots > _FASTEST_KT, f"faster than {_FASTEST_KT:,} kt; check the places and the times"),
        (may_be_mach, "under 1 kt; a speed is in kt, not Mach"),
        (may_be_a_level, "under 600 ft; was FL meant?"),
    ):
        if names := [fleet.flights[index].id for index in np.flatnonzero(odd)]:
            yield warning(f"{some(names, _MOST_NAMED)}: {words}")


def cut_off(fleet: Fleet, pairs: Iterable[tuple[str, str]]) -> Iterator[Remark]:
    """Yields a warning for each of the pairs that would come nearer outside the window."""
    if fleet.scenario.has_flows:
        return
    numbers = {flight.id: number for number, flight in enumerate(fleet.flights)}
    for a, b in pairs:
        if edge := beyond_the_window(fleet, numbers[a], numbers[b]):
            when = "still closing when it ends" if edge > 0 else "already parting when it starts"
            yield warning(f"the window may be too short: {a} and {b} are {when}")
