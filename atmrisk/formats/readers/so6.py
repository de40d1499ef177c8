"""EUROCONTROL SO6: one segment of a flight a line, in 20 columns without a header."""

import re

import pandas as pd

from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.formats.files import Document
from atmrisk.formats.tables import cells
from atmrisk.formats.tracks.cleaning import LONGEST_GAP
from atmrisk.formats.tracks.recording import Kind, Recording, reports_of

COLUMNS = """
    segment origin destination type begin_time end_time begin_level end_level status callsign
    begin_date end_date begin_lat begin_lon end_lat end_lon flight sequence length parity
    """.split()
_LINE = re.compile(
    r"^\s*(?:\S+[ \t]+){4}\d{1,6}[ \t]+\d{1,6}[ \t]+(?:\S+[ \t]+){4}\d{5,6}[ \t]+\d{5,6}[ \t]", re.M
)


def is_so6(text: str) -> bool:
    return bool(_LINE.search(text[:2000]))


def _is_a_segment(line: str) -> bool:
    return len(line.split()) == len(COLUMNS) and bool(_LINE.match(line))


def read_so6(document: Document) -> Recording:
    """Reads the segments as reports. Raises a `ValueError` that names the line that is wrong."""
    recording, _ = segments_of(document)
    return recording._replace(reports=recording.reports.drop(columns="line"))


def segments_of(document: Document) -> tuple[Recording, pd.DataFrame]:
    """Returns the reports, each with its `line`, and the fields of the segments by their lines."""
    lines = {
        n: line.split()
        for n, line in enumerate(document.text.split("\n"), 1)
        # A segment's name can begin with the mark of a comment.
        if line.strip() and (not line.lstrip().startswith("#") or _is_a_segment(line))
    }
    for number, fields in lines.items():
        if len(fields) != len(COLUMNS):
            raise ValueError(
                f"line {number}: it has {len(fields)} fields, and SO6 has {len(COLUMNS)}"
            )
    table = pd.DataFrame(list(lines.values()), pd.Index(list(lines), name="line"), COLUMNS)
    begins = _points(table, "begin")
    ends = _points(table, "end")
    forward = ends["seconds"] >= begins["seconds"]
    order = begins[forward].sort_values(["airframe", "seconds"], kind="stable").index
    begins = begins.loc[order]
    ends = ends.loc[order]

    # A segment's beginning is the end of the one before, unless the flight was lost in between.
    silence = begins["seconds"] - ends["seconds"].groupby(ends["airframe"]).shift()
    stint = (silence > 60 * LONGEST_GAP).groupby(ends["airframe"]).cumsum().astype(str)
    begins["airframe"] = ends["airframe"] = ends["airframe"] + " " + stint
    notes = [f"{len(table):,} segments were read"]
    if not forward.all():
        notes.append(f"{(~forward).sum():,} segments ended before they began and were skipped")
    points = pd.concat([begins[silence != 0], ends]).reset_index()
    reports = reports_of(points).assign(line=points["line"])
    return Recording(reports, document.title, Kind.SPARSE, remarks=tuple(map(Remark, notes))), table


def _points(table: pd.DataFrame, end: str) -> pd.DataFrame:
    """Returns a report for the `begin` or the `end` of each segment.

    The file gives places in minutes of arc, and altitudes as flight levels.
    """
    stamp = table[f"{end}_date"].str.zfill(6) + " " + table[f"{end}_time"].str.zfill(6)
    moments = pd.to_datetime(stamp, format="%y%m%d %H%M%S", errors="coerce", utc=True)
    if moments.isna().any():
        raise cells.complain(stamp.rename(end), stamp.index[moments.isna()], "is not YYMMDD HHMMSS")
    lon, lat, level = (
        cells.numbers(table[f"{end}_{name}"], False) for name in ("lon", "lat", "level")
    )
    return pd.DataFrame(
        {
            "airframe": table["flight"] + " " + table["callsign"],
            "callsign": table["callsign"],
            "type": table["type"],
            "seconds": cells.date_seconds(moments, None),
            "x": lon / 60,
            "y": lat / 60,
            "altitude": 100 * level,
        }
    )
