"""Scenarios whose mitigated probability is under 1e-6, each with an independent value.

The value is the probability that any pair enters the zone, so no case singles out a pair. The
units are those of `plain_loop`. `python -m tests.support.rare_mitigated` stores the values anew,
for all cases or for those that it is given by name.
"""

import json
import math
import sys
import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import integrate, stats

from tests.support.build import ROOT
from tests.support.mitigated import PERFECT, levelling_off, through
from tests.support.plain_barriers import FOOT, FPM, G
from tests.support.plain_importance import FROZEN, Value, sampled_value

STORE = ROOT / "tests" / "data" / "rare-mitigated.json"
NMAC = (500 * FOOT, 100)
RVSM = 68.72
WINDOW = 120
MEETING = 90.4
AROUND_AN_ADVISORY = (44, 100)
KEYS_IN_SECONDS = ("delay", "more_delay", "repeat")


class Case(NamedTuple):
    """`rare` names the variables that may lie far out in a hit, as `plain_importance` does.

    The aircraft pass each other at the second `meeting`. No barrier acts and no pair enters
    outside the seconds `flown`, which are all that the plain loop flies.
    """

    aircraft: list
    rare: list
    zone: tuple = NMAC
    meeting: float = MEETING
    flown: tuple = (0, WINDOW)
    closed_form: Callable | None = None
    samples: int = 100_000

    @property
    def scenario(self):
        """The dict for `atmrisk.load`."""
        return {
            "duration": f"{WINDOW} s",
            "uncertainty": "none",
            "zone": [{"name": "zone", "horizontal": self.zone[0], "vertical": self.zone[1]}],
            "aircraft": [_stated(plan) for plan in self.aircraft],
        }


def _stated(plan):
    stated = dict(plan)
    errors, barriers = stated.pop("errors"), stated.pop("barriers")
    mitigation = {
        name: keys | {key: f"{keys[key]} s" for key in KEYS_IN_SECONDS if key in keys}
        for name, keys in barriers.items()
    }
    stated["uncertainty"] = {"navigation": errors} if errors else "none"
    stated["mitigation"] = mitigation or "none"
    return stated


def flight(name, track, speed, altitude, errors=None, aside=0.0, meeting=MEETING, **barriers):
    plan = through(name, track, speed, altitude, aside, meeting / 60)
    return plan | {"errors": errors or {}, "barriers": barriers}


def frozen(**sizes):
    return sizes | {"correlation_time": FROZEN}


def wandering(**sizes):
    return sizes | {"correlation_time": 2}


def gaussian_within(half_width, mean, deviation):
    return stats.norm.sf(abs(mean) - half_width, scale=deviation) - stats.norm.sf(
        abs(mean) + half_width, scale=deviation
    )


def lost_messages_and_silent_crews():
    """Opposite flights lose 1,000 ft of separation, two messages are lost, and no crew follows.

    The controller alerts at once, and the message arrives at 15, 55 or 95 s. The first two leave
    at least 35 s to climb, and the third is too late. All sensors of height are perfect, so every
    manoeuvre leads away and none is induced. The four causes are independent, and multiply.

    The difference of two Laplace errors of scale 1 has the density (1 + |x|) exp(-|x|) / 4, by
    convolution. So it exceeds x > 0 with the probability (2 + x) exp(-x) / 4.
    """
    lost, responds, across, spacing = 0.2, 0.9, 0.3, 1000
    errors = frozen(cross_track=across, vertical=RVSM, tails={"vertical": "laplace"})
    controller = {"manoeuvre": "vertical", "height_error": 0, "lost": lost}
    controller |= {"delay": 15, "more_delay": 0, "repeat": 40}
    barriers = {"controller": controller, "tcas": PERFECT | {"responds": responds}}

    def closed_form():
        ends = (spacing + np.array([-1, 1]) * NMAC[1]) / (RVSM / 2**0.5)
        beyond_near, beyond_far = (2 + ends) * np.exp(-ends) / 4
        in_line = gaussian_within(NMAC[0], 0, across * 2**0.5)
        probability = (beyond_near - beyond_far) * in_line * lost**2 * (1 - responds) ** 2
        return Value(probability, 0.0, 0.0, 0.0)

    return Case(
        [
            flight("A", 90, 480, 35_000, errors, **barriers),
            flight("B", 270, 480, 35_000 + spacing, errors, **barriers),
        ],
        [
            "A vertical",
            "B vertical",
            "A controller wait for B",
            "A tcas failure for B",
            "B tcas failure for A",
        ],
        closed_form=closed_form,
    )


def late_crew():
    """A crossing flight wanders off its line and level, and the only crew with TCAS is late."""
    errors = wandering(along_track=0.1, cross_track=0.1, vertical=60)
    tcas = {"altimetry": 20, "delay": 5, "more_delay": 1.8}
    return Case(
        [
            flight("A", 0, 450, 33_000, errors, tcas=tcas),
            flight("B", 120, 400, 33_100, errors, aside=0.3),
        ],
        ["A tcas delay for B", "A tcas bearing", "altimeter of A", "altimeter of B"],
        flown=AROUND_AN_ADVISORY,
        samples=150_000,
    )


def wrong_altimeter():
    """The other aircraft is above, but an altimeter shows it below. TCAS climbs into it."""
    errors = frozen(cross_track=0.15, vertical=30)
    return Case(
        [
            flight("A", 90, 450, 35_000, errors, tcas={"altimetry": 40}),
            flight("B", 270, 450, 35_600, errors),
        ],
        ["altimeter of A", "altimeter of B", "A vertical", "B vertical"],
        flown=AROUND_AN_ADVISORY,
        samples=150_000,
    )


def two_crews_and_two_altimeters():
    """A flight wanders towards the level of an opposite one, and altimeters mislead both."""
    errors = wandering(cross_track=0.1, vertical=RVSM, tails={"vertical": "laplace"})
    tcas = {"altimetry": 70, "responds": 0.9, "delay": 5, "more_delay": 3}
    return Case(
        [
            flight("A", 90, 480, 35_000, tcas=tcas),
            flight("B", 270, 480, 36_000, errors, tcas=tcas),
        ],
        [
            "B vertical",
            "B vertical rate",
            "B vertical variance",
            "altimeter of A",
            "altimeter of B",
            "A tcas failure for B",
            "B tcas failure for A",
        ],
        flown=AROUND_AN_ADVISORY,
        samples=250_000,
    )


def level_off():
    """A fast climb ends below the aircraft with TCAS, which is advised to pass under it."""
    climbing = levelling_off("B", 180, 300, 14_200, 3500, 13.9 / 60, MEETING / 60)
    errors = frozen(along_track=0.1, cross_track=0.15, vertical=50)
    tcas = {"altimetry": 40, "delay": 5, "more_delay": 1}
    return Case(
        [
            flight("A", 0, 300, 15_000, aside=0.55, tcas=tcas),
            climbing | {"errors": errors, "barriers": {}},
        ],
        [
            "altimeter of A",
            "altimeter of B",
            "B vertical",
            "B along_track",
            "B cross_track",
            "A tcas delay for B",
        ],
        flown=AROUND_AN_ADVISORY,
        samples=200_000,
    )


def advisory_into_a_third():
    """A stray flight and a bearing error set off an advisory, whose climb meets a third flight."""
    return Case(
        [
            flight("A", 90, 480, 30_000, tcas={"altimetry": 20, "responds": 0.7}),
            flight("B", 270, 480, 29_950, frozen(cross_track=0.4), aside=5.5),
            flight("C", 0, 420, 30_780, frozen(cross_track=0.1, vertical=40)),
        ],
        [
            "B cross_track",
            "A tcas bearing",
            "C vertical",
            "altimeter of A",
            "altimeter of B",
            "altimeter of C",
        ],
        flown=AROUND_AN_ADVISORY,
        samples=250_000,
    )


def cleared_into_a_third():
    """An opposite flight strays within 5 nmi, and the controller clears a climb into a third.

    B is 12 deviations of the sensor below A, so A climbs. The alert comes at once if B seems to
    be within 5 nmi of the line: its Laplace error of scale b, plus the sensor's Gaussian error
    of deviation s, must exceed the margin m. As m is many times s, that has the probability
    E[exp(-(m - e) / b) / 2] = exp(-m / b + s² / 2b²) / 2.

    The climb takes 48 s, so it is complete at the meeting if the message arrives at 15 or 55 s.
    From 95 s it gains under 300 ft, which is far too little. C crosses at a right angle and at
    A's speed, so its miss distance is its cross-track error over sqrt(2). An alert about C itself
    would need 200 ft, or six deviations, from its error and the sensor's. Every entry is induced.
    """
    meeting, lost, stray, sensor, margin, across, height = 110.4, 0.2, 0.25, 0.05, 2.8, 0.2, 30
    controller = {"manoeuvre": "vertical", "position_error": sensor, "height_error": 15}
    controller |= {"delay": 15, "more_delay": 0, "lost": lost, "repeat": 40}
    straying = frozen(cross_track=stray, tails={"cross_track": "laplace"})
    crossing = frozen(cross_track=across, vertical=height)

    def closed_form():
        scale = stray / 2**0.5
        alert = math.exp(-margin / scale + (sensor / scale) ** 2 / 2) / 2
        in_line = gaussian_within(NMAC[0], 0, across / 2**0.5)
        level = gaussian_within(NMAC[1], 0, height)
        probability = alert * (1 - lost**2) * in_line * level
        return Value(probability, 0.0, probability, 0.0)

    return Case(
        [
            flight("A", 90, 450, 30_000, meeting=meeting, controller=controller),
            flight("B", 270, 450, 29_820, straying, aside=5 + margin, meeting=meeting),
            flight("C", 0, 450, 31_000, crossing, meeting=meeting),
        ],
        ["B cross_track"],
        meeting=meeting,
        closed_form=closed_form,
    )


def late_turn():
    """Lost messages and a long delay leave a controller's turn too late, or make it harmful."""
    errors = frozen(along_track=0.2, cross_track=0.2, vertical=60)
    controller = {"manoeuvre": "horizontal", "delay": 15, "more_delay": 5, "lost": 0.02}
    return Case(
        [
            flight("A", 0, 420, 33_000, errors, controller=controller),
            flight("B", 110, 420, 33_000, errors, aside=0.8),
        ],
        ["A controller wait for B"],
    )


def turned_into_a_third():
    """A flight that is far too low sets off a turn, which meets traffic on the next route."""
    sinking = frozen(vertical=RVSM, tails={"vertical": "laplace"})
    controller = {"manoeuvre": "horizontal", "delay": 5, "more_delay": 10, "lost": 0.1}
    return Case(
        [
            flight("A", 90, 480, 30_000, controller=controller),
            flight("B", 270, 480, 31_600, sinking, aside=-1),
            flight("C", 270, 480, 30_000, frozen(cross_track=0.15), aside=5.8, meeting=105.4),
        ],
        ["B vertical", "C cross_track", "A controller wait for B", "A controller up"],
        zone=(0.5, 300),
    )


def four_ways_for_a_drone_to_fail():
    """It misses the intruder, misjudges its height or its position, or turns too late."""
    errors = frozen(cross_track=0.05, vertical=20)
    avoid = {"manoeuvre": "horizontal", "delay": 10, "more_delay": 2.5, "detects": 1 - 1e-7}
    avoid |= {"position_error": 150 * FOOT, "height_error": 40}
    return Case(
        [
            flight("A", 0, 60, 1500, errors, avoid=avoid),
            flight("B", 140, 110, 1500, errors, aside=0.15),
        ],
        [
            "A avoid failure for B",
            "A avoid delay for B",
            "A avoid up",
            "A avoid east",
            "A avoid north",
        ],
        flown=(12, WINDOW),
    )


def drone_climbs_the_wrong_way():
    """The intruder is above, but seems to be below. The drone climbs into it.

    The flights are opposite, and close at the speed v with the miss distance y. They are within a
    distance d for the time sqrt(d² - y²) / v on each side of the meeting. That gives the second
    of the alert, and the times at which the pair enters and leaves the zone's circle. The climb
    starts k seconds after the fixed delay if the exponential one lies between k - 1 and k.

    With the heights g and G that the drone has gained at those two times, a true height h hits
    if g - 100 < h < G + 100. The drone climbs if the sensed height h + e is between -250 ft and
    0. The sum over k, and the integrals over h and y, give the value. The drone stays under its
    level of 500 ft, and a height h under 100 ft is too rare to count. So every entry is induced.
    """
    height, spread, sensor, across, delay, more_delay = 330, 20, 45, 0.1, 15, 6
    speeds, look_ahead, horizontal, vertical = (50, 110), 60, 2000 * FOOT, 250
    avoid = {"manoeuvre": "vertical", "delay": delay, "more_delay": more_delay, "detects": 0.95}
    avoid |= {"position_error": 0, "height_error": sensor, "range": 5}

    def gained(seconds):
        """The drone pulls 0.1 g until it climbs at 500 ft/min."""
        pulling = np.clip(seconds, 0, 500 * FPM / (0.1 * G))
        return 0.1 * G * pulling * (seconds - pulling / 2)

    def closed_form():
        closing = sum(speeds) / 3600
        miss = NMAC[0] * (np.arange(4000)[:, None] + 0.5) / 4000
        miss_chances = 2 * stats.norm.pdf(miss, scale=across) * NMAC[0] / len(miss)
        alert = np.ceil(MEETING - np.sqrt(horizontal**2 - miss**2) / closing - look_ahead)
        waits = np.arange(1, WINDOW)
        wait_chances = np.exp(-(waits - 1) / more_delay) - np.exp(-waits / more_delay)
        climbing = MEETING - alert - delay - waits
        passing = np.sqrt(NMAC[0] ** 2 - miss**2) / closing
        heights = np.linspace(NMAC[1], 600, 10_001)
        seems_below = gaussian_within(vertical / 2, heights + vertical / 2, sensor)
        density = stats.norm.pdf(heights, height, spread) * seems_below
        under = integrate.cumulative_trapezoid(density, heights, initial=0)
        highest = np.interp(gained(climbing + passing) + NMAC[1], heights, under)
        lowest = np.interp(gained(climbing - passing) - NMAC[1], heights, under)
        probability = avoid["detects"] * (miss_chances * wait_chances * (highest - lowest)).sum()
        return Value(probability, 0.0, probability, 0.0)

    return Case(
        [
            flight("A", 0, speeds[0], 1500, avoid=avoid),
            flight("B", 180, speeds[1], 1500 + height, frozen(cross_track=across, vertical=spread)),
        ],
        ["A avoid up", "B vertical", "A avoid delay for B"],
        flown=(20, 100),
        closed_form=closed_form,
    )


def late_turn_then_advisory():
    """A controller's turn comes late, and TCAS then fails by its crew or by an altimeter."""
    errors = frozen(cross_track=0.3, vertical=85)
    controller = {"manoeuvre": "horizontal", "delay": 15, "more_delay": 6, "lost": 0.02}
    tcas = {"altimetry": 90, "responds": 0.99, "delay": 5, "more_delay": 4}
    return Case(
        [
            flight("A", 0, 300, 15_000, controller=controller, tcas=tcas),
            flight("B", 130, 300, 15_200, errors),
        ],
        [
            "A controller wait for B",
            "A tcas failure for B",
            "A tcas delay for B",
            "altimeter of A",
            "altimeter of B",
            "B cross_track",
        ],
        flown=(0, 105),
        samples=650_000,
    )


CASES = {
    make.__name__.replace("_", "-"): make()
    for make in (
        late_crew,
        wrong_altimeter,
        two_crews_and_two_altimeters,
        level_off,
        advisory_into_a_third,
        cleared_into_a_third,
        late_turn,
        turned_into_a_third,
        four_ways_for_a_drone_to_fail,
        drone_climbs_the_wrong_way,
        lost_messages_and_silent_crews,
        late_turn_then_advisory,
    )
}


def independent_value(name):
    case = CASES[name]
    if case.closed_form:
        return case.closed_form()
    return sampled_value(case, np.random.default_rng(zlib.crc32(name.encode())), case.samples)


def stored_values():
    return {name: Value(**value) for name, value in json.loads(STORE.read_text()).items()}


def store_anew(names):
    values = stored_values() if STORE.exists() else {}
    for name in names:
        values[name] = Value(*(float(f"{each:.5g}") for each in independent_value(name)))
        print(name, values[name], flush=True)
    stored = {name: values[name]._asdict() for name in CASES if name in values}
    STORE.write_text(json.dumps(stored, indent=2) + "\n")


if __name__ == "__main__":
    store_anew(sys.argv[1:] or CASES)
