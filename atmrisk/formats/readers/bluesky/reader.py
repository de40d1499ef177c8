"""Carries out a script's commands."""

from collections import Counter, defaultdict

from atmrisk.airspace.errors import some
from atmrisk.airspace.remarks import Remark, warning
from atmrisk.airspace.scenario import Flight, Scenario
from atmrisk.formats.files import Document, read_document
from atmrisk.formats.options import MOST_FLIGHTS, ReadOptions
from atmrisk.formats.readers.bluesky import script
from atmrisk.formats.readers.bluesky.autopilot import USUAL_CLIMB, Autopilot, Waypoint
from atmrisk.formats.readers.bluesky.fixes import Place, read_fixes
from atmrisk.formats.tables import cells

_RUN_ON, _LONGEST = 30.0, 7 * 24 * 60.0
"""Minutes: how long aircraft fly on after the last command, and the longest script."""
_MOST_NAMED = 12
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
_FOR_AN_AIRCRAFT = set(
    "DEL ALT VS HDG SPD ADDWPT AFTER BEFORE DEST ORIG LNAV VNAV DIRECT DELWPT DELRTE".split()
)
_TURN_STYLES = set("FLYBY FLYOVER FLYTURN TURNRAD TURNRADIUS TURNSPD TURNSPEED TAKEOFF".split())

_IDLE = Remark("{} commands that move no aircraft were skipped")
_UNSUPPORTED = warning("{} commands that may move aircraft are not supported")
_ORPHANED = warning("{} commands were for no aircraft that flies, and were skipped")
_TWICE = warning("{} aircraft were created twice; the first one counts")
_NO_DESTINATION = warning("{} destinations are not defined, and are not flown to; see --fixes")
_GROUNDED = Remark("{} aircraft never flew and were left out")


def read_bluesky(document: Document, options: ReadOptions) -> Scenario:
    """Raises `ValueError` with the line that is wrong."""
    options.read.add("script")
    commands, sky = script.commands(document.text), _Sky(read_fixes(options.fixes))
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
        missing = some(sky.undefined, _MOST_NAMED)
        raise ValueError(
            f"line {line}: the fix {name} is not defined (in all: {missing}); "
            "give a table of name, lat and lon with --fixes, or add DEFWPT lines"
        )
    remarks = sky.remarks(end)
    for name in list(sky.flying):
        sky.delete(name, end)
    if not sky.flights:
        raise ValueError("no aircraft flies; the script needs CRE commands")
    sources = () if options.fixes is None else (read_document(options.fixes).source,)
    return Scenario(
        document.title, tuple(sky.flights), True, start=0.0, sources=sources, remarks=remarks
    )


class _Sky:
    def __init__(self, fixes: dict[str, list[Place]]) -> None:
        self.fixes = fixes
        self.flying: dict[str, Autopilot] = {}
        self.flights: list[Flight] = []
        self.undefined: dict[str, int] = {}
        self._names: Counter[str] = Counter()
        self._skipped: dict[Remark, Counter[str]] = defaultdict(Counter)

    def remarks(self, end: float) -> tuple[Remark, ...]:
        remarks = [Remark(f"aircraft that no route or command stops fly until minute {end:.4g}")]
        for kind in sorted(self._skipped, key=lambda each: each.line):
            counts = self._skipped[kind]
            text = f"{kind.text.format(f'{counts.total():,}')}: {some(counts, _MOST_NAMED)}"
            remarks.append(kind._replace(text=text))
        return tuple(remarks)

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
            self._skipped[_ORPHANED][rest[0]] += 1
        elif (
            word in _HARMLESS or word[:1] in "+-=" or (word in _UNLESS_OFF and rest[:1] == ["OFF"])
        ):
            self._skipped[_IDLE][word] += 1
        else:
            self._skipped[_UNSUPPORTED][word] += 1

    def delete(self, name: str, time: float) -> None:
        aircraft = self.flying.pop(name)
        aircraft.fly_until(time, stop_on_arrival=True)
        if flight := aircraft.flight(aircraft.name):
            self.flights.append(flight)
        else:
            self._skipped[_GROUNDED][name] += 1

    def _create(self, time: float, words: list[str]) -> None:
        name = words[0]
        if name in self.flying:
            self._skipped[_TWICE][name] += 1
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
            self._skipped[_IDLE][word] += 1
            return
        aircraft.fly_until(command.time)
        aircraft.arrived = None
        if word == "ALT":
            aircraft.cleared, aircraft.vnav = script.altitude(words[0]), False
            if any(words[1:]):
                aircraft.climb = script.vertical_rate(words[1]) or USUAL_CLIMB
        elif word == "VS":
            aircraft.climb = script.vertical_rate(words[0]) or USUAL_CLIMB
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
        if words[0] in _TURN_STYLES:
            self._skipped[_UNSUPPORTED][f"ADDWPT {words[0]}"] += 1
            return
        place, rest = self._place(words, aircraft)
        if place is None and word == "DEST":
            self._skipped[_NO_DESTINATION][words[0]] += 1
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
            nearest = min(places, key=lambda p: (p[0] - here[0]) ** 2 + (p[1] - here[1]) ** 2)
            return nearest, words[1:]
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
