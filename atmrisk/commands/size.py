"""`size` finds the largest zone whose probability stays at or under a target."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from atmrisk.airspace.families import Family, find_family
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import Zone, counts_accidents
from atmrisk.analysis.estimation.ordering import raised_to
from atmrisk.analysis.execution.calling import analysis
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.scope import leading_zone, only_pairs
from atmrisk.analysis.execution.study import Progress
from atmrisk.analysis.output import dataset, top_encounters
from atmrisk.analysis.search import targets
from atmrisk.analysis.search.banded import add_model_band, before_the_band
from atmrisk.analysis.search.curve import Crossing, Curve, is_known
from atmrisk.analysis.search.quantiles import by_splitting
from atmrisk.analysis.search.targets import Answer
from atmrisk.analysis.verdicts.verdict import MET, NOT_MET, verdict
from atmrisk.engine import Method, Result, Splitting
from atmrisk.schema.declarations import Values
from atmrisk.schema.kinds.size import SCHEMA
from atmrisk.simulation.stepping.scores import ScoreFunction
from atmrisk.simulation.warm_up import warm_up_for

_LOWEST_SHOWN = 0.1
"""The curve in a result starts at its last point under this share of the lowest target."""
_CERTAIN = 0.99
"""The curve in a result ends at its first point above this probability."""


@analysis
def size(
    scenario: Scenario,
    target: float | Sequence[float] | None = None,
    *,
    vary: str = "horizontal",
    zone: str | Zone | None = None,
    pair: Sequence[str] | None = None,
    aircraft: str | None = None,
    method: str | Method = "auto",
    score: str | ScoreFunction | None = None,
    precision: float = 0.02,
    time_limit: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    rate: float | Sequence[float] | None = None,
) -> xr.Dataset:
    """Finds the largest zone whose probability of being entered is at most each target.

    Args:
        scenario: The flights and their errors, from `load` or `encounter`.
        target: The highest acceptable probability over the window, or several of them.
        vary: What is searched for: the `horizontal` size in nmi, the `vertical` size in ft, or the
            `look-ahead` or the `tau` in minutes. `ladder` varies the first three together, and
            searches for the lowest level from 0 (25 nmi, 900 ft, 8 min) to 5 (`collision`). A
            level can lie between two rungs, and a higher level is a smaller zone.
        zone: The zone that gives the sizes which do not vary; by default the scenario's first, or
            `conflict`. The ladder takes none.
        pair: The ids of two aircraft. Only that pair counts.
        aircraft: The id of an aircraft. Only its pairs count.
        method: The name of an estimator, or one from `atmrisk.engine` with its settings.
        score: What guides a method that moves particles: `committor`, `distance`, `ladder`, or a
            function as for `problem`.
        precision: The relative standard error of the probability at each answer.
        time_limit: The seconds after which to give what there is, or a text such as `"5 min"`.
        seed: The seed that repeats a run. By default a new one is drawn, and stored in the result.
        workers: The count of threads; all cores by default.
        scheduler: A Dask scheduler's address or a `Client`, to run the same jobs there.
        progress: A function that is called with the stage, the jobs done and the jobs in all.
        rate: The highest acceptable rate per flight hour, or several, in place of `target`. It
            counts accidents for the zone `collision`. It counts entries for any other zone, and
            always for the ladder.

    Returns:
        A dataset over `target`. `value` is the size or the level, and is not a number without a
        solution. Its interval is from `lower` to `upper`, and the safe end is the smaller zone:
        `lower`, or `upper` for the ladder. Beside it are the zone's `horizontal`, `vertical`,
        `look_ahead` and `tau`, and `rate`, `status`, `outcome` and `message`. The variables with
        the prefix `curve_` give the risk against the value, over `point`.

    Raises:
        InputError: An argument cannot be used. The message names it.

    Examples:
        >>> import atmrisk
        >>> scenario = atmrisk.load("scenarios/fast-pair.toml")
        >>> result = atmrisk.size(scenario, target=1e-3, vary="horizontal", seed=1)
        >>> print(result.outcome.item(), f"{result.value.item():.0f} nmi")
        solved 9 nmi
    """
    arguments = dict(locals())
    options = Options.among(arguments)
    study = options.study()
    wanted, is_rate = targets.read_targets(target, rate)
    family = find_family(vary)
    if zone is not None and family.name == "ladder":
        raise InputError("the ladder sets all three sizes; leave the zone out")
    began = time.perf_counter()
    scope = options.scope(scenario)
    set_up = time.perf_counter() - began
    remarks = only_pairs(scope, "size varies the zone between two aircraft")
    base = leading_zone(scenario) if zone is None else scenario.zone(zone)
    base = scope.fleet.zone_among(
        base, scope.focus if scope.is_a_pair and scope.focus else range(len(scope.fleet))
    )
    warm_up_for(scope.fleet, study.moves_particles)
    began = time.perf_counter() - set_up
    whole = study.started_after_layout(set_up)
    study = before_the_band(whole, scenario)

    def sized(extent: float) -> Zone:
        # The name decides whether a rate is of accidents.
        is_of_accidents = is_rate and family.name != "ladder" and counts_accidents(base)
        name = "collision" if is_of_accidents else "sized"
        return family.zone(base, extent).model_copy(update={"name": name})

    by_quantiles = False
    if isinstance(study.method, Splitting):
        by_quantiles = not (is_rate or scenario.has_flows or scope.fleet.is_mitigated)
    if by_quantiles and scheduler is not None:
        raise InputError("sizing by splitting runs on one machine; leave the scheduler out")
    estimate = targets.estimator(study.as_auto() if by_quantiles else study, "Sizing", is_rate)
    curve = Curve(
        lambda extent, precision: estimate(scope, sized(extent), precision),
        family.smallest,
        family.largest,
        family.resolution,
    )
    curve.sketch(min(wanted))
    answers = {each: _at_an_end(curve, family, each, study.precision, is_rate) for each in wanted}
    inside = [each for each, answer in answers.items() if answer is None]
    if by_quantiles and inside:
        crossings, points = by_splitting(curve, scope, family, base, inside, study)
    else:
        error = family.scale * study.precision
        crossings = [curve.crossing(each, study.precision, error) for each in inside]
        points = curve.points
    for each, crossing in zip(inside, crossings, strict=True):
        answers[each] = _solved(crossing, family)

    found = []
    places = []
    for each, answer in answers.items():
        assert answer is not None
        extent = family.largest if math.isnan(answer.value) else family.sign * answer.value
        answer, warnings = targets.with_grounds(answer, each, scope, sized(extent), study, is_rate)
        found.append(answer)
        places.append((scope, sized(extent)))
        remarks += warnings
    shown = _rising(points, min(wanted))
    variables = targets.answer_variables(found) | _zone_sizes(found, family, base)
    # Adding 0.0 turns the ladder's level of -0.0 into 0.0.
    variables |= targets.curve_variables({family.sign * x + 0.0: shown[x] for x in shown})
    drawn = _drawn_zone(wanted, found, family, base)
    variables |= top_encounters.rough_variables(scope, drawn, study)
    variables["target"] = wanted
    result = dataset.described(
        SCHEMA, scenario, scope.fleet, variables, dict.fromkeys(remarks), answer_unit=family.unit
    )
    recorded = options.subject | {"vary": family.name, "target_is": targets.noun(is_rate)}
    recorded["zone"] = None if family.name == "ladder" else base.model_dump()
    met_at = math.inf if family.sign > 0 else 0
    add_model_band(result, size, arguments, places, whole, met_at)
    result.attrs |= dataset.run_attributes("size", study, time.perf_counter() - began, recorded)
    return result


def _at_an_end(
    curve: Curve, family: Family, target: float, precision: float, is_rate: bool
) -> Answer | None:
    """Returns the answer if the curve does not cross the target in its range, and else `None`."""
    for place, words in ((curve.low, "smallest"), (curve.high, "largest")):
        end = curve.at(place)
        if end.lower <= target < end.upper:
            end = curve.at(place, precision)
        if not is_known(end):
            return Answer.none(targets.UNDECIDED, targets.NO_TIME)
        value = f"level {abs(place):g}" if family.name == "ladder" else f"{place:g} {family.unit}"
        there = f"at {value}, the {words} size tried, "
        there += f"the {targets.noun(is_rate)} is {targets.in_words(end)}"
        judged = verdict(end, target)
        if judged.reason:
            there += f", but {judged.reason}"
        if place == curve.low and end.probability > target:
            outcome = targets.OUT_OF_REACH if judged.value == NOT_MET else targets.UNDECIDED
            return Answer.none(outcome, f"no zone is shown to meet this target: {there}", end)
        if place == curve.high and end.probability <= target:
            outcome = targets.MET if judged.value == MET else targets.UNDECIDED
            return Answer.none(outcome, f"no zone is shown to exceed this target: {there}", end)
    return None


def _solved(crossing: Crossing, family: Family) -> Answer:
    """Turns a crossing, which is in the family's extents, into an answer in the user's values."""
    if math.isnan(crossing.value):
        return Answer.none(targets.UNDECIDED, targets.NO_TIME)
    lower, upper = sorted((family.sign * crossing.lower + 0.0, family.sign * crossing.upper + 0.0))
    signed = crossing._replace(value=family.sign * crossing.value, lower=lower, upper=upper)
    return Answer.unless_doubted(signed, family.unit)


def _drawn_zone(
    wanted: Sequence[float], answers: Sequence[Answer], family: Family, base: Zone
) -> Zone:
    """Returns the zone that a report draws: that of the lowest solved target, or else `base`."""
    solved = [
        (target, answer.value)
        for target, answer in zip(wanted, answers, strict=True)
        if answer.outcome == targets.SOLVED
    ]
    if not solved:
        return base
    lowest, value = min(solved)
    name = f"sized for {lowest:g}".replace("e-0", "e-")
    return family.zone(base, family.sign * value).model_copy(update={"name": name})


def _zone_sizes(answers: Sequence[Answer], family: Family, base: Zone) -> Values:
    zones = [family.zone(base, family.sign * answer.value) for answer in answers]
    names = ("horizontal", "vertical", "look_ahead", "tau")
    return {name: [getattr(zone, name) for zone in zones] for name in names}


def _rising(points: dict[float, Result], lowest: float) -> dict[float, Result]:
    """Returns the curve from just under the lowest target up to certainty, made never to fall."""
    places = [place for place in sorted(points) if is_known(points[place])]
    uppers = np.array([points[place].upper for place in places])
    first = max(int((uppers < _LOWEST_SHOWN * lowest).sum()) - 1, 0)
    certain = [index for index, place in enumerate(places) if points[place].probability > _CERTAIN]
    stop = certain[0] + 1 if certain else None
    kept = {}
    highest = Result.exact(0.0)
    for place in places[first:stop]:
        point = points[place]
        if 0 < point.probability < highest.probability:
            point = raised_to(point, highest)
        kept[place] = point
        if point.probability:
            highest = point
    return kept
