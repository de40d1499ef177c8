"""Allows for coincidences, which are hits that need two different pairs to stray at once.

An alert with a third aircraft may be rare, and the manoeuvre that follows may do harm only if the
target pair has a rare error too. Each stratum anchors one pair, so a run meets such a hit only by
luck, and a pilot may meet none. The near misses after such alerts show where those hits would come
from and what they would weigh. A run then aims at them, and can tell whether it was long enough.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from atmrisk.airspace.geometry.surface import Array
from atmrisk.engine.result import can_rule_out
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.closed_loop.displaced import pass_in
from atmrisk.simulation.closed_loop.flying import Flown
from atmrisk.simulation.closed_loop.group import Group
from atmrisk.simulation.closed_loop.law import SamplingLaw
from atmrisk.simulation.closed_loop.sampling import Sampling
from atmrisk.simulation.closed_loop.strata import bounded, chance_of_rare_alerts
from atmrisk.simulation.runtime.records import Table

_SAMPLES = 2048
"""So many samples look for near misses. More would find rarer ones, and lengthen every pilot."""
_STREAM = 7
"""Those samples take this child of the pilot's seed."""
_SHORT_RUN = 2048
"""If a run of so many samples can rule coincidences out, the law is left as it is."""
_AIMED_SHARE = 0.5
"""If coincidences could matter, they take this share of the samples from all other hits."""
_FITTING_STEPS = 3
_NEAR = 8.0
"""A pass counts as a near miss if it is so many deviations of the target's errors from its zone."""
_UNBELIEVABLE = 1e-20
"""Coincidences whose rough bound is under this are neglected."""


class _NearMisses(NamedTuple):
    """Samples in which a target has manoeuvred, and has only just missed its zone."""

    strata: Table
    values: Array
    path_log_weights: Array
    log_weights: Array
    """These hold under the law that the samples were drawn from."""

    def weight_under(self, law: SamplingLaw) -> float:
        """Returns their mean weight under another law, with each counted by its probability."""
        logs = self.path_log_weights + law.log_weights(self.strata, self.values)
        return float(special.softmax(self.log_weights) @ np.exp(logs))


def with_coincidences(
    sampling: Sampling, law: SamplingLaw, probability: float, seed: int, most_samples: int
) -> tuple[SamplingLaw, float]:
    """Returns a law that aims at coincidences if they could matter, and what one weighs under it.

    `probability` is what the pilot has found without them.
    """
    group = sampling.flyer.group
    targets = {(each.a, each.b) for each in group.targets}
    of_other_pairs = [(each.a, each.b) not in targets for each in sampling.flyer.anchors]
    # The last stratum has no anchor, and is no alert.
    is_alert = np.array([*of_other_pairs, False])
    if not is_alert.any() or not any(each.has_errors for each in group.targets):
        return law, 0.0

    bold = sampling.bold()
    probe = bold._replace(strata=np.tile(is_alert / is_alert.sum(), (len(bold.shares), 1)))
    misses = _near_misses(sampling, probe, child_seed(seed, _STREAM))
    if misses is None:
        return law, _weight_from_bounds(group, most_samples)
    if not len(misses.strata):
        return law, 0.0
    if not can_rule_out(misses.weight_under(law), probability, _SHORT_RUN):
        aimed = probe
        for _ in range(_FITTING_STEPS):
            aimed = aimed.fitted_to(misses.strata, misses.values, misses.log_weights)
        law = SamplingLaw.mixed([(1 - _AIMED_SHARE, law), (_AIMED_SHARE, aimed)])
    return law, misses.weight_under(law)


def _near_misses(sampling: Sampling, law: SamplingLaw, seed: int) -> _NearMisses | None:
    """Returns the near misses of a law, or nothing if no target came within reach of its zone."""
    group = sampling.flyer.group
    came_within_reach = False
    found = []
    for batch in sampling.batches(law, np.random.default_rng(seed), _SAMPLES, near=np.inf):
        flown = batch.flown
        was_flown = flown.spans["cycles"] > 0
        came_within_reach |= bool(was_flown.any())
        counted = np.flatnonzero(was_flown & (flown.path_log_weights > -np.inf))
        rows = [row for row in counted.tolist() if _is_a_near_miss(group, flown, row)]
        found.append((batch.strata[rows], batch.values[rows], flown.path_log_weights[rows]))
    if not came_within_reach:
        return None
    strata, values, logs = map(np.concatenate, zip(*found, strict=True))
    return _NearMisses(strata, values, logs, logs + law.log_weights(strata, values))


def _is_a_near_miss(group: Group, flown: Flown, row: int) -> bool:
    """Says whether a target has manoeuvred, and has missed by no more than errors can undo."""
    if flown.log_weights[row] > -np.inf:
        return False
    for target in group.targets:
        closest = pass_in(group, target, flown, row)
        rows = np.array([[target.a, target.b]])
        volume = target.volume
        widths = target.fleet.pair_widths(target.fleet.craft, rows, volume.reach)
        wide, tall = _NEAR * widths.reshape(2, 2).sum(axis=0)
        if (
            (closest["aside"] or closest["rise"])
            and abs(closest["miss"] + closest["aside"]) < volume.radius + wide
            and abs(closest["height"] + closest["rise"]) < volume.half_height + tall
        ):
            return True
    return False


def _weight_from_bounds(group: Group, most_samples: int) -> float:
    """Returns what a coincidence would weigh, for targets that seldom come within reach at all.

    The alert and the target's coming within reach are taken to be independent.
    """
    within_reach = sum(bounded(each, each.zone).rough_bound for each in group.within_reach)
    alert = chance_of_rare_alerts(group)
    if alert * within_reach < _UNBELIEVABLE:
        return 0.0
    return alert * min(within_reach * most_samples, 1.0)
