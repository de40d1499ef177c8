"""Changes the times and the levels of segments in SO6."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from atmrisk.airspace.geometry.surface import Array, Globe
from atmrisk.airspace.scenario import Scenario
from atmrisk.formats.files import Document
from atmrisk.formats.readers.so6 import COLUMNS, segments_of
from atmrisk.formats.refiling.changes import Change, rows_of_changes
from atmrisk.formats.refiling.text import before_another, line_end_of, lines_of

_STAMP = "%y%m%d %H%M%S"
_MOMENT = 1e-3
_ENDS = "begin", "end"
_CLIMB, _DESCENT, _CRUISE = "0", "1", "2"
"""These are the codes of the column `status`."""

Fields = dict[str, str]


class _Point(NamedTuple):
    """The fields of one end of a segment, and its minute on the scenario's clock as filed."""

    minute: float
    fields: Fields


class _Span(NamedTuple):
    """A change, the minutes of the points that it is about, and the corners that it adds."""

    change: Change
    first: float
    last: float
    corners: Array


def refiled_so6(document: Document, filed: Scenario, changes: Mapping[str, Change]) -> bytes:
    """Returns the file with the changes. A segment is split where a new climb or descent ends."""
    recording, table = segments_of(document)
    text = document.verbatim
    lines = lines_of(text)
    line_end = line_end_of(text)
    spans: dict[tuple[str, str], list[_Span]] = defaultdict(list)
    for change, minutes in rows_of_changes(recording, filed, changes):
        fields = table.loc[recording.reports.at[minutes.index[0], "line"]]
        corners = change.new_points(minutes.to_numpy())
        span = _Span(change, minutes.min() - _MOMENT, minutes.max() + _MOMENT, corners)
        if change.is_written_as_checked:
            start, end = change.before.time[[0, -1]]
            flown = minutes[minutes.between(start - _MOMENT, end + _MOMENT)].sort_values()
            table = _as_one_segment(
                table, recording.reports.loc[flown.index, "line"].tolist(), lines
            )
            span = span._replace(corners=change.points)
        spans[fields["flight"], fields["callsign"]].append(span)
    added = Counter[str]()
    for number, original in table.to_dict("index").items():
        flight = original["flight"]
        if not (its_spans := spans.get((flight, original["callsign"]))):
            continue
        assert filed.epoch is not None
        segments = _segments(original, its_spans, filed.epoch)
        written = []
        for part, fields in enumerate(segments):
            # A file that numbers its segments goes on counting through the new ones.
            added[flight] += part > 0
            if fields["sequence"].isdigit() and int(fields["sequence"]):
                fields["sequence"] = str(int(fields["sequence"]) + added[flight])
            written.append(_in_place_of(lines[number - 1], fields))
        *earlier, last = written
        lines[number - 1] = "".join([*(before_another(each, line_end) for each in earlier), last])
    return document.encoded("".join(lines))


def _as_one_segment(table: pd.DataFrame, numbers: list[int], lines: list[str]) -> pd.DataFrame:
    """Joins the segments between the points that these lines end with, and empties their lines."""
    _, first, *others = [*numbers, *numbers[-1:]]
    others = sorted(set(others) - {first})
    table = table.copy()
    ends = [name for name in COLUMNS if name.startswith("end_")]
    table.loc[first, ends] = table.loc[numbers[-1], ends]
    for number in others:
        lines[number - 1] = ""
    return table.drop(others)


def _segments(fields: Fields, spans: list[_Span], epoch: datetime) -> list[Fields]:
    """Returns what one segment becomes. Its two ends may be of two flights, across a stop."""
    first, last = (_end_of(fields, end, spans, epoch) for end in _ENDS)
    inside = [
        _corner(corner, span.change.delay, epoch)
        for span in spans
        for corner in span.corners.tolist()
        if first.minute + _MOMENT < corner[0] < last.minute - _MOMENT
    ]
    points = [first, *inside, last]
    segments = []
    for ends in pairwise(points):
        changed = {
            f"{end}_{key}": value
            for end, point in zip(_ENDS, ends, strict=True)
            for key, value in point.fields.items()
        }
        segment = fields | changed
        rises = [
            np.sign(float(each["end_level"]) - float(each["begin_level"]))
            for each in (fields, segment)
        ]
        if rises[0] != rises[1]:
            segment["status"] = {1: _CLIMB, -1: _DESCENT, 0: _CRUISE}[rises[1]]
        if inside and fields["length"].strip("0."):
            places = [[float(each.fields[key]) / 60] for each in ends for key in ("lon", "lat")]
            segment["length"] = f"{Globe().between(*np.array(places))[1].item():.6f}"
        segments.append(segment)
    return segments


def _end_of(fields: Fields, end: str, spans: list[_Span], epoch: datetime) -> _Point:
    kept = {key: fields[f"{end}_{key}"] for key in ("date", "time", "level", "lat", "lon")}
    moment = datetime.strptime(f"{kept['date']:0>6} {kept['time']:0>6}", _STAMP)
    minute = (moment - epoch.replace(tzinfo=None)).total_seconds() / 60
    change = next((each.change for each in spans if each.first <= minute <= each.last), None)
    if change is None:
        return _Point(minute, kept)
    if change.delay:
        kept |= _stamp(moment + timedelta(minutes=change.delay))
    level = float(kept["level"])
    rise = round(change.rise_at(np.array(minute), np.array(100 * level)).item() / 100)
    if change.steps and rise:
        kept["level"] = f"{level + rise:g}"
    return _Point(minute, kept)


def _corner(row: list[float], delay: int, epoch: datetime) -> _Point:
    minute, lon, lat, altitude = row
    stamp = _stamp(epoch + timedelta(seconds=round(60 * (minute + delay))))
    place = {"lat": f"{60 * lat:.6f}", "lon": f"{60 * lon:.6f}"}
    return _Point(minute, stamp | place | {"level": f"{altitude / 100:.0f}"})


def _stamp(moment: datetime) -> Fields:
    return dict(zip(("date", "time"), moment.strftime(_STAMP).split(), strict=True))


def _in_place_of(line: str, fields: Fields) -> str:
    """Returns a line with other fields, and with its spaces and its own bytes where they stay."""
    values = iter(fields[name] for name in COLUMNS)

    def replaced(match: re.Match[str]) -> str:
        value = next(values)
        return value if match[0].isascii() else match[0]

    return re.sub(r"\S+", replaced, line, count=len(COLUMNS))
