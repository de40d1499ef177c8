"""What `pool` keeps of each recording's result, and its check that they are of one kind."""

import json
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import combinations
from typing import Any, NamedTuple

import shapely
import xarray as xr

from atmrisk.airspace.inputs import clock
from atmrisk.airspace.inputs.errors import InputError
from atmrisk.analysis.long_run.interval import LongRun
from atmrisk.schema.kinds import assess

_TOUCHING = 1e-6
"""Two windows that share fewer minutes than this only touch."""
_BY_FLIGHT = ("flight", "waypoint", "plan_point", "pair", "aircraft", "hot_spot", "encounter")
"""The variables over these dimensions are large, and are not kept."""


class Day(NamedTuple):
    """One recording, which need not be a day long."""

    label: str
    figures: xr.Dataset
    """These are the small variables of its result, with the attributes."""
    facts: dict[str, Any]
    ids: frozenset[str]
    box: shapely.Geometry
    """This rectangle holds its flights."""

    @property
    def long_runs(self) -> list[LongRun]:
        figures = self.figures
        hours = float(figures["flight_hours"])
        is_a_bound = figures["simulation_error"] + figures["expected_pairs_lower"] == 0
        entries = figures["expected_pairs"].where(~is_a_bound, 0.0)
        parts = (figures[each.name].values.tolist() for each in assess.LONG_RUN_PARTS[:4])
        rows = zip(entries.values.tolist(), *parts, strict=True)
        return [LongRun(total, hours, *rest) for total, *rest in rows]

    @property
    def epoch(self) -> datetime | None:
        return self.facts["epoch"] and datetime.fromisoformat(self.facts["epoch"])

    @property
    def start(self) -> str:
        minutes = float(self.figures.attrs["window_start"])
        if self.epoch:
            return f"{self.epoch + timedelta(minutes=minutes):%Y-%m-%d %H:%M} UTC"
        return clock.show(minutes, None)

    @property
    def minutes(self) -> tuple[float, float]:
        """Returns its window, in minutes since 1970 if it has a date."""
        origin = self.epoch.timestamp() / 60 if self.epoch else 0.0
        attrs = self.figures.attrs
        return origin + attrs["window_start"], origin + attrs["window_end"]

    @property
    def setting(self) -> dict[str, Any]:
        """Returns all that must be the same in each recording, by its name in a message."""
        figures = self.figures
        options = json.loads(figures.attrs["options"])
        names = figures["zone"].values.tolist()
        sizes = (
            figures[key].values.tolist() for key in ("horizontal", "vertical", "look_ahead", "tau")
        )
        # The sizes of the built-in contact follow each day's aircraft.
        stated = {each["name"] for each in self.facts["zones"] if "of_aircraft" not in each}
        rows = zip(names, *sizes, strict=True)
        zones = [row[:1] if row[0] in {"contact"} - stated else row for row in rows]
        return {
            "zones": zones,
            "errors": self.facts["uncertainty"],
            "mitigation": self.facts["mitigation"],
            "region or exempt areas": (self.facts["region"], self.facts["exempt"]),
            "--tls or --rate-limit": (options["tls"], options["rate_limit"]),
        }


def day_of(result: xr.Dataset, label: str) -> Day:
    if result.attrs.get("kind") != "assess" or "traffic_spread" not in result:
        raise InputError(
            f"{label}: pool takes results of assess for whole recordings, without planned flights, "
            "--aircraft or --pair; if this is an older one, assess it again"
        )
    ids = frozenset(result["flight"].values[result["plan_points"].values > 0].tolist())
    x, y = result["plan_x"].values, result["plan_y"].values
    box = shapely.box(x.min(), y.min(), x.max(), y.max()).buffer(_TOUCHING)
    figures = result.drop_dims(_BY_FLIGHT, errors="ignore").copy(deep=True)
    facts = json.loads(figures.attrs.pop("scenario"))
    kept = ("zones", "epoch", "uncertainty", "mitigation", "region", "exempt", "sources", "report")
    return Day(label, figures, {key: facts.get(key) for key in kept}, ids, box)


def check_alike(days: Sequence[Day]) -> None:
    """Raises `InputError` unless the recordings were assessed alike, and no traffic is in two."""
    first = days[0]
    for day in days[1:]:
        for name, value in day.setting.items():
            if value != first.setting[name]:
                raise InputError(
                    f"{day.label}: it differs from {first.label} in its {name}; assess all alike"
                )
    for one, other in combinations(days, 2):
        starts, ends = zip(one.minutes, other.minutes, strict=True)
        is_one_clock = (one.epoch and other.epoch) or one.facts["sources"] == other.facts["sources"]
        if is_one_clock and min(ends) - max(starts) > _TOUCHING and one.ids & other.ids:
            raise InputError(
                f"{one.label} and {other.label} share some time and flights, which would count "
                "twice; assess windows that do not overlap"
            )
