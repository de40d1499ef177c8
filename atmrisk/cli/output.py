"""Where a result goes: the terminal, and the output folder."""

import json
import os
from pathlib import Path

import xarray as xr

import atmrisk
from atmrisk.airspace.errors import InputError
from atmrisk.cli import summary, tables
from atmrisk.cli.console import console, tell
from atmrisk.formats.files import replacing
from atmrisk.formats.results import write_result
from atmrisk.formats.scenario_writer import write_scenario

_DEFAULT_FOLDER = Path("atmrisk-out")


def folder(out: Path | None, no_report: bool) -> Path | None:
    """Checked before the work, so that none of it is lost."""
    if out is None and no_report:
        return None
    out = out or _DEFAULT_FOLDER
    nearest = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"{out}: {nearest} is not a folder that can be written; give another --out"
        )
    return out


def show(result: xr.Dataset, as_json: bool) -> None:
    if as_json:
        print(json.dumps(summary.summarise(result), allow_nan=False))
    else:
        tables.print_result(console(), result)


def deliver(result: xr.Dataset, out: Path | None, no_report: bool, as_json: bool) -> None:
    try:
        if out is not None:
            write_result(result, out / "result.nc")
            # A report of an earlier run must not pass for this one's.
            (out / "report.html").unlink(missing_ok=True)
    finally:
        show(result, as_json)
    if out is not None:
        tell(f"Result: {out / 'result.nc'}")
        if result.attrs["kind"] == "space":
            _write_moved(result, out)
        if not no_report:
            write_report(result, out)


def _write_moved(result: xr.Dataset, out: Path) -> None:
    for target in result["target"].values[result["outcome"].values == "solved"]:
        path = out / ("moved.toml" if result.sizes["target"] == 1 else f"moved-{target:g}.toml")
        write_scenario(atmrisk.moved(result, target), path)
        tell(f"Moved scenario: {path}")


def write_report(result: xr.Dataset, out: Path) -> None:
    from atmrisk.report.page import render_html

    with replacing(out / "report.html") as draft:
        draft.write_text(render_html(result), encoding="utf-8")
    tell(f"Report: {out / 'report.html'}")
