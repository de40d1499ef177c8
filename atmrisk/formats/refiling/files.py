"""Writes each file of plans anew with its changes, and reads it again to see that it is right."""

import gzip
import io
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from atmrisk.airspace.geometry.course import course_of
from atmrisk.airspace.geometry.surface import Surface, surface_for
from atmrisk.airspace.inputs.errors import InputError, some
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.formats.files import Document, read_document
from atmrisk.formats.inputs import Format, format_of, read_inputs
from atmrisk.formats.options import ReadOptions
from atmrisk.formats.refiling.changes import Change
from atmrisk.formats.refiling.icao import refiled_messages
from atmrisk.formats.refiling.sheets import with_edits
from atmrisk.formats.refiling.so6 import refiled_so6
from atmrisk.formats.refiling.tables import edits_of
from atmrisk.formats.tables.columns import count_known
from atmrisk.formats.tables.sheets import read_sheet
from atmrisk.formats.tracks.simplifying import TOLERANCE_FT, TOLERANCE_NMI

_MOST_NAMED = 12
_INSTEAD = "resolved.toml has the plans that were checked"


def refiled(
    filed: Scenario, resolved: Scenario, changes: Mapping[str, Change], options: ReadOptions
) -> tuple[dict[str, bytes], list[str]]:
    """Returns the new files of messages, SO6 and tables by their names, and any warnings."""
    documents = list(_documents(filed, options))
    contents, warnings = _contents(documents, filed, changes, options)
    try:
        wrong = _misread(documents, contents, resolved, options)
        if any(name in changes for name in wrong):
            # Cleaning can judge a faulty row otherwise at another level, so those rows go.
            changes = {
                name: change._replace(is_written_as_checked=name in wrong)
                for name, change in changes.items()
            }
            contents, warnings = _contents(documents, filed, changes, options)
            wrong = _misread(documents, contents, resolved, options)
        if wrong:
            names = some(wrong, _MOST_NAMED)
            warnings.append(
                f"read again, the new plans differ for {names}, so assess them; {_INSTEAD}"
            )
    except InputError as error:
        warnings.append(f"the new plans cannot be read by themselves ({error}); {_INSTEAD}")
    packed = (
        gzip.compress(content, 6, mtime=0) if path.suffix.lower() == ".gz" else content
        for path, content in contents.items()
    )
    return dict(zip(_names(list(contents)), packed, strict=True)), warnings


def _contents(
    documents: Sequence[Document],
    filed: Scenario,
    changes: Mapping[str, Change],
    options: ReadOptions,
) -> tuple[dict[Path, bytes], list[str]]:
    """Returns the new content of each file that can be written, and a warning for any other."""
    contents = {}
    warnings = []
    for document in documents:
        try:
            if (content := _with_changes(document, filed, changes, options)) is not None:
                contents[document.path] = content
        except ValueError as error:
            warnings.append(f"{document.path} was not written anew, since {error}; {_INSTEAD}")
    return contents, warnings


def _documents(filed: Scenario, options: ReadOptions) -> Iterator[Document]:
    """Yields the inputs that may hold plans, and that are still as they were read."""
    others = {*options.aloft.paths, options.fixes}
    for source in dict.fromkeys(filed.sources):
        if Path(source.name).is_file() and Path(source.name) not in others:
            document = read_document(source.name)
            if document.source == source:
                yield document


def _with_changes(
    document: Document, filed: Scenario, changes: Mapping[str, Change], options: ReadOptions
) -> bytes | None:
    """Returns a file's new content, or None if it is of no format that is written."""
    kind = format_of(document, options)
    if kind is Format.MESSAGES:
        return refiled_messages(document, changes)
    if kind is Format.SO6:
        return refiled_so6(document, filed, changes)
    if kind is Format.TABLE:
        frame = read_sheet(document, partial(count_known, chosen=options.columns))
        return with_edits(document, frame, edits_of(frame, filed, changes, options))
    return None


def _names(paths: list[Path]) -> list[str]:
    if len(paths) == 1:
        suffixes = paths[0].suffixes[-2 if paths[0].suffix.lower() == ".gz" else -1 :]
        return [f"resolved{''.join(suffixes)}"]
    are_distinct = len({path.name for path in paths}) == len(paths)
    return [
        f"resolved-{'' if are_distinct else f'{n}-'}{path.name}" for n, path in enumerate(paths, 1)
    ]


def _misread(
    documents: Sequence[Document],
    contents: Mapping[Path, bytes],
    resolved: Scenario,
    options: ReadOptions,
) -> list[str]:
    """Reads the new files, and names the flights that are lost, or not as they were resolved."""
    if not contents:
        return []
    old = {each.path: each.content for each in documents if each.path in contents}
    before, again = (_read(each, options) for each in (old, contents))
    shift = 0.0
    if again.epoch and resolved.epoch:
        shift = (again.epoch - resolved.epoch).total_seconds() / 60
    surface = surface_for(resolved.geodetic)
    wanted = {flight.id: flight for flight in resolved.flights}
    found = {flight.id: flight for flight in again.flights}
    return [
        name
        for name in dict.fromkeys([*found, *(flight.id for flight in before.flights)])
        if not (name in wanted and name in found)
        or not _is_the_same(found[name], shift, wanted[name], surface)
    ]


def _read(contents: Mapping[Path, bytes], options: ReadOptions) -> Scenario:
    files = []
    for path, content in contents.items():
        files.append(io.BytesIO(content))
        files[-1].name = path.name
    return read_inputs(files, options)[0]


def _is_the_same(flight: Flight, shift: float, wanted: Flight, surface: Surface) -> bool:
    """Says whether two flights differ by no more than the thinning of a track may move them."""
    if abs(flight.time[[0, -1]] + shift - wanted.time[[0, -1]]).max() > 1 / 60:
        return False
    times = np.union1d(flight.time + shift, wanted.time)
    x, y, _, altitude = course_of(flight, surface).flown(surface, times - shift)
    to_x, to_y, _, to_altitude = course_of(wanted, surface).flown(surface, times)
    apart = surface.between(x, y, to_x, to_y)[1]
    above = abs(altitude - to_altitude)
    return bool(apart.max() <= 2 * TOLERANCE_NMI and above.max() <= 2 * TOLERANCE_FT)
