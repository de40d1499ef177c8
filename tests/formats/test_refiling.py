"""Resolved plans come back in their own files, which read as the plans that were checked."""

import gzip
import io
import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import atmrisk
from tests.support.winds import saved, weather

TIMING = '[uncertainty.timing]\nspread = "0.3 min"\n'
DELAY = ("--delay", 15)
LEVEL = ("--delay", 0, "--levels", 1)
BOTH = pytest.mark.parametrize("freedom", [DELAY, LEVEL], ids=["delay", "level"])


def refiled(cli, name, content, freedom, *reading, **options):
    """Resolves a file in which B may move, checks the new one, and returns its bytes."""
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    Path("timing.toml").write_text(TIMING)
    common = "--uncertainty", "timing.toml", "--zone", "separation", "--seed", 1, "--no-report"
    ran = cli(
        "resolve",
        name,
        "--target",
        1e-3,
        "--move",
        "QQB2",
        *freedom,
        *common,
        *reading,
        "--out",
        "new",
        "--json",
    )
    assert ran.code == 0, ran.err
    assert "Warning" not in ran.err
    assert [each["id"] for each in ran.json["changes"]] == ["QQB2"]
    path = Path("new", "resolved" + "".join(Path(name).suffixes))
    again = atmrisk.load(path, **options)
    checked = atmrisk.load("new/resolved.toml")
    lead = (again.epoch - checked.epoch).total_seconds() / 60 if again.epoch else 0
    for flight in checked.flights:
        read = again.flight(flight.id)
        assert read.time[[0, -1]] + lead == pytest.approx(flight.time[[0, -1]], abs=1e-4)
        for axis, tolerance in (("x", 1e-3), ("y", 1e-3), ("altitude", 1)):
            values = np.interp(flight.time, read.time + lead, getattr(read, axis))
            assert values == pytest.approx(getattr(flight, axis), abs=tolerance)
    return path.read_bytes()


def messages(time="1200", more=""):
    """Two flights whose routes mirror each other, and so cross at one time and level."""
    return (
        "ZCZC heading\r\n"
        f"(FPL-QQA1-IS-A320/M-S/S-ZZZZ{time}-N0450F340 DCT 49N013E/M078F340 DCT-ZZZZ0110\r\n"
        "-DEP/46N005E DEST/50N015E DOF/240314)\r\n"
        f"(fpl-QQB2-IS\r\n\u2013A320/M-S/S\r\n-ZZZZ{time}\r\n"
        "-N0450F340 DCT 49N007E/M078F340 DCT\r\n"
        f"-ZZZZ0110-DEP/46N015E DEST/50N005E DOF/240314 RMK/N0450F340 {time})\r\n{more}"
    )


def test_a_plan_is_changed_in_its_place(cli):
    text = messages()
    lower = text.replace("F340 DCT 49N007E/M078F340", "F320 DCT 49N007E/M078F320")
    assert refiled(cli, "plans.txt", text, LEVEL).decode() == lower
    later = text.replace("ZZZZ1200\r\n", "ZZZZ1203\r\n")
    assert refiled(cli, "plans.txt", text.encode("utf-16"), DELAY) == later.encode("utf-16")


@BOTH
def test_plans_in_a_wind_read_back_as_they_were_checked(cli, freedom):
    wind = saved(weather(0, lambda hours, hpa, *_: hours + 3000 / hpa), Path("wind.nc"))
    refiled(cli, "plans.txt", messages(), freedom, "--weather", wind, weather=wind)


def test_a_delay_past_midnight_changes_the_date(cli):
    new = refiled(cli, "plans.txt", messages("2359"), DELAY).decode()
    assert "-ZZZZ0002" in new and "50N005E DOF/240315" in new


@BOTH
def test_a_plan_that_other_messages_are_about_gets_one_more(cli, freedom):
    text = messages(more="(CHG-QQB2-ZZZZ1200-ZZZZ-DOF/240314-9/A321/M)")
    new = refiled(cli, "plans.txt", text, freedom).decode()
    assert new.startswith(
        text + ("\r\n(DLA-QQB2-ZZZZ1203" if freedom is DELAY else "\r\n(CHG-QQB2")
    )


def test_a_flight_that_has_left_is_not_delayed():
    text = messages(more="(DEP-QQB2-ZZZZ1200-ZZZZ-DOF/240314)")
    scenario = atmrisk.load(
        io.StringIO(text), uncertainty=atmrisk.Uncertainty(timing={"spread": 0.3})
    )
    result = atmrisk.resolve(scenario, 1e-3, zone="separation", seed=1)
    assert result.change_id.values.tolist() == ["QQA1"]


def points(start=datetime(2024, 3, 14, 23, 19)):
    """Two flights that climb, cross at 48N 10E after 40 minutes, and descend."""
    minutes = [0, 20, 40, 60, 80]
    levels = [10, 350, 350, 350, 10]
    rows = []
    for name, east, north in (("QQA1", 0.17, 0), ("QQB2", 0, 0.12)):
        for minute, level in zip(minutes, levels, strict=True):
            lat, lon = 48 + north * (minute - 40), 10 + east * (minute - 40)
            rows.append(
                (name, start + timedelta(minutes=minute), round(lat, 4), round(lon, 4), level)
            )
    return pd.DataFrame(rows, columns=["id", "time", "lat", "lon", "level"])


def so6():
    lines = []
    for number, (name, rows) in enumerate(points().groupby("id")):
        for sequence, (a, b) in enumerate(
            zip(rows[:-1].itertuples(), rows[1:].itertuples(), strict=True), 1
        ):
            lines.append(
                f"X_Y AAAA BBBB A320 {a.time:%H%M%S} {b.time:%H%M%S} {a.level} {b.level} 2 {name} "
                f"{a.time:%y%m%d} {b.time:%y%m%d} {60 * a.lat:.2f}  {60 * a.lon:.2f} "
                f"{60 * b.lat:.2f} {60 * b.lon:.2f} {number} {sequence} 140.0 0\n"
            )
    return "".join(lines)


def test_so6_keeps_all_but_the_times_of_a_delayed_flight(cli):
    new = gzip.decompress(refiled(cli, "day.so6.gz", gzip.compress(so6().encode()), DELAY)).decode()
    old_lines, new_lines = (each.splitlines() for each in (so6(), new))
    assert new_lines[:4] == old_lines[:4]
    for old, line in zip(old_lines[4:], new_lines[4:], strict=True):
        differing = np.flatnonzero(np.array(old.split(" ")) != line.split(" "))
        assert {4, 5} <= set(differing) <= {4, 5, 10, 11}


def test_two_flights_that_leave_one_place_at_one_time_are_told_apart(cli):
    first = "".join(so6().splitlines(keepends=True)[:4])
    callsign, number = (first.split()[place] for place in (9, 16))
    second = first.replace(callsign, "QQB2").replace(f" {number} ", " 77 ")
    assert refiled(cli, "day.so6", first + second, DELAY).decode().startswith(first)


def test_so6_gets_a_segment_more_at_each_end_of_a_new_cruise(cli):
    rows = [line.split() for line in refiled(cli, "day.so6", so6(), LEVEL).decode().splitlines()]
    assert [row[17] for row in rows[4:]] == list("123456")
    assert sorted({int(row[7]) for row in rows[4:]}) == [10, 330]


def as_csv(time, altitude="altitude (ft)", factor=100, **options):
    table = points()
    table[altitude] = (
        table.pop("level").map(factor) if callable(factor) else factor * table.pop("level")
    )
    table = table.assign(remark="a, b").drop(columns="time").assign(**time(points()["time"]))
    return table.to_csv(index=False, **options)


def elapsed(times):
    return (times - times[0]).dt.total_seconds()


TABLES = {
    "iso": as_csv(lambda t: {"time": t.dt.strftime("%Y-%m-%dT%H:%M:%SZ")}),
    "german": as_csv(lambda t: {"time": t.dt.strftime("%d.%m.%Y %H:%M")}, sep=";", decimal=","),
    "american": as_csv(lambda t: {"time": t.dt.strftime("%m/%d/%Y %I:%M:%S %p")}),
    "apart": as_csv(
        lambda t: {"date": t.dt.strftime("%Y-%m-%d"), "time": t.dt.strftime("%H:%M:%S")}
    ),
    "clock": as_csv(lambda t: {"time": t.dt.strftime("%H:%M")}, factor=lambda level: f"FL{level}"),
    "minutes": as_csv(lambda t: {"time (min)": elapsed(t) / 60}, "flight level", 1),
    "epoch": as_csv(
        lambda t: {"time": (1710458340 + elapsed(t)).astype(int)}, "altitude (m)", 30.48
    ),
    "units": as_csv(lambda t: {"time": elapsed(t).map("{:g} s".format)}),
    "speeds": as_csv(lambda t: {"time (min)": elapsed(t).map({0: 0})})
    .replace("remark", "speed")
    .replace('"a, b"', "420"),
}


@BOTH
@pytest.mark.parametrize("kind", TABLES)
def test_a_table_keeps_its_form_and_its_other_rows(cli, kind, freedom):
    text = "# Plans\n" + TABLES[kind]
    new = refiled(cli, "plans.csv", text, freedom).decode().splitlines()
    assert new[:7] == text.splitlines()[:7]
    assert len(new) == 12 + 2 * (freedom is LEVEL)


@BOTH
@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "json"])
def test_a_workbook_parquet_and_json_come_back_as_such(cli, suffix, freedom):
    table = points().rename(columns={"level": "flight level"})
    buffer = io.BytesIO()
    if suffix == "json":
        buffer.write(json.dumps(table.astype({"time": str}).to_dict("records")).encode())
    elif suffix == "xlsx":
        table.to_excel(buffer, index=False, startrow=2, startcol=1)
    else:
        table.to_parquet(buffer)
    assert refiled(cli, f"plans.{suffix}", buffer.getvalue(), freedom) != buffer.getvalue()


def test_a_table_without_times_says_that_it_cannot_hold_a_delay(cli):
    text = as_csv(lambda t: {"speed": 420}).replace("QQB2,43.2,", "QQB2,43.45,")
    Path("plans.csv").write_text(text)
    ran = cli(
        "resolve",
        "plans.csv",
        "--target",
        1e-3,
        "--zone",
        "separation",
        "--no-report",
        "--out",
        "new",
    )
    assert "plans.csv was not written anew, since it has no column of times" in ran.err
    assert Path("new/resolved.toml").exists() and not Path("new/resolved.csv").exists()
