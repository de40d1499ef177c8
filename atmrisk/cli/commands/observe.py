"""The `observe` command."""

import os
from dataclasses import replace
from pathlib import Path

import atmrisk
from atmrisk.cli import options as opt
from atmrisk.cli.groups import Output, Reading


def observe(
    files: opt.Files,
    zones: opt.Zones = None,
    near: opt.Near = None,
    grid: opt.Grid = None,
    own: opt.MappedOwn = None,
    reading: Reading = Reading(),
    output: Output = Output(),
    csv: opt.Csv = False,
    geojson: opt.GeoJson = False,
) -> None:
    """List what happened in a recording: losses of separation, passings and nearby traffic."""
    from atmrisk.cli.output import DEFAULT_FOLDER, Exports
    from atmrisk.cli.running import refuse_a_mitigation, run

    if reading.uncertainty:
        raise atmrisk.InputError("observe simulates nothing; leave --uncertainty out")
    refuse_a_mitigation("observe", reading)
    if csv or geojson:
        output = replace(output, out=output.out or DEFAULT_FOLDER)
    exports = Exports(csv=csv, geojson=geojson)
    if own and os.path.lexists(own):
        # It is read with the recording, so that the same options convert the heights of both.
        files, own = [*dict.fromkeys([*files, Path(own)])], _id_in(Path(own), reading)
    run(
        "observe",
        files,
        output,
        reading,
        exports=exports,
        zones=zones,
        near=near,
        grid=grid,
        own=own,
    )


def _id_in(file: Path, reading: Reading) -> str:
    from atmrisk.commands.observe import only_plan_of
    from atmrisk.formats.loading import load_with

    whole = replace(reading, start=None, duration=None)
    return only_plan_of(load_with([file], vars(whole))[0]).id
