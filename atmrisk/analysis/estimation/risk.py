"""The probabilities of a fleet's pairs, of its aircraft and of the whole, for several zones."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.zones import Zone, smallest_first
from atmrisk.analysis.estimation.candidates import FEW_AIRCRAFT, Candidates, find_candidates
from atmrisk.analysis.estimation.flows import DIMENSIONS, dimensions_of, in_an_hour
from atmrisk.analysis.estimation.ordering import in_order, nest, nestings
from atmrisk.analysis.estimation.pair_estimates import PairEstimates
from atmrisk.analysis.estimation.sums import add_up, scaled
from atmrisk.analysis.estimation.traffic import estimate_all_pairs
from atmrisk.analysis.estimation.unions import estimate_unions
from atmrisk.analysis.execution.study import Study
from atmrisk.engine import Result
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.flows import Flows
from atmrisk.simulation.focus import Focus, studied_in
from atmrisk.simulation.runtime.records import Table


class Sums(NamedTuple):
    """What some pairs add up to, in one zone."""

    expected_pairs: Result
    involved: Result
    """The expected count of studied aircraft in the pairs that enter. Each has an accident in a
    collision."""


@dataclass(frozen=True)
class Risk:
    """Every innermost list is by zone."""

    whole: list[Result]
    expected_pairs: list[Result]
    involved: list[Result]
    aircraft: dict[int, list[Result]]
    pairs: dict[tuple[int, int], list[Result]]
    unlisted: list[float]
    """A bound on all pairs that are not in `pairs`."""
    candidates: Candidates
    sampled: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    """For two flows, the pair of the candidates' fleet that stands for them."""
    dimensions: list[list[Result]] = field(default_factory=list)
    """For flows, the parts of `expected_pairs`."""
    involved_by_dimension: list[list[Result]] = field(default_factory=list)
    polls: dict[int, dict[tuple[int, int], float]] = field(default_factory=dict)
    """For a zone whose pairs were polled, what each listed pair adds to `expected_pairs`."""

    def sums(self, zone: int) -> Sums:
        return Sums(self.expected_pairs[zone], self.involved[zone])

    def share(self, pair: tuple[int, int], zone: int) -> float:
        """These add up to `expected_pairs`, even if some pairs stand for others."""
        return self.polls[zone][pair] if zone in self.polls else self.pairs[pair][zone].probability

    def ranked(self, zones: Sequence[Zone]) -> list[tuple[int, int]]:
        """Pairs by the smallest zone, then by the next. Where one is only bounded it comes last."""
        order = smallest_first(zones)

        def rank(results: list[Result]) -> list[float]:
            return [-results[z].probability for z in order] + [-results[order[0]].upper]

        return sorted(self.pairs, key=lambda pair: rank(self.pairs[pair]))


def estimate_risk(fleet: Fleet, zones: Sequence[Zone], study: Study, focus: Focus = ()) -> Risk:
    return risk_of(find_candidates(fleet, zones, focus, study.workers), study)


def risk_of(candidates: Candidates, study: Study) -> Risk:
    fleet = candidates.fleet
    zones = candidates.zones
    focus = candidates.focus
    estimates = estimate_all_pairs(candidates, study)
    if candidates.flows:
        return _of_flows(candidates, candidates.flows, estimates, study.precision)
    everything = np.arange(len(candidates.pairs))
    groups = [] if focus else _pairs_by_aircraft(candidates.pairs, len(fleet))
    unions = estimate_unions(candidates, estimates, [everything, *groups], study)
    whole, *by_aircraft = (list(results) for results in zip(*unions, strict=True))
    aircraft = {one: list(whole) for one in focus} or dict(enumerate(by_aircraft))

    listed = everything if len(fleet) <= FEW_AIRCRAFT else _estimated(estimates)
    names = dict(zip(listed.tolist(), map(tuple, candidates.pairs[listed].tolist()), strict=True))
    risk = Risk(
        whole,
        [each.add_up(everything, study.precision) for each in estimates],
        [],
        aircraft,
        {name: [each[pair] for each in estimates] for pair, name in names.items()},
        [each.bound_without(listed) for each in estimates],
        candidates,
        polls={
            zone: {name: each.stands_for(pair) for pair, name in names.items()}
            for zone, each in enumerate(estimates)
            if each.is_polled
        },
    )
    _put_in_order(risk, zones)
    return replace(risk, involved=[scaled(each, len(focus) or 2) for each in risk.expected_pairs])


def estimate_whole(fleet: Fleet, zone: Zone, study: Study, focus: Focus = ()) -> Result:
    """Only `Risk.whole`, with no effort spent on the figures of single pairs and aircraft."""
    return totals_of(find_candidates(fleet, [zone], focus, study.workers), study)[0]


def totals_of(candidates: Candidates, study: Study) -> tuple[Result, Sums]:
    """`Risk.whole` and the sums, for candidates of one zone."""
    study = replace(study, detailed=0)
    everything = np.arange(len(candidates.pairs))
    estimates = estimate_all_pairs(candidates, study)
    sums = _sums(candidates, estimates[0], study.precision)
    if candidates.flows:
        return in_an_hour(sums.expected_pairs), sums
    return estimate_unions(candidates, estimates, [everything], study)[0][0], sums


def estimate_sums(candidates: Candidates, study: Study) -> Sums:
    """For candidates of one zone."""
    (estimates,) = estimate_all_pairs(candidates, replace(study, detailed=0))
    return _sums(candidates, estimates, study.precision)


def _sums(candidates: Candidates, estimates: PairEstimates, precision: float) -> Sums:
    everything = np.arange(len(candidates.pairs))
    pairs = estimates.add_up(everything, precision)
    if not (flows := candidates.flows):
        return Sums(pairs, scaled(pairs, len(candidates.focus) or 2))
    involved = _involved(candidates, flows, estimates, everything, precision)
    return Sums(scaled(pairs, flows.per_hour), involved)


def _involved(
    candidates: Candidates, flows: Flows, estimates: PairEstimates, pairs: Table, precision: float
) -> Result:
    """If one flow is studied, a pair within it has two studied aircraft, and any other has one."""
    counts = studied_in(flows.owners[flows.pairs[pairs]], candidates.focus)
    parts = []
    leftover = 0.0
    for count in np.unique(counts).tolist():
        own, rest = estimates.parts(pairs[counts == count])
        parts += [each.scaled(count) for each in own]
        leftover += count * rest
    return scaled(add_up(parts, leftover, precision), flows.per_hour)


def _of_flows(
    candidates: Candidates, flows: Flows, estimates: Sequence[PairEstimates], precision: float
) -> Risk:
    """Counts are of an hour, and probabilities are of any meeting in an hour."""
    owners = flows.owners[flows.pairs]
    zones = candidates.zones
    names = [(a, b) for a, b in owners.tolist()]

    def sums(chosen: Sequence[Table]) -> list[Result]:
        rows = zip(estimates, chosen, strict=True)
        return [each.add_up(np.flatnonzero(mask), precision) for each, mask in rows]

    def involved(chosen: Sequence[Table]) -> list[Result]:
        rows = zip(estimates, map(np.flatnonzero, chosen), strict=True)
        return [_involved(candidates, flows, *row, precision) for row in rows]

    everything = [np.ones(len(owners), bool)] * len(zones)
    kinds = [dimensions_of(flows, zone) for zone in zones]
    by_dimension = [[kind == index for kind in kinds] for index in range(len(DIMENSIONS))]
    whole = sums(everything)
    studied = candidates.focus or range(len(flows.rates))
    risk = Risk(
        list(whole),
        whole,
        involved(everything),
        {one: sums([(owners == one).any(axis=1)] * len(zones)) for one in studied},
        {name: [each[pair] for each in estimates] for pair, name in enumerate(names)},
        [0.0] * len(zones),
        candidates,
        {name: (a, b) for name, (a, b) in zip(names, flows.pairs.tolist(), strict=True)},
        list(map(sums, by_dimension)),
        list(map(involved, by_dimension)),
    )
    _put_in_order(risk, zones)
    nest(risk.involved, nestings(zones))
    for row in (risk.whole, *risk.aircraft.values(), *risk.pairs.values()):
        row[:] = [in_an_hour(scaled(each, flows.per_hour)) for each in row]
    for row in (risk.expected_pairs, *risk.dimensions):
        row[:] = [scaled(each, flows.per_hour) for each in row]
    return risk


def _pairs_by_aircraft(pairs: Table, count: int) -> list[Table]:
    order = np.argsort(pairs.ravel(), kind="stable")
    return np.split(order // 2, np.cumsum(np.bincount(pairs.ravel(), minlength=count))[:-1])


def _estimated(estimates: Sequence[PairEstimates]) -> Table:
    return np.array(sorted({pair for each in estimates for pair in each.listed}), dtype=int)


def _put_in_order(risk: Risk, zones: Sequence[Zone]) -> None:
    nested = nestings(zones)

    def include(parts: list[Result], wholes: list[Result]) -> None:
        for zone in range(len(zones)):
            parts[zone], wholes[zone] = in_order(parts[zone], wholes[zone])

    for pair, results in risk.pairs.items():
        nest(results, nested)
        for aircraft in pair:
            include(results, risk.aircraft.get(aircraft, risk.whole))
    for results in risk.aircraft.values():
        nest(results, nested)
        include(results, risk.whole)
    nest(risk.whole, nested)
    include(list(risk.whole), risk.expected_pairs)
    nest(risk.expected_pairs, nested)
