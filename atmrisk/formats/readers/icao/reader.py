"""Makes scenarios of the plans that some files of messages leave in force."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

from atmrisk.airspace.inputs.errors import InputError, some
from atmrisk.airspace.inputs.remarks import Remark, warning
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.formats.flyable import against_the_filed_time
from atmrisk.formats.merging import FROM_MIDNIGHT
from atmrisk.formats.options import ReadOptions
from atmrisk.formats.readers.fixes import Fixes
from atmrisk.formats.readers.icao.filed import Filed
from atmrisk.formats.readers.icao.messages import Messages
from atmrisk.formats.readers.icao.plans import Filing, Plan
from atmrisk.formats.tracks.cleaning import distinct
from atmrisk.formats.tracks.ledger import MOST_NAMED, warnings_about

_ASSUMED = warning(
    "a flight plan gives no times or climbs, so each flight takes off at its off-block time, "
    "and climbs and descends as is usual for its type"
)
_NOT_FOLLOWED = {
    "EET": "the times of EET/ are not followed",
    "RIF": "the other route of RIF/ is not flown",
}
_FORMATION = re.compile(r"(?:[2-9]|\d\d) ?[A-Z]")


def scenarios_of(files: Sequence[Messages], options: ReadOptions) -> list[Scenario]:
    """Returns one scenario of the plans with a date and one of those without, if there are such."""
    if not files:
        return []
    options.read.update(("routes", "messages"))
    filing = Filing([message for file in files for message in file.messages])
    plans = filing.plans
    sources = tuple(source for file in files for source in file.sources)
    remarks = [*(remark for file in files for remark in file.remarks), _ASSUMED, *filing.remarks()]
    remarks += warnings_about(filing.omissions)
    if not plans:
        label = ", ".join(source.name for source in sources)
        raise InputError(f"{label}: no plan is in force: {'; '.join(r.text for r in remarks[1:])}")
    _refuse_mixed_dates(plans)
    fixes = Fixes(options.fixes)
    options.aloft.open()
    names = distinct([plan.callsign for plan in plans])
    title = " + ".join(file.title for file in files)
    rows = zip(names, plans, _midnights(title, plans, options), strict=True)
    flights = [_flight(Filed(name, plan, fixes, options, day), remarks) for name, plan, day in rows]
    remarks += [*_about_the_types(flights), *_not_followed(plans), *fixes.remarks()]
    scenarios = []
    for is_dated in (True, False):
        group = [each for each in zip(plans, flights, strict=True) if bool(each[0].day) == is_dated]
        if group:
            scenarios.append(_on_one_clock(title, group))
    first = replace(
        scenarios[0],
        omissions=tuple(filing.omissions),
        sources=(*sources, *fixes.sources),
        remarks=(*remarks, *scenarios[0].remarks),
    )
    return [first, *scenarios[1:]]


def _refuse_mixed_dates(plans: Sequence[Plan]) -> None:
    dated = {plan.message.file for plan in plans if plan.day}
    for plan in plans:
        if not plan.day and plan.message.file in dated:
            raise plan.message.error(
                "some plans have a date and some have none; give each a DOF/ in field 18"
            )


def _flight(filed: Filed, remarks: list[Remark]) -> Flight:
    def warn(text: str) -> None:
        remarks.append(warning(f"{filed.name}: {text}"))

    try:
        flight = filed.flight(warn)
    except ValueError as error:
        raise filed.plan.message.error(f"{filed.name}: {error}") from None
    remarks += against_the_filed_time(flight, filed.plan.destination.minutes or 0)
    return flight


def _midnights(title: str, plans: Sequence[Plan], options: ReadOptions) -> list[float]:
    """Returns the second at which each plan's day begins, as far as the weather is concerned."""
    undated = [plan.start for plan in plans if not plan.day]
    guess = 0.0
    if undated and options.epoch:
        guess = options.epoch.timestamp()
    elif undated:
        guess = options.aloft.midnight_for(title, min(undated))
    return [plan.day.timestamp() if plan.day else guess for plan in plans]


def _about_the_types(flights: Sequence[Flight]) -> list[Remark]:
    """Returns a remark for each class or model whose climbs and descents were used."""
    types: dict[str, list[str]] = defaultdict(list)
    for flight in flights:
        assert flight.passage is not None
        types[str(flight.passage.performance)].append(flight.type)
    return [
        Remark(f"climbs and descents of {some(dict.fromkeys(each), MOST_NAMED)}: {name}")
        for name, each in types.items()
    ]


def _not_followed(plans: Sequence[Plan]) -> list[Remark]:
    named = {
        text: [plan.callsign for plan in plans if key in plan.other]
        for key, text in _NOT_FOLLOWED.items()
    }
    formations = [plan.callsign for plan in plans if _FORMATION.match(plan.aircraft)]
    named["these formations are flown as one aircraft each"] = formations
    return [warning(f"{text}: {some(names, MOST_NAMED)}") for text, names in named.items() if names]


def _on_one_clock(title: str, group: Sequence[tuple[Plan, Flight]]) -> Scenario:
    starts = (plan.day + timedelta(minutes=plan.start) for plan, _ in group if plan.day)
    epoch = min(starts, default=None)
    flights = []
    for plan, flight in group:
        shift = (plan.day - epoch).total_seconds() / 60 if plan.day and epoch else 0
        flights.append(replace(flight, time=flight.time + shift))
    remarks = () if epoch else (FROM_MIDNIGHT,)
    return Scenario(title, tuple(flights), geodetic=True, epoch=epoch, remarks=remarks)
