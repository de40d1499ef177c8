"""Real third-party files."""

import numpy as np
import pandas as pd
import pytest

import atmrisk
from atmrisk.simulation.fleet import Fleet
from tests.support.build import assess

FLIGHTS = {
    "adsb/switzerland.json.gz": (190, 215),
    "adsb/paris.json.gz": (40, 55),
    "adsb/opensky.csv.gz": (1, 2),
    "adsb/flightradar24.csv": (1, 1),
    "bluesky/ASAS-01.scn": (2, 2),
    "bluesky/ASAS-02.scn": (2, 2),
    "bluesky/SIM-02.scn.gz": (1156, 1156),
    "bluesky/demo.scn": (873, 873),
    "bluesky/nosyn-super-8.scn": (8, 8),
    "bluesky/testdateline.scn": (2, 2),
    "daidalus/H0_0_120.xyz": (2, 2),
    "daidalus/H1.daa": (2, 2),
    "so6/europe.so6.gz": (1379, 1700),
}


@pytest.mark.long
@pytest.mark.parametrize("name", FLIGHTS)
def test_every_file_reads(samples, name):
    flights = atmrisk.load(samples / name).flights
    assert FLIGHTS[name][0] <= len(flights) <= FLIGHTS[name][1]
    assert 10_000 < max(flight.altitude.max() for flight in flights) <= 70_000


def test_undefined_fixes_are_named_and_can_be_supplied(samples, tmp_path):
    with pytest.raises(atmrisk.InputError, match=r"KL204.scn: line 4: .*SPL, RTM, SSB.*--fixes"):
        atmrisk.load(samples / "bluesky/KL204.scn")
    (tmp_path / "fixes.csv").write_text("Name;Lat;Lon\nSPL;52,3;4,7\nRTM;52,0;4,5\nSSB;52,1;5,3\n")
    (flight,) = atmrisk.load(samples / "bluesky/KL204.scn", fixes=tmp_path / "fixes.csv").flights
    assert flight.x == pytest.approx([4, 4.7, 5.3, 4.5])


def test_separations_agree_with_nasa(samples):
    """Its earth is a sphere."""
    nasa = pd.read_csv(samples / "daidalus/H1-expected.csv", skiprows=[1], skipinitialspace=True)
    encounter = atmrisk.load(samples / "daidalus/H1.daa")
    fleet, time = Fleet(encounter), nasa["Time"].to_numpy() / 60
    (own, low), (other, high) = (fleet._places(np.full(len(time), k), time) for k in (0, 1))
    assert np.linalg.norm(own - other, axis=1) == pytest.approx(
        nasa["Horizontal Separation"], rel=0.005
    )
    assert abs(high - low) == pytest.approx(nasa["Vertical Separation"], abs=0.01)
    closest = atmrisk.check(encounter)
    assert closest.approach_horizontal.item() == pytest.approx(nasa["Projected DCPA"][0], rel=0.005)
    assert 60 * closest.approach_time.item() == pytest.approx(nasa["Projected TCPA"][0], rel=0.005)


def test_a_bluesky_conflict_comes_when_its_file_says(samples):
    """At 4 min 54 s; without true airspeeds it would be some three minutes later."""
    for seconds, inside in ((285, 0), (305, 1)):
        early = atmrisk.load(
            samples / "bluesky/ASAS-01.scn", uncertainty="none", duration=f"{seconds} s"
        )
        assert assess(early, "5,1000,5").probability == inside


def test_swiss_cruisers_keep_their_separation(samples):
    swiss = atmrisk.load(samples / "adsb/switzerland.json.gz", uncertainty="none")
    assert assess(swiss, "separation").probability == 0


def test_paris_has_no_collision(samples):
    paris = atmrisk.load(samples / "adsb/paris.json.gz", uncertainty="none")
    assert (assess(paris, ["collision", "nmac"]).probability == 0).all()
