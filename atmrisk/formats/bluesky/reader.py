"""Carries out a script's commands."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path

from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.formats import cells
from atmrisk.formats.bluesky import script
from atmrisk.formats.bluesky.autopilot import USUAL_CLIMB, Autopilot, Waypoint
from atmrisk.formats.files import Document, read_document
from atmrisk.formats.options import MOST_FLIGHTS, ReadOptions
from atmrisk.formats.sheets import read_sheet

_RUN_ON, _LONGEST = 30.0, 7 * 24 * 60.0
"""Minutes: how long aircraft fly on after the last command, and the longest script."""
_SYNONYMS = {
    "CREATE": "CRE",
    "DELETE": "DEL",
    "HEADING": "HDG",
    "TURN": "HDG",
    "SPEED": "SPD",
    "DIRECTTO": "DIRECT",
    "DIRTO": "DIRECT",
}
_HARMLESS = set(
    """
    + - = ASA_ASAS ASA_RESO ASA_ZONEDH ASA_ZONER ASAS BOX CALC CDMETHOD CIRCLE COL COLOR
    COLOUR CONTINUE CRELOG DATALOG DATE DISP DIST DOC DT DTLOOK DTMULT DTNOLOOK ECHO FF FIXDT
    FWD HELP HOLD LABEL LEGEND LINE LISTRTE LOG ND OP PAN PAUSE PLOT POLY POLYALT POLYGON
    POLYLINE POS PRINT PRIORULES REALTIME RFACH RFACV RMETHH RMETHV RUN SAVEIC SCEN SEED SSD
    START SWRAD SYMBOL TIME TRAIL TRAILS ZONEDH ZONER ZOOM
    CLOSE END EXIT QUIT STOP
    """.split()
)
_UNLESS_OFF = {"NOISE", "RESO", "AREA"}
_FOR_AN_AIRCRAFT = {
    "DEL",
    "ALT",
    "VS",
    "HDG",
    "SPD",
    "ADDWPT",
    "AFTER",
    "BEFORE",
    "DEST",
    "ORIG",
    "LNAV",
    "VNAV",
    "DIRECT",
    "DELWPT",
    "DELRTE",
}

Place = tuple[float, float]


def read_bluesky(document: Document, options: ReadOptions) -> Scenario:
    """Raises `ValueError` with the line that is wrong."""
    commands, sky = script.commands(document.text), _Sky(_read_fixes(options.fixes))
    end = max(max((command.time for command in commands), default=0) + _RUN_ON, options.until)
    if end > _LONGEST:
        raise ValueError("it runs for more than a week; split it")
    for command in commands:
        try:
            sky.carry_out(command)
        except IndexError:
            raise ValueError(
                f"line {command.line}: {' '.join(command.words)[:60]}: an argument is missing"
            ) from None
        except ValueError as error:
            raise ValueError(f"line {command.line}: {command.words[0][:20]}: {error}") from None
    if sky.undefined:
        name, line = next(iter(sky.undefined.items()))
        raise ValueError(
            f"line {line}: the fix {name} is not defined (in all: {_some(sky.undefined)}); "
            "give a table of name, lat and lon with --fixes, or add DEFWPT lines"
        )
    notes = sky.notes(end)
    for name in list(sky.flying):
        sky.delete(name, end)
    if not sky.flights:
        raise ValueError("no aircraft flies; the script needs CRE commands")
    sources = () if options.fixes is None else (read_document(options.fixes).source,)
    return Scenario(
        document.title, tuple(sky.flights), True, start=0.0, sources=sources, notes=notes
    )


def _some(names: Mapping[str, object]) -> str:
    return ", ".join(list(names)[:12]) + f" and {len(names) - 12:,} more" * (len(names) > 12)


def _read_fixes(path: Path | None) -> dict[str, list[Place]]:
    fixes: dict[str, list[Place]] = defaultdict(list)
    if path is None:
        return fixes
    roles = {
        "name": 0,
        "id": 0,
        "ident": 0,
        "fix": 0,
        "lat": 1,
        "latitude": 1,
        "lon": 2,
        "longitude": 2,
    }
    document = read_document(path)
    try:
        table = read_sheet(
            document, lambda row: len({roles.get(str(c).strip().lower()) for c in row} - {None})
        )
        columns = {
            roles.get(str(name).strip().lower()): table.iloc[:, k] for k, name in enumerate(table)
        }
        if not {0, 1, 2} <= columns.keys():
            raise ValueError("a table of fixes needs the columns name, lat and lon")
        commas = cells.uses_decimal_commas([columns[1], columns[2]])
        lat, lon = (cells.numbers(columns[k], commas, cells.angle) for k in (1, 2))
    except ValueError as error:
        raise document.error(str(error)) from None
    for name, *place in zip(cells.texts(columns[0]).str.upper(), lat, lon, strict=True):
        if abs(place[0]) <= 90 and abs(place[1]) <= 360:
            fixes[name].append((place[0], place[1]))
    return fixes


class _Sky:
    def __init__(self, fixes: dict[str, list[Place]]) -> None:
        self.fixes = fixes
        self.flying: dict[str, Autopilot] = {}
        self.flights: list[Flight] = []
        self.undefined: dict[str, int] = {}
        self._names: Counter[str] = Counter()
        self._skipped: dict[str, Counter[str]] = defaultdict(Counter)

    def notes(self, end: float) -> tuple[str, ...]:
        notes = [f"aircraft that no route or command stops fly until minute {end:.4g}"]
        for text, counts in sorted(self._skipped.items()):
            notes.append(f"{text.format(f'{counts.total():,}')}: {_some(counts)}")
        return tuple(notes)

    def carry_out(self, command: script.Command) -> None:
        word, *rest = command.words
        if word in self._names and word not in _FOR_AN_AIRCRAFT | {"CRE"}:
            word, rest = (rest[0], [word, *rest[1:]]) if rest else ("POS", [])
        word = _SYNONYMS.get(word, word)
        if word == "CRE":
            self._create(command.time, rest)
        elif word == "DEFWPT":
            self.fixes[rest[0]].append(self._coordinates(rest[1:]))
        elif word in _FOR_AN_AIRCRAFT and rest[:1] and rest[0] in self.flying:
            self._steer(self.flying[rest[0]], word, rest[1:], command)
        elif word == "DEL" and rest[:1] in (["ALL"], ["*"]):
            for name in list(self.flying):
                self.delete(name, command.time)
        elif word in _FOR_AN_AIRCRAFT:
            self._skipped["warning: {} commands were for no aircraft that flies, and were skipped"][
                rest[0]
            ] += 1
        elif (
            word in _HARMLESS or word[:1] in "+-=" or (word in _UNLESS_OFF and rest[:1] == ["OFF"])
        ):
            self._skipped["{} commands that move no aircraft were skipped"][word] += 1
        else:
            self._skipped["warning: {} commands that may move aircraft are not supported"][
                word
            ] += 1

    def delete(self, name: str, time: float) -> None:
        aircraft = self.flying.pop(name)
        aircraft.fly_until(time, stop_on_arrival=True)
        if flight := aircraft.flight(aircraft.name):
            self.flights.append(flight)
        else:
            self._skipped["{} aircraft never flew and were left out"][name] += 1

    def _create(self, time: float, words: list[str]) -> None:
        name = words[0]
        if name in self.flying:
            self._skipped["warning: {} aircraft were created twice; the first one counts"][
                name
            ] += 1
            return
        if len(self.flying) + len(self.flights) >= MOST_FLIGHTS:
            raise ValueError(f"more than {MOST_FLIGHTS:,} flights; assess a part at a time")
        place, rest = self._place(words[2:], None)
        if place is None:
            raise ValueError(f"the fix {words[2]} is not defined; give a table with --fixes")
        self._names[name] += 1
        own = name + f" #{self._names[name]}" * (self._names[name] > 1)
        heading, altitude, speed = (
            script.heading(rest[0]),
            script.altitude(rest[1]),
            script.airspeed(rest[2]),
        )
        self.flying[name] = Autopilot(own, time, *place, heading, altitude, speed, altitude)

    def _steer(
        self, aircraft: Autopilot, word: str, words: list[str], command: script.Command
    ) -> None:
        if word == "DEL":
            self.delete(command.words[command.words[0] not in self.flying], command.time)
            return
        if word == "ORIG" or not (words or word == "DELRTE"):
            self._skipped["{} commands that move no aircraft were skipped"][word] += 1
            return
        aircraft.fly_until(command.time)
        aircraft.arrived = None
        if word == "ALT":
            aircraft.cleared, aircraft.vnav = script.altitude(words[0]), False
            if any(words[1:]):
                aircraft.climb = (
                    abs(script.number(words[1], "a rate in ft/min", -1e5, 1e5)) or USUAL_CLIMB
                )
        elif word == "VS":
            aircraft.climb = (
                abs(script.number(words[0], "a rate in ft/min", -1e5, 1e5)) or USUAL_CLIMB
            )
            aircraft.vnav = False
        elif word == "HDG":
            aircraft.heading, aircraft.lnav = script.heading(words[0]), False
        elif word == "SPD":
            aircraft.speed = script.airspeed(words[0])
            aircraft.route = [point._replace(speed=None) for point in aircraft.route]
        elif word in ("LNAV", "VNAV"):
            setattr(aircraft, word.lower(), words[0] in ("ON", "TRUE", "YES", "1"))
        else:
            self._edit_route(aircraft, word, words, command.line)

    def _edit_route(self, aircraft: Autopilot, word: str, words: list[str], line: int) -> None:
        route, names = aircraft.route, [point.name for point in aircraft.route]
        at = len(route) - (aircraft.has_destination and bool(route))
        if word == "DELRTE":
            route.clear()
            return
        if word in ("AFTER", "BEFORE", "DIRECT", "DELWPT"):
            if words[0] not in names and words[0] not in self.undefined:
                raise ValueError(f"{words[0]} is not on the route ahead of {aircraft.name}")
            at = names.index(words[0]) + (word == "AFTER") if words[0] in names else at
            if word in ("DIRECT", "DELWPT"):
                del route[slice(at) if word == "DIRECT" else slice(at, at + 1)]
                aircraft.lnav |= word == "DIRECT"
                return
            words = words[2:]
        if words[0] in (
            "FLYBY",
            "FLYOVER",
            "FLYTURN",
            "TURNRAD",
            "TURNRADIUS",
            "TURNSPD",
            "TURNSPEED",
            "TAKEOFF",
        ):
            self._skipped["warning: {} commands that may move aircraft are not supported"][
                f"ADDWPT {words[0]}"
            ] += 1
            return
        place, rest = self._place(words, aircraft)
        if place is None and word == "DEST":
            self._skipped[
                "warning: {} destinations are not defined, and are not flown to; see --fixes"
            ][words[0]] += 1
        elif place is None:
            self.undefined.setdefault(words[0], line)
        else:
            altitude, speed, after = [*rest, "", "", ""][:3]
            point = Waypoint(
                words[0],
                *place,
                script.altitude(altitude) if altitude else None,
                script.airspeed(speed) if speed else None,
            )
            if word == "DEST":
                route[at:], aircraft.has_destination = [point._replace(altitude=0.0)], True
            else:
                route.insert(names.index(after) + 1 if after in names else at, point)
            aircraft.lnav |= len(route) - (aircraft.has_destination and word != "DEST") == 1

    def _place(self, words: list[str], near: Autopilot | None) -> tuple[Place | None, list[str]]:
        """From a fix or from two coordinates, with the words that follow. Fixes share names."""
        if places := self.fixes.get(words[0]):
            here = (near.lat, near.lon) if near else places[0]
            return min(places, key=lambda p: (p[0] - here[0]) ** 2 + (p[1] - here[1]) ** 2), words[
                1:
            ]
        try:
            cells.angle(words[0].lstrip("+")), cells.angle(words[1].lstrip("+"))
        except (ValueError, IndexError):
            return None, words[1:]
        return self._coordinates(words), words[2:]

    @staticmethod
    def _coordinates(words: list[str]) -> Place:
        lat, lon = (str(cells.angle(word.lstrip("+"))) for word in (words[0], words[1]))
        return script.number(lat, "a latitude", -90, 90), script.number(
            lon, "a longitude", -360, 360
        )
