"""The errors that white noise drives: `brownian`, `navigation` and `manoeuvre`.

The equations of `docs/theory/model.md` all solve to an integral of
`(a + b u) load(u) dW(u)` over the past times `u`, where `a` and `b` depend on the present time. The
rate of the error has the same form. So each needs two running sums over the steps of the grid.
"""

from typing import NamedTuple

import numpy as np

from tests.support.referee.flight import AXES

_BEFORE, _BEFORE_WEIGHTS = np.polynomial.laguerre.laggauss(2)
"""Two more noises before the grid give a `navigation` error exactly its stationary law."""


class Term(NamedTuple):
    """One noise. Its `load` is by sample and step, and is complex unless it is vertical."""

    load: np.ndarray
    when: np.ndarray
    value: tuple
    """`a` and `b`, by knot."""
    rate: tuple

    @property
    def is_vertical(self):
        return not np.iscomplexobj(self.load)


def terms_of(flight, time):
    """For the knots `time`. The first two steps of each term lie before the first knot."""
    errors, terms = flight.plan.errors, []
    now = time - time[:, :1]
    lapse, middle = np.diff(now), (now[:, 1:] + now[:, :-1]) / 2
    axis = flight.axis(time[:, :1] + middle)
    ages = (time - flight.start).clip(0)

    def padded(values, before=0.0):
        return np.concatenate([np.broadcast_to(before, (len(values), 2)), values], axis=1)

    def add(sizes, root, when, value, rate):
        ways = padded(axis, axis[:, :1])
        for size, way in zip(sizes, (ways, 1j * ways, 1.0), strict=True):
            if np.any(size):
                terms.append(Term(size * way * root, when, value, rate))

    if "brownian" in errors:
        sizes = [errors["brownian"].get(each, 0) for each in AXES]
        add(sizes, padded(np.sqrt(np.diff(ages**2))), padded(middle), (1.0, 0.0), (0.0, 0.0))
    if "manoeuvre" in errors:
        when = padded(now[:, 1:] - np.diff(ages) / 2)
        add(flight.manoeuvre, padded(np.sqrt(np.diff(ages))), when, (now, -1.0), (1.0, 0.0))
    if "navigation" in errors:
        tau = errors["navigation"].get("correlation_time", 2)
        root = (
            2
            * tau**-1.5
            * padded(np.exp(middle / tau) * np.sqrt(lapse), np.sqrt(tau / 2 * _BEFORE_WEIGHTS))
        )
        decay = np.exp(-now / tau)
        rate = decay * (1 - now / tau), decay / tau
        add(
            flight.navigation, root, padded(middle, -tau / 2 * _BEFORE), (decay * now, -decay), rate
        )
    return terms


def _sums(steps):
    return np.cumsum(steps, axis=1)[:, 1:]


def errors_of(terms, noises):
    """The position, the height, the velocity and the climb, by sample and knot."""
    found = [0j, 0.0, 0j, 0.0]
    for term, noise in zip(terms, noises, strict=True):
        plain = _sums(steps := term.load * noise)
        timed = _sums(steps * term.when) if np.any(term.value[1]) else 0.0
        for place, (a, b) in ((0, term.value), (2, term.rate)):
            found[place + term.is_vertical] = (
                found[place + term.is_vertical] + a * plain + b * timed
            )
    return found


def moments_of(terms):
    """Covariances by knot, each with the parts (east², east north, north², height²).

    They are those of the error, of the error with its rate, and of the rate. Then come the same
    three of what the last step alone has added.
    """
    found = [[0.0] * 4 for _ in range(6)]
    for term in terms:
        x, y = term.load.real, term.load.imag
        pairs = (term.value, term.value), (term.value, term.rate), (term.rate, term.rate)
        for part, square in (
            {3: x * x}.items() if term.is_vertical else enumerate((x * x, x * y, y * y))
        ):
            steps = [square, square * term.when, square * term.when**2]
            for first, sums in (
                (0, [_sums(each) for each in steps]),
                (3, [each[:, 1:] * (np.arange(each.shape[1] - 1) > 0) for each in steps]),
            ):
                for row, ((a, b), (c, d)) in enumerate(pairs, start=first):
                    found[row][part] = (
                        found[row][part]
                        + a * c * sums[0]
                        + (a * d + b * c) * sums[1]
                        + b * d * sums[2]
                    )
    return found


def influence(term, knot, look):
    """What each step's noise adds to the error at one knot of each sample, looking so far ahead."""
    steps = term.load.shape[1]
    a, b = (
        np.take_along_axis(
            np.broadcast_to(value + look * rate, (len(knot), steps - 1)), knot, axis=1
        )
        for value, rate in zip(term.value, term.rate, strict=True)
    )
    return (a + b * term.when) * term.load * (np.arange(steps) < knot + 2)


def refined(noise, parts, rng):
    """White noise on so many parts of each step, given its sum over the step."""
    fresh = rng.standard_normal((*noise[:, 2:].shape, parts))
    fresh += noise[:, 2:, None] / np.sqrt(parts) - fresh.mean(axis=2, keepdims=True)
    return np.concatenate([noise[:, :2], fresh.reshape(len(noise), -1)], axis=1)
