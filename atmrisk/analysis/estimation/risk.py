"""The probabilities of a fleet's pairs, of its aircraft and of the whole, for several zones."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from atmrisk.airspace.zones import Zone, smallest_first
from atmrisk.analysis.estimation.candidates import FEW_AIRCRAFT, Candidates, find_candidates
from atmrisk.analysis.estimation.corrections import estimate_all_pairs
from atmrisk.analysis.estimation.flows import DIMENSIONS, dimensions_of, in_an_hour
from atmrisk.analysis.estimation.ordering import in_order, nest, nestings
from atmrisk.analysis.estimation.polls import Polled
from atmrisk.analysis.estimation.sums import PairEstimates, scaled
from atmrisk.analysis.estimation.unions import estimate_unions
from atmrisk.analysis.execution.study import Study
from atmrisk.engine import Result
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.flows import Flows
from atmrisk.simulation.runtime.records import Table


@dataclass(frozen=True)
class Risk:
    """Every innermost list is by zone."""

    whole: list[Result]
    expected_pairs: list[Result]
    aircraft: dict[int, list[Result]]
    pairs: dict[tuple[int, int], list[Result]]
    unlisted: list[float]
    """A bound on all pairs that are not in `pairs`."""
    candidates: Candidates
    sampled: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    """For two flows, the pair of the candidates' fleet that stands for them."""
    dimensions: list[list[Result]] = field(default_factory=list)
    """For flows, the parts of `expected_pairs`."""
    polls: dict[int, dict[tuple[int, int], float]] = field(default_factory=dict)
    """For a zone whose pairs were polled, what each listed pair adds to `expected_pairs`."""

    def share(self, pair: tuple[int, int], zone: int) -> float:
        """These add up to `expected_pairs`, even if some pairs stand for others."""
        return self.polls[zone][pair] if zone in self.polls else self.pairs[pair][zone].probability

    def ranked(self, zones: Sequence[Zone]) -> list[tuple[int, int]]:
        """Pairs by the smallest zone, then by the next. Where one is only bounded it comes last."""
        order = smallest_first(zones)

        def rank(results: list[Result]) -> list[float]:
            return [-results[z].probability for z in order] + [-results[order[0]].upper]

        return sorted(self.pairs, key=lambda pair: rank(self.pairs[pair]))


def estimate_risk(
    fleet: Fleet, zones: Sequence[Zone], study: Study, focus: int | None = None
) -> Risk:
    """Of all pairs, or of those of the aircraft `focus`."""
    return risk_of(find_candidates(fleet, zones, focus, study.workers), study, focus)


def risk_of(candidates: Candidates, study: Study, focus: int | None) -> Risk:
    fleet, zones = candidates.fleet, candidates.zones
    estimates = estimate_all_pairs(candidates, study)
    if candidates.flows:
        return _of_flows(candidates, candidates.flows, estimates, study.precision, focus)
    everything = np.arange(len(candidates.pairs))
    groups = _pairs_by_aircraft(candidates.pairs, len(fleet)) if focus is None else []
    unions = estimate_unions(candidates, estimates, [everything, *groups], study)
    whole, *by_aircraft = (list(results) for results in zip(*unions, strict=True))
    aircraft = dict(enumerate(by_aircraft)) if focus is None else {focus: list(whole)}

    listed = everything if len(fleet) <= FEW_AIRCRAFT else _estimated(estimates)
    names = dict(zip(listed.tolist(), map(tuple, candidates.pairs[listed].tolist()), strict=True))
    risk = Risk(
        whole,
        [each.add_up(everything, study.precision) for each in estimates],
        aircraft,
        {name: [each[pair] for each in estimates] for pair, name in names.items()},
        [np.delete(each.bounds, listed).sum() + each.screened_out for each in estimates],
        candidates,
        polls={
            zone: {name: each.stands_for(pair) for pair, name in names.items()}
            for zone, each in enumerate(estimates)
            if isinstance(each, Polled)
        },
    )
    _put_in_order(risk, zones)
    return risk


def estimate_whole(fleet: Fleet, zone: Zone, study: Study, focus: int | None = None) -> Result:
    """Only `Risk.whole`, with no effort spent on the figures of single pairs and aircraft."""
    return totals_of(find_candidates(fleet, [zone], focus, study.workers), study)[0]


def totals_of(candidates: Candidates, study: Study) -> tuple[Result, Result]:
    """`Risk.whole` and `Risk.expected_pairs`, for candidates of one zone."""
    study, everything = replace(study, detailed=0), np.arange(len(candidates.pairs))
    estimates = estimate_all_pairs(candidates, study)
    pairs = estimates[0].add_up(everything, study.precision)
    if flows := candidates.flows:
        return in_an_hour(pairs, flows), scaled(pairs, flows.per_hour)
    return estimate_unions(candidates, estimates, [everything], study)[0][0], pairs


def estimate_entries(fleet: Fleet, zone: Zone, study: Study, focus: int | None = None) -> Result:
    """Only `Risk.expected_pairs`."""
    candidates = find_candidates(fleet, [zone], focus, study.workers)
    (pairs,) = estimate_all_pairs(candidates, replace(study, detailed=0))
    found = pairs.add_up(range(len(candidates.pairs)), study.precision)
    return scaled(found, candidates.flows.per_hour) if candidates.flows else found


def _of_flows(
    candidates: Candidates,
    flows: Flows,
    estimates: Sequence[PairEstimates],
    precision: float,
    focus: int | None,
) -> Risk:
    """Counts are of an hour, and probabilities are of any meeting in an hour."""
    owners, zones = flows.owners[flows.pairs], candidates.zones
    names = [(a, b) for a, b in owners.tolist()]

    def sums(chosen: Sequence[Table]) -> list[Result]:
        rows = zip(estimates, chosen, strict=True)
        return [each.add_up(np.flatnonzero(mask), precision) for each, mask in rows]

    whole, kinds = sums([owners[:, 0] >= 0] * len(zones)), [dimensions_of(flows, z) for z in zones]
    studied = range(flows.owners.max() + 1) if focus is None else [focus]
    risk = Risk(
        list(whole),
        whole,
        {one: sums([(owners == one).any(axis=1)] * len(zones)) for one in studied},
        {name: [each[pair] for each in estimates] for pair, name in enumerate(names)},
        [0.0] * len(zones),
        candidates,
        {name: (a, b) for name, (a, b) in zip(names, flows.pairs.tolist(), strict=True)},
        [sums([kind == index for kind in kinds]) for index in range(len(DIMENSIONS))],
    )
    _put_in_order(risk, zones)
    for row in (risk.whole, *risk.aircraft.values(), *risk.pairs.values()):
        row[:] = [in_an_hour(each, flows) for each in row]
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
