import gzip
import io

import pandas as pd
import pytest

import atmrisk
from atmrisk.formats import files
from tests.support.build import from_text
from tests.support.recordings import reports, table

CLEAN = """id,time,lat,lon,altitude
Zürich 1,2024-03-14 12:00:00,47.5,8.25,35000
Zürich 1,2024-03-14 12:30:00,48.5,-1.5,36000
007,2024-03-14 12:10:00,46.5,8.5,9000
007,2024-03-14 12:40:00,47.25,2.5,9000
"""
FRAME = pd.read_csv(io.StringIO(CLEAN), dtype={"id": str}, parse_dates=["time"])


def saved(method, **options):
    file = io.BytesIO()
    getattr(FRAME, method)(file, **options)
    return file.getvalue()


def dated(form, **options):
    return FRAME.to_csv(index=False, date_format=form, **options)


SPELLINGS = {
    "UTF-16 with tabs": dated(None, sep="\t").encode("utf-16"),
    "Windows": dated("%d.%m.%Y %H:%M", sep=";", decimal=",").replace("\n", "\r\n").encode("cp1252"),
    "title and blanks": "Plan, second draft\n\n" + CLEAN.replace("\n", ",\n,,,,,\n"),
    "capitals and units": CLEAN.replace(
        "id,time,lat,lon,altitude", "ID, Time (UTC), LAT [deg], Lon, Altitude (ft)"
    ),
    "flight levels": CLEAN.replace("35000", "FL350")
    .replace("36000", "fl 360")
    .replace(",9000", ",2743.2 m"),
    "thousands": CLEAN.replace("35000", '"35,000"').replace("36000", "36 000"),
    "hemispheres": CLEAN.replace("47.5", "47°30'N").replace("-1.5", "W1.5"),
    "month first": dated("%m/%d/%Y %I:%M %p"),
    "month names": dated("%d %b %Y %H:%M"),
    "date apart": CLEAN.replace("time", "date,time").replace("14 12", "14,12"),
    "ids once": CLEAN.replace("Zürich 1,2024-03-14 12:30", ",2024-03-14 12:30"),
    "a row of units": CLEAN.replace("altitude\n", "altitude\n,UTC,[deg],°,ft\n"),
    "dashes for units": CLEAN.replace("altitude\n", "altitude\n,,-,-,-\n"),
    "a stray byte": b"Plan \xff\nZ\xc3\xbcrich\n" + CLEAN.encode(),
    "no-break space": CLEAN.replace("Zürich 1", "Zürich\N{NO-BREAK SPACE}1", 1),
    "Excel": saved("to_excel", startrow=2, engine="openpyxl"),
    "Parquet": saved("to_parquet"),
}


def assert_same(read, expected):
    assert read.epoch == expected.epoch
    for one, other in zip(read.flights, expected.flights, strict=True):
        assert one.id == other.id
        for name in ("time", "x", "y", "altitude"):
            assert getattr(one, name) == pytest.approx(getattr(other, name), abs=1e-6)


@pytest.mark.parametrize("name", SPELLINGS)
def test_however_a_table_was_saved(name):
    clean = from_text(CLEAN, "a.csv")
    assert clean.flight("007").time.tolist() == [10, 40]
    assert_same(from_text(SPELLINGS[name], "table.dat"), clean)


@pytest.mark.parametrize(
    ("text", "words", "option"),
    [
        (
            CLEAN.replace("2024-03-14", "03/04/2024"),
            "line 2, time.*--date-order",
            {"date_order": "dmy"},
        ),
        (CLEAN.replace(",3", ",1"), "line 2, altitude.*--altitude-unit", {"altitude_unit": "m"}),
    ],
)
def test_what_is_ambiguous_names_its_option(text, words, option):
    with pytest.raises(atmrisk.InputError, match=words):
        from_text(text, "a.csv")
    read = from_text(text, "a.csv", **option)
    assert read.epoch.month == 4 or read.flights[0].altitude[0] == pytest.approx(15000 / 0.3048)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("46.5", "96.5", "line 4: the latitude"),
        ("8.25", "east", "line 2, lon"),
        ("12:40:00", "12:10:00", "line 5: '007' is in two places"),
        ("36000", "36000,1,2,3", "line 3"),
        ("altitude", "altitude (kt)", "its unit"),
    ],
)
def test_a_mistake_is_named(old, new, words):
    with pytest.raises(atmrisk.InputError, match=rf"a\.csv: .*{words}"):
        from_text(CLEAN.replace(old, new), "a.csv")


def test_state_vectors_are_in_metres():
    flown = reports("4b1", 47, 8, 90)
    vectors = flown.rename(columns={"latitude": "lat", "longitude": "lon"}).assign(
        time=flown.timestamp.dt.as_unit("s").astype(int),
        baroaltitude=10668.0,
        velocity=246.9333,
        onground="FALSE",
    )
    text = vectors.drop(columns=["timestamp", "altitude", "groundspeed"]).to_csv(index=False)
    assert_same(from_text(text, "a.csv"), atmrisk.load(flown))


def test_archive_points_have_the_day_first_and_flight_levels():
    rows = [
        "1,0,02-03-2019 10:00:00,0,50,8",
        "1,1,02-03-2019 10:05:00,100,50.2,8.2",
        "1,2,02-03-2019 10:45:00,350,53,12",
    ]
    header = '"ECTRL ID","Sequence Number","Time Over","Flight Level","Latitude","Longitude"'
    read = from_text("\n".join([header, *rows]), "a.csv")
    assert (read.epoch.month, read.flights[0].altitude.tolist()) == (3, [500, 10000, 35000])


def test_so6_is_in_minutes_of_arc():
    line = (
        "A_B LFPG EDDF A320 235000 001000 300 340 0 AFR1 180101 180102 2940 150 3000 -30 7 1 99 0"
    )
    (flight,) = from_text(line, "a.so6").flights
    assert [flight.time.tolist(), flight.x.tolist(), flight.y.tolist()] == [
        [0, 20],
        [2.5, -0.5],
        [49, 50],
    ]


def test_daidalus_honours_its_units():
    text = (
        "NAME sx sy sz trk gs vs time\n"
        "[none] [km] [km] [m] [deg] [m/s] [fpm] [s]\n"
        "Own, 1.852, 0, 304.8, 90, 100, 0, 30\n"
    )
    (flight,) = from_text(text, "a.xyz").flights
    assert (flight.x[0], flight.altitude[0], flight.time[0], flight.onward.speed) == pytest.approx(
        (1, 1000, 0.5, 194.384), rel=1e-5
    )


def test_two_records_of_one_aircraft_do_not_collide():
    first = reports("4b1", 47, 8, 90, callsign="SWR1")
    second = reports("", 47, 8.001, 90, minutes=12, callsign="SWR1")
    (flight,) = atmrisk.load(first, second).flights
    assert flight.time[-1] == pytest.approx(12)


def test_spikes_and_frozen_positions_are_dropped_and_counted():
    faulty = reports("a", 47, 8, 90, step=2)
    faulty.loc[40, "altitude"], faulty.loc[90, "latitude"] = 9000, 48
    faulty.loc[150:160, ["latitude", "longitude"]] = faulty.loc[
        150, ["latitude", "longitude"]
    ].tolist()
    read = atmrisk.load(table(faulty))
    assert {
        "2 were spikes and were skipped",
        "10 repeated a stale position and were skipped",
    } <= set(read.notes)
    assert (len(read.flights), set(read.flights[0].altitude)) == (1, {35000})


def test_limits(monkeypatch):
    with pytest.raises(atmrisk.InputError, match="nested too deeply"):
        from_text("[" * 100_000, "a.json")
    monkeypatch.setattr(files, "MOST_BYTES", 2**20)
    with pytest.raises(atmrisk.InputError, match="split it"):
        from_text(gzip.compress(b"0" * 2**22), "a.gz")


def test_points_between_thousands_in_a_flightradar_export():
    rows = [
        f'{1710417600 + 30 * k};AB1;"47.{k}1,8.5";{altitude}'
        for k, altitude in enumerate(["950", "1.100", "1.800", "2.500"])
    ]
    text = "\n".join(["Timestamp;Callsign;Position;Altitude", *rows]).replace("47.", "47.0")
    assert from_text(text, "a.csv").flights[0].altitude[[0, -1]].tolist() == [950, 2500]


@pytest.mark.parametrize(
    ("times", "words"),
    [(["45365.5", "45365.52", "45365.54"], "serial dates"), (["0", "5", "Total"], "line 4, time")],
)
def test_doubtful_times(times, words):
    rows = [f"A,{time},47,{8 + k},35000" for k, time in enumerate(times)]
    with pytest.raises(atmrisk.InputError, match=words):
        from_text("\n".join(["id,time,lat,lon,altitude", *rows]), "a.csv")
