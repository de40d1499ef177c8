"""What a volume does not cover, and what it lacks for a verdict."""

from collections.abc import Container, Iterator, Sequence

from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import Remark, caveat, warning
from atmrisk.airspace.scenario import EVERYWHERE, Scenario
from atmrisk.analysis.containing.blocks import LARGEST_AREA, MOST_CORNERS, corner_count
from atmrisk.analysis.containing.volumes import Volume
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.verdicts.grounds import gaps_of
from atmrisk.engine import Status

_MOST_NAMED = 3
_AXES = "horizontal", "vertical"


def reasons_against(volumes: Sequence[Volume], scope: Scope, cut: Container[str]) -> list[str]:
    """Says for each volume why it is not shown to hold its flight, or gives an empty text.

    `cut` has the ids of the flights whose plans go on beyond the window.
    """
    scenario = scope.scenario
    doubts = (reason for each in scenario.evidence for reason in each.doubts)
    common = gaps_of(scope).unstated or next(doubts, "")
    reasons = []
    for each in volumes:
        if each.outside.status is Status.UNCONVERGED:
            reasons.append(each.outside.message)
        elif common:
            reasons.append(common)
        elif lacking := [axis for axis, size in zip(_AXES, each.buffers, strict=False) if not size]:
            reasons.append(f"{each.id} has no {' or '.join(lacking)} error; state one")
        elif each.id in cut and each.buffers.time:
            reasons.append(
                f"{each.id} can be early or late, and so beyond the part of its plan that is in "
                "the window; give it a route with an end, and no start or duration"
            )
        else:
            reasons.append("")
    return reasons


def remarks_on(volumes: Sequence[Volume], scope: Scope, whole: Scenario) -> Iterator[Remark]:
    """Yields what the volumes leave out. `whole` also has the flights that got none."""
    scenario = scope.scenario
    errors = {flight.id: scenario.uncertainty_of(flight) for flight in scenario.flights}
    if all(each.blunder for each in errors.values()):
        unstated = "only the blunders that are stated"
    else:
        unstated = "no fly-away, lost link or other failure that is not stated as a blunder"
    yield caveat(f"the buffers hold {unstated}, and no manoeuvre to avoid traffic")
    yield caveat("the volumes are for the aircraft's centre, so add half of its size")
    for index, words in enumerate(("off its route", "off its altitude", "early or late")):
        if names := list(dict.fromkeys(each.id for each in volumes if each.buffers[index] == 0)):
            yield caveat(f"no buffer allows for {some(names, _MOST_NAMED)} being {words}")
    yield from _about_rare_blunders(volumes, scope)
    if any(each.banded for each in volumes):
        yield Remark(
            "the blocks hold the largest buffers that any variant of the fitted model needs"
        )
    if whole.barriers:
        yield warning("the mitigation plays no part, in the volumes or in the risk of their pairs")
    if whole.region != EVERYWHERE or whole.exempt:
        yield warning("the region and the exempt areas play no part, since a volume is whole")
    yield from _about_refusals(volumes)


def _about_rare_blunders(volumes: Sequence[Volume], scope: Scope) -> Iterator[Remark]:
    ids = (flight.id for flight in scope.fleet.flights)
    chances = dict(zip(ids, scope.fleet.jump_chances.tolist(), strict=False))
    rarer = (v.id for v in volumes if not v.goal.is_per_time and 0 < chances[v.id] < v.goal.target)
    if names := list(dict.fromkeys(rarer)):
        yield caveat(
            f"a blunder of {some(names, _MOST_NAMED)} is rarer than a target, and may leave that "
            "target's volume"
        )


def _about_refusals(volumes: Sequence[Volume]) -> Iterator[Remark]:
    crowded = (each.id for each in volumes if corner_count(each.blocks) > MOST_CORNERS)
    large = (each.id for each in volumes if any(b.area > LARGEST_AREA for b in each.blocks))
    for ids, fault in (
        (crowded, f"over {MOST_CORNERS:,} corners"),
        (large, "a block over 2,500 km²"),
    ):
        if names := list(dict.fromkeys(ids)):
            yield warning(
                f"a volume of {some(names, _MOST_NAMED)} has {fault}, which a service for "
                "intents would refuse"
            )
