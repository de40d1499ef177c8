"""Events of the open-loop errors, among which the samples of a mitigated pair are shared.

They are the zone itself and its rims, ever wider zones up to what a manoeuvre can reach, the
zone as usual manoeuvres displace it, and the alerts between other pairs. A path counts in the first
that it is in, or else in a last, plain stratum. So any list gives an estimate without bias, and a
good one finds the rare geometries of induced hits.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.zones import Zone
from atmrisk.engine.result import TINY
from atmrisk.simulation.alerts.limits import RAREST_SENSOR_ERROR, Limits
from atmrisk.simulation.closed_loop.displaced import displaced, far_out, rims
from atmrisk.simulation.closed_loop.flying import Flown
from atmrisk.simulation.closed_loop.group import Group
from atmrisk.simulation.encounter import Encounter
from atmrisk.simulation.pairing import encounter_of, log_bounds_of, pair_log_bounds

_SHARES = np.linspace(0, 1, 65) ** 3
"""A wider zone is tried at each of these shares of the margin that manoeuvres can cover."""

# There are at most so many wider zones, called shells. Each is about so much likelier than
# the last or more, and they begin at this share of the widest one's mass.
_SHELLS = 12
_LEAST_STEP = math.log(3)
_DEEPEST = math.log(1e-14)

# A bound of 1 may be this much too high in its log, which rises by so much in a deviation.
_LOOSE = 5.0
_RISE = 1.8

_WIDTH_FACTOR = 1.25
"""A thin zone's share of an error is about its half size over so many deviations."""

_COMMON = 0.1
"""An alert with at least this bound gets no stratum, since plain samples meet it."""
_SENSOR_ERRORS = (1.0, 0.9, 0.3, 0.03, 1e-3, 1e-5, 1e-8, 1e-12)
"""The region of an alert is tried with sensor errors of each of these chances."""

# Each wider region of an alert is over so many times as likely as the last, and a group has at most
# so many. Finer strata give more even weights, and each costs a survey.
_ALERT_STEP = 2.0
_MOST_ALERTS = 24


def strata_of(group: Group, ordinary: Sequence[Flown]) -> list[Encounter]:
    """Returns the events of a group's strata, the rarest first. `ordinary` are plain samples."""
    limits = group.limits
    targets = group.targets
    members = group.members
    fleet = limits.fleet
    found = []
    for target in targets:
        found += [bounded(each, each.zone) for each in rims(group, target, ordinary)]
        found += [bounded(target, target.zone), *_shells(limits, target, len(targets))]
        aside = list(displaced(group, target, ordinary))
        if any(fleet.mitigations[one].logic for one in members):
            aside += far_out(group, target, ordinary)
        moved = (bounded(each, each.zone) for each in aside)
        found += [each for each in moved if each.rough_bound < 1]
    alerts = [alert for alert, _ in _rare_alerts(group)]
    found += sorted(alerts, key=lambda each: -each.rough_bound)[:_MOST_ALERTS]
    # Zones of one pair whose bounds are all 1 stay in their order.
    return sorted(filter(_is_worth_anchoring, found), key=lambda each: each.rough_bound)


def chance_of_rare_alerts(group: Group) -> float:
    """Returns a rough bound on the alerts of other pairs that are rare enough to have strata."""
    return sum(alert.rough_bound * chance for alert, chance in _rare_alerts(group))


def _rare_alerts(group: Group) -> Iterator[tuple[Encounter, float]]:
    """Yields the `_alerts` of each pair of members that is no target."""
    targets = {(each.a, each.b) for each in group.targets}
    for pair in sorted(set(itertools.combinations(group.members, 2)) - targets):
        yield from _alerts(group.limits, pair, group.span)


def _alerts(
    limits: Limits, pair: tuple[int, int], span: tuple[float, float]
) -> Iterator[tuple[Encounter, float]]:
    """Yields the regions in which a pair alerts with ever larger sensor errors, while rare.

    The likeliest alert can need a little of both: a stray path, and a sensor that errs. Each region
    comes with the chance of the sensor error that it needs.
    """
    by_error = [limits.alert_zones(pair, chance) for chance in _SENSOR_ERRORS]
    for zones in zip(*by_error, strict=True):
        last = RAREST_SENSOR_ERROR
        for zone, chance in zip(zones, _SENSOR_ERRORS, strict=True):
            alert = bounded(encounter_of(limits.everywhere, zone, *pair, span), zone)
            if alert.rough_bound >= _COMMON:
                break
            if alert.rough_bound > _ALERT_STEP * last:
                last = alert.rough_bound
                yield alert, chance


def _is_worth_anchoring(encounter: Encounter) -> bool:
    return encounter.rough_bound > TINY and encounter.has_errors


def bounded(pair: Encounter, zone: Zone) -> Encounter:
    """Returns the encounter of the same pair with this zone, and with its rough bound."""
    fleet = pair.fleet
    rows = np.array([[pair.a, pair.b]])
    (log_bound,) = pair_log_bounds(fleet, rows, np.array([pair.span]), fleet.volume(zone))
    return encounter_of(fleet, zone, pair.a, pair.b, pair.span, math.exp(min(log_bound, 0.0)))


def _shells(limits: Limits, target: Encounter, targets: int) -> Iterator[Encounter]:
    """Yields taller zones, wider ones, and both, as far as the barriers can move the pair.

    `targets` counts the group's targets. If there are several, each gets fewer zones.
    """
    zone = target.zone
    wide, tall = limits.margin(target.zone, (target.a, target.b))
    distinct = dict.fromkeys([(0.0, tall), (wide, 0.0), (wide, tall)])
    margins = [margin for margin in distinct if any(margin)]
    if not margins:
        return
    count = max(_SHELLS // min(len(margins), 2) // min(targets, 2), 2)
    grows: list[bool] = []
    for margin in margins:
        # Both sizes are widened together only if each alone makes an entry likelier.
        if len(grows) == 2 and not all(grows):
            return
        sizes = np.array([zone.horizontal, zone.vertical]) + np.outer(_SHARES, margin)
        zones = [
            zone.model_copy(update={"horizontal": horizontal, "vertical": vertical})
            for horizontal, vertical in sizes.tolist()
        ]
        bounds = _log_bounds(target, zones)
        logs = np.maximum.accumulate(_rough_log_masses(target, zones, bounds))
        low = max(logs[0], logs[-1] + _DEEPEST)
        steps = int(min((logs[-1] - low) / _LEAST_STEP + 0.5, count))
        chosen = np.searchsorted(logs, np.linspace(low, logs[-1], steps + 1)[1:-1])
        # Where a loose bound reaches 1 it hides how fast the chance still rises. A gap there would
        # leave a rare part of the paths to the plain samples.
        full = int(np.argmax(bounds == 0))
        if full > 1:
            chosen = np.append(chosen, [full - 1, full])
        for index in np.unique(chosen):
            yield bounded(target, zones[index])
        grows.append(logs[-1] > logs[0])
        if grows[-1]:
            yield bounded(target, zones[-1])


def _log_bounds(pair: Encounter, zones: Sequence[Zone]) -> Array:
    """Returns the log of the pair's tail bound for each zone, which is finite and at most 0."""
    fleet = pair.fleet
    rows = np.array([[pair.a, pair.b]])
    spans = np.array([pair.span])
    logs = [log_bounds_of(fleet, rows, spans, fleet.volume(each))[0] for each in zones]
    return np.clip(logs, math.log(TINY), 0.0)


def _rough_log_masses(pair: Encounter, zones: Sequence[Zone], bounds: Array) -> Array:
    """Returns the log of each tail bound times the share that its zone takes of the errors' width.

    Shifts in time and blunders spread a pair more widely than any of the zones.
    """
    fleet = pair.fleet
    rows = np.array([[pair.a, pair.b]])
    sizes = np.array([(each.horizontal, each.vertical) for each in zones])
    widths = fleet.pair_widths(fleet.craft, rows, 0.0).reshape(2, 2).sum(axis=0)
    logs = bounds.copy()
    widths = np.where(widths > 0, widths, np.inf)
    if logs.max() == 0:
        # The chance still rises beyond the first zone whose bound is 1.
        beyond = (sizes - sizes[np.argmax(logs == 0)]).clip(min=0)
        logs += np.minimum(_RISE * (beyond / widths).sum(axis=1), _LOOSE)
    widths = np.where(widths < np.inf, _WIDTH_FACTOR * widths, sizes[0])
    chance = fleet.jump_chances[rows].sum()
    if chance or fleet.retimes(rows[0]):
        logs = np.logaddexp(logs, math.log(chance + TINY))
        widths = np.maximum(widths, sizes[-1])
    return logs + np.log((sizes / widths).clip(max=1)).sum(axis=1)
