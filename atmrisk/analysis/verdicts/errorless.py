"""Finds a pair that is kept apart only on an axis that has no error.

Such a pair's low risk is an assumption, and not a finding. To see whether an axis is all that keeps
it apart, the aircraft get a trial error on that axis, and its bound is taken again.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from atmrisk.airspace.error_models.presets import added
from atmrisk.airspace.error_models.sources import AXES, Navigation
from atmrisk.airspace.error_models.uncertainty import Uncertainty
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.candidates import FEW_AIRCRAFT, pairs_of
from atmrisk.analysis.execution.scope import Scope
from atmrisk.engine.result import MORE_TIME, TINY
from atmrisk.engine.running.clock import Deadline, cut_off_at
from atmrisk.simulation.bounds.screening import all_pairs, screen
from atmrisk.simulation.fleet import Fleet
from atmrisk.simulation.flows import flows_of
from atmrisk.simulation.layout import STRETCH
from atmrisk.simulation.pairing import log_bounds_of, pair_log_bounds
from atmrisk.simulation.runtime.records import Table
from atmrisk.simulation.surveyed import widen

_TRIALS = (np.array([0.5, 0.5, 200.0]), np.array([30.0, 30.0, 5000.0]))
"""The trial errors are in nmi, nmi and ft. In traffic the small one finds a pair cheaply."""
_LOG_RISE = math.log(1e3)
"""An axis is what keeps a pair apart if its trial error raises the log bound by more than this."""
_CHUNK = 2048
"""About so many pairs are bounded at a time, so that the search can stop at an early find."""
_SETS_OF_AXES = ([2], [0], [1], [0, 1], [0, 2], [1, 2], [0, 1, 2])
_DIRECTIONS = ("along track", "across track", "vertically")
_UNCHECKED = (
    "some aircraft have no error on some axis, and the time ran out before it was checked whether "
    f"that is all that keeps a pair apart; {MORE_TIME}"
)


def errorless_pair(scope: Scope, zone: Zone, floor: float, end: Deadline) -> str:
    """Names a pair that only an axis without error keeps under the probability `floor`, if any."""
    if scope.scenario.chain:
        return _errorless_chain(scope, zone)
    with cut_off_at(end):
        return _errorless_pair(scope, zone, floor)
    return _UNCHECKED


def _errorless_chain(scope: Scope, zone: Zone) -> str:
    """Names an axis on which a chain has no error. No bound can show that this does not matter."""
    fleet = scope.fleet
    lacking = [not fleet.walker.moments.factors[..., axis].any() for axis in range(len(AXES))]
    if lacking[2]:
        pairs = all_pairs(fleet, scope.focus).pairs.tolist()
        stretches = np.concatenate([fleet.stretches(a, b) for a, b in pairs], dtype=STRETCH)
        lapses = np.array([stretches["start"], stretches["end"]]) - stretches["origin"]
        heights = abs(stretches["height"] + lapses * stretches["climb"])
        lacking[2] = (heights >= fleet.volume(zone).half_height).any()
    if not any(lacking):
        return ""
    directions = " and ".join(itertools.compress(_DIRECTIONS, lacking))
    return f"the chain has no error {directions}, which may be all that keeps a pair apart; add one"


def _errorless_pair(scope: Scope, zone: Zone, floor: float) -> str:
    errors = [scope.scenario.uncertainty_of(flight) for flight in scope.fleet.flights]
    has_error = np.array([each.axes for each in errors])
    is_unbounded = np.array([each.model_copy(update={"blunder": None}).axes for each in errors])
    for sizes, axes in itertools.product(_TRIALS, _SETS_OF_AXES):
        lacking = is_unbounded[:, axes].sum(axis=1) == 0
        if lacking.sum() < 2:
            continue
        trial = _with_trial(scope, errors, lacking, {AXES[axis]: sizes[axis] for axis in axes})
        blunders = has_error[:, axes].sum(axis=1) > 0
        if pair := _kept_apart(scope, trial, lacking, blunders, zone, floor):
            a, b = (scope.fleet.flights[one].id for one in pair)
            presets = dict.fromkeys("rvsm" if axis == 2 else "rnp1" for axis in axes)
            directions = " and ".join(_DIRECTIONS[axis] for axis in axes)
            return (
                f"{a} and {b} are kept apart only {directions}, "
                f"where they have no error; add one, such as that of {' and '.join(presets)}"
            )
    return ""


def _with_trial(scope: Scope, errors: list[Uncertainty], chosen: Table, sizes: dict) -> Fleet:
    """Returns the fleet with a navigation error of these sizes added to the chosen flights."""
    trial = Uncertainty(navigation=Navigation(**sizes))
    summed = {each: added([each, trial]) for each in set(errors)}
    flights = (
        replace(flight, uncertainty=summed[error]) if is_chosen else flight
        for flight, error, is_chosen in zip(scope.fleet.flights, errors, chosen, strict=True)
    )
    return Fleet(scope.scenario.with_flights(flights))


def _kept_apart(
    scope: Scope, trial: Fleet, lacking: Table, blunders: Table, zone: Zone, floor: float
) -> list[int]:
    """Returns a pair of `lacking` flights whose bound the trial lifts over the floor, if any.

    A blunder is an error on its axis too, if one alone can close the gap.
    """
    is_few = len(trial) <= FEW_AIRCRAFT or bool(scope.focus)
    log_floor = math.log(max(floor, TINY))
    deviations = math.sqrt(max(-2 * log_floor, 1))
    fleet = scope.fleet
    owners = np.arange(len(trial))
    if scope.scenario.has_flows:
        flows = flows_of(fleet, scope.focus)
        fleet = flows.fleet
        owners = flows.owners
        trial = flows_of(trial, scope.focus).fleet
        pairs, spans, _ = pairs_of(flows)
        log_floor -= math.log(flows.per_hour)
    elif is_few:
        pairs, spans, _ = all_pairs(trial, scope.focus)
    else:
        pairs, spans, _ = screen(trial, [zone], deviations)
    chosen = np.flatnonzero(lacking[owners[pairs]].all(axis=1))
    for rows in np.array_split(chosen, 1 + len(chosen) // _CHUNK):
        stated, tried = (
            pair_log_bounds(each, pairs[rows], spans[rows], each.volume(zone)).clip(max=0)
            for each in (fleet, trial)
        )
        rises = stated < tried - _LOG_RISE
        has_blunders = blunders[owners[pairs[rows]]].any(axis=1)
        if has_blunders.any():
            detours = (each.max() for each in fleet.detours(fleet.volume(zone).reach))
            reached = widen(fleet.volume(zone), *detours)
            is_out_of_reach = log_bounds_of(fleet, pairs[rows], spans[rows], reached) == -np.inf
            rises = np.where(has_blunders, is_out_of_reach, rises)
        found = rises & (tried > log_floor)
        if found.any():
            riskiest = rows[found][tried[found].argmax()]
            return owners[pairs[riskiest]].tolist()
    return []
