"""The `observe` command."""

from dataclasses import replace

import atmrisk
from atmrisk.cli import options as opt
from atmrisk.cli.groups import Output, Reading


def observe(
    files: opt.Files,
    zones: opt.Zones = None,
    near: opt.Near = None,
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
    run("observe", files, output, reading, exports=exports, zones=zones, near=near)
