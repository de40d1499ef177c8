"""Where a result goes: the terminal, and the output folder."""

import json
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import xarray as xr

import atmrisk
from atmrisk.airspace.errors import InputError
from atmrisk.airspace.presets import errors_from
from atmrisk.cli import tables
from atmrisk.cli.console import console, tell
from atmrisk.formats.files import replacing
from atmrisk.formats.scenario.writer import write_scenario, write_uncertainty
from atmrisk.report import records

DEFAULT_FOLDER = Path("atmrisk-out")


def output_folder(out: Path | None, no_report: bool) -> Path | None:
    """Checked before the work, so that none of it is lost."""
    if out is None and no_report:
        return None
    out = out or DEFAULT_FOLDER
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"{out}: {nearest} is not a folder that can be written; give another --out"
        )
    return out


def show(result: xr.Dataset, as_json: bool) -> None:
    if as_json:
        print(json.dumps(records.summarise(result), allow_nan=False))
    else:
        tables.print_result(console(), result)


def deliver(result: xr.Dataset, out: Path | None, no_report: bool, as_json: bool) -> None:
    try:
        if out is not None:
            atmrisk.save_result(result, out / "result.nc")
            # A report of an earlier run must not pass for this one's.
            (out / "report.html").unlink(missing_ok=True)
    finally:
        show(result, as_json)
    if out is not None:
        tell(f"Result: {out / 'result.nc'}")
        if result.attrs["kind"] == "space":
            _write_moved(result, out)
        if result.attrs["kind"] == "fit":
            write_uncertainty(errors_from(result), out / "uncertainty.toml")
            tell(f"Error model: {out / 'uncertainty.toml'}")
        if not no_report:
            write_report([result], out)


def _write_moved(result: xr.Dataset, out: Path) -> None:
    for target in result["target"].values[result["outcome"].values == "solved"]:
        path = out / ("moved.toml" if result.sizes["target"] == 1 else f"moved-{target:g}.toml")
        write_scenario(atmrisk.moved(result, target), path)
        tell(f"Moved scenario: {path}")


def write_report(results: Sequence[xr.Dataset], out: Path) -> None:
    _write("Report", out / "report.html", partial(atmrisk.report.write_html, results))


def write_tracks(result: xr.Dataset, path: Path) -> None:
    _write("Tracks", path, partial(atmrisk.report.write_tracks, result))


def export(results: Sequence[xr.Dataset], out: Path, pdf: bool, csv: bool, geojson: bool) -> None:
    if pdf:
        _write("PDF", out / "report.pdf", partial(atmrisk.report.write_pdf, results))
    for number, result in enumerate(results, start=1):
        ending = f"-{number}" * (len(results) > 1)
        if csv:
            try:
                atmrisk.report.write_csv(result, place := out / f"tables{ending}")
            except OSError as error:
                raise InputError(
                    f"{error.filename}: cannot be written ({error.strerror})"
                ) from None
            tell(f"Tables: {place}")
        if geojson:
            write = partial(atmrisk.report.write_geojson, result)
            _write("Encounters", out / f"encounters{ending}.geojson", write)
            if "hot_spot" in result.dims:
                _write(
                    "Hot spots", out / f"hot-spots{ending}.geojson", partial(write, of="hot_spots")
                )


def _write(what: str, path: Path, write: Callable[[Path], None]) -> None:
    with replacing(path) as draft:
        try:
            write(draft)
        except (ImportError, ValueError) as error:
            raise InputError(f"{path}: {error}") from None
        except KeyError as error:
            lacking = str(error.args[0]).split(". ")[0]
            raise InputError(f"{path}: a result is not whole ({lacking})") from None
    tell(f"{what}: {path}")
