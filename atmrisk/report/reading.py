"""Reads the parts of a result dataset."""

import itertools
import json
from collections.abc import Container, Iterator, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray

from atmrisk.report import units, wording
from atmrisk.report.wording import Estimate
from atmrisk.schema import featured
from atmrisk.schema.declarations import Band, Column, Figure, Judgement
from atmrisk.schema.kinds import assess

Array = NDArray[np.float64]
_TRAFFIC = 25
"""A scenario with at least so many flights is traffic."""


class Remark(NamedTuple):
    text: str
    level: str


class Plan(NamedTuple):
    time: Array
    x: Array
    y: Array
    altitude: Array
    speed: Array


class Encounter(NamedTuple):
    """A featured encounter.

    Each field but `estimate` is the variable of its name with the prefix `encounter_`.
    """

    estimate: Estimate
    pair: str
    a: str
    b: str
    zone: str
    horizontal: float
    vertical: float
    look_ahead: float
    approach_time: float
    entry_early: float
    entry_median: float
    entry_late: float

    @property
    def has_paths(self) -> bool:
        return not np.isnan(self.entry_median)


def is_shown_shifted(result: xr.Dataset, encounter: int) -> bool:
    """Says whether a featured pair is shown with one likely shift, out of all that it can have."""
    return "encounter_delay" in result and bool(result["encounter_delay"].values[encounter].any())


def texts(result: xr.Dataset, name: str) -> list[str]:
    return [str(value) for value in result[name].values]


_parsed = lru_cache(maxsize=4)(json.loads)


def scenario_facts(result: xr.Dataset) -> Mapping[str, Any]:
    return _parsed(result.attrs["scenario"])


def options(result: xr.Dataset) -> dict[str, Any]:
    return json.loads(result.attrs["options"])


def error_model(result: xr.Dataset) -> list[str]:
    return json.loads(result.attrs["error_model"])


def notes(result: xr.Dataset) -> list[str]:
    """Returns the notes and the warnings, as lines of text."""
    return json.loads(result.attrs["notes"])


def remarks(result: xr.Dataset, *levels: str) -> list[Remark]:
    """Returns the remarks of the given levels, which are `note`, `caveat` or `warning`."""
    if "remarks" in result.attrs:
        found = [Remark(**each) for each in json.loads(result.attrs["remarks"])]
    else:
        found = list(_remarks_from_lines(result))
    return [each for each in found if each.level in levels]


def _remarks_from_lines(result: xr.Dataset) -> Iterator[Remark]:
    """Yields the remarks of a file that lacks the attribute `remarks`.

    Such a file tells a line's level only by its first words.
    """
    for line in error_model(result):
        if line.startswith(("no ", "the input states")):
            yield Remark(line, "caveat")
    for line in notes(result):
        text = line.removeprefix("warning: ")
        yield Remark(text, "note" if text == line else "warning")


def datum(result: xr.Dataset) -> str:
    """Returns what the altitudes are measured from, such as `pressure` or `sea level`."""
    return scenario_facts(result).get("datum", "pressure")


def about_the_datum(result: xr.Dataset) -> str:
    name = datum(result)
    if name == "pressure":
        return "Altitudes are pressure altitudes, on the standard setting of 1013.25 hPa."
    article = "" if name == "sea level" else "the "
    return f"Altitudes are heights above {article}{name}, and stand for pressure altitudes."


def omissions(result: xr.Dataset) -> list[dict[str, str]]:
    """Returns the `id`, the `fate` and the `reason` of each aircraft that was not read whole."""
    return [dict(each) for each in scenario_facts(result).get("omissions", [])]


def barriers(result: xr.Dataset) -> list[str]:
    """Returns the barriers that any aircraft has, in the order in which they act."""
    facts = scenario_facts(result)
    tables = [facts.get("mitigation", {}), *facts.get("own_mitigation", {}).values()]
    return [name for name in wording.BARRIERS if any(name in each for each in tables)]


def intervention(result: xr.Dataset) -> str:
    """Returns the sentence that says which barriers, if any, intervene."""
    if not (names := [wording.BARRIERS[name] for name in barriers(result)]):
        return wording.UNMITIGATED
    return f"The risk is what is left after {', then '.join(names)}. Nothing else intervenes."


def has_chain(result: xr.Dataset) -> bool:
    """Says whether the errors came from a user's chain."""
    return "scenario" in result.attrs and "chain" in scenario_facts(result)


def has_flows(result: xr.Dataset) -> bool:
    return bool(scenario_facts(result).get("flows"))


def is_traffic(result: xr.Dataset) -> bool:
    """Says whether there are so many pairs that rates say more than the chance of any entry."""
    if has_flows(result):
        return True
    return int(result.attrs["flights"]) >= _TRAFFIC and subject(result) == "any pair"


def recorded(result: xr.Dataset) -> set[str]:
    return set(scenario_facts(result).get("recorded", ()))


def as_flown(result: xr.Dataset, *flights: str) -> str:
    """Says whether the flights are `recorded` or `planned`. For some of each it says `nominal`.

    By default it speaks of all the flights of the window.
    """
    known = recorded(result)
    names = flights or result["flight"].values[result["plan_points"].values > 0]
    are_recorded = [name in known for name in names]
    if not any(are_recorded):
        return "planned"
    return "recorded" if all(are_recorded) else "nominal"


def path_noun(result: xr.Dataset) -> str:
    return {"recorded": "track", "planned": "plan", "nominal": "flight"}[as_flown(result)]


def epoch(result: xr.Dataset) -> datetime | None:
    text = scenario_facts(result)["epoch"]
    return datetime.fromisoformat(text) if text else None


def span(result: xr.Dataset) -> tuple[float, float]:
    return float(result.attrs["window_start"]), float(result.attrs["window_end"])


def window(result: xr.Dataset) -> str:
    if has_flows(result):
        return "an hour"
    start, end = span(result)
    first = epoch(result)
    since = f" from {wording.moment(start, first, dated=True)}" if first or start else ""
    minutes = end - start
    decimals = 1 if minutes > 1 else 3
    return f"{round(minutes, decimals):,g} min{since}"


def traffic(result: xr.Dataset, joint: str) -> str:
    """Says how many flights there are, and when."""
    count = wording.counted(result.attrs["flights"], "flow" if has_flows(result) else "flight")
    return count + joint + window(result) if "window_start" in result.attrs else count


def subject(result: xr.Dataset) -> str:
    """Names the aircraft whose probability the zones' figures give."""
    chosen = options(result)
    if chosen.get("pair"):
        return " and ".join(chosen["pair"])
    return f"{chosen['aircraft']} and any other" if chosen.get("aircraft") else "any pair"


def estimate(result: xr.Dataset, figure: Figure, *index: int, status: str = "") -> Estimate:
    """Reads a figure at an index. A figure without a variable of status must be given `status`."""
    value, lower, upper = (
        float(result.variables[each.name].values[index])
        for each in (figure.value, figure.lower, figure.upper)
    )
    if figure.status:
        status = str(result.variables[figure.status.name].values[index])
    return Estimate(value, lower, upper, status)


def has(result: xr.Dataset, column: Column) -> bool:
    return column.name in result.variables


def expected_pairs(result: xr.Dataset, zone: int) -> Estimate:
    status = estimate(result, assess.RATE, zone).status
    return estimate(result, assess.EXPECTED_PAIRS, zone, status=status)


def pair_share(result: xr.Dataset, pair: int, zone: int) -> float:
    """Returns a pair's share of the expected entries into a zone."""
    is_estimated = result["pair_lower"].values[:, zone] > 0
    entries = result["pair_probability"].values[:, zone] * is_estimated
    if has_flows(result):
        # The probability of two flows is that of any entry in an hour.
        entries = -np.log1p(-entries.clip(max=1 - 1e-16))
    return float(entries[pair] / max(entries.sum(), result["expected_pairs"].values[zone]))


def rates(result: xr.Dataset) -> list[tuple[str, Estimate]]:
    return [
        (name, estimate(result, assess.RATE, zone))
        for zone, name in enumerate(texts(result, "zone"))
    ]


def reasons(result: xr.Dataset, judgement: Judgement, names: Sequence[str]) -> dict[str, list[str]]:
    """Returns each reason for an inconclusive verdict, with its zones. Older files have none."""
    found: dict[str, list[str]] = {}
    if has(result, judgement.reason):
        for name, reason in zip(names, texts(result, judgement.reason.name), strict=True):
            if reason:
                found.setdefault(reason, []).append(name)
    return found


def band_ends(result: xr.Dataset, band: Band, *index: int) -> tuple[float, float] | None:
    """Returns a figure's ends over the variants of the error model, if that was fitted."""
    if not has(result, band.lower):
        return None
    lower, upper = (float(result[end.name].values[index]) for end in band)
    return lower, upper


def band_aside(result: xr.Dataset, band: Band, *index: int) -> str:
    """Words the model's band as the end of a sentence."""
    ends = band_ends(result, band, *index)
    return f", and over the band of the error model {wording.band(*ends)}" if ends else ""


def long_run_aside(result: xr.Dataset, band: Band, *index: int) -> str:
    """Words the long-run interval of a recording's rate as the end of a sentence."""
    ends = band_ends(result, band, *index)
    if not ends:
        return ""
    lower, upper = ends
    return f", and in the long run of such traffic {wording.long_run(lower, upper)}"


def caveats_of(result: xr.Dataset, judgement: Judgement) -> list[str]:
    """Returns what the verdicts of one kind do not cover, without repeats."""
    if not judgement.caveat or not has(result, judgement.caveat):
        return []
    found = np.ravel(result[judgement.caveat.name].values).tolist()
    parts = (part for each in found for part in each.split("; also, "))
    return list(dict.fromkeys(filter(None, parts)))


def accident_zone(result: xr.Dataset) -> str:
    """Returns the name of the zone that accidents come from. Older files have only one such."""
    return str(result["accident_zone"].item()) if "accident_zone" in result else "collision"


def title_block(result: xr.Dataset) -> dict[str, str]:
    """Returns the stated keys of the title block. The options replace those of the scenario."""
    stated = scenario_facts(result).get("report") or {}
    return {**stated, **json.loads(result.attrs.get("title_block", "{}"))}


def accident_reason(result: xr.Dataset) -> str:
    reason = assess.ACCIDENT_VERDICT.reason
    return str(result[reason.name].item()) if has(result, reason) else ""


def place(result: xr.Dataset, x: float, y: float) -> str:
    if scenario_facts(result)["geodetic"]:
        return f"{wording.graticule(y, 'NS')} {wording.graticule(x, 'EW')}"
    return f"{y:,g} nmi north, {x:,g} nmi east"


def zone_keys(result: xr.Dataset, prefix: str, *index: int) -> dict[str, Any]:
    names = ("horizontal", "vertical", "look_ahead", "tau", "advisory")
    return {
        name: result[prefix + name].values[index]
        for name in names
        if prefix + name in result.variables
    }


def zone_sizes(result: xr.Dataset) -> list[str]:
    return [wording.zone_size(zone_keys(result, "", zone)) for zone in range(result.sizes["zone"])]


def approach(result: xr.Dataset, pair: int, prefix: str = "") -> tuple[str, str, str]:
    """Words the distance, the height and the time of a pair's planned closest approach.

    All three are empty if the pair has none.
    """
    horizontal, vertical, time = (
        float(result.variables[f"{prefix}approach_{name}"].values[pair])
        for name in ("horizontal", "vertical", "time")
    )
    if np.isnan(time):
        return "", "", ""
    return units.apart(horizontal), f"{vertical:,.0f} ft", wording.moment(time, epoch(result))


def passing(result: xr.Dataset, pair: int, prefix: str = "") -> str:
    """Words how a pair passes, as the end of a sentence that begins with "They are"."""
    if not approach(result, pair, prefix)[0]:
        if has_flows(result):
            return "endless flows"
        return "not in the air together unless one is early or late"
    shifts = delays(result, pair) if prefix else []
    if any(shifts):
        if has_flows(result):
            return "shown by one aircraft of each flow, timed as in a likely entry"
        side = int(np.argmax(np.abs(shifts)))
        shown = f"{abs(shifts[side]):.3g} min {'later' if shifts[side] > 0 else 'earlier'}"
        name = result[f"encounter_{'ab'[side]}"].values[pair]
        return f"shown with {name} {shown} than {as_flown(result, name)}, as in a likely entry"
    names = (str(result[prefix + side].values[pair]) for side in "ab")
    verb = {
        "recorded": "on record as passing",
        "planned": "planned to pass",
        "nominal": "on course to pass",
    }[as_flown(result, *names)]
    distance, height, time = approach(result, pair, prefix)
    return f"{verb} {distance} and {height} apart, at {time}"


def plans(
    result: xr.Dataset, prefix: str = "plan", only: Container[str] | None = None
) -> dict[str, Plan]:
    """Returns the plans of the window's flights, by their ids.

    With the prefix `moved` it returns the plans that `space` has shifted.
    """
    edges = itertools.pairwise([0, *np.cumsum(result[f"{prefix}_points"].values).tolist()])
    columns = [result[f"{prefix}_{name}"].values for name in Plan._fields]
    return {
        name: Plan(*(column[first:last] for column in columns))
        for name, (first, last) in zip(result["flight"].values.tolist(), edges, strict=True)
        if first < last and (only is None or name in only)
    }


def given_plans(result: xr.Dataset, names: Container[str]) -> dict[str, Plan]:
    """Returns some flights as they were given, whether or not they were flown. They lack speeds."""
    edges = itertools.pairwise([0, *np.cumsum(result["waypoints"].values).tolist()])
    columns = [result[f"waypoint_{name}"].values for name in Plan._fields[:-1]]
    return {
        name: Plan._make([*(column[first:last] for column in columns), np.empty(0)])
        for name, (first, last) in zip(result["flight"].values.tolist(), edges, strict=True)
        if name in names
    }


def framed_plans(result: xr.Dataset, names: Sequence[str] | None = None) -> list[Plan]:
    """Returns the plans of the named flights, or else of those that the question was about."""
    known = plans(result)
    chosen = options(result) if "options" in result.attrs else {}
    if names is None:
        if chosen.get("aircraft") in known:
            return [known[chosen["aircraft"]]]
        return list(known.values())
    if not names or not set(names) <= known.keys():
        raise ValueError(f"around must be a list of this result's flights, not {names!r}")
    return [known[name] for name in names]


def map_outlines(result: xr.Dataset) -> list[tuple[str, shapely.Geometry]]:
    """Returns the names and shapes of the user's outlines, the exempt areas and the region."""
    facts = scenario_facts(result)
    found = [
        (each["name"], each["shape"]) for each in json.loads(result.attrs.get("outlines", "[]"))
    ]
    found += [(f"Exempt: {each['name']}", each["outline"]) for each in facts.get("exempt", ())]
    if "outline" in facts.get("region", {}):
        found.append(("Region", facts["region"]["outline"]))
    return [(name, shapely.from_wkt(text)) for name, text in found]


def shown_plans(result: xr.Dataset, encounter: int) -> list[Plan]:
    """Returns the plans of an encounter's two aircraft, as early or late as in a likely entry."""
    names = [str(result[f"encounter_{side}"].values[encounter]) for side in "ab"]
    known = plans(result, only=names)
    shifts = zip(names, delays(result, encounter), strict=True)
    return [known[name]._replace(time=known[name].time + shift) for name, shift in shifts]


def delays(result: xr.Dataset, encounter: int) -> list[float]:
    """Returns the minutes by which each aircraft of an encounter is late in a likely entry."""
    if "encounter_delay" not in result:
        return [0.0, 0.0]
    return result["encounter_delay"].values[encounter].tolist()


def envelope(result: xr.Dataset, flight: str, axis: str, plan: Plan) -> tuple[Array, Array]:
    """Returns times that include the plan's corners, and the error's standard deviation at each."""
    if "envelope" not in result.dims or flight not in (names := texts(result, "envelope_flight")):
        return plan.time, 0 * plan.time
    time, size = (result[f"envelope_{n}"].values[names.index(flight)] for n in ("time", axis))
    time = time + plan.time[0] - plans(result, only=[flight])[flight].time[0]
    times = np.union1d(time, plan.time)
    return times, np.interp(times, time, size)


def encounters(result: xr.Dataset) -> list[Encounter]:
    """Returns the featured encounters, the riskiest first."""
    if "encounter" not in result.dims:
        return []
    columns = [result[f"encounter_{name}"].values.tolist() for name in Encounter._fields[1:]]
    return [
        Encounter(estimate(result, featured.PROBABILITY, index), *row)
        for index, row in enumerate(zip(*columns, strict=True))
    ]


def outlines(result: xr.Dataset, encounter: Encounter) -> list[tuple[float, float]]:
    """Returns the horizontal and vertical sizes of the zones to draw at an encounter."""
    if "zone" not in result.dims:
        return [(encounter.horizontal, encounter.vertical)]
    return list(zip(result["horizontal"].values, result["vertical"].values, strict=True))


def steps(result: xr.Dataset) -> list[tuple[str, Estimate]]:
    """Returns the names and the probabilities of an assessment's zones, and then of its areas."""
    found = []
    for dim, figure in (("zone", assess.PROBABILITY), ("area", assess.AREA)):
        if dim in result.dims:
            for index, name in enumerate(texts(result, dim)):
                found.append((name, estimate(result, figure, index)))
    return found


def zone_index(result: xr.Dataset, zone: str) -> int:
    if zone not in (names := texts(result, "zone")):
        raise ValueError(f"this result has no zone {zone!r}; choose from {', '.join(names)}")
    return names.index(zone)


def smallest_first(result: xr.Dataset) -> list[int]:
    return np.lexsort([result[n].values for n in ("look_ahead", "vertical", "horizontal")]).tolist()


def leading_zone(result: xr.Dataset) -> int:
    """Returns the smallest zone whose lower end is not negligible, or else the smallest of all."""
    order = smallest_first(result)
    for zone in order:
        if result["lower"].values[zone] >= wording.NEGLIGIBLE:
            return zone
    return order[0]


def mapped_zone(result: xr.Dataset) -> int:
    """Returns the largest zone that is entered, if possible one without a look-ahead."""
    entered = result["hot_spot_entries"].values.max(axis=0) >= wording.NEGLIGIBLE
    ahead = result["look_ahead"].values > 0
    return max(smallest_first(result)[::-1], key=lambda zone: (entered[zone], not ahead[zone]))
