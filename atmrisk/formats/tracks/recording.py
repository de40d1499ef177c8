"""Position reports from any reader, as a scenario."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from atmrisk.airspace.errors import InputError
from atmrisk.airspace.remarks import Remark
from atmrisk.airspace.scenario import InputFile, Scenario
from atmrisk.formats.options import MOST_FLIGHTS
from atmrisk.formats.tables import waypoints
from atmrisk.formats.tables.cells import YEAR_2200
from atmrisk.formats.tracks import deduplicate, splitting
from atmrisk.formats.tracks.cleaning import Track

_FARTHEST = 366 * 86_400


class Kind(Enum):
    PLAN = auto()
    """Typed or computed waypoints: a fault is an error, and nothing is changed."""
    SPARSE = auto()
    """An archive's points, minutes apart."""
    DENSE = auto()
    """Surveillance reports, seconds apart."""


class Recording(NamedTuple):
    reports: pd.DataFrame
    """Of airframe, callsign, seconds, x, y, altitude, speed and on_ground."""
    title: str
    kind: Kind
    geodetic: bool = True
    dated: bool = True
    sources: tuple[InputFile, ...] = ()
    remarks: tuple[Remark, ...] = ()


def to_scenarios(recordings: Sequence[Recording]) -> list[Scenario]:
    """Recordings are joined before they are cut into flights, which may span files."""
    plans = [[each] for each in recordings if each.kind is Kind.PLAN]
    flown = (
        [each for each in recordings if each.kind is not Kind.PLAN and each.dated == d]
        for d in (True, False)
    )
    return [_scenario(group) for group in (*plans, *flown) if group]


def _scenario(recordings: Sequence[Recording]) -> Scenario:
    sources = tuple(source for recording in recordings for source in recording.sources)
    label, first = ", ".join(source.name for source in sources) or "the table", recordings[0]
    seconds = np.concatenate([each.reports["seconds"] for each in recordings])
    seconds = seconds[np.isfinite(seconds)]
    origin = float(np.floor(seconds.min())) if first.dated and len(seconds) else 0.0
    if not 0 <= origin < YEAR_2200 or abs(seconds - origin).max(initial=0) > _FARTHEST:
        raise InputError(f"{label}: its times span more than a year; look for a wrong date")
    if (
        sum(
            max(each.reports[key].nunique() for key in ("airframe", "callsign"))
            for each in recordings
        )
        > MOST_FLIGHTS
    ):
        raise InputError(f"{label}: more than {MOST_FLIGHTS:,} flights; assess a part at a time")

    remarks = [remark for recording in recordings for remark in recording.remarks]
    timed = [
        each._replace(reports=each.reports.assign(time=(each.reports["seconds"] - origin) / 60))
        for each in recordings
    ]
    changes: Counter[str] = Counter()
    if first.kind is Kind.PLAN:
        try:
            flights = waypoints.flights_from(timed[0].reports, first.geodetic, changes)
        except ValueError as error:
            raise InputError(f"{label}: {error}") from None
    else:
        named: list[tuple[str, Track]] = []
        for kind in {each.kind: None for each in timed}:
            reports = pd.concat(
                [each.reports for each in timed if each.kind is kind], ignore_index=True
            )
            named += splitting.tracks_from(reports, kind is Kind.DENSE, changes)
        distinct = deduplicate.distinct_flights(named, changes)
        flights = [replace(flight, is_recorded=True) for flight in distinct]
    remarks.append(Remark(f"{sum(len(each.reports) for each in recordings):,} positions were read"))
    remarks += [Remark(f"{count:,} {change}") for change, count in changes.items() if count]
    if not flights:
        raise InputError(f"{label}: no flight is left: {'; '.join(each.line for each in remarks)}")
    return Scenario(
        name=" + ".join(recording.title for recording in recordings),
        flights=tuple(flights),
        geodetic=first.geodetic,
        epoch=datetime.fromtimestamp(origin, UTC) if first.dated else None,
        sources=sources,
        remarks=tuple(remarks),
    )
