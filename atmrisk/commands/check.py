"""`check`: what was read, and the planned closest approaches. Nothing is simulated."""

from collections.abc import Sequence

import xarray as xr

from atmrisk.airspace.scenario import Scenario
from atmrisk.airspace.zones import Zone
from atmrisk.analysis.estimation.candidates import FEW_AIRCRAFT
from atmrisk.analysis.execution.scope import Zones, scope_of, zones_of
from atmrisk.analysis.output import dataset
from atmrisk.schema.kinds.check import SCHEMA
from atmrisk.simulation.approach import closest_approach
from atmrisk.simulation.bounds.screening import all_pairs, screen

_NEARBY = Zone(name="nearby", horizontal=10, vertical=2000)


def check(
    scenario: Scenario,
    zones: Zones = None,
    *,
    pair: Sequence[str] | None = None,
    aircraft: str | None = None,
) -> xr.Dataset:
    """Pairs with their planned closest approach, the nearest first.

    In large traffic only the pairs that may come within 10 nmi and 2000 ft are listed.
    """
    fleet, focus, _ = scope_of(scenario, pair, aircraft)
    few = len(fleet) <= FEW_AIRCRAFT or bool(focus)
    screened = all_pairs(fleet, focus) if few else screen(fleet, [_NEARBY], 0.0)
    approaches = {(a, b): closest_approach(fleet, a, b) for a, b in screened.pairs.tolist()}
    keys = {
        key: (approach.severity, approach.horizontal)
        for key, approach in approaches.items()
        if approach and (few or approach.severity < _NEARBY.horizontal)
    }
    pairs = sorted(keys, key=keys.__getitem__)
    values = dataset.zone_values(zones_of(scenario, zones))
    values |= dataset.pair_values(fleet, pairs) | dataset.approach_values(fleet, pairs)
    return dataset.described(SCHEMA, scenario, fleet, values)
