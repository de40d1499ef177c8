"""`space`: the smallest shift of some aircraft that brings the risk down to a target."""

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
from atmrisk.airspace.zones import Zone, find_zone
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
from atmrisk.schema.kinds.space import SCHEMA
from atmrisk.simulation.approach import nearest_to
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.warm_up import warm_up_for

_FULLEST = 0.95
"""A headway is tried up to this share of the mean gap."""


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
    score: str | None = None,
    precision: float = 0.02,
    time_limit: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
    rate: float | Sequence[float] | None = None,
) -> xr.Dataset:
    """The smallest shift, either way, after which the zone's probability is at most each target.

    Args:
        target: One probability or several.
        rate: In its place, one rate per flight hour or several. For the zone `collision` it is of
            accidents, and else of entries.
        move: The aircraft that move, together.
        by: `lateral`, `vertical` or `time`; `offset` for a route parallel to itself; or `headway`
            for the least gap in a flow.
        zone: By default the scenario's first, or `conflict`.
        precision: Of the probability at each answer. The other arguments are those of `assess`.

    Returns:
        Over `target`: the size of the shift as `value`, with `lower` and `upper`, of which `upper`
        is the safe end; the signed `shift` and its `direction`; the smallest shift the
        `other_way`; `rate`, `status`, `outcome` and `message`. Over `point`: the risk against the
        signed shift, with the prefix `curve_`. `moved` gives the scenario after a shift.
    """
    arguments = dict(locals())
    options = Options.among(arguments)
    study = options.study()
    wanted, is_rate = targets.read_targets(target, rate)
    way = find_axis(by)
    scope = options.scope(scenario)
    ids = _movers(scenario, move, way, [flight.id for flight in scope.fleet.flights])
    chosen = leading_zone(scenario) if zone is None else find_zone(zone, scenario.zones)
    warm_up_for(scope.fleet, study.moves_particles)
    began = time.perf_counter()
    whole = study.started()
    study = before_the_band(whole, scenario)
    estimate = targets.estimator(study, "Spacing", is_rate)
    mover = _move_of(scope.fleet, ids, way)
    # A lone flow meets itself only once it has a headway.
    paired = options.scope(mover.apply(scenario, 0.0)) if way.name == "headway" else scope
    remarks = only_pairs(paired, "space moves flights apart")

    def risk(shift: float, precision: float) -> Result:
        return estimate(options.scope(mover.apply(scenario, shift)), chosen, precision)

    others = Result.exact(0.0)
    if way.name == "headway":
        others = estimate(options.scope(mover.apply(scenario, math.nan)), chosen, ROUGH)
    elif pair is None and aircraft not in ids and not scope.fleet.is_mitigated:
        stay = (flight for flight in scenario.flights if flight.id not in ids)
        rest = options.scope(scenario.with_flights(stay, same_end=False))
        others = estimate(rest, chosen, ROUGH)
        others = scaled(others, rest.flight_hours / scope.flight_hours) if is_rate else others

    farthest = _farthest(scenario, ids, way)
    unmoved = risk(0.0, study.precision)
    scans = [Scan(_one_way(risk, sign), way, farthest[sign > 0], unmoved) for sign in (-1, 1)]
    rows = [_answer(scans, each, others, way, study.precision, is_rate) for each in wanted]
    places = []
    for index, (answer, shift, other) in enumerate(rows):
        there = options.scope(mover.apply(scenario, shift)) if abs(shift) > 0 else scope
        if way.name == "time" and abs(shift) > 0:
            answer = _unless_cut_off(answer, there.fleet, ids)
        answer, warnings = targets.with_grounds(
            answer, wanted[index], there, chosen, study, is_rate
        )
        if (
            abs(other) > 0
            and gaps_of(
                options.scope(mover.apply(scenario, -math.copysign(other, shift)))
            ).uncovered
        ):
            other = math.nan
        is_open = answer.outcome == targets.UNDECIDED
        rows[index] = (answer, math.nan, math.nan) if is_open else (answer, shift, other)
        remarks += warnings
        places.append((there, chosen))
    points = {
        sign * x + 0.0: p
        for sign, scan in zip((-1, 1), scans, strict=True)
        for x, p in scan.points.items()
    }

    variables = targets.answer_variables([row[0] for row in rows])
    variables |= targets.curve_variables({x: p for x, p in points.items() if is_known(p)})
    shifts = [row[1] for row in rows]
    variables |= {
        "shift": shifts,
        "direction": [way.directions[x > 0] if abs(x) > 0 else "" for x in shifts],
        "other_way": [row[2] for row in rows],
    }
    variables |= top_encounters.rough_variables(scope, chosen, study)
    if solved := [(p, shift) for p, shift in zip(wanted, shifts, strict=True) if abs(shift) > 0]:
        after = mover.apply(scenario, min(solved)[1])
        movers = after.with_flights(map(after.flight, ids))
        variables |= plan_values(scenario, movers.flying(), movers.window, "moved")
    variables["target"] = wanted
    result = dataset.described(
        SCHEMA, scenario, scope.fleet, variables, dict.fromkeys(remarks), answer_unit=way.unit
    )
    recorded = options.subject | {"zone": chosen.model_dump()}
    recorded |= {"move": ids, "by": way.name, "pivot": mover.pivot}
    recorded["target_is"] = targets.noun(is_rate)
    add_model_band(result, space, arguments, places, whole, 0)
    result.attrs |= dataset.run_attributes("space", study, time.perf_counter() - began, recorded)
    return result


def moved(result: xr.Dataset, target: float | None = None) -> Scenario:
    """The scenario of a result of `space`, after the shift for a target; by default the first."""
    if result.attrs.get("kind") != "space":
        raise InputError("moved takes a result of space")
    if target is not None and target not in result["target"]:
        raise InputError(f"target: {target!r} is none of {result['target'].values.tolist()}")
    row = result.isel(target=0) if target is None else result.sel(target=target)
    if math.isnan(shift := float(row["shift"])):
        raise InputError(f"target {float(row['target']):g}: {row['message'].item()}")
    options = json.loads(result.attrs["options"])
    scenario = from_record(result)
    move = Move(options["move"], SHIFT_AXES[options["by"]], options["pivot"])
    words = (
        f"{', '.join(move.ids)} moved {abs(shift):.4g} {move.way.unit} {row['direction'].item()}"
    )
    zone = Zone(**options["zone"])
    zones = (zone, *(each for each in scenario.zones if each.name != zone.name))
    name = f"{scenario.name} ({words.strip()})"[:200]
    return replace(
        move.apply(scenario, shift), name=name, zones=zones, sources=(), remarks=(), omissions=()
    )


def _movers(
    scenario: Scenario, move: str | Sequence[str], way: ShiftAxis, flying: Sequence[str]
) -> list[str]:
    ids = [
        scenario.flight(name).id
        for name in dict.fromkeys([move] if isinstance(move, str) else move)
    ]
    if way.name == ("time" if scenario.has_flows else "headway"):
        kinds = (
            "a flow has no time" if scenario.has_flows else "only a flow, with per_hour, has one"
        )
        raise InputError(f"by: {way.name} cannot be changed, since {kinds}")
    if not ids or not (
        set(ids) <= set(flying) if way.name == "headway" else set(ids) < set(flying)
    ):
        raise InputError(
            f"move: name one or more of the aircraft that are assessed, but not all of them; "
            f"they are {', '.join(flying[:12])}" + ", ..." * (len(flying) > 12)
        )
    return ids


def _move_of(fleet: Fleet, ids: list[str], way: ShiftAxis) -> Move:
    """Sideways is across the first flight's track, where it is nearest to one that stays."""
    names = [flight.id for flight in fleet.flights]
    own = names.index(ids[0])
    nearest = nearest_to(
        fleet, [own], [other for other, name in enumerate(names) if name not in ids]
    )
    time = np.array([nearest[0].time if nearest else fleet.tables.craft["start"][own]])
    x, y, track, _ = course_of(fleet.flights[own], fleet.surface).flown(fleet.surface, time)
    return Move(ids, way, (float(x[0]), float(y[0]), float(track[0])))


def _one_way(risk: Callable[[float, float], Result], sign: int) -> Callable[[float, float], Result]:
    return lambda distance, precision: risk(sign * distance, precision)


def _farthest(scenario: Scenario, ids: Sequence[str], way: ShiftAxis) -> tuple[float, float]:
    """Backwards and forwards. A flight keeps at least half of its time in the window."""
    if way.name == "headway":
        flows = (scenario.flight(name).flow for name in ids)
        return 0.0, min(_FULLEST * 60 / flow.per_hour for flow in flows if flow)
    if way.name != "time":
        return way.farthest, way.farthest
    start, end = scenario.window
    flights = [scenario.flight(name) for name in ids]
    spans = [(max(f.time[0], start), min(f.end, end)) for f in flights]
    earlier = min(0.5 * (first + last) - start for first, last in spans)
    later = min(end - 0.5 * (first + last) for first, last in spans)
    return min(earlier, way.farthest), min(later if scenario.duration else math.inf, way.farthest)


def _answer(
    scans: Sequence[Scan],
    target: float,
    others: Result,
    way: ShiftAxis,
    precision: float,
    is_rate: bool,
) -> tuple[Answer, float, float]:
    """With the signed shift, and the size of the smallest shift the other way."""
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
    best = int(values[1] <= values[0])
    if values[best] == math.inf:
        return _no_answer(scans, way, target), math.nan, math.nan
    crossing = crossings[best]
    assert isinstance(crossing, Crossing)
    # A smaller shift may have been passed over for want of time, or on a doubtful estimate.
    nearer = (p for scan in scans for x, p in scan.points.items() if x < crossing.value)
    doubts = [
        crossing.doubt,
        *map(doubt_of, nearer),
        *(targets.NO_TIME * s.cut_short for s in scans),
    ]
    crossing = crossing._replace(doubt=next(filter(None, doubts), ""))
    answer = Answer.unless_doubted(crossing, way.unit)
    opposite = crossings[1 - best]
    other = math.inf if opposite and opposite.doubt else values[1 - best]
    return answer, (2 * best - 1) * crossing.value, other if other < math.inf else math.nan


def _unless_cut_off(answer: Answer, after: Fleet, ids: Sequence[str]) -> Answer:
    """A delay that only pushes the encounter out of the window is no remedy."""
    moves = np.array([flight.id in ids for flight in after.flights])
    nearest = nearest_to(after, np.flatnonzero(moves).tolist(), np.flatnonzero(~moves).tolist())
    pairs = [(after.flights[nearest[1]].id, after.flights[nearest[2]].id)] if nearest else []
    for remark in caveats.cut_off(after, pairs):
        message = f"after this shift {remark.text}; lengthen it"
        return answer._replace(status=Status.UNCONVERGED, message=message)
    return answer


def _no_answer(scans: Sequence[Scan], way: ShiftAxis, target: float) -> Answer:
    if any(scan.cut_short for scan in scans):
        return Answer.none(targets.UNDECIDED, targets.NO_TIME)
    ends = [scan.points[scan.farthest] for scan in scans]
    words = [
        f"{targets.in_words(end)} at {scan.farthest:.4g} {way.unit} {direction}"
        for end, scan, direction in zip(ends, scans, way.directions, strict=True)
        if direction
    ]
    message = (
        f"no shift in the range is shown to meet this target: it ends with {' and '.join(words)}"
    )
    sure = all(verdict(p, target).value == NOT_MET for scan in scans for p in scan.points.values())
    outcome = targets.OUT_OF_REACH if sure else targets.UNDECIDED
    return Answer.none(outcome, message, min(ends, key=level_of))
