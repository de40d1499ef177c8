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
from atmrisk.analysis.estimation.risk import Risk, estimate_risk
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.output import dataset
from atmrisk.analysis.search.curve import ROUGH
from atmrisk.engine import Result
from atmrisk.engine.running.parallel import child_seed
from atmrisk.schema import featured
from atmrisk.schema.declarations import Values
from atmrisk.simulation import illustrations
from atmrisk.simulation.approach import closest_approach
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.illustrations import PATHS, STEPS, Entries, Envelope, Separation
from atmrisk.simulation.pairing import encounter_of

_RANKED = 4
_MOST = 6
_FEW_FLIGHTS = 12
_INSTANTS = 48
_MOMENTS = 97
_AFTER = 15.0
"""Minutes after the last entry, for which a shifted pair is shown."""
_STREAM = 2**22


class _TopEncounter(NamedTuple):
    pair: tuple[int, int]
    zone: Zone
    result: Result


class _View(NamedTuple):
    """A pair as the figures show it. If whole flights shift, one has its likely shift."""

    fleet: Fleet
    pair: tuple[int, int]
    entries: Entries | None
    delays: tuple[float, float] | None = None


def rough_variables(scope: Scope, zone: Zone, study: Study) -> Values:
    """For an analysis that keeps no pairs of its own: they come from one rough assessment."""
    seed = child_seed(study.seed, _STREAM)
    rough = replace(study.as_auto(), precision=ROUGH, detailed=_RANKED, seed=seed, progress=None)
    risk = estimate_risk(scope.fleet, [zone], rough, scope.focus)
    return top_encounter_variables(scope, [zone], risk, study)


def top_encounter_variables(
    scope: Scope, zones: Sequence[Zone], risk: Risk, study: Study
) -> Values:
    """Given reports there are none, since envelopes and paths would not know of those."""
    fleet = scope.fleet
    is_filtered = risk.candidates.filtered is not None
    top = [] if is_filtered else _choose(fleet, zones, risk)
    found = {each.pair: _view(fleet, risk, each, study) for each in top}
    top = [each for each in top if closest_approach(found[each.pair].fleet, *found[each.pair].pair)]
    views = [found[each.pair] for each in top]
    pairs = [each.pair for each in top]
    shown = [one for pair in pairs for one in pair] + list(scope.focus)
    shown += range(len(fleet) if len(fleet) <= _FEW_FLIGHTS else 0)
    return {
        **_estimates(fleet, top),
        **_approaches(fleet, views),
        **_convergence([each.result for each in top]),
        **_separations(views),
        **_paths(fleet, views),
        **_envelopes(fleet, [] if is_filtered else list(dict.fromkeys(shown))),
    }


def _choose(fleet: Fleet, zones: Sequence[Zone], risk: Risk) -> list[_TopEncounter]:
    """The top pairs, each with the smallest zone that it may enter, and each zone's own top pair.

    Without any risk, the nearest pairs stand in.
    """
    order = smallest_first(zones)
    chosen = {}
    for pair in risk.ranked(zones)[:_RANKED]:
        if entered := [zone for zone in order if risk.pairs[pair][zone].probability]:
            chosen[pair] = entered[0]
    for zone in order if chosen else ():
        top = max(risk.pairs, key=lambda pair: risk.pairs[pair][zone].probability)
        if risk.pairs[top][zone].probability:
            chosen.setdefault(top, zone)
    if not chosen and not fleet.scenario.has_flows:
        approaches = {pair: closest_approach(fleet, *pair) for pair in risk.pairs}
        severity = {pair: found.severity for pair, found in approaches.items() if found}
        chosen = dict.fromkeys(sorted(severity, key=severity.__getitem__)[:2], order[-1])
    return [_TopEncounter(p, zones[z], risk.pairs[p][z]) for p, z in chosen.items()][:_MOST]


def _view(fleet: Fleet, risk: Risk, top: _TopEncounter, study: Study) -> _View:
    (a, b), zone, result = top
    if not result.probability:
        return _View(fleet, (a, b), None)
    sampled = risk.candidates.fleet
    pair = risk.sampled.get((a, b), (a, b))
    bound = min(2 * result.upper, 1.0) / (flows.per_hour if (flows := risk.candidates.flows) else 1)
    encounter = encounter_of(sampled, zone, *pair, rough_bound=bound)
    if not sampled.is_mitigated:
        row = int((risk.candidates.pairs == pair).all(axis=1).argmax())
        encounter = risk.candidates.encounter(list(risk.candidates.zones).index(zone), row)
    seed = child_seed(study.seed, _STREAM, a, b)
    samples = result.samples if study.is_auto else 10_000
    entries = illustrations.entries_of(encounter, seed, samples, study.deadline)
    if entries is None or not sampled.reaches[list(pair)].any():
        return _View(fleet, (a, b), entries)

    # Each path is put on the clock of one plan, and if possible of one that does not shift.
    steady = int(not sampled.reaches[pair[1]])
    ends = entries.planned[:, :, -1]
    time = entries.time + (ends[:, steady] - entries.time[:, -1])[:, None]
    shifts = np.median(ends[:, [steady]] - ends, axis=0)
    planned = entries.planned + shifts[:, None]
    entries = Entries(time, entries.errors, planned, np.quantile(time[:, -1], [0.05, 0.5, 0.95]))
    flights = tuple(
        replace(
            flight := sampled.flights[one],
            id=name,
            time=flight.time + shift,
            uncertainty=sampled.scenario.uncertainty_of(flight).model_copy(update={"timing": None}),
        )
        for name, one, shift in zip("ab", pair, shifts, strict=True)
    )
    start, end = min(flight.time[0] for flight in flights), time.max() + _AFTER
    alone = Scenario("", flights, fleet.scenario.geodetic, start=start, duration=end - start)
    delays = [
        each.time[0] - fleet.flights[one].time[0] for each, one in zip(flights, (a, b), strict=True)
    ]
    return _View(Fleet(alone), (0, 1), entries, (delays[0], delays[1]))


def _approaches(fleet: Fleet, views: Sequence[_View]) -> Values:
    delays = np.reshape([each.delays or (0.0, 0.0) for each in views], (-1, 2))
    rows = [dataset.approach_values(fleet, [])]
    rows += [dataset.approach_values(each.fleet, [each.pair]) for each in views]
    values = {f"encounter_{name}": np.concatenate([row[name] for row in rows]) for name in rows[0]}
    return values | {"encounter_delay": delays}


def _estimates(fleet: Fleet, top: Sequence[_TopEncounter]) -> Values:
    results = [each.result for each in top]
    labels = dataset.pair_values(fleet, [each.pair for each in top])
    labels |= dataset.zone_values([each.zone for each in top])
    return {
        **{f"encounter_{name}": column for name, column in labels.items()},
        **dataset.estimates(featured.PROBABILITY, results),
        "encounter_samples": np.array([each.samples for each in results], int),
        "encounter_effective_hits": [each.effective_hits for each in results],
    }


def _convergence(results: Sequence[Result]) -> Values:
    longest = max((len(each.history) for each in results), default=0)
    table = np.full((len(results), longest, 3), np.nan)
    for row, each in zip(table, results, strict=True):
        row[: len(each.history)] = np.reshape(each.history, (-1, 3))
    return {
        f"convergence_{name}": table[..., column]
        for column, name in enumerate(("samples", "probability", "relative_error"))
    }


def _separations(views: Sequence[_View]) -> Values:
    rows = []
    for fleet, (a, b), found, _ in views:
        times = _moments(fleet, a, b, found)
        rows.append([times, *illustrations.separation_of(fleet, a, b, times)])
    table = np.reshape(rows, (-1, 5, _MOMENTS))
    return {
        f"separation_{name}": table[:, column]
        for column, name in enumerate(("time", *Separation._fields))
    }


def _moments(fleet: Fleet, a: int, b: int, entries: Entries | None) -> Array:
    """Times around the closest approach and the entries, in which the pair closes by some miles."""
    nearest = closest_approach(fleet, a, b)
    stretches = fleet.stretches(a, b)
    assert nearest is not None
    marked = [nearest.time, *(() if entries is None else entries.quantiles)]
    pace = abs(stretches["velocity"][stretches["end"] >= nearest.time][:1]).sum()
    margin = min(max(3 * nearest.horizontal, 15) / max(pace, 1e-9), 15)
    first = max(min(marked) - margin, stretches["start"][0])
    last = min(max(marked) + margin, stretches["end"][-1])
    return np.sort(np.append(np.linspace(first, last, _MOMENTS - 1), nearest.time))


def _paths(fleet: Fleet, views: Sequence[_View]) -> Values:
    times = np.full((len(views), PATHS, STEPS), np.nan)
    quantiles = np.full((len(views), 3), np.nan)
    table = np.full((len(views), PATHS, 2, STEPS, 6), np.nan)
    for index, (own, pair, found, delays) in enumerate(views):
        if found is not None:
            times[index] = found.time
            quantiles[index] = found.quantiles
            for side, aircraft in enumerate(pair):
                table[index, :, side] = _flown(own, aircraft, found, side, not delays)
    values = {"path_time": times}
    for column, name in enumerate((*AXES, "x", "y", "altitude")):
        values[f"path_{name}"] = table[..., column].astype(np.float32)
    for column, name in enumerate(("early", "median", "late")):
        values[f"encounter_entry_{name}"] = quantiles[:, column]
    return values


def _flown(fleet: Fleet, aircraft: int, entries: Entries, side: int, with_lead: bool) -> Array:
    """By path and step: the three departures from the plan, and the place.

    Being early is shown as being ahead, unless whole flights shift.
    """
    course = course_of(fleet.flights[aircraft], fleet.surface)
    time = entries.time.ravel()
    planned = entries.planned[:, side].ravel()
    ahead, right, above = entries.errors[:, side].reshape(-1, 3).T
    x, y, altitude = course.beside(fleet.surface, planned, ahead, right, above)
    speed = course.speed[np.searchsorted(course.start[1:], planned)]
    columns = ahead + with_lead * speed * (planned - time), right, above, x, y, altitude
    return np.column_stack(columns).reshape(PATHS, STEPS, 6)


def _envelopes(fleet: Fleet, shown: Sequence[int]) -> Values:
    rows = []
    for aircraft in shown:
        start, end = fleet.craft[["start", "end"]][aircraft]
        end = min(end, fleet.window[1]) if start < fleet.window[1] else end
        times = np.linspace(start, end, _INSTANTS)
        rows.append([times, *illustrations.envelope_of(fleet, aircraft, times)])
    table = np.reshape(rows, (-1, 5, _INSTANTS))
    values: Values = {"envelope_flight": [fleet.flights[one].id for one in shown]}
    for column, name in enumerate(("time", *Envelope._fields)):
        values[f"envelope_{name}"] = table[:, column]
    return values
