"""Events of the open-loop errors, among which the samples of a mitigated pair are shared.

They are the pair's own zone and its rims, ever wider zones up to what a manoeuvre can reach, the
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
"""Of the margin, at which a wider zone is tried."""

# So many wider zones at most, each so much likelier than the last, from so far under the top.
_SHELLS = 12
_LEAST_STEP = math.log(3)
_DEEPEST = math.log(1e-14)


# A bound of 1 may be this much too high in its log, which rises by so much in a deviation.
_LOOSE = 5.0
_RISE = 1.8

_COMMON = 0.1
_SENSOR_ERRORS = (1.0, 0.9, 0.3, 0.03, 1e-3, 1e-5, 1e-8, 1e-12)

# Each wider region of an alert is so many times as likely as the last. A group has so many.
_ALERT_STEP = 2.0
_MOST_ALERTS = 24


def strata_of(group: Group, ordinary: Sequence[Flown]) -> list[Encounter]:
    """The rarest first. `ordinary` are plain samples of the group."""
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
    """A rough bound on the alerts between other pairs that are rare enough to have strata."""
    return sum(alert.rough_bound * chance for alert, chance in _rare_alerts(group))


def _rare_alerts(group: Group) -> Iterator[tuple[Encounter, float]]:
    targets = {(each.a, each.b) for each in group.targets}
    for pair in sorted(set(itertools.combinations(group.members, 2)) - targets):
        yield from _alerts(group.limits, pair, group.span)


def _alerts(
    limits: Limits, pair: tuple[int, int], span: tuple[float, float]
) -> Iterator[tuple[Encounter, float]]:
    """The regions in which a pair alerts with ever larger sensor errors, while they are rare.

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
    fleet = pair.fleet
    rows = np.array([[pair.a, pair.b]])
    (log_bound,) = pair_log_bounds(fleet, rows, np.array([pair.span]), fleet.volume(zone))
    return encounter_of(fleet, zone, pair.a, pair.b, pair.span, math.exp(min(log_bound, 0.0)))


def _shells(limits: Limits, target: Encounter, targets: int) -> Iterator[Encounter]:
    """Taller zones, wider ones, and both, as far as the barriers move aircraft that way."""
    zone = target.zone
    wide, tall = limits.margin(target.zone, (target.a, target.b))
    ways = [way for way in dict.fromkeys([(0.0, tall), (wide, 0.0), (wide, tall)]) if any(way)]
    count = max(_SHELLS // min(len(ways), 2) // min(targets, 2), 2) if ways else 0
    grows: list[bool] = []
    for way in ways:
        if len(grows) == 2 and not all(grows):
            return
        sizes = np.array([zone.horizontal, zone.vertical]) + np.outer(_SHARES, way)
        zones = [
            zone.model_copy(update={"horizontal": h, "vertical": v}) for h, v in sizes.tolist()
        ]
        bounds = _log_bounds(target, zones)
        logs = np.maximum.accumulate(_rough_log_masses(target, zones, bounds))
        low = max(logs[0], logs[-1] + _DEEPEST)
        steps = int(min((logs[-1] - low) / _LEAST_STEP + 0.5, count))
        chosen = np.searchsorted(logs, np.linspace(low, logs[-1], steps + 1)[1:-1])
        # Where a loose bound reaches 1 it hides how fast the chance still rises. A gap there would
        # leave a rare part of the paths to the plain samples.
        if (full := int(np.argmax(bounds == 0))) > 1:
            chosen = np.append(chosen, [full - 1, full])
        for index in np.unique(chosen):
            yield bounded(target, zones[index])
        grows.append(logs[-1] > logs[0])
        if grows[-1]:
            yield bounded(target, zones[-1])


def _log_bounds(pair: Encounter, zones: Sequence[Zone]) -> Array:
    fleet = pair.fleet
    rows = np.array([[pair.a, pair.b]])
    spans = np.array([pair.span])
    logs = [log_bounds_of(fleet, rows, spans, fleet.volume(each))[0] for each in zones]
    return np.clip(logs, math.log(TINY), 0.0)


def _rough_log_masses(pair: Encounter, zones: Sequence[Zone], bounds: Array) -> Array:
    """The tail bound, times the share that a thin zone takes of the errors' width.

    Shifts in time and blunders spread a pair more widely than any of the zones.
    """
    fleet = pair.fleet
    rows = np.array([[pair.a, pair.b]])
    sizes = np.array([(each.horizontal, each.vertical) for each in zones])
    widths = fleet.pair_widths(fleet.craft, rows, 0.0).reshape(2, 2).sum(axis=0)
    logs = bounds.copy()
    widths = np.where(widths > 0, widths, np.inf)
    beyond = (sizes - sizes[np.argmax(logs == logs.max())]).clip(min=0)
    logs += np.minimum(_RISE * (beyond / widths).sum(axis=1), _LOOSE) * (logs.max() == 0)
    widths = np.where(widths < np.inf, 1.25 * widths, sizes[0])
    if (chance := fleet.jump_chances[rows].sum()) or fleet.retimes(rows[0]):
        logs = np.logaddexp(logs, math.log(chance + TINY))
        widths = np.maximum(widths, sizes[-1])
    return logs + np.log((sizes / widths).clip(max=1)).sum(axis=1)
