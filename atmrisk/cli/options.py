"""Declares the arguments and options of the commands, each as a type with its help."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def _option(panel: str, metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel, show_default=True)


def _flag(name: str, text: str) -> Any:
    return Option(name, help=text, rich_help_panel=_OUTPUT)


_WHAT = "What to assess"
_READING = "Reading traffic"
_HOW = "How"
_OUTPUT = "Output"
_TITLE = "Title block of the report"
_METHODS = (
    "auto, monte-carlo, splitting, fixed-splitting, i2s, wr, islands, importance, branching, "
    "restart, shaking or pop."
)

Files = Annotated[
    list[Path], Argument(metavar="FILE", help="Scenario or traffic files.", show_default=False)
]
Zones = Annotated[
    list[str] | None,
    _option(
        _WHAT,
        "NAME|D,H[,L]",
        "A named zone, or sizes in nmi, ft and min. Repeatable. Default: the scenario's.",
        "--zone",
    ),
]
Zone = Annotated[
    list[str] | None,
    _option(
        _WHAT, "NAME|D,H[,L]", "The zone to study. Default: the scenario's first, or conflict."
    ),
]
Targets = Annotated[list[float] | None, _option(_WHAT, "P...", "Probabilities, such as 1e-6 1e-9.")]
Per = Annotated[
    list[str] | None,
    _option(
        _WHAT,
        "flight|time...",
        "A target is the chance of ever being outside, or the share of the time. Give one, or one "
        "for each target. Default: flight.",
    ),
]
Contained = Annotated[str | None, _option(_WHAT, "ID", "Only this flight.")]
PairZone = Annotated[
    list[str] | None,
    _option(
        _WHAT, "NAME|D,H", "The zone of the risk beside overlapping volumes. Default: contact."
    ),
]
GeoidHeight = Annotated[
    str | None, _option(_READING, "HEIGHT", "The height of sea level above the ellipsoid: 48m.")
]
TakeOff = Annotated[
    str | None,
    _option(_READING, "TIME", "Dates plans that have no date: '2027-05-04 09:30' (UTC)."),
]
Grid = Annotated[
    str | None, _option(_WHAT, "DISTANCE", "Map the traffic in cells of this size: 500m.")
]
MappedOwn = Annotated[
    str | None,
    _option(
        _WHAT, "FILE|ID", "Map this aircraft's rate of near mid-air collisions, near its route."
    ),
]
Rates = Annotated[
    list[float] | None,
    _option(
        _WHAT, "R...", "In place of --target: entries, or accidents in contact, per flight hour."
    ),
]
Within = Annotated[
    Path | None, _option(_WHAT, "AIRSPACE", "Count only the events and flight hours in there.")
]
Floor = Annotated[str | None, _option(_WHAT, "ALTITUDE", "Count only from here up: 3000, FL290.")]
Ceiling = Annotated[str | None, _option(_WHAT, "ALTITUDE", "Count only up to here.")]
Exempt = Annotated[
    Path | None, _option(_WHAT, "AIRSPACE", "Leave out pairs while both are in one of its areas.")
]
Select = Annotated[
    list[str] | None,
    _option(
        _WHAT, "NAME", "Take only the airspace of this name or class: 'ED-R*', CTR. Repeat it."
    ),
]
Vary = Annotated[
    str,
    _option(_WHAT, "SIZE", "What to search for: horizontal, vertical, look-ahead, tau or ladder."),
]
Move = Annotated[list[str], _option(_WHAT, "ID...", "The aircraft that move, together.")]
Movable = Annotated[
    list[str] | None, _option(_WHAT, "ID...", "The only flights that may change. Default: all.")
]
Target = Annotated[
    float | None, _option(_WHAT, "P", "The highest probability for any one pair, such as 1e-4.")
]
Rate = Annotated[
    float | None,
    _option(_WHAT, "R", "In place of --target: entries, or accidents in contact, per flight hour."),
]
Delay = Annotated[str, _option(_WHAT, "TIME", "The most by which a flight may leave later.")]
Levels = Annotated[
    int, _option(_WHAT, "N", "The most levels of its direction by which a flight may move.")
]
LevelCost = Annotated[str, _option(_WHAT, "TIME", "The delay that one change of level is worth.")]
By = Annotated[
    str, _option(_WHAT, "AXIS", "What to shift: lateral, vertical, time, offset or headway.")
]
Pair = Annotated[tuple[str, str] | None, _option(_WHAT, "A B", "Only this pair.")]
Aircraft = Annotated[str | None, _option(_WHAT, "ID", "Only the pairs of this aircraft.")]
Uncertainty = Annotated[
    list[str] | None,
    _option(
        _WHAT,
        "PRESET|FILE",
        "In place of the input's errors: prediction, rnp0.3, rnp1, rnp2, rnp4, rnp10, rvsm, "
        "recorded, filed, none, or a TOML file. Repeat it to add errors, as in rnp1 with rvsm.",
    ),
]
Mitigation = Annotated[
    list[str] | None,
    _option(
        _WHAT,
        "PRESET|FILE",
        "For all aircraft: tcas, controller, avoid, none, or a TOML file. Repeat it to stack them.",
    ),
]
Start = Annotated[
    str | None,
    _option(_WHAT, "TIME", "The start of the window: 30min, or for traffic 12:30 (UTC)."),
]
Duration = Annotated[str | None, _option(_WHAT, "TIME", "The length of the window: 20min, 2h.")]
AltitudeUnit = Annotated[
    str | None,
    _option(_READING, "ft|m|fl", "The unit of altitudes in a table whose header does not say."),
]
DateOrder = Annotated[
    str | None,
    _option(_READING, "dmy|mdy", "The order of day and month in dates such as 03/04/2024."),
]
Columns = Annotated[
    list[str] | None,
    _option(
        _READING,
        "ROLE=NAME",
        "The column of a table that plays a role, as in altitude=alt_ft. Repeat it.",
        "--column",
    ),
]
Qnh = Annotated[
    str | None, _option(_READING, "PRESSURE", "Converts heights above sea level: 1003, 29.92inHg.")
]
GroundElevation = Annotated[
    str | None,
    _option(_READING, "HEIGHT", "Converts heights above the ground or the take-off: 1400, 430m."),
]
Speed = Annotated[
    str | None,
    _option(_READING, "SPEED", "The speed of a mission or a line that has none: 10m/s.", "--speed"),
]
Altitude = Annotated[
    str | None, _option(_READING, "HEIGHT", "The height of a line, or of a VFR plan: '100 m AGL'.")
]
Weather = Annotated[
    list[Path] | None,
    _option(_READING, "FILE", "Winds on pressure levels, in netCDF or GRIB. It may be repeated."),
]
Performance = Annotated[
    str | None, _option(_READING, "openap", "Take the climbs of flight plans from that library.")
]
Fixes = Annotated[
    Path | None, _option(_READING, "FILE", "Name, lat and lon of the fixes in a script or a plan.")
]
FlyWith = Annotated[
    str | None, _option(_READING, "bluesky", "Fly a BlueSky scenario in that simulator itself.")
]
Tracks = Annotated[
    Path | None,
    _option(_OUTPUT, "FILE", "Write the flights, as they were read and cleaned, as CSV."),
]
Scheduler = Annotated[str | None, _option(_HOW, "ADDRESS", "Run on this Dask cluster.")]
Method = Annotated[str, _option(_HOW, "NAME", _METHODS)]
Methods = Annotated[
    list[str] | None,
    _option(_HOW, "NAME", f"Repeatable: all, {_METHODS} Default: five of them.", "--method"),
]
Runs = Annotated[int, _option(_HOW, "N", "Independent runs of each method.")]
Score = Annotated[
    str | None,
    _option(_HOW, "NAME", "What guides particles: committor (default), distance or ladder."),
]
Precision = Annotated[float, _option(_HOW, "E", "The relative standard error at which to stop.")]
TimeLimit = Annotated[
    str | None, _option(_HOW, "SECONDS", "Give what there is after this long: 30, or 5min.")
]
Seed = Annotated[int | None, _option(_HOW, "N", "Repeats a run. Default: a new one.")]
Workers = Annotated[int | None, _option(_HOW, "N", "Threads. Default: all cores.")]
Limit = Annotated[
    float | None,
    _option(
        _OUTPUT, "P", "Exit with 3 unless every zone's and area's upper bound is at most this."
    ),
]
RateLimit = Annotated[
    float | None,
    _option(
        _OUTPUT,
        "R",
        "As --limit, but per flight hour: entries, or accidents in contact or collision.",
    ),
]
Tls = Annotated[
    float, _option(_OUTPUT, "R", "Target level of safety, in accidents per flight hour.")
]
Sensitivity = Annotated[bool, _flag("--sensitivity", "Vary each error size by 10% and 25%.")]
Out = Annotated[
    Path | None,
    _option(_OUTPUT, "DIR", "Gets result.nc and report.html. Default: atmrisk-out."),
]
Units = Annotated[
    str | None,
    _option(_OUTPUT, "metric", "Show metres, m/s and seconds. JSON and CSV stay as they are."),
]
NoReport = Annotated[bool, _flag("--no-report", "No report, and no files unless --out is given.")]
Json = Annotated[bool, _flag("--json", "Print one JSON object instead of tables.")]
Results = Annotated[
    list[Path], Argument(metavar="RESULT.nc", help="Saved results.", show_default=False)
]
Beside = Annotated[
    Path | None,
    _option(_OUTPUT, "DIR", "The folder to write to. Default: that of the first result."),
]
Pdf = Annotated[bool, _flag("--pdf", "Also write report.pdf.")]
Csv = Annotated[bool, _flag("--csv", "Also write the tables, into the folder tables.")]
GeoJson = Annotated[
    bool, _flag("--geojson", "Also write the encounters and hot spots of each result that has any.")
]
Data = Annotated[
    list[Path],
    Argument(
        metavar="FILE",
        help="Tracks, tables of deviations, or reports of large height deviations.",
        show_default=False,
    ),
]
Plans = Annotated[
    Path | None, _option(_WHAT, "FILE", "What the flights of the same ids were to fly.")
]
Predict = Annotated[
    str | None, _option(_WHAT, "TIME", "The length of a straight-on forecast, such as 8min.")
]
Near = Annotated[
    str | None,
    _option(_WHAT, "DISTANCE", "Count the flights this near to a planned route. Default: 1nmi."),
]
Radius = Annotated[
    list[str] | None,
    _option(
        _WHAT, "NAME|D,H", "A zone, of which only the horizontal size counts. Default: separation."
    ),
]
Models = Annotated[
    list[Path] | None,
    Argument(
        metavar="MODEL",
        help="Encounter models, or a table of encounters. Default: example, an invented model.",
        show_default=False,
    ),
]
OwnMitigation = Annotated[
    list[str] | None,
    _option(
        _WHAT,
        "PRESET|FILE",
        "The own aircraft's mitigation: avoid, tcas, controller, or a TOML file.",
    ),
]
Intruder = Annotated[
    list[str] | None,
    _option(
        _WHAT,
        "PRESET|FILE",
        "The intruder's mitigation. Default: none, but in a correlated model the same TCAS.",
    ),
]
Own = Annotated[
    Path | None,
    _option(_WHAT, "SCENARIO|MODEL", "What the own aircraft flies. Default: the same models."),
]
OwnAircraft = Annotated[
    str | None, _option(_WHAT, "ID", "The own aircraft, if --own has several flights.")
]
Shares = Annotated[
    list[float] | None, _option(_WHAT, "S...", "Each model's share of the traffic.", "--share")
]
RatioZones = Annotated[
    list[str] | None,
    _option(_WHAT, "NAME|D,H", "Repeatable. Default: nmac, and loss of well clear.", "--zone"),
]
RatioLimit = Annotated[
    str | None,
    _option(
        _OUTPUT,
        "RATIO|STANDARD",
        "Exit with 3 unless it is met: a number, astm-cooperative, astm-noncooperative, sora-b, "
        "sora-c or sora-d.",
    ),
]
Density = Annotated[
    str | None,
    _option(_WHAT, "N|RESULT.nc", "Aircraft in a cubic nmi, or a result of observe. Adds rates."),
]
CollisionShare = Annotated[
    float, _option(_WHAT, "P", "The share of near mid-air collisions that are collisions.")
]
RatioMethod = Annotated[str, _option(_HOW, "NAME", "auto or monte-carlo.")]
Observed = Annotated[
    Path | None, _option(_WHAT, "FILE", "Position reports up to now. Assess the time that is left.")
]
ObservedError = Annotated[
    str | None, _option(_WHAT, "D,H", "The errors of each report. Default: 0.02 nmi and 25 ft.")
]
Outlines = Annotated[
    list[Path] | None,
    _option(_OUTPUT, "FILE", "GeoJSON to draw on the maps, such as sectors. Repeatable."),
]
Title = Annotated[str | None, _option(_TITLE, "TEXT", "The title. Default: the scenario's name.")]
Author = Annotated[str | None, _option(_TITLE, "TEXT", "Who has made the study.")]
Organisation = Annotated[str | None, _option(_TITLE, "TEXT", "The author's organisation.")]
Reference = Annotated[str | None, _option(_TITLE, "TEXT", "What the report is filed under.")]
Revision = Annotated[str | None, _option(_TITLE, "TEXT", "The revision of the report.")]
FlightHours = Annotated[
    float | None,
    _option(_WHAT, "HOURS", "The flight hours in which large height deviations were reported."),
]
Deviations = Annotated[
    Path, _option(_WHAT, "TABLE", "The reports of large height deviations, one to a row.")
]
Before = Annotated[
    Path, Argument(metavar="BEFORE", help="The scenario or the traffic before.", show_default=False)
]
After = Annotated[
    Path | None,
    Argument(metavar="AFTER", help="The one after. Without it, give --at.", show_default=False),
]
At = Annotated[
    str | None, _option(_WHAT, "TIME", "Compare one recording before and after this time: 13:00.")
]
