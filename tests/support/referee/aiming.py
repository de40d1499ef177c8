"""Importance sampling of the noise, given the latents.

Each knot and look-ahead has an *aim*: the law of the noise given a blurred observation that
the error there is at the zone's likeliest point. A sample follows one aim, and weighs the true
density over that of the mixture of all aims. Bad aims cost variance, and cause no bias.
"""

import numpy as np
from scipy import special

from tests.support.referee.noise import errors_of, influence, moments_of

_BLUR = 0.02
"""Of the zone's sizes. It keeps the guess above zero where an axis has no error."""


def _form(matrix, vector):
    xx, xy, yy = matrix
    return xx * vector.real**2 + 2 * xy * vector.real * vector.imag + yy * vector.imag**2


def _times(matrix, vector):
    xx, xy, yy = matrix
    return xx * vector.real + xy * vector.imag + 1j * (xy * vector.real + yy * vector.imag)


def _inverse(matrix):
    xx, xy, yy = matrix
    size = xx * yy - xy * xy
    return (yy / size, -xy / size, xx / size), size


def _log_tail(deviations):
    """Roughly that of a Gaussian."""
    return -0.5 * deviations.clip(0) ** 2 - np.log1p(2 * deviations.clip(0))


class Aims:
    """Arrays are by look-ahead, sample and knot."""

    def __init__(self, zone, mean, flies, time, terms, looks):
        self.terms, self.looks = terms, zone.looks(looks)
        look, rise_look, width, rise_width = self.looks.T[..., None, None]
        lapse, moments = np.gradient(time, axis=1), moments_of(terms)

        def ahead(first, part):
            s = rise_look if part == 3 else look
            value, mixed, rate = (moments[first + row][part] for row in range(3))
            return value + 2 * s * mixed + s * s * rate

        error, size = [ahead(0, part) for part in range(3)], zone.size(mean.velocity)
        blurred = error[0] + (_BLUR * size) ** 2, error[1], error[2] + (_BLUR * size) ** 2
        shift = mean.velocity * (lapse + width)
        gap, way = zone.gap(mean.position + look * mean.velocity, shift, blurred, size)
        wander = (
            ahead(3, 0) + ahead(3, 2) + (moments[2][0] + moments[2][2]) * (lapse + width) ** 2 / 4
        ).clip(0)
        across = 0.6 * size**2 + wander
        self.noise = (
            across + shift.real**2 / 4,
            shift.real * shift.imag / 4,
            across + shift.imag**2 / 4,
        )
        total = [one + other for one, other in zip(error, self.noise, strict=True)]
        along = _form(blurred, way) + 1e-300
        self.target = -_times(total, way) * gap.clip(0) / along
        self.inverse, volume = _inverse(total)
        self.precision, least = _inverse(self.noise)
        log_mass = 0.5 * np.log(least / volume)
        self.log_mean = log_mass - 0.5 * _form(self.inverse, self.target)
        log_mass = log_mass + _log_tail(gap / np.sqrt(along))

        error, height = ahead(0, 3).clip(0), mean.altitude - zone.middle + rise_look * mean.climb
        reach = zone.half_height + abs(mean.climb) * (lapse + rise_width) / 2
        blurred, gap = error + (_BLUR * zone.half_height) ** 2, (abs(height) - reach).clip(0)
        self.rise_noise = 0.6 * reach**2 + 2 * (
            ahead(3, 3) + moments[2][3] * (lapse + rise_width) ** 2 / 4
        ).clip(0)
        self.rise_total = error + self.rise_noise
        self.rise_target = -np.sign(height) * self.rise_total * gap / blurred
        narrowing = 0.5 * np.log(self.rise_noise / self.rise_total)
        self.log_mean = self.log_mean + narrowing - 0.5 * self.rise_target**2 / self.rise_total
        log_mass = log_mass + narrowing + _log_tail(gap / np.sqrt(blurred))
        # A rough guess of the chance of a hit there. Outside the flights, it leads back to them.
        self.log_mass = log_mass - np.where(flies, 0, 1e4)

    def draw(self, rng, count, plain_share):
        """The noise of each term, and the log weights."""
        noises = [rng.standard_normal((count, term.load.shape[1])) for term in self.terms]
        if not noises:
            return noises, np.zeros(count)
        shape = len(self.looks), count, self.log_mass.shape[2]
        chances = sum(
            share * special.softmax(power * self.log_mass, axis=(0, 2))
            for share, power in ((0.7, 1), (0.3, 0.6))
        )
        ends = np.cumsum(
            np.moveaxis(np.broadcast_to(chances, shape), 0, 1).reshape(count, -1), axis=1
        )
        row, knot = np.divmod((ends[:, :-1] < rng.random((count, 1))).sum(axis=1), shape[2])
        picked = row, np.arange(count), knot

        def own(values):
            return np.broadcast_to(values, shape)[picked]

        rows = [
            influence(term, knot[:, None], self.looks[row, int(term.is_vertical), None])
            for term in self.terms
        ]
        free = [0j, 0.0]
        for term, each, noise in zip(self.terms, rows, noises, strict=True):
            free[term.is_vertical] = free[term.is_vertical] + (each * noise).sum(axis=1)
        (xx, xy, yy), (one, two, three) = map(own, self.noise), rng.standard_normal((3, count))
        blur = np.sqrt(xx) * one + 1j * (xy / np.sqrt(xx) * one + np.sqrt(yy - xy * xy / xx) * two)
        pulls = (
            _times([own(each) for each in self.inverse], own(self.target) - free[0] - blur),
            (own(self.rise_target) - free[1] - np.sqrt(own(self.rise_noise)) * three)
            / own(self.rise_total),
        )
        is_aimed = rng.random(count) >= plain_share
        for term, each, noise in zip(self.terms, rows, noises, strict=True):
            noise += (each.conj() * (is_aimed * pulls[term.is_vertical])[:, None]).real

        position, height, velocity, climb = errors_of(self.terms, noises)
        look, rise_look = self.looks.T[:2, :, None, None]
        seen = _form(self.precision, position + look * velocity - self.target)
        seen = seen + (height + rise_look * climb - self.rise_target) ** 2 / self.rise_noise
        aimed = special.logsumexp(
            np.log(chances + 1e-300) - 0.5 * seen - self.log_mean, axis=(0, 2)
        )
        return noises, -np.logaddexp(np.log(plain_share), np.log1p(-plain_share) + aimed)
