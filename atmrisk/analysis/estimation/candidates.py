"""Finds the pairs that are worth a look, and gives each an upper bound for every zone.

Nothing is sampled here. *Screening* drops the pairs and times at which two aircraft stay many
deviations apart, and keeps one bound on all that it has dropped. Each pair that is left, a
*candidate*, gets the tail bound of `docs/theory/tail-bound.md`. The bounds decide which pairs are
simulated, and stand in for those that are not.

With a mitigation, a manoeuvre can bring a pair into a zone that it would have missed. The bound of
such a pair is raised, as "The bound" in `docs/theory/mitigated-risk.md` derives.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.ordering import nestings
from atmrisk.engine.result import TINY
from atmrisk.engine.running.caching import cached_property
from atmrisk.engine.running.clock import Deadline, cut_off_at
from atmrisk.engine.running.parallel import in_threads
from atmrisk.simulation.alerts.chains import (
    Alerts,
    Company,
    alerts_of,
    alerts_of_flows,
    company_of,
    company_of_flows,
    knock_on_zones,
    times_in,
)
from atmrisk.simulation.alerts.limits import RAREST_SENSOR_ERROR, Limits
from atmrisk.simulation.bounds.screening import Screened, all_pairs, screen
from atmrisk.simulation.closed_loop.encounter import MitigatedEncounter
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.filtering.encounter import ObservedEncounter
from atmrisk.simulation.filtering.kalman import Filtered
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.flows import Flows, flows_of
from atmrisk.simulation.focus import Focus, is_counted
from atmrisk.simulation.pairing import encounter_of, pair_log_bounds
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.surveyed import LOG_NEVER
from atmrisk.simulation.whole_traffic.samples import WholeTraffic

FEW_AIRCRAFT = 24
"""With up to so many aircraft, every pair is kept, and listed in the result."""

_DEVIATIONS = (10.0, 38.0)
"""Screening tries these margins in turn. A wider one drops less risk, and keeps more pairs."""
_SCREENED_SHARE = 1e-8
"""Screening widens unless it drops under this share of each zone's bounds, which can be loose."""
_WIDEN_UP_TO = 2000
"""With more aircraft than this, the wider margin would keep too many pairs, and is not tried."""
_CHUNK = 1024
"""A thread bounds so many pairs between two looks at the clock."""
_RETIMED_CHUNK = 64
"""It takes fewer of the pairs that can be early or late, since their bounds take longer."""
_KEPT = 24
"""So many encounters of each zone are kept for reuse. More would trade memory for time."""
_UNAFFECTED = 1e-9
"""A manoeuvre whose bound is under this share of the pair's bound is left out."""
_UNFLOWN = 1e-3
"""A third aircraft is not flown if its bound is under this share of such a manoeuvre's."""


class Mitigated(NamedTuple):
    """What a pair needs in order to be flown in closed loop, for one zone."""

    limits: Limits
    company: Company
    laws: dict[int, Any]
    """Pilots leave their fitted laws here, by seed, so that the pair's later jobs need no pilot."""
    open_log_bound: float
    """This is the log of the pair's bound if nobody manoeuvres."""
    effort: float = 1.0
    """The pair gets this share of the full effort."""


@dataclass(frozen=True)
class Candidates:
    """The pairs that screening has kept. Other modules name a pair by its row in `pairs`."""

    fleet: Fleet
    zones: Sequence[Zone]
    pairs: Table
    spans: Array
    """Each pair is looked at only between these two times."""
    log_bounds: Array
    """These are by zone and pair. Minus infinity rules a hit out, and infinity makes it certain."""
    screened_out: float
    """This is a bound on the chance that anything happens outside these pairs and spans."""
    focus: Focus = field(default=(), kw_only=True)
    flows: Flows | None = field(default=None, kw_only=True)
    """This is set if the pairs stand for flows. The fleet is then that of the flows."""
    mitigated: Mapping[tuple[int, int], Mitigated] = field(default_factory=dict, kw_only=True)
    """This has each zone and pair for which a manoeuvre can change the outcome."""
    filtered: Filtered | None = field(default=None, kw_only=True)
    """This is set if there are reports of the time before the fleet's window."""
    is_cut_short: bool = field(default=False, kw_only=True)
    """The time ran out before the pairs were bounded, so that none may be estimated."""

    def bounds(self, zone: int) -> Array:
        """Returns each pair's bound as a probability. It is 0 only if a hit is impossible."""
        logs = self.log_bounds[zone]
        return np.where(logs > -np.inf, np.exp(logs.clip(LOG_NEVER, 0)), 0.0)

    @property
    def mitigated_zones(self) -> list[int]:
        """These are the zones in which a manoeuvre may change the outcome of some pair."""
        if self.is_cut_short and self.fleet.is_mitigated:
            return list(range(len(self.zones)))
        return sorted({zone for zone, _ in self.mitigated})

    def in_open_loop(self, keys: Iterable[tuple[int, int]]) -> Self:
        """Returns a copy in which nobody manoeuvres for these zones and pairs."""
        logs = self.log_bounds.copy()
        mitigated = dict(self.mitigated)
        for key in keys:
            logs[key] = mitigated.pop(key).open_log_bound
        return replace(self, log_bounds=logs, mitigated=mitigated)

    def without(self, zones: Sequence[int]) -> Self:
        """Returns a copy in which no pair can enter these zones, so that none is estimated."""
        logs = self.log_bounds.copy()
        logs[list(zones)] = -np.inf
        mitigated = {key: each for key, each in self.mitigated.items() if key[0] not in zones}
        return replace(self, log_bounds=logs, mitigated=mitigated)

    @cached_property
    def whole_traffic(self) -> WholeTraffic:
        """This flies all aircraft of a mitigated fleet at once."""
        return WholeTraffic(Limits(self.fleet), self.pairs)

    def __getstate__(self) -> dict[str, Any]:
        # The kept encounters are not sent to other processes.
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def _leading(self) -> dict[tuple[int, int], Encounter | None]:
        """Holds a place for the encounter of each pair that has one of the highest bounds."""
        order = np.argsort(-self.log_bounds, axis=1, kind="stable")[:, :_KEPT]
        return {(zone, pair): None for zone, row in enumerate(order.tolist()) for pair in row}

    def encounter(
        self, zone: int, pair: int, samples: int | None = None, harmless: float = 0.0
    ) -> Encounter:
        """Returns the encounter of a pair with a zone.

        Those with the highest bounds are kept, so that pilots, runs and figures share a proposal.
        Any other gets a hasty proposal, if it is to serve only a few `samples`.
        """
        if (zone, pair) in self._leading and (zone, pair) not in self.mitigated:
            kept = self._leading[zone, pair] or self._made(zone, pair)
            self._leading[zone, pair] = kept
            return kept
        made = self._made(zone, pair)
        return made if samples is None else made.for_a_run_of(samples, harmless)

    def mitigated_encounter(self, zone: int, pair: int) -> MitigatedEncounter:
        limits, company, laws, _, effort = self.mitigated[zone, pair]
        return MitigatedEncounter(
            *self._fields_of(zone, pair),
            limits=limits,
            company=company,
            laws=laws,
            share_of_effort=effort,
        )

    def _made(self, zone: int, pair: int) -> Encounter:
        if self.filtered:
            return ObservedEncounter(*self._fields_of(zone, pair), filtered=self.filtered)
        if (zone, pair) in self.mitigated:
            return self.mitigated_encounter(zone, pair)
        return encounter_of(*self._fields_of(zone, pair))

    def _fields_of(
        self, zone: int, pair: int
    ) -> tuple[Fleet, Zone, int, int, tuple[float, float], float]:
        """Returns the first arguments of every kind of encounter."""
        a, b = self.pairs[pair]
        start, end = self.spans[pair]
        bound = max(math.exp(min(self.log_bounds[zone, pair], 0.0)), TINY)
        its_zone = self.fleet.zone_among(self.zones[zone], (a, b))
        return self.fleet, its_zone, int(a), int(b), (start, end), bound


def find_candidates(
    fleet: Fleet, zones: Sequence[Zone], focus: Focus, workers: int, end: Deadline = Deadline()
) -> Candidates:
    """Screens and bounds the pairs that count for the focus, unless the `end` comes first."""
    with cut_off_at(end):
        return _candidates(fleet, zones, focus, workers)
    return _cut_short(fleet, zones, focus)


def _cut_short(fleet: Fleet, zones: Sequence[Zone], focus: Focus) -> Candidates:
    """Returns candidates of which nothing is known. Only a few pairs are worth naming."""
    flows = flows_of(fleet, focus) if fleet.scenario.has_flows else None
    unnamed = 0
    if flows:
        pairs, spans, _ = pairs_of(flows)
    elif len(fleet) <= FEW_AIRCRAFT or focus:
        pairs, spans, _ = all_pairs(fleet, focus)
    else:
        pairs, spans = np.empty((0, 2), int), np.empty((0, 2))
        unnamed = math.comb(len(fleet), 2)
    logs = np.zeros((len(zones), len(pairs)))
    found = Candidates(flows.fleet if flows else fleet, zones, pairs, spans, logs, unnamed)
    return replace(found, focus=focus, flows=flows, is_cut_short=True)


def _candidates(fleet: Fleet, zones: Sequence[Zone], focus: Focus, workers: int) -> Candidates:
    if fleet.scenario.has_flows:
        return _of_flows(fleet, zones, focus, workers)
    if not fleet.is_mitigated:
        return replace(_screened(fleet, zones, focus, workers), focus=focus)
    limits = Limits(fleet)
    everyone = screened_for_alerts(limits, zones, workers)
    counted = is_counted(everyone.pairs, focus)
    studied = replace(
        everyone,
        pairs=everyone.pairs[counted],
        spans=everyone.spans[counted],
        log_bounds=everyone.log_bounds[:, counted],
        focus=focus,
    )
    alerts = alerts_of(limits, everyone.pairs, everyone.spans)
    return _with_manoeuvres(studied, limits, alerts, workers)


def screened_for_alerts(limits: Limits, zones: Sequence[Zone], workers: int) -> Candidates:
    """Returns all pairs that could enter a zone or have an alert, however aircraft manoeuvre."""
    alerting = knock_on_zones(limits, range(len(limits.fleet)), RAREST_SENSOR_ERROR)
    wider = [*map(limits.within_reach, zones), *alerting]
    return _screened(limits.fleet, zones, (), workers, wider)


def _of_flows(fleet: Fleet, zones: Sequence[Zone], focus: Focus, workers: int) -> Candidates:
    """Bounds the pairs that stand for the studied flows."""
    # Flows that are not studied can still make the others manoeuvre.
    everyone = flows_of(fleet, () if fleet.is_mitigated else focus)
    counted = is_counted(everyone.owners[everyone.pairs], focus)
    flows = everyone._replace(pairs=everyone.pairs[counted])
    found = replace(bounded(flows.fleet, zones, pairs_of(flows), workers), flows=flows, focus=focus)
    if not fleet.is_mitigated:
        return found
    limits = Limits(flows.fleet)
    return _with_manoeuvres(found, limits, alerts_of_flows(limits, everyone), workers)


def observed_candidates(
    fleet: Fleet, zones: Sequence[Zone], focus: Focus, filtered: Filtered
) -> Candidates:
    """Returns every pair that counts, with the bounds that hold given the reports."""
    pairs, spans, _ = all_pairs(fleet, focus)
    logs = np.zeros((len(zones), len(pairs)))
    found = Candidates(fleet, zones, pairs, spans, logs, 0.0, focus=focus, filtered=filtered)
    for (zone, pair), _ in np.ndenumerate(logs):
        a, b = pairs[pair].tolist()
        its_zone = fleet.zone_among(zones[zone], (a, b))
        encounter = ObservedEncounter(fleet, its_zone, a, b, filtered=filtered)
        logs[zone, pair] = encounter.forecast_log_bound
    return found


def _with_manoeuvres(
    studied: Candidates, limits: Limits, alerts: Alerts, workers: int
) -> Candidates:
    """Raises the bounds of the pairs that a manoeuvre can affect, and finds their company."""
    fleet = studied.fleet
    logs = studied.log_bounds.copy()
    mitigated = {}
    owners = studied.flows.owners[studied.pairs] if studied.flows else studied.pairs
    with_alerts = [one for one in alerts if alerts[one]]
    alerted = np.flatnonzero(np.isin(owners, with_alerts).any(axis=1))
    for index, zone in enumerate(studied.zones):
        open_bounds = np.exp(logs[index].clip(max=0))
        screened = Screened(studied.pairs[alerted], studied.spans[alerted], np.zeros(1))
        reached = bounded(fleet, [limits.within_reach(zone)], screened, workers).bounds(0)
        for row, bound in zip(alerted.tolist(), reached.tolist(), strict=True):
            if bound <= max(_UNAFFECTED * open_bounds[row], TINY):
                continue
            pair = studied.pairs[row].tolist()
            scale = min(bound, max(open_bounds[row], RAREST_SENSOR_ERROR))
            floor = max(_UNAFFECTED * scale, TINY)
            within_reach = limits.within_reach(zone, pair)
            near = times_in(fleet, [within_reach], pair, studied.spans[row], floor)
            if studied.flows:
                company = company_of_flows(alerts, owners[row].tolist(), near)
            else:
                company = company_of(limits, alerts, pair, near, _UNFLOWN * floor)
            bound = min(bound, company.bound)
            if bound > _UNAFFECTED * open_bounds[row]:
                company = company._replace(left_out=min(company.left_out, bound))
                mitigated[index, row] = Mitigated(limits, company, {}, logs[index, row])
                logs[index, row] = math.log(min(open_bounds[row] + bound, 1.0))
    return replace(studied, log_bounds=logs, mitigated=mitigated)


def _screened(
    fleet: Fleet, zones: Sequence[Zone], focus: Focus, workers: int, wider: Sequence[Zone] = ()
) -> Candidates:
    """Screens and bounds the pairs. Those that could enter a `wider` zone are kept as well."""
    if len(fleet) <= FEW_AIRCRAFT or focus:
        return bounded(fleet, zones, all_pairs(fleet, focus), workers)
    is_huge = len(fleet) > _WIDEN_UP_TO
    for deviations in _DEVIATIONS:
        screened = screen(fleet, [*zones, *wider], deviations)
        found = bounded(fleet, zones, screened, workers, thins=is_huge and not wider)
        least = min(found.bounds(zone).sum() for zone in range(len(zones)))
        if found.screened_out <= _SCREENED_SHARE * least or is_huge:
            break
    return found


def pairs_of(flows: Flows) -> Screened:
    """Returns the pairs that stand for flows, at all times and with nothing screened out."""
    spans = np.tile([-np.inf, np.inf], (len(flows.pairs), 1))
    return Screened(flows.pairs, spans, np.zeros(1))


def bounded(
    fleet: Fleet, zones: Sequence[Zone], screened: Screened, workers: int, thins: bool = False
) -> Candidates:
    """Bounds each screened pair for each zone, the outer zones first.

    A *slight* bound is one that all pairs could have without doubling what was screened out. It
    also serves for the zones within its zone. With `thins`, a pair is dropped if all its bounds are
    slight.
    """
    pairs, spans, strays = screened
    volumes = [fleet.volume(zone) for zone in zones]
    unseen = float(strays.sum())
    nested = nestings(zones)
    log_slight = math.log(unseen) - math.log(len(pairs) + 1) if unseen else -math.inf
    around = [[outer for inner, outer in nested if inner == zone] for zone in range(len(zones))]
    chunk = _RETIMED_CHUNK if fleet.has_retiming else _CHUNK

    def work(first: int) -> tuple[Table, Array]:
        rows = np.arange(first, min(first + chunk, len(pairs)))
        logs = np.zeros((len(zones), len(rows)))
        for zone in sorted(range(len(zones)), key=lambda zone: len(around[zone])):
            logs[zone] = logs[around[zone]].min(axis=0, initial=0)
            near = logs[zone] > log_slight
            near_rows = rows[near]
            logs[zone, near] = pair_log_bounds(
                fleet, pairs[near_rows], spans[near_rows], volumes[zone], log_slight
            )
        kept = (logs > log_slight).any(axis=0) if thins else np.ones(len(rows), bool)
        return rows[kept], logs[:, kept]

    found = list(in_threads(work, range(0, max(len(pairs), 1), chunk), workers))
    rows, logs = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
    unseen += (len(pairs) - len(rows)) * math.exp(log_slight)
    return Candidates(fleet, zones, pairs[rows], spans[rows], logs, unseen)
