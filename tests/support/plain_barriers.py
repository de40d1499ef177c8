"""The logics of `plain_loop`, in its units. Each serves one aircraft, in all samples at once."""

import numpy as np

FOOT, FPM, G = 0.3048 / 1852, 1 / 60, 32.174
TINY = 1e-30
LAYER_TOPS = [1000, 2350, 5000, 10_000, 20_000, 42_000]
LAYERS = {
    "horizontal": [0, 0.2, 0.35, 0.55, 0.8, 1.1, 1.1],
    "vertical": [0, 600, 600, 600, 600, 700, 800],
    "tau": [0, 15, 20, 25, 30, 35, 35],
    "level_tau": [0, 15, 18, 20, 22, 25, 25],
    "room": [0, 300, 300, 350, 400, 600, 700],
}
ALTIMETRY_TOPS = [2300, 5000, 10_000, 20_000, 41_000]
ALTIMETRY_SCALES = {True: [35, 38, 43, 58, 72, 94], False: [60, 60, 69, 87, 101, 101]}
CORRECTIVE, INCREASED = 1500 * FPM, 2500 * FPM
LIMITS = [-2000 * FPM, -1000 * FPM, -500 * FPM, 0]


def altimeter_errors(altitude, barriers, rng):
    stated = [each.get("tcas", {}).get("altimetry") for each in barriers]
    observed = next((each for each in stated if each is not None), None)
    scales = np.empty_like(altitude)
    for own, each in enumerate(barriers):
        deviation = stated[own] if "tcas" in each else observed
        layer = np.searchsorted(ALTIMETRY_TOPS, altitude[:, own])
        usual = np.take(ALTIMETRY_SCALES["tcas" in each], layer)
        scales[:, own] = usual if deviation is None else deviation / 2**0.5
    return scales * rng.laplace(size=scales.shape)


def dot(one, other):
    return (one.conj() * other).real


def time_to_closest(place, motion):
    return np.maximum(-dot(place, motion) / (abs(motion) ** 2 + TINY), 0)


def miss_distance(place, motion):
    return abs(place + motion * time_to_closest(place, motion))


def meets(place, motion, above, rising, horizontal, vertical, within):
    """Whether straight flight is inside both sizes at once, within so many seconds."""
    ends = [(side * vertical - above) / (rising + TINY) for side in (-1, 1)]
    first, last = np.maximum(np.minimum(*ends), 0), np.minimum(np.maximum(*ends), within)
    nearest = np.clip(time_to_closest(place, motion), first, last)
    return (first < last) & (abs(place + motion * nearest) < horizontal)


class _Barrier:
    """It deals with one `other` aircraft, or -1. There is one encounter with each."""

    def __init__(self, own, barriers, samples, rng):
        self.own = own
        self.keys = self.with_defaults(barriers[own][self.name])
        self.rows, shape = np.arange(samples), (samples, len(barriers))
        self.delay = self.keys["delay"] + self.keys["more_delay"] * rng.exponential(size=shape)
        self.other, self.due = np.full(samples, -1), np.full(samples, np.inf)
        self.watched = np.broadcast_to(np.arange(len(barriers)) != own, shape)
        self.draw(barriers, rng, shape)

    def with_defaults(self, stated):
        return self.defaults | stated

    def relative(self, now):
        return [each - each[:, [self.own]] for each in now]

    def of_other(self, *arrays):
        return [each[self.rows, self.other] for each in arrays]

    def take_up(self, alerts, second):
        new = (self.other < 0) & alerts.any(axis=1)
        self.other = np.where(new, alerts.argmax(axis=1), self.other)
        self.due = np.where(new, second + self.delay[self.rows, self.other], self.due)
        return new


class _Separator(_Barrier):
    """Its `side` is 1 for right or up, -1 for left or down, and 0 without a manoeuvre."""

    def draw(self, barriers, rng, shape):
        east, north, up = rng.normal(size=(3, shape[0], 1))
        self.place_error = self.keys["position_error"] * (east + 1j * north)
        self.height_error = self.keys["height_error"] * up
        self.side, self.clear_for = np.zeros(shape[0]), np.zeros(shape[0])

    def update(self, second, now):
        keys, velocity = self.keys, now.velocity[:, self.own]
        place, motion, above, rising = self.relative(now)
        seen = self.watched & self.sees(place, velocity[:, None])
        sensed = place + self.place_error, motion, above + self.height_error, rising
        if second % keys["cycle"] == 0:
            sizes = keys["horizontal"], keys["vertical"], keys["look_ahead"]
            self.take_up(seen & meets(*sensed, *sizes), second)
        place, motion, above, rising = self.of_other(*sensed)
        if keys["manoeuvre"] == "vertical":
            first_side = above + rising * time_to_closest(place, motion) <= 0
        else:
            turns = np.exp(1j * np.radians([-keys["turn"], keys["turn"]]))
            right, left = (miss_distance(place, motion - velocity * (each - 1)) for each in turns)
            first_side = right >= left - 1e-9
        begins = (self.side == 0) & (second >= self.due)
        self.side = np.where(begins, np.where(first_side, 1, -1), self.side)
        clear = (self.other >= 0) & (dot(place, motion) > 0) & (abs(place) > keys["horizontal"])
        self.clear_for = np.where(clear, self.clear_for + 1, 0)
        ends = self.clear_for >= 10
        self.other[ends], self.side[ends], self.due[ends] = -1, 0, np.inf


class Controller(_Separator):
    name = "controller"
    defaults = {"horizontal": 5, "vertical": 800, "look_ahead": 120, "cycle": 4}
    defaults |= {"position_error": 0.05, "height_error": 25, "delay": 15, "more_delay": 15}
    defaults |= {"lost": 0.02, "repeat": 20, "manoeuvre": "horizontal"}
    defaults |= {"turn": 30, "turn_rate": 3, "level": 1000, "vertical_rate": 1500}

    def draw(self, barriers, rng, shape):
        super().draw(barriers, rng, shape)
        self.delay += self.keys["repeat"] * (rng.geometric(1 - self.keys["lost"], shape) - 1)
        instructed = [n < self.own and self.name in each for n, each in enumerate(barriers)]
        self.watched = self.watched & ~np.array(instructed)

    def sees(self, place, velocity):
        return True


class Avoid(_Separator):
    name = "avoid"
    defaults = {"horizontal": 2000 * FOOT, "vertical": 250, "look_ahead": 60, "cycle": 1}
    defaults |= {"position_error": 100 * FOOT, "height_error": 50, "delay": 19, "more_delay": 0}
    defaults |= {"range": 3, "field_of_view": 220, "detects": 0.95, "manoeuvre": "horizontal"}
    defaults |= {"turn": 60, "turn_rate": 3, "level": 500, "vertical_rate": 500}

    def with_defaults(self, stated):
        """The remote pilot's random delay holds only if no part of a delay is stated."""
        if "delay" in stated or "more_delay" in stated:
            return self.defaults | stated
        return self.defaults | {"delay": 11.5, "more_delay": 7.5} | stated

    def draw(self, barriers, rng, shape):
        super().draw(barriers, rng, shape)
        self.watched = self.watched & (rng.random(shape) < self.keys["detects"])

    def sees(self, place, velocity):
        bearing = abs(np.angle(place * velocity.conj(), deg=True))
        in_view = (bearing <= self.keys["field_of_view"] / 2) | (velocity == 0)
        return in_view & (abs(place) < self.keys["range"])


def height_gained(rate, least, time, wait, pull):
    """In the advised sense, by a pilot who waits and then does no more than `least`."""
    rate = np.where(least > 0, rate, np.minimum(rate, least))
    change, acting = np.maximum(least - rate, 0), np.maximum(time - wait, 0)
    pulling = np.minimum(change / pull, acting)
    return rate * time + pull * pulling**2 / 2 + change * (acting - pulling)


def inhibited(sense, strength, height):
    """Near the ground there is no increased descent, and lower still no descent at all."""
    most = np.select([height < 1100, height < 1450], [0, CORRECTIVE], np.inf)
    return np.where(sense < 0, np.minimum(strength, most), strength)


class Tcas(_Barrier):
    """A `sense` is 1 for up, and a `strength` is the least rate in that sense."""

    name = "tcas"
    defaults = {"responds": 1, "delay": 5, "more_delay": 0, "altitude_step": 25}
    defaults |= {"range_error": 50 * FOOT, "bearing_error": 10}

    def draw(self, barriers, rng, shape):
        self.follows = rng.random(shape) < self.keys["responds"]
        self.bearing_deviation = np.radians(self.keys["bearing_error"]) / 10**0.5
        self.range_error = self.keys["range_error"] * rng.normal(size=(shape[0], 1))
        self.bearing_error = self.bearing_deviation * rng.normal(size=(shape[0], 1))
        self.sense, self.strength, self.flown_sense, self.flown_strength = np.zeros((4, shape[0]))
        self.pull, self.flown_pull = np.full((2, shape[0]), 0.25 * G)
        self.expected, self.reversed = np.zeros(shape[0]), np.zeros(shape[0], bool)

    def sensed(self, now):
        place, motion, above, rising = self.relative(now)
        place = np.maximum(abs(place) + self.range_error, 0) * np.exp(1j * np.angle(place))
        if step := self.keys["altitude_step"]:
            above = step * np.round(now.altitude / step) - now.altitude[:, [self.own]]
        return place, motion, above, rising

    def threats(self, place, motion, above, rising, climb, layer):
        size, height, tau, level_tau = (layer[key][:, None] for key in list(LAYERS)[:4])
        soon = abs(place) ** 2 - size**2 < -tau * dot(place, motion)
        vertical_tau = np.where(abs(climb[:, None]) < 600 * FPM, level_tau, tau)
        converges = (above * rising < 0) & (abs(above) < vertical_tau * abs(rising))
        turned = place * np.exp(1j * self.bearing_error)
        near = miss_distance(turned, motion) < size + 2 * self.bearing_deviation * abs(place)
        tests = ((abs(place) < size) | soon) & ((abs(above) < height) | converges) & near
        return tests & self.watched & (tau > 0)

    def update(self, second, now, logics):
        self.answer(second)
        altitude, climb = now.altitude[:, self.own], now.climb[:, self.own]
        index = np.searchsorted(LAYER_TOPS, altitude)
        layer = {key: np.take(values, index) for key, values in LAYERS.items()}
        sensed = self.sensed(now)
        new = self.take_up(self.threats(*sensed, climb, layer), second)
        place, motion, above, rising = self.of_other(*sensed)
        left = np.minimum(time_to_closest(place, motion), layer["tau"])
        self.expected[new] = second + 5
        wait = np.maximum(self.expected - second, 0)

        def room(sense, strength, wait=wait, pull=0.25 * G):
            strength = inhibited(sense, strength, altitude)
            gained = height_gained(sense * climb, strength, left, wait, pull)
            return gained - sense * (above + (rising + climb) * left)

        apart = np.where(above > 0, -1, 1)
        keeps = room(apart, CORRECTIVE) >= np.minimum(layer["room"], room(-apart, CORRECTIVE))
        told, leads = self.coordination(logics)
        sense = np.where(told != 0, told, np.where(keeps, apart, -apart))
        sense = np.where(new, sense, self.sense)
        free = ~new & (self.other >= 0) & (left > 4) & np.isinf(self.due)
        wrong = (room(sense, CORRECTIVE) < -100) & (room(-sense, CORRECTIVE, 2.5, 0.35 * G) > 100)
        reverses = free & np.where(leads, wrong & ~self.reversed, told == -sense)
        sense = np.where(reverses, -sense, sense)

        strength = np.full(len(sense), CORRECTIVE)
        for limit in reversed(LIMITS):
            strength[room(sense, limit) >= layer["room"]] = limit
        goes_on = free & ~reverses
        strength = np.where(goes_on & (self.strength >= 0), np.maximum(strength, 0), strength)
        strength[goes_on & (room(sense, CORRECTIVE) < layer["room"] / 2)] = INCREASED
        strength = inhibited(sense, strength, altitude)

        changed = reverses | (free & (strength != self.strength))
        self.due[changed] = self.expected[changed] = second + 2.5
        self.pull[new | changed] = 0.25 * G
        self.pull[reverses | (changed & (strength == INCREASED))] = 0.35 * G
        self.sense, self.strength = sense, np.where(new | changed, strength, self.strength)
        self.reversed |= reverses
        self.answer(second)
        ends = ~new & (dot(place, motion) > 0) & (abs(place) > layer["horizontal"])
        self.other[ends], self.due[ends], self.reversed[ends] = -1, np.inf, False
        self.sense[ends] = self.flown_sense[ends] = 0

    def coordination(self, logics):
        """The sense that the other's advisory leaves, or 0, and whether this one may reverse."""
        told, leads = np.zeros(len(self.rows)), np.ones(len(self.rows), bool)
        for logic in filter(None, logics):
            paired = (self.other == logic.own) & (logic.other == self.own)
            told[paired], leads[paired] = -logic.sense[paired], self.own < logic.own
        return told, leads

    def answer(self, second):
        due = second >= self.due
        obeys = due & self.follows[self.rows, self.other]
        self.flown_sense[obeys], self.flown_strength[obeys] = (
            self.sense[obeys],
            self.strength[obeys],
        )
        self.flown_pull[obeys], self.due[due] = self.pull[obeys], np.inf
