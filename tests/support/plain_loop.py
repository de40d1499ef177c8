"""A plain closed loop, written from docs/guides/mitigation.md and sharing no code with atmrisk.

Distances are in nmi, heights in ft, times in seconds and angles in degrees. The velocities of
tracks are per second, and a barrier's `vertical_rate` is in ft/min.
"""

from typing import NamedTuple

import numpy as np

from tests.support.plain_barriers import FPM, Avoid, Controller, G, Tcas, altimeter_errors, meets

EASING = 12
RETURN_RATE, RETURN_TURN, RETURN_TURN_RATE, RETURN_SPEED = 1000 * FPM, 30, 3, 1.1


class Tracks(NamedTuple):
    """Each by sample, second and aircraft. A position is east + 1j * north."""

    position: np.ndarray
    velocity: np.ndarray
    altitude: np.ndarray
    climb: np.ndarray


def planned_track(plan, seconds):
    """The positions and altitudes of an aircraft's table, at one speed on a flat plane."""
    points = [plan, *plan.get("route", [])]
    places = np.array([complex(each["east"], each["north"]) for each in points])
    flown = plan["speed"] / 3600 * seconds
    if "track" in plan:
        ahead = np.exp(1j * np.radians(90 - plan["track"]))
        return places[0] + ahead * flown, np.full(len(seconds), float(plan["altitude"]))
    along = np.cumsum(abs(np.diff(places, prepend=places[0])))
    heights = [each["altitude"] for each in points]
    return np.interp(flown, along, places), np.interp(flown, along, heights)


def fly(planned, barriers, rng):
    """The flown tracks. `barriers` has a dict such as `{"tcas": {"responds": 0.7}}` by aircraft."""
    samples, seconds, count = planned.position.shape
    altimetry = altimeter_errors(planned.altitude[:, 0], barriers, rng)
    fleet = [_Aircraft(own, barriers, samples, rng) for own in range(count)]
    logics = [each.tcas for each in fleet]
    flown = Tracks(*(np.empty_like(each) for each in planned))
    for second in range(seconds):
        plans = [Tracks(*(each[:, second, own] for each in planned)) for own in range(count)]
        states = [each.state(plan) for each, plan in zip(fleet, plans, strict=True)]
        now = Tracks(*(np.stack(each, axis=1) for each in zip(*states, strict=True)))
        for whole, part in zip(flown, now, strict=True):
            whole[:, second] = part
        for aircraft, plan in zip(fleet, plans, strict=True):
            for barrier in aircraft.separators:
                barrier.update(second, now)
            if aircraft.tcas:
                aircraft.tcas.update(
                    second, now._replace(altitude=now.altitude + altimetry), logics
                )
            aircraft.move_sideways(plan)
            aircraft.move_vertically(plan)
    return flown


def enters(tracks, horizontal, vertical):
    """By sample and pair, whether it enters the cylinder, with straight flight between seconds."""
    one, other = np.triu_indices(tracks.position.shape[2], 1)
    place = tracks.position[..., one] - tracks.position[..., other]
    above = tracks.altitude[..., one] - tracks.altitude[..., other]
    pieces = place[:, :-1], np.diff(place, axis=1), above[:, :-1], np.diff(above, axis=1)
    return meets(*pieces, horizontal, vertical, 1).any(axis=1)


class _Aircraft:
    def __init__(self, own, barriers, samples, rng):
        stated = barriers[own]
        self.separators = [
            kind(own, barriers, samples, rng) for kind in (Controller, Avoid) if kind.name in stated
        ]
        self.tcas = Tcas(own, barriers, samples, rng) if "tcas" in stated else None
        self.highest = 2500 * ("tcas" in stated) + max(
            (each.keys["level"] for each in self.separators), default=0
        )
        self.widest = 1 + 2 * max((each.keys["horizontal"] for each in self.separators), default=0)
        self.aside, self.turned, self.pace = np.zeros(samples, complex), np.zeros(samples), 1.0
        self.risen, self.rising = np.zeros(samples), np.zeros(samples)

    def drift(self, plan):
        return plan.velocity * (self.pace * np.exp(1j * np.radians(self.turned)) - 1)

    def state(self, plan):
        return Tracks(
            plan.position + self.aside,
            plan.velocity + self.drift(plan),
            plan.altitude + self.risen,
            plan.climb + self.rising,
        )

    def move_sideways(self, plan):
        if not self.separators:
            return
        back = 1 - self.aside / EASING / (plan.velocity + 1e-15)
        wanted = np.clip(np.angle(back, deg=True), -RETURN_TURN, RETURN_TURN)
        pace, rate = np.clip(abs(back), 2 - RETURN_SPEED, RETURN_SPEED), RETURN_TURN_RATE
        for barrier in self.separators:
            if barrier.keys["manoeuvre"] == "horizontal":
                acts = barrier.side != 0
                wanted = np.where(acts, -barrier.side * barrier.keys["turn"], wanted)
                pace, rate = (
                    np.where(acts, 1, pace),
                    np.where(acts, barrier.keys["turn_rate"], rate),
                )
        before = self.drift(plan)
        self.turned, self.pace = self.turned + np.clip(wanted - self.turned, -rate, rate), pace
        self.aside = self.aside + (before + self.drift(plan)) / 2
        self.aside *= self.widest / np.maximum(abs(self.aside), self.widest)

    def move_vertically(self, plan):
        wanted, pull = np.clip(-self.risen / EASING, -RETURN_RATE, RETURN_RATE), 0.1 * G
        for barrier in self.separators:
            if barrier.keys["manoeuvre"] == "vertical":
                left = barrier.side * barrier.keys["level"] - self.risen
                can_stop = np.minimum(np.sqrt(2 * pull * abs(left)), abs(left))
                rate = np.minimum(barrier.keys["vertical_rate"] * FPM, can_stop)
                wanted = np.where(barrier.side != 0, np.sign(left) * rate, wanted)
        if self.tcas:
            sense, least = self.tcas.flown_sense, self.tcas.flown_strength
            limited = sense * np.maximum(sense * (plan.climb + wanted), least) - plan.climb
            wanted = np.where(sense != 0, limited, wanted)
            pull = np.where(sense != 0, self.tcas.flown_pull, pull)
        change = np.clip(wanted - self.rising, -pull, pull)
        risen = self.risen + self.rising + change * (1 - abs(change) / pull / 2)
        self.rising = np.where(abs(risen) > self.highest, 0, self.rising + change)
        self.risen = np.clip(risen, -self.highest, self.highest)
