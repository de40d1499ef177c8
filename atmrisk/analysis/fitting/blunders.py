"""From the large deviations to a `blunder` with all their sizes and durations.

The risk lies in the few deviations that reach the next level or route, which no average keeps. So
only deviations of about the same size make one kind. Within a kind, the risk is nearly in
proportion to the time spent off the plan, so its duration is their mean.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from atmrisk.airspace.error_models.sources import MOST_BLUNDER_KINDS
from atmrisk.airspace.geometry.surface import Array
from atmrisk.airspace.inputs.remarks import Remark
from atmrisk.analysis.fitting.choosing import RESAMPLES
from atmrisk.analysis.fitting.deviations import Deviations, Excursion
from atmrisk.analysis.fitting.parts import Findings, Keys

# The sizes of one kind span at most this share of the largest, or this many ordinary errors. Wider
# kinds would be fewer, and would blur the sizes that carry the risk.
_ALIKE = 0.1
_NOISES = 4.0

_LEAST_WATCHED = 0.1
"""If a blunder is seen only when it fits into a series, at least this share of the time counts."""
_HELD = 0.8
"""A deviation that grows for less than this share of its duration is held at its size."""
_NAMES = {"vertical": "large height deviation", "cross_track": "large lateral deviation"}


def fit_blunders(found: Findings, deviations: Deviations, seed: int) -> Iterator[str]:
    """Adds the kinds of blunder to `found`, the commonest first.

    It yields a limit of the model for each axis on which no large deviation was seen.
    """
    for axis, minutes in deviations.watched.items():
        count = sum(each.axis == axis for each in deviations.excursions)
        hours = sum(minutes) / 60
        if count:
            text = f"{count} times in {hours:,.1f} flight hours, a {_NAMES[axis]} was seen"
            found.remarks.append(Remark(f"{text}; each counts as a blunder"))
        elif hours:
            yield (
                f"no {_NAMES[axis]} was seen in {hours:,.1f} flight hours, which shows only that "
                f"their rate is under {3 / hours:.2g} an hour; add a blunder from occurrence "
                "reports"
            )
    kinds = sorted(_kinds_among(deviations.excursions), key=len, reverse=True)
    if not kinds:
        return
    rng = np.random.default_rng(seed)
    worths = list(map(_worth_in_headings, kinds))
    rates = [n * _rates(kind, deviations, rng) for kind, n in zip(kinds, worths, strict=True)]
    if max(worths) > 1:
        found.remarks.append(
            Remark(
                "some lateral deviations were held, and a wrong heading turns back at once; each "
                f"counts as up to {max(worths):.1f} of those, to be as long near its full size"
            )
        )
    keys: Keys = {"blunder.rate": np.sum(rates, axis=0)}
    for number, (kind, rate) in enumerate(zip(kinds, rates, strict=True)):
        table = f"blunder.kind.{number}" if number else "blunder"
        if number:
            keys[f"{table}.share"] = rate / np.sum(rates, axis=0)
        figures = _figures(kind, rng)
        keys |= {f"{table}.{name}": values for name, values in figures.items()}
        size = "level" if "level" in figures else "heading"
        if f"blunder.{size}" not in keys:
            found.summaries.setdefault(f"blunder.{size}", figures[size])
    found.parts.append([keys])


def _kinds_among(excursions: Sequence[Excursion]) -> list[list[Excursion]]:
    """Returns the large deviations in groups, each of which becomes one kind.

    It joins the two nearest groups again and again, while they are alike or too many.
    """
    groups = [[each] for each in sorted(excursions, key=lambda each: (each.axis, each.size))]
    spans = [_span(*pair) for pair in itertools.pairwise(groups)]
    while spans and (min(spans) <= 1 or len(groups) > MOST_BLUNDER_KINDS):
        place = int(np.argmin(spans))
        groups[place] += groups.pop(place + 1)
        del spans[place]
        for index in range(max(place - 1, 0), min(place + 1, len(spans))):
            spans[index] = _span(groups[index], groups[index + 1])
    return groups


def _span(smaller: list[Excursion], larger: list[Excursion]) -> float:
    """Returns the range of two groups' sizes together, over the range that counts as alike."""
    first = smaller[0]
    last = larger[-1]
    if first.axis != last.axis:
        return np.inf
    alike = max(_ALIKE * last.size, _NOISES * (first.noise + last.noise) / 2)
    return (last.size - first.size) / alike


def _rates(kind: Sequence[Excursion], deviations: Deviations, rng: np.random.Generator) -> Array:
    """Returns a kind's rate for an hour, first as seen and then once for each resample.

    Those further rows are drawn from Jeffreys's law for a Poisson count.
    """
    watched = deviations.watched[kind[0].axis]
    length = 0.0
    if not deviations.keeps_cut(kind[0].axis):
        length = float(np.mean([each.duration + each.ramp for each in kind]))
    minutes = max(np.subtract(watched, length).clip(min=0).sum(), _LEAST_WATCHED * sum(watched))
    return np.append(len(kind), rng.gamma(len(kind) + 0.5, size=RESAMPLES)) / (minutes / 60)


def _worth_in_headings(kind: Sequence[Excursion]) -> float:
    """Returns how many wrong headings stand for one of these deviations.

    Together they are as long beyond 90% of their size as it is. That time is the duration less 0.8
    ramps, and the ramp of a wrong heading is its duration.
    """
    ramps = sum(each.ramp for each in kind) / sum(each.duration for each in kind)
    if kind[0].axis == "cross_track" and ramps < _HELD:
        return (1 - 0.8 * ramps) / 0.2
    return 1.0


def _figures(kind: Sequence[Excursion], rng: np.random.Generator) -> dict[str, Array]:
    """Returns the keys of one kind, from its deviations as they are and then from resamples."""
    table = np.array([(each.size, each.duration, each.ramp, each.speed) for each in kind])
    drawn = rng.integers(len(kind), size=(RESAMPLES, len(kind)))
    size, duration, ramp, speed = table[np.vstack([range(len(kind)), drawn])].mean(axis=1).T
    if kind[0].axis == "vertical":
        return {"level": size, "vertical_rate": size / ramp, "duration": duration}
    heading = np.degrees(np.arcsin((size / speed / duration).clip(max=1)))
    return {"heading": heading, "duration": duration}
