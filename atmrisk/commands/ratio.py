"""`ratio`, which takes the files of encounter models."""

import os
from collections.abc import Sequence
from numbers import Real
from typing import Any

import pandas as pd
import xarray as xr

from atmrisk.airspace.barriers.mitigation import NO_MITIGATION, Mitigation, mitigation_from
from atmrisk.airspace.data.encounter_models import EncounterList, EncounterModel
from atmrisk.airspace.inputs.errors import InputError, some
from atmrisk.airspace.scenario import Scenario
from atmrisk.analysis.execution.calling import INCIDENTAL, literal
from atmrisk.analysis.execution.cluster import connected
from atmrisk.analysis.execution.options import Options
from atmrisk.analysis.execution.scope import Zones, chosen_zones
from atmrisk.analysis.execution.study import Progress
from atmrisk.analysis.ratios.run import ratio_over
from atmrisk.analysis.ratios.setting import OwnFlight, Setting
from atmrisk.formats.encounters.loading import EXAMPLE, load_encounters, load_model
from atmrisk.formats.loading import PathLike, load, read_barriers
from atmrisk.formats.results import load_result
from atmrisk.simulation.encounter_models.pairs import Mixed


def ratio(
    *models: PathLike | pd.DataFrame,
    mitigation: Any = None,
    intruder: Any = None,
    own: PathLike | Scenario | None = None,
    aircraft: str | None = None,
    shares: Sequence[float] | None = None,
    zones: Zones = None,
    limit: float | str | None = None,
    density: float | PathLike | xr.Dataset | None = None,
    collision_share: float = 0.1,
    method: str = "auto",
    precision: float = 0.05,
    time_limit: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: PathLike | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """The risk with a mitigation over that without it, for the encounters of a model.

    Args:
        models: Files of encounter models, or one table of encounters. By default `"example"`.
        mitigation: Of the own aircraft, as for `load`; by default that of its scenario.
        intruder: The other aircraft's mitigation. By default it has none, but in a correlated
            model it has the own aircraft's controller and TCAS.
        own: A model or a scenario, from which the own aircraft meets uncorrelated traffic.
        aircraft: The id of the own aircraft, if that scenario has several planned flights.
        shares: Of the traffic, for each model. By default they are equal.
        zones: By default `nmac`, and `well-clear-small` or for a correlated model `well-clear`.
        limit: A ratio, or a standard such as `"sora-c"`. By default all standards get a verdict.
        density: Aircraft in a cubic nmi, or a result of `observe`. Adds rates per flight hour.
        collision_share: Of near mid-air collisions, the share that are collisions.
        method: `auto` or `monte-carlo`.
        precision: The relative standard error of each ratio. The rest are as for `assess`.

    Returns:
        Over `zone`: `risk_ratio`, its parts `unresolved_ratio` and `induced_ratio`, and the
        chances for an encounter `probability`, `unmitigated`, `unresolved` and `induced`. Some of
        them also by `geometry` and by `altitude`, and over `limit` the verdicts.
    """
    given = dict(locals())
    flown = _own(own, aircraft)
    stated = flown.scenario.mitigation_of(flown.flight) if isinstance(flown, OwnFlight) else None
    setting = Setting(
        _traffic(models or [EXAMPLE], shares),
        flown,
        _barriers(mitigation, "mitigation") or stated or NO_MITIGATION,
        _barriers(intruder, "intruder"),
    )
    is_small = setting.is_uncorrelated or not setting.models
    usual = ["nmac", "well-clear-small" if is_small else "well-clear"]
    chosen = chosen_zones(usual if zones is None else zones, ())
    traffic = load_result(density) if isinstance(density, str | os.PathLike) else density
    with connected(scheduler) as given["scheduler"]:
        study = Options.among(given).study()
        result = ratio_over(
            setting, chosen, study, limit, traffic, collision_share, checkpoint, seed
        )
    result.attrs["command"] = _call(given | {"seed": result.attrs["seed"]})
    return result


def _traffic(
    models: Sequence[PathLike | pd.DataFrame], shares: Sequence[float] | None
) -> Mixed | EncounterList:
    read = list(map(load_encounters, models))
    shares = [1.0] * len(read) if shares is None else list(shares)
    if len(shares) != len(read) or not all(isinstance(s, Real) and 0 < s < 1e300 for s in shares):
        raise InputError(f"shares: give one number above 0 for each of the {len(read)} models")
    if isinstance(read[0], EncounterList) and len(read) == 1:
        return read[0]
    if len(networks := [each for each in read if isinstance(each, EncounterModel)]) < len(read):
        raise InputError("a table of encounters cannot be mixed; give it alone")
    return [(share / sum(shares), model) for share, model in zip(shares, networks, strict=True)]


def _own(own: PathLike | Scenario | None, aircraft: str | None) -> Mixed | OwnFlight | None:
    model = load_model(own) if isinstance(own, str | os.PathLike) else None
    if own is None or model:
        if aircraft is not None:
            raise InputError("aircraft: it names a flight of the own scenario; leave it out")
        return [(1.0, model)] if model else None
    scenario = own if isinstance(own, Scenario) else load(own)
    if aircraft is not None:
        return OwnFlight(scenario, scenario.flight(aircraft))
    flights = [each for each in scenario.flights if not each.is_recorded] or scenario.flights
    if len(flights) > 1:
        names = some([each.id for each in flights], 5)
        raise InputError(f"{scenario.label}: it has {names}; name the own one with --aircraft")
    return OwnFlight(scenario, flights[0])


def _barriers(stated: Any, name: str) -> Mitigation | None:
    return None if stated is None else mitigation_from(read_barriers(stated), name)


def _call(given: dict[str, Any]) -> str:
    """What is not a plain value stands by its name."""

    def shown(name: str, value: Any) -> str:
        is_data = isinstance(value, pd.DataFrame | xr.Dataset | Scenario) or callable(value)
        return (
            name
            if is_data
            else literal(os.fspath(value) if isinstance(value, os.PathLike) else value)
        )

    usual = ratio.__kwdefaults__ or {}
    names = [name for name in usual if name not in INCIDENTAL]
    words = [shown("table", each) for each in given["models"]]
    words += [f"{n}={shown(n, given[n])}" for n in names if shown(n, given[n]) != repr(usual[n])]
    return f"atmrisk.ratio({', '.join(words)})"
