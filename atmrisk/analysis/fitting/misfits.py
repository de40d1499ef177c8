"""Finds deviations that a fitted law cannot explain, and widens the law until it does.

No family of laws fits all data. What the best one misses still carries risk, so the widened law
takes part in the model's band.
"""

import numpy as np
from scipy import optimize, special

from atmrisk.airspace.geometry.surface import Array
from atmrisk.analysis.fitting.choosing import Candidate, Sample

_TAIL = 0.1
"""Only this share of the flights, those with the largest deviations, is compared with the law."""

# A law misses the tail if it makes the largest point, or the count of flights beyond a size, rarer
# than this. Higher limits would widen the band for mere chance.
_UNLIKELY_POINT = 0.01
_UNLIKELY_FLIGHTS = 1e-3

_WIDEST = 1e6
"""The search for a wider law goes up to this factor on its sizes."""


def widened_to_the_data(chosen: Candidate, sample: Sample, axis: int) -> Candidate | None:
    """Returns the law widened to cover the tail of this axis, or `None` if there is no need."""
    sizes, shares = _missed(chosen, sample, axis)
    if not len(sizes):
        return None
    # The widest part alone cannot cover more flights than it has.
    widest = int(chosen.sizes[0, :, axis].argmax())
    parts = [widest] if chosen.shares[0, widest] > 2 * shares.max() else slice(None)

    def widened(log_factor: float) -> Candidate:
        wider = chosen.sizes.copy()
        wider[:, parts, axis] *= np.exp(log_factor)
        return chosen._replace(sizes=wider)

    def shortfall(log_factor: float) -> float:
        return float((shares - widened(log_factor).beyond(axis, sizes)).max())

    return widened(optimize.brentq(shortfall, 0, np.log(_WIDEST), xtol=1e-3))


def _missed(chosen: Candidate, sample: Sample, axis: int) -> tuple[Array, Array]:
    """Returns the sizes that too many flights pass, and the shares of the flights that do."""
    order = np.argsort(-abs(sample.values[:, axis]))
    sizes = abs(sample.values[order, axis]) - sample.step / 2
    counts = np.cumsum(sample.weights[order])
    in_tail = (counts <= _TAIL * sample.flight_count) & (sizes > 0)
    sizes = sizes[in_tail]
    counts = counts[in_tail]
    beyond = chosen.beyond(axis, sizes)
    expected = beyond * sample.flight_count
    # This is the chance that a Poisson count reaches the one that was seen.
    is_missed = special.gammainc(counts, expected) < _UNLIKELY_FLIGHTS
    is_missed[:1] |= beyond[:1] * len(sample.values) < _UNLIKELY_POINT
    is_missed &= expected < counts / 2
    return sizes[is_missed], counts[is_missed] / sample.flight_count
