"""Two aircraft that keep to their routes, simulated in NumPy from the definitions alone.

Time goes in short steps. The wind is a sum of random waves (Rahimi and Recht 2007), taken at the
place where an aircraft is and at the time at which it should be there.
"""

import numpy as np

STEP, WAVES = 0.02, 32


def _route(aircraft):
    points = [aircraft, *aircraft["route"]]
    places = np.array([complex(each["east"], each["north"]) for each in points])
    altitudes, speeds = [aircraft["altitude"]], [aircraft["speed"]]
    for point in aircraft["route"]:
        altitudes.append(point.get("altitude", altitudes[-1]))
        speeds.append(point.get("speed", speeds[-1]))
    lengths = abs(np.diff(places))
    return places, np.array(altitudes, float), np.array(speeds[1:]) / 60, lengths


def _shifts(timing, rng, count):
    draw = rng.laplace(0, 0.5**0.5, count) if timing.get("tails") else rng.normal(size=count)
    return timing.get("spread", 0) * draw + timing.get("window", 0) * (rng.random(count) - 0.5)


class _Flight:
    def __init__(self, aircraft, errors, rng, count):
        self.places, self.altitudes, self.speeds, lengths = _route(aircraft)
        self.marks, self.axes = np.append(0, np.cumsum(lengths)), np.diff(self.places) / lengths
        self.planned = aircraft.get("start", 0) + np.append(0, np.cumsum(lengths / self.speeds))
        self.start = self.planned[0] + _shifts(errors.get("timing", {}), rng, count)
        self.error = errors.get("speed", {}).get("along_track", 0) / 60 * rng.normal(size=count)
        self.flown, self.size = np.zeros(count), errors.get("navigation", {}).get("cross_track", 0)
        self.offset, self.rate = (self.size * rng.normal(size=(2, count, 2)) @ [1, 1j]) / [[1], [2]]

    def advance(self, time, wind, rng):
        """To this time. Gives the place, the altitude, their rates, and whether it flies."""
        leg = np.searchsorted(self.marks[1:-1], self.flown)
        place = np.interp(self.flown, self.marks, self.places)
        altitude = np.interp(self.flown, self.marks, self.altitudes)
        gust = wind(place, altitude, np.interp(self.flown, self.marks, self.planned))
        speed = self.speeds[leg] + self.error + (gust * self.axes[leg].conj()).real
        self.flown += speed * np.clip(time - self.start, 0, STEP)
        if self.size:
            # A round navigation error with a correlation time of 2 min.
            noise = rng.normal(size=(len(leg), 2)) @ [1, 1j] * self.size * (STEP / 2) ** 0.5
            self.rate += -(self.rate + self.offset / 4) * STEP + noise
            self.offset += self.rate * STEP
        slope = np.diff(self.altitudes)[leg] / np.diff(self.marks)[leg]
        state = (
            np.interp(self.flown, self.marks, self.places) + self.offset,
            np.interp(self.flown, self.marks, self.altitudes),
            speed * self.axes[leg] + self.rate,
            speed * slope,
        )
        return np.array(state), (self.flown > 0) & (self.flown < self.marks[-1])


def _wind(law, rng, count):
    if not law:
        return lambda place, altitude, time: 0 * place
    waves = rng.normal(size=(4, count, WAVES)).astype(np.float32)
    waves /= np.array([150, 150, 10_000, 60], np.float32)[:, None, None]
    sizes = rng.normal(size=(2, count, WAVES, 2)) @ [1, 1j] * law["speed"] / 60 / WAVES**0.5

    def at(place, altitude, time):
        points = np.array([place.real, place.imag, altitude, time], np.float32)
        phases = np.einsum("acw,ac->cw", waves, points)
        return (sizes[0] * np.cos(phases) + sizes[1] * np.sin(phases)).sum(axis=1)

    return at


def probability(aircraft, errors, zone, count, seed):
    """With its standard error. Between steps, and looking ahead, the motion is straight."""
    rng = np.random.default_rng(seed)
    flights, wind = (
        [_Flight(each, errors, rng, count) for each in aircraft],
        _wind(errors.get("wind"), rng, count),
    )
    gusts, hit = {}, np.zeros(count, bool)
    first, last = min(f.start.min() for f in flights), max(f.planned[-1] for f in flights) + 3
    for step, time in enumerate(np.arange(first, last, STEP)):

        def slow_wind(side, *where, step=step):
            # It changes by under 2% of its size in ten steps.
            gusts[side] = wind(*where) if step % 10 == 5 or side not in gusts else gusts[side]
            return gusts[side]

        (one, flies), (other, too) = (
            flight.advance(time, lambda *where, side=side: slow_wind(side, *where), rng)
            for side, flight in enumerate(flights)
        )
        place, height, velocity, climb = other - one
        with np.errstate(divide="ignore", invalid="ignore"):
            edges = np.sort(
                (np.array([[-1], [1]]) * zone.vertical - height.real) / (climb.real + 1e-30), 0
            )
            low, high = (
                np.maximum(edges[0], -STEP / 2),
                np.minimum(edges[1], zone.look_ahead + STEP / 2),
            )
            nearest = np.clip(-(place * velocity.conj()).real / abs(velocity) ** 2, low, high)
        hit |= flies & too & (low < high) & (abs(place + nearest * velocity) < zone.horizontal)
    return hit.mean(), hit.std() / count**0.5
