"""The tables of a risk ratio."""

import math
from collections.abc import Iterator

import xarray as xr

from atmrisk.report import reading, units, wording
from atmrisk.report.tables.sheet import Sheet
from atmrisk.report.wording import Estimate
from atmrisk.schema.declarations import Figure
from atmrisk.schema.kinds import ratio as declared

STANDARDS = {
    "own": "Your own",
    "astm-cooperative": "ASTM F3442, cooperative intruder",
    "astm-noncooperative": "ASTM F3442, non-cooperative intruder",
    "sora-b": "SORA, air risk class b",
    "sora-c": "SORA, air risk class c",
    "sora-d": "SORA, air risk class d",
}
SIMULATION_ONLY = (
    "The intervals cover the simulation's error alone, and not that of the encounter model, the "
    "sensors or the pilots."
)


def of(result: xr.Dataset) -> Iterator[Sheet]:
    yield ratios(result)
    yield from filter(None, (verdicts(result), air_risk(result)))
    yield chances(result)
    yield from filter(None, (by_class(result, "geometry"), by_class(result, "altitude")))


def ratio(result: xr.Dataset, figure: Figure, *index: int) -> Estimate | None:
    """Reads a risk ratio. It returns `None` if too few encounters have entered to tell it."""
    found = reading.estimate(result, figure, *index)
    return found if math.isfinite(found.probability) else None


def _shown(estimate: Estimate | None) -> list[str]:
    return [estimate.marked, estimate.interval] if estimate else ["unknown", ""]


def ratios(result: xr.Dataset) -> Sheet:
    names = reading.texts(result, "zone")
    rows = [
        [
            name,
            *_shown(ratio(result, declared.RISK_RATIO, zone)),
            _part(ratio(result, declared.UNRESOLVED_RATIO, zone)),
            _part(ratio(result, declared.INDUCED_RATIO, zone)),
            str(result["risk_ratio_status"].values[zone]),
        ]
        for zone, name in enumerate(names)
    ]
    remarks = [
        wording.sentence(f"for {name}, {message}")
        for name, message in zip(names, reading.texts(result, "message"), strict=True)
        if message
    ]
    remarks.append("An induced entry would not have happened without the mitigation.")
    headings = ["Zone", "Risk ratio", "95% interval", "Unresolved", "Induced", "Status"]
    return Sheet("Risk ratios", headings, rows, remarks)


def _part(estimate: Estimate | None) -> str:
    """Words a part of a ratio, without the mark of an unconverged figure.

    Only the whole ratio aims for the precision, so that a rough part is no fault.
    """
    return estimate.value if estimate else "unknown"


def verdicts(result: xr.Dataset) -> Sheet | None:
    if not result.sizes["limit"]:
        return None
    keys = ("standard", "zone", "ratio", "verdict")
    columns = zip(*(result[f"limit_{key}"].values.tolist() for key in keys), strict=True)
    rows = [[STANDARDS[name], zone, f"{most:g}", outcome] for name, zone, most, outcome in columns]
    reasons = dict.fromkeys(filter(None, reading.texts(result, "limit_reason")))
    remarks = [*(wording.sentence(f"inconclusive: {each}") for each in reasons), SIMULATION_ONLY]
    return Sheet("Verdicts", ["Limit", "Zone", "Largest ratio", "Verdict"], rows, remarks)


def chances(result: xr.Dataset) -> Sheet:
    rows = [
        [
            name,
            *_shown(reading.estimate(result, declared.UNMITIGATED, zone)),
            *_shown(reading.estimate(result, declared.PROBABILITY, zone)),
        ]
        for zone, name in enumerate(reading.texts(result, "zone"))
    ]
    headings = ["Zone", "Unmitigated", "95% interval", "Mitigated", "95% interval"]
    return Sheet("The chance of an entry, for one encounter", headings, rows)


def per_hour(result: xr.Dataset, figure: Figure, *index: int) -> Estimate:
    """Reads a rate or a density. One whose lower end is 0 counts as a bound."""
    value, lower, upper, _ = reading.estimate(result, figure, *index)
    return Estimate(value or upper, lower, upper, "converged" if lower else "bounded")


def air_risk(result: xr.Dataset) -> Sheet | None:
    if "density" not in result:
        return None
    names = (declared.UNMITIGATED_RATE, declared.RATE)
    rows = [
        [
            f"Entries into {name}",
            *(cell for n in names for cell in _shown(per_hour(result, n, zone))),
        ]
        for zone, name in enumerate(reading.texts(result, "zone"))
    ]
    density = per_hour(result, declared.DENSITY)
    encounters = per_hour(result, declared.ENCOUNTER_RATE)
    below = "under " if density.is_bound else ""
    aircraft, unit = units.by_power(density.probability, -3)
    remarks = [
        f"With {below}{wording.number(aircraft, 2)} aircraft in a cubic {unit}, there are "
        f"{below}{wording.number(encounters.probability, 2)} encounters in a flight hour."
    ]
    if "collision_rate" in result:
        names = (declared.UNMITIGATED_COLLISION_RATE, declared.COLLISION_RATE)
        rows.append(["Collisions", *(cell for n in names for cell in _shown(per_hour(result, n)))])
        share = reading.options(result)["collision_share"]
        remarks.append(f"It is assumed that {share:g} of near mid-air collisions are collisions.")
    headings = ["Event", "Unmitigated", "95% interval", "Mitigated", "95% interval"]
    return Sheet("Air risk, per flight hour", headings, rows, remarks)


def by_class(result: xr.Dataset, dim: str) -> Sheet | None:
    """Returns the first zone's ratios by geometry or by altitude.

    With one class there is no table, since it would say no more than the whole.
    """
    if result.sizes.get(dim, 0) < 2:
        return None
    figures = declared.CLASSES[dim]
    rows = []
    for index, name in enumerate(reading.texts(result, dim)):
        found = ratio(result, figures.risk_ratio, index, 0)
        shares = (
            _share(result, each, index) for each in (figures.unmitigated, figures.probability)
        )
        rows.append([name.capitalize(), _part(found), _shown(found)[1], *shares])
    headings = [dim.capitalize(), "Risk ratio", "95% interval", "Share without", "Share with"]
    return Sheet(f"By {dim}, for {result['zone'].values[0]}", headings, rows)


def _share(result: xr.Dataset, figure: Figure, index: int) -> str:
    assert figure.status is not None
    is_estimate = result[figure.status.name].values[:, 0] != "bounded"
    known = result[figure.value.name].values[:, 0] * is_estimate
    return wording.share(known[index] / known.sum()) if known[index] else "none seen"
