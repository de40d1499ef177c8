"""`space` finds the smallest shift of some aircraft that brings the risk down to a target."""

import json
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.moves import SHIFT_AXES, Move, ShiftAxis, find_axis
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.airspace.plan_table import plan_values
from atmrisk.airspace.record import from_record
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import Zone, stored_zone
from atmrisk.analysis.estimation.doubt import doubt_of
from atmrisk.analysis.estimation.sums import scaled
from atmrisk.analysis.execution.calling import analysis
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.scope import leading_zone, only_pairs
from atmrisk.analysis.execution.study import Progress
from atmrisk.analysis.output import caveats, dataset, top_encounters
from atmrisk.analysis.search import targets
from atmrisk.analysis.search.banded import add_model_band, before_the_band
from atmrisk.analysis.search.curve import ROUGH, Crossing, is_known, level_of
from atmrisk.analysis.search.scan import Scan
from atmrisk.analysis.search.targets import Answer
from atmrisk.analysis.verdicts.grounds import gaps_of
from atmrisk.analysis.verdicts.verdict import NOT_MET, verdict
from atmrisk.engine import Method, Result, Status
from atmrisk.engine.result import NO_TIME
from atmrisk.engine.running.clock import cut_off_at
from atmrisk.schema.kinds.space import SCHEMA
from atmrisk.simulation.approach import nearest_to
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.stepping.scores import ScoreFunction
from atmrisk.simulation.warm_up import warm_up_for

_FULLEST = 0.95
"""A headway is tried up to this share of the mean gap."""
_LONGEST_NAME = 200
"""The name of a moved scenario is cut to this many characters, which a scenario file allows."""
_MOST_IDS_SHOWN = 12


@analysis
def space(
    scenario: Scenario,
    target: float | Sequence[float] | None = None,
    *,
    move: str | Sequence[str],
    by: str = "lateral",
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
    """Finds the smallest shift, in either direction, that brings the risk down to each target.

    Args:
        scenario: The flights and their errors, from `load` or `encounter`.
        target: The highest acceptable probability over the window, or several of them.
        move: The id of the aircraft that moves, or the ids of several that move as one block.
        by: The axis of the shift: `lateral` in nmi, `vertical` in ft, or `time` in minutes.
            `offset` moves a route parallel to itself, in nmi. `headway` sets the least gap in a
            flow, in minutes.
        zone: The zone whose risk counts; by default the scenario's first, or `conflict`.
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
            counts accidents for the zone `collision`, and entries for any other zone.

    Returns:
        A dataset over `target`. `value` is the size of the shift, in the unit of its axis. Its
        interval is from `lower` to `upper`, and `upper` is the safe end. `shift` has a sign, which
        is positive for right, up and later, and `direction` says it in words. `other_way` is the
        size of the smallest shift in the opposite direction. Beside them are `rate`, `status`,
        `outcome` and `message`. The variables with the prefix `curve_` give the risk against the
        signed shift, over `point`. The function `moved` gives the scenario after a shift.

    Raises:
        InputError: An argument cannot be used. The message names it.

    Examples:
        B is the second to reach the crossing, so a delay is the shorter remedy.

        >>> import atmrisk
        >>> scenario = atmrisk.load("scenarios/crossing.toml")
        >>> result = atmrisk.space(scenario, target=1e-8, move="B", by="time", seed=1)
        >>> print(result.outcome.item(), result.direction.item())
        solved later
    """
    arguments = dict(locals())
    options = Options.among(arguments)
    study = options.study()
    wanted, is_rate = targets.read_targets(target, rate)
    axis = find_axis(by)
    began = time.perf_counter()
    scope = options.scope(scenario)
    set_up = time.perf_counter() - began
    ids = _movers(scenario, move, axis, [flight.id for flight in scope.fleet.flights])
    chosen = leading_zone(scenario) if zone is None else scenario.zone(zone)
    warm_up_for(scope.fleet, study.moves_particles)
    began = time.perf_counter() - set_up
    whole = study.started_after_layout(set_up)
    study = before_the_band(whole, scenario)
    estimate = targets.estimator(study, "Spacing", is_rate)
    mover = _move_of(scope.fleet, ids, axis)
    # A lone flow meets itself only once it has a headway.
    paired = options.scope(mover.apply(scenario, 0.0)) if axis.name == "headway" else scope
    remarks = only_pairs(paired, "space moves flights apart")

    def risk(shift: float, precision: float) -> Result:
        with cut_off_at(study.end):
            there = options.scope(mover.apply(scenario, shift), [chosen])
            return estimate(there, chosen, precision)
        return Result.unfinished(math.inf if is_rate else 1.0, NO_TIME)

    # The risk that no shift changes can put a target out of reach.
    others = Result.exact(0.0)
    if axis.name == "headway":
        others = estimate(options.scope(mover.apply(scenario, math.nan)), chosen, ROUGH)
    elif pair is None and aircraft not in ids and not scope.fleet.is_mitigated:
        stay = (flight for flight in scenario.flights if flight.id not in ids)
        rest = options.scope(scenario.with_flights(stay, same_end=False))
        others = estimate(rest, chosen, ROUGH)
        if is_rate:
            others = scaled(others, rest.flight_hours / scope.flight_hours)

    backwards, forwards = _farthest(scenario, ids, axis)
    unmoved = risk(0.0, study.precision)
    scans = [
        Scan(_in_direction(risk, -1), axis, backwards, unmoved),
        Scan(_in_direction(risk, 1), axis, forwards, unmoved),
    ]
    rows = [_answer(scans, each, others, axis, study.precision, is_rate) for each in wanted]
    places = []
    for index, (answer, shift, other) in enumerate(rows):
        there = options.scope(mover.apply(scenario, shift)) if abs(shift) > 0 else scope
        if axis.name == "time" and abs(shift) > 0:
            answer = _unless_cut_off(answer, there.fleet, ids)
        answer, warnings = targets.with_grounds(
            answer, wanted[index], there, chosen, study, is_rate
        )
        if abs(other) > 0:
            opposite = options.scope(mover.apply(scenario, -math.copysign(other, shift)))
            if gaps_of(opposite).uncovered:
                other = math.nan
        if answer.outcome == targets.UNDECIDED:
            rows[index] = (answer, math.nan, math.nan)
        else:
            rows[index] = (answer, shift, other)
        remarks += warnings
        places.append((there, chosen))

    variables = targets.answer_variables([row[0] for row in rows])
    variables |= targets.curve_variables(_known_points(scans))
    shifts = [row[1] for row in rows]
    variables |= {
        "shift": shifts,
        "direction": [axis.directions[x > 0] if abs(x) > 0 else "" for x in shifts],
        "other_way": [row[2] for row in rows],
    }
    if axis.name == "headway":
        speed = max(course_of(scenario.flight(e), scope.fleet.surface).speed.max() for e in ids)
        variables["distance"] = [speed * answer.value for answer, *_ in rows]
        variables["distance_upper"] = [speed * answer.upper for answer, *_ in rows]
    variables |= top_encounters.rough_variables(scope, chosen, study)
    solved = [(each, shift) for each, shift in zip(wanted, shifts, strict=True) if abs(shift) > 0]
    if solved:
        _, shift_for_lowest = min(solved)
        after = mover.apply(scenario, shift_for_lowest)
        movers = after.with_flights(map(after.flight, ids))
        variables |= plan_values(scenario, movers.flying(), movers.window, "moved")
    variables["target"] = wanted
    result = dataset.described(
        SCHEMA, scenario, scope.fleet, variables, dict.fromkeys(remarks), answer_unit=axis.unit
    )
    recorded = options.subject | {"zone": chosen.model_dump()}
    recorded |= {"move": ids, "by": axis.name, "pivot": mover.pivot}
    recorded["target_is"] = targets.noun(is_rate)
    add_model_band(result, space, arguments, places, whole, 0)
    result.attrs |= dataset.run_attributes("space", study, time.perf_counter() - began, recorded)
    return result


def moved(result: xr.Dataset, target: float | None = None) -> Scenario:
    """Returns the new plans of `resolve`, or those of `space` after the shift for a target.

    Args:
        result: A result of either, as it was returned or as `load_result` reads it.
        target: One of the targets of `space`; by default the first.

    Returns:
        The scenario with its flights moved. The zone that was studied is its first, and its name
        tells of the shift.

    Raises:
        InputError: The result is of neither, or it has no shift for this target.

    Examples:
        >>> import atmrisk
        >>> scenario = atmrisk.load("scenarios/crossing.toml")
        >>> result = atmrisk.space(scenario, target=1e-8, move="B", by="time", seed=1)
        >>> delayed = atmrisk.moved(result, target=1e-8)
        >>> bool(delayed.flight("B").time[0] > scenario.flight("B").time[0])
        True
    """
    if result.attrs.get("kind") == "resolve":
        if target is not None:
            raise InputError("target: a result of resolve has only one; leave it out")
        scenario = from_record(result)
        name = f"{scenario.name} (resolved)"[:_LONGEST_NAME]
        return replace(scenario, name=name, sources=(), remarks=(), omissions=())
    if result.attrs.get("kind") != "space":
        raise InputError("moved takes a result of space or resolve")
    if target is not None and target not in result["target"]:
        raise InputError(f"target: {target!r} is none of {result['target'].values.tolist()}")
    row = result.isel(target=0) if target is None else result.sel(target=target)
    shift = float(row["shift"])
    if math.isnan(shift):
        raise InputError(f"target {float(row['target']):g}: {row['message'].item()}")
    options = json.loads(result.attrs["options"])
    scenario = from_record(result)
    axis = SHIFT_AXES[options["by"]]
    move = Move(options["move"], axis, options["pivot"])
    words = f"{', '.join(move.ids)} moved {abs(shift):.4g} {axis.unit} {row['direction'].item()}"
    zone = stored_zone(options["zone"])
    zones = (zone, *(each for each in scenario.zones if each.name != zone.name))
    name = f"{scenario.name} ({words.strip()})"[:_LONGEST_NAME]
    return replace(
        move.apply(scenario, shift), name=name, zones=zones, sources=(), remarks=(), omissions=()
    )


def _movers(
    scenario: Scenario, move: str | Sequence[str], axis: ShiftAxis, flying: Sequence[str]
) -> list[str]:
    """Returns the ids of the flights to move, and refuses a move that cannot be made."""
    names = [move] if isinstance(move, str) else move
    ids = [scenario.flight(name).id for name in dict.fromkeys(names)]
    if axis.name == "time" and scenario.has_flows:
        raise InputError("by: time cannot be changed, since a flow has no time")
    if axis.name == "headway" and not scenario.has_flows:
        raise InputError("by: headway cannot be changed, since only a flow, with per_hour, has one")
    # A headway parts a flow from itself, so it needs no flight that stays.
    can_move = set(ids) <= set(flying) if axis.name == "headway" else set(ids) < set(flying)
    if not ids or not can_move:
        listed = ", ".join(flying[:_MOST_IDS_SHOWN])
        if len(flying) > _MOST_IDS_SHOWN:
            listed += ", ..."
        raise InputError(
            "move: name one or more of the aircraft that are assessed, but not all of them; "
            f"they are {listed}"
        )
    return ids


def _move_of(fleet: Fleet, ids: list[str], axis: ShiftAxis) -> Move:
    """Returns the move of these flights.

    Sideways is across the first flight's track, where that is nearest to a flight that stays.
    """
    names = [flight.id for flight in fleet.flights]
    first = names.index(ids[0])
    staying = [index for index, name in enumerate(names) if name not in ids]
    nearest = nearest_to(fleet, [first], staying)
    time = np.array([nearest[0].time if nearest else fleet.tables.craft["start"][first]])
    x, y, track, _ = course_of(fleet.flights[first], fleet.surface).flown(fleet.surface, time)
    return Move(ids, axis, (float(x[0]), float(y[0]), float(track[0])))


def _in_direction(
    risk: Callable[[float, float], Result], sign: int
) -> Callable[[float, float], Result]:
    return lambda distance, precision: risk(sign * distance, precision)


def _known_points(scans: Sequence[Scan]) -> dict[float, Result]:
    """Returns the risks that the two scans have found, by signed shift."""
    points = {}
    for sign, scan in zip((-1, 1), scans, strict=True):
        for distance, point in scan.points.items():
            # Adding 0.0 turns -0.0 into 0.0.
            points[sign * distance + 0.0] = point
    return {shift: point for shift, point in points.items() if is_known(point)}


def _farthest(scenario: Scenario, ids: Sequence[str], axis: ShiftAxis) -> tuple[float, float]:
    """Returns the largest shifts to try, backwards and forwards.

    A shift in time leaves at least half of each flight's time in the window.
    """
    if axis.name == "headway":
        flows = (scenario.flight(name).flow for name in ids)
        return 0.0, min(_FULLEST * 60 / flow.per_hour for flow in flows if flow)
    if axis.name != "time":
        return axis.farthest, axis.farthest
    start, end = scenario.window
    flights = [scenario.flight(name) for name in ids]
    spans = [(max(flight.time[0], start), min(flight.end, end)) for flight in flights]
    middles = [0.5 * (first + last) for first, last in spans]
    earlier = min(middle - start for middle in middles)
    later = min(end - middle for middle in middles) if scenario.duration else math.inf
    return min(earlier, axis.farthest), min(later, axis.farthest)


def _answer(
    scans: Sequence[Scan],
    target: float,
    others: Result,
    axis: ShiftAxis,
    precision: float,
    is_rate: bool,
) -> tuple[Answer, float, float]:
    """Returns a target's answer, its signed shift, and the size of the least opposite shift.

    `scans` go backwards and forwards. `others` is the risk that no shift changes.
    """
    unmoved = scans[0].points[0.0]
    noun = targets.noun(is_rate)
    if not is_known(unmoved):
        return Answer.none(targets.UNDECIDED, targets.NO_TIME), math.nan, math.nan
    if unmoved.upper <= target and (reason := verdict(unmoved, target).reason):
        message = f"as planned the {noun} is {targets.in_words(unmoved)}, but {reason}"
        return Answer.none(targets.UNDECIDED, message, unmoved), math.nan, math.nan
    if unmoved.upper <= target:
        message = f"no move is needed: the {noun} is {targets.in_words(unmoved)}"
        status = Status.EXACT if unmoved.status is Status.EXACT else Status.CONVERGED
        return Answer(targets.MET, 0.0, 0.0, 0.0, status, message, level_of(unmoved)), 0.0, math.nan
    if verdict(others, target).value == NOT_MET:
        message = f"the pairs that do not change have a {noun} of {targets.in_words(others)} alone"
        return Answer.none(targets.OUT_OF_REACH, message, others), math.nan, math.nan

    crossings = [scan.first_crossing(target, precision) for scan in scans]
    values = [math.inf if c is None or math.isnan(c.value) else c.value for c in crossings]
    best = 1 if values[1] <= values[0] else 0
    if values[best] == math.inf:
        return _no_answer(scans, axis, target), math.nan, math.nan
    crossing = crossings[best]
    assert isinstance(crossing, Crossing)
    # A smaller shift may have been passed over for want of time, or on a doubtful estimate.
    nearer = (p for scan in scans for x, p in scan.points.items() if x < crossing.value)
    doubts = [crossing.doubt, *map(doubt_of, nearer)]
    if any(scan.cut_short for scan in scans):
        doubts.append(targets.NO_TIME)
    crossing = crossing._replace(doubt=next(filter(None, doubts), ""))
    answer = Answer.unless_doubted(crossing, axis.unit)
    opposite = crossings[1 - best]
    other = values[1 - best]
    if other == math.inf or (opposite and opposite.doubt):
        other = math.nan
    sign = 1 if best == 1 else -1
    return answer, sign * crossing.value, other


def _unless_cut_off(answer: Answer, after: Fleet, ids: Sequence[str]) -> Answer:
    """Marks an answer as unconverged if its shift pushes the encounter out of the window.

    Such a delay only hides the risk, and is no remedy.
    """
    moves = np.array([flight.id in ids for flight in after.flights])
    nearest = nearest_to(after, np.flatnonzero(moves).tolist(), np.flatnonzero(~moves).tolist())
    pairs = []
    if nearest:
        _, mover, stayer = nearest
        pairs.append((after.flights[mover].id, after.flights[stayer].id))
    for remark in caveats.cut_off(after, pairs):
        message = f"after this shift {remark.text}; lengthen it"
        return answer._replace(status=Status.UNCONVERGED, message=message)
    return answer


def _no_answer(scans: Sequence[Scan], axis: ShiftAxis, target: float) -> Answer:
    """Returns the answer for a target that neither scan has reached."""
    if any(scan.cut_short for scan in scans):
        return Answer.none(targets.UNDECIDED, targets.NO_TIME)
    ends = [scan.points[scan.farthest] for scan in scans]
    words = [
        f"{targets.in_words(end)} at {scan.farthest:.4g} {axis.unit} {direction}"
        for end, scan, direction in zip(ends, scans, axis.directions, strict=True)
        if direction
    ]
    message = (
        f"no shift in the range is shown to meet this target: it ends with {' and '.join(words)}"
    )
    sure = all(verdict(p, target).value == NOT_MET for scan in scans for p in scan.points.values())
    outcome = targets.OUT_OF_REACH if sure else targets.UNDECIDED
    return Answer.none(outcome, message, min(ends, key=level_of))
