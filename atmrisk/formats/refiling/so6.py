"""Changes the times and the levels of segments in SO6."""

import re
from collections import Counter
from collections.abc import Mapping
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from atmrisk.airspace.geometry.surface import Globe
from atmrisk.airspace.scenario import Scenario
from atmrisk.formats.files import Document
from atmrisk.formats.readers.so6 import COLUMNS, segments_of
from atmrisk.formats.refiling.changes import Change, rows_of_changes
from atmrisk.formats.refiling.text import before_another, line_end_of, lines_of

_STAMP = "%y%m%d %H%M%S"
_ENDS = "begin", "end"
_CLIMB, _DESCENT, _CRUISE = "0", "1", "2"
"""These are the codes of the column `status`."""

Fields = dict[str, str]


class _Point(NamedTuple):
    """The fields of one end of a segment, and its minute on the scenario's clock as filed."""

    minute: float
    fields: Fields


def refiled_so6(document: Document, filed: Scenario, changes: Mapping[str, Change]) -> bytes:
    """Returns the file with the changes. A segment is split where a new climb or descent ends."""
    recording, table = segments_of(document)
    text = document.verbatim
    lines = lines_of(text)
    edited: dict[int, list[Fields]] = {}
    for change, minutes in rows_of_changes(recording, filed, changes):
        assert filed.epoch is not None
        corners = change.new_points(minutes.to_numpy())
        for number in table.index.intersection(recording.reports.loc[minutes.index, "line"]):
            edited[number] = _segments(table.loc[number].to_dict(), change, corners, filed.epoch)
    added = Counter[str]()
    for number in table.index:
        segments = edited.get(number, [])
        flight = table.at[number, "flight"]
        if added[flight] and not segments:
            segments = [table.loc[number].to_dict()]
        written = []
        for part, fields in enumerate(segments):
            # A file that numbers its segments goes on counting through the new ones.
            added[flight] += part > 0
            if fields["sequence"].isdigit() and int(fields["sequence"]):
                fields["sequence"] = str(int(fields["sequence"]) + added[flight])
            written.append(_in_place_of(lines[number - 1], fields))
        if written:
            end = line_end_of(text)
            lines[number - 1] = (
                "".join(before_another(each, end) for each in written[:-1]) + written[-1]
            )
    return document.encoded("".join(lines))


def _segments(fields: Fields, change: Change, corners: np.ndarray, epoch: datetime) -> list[Fields]:
    """Returns what one segment becomes."""
    first, last = (_end_of(fields, end, change, epoch) for end in _ENDS)
    inside = corners[(corners[:, 0] > first.minute) & (corners[:, 0] < last.minute)]
    points = [first, *(_corner(each, change.delay, epoch) for each in inside.tolist()), last]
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
        if len(inside) and fields["length"].strip("0."):
            places = [[float(each.fields[key]) / 60] for each in ends for key in ("lon", "lat")]
            segment["length"] = f"{Globe().between(*np.array(places))[1].item():.6f}"
        segments.append(segment)
    return segments


def _end_of(fields: Fields, end: str, change: Change, epoch: datetime) -> _Point:
    kept = {key: fields[f"{end}_{key}"] for key in ("date", "time", "level", "lat", "lon")}
    moment = datetime.strptime(f"{kept['date']:0>6} {kept['time']:0>6}", _STAMP)
    minute = (moment - epoch.replace(tzinfo=None)).total_seconds() / 60
    if change.delay:
        kept |= _stamp(moment + timedelta(minutes=change.delay))
    if change.steps and (rise := round(change.rise_at(np.array(minute)).item() / 100)):
        kept["level"] = f"{float(kept['level']) + rise:g}"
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
