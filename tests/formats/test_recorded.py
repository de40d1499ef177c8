import gzip

import numpy as np
import pytest

import atmrisk
from atmrisk.commands.check import check
from tests.support.build import assert_agree, assess, from_text, globe, scenario, toml
from tests.support.recordings import reports, table

PAIR = table(reports("3946e1", 0, -0.6, 90), reports("020108", 0.11, 0.6, 270)).assign(callsign="")


@pytest.mark.parametrize(
    "content",
    [
        PAIR.to_csv(index=False),
        gzip.compress(PAIR.to_csv().encode()),
        PAIR.assign(timestamp=PAIR.timestamp.dt.as_unit("ms").astype(int)).to_json(
            orient="records"
        ),
        gzip.compress(PAIR.to_json(date_format="iso").encode()),
        PAIR.sample(frac=1, random_state=1).to_csv(),
    ],
    ids=["csv", "csv.gz", "records", "columns.gz", "shuffled"],
)
def test_a_file_reads_like_the_data_frame(content):
    read, expected = from_text(content, "traffic.dat"), atmrisk.load(PAIR)
    assert read.epoch == expected.epoch
    assert sorted(flight.id for flight in read.flights) == ["020108", "3946e1"]
    for flight in expected.flights:
        for name in ("time", "x", "y", "altitude"):
            assert getattr(read.flight(flight.id), name) == pytest.approx(getattr(flight, name))


def test_a_recording_has_the_risk_of_its_plan():
    plan = scenario(globe("A", 0, -0.6, 90), globe("B", 0.11, 0.6, 270), uncertainty=None)
    assert_agree(assess(atmrisk.load(PAIR), "conflict"), assess(plan, "conflict", seed=2))


@pytest.mark.parametrize("start", ["12:02", "2024-03-14T13:02+01:00", "2 min", 2])
def test_a_window(start):
    assert atmrisk.load(PAIR, start=start, duration="180 s").window == (2, 5)


def test_a_scenario_pulls_in_traffic(tmp_path):
    PAIR.to_csv(tmp_path / "day.csv")
    (tmp_path / "s.toml").write_text(
        toml(globe("new", 1, 0, 180, start="12:03"), traffic="day.csv")
    )
    both = atmrisk.load(tmp_path / "s.toml")
    assert (len(both.flights), both.flight("new").time[0], len(both.sources)) == (3, 3, 2)


def test_crossing_longitude_180_meets_nobody_at_longitude_0():
    crossing = reports("a", 0, 179.9, 90, minutes=1.5, step=90)
    assert crossing.longitude.iloc[-1] == pytest.approx(-179.9, abs=0.01)
    result = check(atmrisk.load(table(crossing, reports("b", 0, 0, 0))))
    assert result.approach_horizontal > 6000


def test_a_track_through_north():
    first = reports("a", 0, 0, 359, minutes=1)
    second = reports("a", first.latitude.iloc[-1], first.longitude.iloc[-1], 1, minutes=1, start=1)
    (flight,) = atmrisk.load(table(first, second)).flights
    assert (np.diff(flight.y) > 0).all()
    assert flight.x[-1] == pytest.approx(0, abs=1e-6)


def test_a_null_altitude_is_skipped_and_counted():
    holed = PAIR.copy()
    holed.loc[0, "altitude"] = None
    read = atmrisk.load(holed)
    assert "1 had no altitude and were skipped" in read.notes
    assert_agree(assess(read, "conflict"), assess(atmrisk.load(PAIR), "conflict", seed=2))


def test_nothing_is_invented_in_a_gap():
    before, after = reports("a", 0, -5, 90), reports("a", 0, 4, 90, start=70)
    read = atmrisk.load(table(before, after, reports("b", -0.6, 0, 0, start=35)))
    assert sorted(flight.id for flight in read.flights) == ["Xa", "Xa-2", "Xb"]
    assert check(read).sizes["pair"] == 0


def test_steps_of_25_ft_do_not_bring_adjacent_levels_together():
    flicker = np.random.default_rng(1).choice([-50, -25, 0, 0, 25, 50], (2, 61))
    low = reports("a", 0, -0.6, 90, altitude=35000 + flicker[0])
    high = reports("b", 0, 0.6, 270, altitude=36000 + flicker[1])
    result = assess(atmrisk.load(table(low, high), uncertainty="none"), ["separation", "mid-term"])
    assert (result.probability == 0).all()


def test_the_age_of_positions_does_not_pass_for_speed():
    late = reports("a", 0, 0, 90)
    late["longitude"] -= np.random.default_rng(1).exponential(0.7, len(late)) * 8 / 3600
    (flight,) = atmrisk.load(late).flights
    assert np.diff(flight.x) / np.diff(flight.time) * 60.108 == pytest.approx(8, rel=0.02)


@pytest.mark.long
def test_the_whole_swiss_file(samples):
    result = assess(atmrisk.load(samples / "adsb/switzerland.json.gz"), precision=0.05)
    assert (result.status == "converged").all()
    assert (result.pair_probability.sel(zone="collision")[:3].diff("pair") < 0).all()
