"""Closed-loop flight on straight encounters, whose outcome can be worked out by hand."""

import numpy as np
import pytest
from scipy import stats

from atmrisk.airspace.barriers.mitigation import Mitigation
from atmrisk.simulation.avoidance.cycle import ADVISORY
from atmrisk.simulation.avoidance.layout import LATENT_COLUMNS, STATE, blank_memories
from atmrisk.simulation.avoidance.loop import Loop
from atmrisk.simulation.sampling.tracks import SPAN
from tests.support.mitigated import PERFECT

NONE = Mitigation()


def head_on(
    mitigations, count=1, above=0.0, aside=0.0, speed=8, lead=60, after=90, seed=1, level=30_000
):
    """The two pass after `lead` seconds."""
    minutes = (np.arange(lead + after + 1) - lead)[:, None] / 60
    tracks, rng = np.zeros((len(minutes), count, 2), STATE), np.random.default_rng(seed)
    tracks["velocity"], tracks["flies"] = [speed, -speed], True
    tracks["position"] = minutes[..., None] * tracks["velocity"] + [0, 1j * aside]
    tracks["altitude"] = [level, level + above]
    tracks, spans = tracks.swapaxes(0, 1).copy(), np.zeros(count, SPAN)
    loop = Loop(mitigations)
    spans["cycles"], latents = lead + after, rng.normal(size=(count, loop.columns))
    moves = loop.fly(tracks, spans, latents, blank_memories(count, 2))
    for name, move in {
        "position": "offset",
        "altitude": "rise",
        "velocity": "velocity",
        "climb": "climb",
    }.items():
        tracks[name] += moves[move]
    return tracks.swapaxes(0, 1), moves["alerts"].swapaxes(0, 1)


def apart(flown, name, second=60):
    return flown[name][second, :, 1] - flown[name][second, :, 0]


def assert_share(found, truth):
    assert abs(found.mean() - truth) < 3.5 * np.sqrt(truth * (1 - truth) / len(found))


def test_two_equipped_aircraft_part_and_return():
    flown, alerts = head_on([Mitigation(tcas=PERFECT)] * 2, above=50, after=200)
    first = np.flatnonzero(alerts[:, 0, 0])[0]
    assert first == 25 and alerts[first, 0].tolist() == [ADVISORY] * 2
    assert np.flatnonzero(flown["climb"][:, 0, 0])[0] == first + 6
    assert flown["climb"][first + 6, 0, 1] == pytest.approx(0.25 * 32.174 * 60)
    assert 599 < apart(flown, "altitude") < 1200
    assert flown["altitude"][-1, 0] == pytest.approx([30_000, 30_050], abs=1)


def test_no_advisory_a_level_apart_or_far_aside():
    for geometry in ({"above": 1000}, {"aside": 1.2}):
        assert not head_on([Mitigation(tcas=PERFECT)] * 2, **geometry)[1].any()


@pytest.mark.parametrize(("other", "truth"), [(True, 0.09), (False, 0.3)])
def test_the_ratio_is_the_chance_that_nobody_follows(other, truth):
    equipped = Mitigation(tcas=PERFECT | {"responds": 0.7})
    flown, _ = head_on([equipped, equipped if other else NONE], 5000, after=1)
    assert_share(abs(apart(flown, "altitude")) < 100, truth)


def test_a_delay_gives_its_own_tail():
    """From 25 s on, 0.25 g up to 1,500 ft/min needs 5.55 s for 100 ft, and so six whole cycles."""
    slow = Mitigation(tcas=PERFECT | {"delay": 0, "more_delay": "12 s"})
    flown, _ = head_on([slow, NONE], 5000, after=1)
    assert_share(abs(apart(flown, "altitude")) < 100, stats.expon.sf(35 - 6, scale=12))


def test_a_controller_turns_one_aircraft_and_repeats_a_lost_message():
    keys = {"position_error": 0, "height_error": 0, "more_delay": 0, "lost": 0.25, "cycle": "1 s"}
    flown, _ = head_on([Mitigation(controller=keys)] * 2, 2000, lead=150, after=10)
    assert not flown["velocity"][..., 1].imag.any()
    starts = (flown["velocity"][..., 0].imag != 0).argmax(axis=0)
    starts = np.where(starts, starts, 999)
    assert starts.min() == 12 + 15 + 1 and flown["velocity"][
        60, starts.argmin(), 0
    ].imag == pytest.approx(-4)
    assert_share(starts == starts.min() + 20, 0.25 * 0.75)


@pytest.mark.parametrize("manoeuvre", ["horizontal", "vertical"])
def test_a_drone_avoids_what_it_detects(manoeuvre):
    drone = Mitigation(avoid={"manoeuvre": manoeuvre, "detects": 0.8, "delay": "19 s"})
    flown, _ = head_on([drone, NONE], 2000, speed=1, lead=90, after=1)
    near = (abs(apart(flown, "position", 90)) < 0.08) & (abs(apart(flown, "altitude", 90)) < 100)
    assert_share(near, 0.2)


@pytest.mark.parametrize(
    ("stated", "mean", "deviation"),
    [({}, 19, 7.5), ({"delay": "8 s"}, 8, 0), ({"more_delay": "3 s"}, 22, 3)],
)
def test_a_remote_pilots_delay_is_random_unless_it_is_stated(stated, mean, deviation):
    drone = Mitigation(avoid={"detects": 1, "look_ahead": 2, "range": 9, **stated})
    flown, alerts = head_on([drone, NONE], 2000, speed=1, lead=120, after=1)
    turning = (flown["velocity"][..., 0].imag != 0).argmax(axis=0)
    # A turn shows a second after it begins, and a random delay ends half a second before that.
    delays = turning - (alerts[..., 0] != 0).argmax(axis=0) - (1.5 if deviation else 1)
    assert delays.mean() == pytest.approx(mean, abs=3.5 * deviation / 2000**0.5)
    assert delays.std() == pytest.approx(deviation, abs=3.5 * deviation * (2 / 2000) ** 0.5)


@pytest.mark.parametrize("ground", [0, 700])
@pytest.mark.parametrize(("height", "fastest"), [(1050, 0), (1440, 1500), (1640, 2500)])
def test_near_the_ground_no_descent_is_increased(ground, height, fastest):
    """The other aircraft comes down on the own one, and so forces the strongest descent."""
    seconds = np.arange(61)[:, None] - 40
    tracks = np.zeros((1, 61, 2), STATE)
    tracks["flies"] = True
    tracks["velocity"] = [2, -2]
    tracks["position"] = seconds / 60 * tracks["velocity"]
    diving = np.where(seconds >= -14, -1700, 0)
    tracks["climb"][0, :, 1:] = diving
    tracks["altitude"] = np.cumsum(tracks["climb"], axis=1) / 60 + [0, 350] + ground + height
    spans = np.zeros(1, SPAN)
    spans["cycles"] = 60
    loop = Loop([Mitigation(tcas=PERFECT), NONE], ground=ground)
    moves = loop.fly(tracks, spans, np.zeros((1, 2 * LATENT_COLUMNS)), blank_memories(1, 2))
    assert -moves["climb"][0, :41, 0].min() == pytest.approx(fastest, abs=1)


def test_a_logic_of_ones_own():
    def climb_when_near(seen):
        is_near = (abs(seen.other_position) < 8.1).any(axis=1)
        return np.nan, np.where(is_near, 1000, np.nan)

    flown, _ = head_on([Mitigation(logic=climb_when_near), NONE])
    assert -apart(flown, "altitude") == pytest.approx(1000 * (30 - 1.05) / 60, abs=3)


@pytest.mark.parametrize(
    "barrier", [{"tcas": PERFECT}, {"avoid": {"manoeuvre": "vertical"}}], ids=str
)
def test_near_the_ground_an_aircraft_climbs_although_the_other_is_above(barrier):
    level = 1050 if "tcas" in barrier else 200
    flown, _ = head_on([Mitigation(**barrier), NONE], above=20, speed=1.5, level=level)
    assert flown["altitude"][:, :, 0].min() > level - 10
    assert apart(flown, "altitude") < -100


def _spied(count=4000, aside=0.0, other=NONE, **keys):
    """Returns what a logic sees at each of its calls, in a pass of 10 s from 4 nmi."""
    seen = []

    def spy(observed):
        seen.append(observed._replace(memory=observed.memory.copy()))
        observed.memory[:] += 1
        return np.nan, np.nan

    logic = Mitigation(logic={"function": spy, **keys})
    head_on([logic, other], count, above=310, aside=aside, lead=15, after=-5)
    return seen


@pytest.mark.parametrize(
    ("keys", "deviations"),
    [
        ({"position_error": 0.1}, (0.1, 0.1, 0)),
        ({"range_error": 0.2, "height_error": 40}, (0.2, 0, 40)),
        ({"bearing_error": 0.1}, (0, 4 * np.radians(0.1), 0)),
        ({"altimetry": 50}, (0, 0, 50 * 2**0.5)),
    ],
    ids=str,
)
def test_a_logic_sees_through_its_sensors(keys, deviations):
    first, *_, last = _spied(**keys)
    place = first.other_position[:, 0]
    above = first.other_altitude[:, 0] - first.altitude
    assert np.std([place.real, place.imag, above], axis=1) == pytest.approx(deviations, 0.05, 1e-4)
    assert above == pytest.approx(last.other_altitude[:, 0] - last.altitude)


def test_a_logic_has_a_cycle_a_memory_a_field_of_view_and_steps_of_altitude():
    seen = _spied(1, aside=2, cycle="3 s", memory=2, field_of_view=70, altitude_step=100)
    assert [60 * each.time.item() for each in seen] == pytest.approx([0, 3, 6, 9])
    assert [each.memory.tolist() for each in seen] == [[[call, call]] for call in range(4)]
    # The other is more than 35° to the side once it is under 2.86 nmi ahead.
    altitudes = [each.other_altitude.item() for each in seen]
    np.testing.assert_equal(altitudes, [30_300, 30_300, np.nan, np.nan])


def test_a_logic_is_obeyed_after_its_delay_and_its_lost_messages_unless_it_fails():
    keys = {"delay": "4 s", "more_delay": "3 s", "lost": 0.3, "repeat": "5 s"}
    keys |= {"detects": 0.9, "responds": 0.8, "range": 100}
    logic = Mitigation(logic={"function": lambda seen: (np.nan, 1000), **keys})
    flown, _ = head_on([logic, NONE], 8000)
    seconds = np.arange(30)
    waits = seconds[:, None] - 4 - 5 * np.arange(20)
    known = 0.72 * stats.expon(scale=3).cdf(waits) @ (0.7 * 0.3 ** np.arange(20))
    climbs = (flown["climb"][seconds + 1, :, 0] > 0).mean(axis=1)
    assert climbs == pytest.approx(known, abs=3.5 * 0.5 / 8000**0.5)
    assert not climbs[:5].any()


@pytest.mark.parametrize("idle", [np.nan, 0.0])
def test_a_logic_that_idles_does_not_use_up_its_delay(idle):
    def climb_when_near(seen):
        return idle, np.where((abs(seen.other_position) < 3.9).any(axis=1), 1000, idle)

    flown, _ = head_on([Mitigation(logic={"function": climb_when_near, "delay": "10 s"}), NONE])
    assert np.flatnonzero(flown["climb"][:, 0, 0])[0] == 46 + 10 + 1
