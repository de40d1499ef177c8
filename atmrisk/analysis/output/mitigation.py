"""The variables and the remarks of a mitigated result."""

from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.barriers.mitigation import BARRIERS
from atmrisk.airspace.zones import Zone, smallest_first
from atmrisk.analysis.estimation.risk import Risk
from atmrisk.analysis.execution.scope import Scope
from atmrisk.analysis.execution.study import Study
from atmrisk.analysis.output import dataset
from atmrisk.analysis.stages import barriers
from atmrisk.analysis.stages.barriers import Range
from atmrisk.engine.running.clock import OutOfTimeError
from atmrisk.engine.running.parallel import child_seed
from atmrisk.simulation.closed_loop.failures import Failure, failures_of
from atmrisk.simulation.closed_loop.group import Group
from atmrisk.simulation.closed_loop.proposal import Proposal

_STREAM = 2**24


def mitigation_variables(
    scope: Scope, zones: Sequence[Zone], risk: Risk, study: Study
) -> tuple[dataset.Variables, dataset.Variables]:
    stages = barriers.stages_of(scope, zones, risk, study.with_share(0.8))
    bare = stages["none"]
    shape = (len(stages), len(zones))
    variables = dataset.named_results("unmitigated", ("zone",), bare.whole, len(zones))
    variables |= ranges(
        "induced", "zone", [barriers.induced_in_all(risk, z) for z in range(len(zones))]
    )
    variables |= ranges(
        "risk_ratio", "zone", list(map(barriers.risk_ratio, risk.whole, bare.whole))
    )
    wholes = [stage.whole for stage in stages.values()]
    variables |= dataset.result_variables("barrier_", ("barrier", "zone"), wholes, shape)
    pairs = [[r.probability or r.upper for r in stage.expected_pairs] for stage in stages.values()]
    rates = np.array(pairs) / scope.flight_hours
    variables["barrier_rate"] = ("barrier", "zone"), rates, {"units": "1/h"}
    variables["unmitigated_rate"] = "zone", rates[0], {"units": "1/h"}
    induced = [
        [barriers.induced_part(each).value for each in risk.pairs[pair]]
        for pair in risk.ranked(zones)
    ]
    variables["pair_induced"] = (
        ("pair", "zone"),
        np.reshape(induced, (-1, len(zones))),
        {"units": "1"},
    )
    variables |= _failures(scope, zones, risk, study)
    return variables, {"barrier": ("barrier", dataset.texts(list(stages)))}


def ranges(name: str, dim: str, rows: Sequence[Range]) -> dataset.Variables:
    columns = zip(
        (name, f"{name}_lower", f"{name}_upper"), np.reshape(rows, (-1, 3)).T, strict=True
    )
    return {key: (dim, values, {"units": "1"}) for key, values in columns}


def _failures(scope: Scope, zones: Sequence[Zone], risk: Risk, study: Study) -> dataset.Variables:
    """Of the riskiest mitigated pair of the smallest zone that has one."""
    candidates = risk.candidates
    names = {risk.sampled.get(pair, pair): pair for pair in risk.pairs}
    for zone in smallest_first(zones):
        rows = [row for own, row in candidates.mitigated if own == zone]
        pairs = {row: names.get(tuple(candidates.pairs[row].tolist())) for row in rows}
        chances = {row: risk.pairs[pair][zone].probability for row, pair in pairs.items() if pair}
        if not any(chances.values()):
            continue
        encounter = candidates.encounter(zone, max(chances, key=chances.__getitem__))
        group = Group([encounter])
        try:
            study.deadline.check()
            found = failures_of(
                Proposal(group, study.seed, study.deadline), child_seed(study.seed, _STREAM)
            )
        except OutOfTimeError:
            return {}
        if found:
            pair = encounter.a, encounter.b
            order = sorted(range(len(group.members)), key=lambda k: group.members[k] not in pair)
            owners = candidates.flows.owners if candidates.flows else range(len(scope.fleet))
            ids = [scope.fleet.flights[owners[group.members[k]]].id for k in order]
            return _failure_variables(found, order, ids) | {"failure_zone": ((), zones[zone].name)}
    return {}


def _failure_variables(
    found: Sequence[Failure], order: list[int], ids: list[str]
) -> dataset.Variables:
    """Places are from where the pair's first aircraft enters, and along its first heading."""
    induced, seconds, *tables = map(np.array, zip(*found, strict=True))
    position, altitude, alerts = (each[..., order] for each in tables)
    entry = position[np.arange(len(found)), abs(seconds).argmin(axis=1), 0]
    steps = np.diff(position[..., 0], axis=1)
    heading = np.angle(steps[np.arange(len(found)), (abs(steps) > 0).argmax(axis=1)])
    position = (position - entry[:, None, None]) * np.exp(-1j * heading)[:, None, None]
    dims = ("failure", "failure_moment", "failure_member")
    return {
        "failure_flight": ("failure_member", dataset.texts(ids)),
        "failure_induced": ("failure", induced),
        "failure_time": (dims[:2], seconds, {"units": "s"}),
        "failure_ahead": (dims, position.real.astype(np.float32), {"units": "nmi"}),
        "failure_left": (dims, position.imag.astype(np.float32), {"units": "nmi"}),
        "failure_altitude": (dims, altitude.astype(np.float32), {"units": "ft"}),
        "failure_alerts": (dims, alerts.astype(np.int8), {"flag_meanings": " ".join(BARRIERS)}),
    }
