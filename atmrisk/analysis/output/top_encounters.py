"""The few encounters that a report shows in full."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.error_models.sources import AXES
from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import Zone, smallest_first
from atmrisk.analysis.estimation.doubt import UNBELIEVABLE
from atmrisk.analysis.estimation.risk import Risk, estimate_risk
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.output import dataset
from atmrisk.analysis.search.curve import ROUGH
from atmrisk.engine import Result
from atmrisk.engine.running.clock import cut_off_at
from atmrisk.engine.running.parallel import child_seed
from atmrisk.schema import featured
from atmrisk.schema.declarations import Values
from atmrisk.simulation import illustrations
from atmrisk.simulation.approach import closest_approach, pass_at
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.illustrations import PATHS, STEPS, Entries, Envelope, Separation
from atmrisk.simulation.pairing import encounter_of

# These counts trade the detail of a report against its size and the time to make it.
_RANKED = 4
"""This many of the riskiest pairs are shown."""
_MOST = 6
"""At most this many pairs are shown, with the riskiest pair of each zone."""
_NEAREST = 2
"""Without any risk, this many of the nearest pairs are shown."""
_FEW_FLIGHTS = 12
"""Up to this many flights, each has its envelope of errors shown."""
_INSTANTS = 48
"""An envelope has this many times."""
_MOMENTS = 97
"""A curve of separation has this many times."""
_SAMPLES = 10_000
"""Unless the method is `auto`, the search for paths to show stops soon after this many samples."""

_AFTER = 15.0
"""A shifted pair is shown for this many minutes after the last entry."""

# A curve of separation goes on while the pair moves by this many times its least distance, and by
# at least this many nmi, but for at most this many minutes.
_MARGIN_DISTANCES = 3
_LEAST_MARGIN_NMI = 15
_MOST_MARGIN = 15

_STREAM = 2**22


class _TopEncounter(NamedTuple):
    pair: tuple[int, int]
    zone: Zone
    result: Result


class _View(NamedTuple):
    """A view is a pair as the figures show it. If whole flights shift, one has its likely shift."""

    fleet: Fleet
    pair: tuple[int, int]
    entries: Entries | None
    delays: tuple[float, float] | None = None


def rough_variables(scope: Scope, zone: Zone, study: Study) -> Values:
    """Returns the featured encounters of one rough assessment.

    It serves an analysis that keeps no estimates of pairs.
    """
    if scope.scenario.chain:
        return _variables(scope.fleet, [], [], [])
    seed = child_seed(study.seed, _STREAM)
    rough = replace(study.as_auto(), precision=ROUGH, detailed=_RANKED, seed=seed, progress=None)
    risk = estimate_risk(scope.fleet, [zone], rough, scope.focus)
    return top_encounter_variables(scope, [zone], risk, study)


def top_encounter_variables(
    scope: Scope, zones: Sequence[Zone], risk: Risk, study: Study
) -> Values:
    """Returns all that a report shows of the featured encounters.

    Given position reports or a chain there are none, since envelopes and paths would not know of
    those. Nor are there any if they would outlast the time limit.
    """
    fleet = scope.fleet
    if risk.candidates.filtered is None and not fleet.scenario.chain:
        with cut_off_at(study.end):
            top = _choose(fleet, zones, risk)
            found = {each.pair: _view(fleet, risk, each, study) for each in top}
            views = {
                pair: view
                for pair, view in found.items()
                if closest_approach(view.fleet, *view.pair)
            }
            top = [each for each in top if each.pair in views]
            shown = [one for pair in views for one in pair] + list(scope.focus)
            if len(fleet) <= _FEW_FLIGHTS:
                shown += range(len(fleet))
            return _variables(fleet, top, list(views.values()), list(dict.fromkeys(shown)))
    return _variables(fleet, [], [], [])


def _variables(
    fleet: Fleet, top: Sequence[_TopEncounter], views: Sequence[_View], shown: Sequence[int]
) -> Values:
    """Returns the values of these encounters, and the envelopes of the `shown` flights."""
    # A recorded pair may pass twice, and the pass that matters is the one nearest to its zone.
    zones = [
        each.zone if all(fleet.flights[one].is_recorded for one in each.pair) else None
        for each in top
    ]
    return {
        **_estimates(fleet, top),
        **_approaches(fleet, views, zones),
        **_convergence([each.result for each in top]),
        **_separations(views, zones),
        **_paths(fleet, views),
        **_envelopes(fleet, shown),
    }


def _choose(fleet: Fleet, zones: Sequence[Zone], risk: Risk) -> list[_TopEncounter]:
    """Returns the encounters to feature.

    They are the riskiest pairs, each with the smallest zone that it may enter, and the riskiest
    pair of each zone. A negligible risk is featured only if there is no other. Without any risk,
    the nearest pairs stand in.
    """
    order = smallest_first(zones)
    highest = max((each.probability for row in risk.pairs.values() for each in row), default=0)
    floor = UNBELIEVABLE if highest > UNBELIEVABLE else 0.0
    chosen = {}
    for pair in risk.ranked(zones)[:_RANKED]:
        if entered := [zone for zone in order if risk.pairs[pair][zone].probability > floor]:
            chosen[pair] = entered[0]
    if highest:
        for zone in order:
            top = max(risk.pairs, key=lambda pair: risk.pairs[pair][zone].probability)
            if risk.pairs[top][zone].probability > floor:
                chosen.setdefault(top, zone)
    elif not fleet.scenario.has_flows:
        approaches = {pair: closest_approach(fleet, *pair) for pair in risk.pairs}
        severity = {pair: found.severity for pair, found in approaches.items() if found}
        chosen = dict.fromkeys(sorted(severity, key=severity.__getitem__)[:_NEAREST], order[-1])
    return [_TopEncounter(p, zones[z], risk.pairs[p][z]) for p, z in chosen.items()][:_MOST]


def _view(fleet: Fleet, risk: Risk, top: _TopEncounter, study: Study) -> _View:
    """Draws paths on which the pair enters its zone, and returns the pair as it is shown."""
    (a, b), zone, result = top
    if not result.probability:
        return _View(fleet, (a, b), None)
    sampled = risk.candidates.fleet
    pair = risk.sampled.get((a, b), (a, b))
    bound = min(2 * result.upper, 1.0)
    if flows := risk.candidates.flows:
        bound /= flows.per_hour
    encounter = encounter_of(sampled, zone, *pair, rough_bound=bound)
    if not sampled.is_mitigated:
        row = int((risk.candidates.pairs == pair).all(axis=1).argmax())
        encounter = risk.candidates.encounter(list(risk.candidates.zones).index(zone), row)
    seed = child_seed(study.seed, _STREAM, a, b)
    samples = result.samples if study.is_auto else _SAMPLES
    entries = None
    with cut_off_at(study.deadline):
        entries = illustrations.entries_of(encounter, seed, samples, study.deadline)
    if entries is None or not sampled.reaches[list(pair)].any():
        return _View(fleet, (a, b), entries)

    # Each path is put on the clock of one plan, and if possible of one that does not shift.
    steady = 0 if sampled.reaches[pair[1]] else 1
    ends = entries.planned[:, :, -1]
    time = entries.time + (ends[:, steady] - entries.time[:, -1])[:, None]
    shifts = np.median(ends[:, [steady]] - ends, axis=0)
    planned = entries.planned + shifts[:, None]
    entries = Entries(time, entries.errors, planned, np.quantile(time[:, -1], [0.05, 0.5, 0.95]))
    flights = []
    for name, one, shift in zip("ab", pair, shifts, strict=True):
        flight = sampled.flights[one]
        errors = sampled.scenario.uncertainty_of(flight).model_copy(update={"timing": None})
        flights.append(replace(flight, id=name, time=flight.time + shift, uncertainty=errors))
    start = min(flight.time[0] for flight in flights)
    end = time.max() + _AFTER
    alone = Scenario("", tuple(flights), fleet.scenario.geodetic, start=start, duration=end - start)
    delays = [
        each.time[0] - fleet.flights[one].time[0] for each, one in zip(flights, (a, b), strict=True)
    ]
    return _View(Fleet(alone), (0, 1), entries, (delays[0], delays[1]))


def _approaches(fleet: Fleet, views: Sequence[_View], zones: Sequence[Zone | None]) -> Values:
    delays = np.reshape([each.delays or (0.0, 0.0) for each in views], (-1, 2))
    rows = [dataset.approach_values(fleet, [])]
    for each, zone in zip(views, zones, strict=True):
        rows.append(dataset.approach_values(each.fleet, [each.pair], zone))
    values = {f"encounter_{name}": np.concatenate([row[name] for row in rows]) for name in rows[0]}
    return values | {"encounter_delay": delays}


def _estimates(fleet: Fleet, top: Sequence[_TopEncounter]) -> Values:
    results = [each.result for each in top]
    labels = dataset.pair_values(fleet, [each.pair for each in top])
    labels |= dataset.zone_values([fleet.zone_among(each.zone, each.pair) for each in top])
    return {
        **{f"encounter_{name}": column for name, column in labels.items()},
        **dataset.estimates(featured.PROBABILITY, results),
        "encounter_samples": np.array([each.samples for each in results], int),
        "encounter_effective_hits": [each.effective_hits for each in results],
    }


def _convergence(results: Sequence[Result]) -> Values:
    """Returns the history of each estimate, padded with NaN to the length of the longest."""
    longest = max((len(each.history) for each in results), default=0)
    table = np.full((len(results), longest, 3), np.nan)
    for row, each in zip(table, results, strict=True):
        row[: len(each.history)] = np.reshape(each.history, (-1, 3))
    return {
        f"convergence_{name}": table[..., column]
        for column, name in enumerate(("samples", "probability", "relative_error"))
    }


def _separations(views: Sequence[_View], zones: Sequence[Zone | None]) -> Values:
    rows = []
    for (fleet, (a, b), found, _), zone in zip(views, zones, strict=True):
        times = _moments(fleet, a, b, found, zone)
        rows.append([times, *illustrations.separation_of(fleet, a, b, times)])
    table = np.reshape(rows, (-1, 5, _MOMENTS))
    return {
        f"separation_{name}": table[:, column]
        for column, name in enumerate(("time", *Separation._fields))
    }


def _moments(fleet: Fleet, a: int, b: int, entries: Entries | None, zone: Zone | None) -> Array:
    """Returns the times of a curve of separation, around the closest approach and the entries."""
    nearest = pass_at(fleet, a, b, zone) if zone else closest_approach(fleet, a, b)
    stretches = fleet.stretches(a, b)
    assert nearest is not None
    marked = [nearest.time, *(() if entries is None else entries.quantiles)]
    pace = abs(stretches["velocity"][stretches["end"] >= nearest.time][:1]).sum()
    distance = max(_MARGIN_DISTANCES * nearest.horizontal, _LEAST_MARGIN_NMI)
    margin = min(distance / max(pace, 1e-9), _MOST_MARGIN)
    first = max(min(marked) - margin, stretches["start"][0])
    last = min(max(marked) + margin, stretches["end"][-1])
    return np.sort(np.append(np.linspace(first, last, _MOMENTS - 1), nearest.time))


def _paths(fleet: Fleet, views: Sequence[_View]) -> Values:
    times = np.full((len(views), PATHS, STEPS), np.nan)
    quantiles = np.full((len(views), 3), np.nan)
    table = np.full((len(views), PATHS, 2, STEPS, 6), np.nan)
    for index, (shown, pair, found, delays) in enumerate(views):
        if found is not None:
            times[index] = found.time
            quantiles[index] = found.quantiles
            for side, aircraft in enumerate(pair):
                table[index, :, side] = _flown(shown, aircraft, found, side, not delays)
    values = {"path_time": times}
    for column, name in enumerate((*AXES, "x", "y", "altitude")):
        values[f"path_{name}"] = table[..., column].astype(np.float32)
    for column, name in enumerate(("early", "median", "late")):
        values[f"encounter_entry_{name}"] = quantiles[:, column]
    return values


def _flown(fleet: Fleet, aircraft: int, entries: Entries, side: int, with_lead: bool) -> Array:
    """Returns an aircraft's three departures from its plan and its place, by path and step.

    Being early is shown as being ahead, unless whole flights shift.
    """
    course = course_of(fleet.flights[aircraft], fleet.surface)
    time = entries.time.ravel()
    planned = entries.planned[:, side].ravel()
    ahead, right, above = entries.errors[:, side].reshape(-1, 3).T
    x, y, altitude = course.beside(fleet.surface, planned, ahead, right, above)
    speed = course.speed[np.searchsorted(course.start[1:], planned)] if with_lead else 0.0
    columns = ahead + speed * (planned - time), right, above, x, y, altitude
    return np.column_stack(columns).reshape(PATHS, STEPS, 6)


def _envelopes(fleet: Fleet, shown: Sequence[int]) -> Values:
    rows = []
    for aircraft in shown:
        start, end = fleet.craft[["start", "end"]][aircraft]
        if start < fleet.window[1]:
            end = min(end, fleet.window[1])
        times = np.linspace(start, end, _INSTANTS)
        rows.append([times, *illustrations.envelope_of(fleet, aircraft, times)])
    table = np.reshape(rows, (-1, 5, _INSTANTS))
    values: Values = {"envelope_flight": [fleet.flights[one].id for one in shown]}
    for column, name in enumerate(("time", *Envelope._fields)):
        values[f"envelope_{name}"] = table[:, column]
    return values
