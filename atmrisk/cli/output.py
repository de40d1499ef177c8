"""Delivers a result: first to the terminal, and then to the output folder."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import xarray as xr

from atmrisk.airspace.inputs.errors import InputError
from atmrisk.cli import tables
from atmrisk.cli.console import console, printing, tell
from atmrisk.cli.folder import BY_A_COMMAND, REPORT, RESULT, Folder, signed
from atmrisk.formats import read_log
from atmrisk.formats.files import replacing
from atmrisk.formats.results import result_bytes
from atmrisk.report import exports, records

DEFAULT_FOLDER = Path("atmrisk-out")
_LAYERS = {
    "encounters": "Encounters",
    "hot_spots": "Hot spots",
    "moved_places": "Moved places",
    "grid": "Map",
    "volumes": "Volumes",
}

WriteMore = Callable[[xr.Dataset, Folder], None]
"""Such a function writes the files that only one command has, such as a fitted model."""


@dataclass(frozen=True)
class Exports:
    """The files that are wanted beside the report."""

    pdf: bool = False
    csv: bool = False
    geojson: bool = False


def output_folder(out: Path | None, no_report: bool) -> Path | None:
    """Returns the folder to write to, or `None` if no files are wanted.

    Call it before the work, so that none of that is lost to a folder that cannot be written.
    """
    if out is None and no_report:
        return None
    out = out or DEFAULT_FOLDER
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"{out}: {nearest} is not a folder that can be written; give another --out"
        )
    return out


def deliver(
    result: xr.Dataset,
    out: Path | None,
    no_report: bool,
    as_json: bool,
    wanted: Exports = Exports(),
    write_more: WriteMore | None = None,
) -> None:
    """Prints a result, and saves it if there is a folder.

    The answer is printed before any disk can fail, and is saved even if nobody reads it.
    """
    try:
        _show(result, as_json)
    finally:
        if out is not None:
            _save(result, Folder(out), no_report, wanted, write_more)


def _show(result: xr.Dataset, as_json: bool) -> None:
    with printing():
        if as_json:
            print(json.dumps(records.summarise(result), allow_nan=False))
        else:
            tables.print_result(console(), result)


def _save(
    result: xr.Dataset,
    folder: Folder,
    no_report: bool,
    wanted: Exports,
    write_more: WriteMore | None,
) -> None:
    content = result_bytes(result, BY_A_COMMAND)
    saved = folder.write(RESULT, content)
    # What is left of an earlier run must not pass for this one's, even if a later file fails.
    folder.clear_earlier_run()
    try:
        tell(f"Result: {saved}")
        if write_more:
            write_more(result, folder)
        if not no_report:
            _write_report([result], folder)
        _export([result], folder, wanted, hashlib.sha256(content).hexdigest())
    finally:
        folder.tell_removed()


def redraw(
    results: Sequence[xr.Dataset], sha256s: Sequence[str], out: Path, wanted: Exports
) -> None:
    """Writes the report of saved results, whose files have these digests."""
    folder = Folder(out)
    origin = " ".join(sha256s)
    _write_report(results, folder)
    _export(results, folder, wanted, origin)
    folder.clear_exports_but(origin)
    folder.tell_removed()


def write_tracks(result: xr.Dataset, path: Path) -> None:
    if read_log.has(path):
        raise InputError(f"{path}: this is an input; write the tracks to another file")
    with replacing(path) as draft:
        draft.write_bytes(exports.tracks_csv(result))
    tell(f"Tracks: {path}")


def _write_report(results: Sequence[xr.Dataset], folder: Folder) -> None:
    # This import loads Matplotlib, which a run without a report does not need.
    from atmrisk.report import page

    with _explaining(folder.path / REPORT):
        content = signed(page.render(results).encode())
    tell(f"Report: {folder.write(REPORT, content)}")


def _export(results: Sequence[xr.Dataset], folder: Folder, wanted: Exports, origin: str) -> None:
    """Writes the exports that are wanted. `origin` has the digests of the results' files."""

    def write(what: str, name: str, make: Callable[[], bytes]) -> None:
        with _explaining(folder.path / name):
            content = make()
        tell(f"{what}: {folder.write(name, content, origin)}")

    if wanted.pdf:
        from atmrisk.report import page

        write("PDF", "report.pdf", partial(page.pdf, results))
    layers = [[name for name in _LAYERS if not exports.lacking(each, name)] for each in results]
    for number, result in enumerate(results, start=1):
        ending = f"-{number}" if len(results) > 1 else ""
        if wanted.csv:
            place = folder.path / f"tables{ending}"
            with _explaining(place):
                files = exports.csv_tables(result)
            for name, content in files.items():
                folder.write(f"{place.name}/{name}", content, origin)
            tell(f"Tables: {place}")
        if not wanted.geojson:
            continue
        if any(layers) and not layers[number - 1]:
            tell(f"Result {number} has no map: {exports.lacking(result, 'encounters')}.")
            continue
        # If no result has a map, the first layer says why.
        for layer in layers[number - 1] or ["encounters"]:
            name = f"{layer.replace('_', '-')}{ending}.geojson"
            write(_LAYERS[layer], name, partial(exports.geojson, result, layer))


@contextmanager
def _explaining(path: Path) -> Iterator[None]:
    """Turns a failure to make the file at `path` into an `InputError` that says why."""
    try:
        yield
    except (ImportError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    except KeyError as error:
        lacking = str(error.args[0]).split(". ")[0]
        raise InputError(f"{path}: a result is not whole ({lacking})") from None
