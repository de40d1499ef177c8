"""Recorded traffic: the tables of the `traffic` package, as CSV, JSON or a DataFrame."""

import io
import json
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from atmrisk.airspace.errors import InputError
from atmrisk.airspace.scenario import Scenario, Source
from atmrisk.formats.files import Document
from atmrisk.formats.tracks import describe_changes, flights_from

_NEEDED = ("timestamp", "latitude", "longitude", "altitude")


class Recording(NamedTuple):
    reports: pd.DataFrame
    title: str
    sources: tuple[Source, ...] = ()


def from_document(document: Document) -> Recording:
    try:
        if document.text.lstrip()[:1] in "[{":
            frame = pd.DataFrame(json.loads(document.text))
        else:
            frame = pd.read_csv(io.StringIO(document.text), dtype=str)
        return Recording(_reports(frame), document.title, (document.source,))
    except InputError:
        raise
    except ValueError as error:
        raise document.error(str(error)) from None


def from_frame(frame: Any) -> Recording:
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"expected a path or a DataFrame, not {type(frame).__name__}")
    try:
        return Recording(_reports(frame), "traffic")
    except ValueError as error:
        raise InputError(f"the table: {error}") from None


def _reports(frame: pd.DataFrame) -> pd.DataFrame:
    frame = frame.rename(columns=lambda name: str(name).strip().lower()).reset_index(drop=True)
    missing = [name for name in _NEEDED if name not in frame]
    if missing or not {"icao24", "callsign"} & set(frame):
        raise ValueError(
            f"there is no column {(missing or ['icao24'])[0]!r}; a traffic table needs "
            f"{', '.join(_NEEDED)}, and icao24 or callsign"
        )
    names = frame.reindex(columns=["icao24", "callsign"]).astype("string").fillna("")
    return pd.DataFrame(
        {
            "airframe": names["icao24"].str.strip(),
            "callsign": names["callsign"].str.strip(),
            "seconds": _seconds(frame["timestamp"]),
            "lat": _numbers(frame["latitude"]),
            "lon": _numbers(frame["longitude"]),
            "altitude": _numbers(frame["altitude"]),
            "speed": _numbers(frame["groundspeed"]) if "groundspeed" in frame else np.nan,
            "on_ground": "onground" in frame
            and frame["onground"].astype(str).str.lower() == "true",
        }
    )


def _numbers(column: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    if len(bad := column[numbers.isna() & column.notna()]):
        raise ValueError(f"row {bad.index[0] + 1}, {column.name}: {bad.iloc[0]!r} is not a number")
    return numbers


def _seconds(column: pd.Series) -> pd.Series:
    if not pd.api.types.is_datetime64_any_dtype(column):
        numbers = pd.to_numeric(column, errors="coerce")
        if numbers.notna().any():
            return _numbers(column) / (1000 if numbers.median() > 1e11 else 1)
    moments = pd.to_datetime(column, utc=True, format="ISO8601")
    return (moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds()


def to_scenario(recordings: Sequence[Recording]) -> Scenario:
    reports = pd.concat([recording.reports for recording in recordings], ignore_index=True)
    sources = tuple(source for recording in recordings for source in recording.sources)
    first = np.floor(reports["seconds"].min())
    changes: Counter[str] = Counter()
    flights = flights_from(reports.assign(time=(reports["seconds"] - first) / 60), changes)
    notes = describe_changes(len(reports), changes)
    if not flights:
        label = ", ".join(source.name for source in sources) or "the table"
        raise InputError(f"{label}: no flight is left: {'; '.join(notes)}")
    return Scenario(
        name=" + ".join(recording.title for recording in recordings),
        flights=tuple(flights),
        geodetic=True,
        epoch=datetime.fromtimestamp(first, UTC),
        sources=sources,
        notes=tuple(notes),
    )
