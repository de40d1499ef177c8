"""Reads a script as a scenario, flown by the built-in autopilot or by BlueSky itself."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from atmrisk.airspace.air.passage import Passage
from atmrisk.airspace.airframes import airframe_of
from atmrisk.airspace.geometry.surface import Array, Globe
from atmrisk.airspace.inputs.errors import some
from atmrisk.airspace.inputs.remarks import Fate, Omission, Remark, warning
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.formats.files import Document
from atmrisk.formats.options import ReadOptions
from atmrisk.formats.readers.bluesky import commands, simulator
from atmrisk.formats.readers.bluesky.autopilot import Autopilot
from atmrisk.formats.readers.bluesky.script import Command, Script
from atmrisk.formats.readers.bluesky.sky import Sky
from atmrisk.formats.readers.fixes import WHERE_FROM, Fixes
from atmrisk.formats.tracks import simplifying
from atmrisk.formats.tracks.ledger import warnings_about
from atmrisk.formats.tracks.track import KNOT, lengths

_RUN_ON = 30.0
"""Aircraft fly on for so many minutes after the last command."""
_LONGEST = 7 * 24 * 60.0
"""A script may run for so many minutes."""

_MOST_NAMED = 12
"""A message lists at most so many names."""
_TAXI = 40 * KNOT
"""An aircraft at altitude 0 is not flying unless it is faster than this."""
_OFFLINE_PLUGINS = ("AREA", "GEOVECTOR", "SECTORCOUNT", "SYNTHETIC", "TRAFGEN", "EBY", "SSD")

Flown = list[tuple[str, Array, Passage]]
"""Each aircraft's name, its rows of time, longitude, latitude and altitude, and its wind."""


def read_bluesky(document: Document, options: ReadOptions) -> Scenario:
    """Flies a script. Raises a `ValueError` that names the line that is wrong."""
    options.read.update(("script", "routes"))
    script = Script(document)
    fixes = Fixes(options.fixes)
    last_command = max((each.time for each in script.commands), default=0)
    end = max(last_command + _RUN_ON, options.until)
    if end > _LONGEST:
        raise ValueError("it runs for more than a week; split it")
    for _, place, (word, *_) in script.commands:
        if word in commands.REFUSED:
            raise ValueError(
                f"{place}: {word}: it takes traffic from elsewhere; give that file itself"
            )
    if options.fly_with and options.aloft.paths:
        raise ValueError("--fly-with bluesky takes no weather; leave one of the two out")
    if options.fly_with:
        flown, remarks = _in_bluesky(script.commands, fixes, end)
    else:
        zero = options.aloft.zero_of(document.path.name, options.epoch)
        flown, remarks = _built_in(script.commands, Sky(fixes, options.aloft.open(), zero), end)
    flights, omissions = _flights(flown, _types(script.commands))
    if not flights:
        raise ValueError("no aircraft flies; the script needs CRE commands")
    remarks = [
        Remark(f"{len(script.commands):,} commands were read"),
        Remark(f"aircraft that nothing stops fly until minute {end:.4g}"),
        *remarks,
    ]
    return Scenario(
        document.title,
        tuple(flights),
        geodetic=True,
        start=0.0,
        sources=(*script.sources, *fixes.sources),
        remarks=(*remarks, *script.remarks(), *fixes.remarks(), *warnings_about(omissions)),
        omissions=tuple(omissions),
    )


def _built_in(script: Sequence[Command], sky: Sky, end: float) -> tuple[Flown, list[Remark]]:
    """Flies the commands on the built-in autopilot, up to the minute `end`."""
    for command in script:
        try:
            sky.carry_out(command)
        except IndexError:
            words = " ".join(command.words)[:60]
            raise ValueError(f"{command.place}: {words}: an argument is missing") from None
        except ValueError as error:
            raise ValueError(
                f"{command.place}: {' '.join(command.words[:2])[:30]}: {error}"
            ) from None
    if sky.undefined:
        name, place = next(iter(sky.undefined.items()))
        raise ValueError(
            f"{place}: the fix {name} is not defined (in all: {some(sky.undefined, _MOST_NAMED)}); "
            f"add DEFWPT lines, {WHERE_FROM}"
        )
    sky.finish(end)
    remarks = list(sky.remarks())
    excesses = [aircraft.beyond_its_type() for aircraft in sky.flown]
    beyond = [text for text in excesses if text]
    if beyond:
        remarks.append(
            warning(
                "BlueSky would hold these to the limits of their types, but here they fly as told: "
                f"{some(beyond, _MOST_NAMED)}; check their speeds, or use --fly-with bluesky"
            )
        )
    hurried = [aircraft.name for aircraft in sky.flown if aircraft.keeps_a_turn_speed]
    if hurried:
        remarks.append(
            warning(
                "as in BlueSky 1.1.1, these speed up after their first turn under VNAV: "
                f"{some(hurried, _MOST_NAMED)}; a speed at that waypoint prevents it"
            )
        )
    return [(each.name, np.array(each.points), _passage(each)) for each in sky.flown], remarks


def _passage(aircraft: Autopilot) -> Passage:
    if not aircraft.wind:
        return Passage()
    try:
        return aircraft.wind.passage(aircraft.points[0][0], aircraft.time)
    except ValueError as error:
        raise ValueError(f"{aircraft.name}: {error}") from None


def _in_bluesky(script: Sequence[Command], fixes: Fixes, end: float) -> tuple[Flown, list[Remark]]:
    """Flies the commands in BlueSky itself, up to the minute `end`."""
    for _, place, (word, *rest) in script:
        if (
            commands.SYNONYMS.get(word, word) == "PLUGIN"
            and rest[-1:]
            and rest[-1] not in _OFFLINE_PLUGINS
        ):
            known = ", ".join(_OFFLINE_PLUGINS)
            raise ValueError(
                f"{place}: the plugin {rest[-1]} may need a network; these can be used: {known}"
            )
    defined = [
        Command(0.0, "", ["DEFWPT", fix.name, str(fix.lat), str(fix.lon)])
        for same_name in fixes.defined.values()
        for fix in same_name
    ]
    answer = simulator.fly([*defined, *script] or [Command(0.0, "", ["OP"])], end)
    remarks = [Remark("BlueSky itself flew the script")]
    complaints = [" ".join(text.split("\n")[:2]).strip() for text in answer["complaints"]]
    if complaints:
        remarks.append(
            warning(f"BlueSky refused {len(complaints):,} commands: {some(complaints, 3)}")
        )
    return [(name, np.array(points), Passage()) for name, points in answer["flights"]], remarks


def _types(script: Sequence[Command]) -> dict[str, list[str]]:
    """Returns the types with which aircraft of each name are created, in order."""
    types: dict[str, list[str]] = {}
    for _, _, words in script:
        if words[0] in ("CRE", "CRECONFS") and len(words) > 2:
            types.setdefault(words[1].upper(), []).append(words[2])
    return types


def _flights(flown: Flown, types: dict[str, list[str]]) -> tuple[list[Flight], list[Omission]]:
    """Returns the flights, thinned to their corners, and the aircraft that never flew.

    The taxiing at both ends of a flight is cut off. A name that is used again gets a number.
    """
    flights = []
    omissions = []
    counts = Counter[str]()
    for name, points, passage in flown:
        counts[name] += 1
        airframe = airframe_of(types.get(name.upper(), [""])[: counts[name]][-1])
        if counts[name] > 1:
            name += f" #{counts[name]}"
        time, x, y, altitude = points[np.append(True, np.diff(points[:, 0]) > 1e-7)].T
        places = Globe().place(x, y)
        is_fast = lengths(np.diff(places, axis=0)) > _TAXI * np.diff(time)
        steps = np.flatnonzero(is_fast | (altitude[:-1] > 0) | (altitude[1:] > 0))
        if not len(steps):
            omissions.append(Omission(name, Fate.DROPPED, "it never flew"))
            continue
        flies = np.arange(steps[0], steps[-1] + 2)
        is_level = np.append(False, np.diff(altitude[flies]) == 0)
        is_level[:-1] |= is_level[1:]
        kept = flies[simplifying.corners(time[flies], places[flies], altitude[flies], is_level)]
        flights.append(
            Flight(
                name,
                time[kept],
                x[kept],
                y[kept],
                altitude[kept],
                airframe=airframe,
                passage=passage,
            )
        )
    return flights, omissions
