"""Random aircraft are flown, their recording is corrupted, and cleaning must find them again."""

import itertools

import numpy as np
import pandas as pd
import pytest

import atmrisk
from tests.support.recordings import GEOD, leg_speeds

SECONDS = np.arange(0, 721)
NMI = 1 / 60 * np.array([1 / np.cos(np.radians(47)), 1])
"""In degrees of longitude and latitude."""


def fly(rng, number):
    """Through one small area at mid-time, with a turn and a climb. There is a row each second."""
    speed, level = [(450, 30_000), (250, 9000), (110, 4000), (60, 3000)][rng.integers(4)]
    turning = rng.uniform(-1.5, 1.5) * (abs(SECONDS - rng.uniform(100, 600)) < 30)
    track = np.radians(rng.uniform(0, 360) + np.cumsum(turning))
    path = np.cumsum(np.column_stack([np.sin(track), np.cos(track)]), axis=0) * speed / 3600
    lon, lat = ([8, 47] + (path - path[360] + rng.uniform(-3, 3, 2)) * NMI).T
    climb = rng.choice([0, 1000]) * np.clip((SECONDS - rng.uniform(0, 600)) / 90, 0, 1)
    columns = {"timestamp": 1718020800 + SECONDS, "longitude": lon, "latitude": lat}
    names = {"icao24": f"4b{number:04x}", "callsign": f"TST{number}"}
    return pd.DataFrame(columns | names | {"altitude": level + climb, "groundspeed": speed})


def stretch(rng, rows, seconds):
    start = rng.integers(100, 500)
    return rows.index[(rows.index >= start) & (rows.index < start + seconds)]


PLACE = ["longitude", "latitude"]


def noise(rng, rows):
    rows[PLACE] += rng.normal(0, 0.04, (len(rows), 2)) * NMI


def spikes(rng, rows):
    rows.loc[rng.choice(rows.index[5:-5], 3, False), PLACE] += rng.normal(0, 0.5, (3, 2))


def false_altitudes(rng, rows):
    rows.loc[rng.choice(rows.index[5:-5], 2, False), "altitude"] += [1000, 17_000]


def frozen(rng, rows):
    during = stretch(rng, rows, 25)
    rows.loc[during, PLACE] = rows.loc[during[0], PLACE].to_numpy(float)


def spoofed(rng, rows):
    during = stretch(rng, rows, 40)
    circle = np.column_stack([np.cos(during / 10), np.sin(during / 10)])
    rows.loc[during, PLACE] = [9.5, 48] + 0.5 * circle * NMI


def new_callsign(rng, rows):
    rows.loc[rng.integers(300, 420) :, "callsign"] += "X"


def placeholder(rng, rows):
    rows["callsign"] = "00000000"


def gap(rng, rows):
    return rows.drop(stretch(rng, rows, 30))


def repeats(rng, rows):
    return pd.concat([rows, rows.sample(20, random_state=rng)])


def ghost(rng, rows):
    echo = rows.loc[stretch(rng, rows, 150)].assign(icao24="~" + rows["icao24"], callsign="")
    echo[PLACE] += 0.05 * NMI
    return pd.concat([rows, echo])


def parked(rng, rows):
    """Another aircraft, without a flag that says so."""
    place = {"longitude": 8.0, "latitude": 47 + rng.uniform(0, 0.01), "groundspeed": 0}
    names = {"icao24": "a" + rows["icao24"].str[1:], "callsign": "GATE" + rows["icao24"].str[-1]}
    return pd.concat([rows, rows.assign(**place, **names, altitude=1400.0)])


def shared_address(rng, rows):
    rows["icao24"] = "000001"


CORRUPTIONS = [
    *(noise, spikes, false_altitudes, frozen, spoofed, new_callsign, placeholder, shared_address),
    *(gap, repeats, ghost, parked),
]


def corrupted(rng, truth):
    rows = truth.iloc[:: rng.choice([1, 5, 10])].copy()
    for index in np.sort(rng.choice(len(CORRUPTIONS), 2, False)):
        changed = CORRUPTIONS[index](rng, rows)
        rows = rows if changed is None else changed
        if len(rows.index.unique()) < len(rows):
            break
    return rows


def closest(one, other):
    """Of rows of a longitude, a latitude and an altitude, at each second."""
    return (GEOD.inv(*one[:2], *other[:2])[2] / 1852).min()


@pytest.mark.parametrize("seed", range(40))
def test_the_count_and_the_closest_approaches_are_recovered(seed):
    rng = np.random.default_rng(seed)
    truths = [fly(rng, number) for number in range(4)]
    recording = pd.concat([corrupted(rng, each) for each in truths])
    flights = atmrisk.load(recording.sample(frac=1, random_state=rng)).flights
    assert len(flights) == len(truths)

    true = [each[[*PLACE, "altitude"]].to_numpy().T for each in truths]
    paths = [
        np.array([np.interp(SECONDS / 60, each.time, c) for c in (each.x, each.y, each.altitude)])
        for each in flights
    ]
    order = [np.argmin([abs(path[:2] - each[:2]).mean() for path in paths]) for each in true]
    assert sorted(order) == [0, 1, 2, 3]
    for index, each, truth in zip(order, true, truths, strict=True):
        assert abs(paths[index][2] - each[2]).max() < 150
        assert leg_speeds(flights[index]).max() < 1.3 * truth["groundspeed"][0] + 10
    for one, other in itertools.combinations(range(4), 2):
        found = closest(paths[order[one]], paths[order[other]])
        # A straight leg across 40 s of a jet's turn is off by up to 0.8 nmi.
        assert found == pytest.approx(closest(true[one], true[other]), abs=0.8)
