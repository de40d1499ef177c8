"""The variables of an assessment's zones, pairs and aircraft."""

import math
from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.candidates import Candidates
from atmrisk.analysis.estimation.doubt import doubt_of
from atmrisk.analysis.estimation.ordering import nestings
from atmrisk.analysis.estimation.risk import Risk
from atmrisk.analysis.output import dataset
from atmrisk.analysis.output.cross_checks import cross_check_variables
from atmrisk.analysis.output.hot_spots import hot_spot_variables
from atmrisk.engine import Result
from atmrisk.simulation.approach import first_entry
from atmrisk.simulation.fleet import Fleet


def risk_variables(
    risk: Risk, scenario: Scenario, fleet: Fleet, zones: Sequence[Zone]
) -> tuple[dataset.Variables, dataset.Variables]:
    """The variables and the coordinates of an assessment."""
    pairs = risk.ranked(zones)
    errors = [scenario.uncertainty_of(each) for each in fleet.flights]
    by_pair = [risk.pairs[pair] for pair in pairs]
    count = len(zones)
    by_aircraft = risk.aircraft.values()
    times, planned = (
        np.reshape(
            [[r.marks.get(mark, (math.nan,))[0] for r in row] for row in by_pair], (-1, count)
        )
        for mark in ("time", "planned_time")
    )
    for row, column in np.argwhere(np.isnan(times)):
        if by_pair[row][column].lower == 1 and not scenario.has_flows:
            times[row, column] = first_entry(fleet, pairs[row][0], pairs[row][1], zones[column])
    expected = dataset.result_variables("", ("zone",), risk.expected_pairs, count)
    variables: dataset.Variables = {
        **dataset.result_variables("", ("zone",), risk.whole, count),
        "message": ("zone", dataset.texts([each.message for each in risk.whole])),
        "samples": ("zone", [each.samples for each in risk.expected_pairs]),
        "expected_pairs": expected["probability"],
        "expected_pairs_lower": expected["lower"],
        "expected_pairs_upper": expected["upper"],
        "screened_out": ("zone", risk.unlisted, {"units": "1"}),
        **dataset.result_variables("pair_", ("pair", "zone"), by_pair, (-1, count)),
        "pair_time": (("pair", "zone"), times, {"units": "min"}),
        **dataset.approach_variables(fleet, pairs),
        **cross_check_variables(fleet, errors, pairs, zones),
        **dataset.result_variables("aircraft_", ("aircraft", "zone"), by_aircraft, (-1, count)),
    }
    for name in ("pair_paielli_erzberger", "pair_reich") if risk.candidates.filtered else ():
        variables[name][1][:] = np.nan  # They know of no reports.
    chances = np.reshape([[risk.share(p, z) for z in range(count)] for p in pairs], (-1, count))
    # A method that marks no time leaves the planned closest approach.
    when = np.where(
        np.isnan(variables["pair_time"][1]),
        variables["approach_time"][1][:, None],
        variables["pair_time"][1],
    )
    variables |= hot_spot_variables(
        scenario, fleet, pairs, chances, when, planned, list(risk.aircraft)
    )
    if not scenario.has_flows and not risk.candidates.filtered:
        variables["nominal_pairs"] = "zone", _nominal_pairs(risk.candidates)
    if fleet.has_jumps:
        shares = [_blunder_share([row[z] for row in by_pair], chances[:, z]) for z in range(count)]
        variables["blunder_share"] = "zone", shares, {"units": "1"}
    # A bound that stands in for a probability must not pass the estimate of a zone around it.
    for name, rows in (
        ("probability", [risk.whole]),
        ("pair_probability", by_pair),
        ("aircraft_probability", by_aircraft),
        ("expected_pairs", [risk.expected_pairs]),
    ):
        values = variables[name][1]
        is_sound = np.reshape([not doubt_of(each) for row in rows for each in row], values.shape)
        for inner, outer in nestings(zones)[::-1]:
            ceiling = np.where(is_sound[..., outer], values[..., outer], np.inf)
            values[..., inner] = np.minimum(values[..., inner], ceiling)
    coords = dataset.zone_coordinates(zones) | dataset.pair_coordinates(fleet, pairs)
    coords["aircraft"] = "aircraft", dataset.texts([fleet.flights[i].id for i in risk.aircraft])
    return variables, coords


def _nominal_pairs(candidates: Candidates) -> list[int]:
    """By zone, how many enter it as planned or as recorded."""
    fleet = candidates.fleet
    counts = []
    for zone, logs in zip(candidates.zones, candidates.log_bounds, strict=True):
        # A tail bound is 1 where the plan itself enters, unless flights can be early or late.
        possible = logs > (-np.inf if fleet.is_retimed else -1.0)
        entries = (first_entry(fleet, a, b, zone) for a, b in candidates.pairs[possible].tolist())
        counts.append(sum(not math.isnan(each) for each in entries))
    return counts


def _blunder_share(pairs: Sequence[Result], entries: Array) -> float:
    """Of the expected entries: those that a blunder of one of the two aircraft precedes."""
    total = entries.sum()
    blunders = entries @ np.array([each.marks.get("blunder", (0.0,))[0] for each in pairs])
    return blunders / total if total else math.nan
