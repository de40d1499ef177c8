"""Traffic whose risk is known: copies of one pair, too far apart to affect each other."""

import math

import numpy as np
from scipy import integrate, stats

from tests.support.build import plane, scenario

ZONE, _SIZE = "5,1000", 0.5
_LAPLACE = {"navigation": {"cross_track": _SIZE, "tails": "laplace", "correlation_time": 1e4}}


def _chance(gap):
    """That two frozen Laplace errors close a gap. Their difference has this density."""
    scale = _SIZE / math.sqrt(2)
    return integrate.quad(
        lambda x: (1 + x / scale) * stats.expon.pdf(x, scale=scale) / 4, gap - 5, gap + 5, epsabs=0
    )[0]


def copies(count, spread=0.0):
    """With the expected count of entries. The gaps differ by up to `spread` nmi."""
    gaps = (12 + np.linspace(0, spread, count)).tolist()
    aircraft = [
        plane(
            f"{name}{row}",
            east,
            200 * (row % 20) + north,
            track,
            altitude=5000 * (1 + row // 20) / 2,
        )
        for row, gap in enumerate(gaps)
        for name, east, north, track in (("A", -40, 0, 90), ("B", 40, gap, 270))
    ]
    return scenario(*aircraft, uncertainty=_LAPLACE, duration=10), sum(map(_chance, gaps))
