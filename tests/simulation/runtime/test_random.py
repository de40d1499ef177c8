import numba
import numpy as np
from scipy import stats

from atmrisk.simulation.layout import SCRATCH
from atmrisk.simulation.runtime.random import normal, reseed


@numba.njit
def counts_between(edges, scratch, streams):
    counts = np.zeros(len(edges) + 1)
    for stream in range(streams):
        reseed(scratch[0], np.int64(1), stream)
        for _ in range(10):
            counts[np.searchsorted(edges, normal(scratch[0]))] += 1
    return counts


def test_the_ziggurat_is_gaussian_far_into_its_tails():
    edges = np.linspace(-4.5, 4.5, 91)
    counts = counts_between(edges, np.zeros(1, SCRATCH), 2_000_000)
    expected = counts.sum() * np.diff([0, *stats.norm.cdf(edges), 1])
    assert stats.chisquare(counts, expected).pvalue > 1e-3
