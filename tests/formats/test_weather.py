"""Files of wind, however they were saved, and the flights that are flown through them."""

import gzip
import zipfile
from datetime import UTC, datetime

import numpy as np
import pytest
import xarray as xr

import atmrisk
from atmrisk.formats.scenario.writer import write_scenario
from atmrisk.formats.weather.reader import read_weather
from tests.support.build import from_text
from tests.support.reading import metres_along, minutes, notes_of, warnings_of
from tests.support.recordings import leg_speeds
from tests.support.winds import KNOT, NOON, plain_minutes, saved, weather

EPOCH = datetime(2024, 3, 14, 12, tzinfo=UTC)
NORTHWARDS = [(45, 10), (55, 10)]
NMI = metres_along(*NORTHWARDS) / 1852


def keys_of(places=NORTHWARDS, epoch=EPOCH, **keys):
    route = [{"lat": lat, "lon": lon} for lat, lon in places]
    aircraft = {"id": "A", "altitude": "FL350", "airspeed": 450, "route": route} | keys
    return {"epoch": epoch, "aircraft": [aircraft]}


def fly(path, places=NORTHWARDS, **keys):
    return atmrisk.load(keys_of(places, **keys), weather=path)


def time_through(path, places=NORTHWARDS, **keys):
    return minutes(fly(path, places, **keys).flights[0])


def rough(hours, hpa, lat, lon):
    return 60 * np.sin(lat / 3 + hours / 4) * np.cos(np.radians(9 * lon)) + hpa / 10


@pytest.fixture
def file(tmp_path):
    return tmp_path / "wind.nc"


@pytest.mark.parametrize(("u", "v"), [(0, 60), (0, -100), (120, 0), (-70, 40)])
def test_the_wind_triangle(file, u, v):
    (flight,) = fly(saved(weather(u, v), file)).flights
    speed = np.sqrt(450**2 - u**2) + v
    assert minutes(flight) == pytest.approx(60 * NMI / speed, rel=1e-6)
    assert flight.x == pytest.approx(10)
    assert flight.passage.wind_speed == pytest.approx(np.hypot(u, v))
    assert flight.passage.wind_from == pytest.approx(np.degrees(np.arctan2(-u, -v)) % 360)
    assert flight.passage.tailwind == pytest.approx(speed - 450)


def test_mach_takes_the_files_temperature(file):
    standard = fly(saved(weather(), file), airspeed="M0.78")
    assert leg_speeds(standard.flights[0]) == pytest.approx(449.6, abs=0.1)
    assert "Mach is that of a standard day" in notes_of(standard)
    warm = fly(saved(weather(t=228.81), file.with_name("warm.nc")), airspeed="M0.78")
    assert leg_speeds(warm.flights[0]) == pytest.approx(459.8, abs=0.1)


def test_without_weather_the_air_is_still():
    scenario = atmrisk.load(keys_of())
    assert minutes(scenario.flights[0]) == pytest.approx(60 * NMI / 450)
    assert "the air is still for A" in notes_of(scenario)


@pytest.mark.parametrize(
    ("name", "start", "places", "speed"),
    [
        (
            "pressure_lev_june2018_res2.0.nc",
            "2018-06-14T09:30",
            [(38.8, -9), (53, -2), (60, 25)],
            0,
        ),
        ("met-era5-cocip1.nc", "2019-01-01T02:00", [(51, -22), (58, -30), (52, -39)], 0),
        ("met-gfs.nc", "2022-01-01T01:10", [(41, -39), (50, -30), (59, -21)], 440),
        ("joachim_uv.grib", "2011-12-16T00:00", [(47.5, 8.5), (48, -3), (38.8, -9)], 450),
    ],
)
def test_real_winds_agree_with_a_plain_integration(samples, name, start, places, speed):
    path = samples / "weather" / name
    is_grib = name.endswith("grib")
    with xr.open_dataset(path, **({"indexpath": ""} if is_grib else {})) as data:
        if is_grib:
            data = data.drop_vars("time").expand_dims(time=[data.valid_time.values])
            data = data.rename(isobaricInhPa="level")
        names = "uvt" if "u" in data else ["eastward_wind", "northward_wind", "air_temperature"]
        order = "time", "level", "latitude", "longitude"
        fields = [data[each].transpose(*order).load() for each in names if each in data]
    expected = plain_minutes(fields, np.datetime64(start), places, 35_000, speed, 0.8)
    epoch = datetime.fromisoformat(start)
    found = time_through(path, places, epoch=epoch, airspeed=speed or "M0.8")
    assert found == pytest.approx(expected, rel=2e-4)
    assert not list(path.parent.glob("*.idx"))


def newer_era5(data):
    data = data.rename(time="valid_time", level="pressure_level")
    return data.assign_coords(number=0, expver=("valid_time", ["0001"] * 3))


def in_pascals(data):
    data = data.assign_coords(level=("level", 100 * data.level.values, {"units": "Pa"}))
    return data.rename(level="plev", latitude="lat", longitude="lon", u="ua", v="va")


def in_knots(data):
    return data.assign({name: (data[name] / KNOT).assign_attrs(units="knots") for name in "uv"})


def as_a_forecast(data):
    began = data.time.values[0]
    data = data.rename(time="step").assign_coords(step=data.time.values - began)
    return data.assign_coords(time=((), began, {"standard_name": "forecast_reference_time"}))


def with_other_names(data):
    data.u.attrs["standard_name"] = "eastward_wind"
    data.v.attrs["standard_name"] = "northward_wind"
    data.latitude.attrs["units"] = "degrees_north"
    data.longitude.attrs["units"] = "degrees_east"
    data["u10"] = data.u.isel(level=0, drop=True) + 5
    return data.rename(u="one", v="two", latitude="y", longitude="x")


@pytest.mark.parametrize(
    "change",
    [
        newer_era5,
        in_pascals,
        in_knots,
        as_a_forecast,
        with_other_names,
        lambda data: data.isel(dict.fromkeys(data.dims, slice(None, None, -1))),
        lambda data: data.transpose("longitude", "level", "latitude", "time"),
        lambda data: data.assign_coords(longitude=data.longitude % 360).sortby("longitude"),
    ],
)
def test_a_file_reads_alike_however_it_is_laid_out(file, change):
    places = [(45, -10), (55, 20)]
    data = weather(rough, rough)
    expected = plain_minutes([data.u, data.v], NOON, places, 35_000, 450)
    assert time_through(saved(change(data), file), places) == pytest.approx(expected, rel=2e-4)


def test_packed_files_are_each_unpacked_by_their_own_scale(tmp_path):
    data = weather(0, lambda hours, *_: 20 + 100 * (hours > 0), hours=(0, 1, 6))
    expected = time_through(saved(data, tmp_path / "whole.nc"))
    parts = []
    for number, (times, scale) in enumerate([([0], 0.0005), ([1, 2], 0.002)]):
        packing = {
            each: {"dtype": "int16", "scale_factor": scale, "_FillValue": -1} for each in "uv"
        }
        part = data.isel(time=times)
        parts.append(saved(part, tmp_path / f"{number}.nc", "scipy", encoding=packing))
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        for part in parts:
            archive.write(part, part.name)
    (tmp_path / "whole.gz").write_bytes(gzip.compress((tmp_path / "whole.nc").read_bytes()))
    for given in (parts, tmp_path / "both.zip", tmp_path / "whole.gz"):
        assert time_through(given) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("middle", [0, 180])
@pytest.mark.parametrize("first", [0, -180])
def test_a_global_grid_wraps(file, first, middle):
    places = [(50, middle - 8), (52, middle + 8)]
    around = weather(rough, rough, lons=range(middle - 12, middle + 13, 2))
    around = around.assign_coords(longitude=around.longitude - middle)
    expected = plain_minutes([around.u, around.v], NOON, [(50, -8), (52, 8)], 35_000, 450)
    whole = weather(rough, rough, lons=range(first, first + 360, 2))
    assert time_through(saved(whole, file), places) == pytest.approx(expected, rel=2e-4)


def test_only_the_tiles_of_the_route_are_read(file):
    data = weather(10, lons=np.arange(0, 360, 1.0), lats=np.arange(-90, 91.0), hours=range(8))
    found = read_weather([saved(data.astype("f4"), file)]).weather
    noon = NOON.astype("M8[s]").astype(float)
    found.at(*np.array([[noon + 100, 10, 50, 35_000]]).T)
    assert found.tiles_read == 2 * 2


def test_an_ensemble_names_its_member(file):
    members = xr.concat([weather(0, 50), weather(0, -50)], "number").assign_coords(number=[3, 4])
    scenario = fly(saved(members, file))
    assert minutes(scenario.flights[0]) == pytest.approx(60 * NMI / 500)
    assert "number 3 is used" in warnings_of(scenario)


def with_unit(name, unit):
    def change(data):
        data[name].attrs["units"] = unit
        return data

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (with_unit("u", "furlongs"), "u has the unknown unit 'furlongs'"),
        (with_unit("level", "m"), "level has the unknown unit 'm'"),
        (lambda data: data.drop_vars("v"), "no eastward and northward wind"),
        (lambda data: data.where(data.latitude != 50), "has no values near 48"),
        (lambda data: data.sel(latitude=slice(30, 52)), "outside the area of wind.nc"),
        (lambda data: data.sel(longitude=slice(12, 40)), "outside the area of wind.nc"),
        (lambda data: data.isel(time=[0, 1]), "outside the times of wind.nc"),
        (lambda data: data.isel(time=0).assign_coords(time=NOON + 10**14), "the only time"),
        (lambda data: data.isel(time=0, drop=True), "no time"),
        (lambda data: data.assign(u=data.u.assign_attrs(standard_name="x_wind")), "its grid"),
        (lambda data: data.rename(latitude="y"), "no axis of latitude"),
    ],
)
def test_a_file_that_cannot_serve_is_refused(file, change, message):
    with pytest.raises(atmrisk.InputError, match=message):
        fly(saved(change(weather()), file))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_a_truncated_file_is_refused(file, engine):
    content = saved(weather(), file, engine).read_bytes()
    file.write_bytes(content[: len(content) // 2])
    with pytest.raises(atmrisk.InputError, match=r"wind\.nc"):
        fly(file)


def test_a_truncated_grib_file_is_refused(samples, file):
    file.write_bytes((samples / "weather/joachim_uv.grib").read_bytes()[:100_000])
    with pytest.raises(atmrisk.InputError, match="cannot be read as GRIB"):
        fly(file, epoch=datetime(2011, 12, 16))


def test_beyond_its_levels_the_nearest_holds(file):
    data = weather(0, lambda hours, hpa, *_: hpa / 4)
    scenario = fly(saved(data, file), altitude="FL450")
    assert minutes(scenario.flights[0]) == pytest.approx(60 * NMI / 500)
    assert "the nearest one holds for A" in notes_of(scenario)


def test_a_wind_that_is_too_strong_is_refused(file):
    with pytest.raises(atmrisk.InputError, match="no headway in a wind of 120 kt"):
        fly(saved(weather(120), file), airspeed=100)


def test_weather_that_changes_no_flight_is_refused(file):
    with pytest.raises(atmrisk.InputError, match="weather: this is for flights with an airspeed"):
        fly(saved(weather(), file), airspeed=None, speed=450)


def test_stated_times_and_ground_speeds_win(file):
    more = [{}, {"airspeed": 400}, {"time": 30}, {"speed": 300}, {"airspeed": 400}, {}]
    route = [{"lat": 45 + n, "lon": 10} | keys for n, keys in enumerate(more)]
    (flight,) = fly(saved(weather(0, 50), file), route=route, airspeed=None).flights
    times = np.interp(45 + np.arange(6), flight.y, flight.time)
    nmi = [metres_along((45 + n, 10), (46 + n, 10)) / 1852 for n in range(5)]
    assert times[2] == pytest.approx(30)
    assert (60 * np.array(nmi) / np.diff(times))[[0, 2, 3, 4]] == pytest.approx(
        [450, 300, 450, 450]
    )


def test_turns_are_flown_through_the_wind(file):
    places = [(45, 10), (48, 10), (48, 15)]
    path = saved(weather(50, 0), file)
    (flight,) = fly(path, places, bank=20).flights
    speeds = leg_speeds(flight)
    assert (speeds[0], speeds[-1]) == pytest.approx((447.2, 500), abs=0.2)
    assert 0 < time_through(path, places) - minutes(flight) < 1


def test_a_flight_without_a_route_feels_the_wind_and_can_be_written(file, tmp_path):
    keys = keys_of(route=None, lat=45, lon=10, track=0) | {"duration": 60}
    scenario = atmrisk.load(keys, weather=saved(weather(0, lambda hours, *_: 20 * hours), file))
    (flight,) = scenario.flights
    assert metres_along((45, 10), (flight.y[-1], 10)) / 1852 == pytest.approx(460, abs=0.01)
    write_scenario(scenario, tmp_path / "a.toml")
    (again,) = atmrisk.load(tmp_path / "a.toml").flights
    assert np.interp(60, again.time, again.y) == pytest.approx(flight.y[-1])


def test_a_script_feels_the_wind(file):
    script = "00:00:00.00>CRE A B738 45 10 0 FL350 M0.78\n"
    scenario = from_text(script, "a.scn", weather=saved(weather(90, 40, hours=(0, 6)), file))
    assert leg_speeds(scenario.flights[0]) == pytest.approx(np.sqrt(449.6**2 - 90**2) + 40, abs=1)
    assert "a.scn has no date, so its minute 0 has the wind of 2024-03-14 12:00" in warnings_of(
        scenario
    )


def test_a_scenario_gives_its_date_and_weather_to_a_script(tmp_path):
    saved(weather(0, lambda hours, *_: 50.0 * (hours >= 0)), tmp_path / "wind.nc")
    (tmp_path / "a.scn").write_text("00:00:00.00>CRE A B738 45 10 0 FL350 M0.78\n")
    text = 'traffic = "a.scn"\nweather = "wind.nc"\nepoch = 2024-03-14T12:00:00Z\n'
    (tmp_path / "a.toml").write_text(text)
    scenario = atmrisk.load(tmp_path / "a.toml")
    assert scenario.flights[0].passage.tailwind == pytest.approx(50)
    assert "no date" not in notes_of(scenario)
    assert scenario.sources[-1].name.endswith("wind.nc")


PLAN = "(FPL-QQA1-IS-{}-S/S-LFBO1200-{} DCT 48N007E-ESSA0235-DOF/240314)"


def filed(kind="A320/M", cruise="N0450F350", **options):
    return from_text(PLAN.format(kind, cruise), "plan.txt", **options)


def test_a_filed_plan_keeps_its_rates_in_a_wind(file):
    still, windy = (
        filed(**keys).flights[0] for keys in ({}, {"weather": saved(weather(-60, -60), file)})
    )
    for flight in (still, windy):
        top = flight.altitude.argmax()
        # The bands of the class take so many minutes from 499 ft to FL350.
        climb = (
            2501 / 2200 + 7000 / 2500 + 5000 * sum(1 / r for r in (2200, 1900, 1500, 1200, 1000))
        )
        assert flight.time[top] == pytest.approx(climb, abs=0.02)
    assert windy.passage.tailwind < -70
    assert minutes(windy) > 1.2 * minutes(still) - 3


def test_check_shows_the_wind_and_the_filed_time(cli, file):
    file.with_name("plan.txt").write_text(PLAN.format("A320/M", "M078F350"))
    saved(weather(50, 0), file)
    ran = cli("check", "plan.txt", "--weather", file)
    assert "155 min" in ran.out and "270° 50 kt" in ran.out and "narrow-body jet" in ran.out
    (row,) = cli("check", "plan.txt", "--weather", file, "--json").json["aircraft"]
    assert (row["filed_minutes"], row["wind_speed"]) == pytest.approx((155, 50))
    assert row["minutes"] == pytest.approx(row["end"] - row["start"])


@pytest.mark.parametrize(
    ("kind", "cruise", "words"),
    [("C172/L", "N0452F090", "452 kt"), ("A320/M", "N0450F430", "over its ceiling of 39,800")],
)
def test_a_plan_that_its_type_cannot_fly(kind, cruise, words):
    assert words in warnings_of(filed(kind, cruise))
    assert "beyond what" not in warnings_of(filed())


def test_a_typed_climb_that_its_type_cannot_fly():
    route = [{"lat": 45, "lon": 10}, {"lat": 45.05, "lon": 10, "altitude": 9000}]
    keys = keys_of(route=route, altitude=3000, airspeed=100, type="C172")
    assert "a climb of 3,3" in warnings_of(atmrisk.load(keys))


def test_a_type_that_is_not_listed_names_what_stands_in():
    assert "AT43: turboprop (by its speed" in notes_of(filed("AT43/M", "N0260F200"))


@pytest.mark.long
def test_openap_serves_only_when_asked_and_never_across_classes():
    pytest.importorskip("openap")
    assert "A320: narrow-body jet" in notes_of(filed())
    assert "A20N: OpenAP's A320 (it lacks" in notes_of(filed("A20N/M", performance="openap"))
    turboprop = filed("AT76/M", "N0270F200", performance="openap")
    assert "AT76: turboprop (OpenAP has no model" in notes_of(turboprop)
    ours, theirs = (filed(performance=each).flights[0] for each in (None, "openap"))
    assert 0 < abs(minutes(ours) - minutes(theirs)) < 3


def test_filed_plans_without_an_error_in_time_get_a_warning():
    text = PLAN.format("A320/M", "N0450F350")
    text += text.replace("QQA1", "QQA2").replace("1200", "1210")
    for preset, is_warned in (("rnp1", True), ("filed", False)):
        result = atmrisk.check(from_text(text, "plans.txt", uncertainty=preset))
        assert ("no error in time" in result.attrs["notes"]) == is_warned
