"""The `check` command."""

from atmrisk.cli import options as opt
from atmrisk.cli.groups import Output, Reading, Subject


def check(
    files: opt.Files,
    zones: opt.Zones = None,
    subject: Subject = Subject(),
    reading: Reading = Reading(),
    json: opt.Json = False,
    tracks: opt.Tracks = None,
    units: opt.Units = None,
) -> None:
    """Show what was read, and the planned closest approaches."""
    from atmrisk.cli.output import write_tracks
    from atmrisk.cli.running import run

    output = Output(no_report=True, json=json, units=units)
    result = run("check", files=files, zones=zones, subject=subject, reading=reading, output=output)
    if tracks:
        write_tracks(result, tracks)
